"""The surveys and landscapes to fit on, as the pipeline would hand them to a network."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from benchmarks import surveys
from lidar_buildings.core.arrays import Array
from lidar_buildings.core.cloud import Cloud, Sampling
from lidar_buildings.features import noise_layers, strips
from lidar_buildings.features.network import Features, Network, Passes, Weights
from lidar_buildings.tiling import machine
from training.optimiser import Examples, fit

SIMULATED = "simulated"  # in place of a producer

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Sample:
    """One delivery of a survey, or one landscape. `share` is how much it counts in a fit."""

    survey: str
    producer: str
    sampling: Sampling
    features: Passes
    truth: Array
    weight: Array
    share: float


def cleaned(cloud: Cloud) -> Cloud:
    """With its strips levelled, and with no layers of noise."""
    spacing = surveys.pulse_spacing(cloud)
    offsets = strips.offsets(strips.height_differences(cloud, spacing), np.bincount(cloud.strip))
    if np.ptp(offsets) > strips.TOLERATED_OFFSET:
        cloud = replace(cloud, xyz=cloud.xyz - np.outer(offsets[cloud.strip], [0, 0, 1]))
    under, over = noise_layers.noise_layers(cloud.xyz, spacing)
    return cloud.select(~under & ~over)


def square_of(cloud: Cloud, points: int, centres: Array, rng: np.random.Generator) -> Cloud:
    """At most so many points, around one of `centres`."""
    if len(cloud) <= points:
        return cloud
    away = np.abs(cloud.xyz[:, :2] - centres[rng.integers(len(centres)), :2]).max(axis=1)
    return cloud.select(away < np.partition(away, points)[points])


def gathered(job: Callable[[Item], list[Result]], items: Iterable[Item]) -> list[Result]:
    """The job's results for all items, from all cores."""
    with ProcessPoolExecutor(machine.cores()) as pool:
        return [result for results in pool.map(job, items) for result in results]


def fit_passes(
    samples: Sequence[Sample],
    units: Sequence[Sequence[int]],
    members: int = 1,
    settled: float = math.inf,
) -> Weights:
    """One network for each entry of `units`, which has the sizes of its hidden layers.

    Each is the mean of `members`, and learns only from what those before it left unsettled.
    """
    networks: list[Network] = []
    odds = [np.zeros(len(sample.truth), np.float32) for sample in samples]

    def features_of(n: int) -> Features:
        features, rows = samples[n].features, np.arange(len(odds[n]))
        return features.first | (features.next_pass_features(odds[n], rows) if networks else {})

    for sizes in units:
        # The features are made twice, since those of all samples would not fit in memory.
        drawn = [
            Examples.drawn(features_of(n), s.truth, s.weight, s.share, np.abs(odds[n]) < settled)
            for n, s in enumerate(samples)
        ]
        network = fit(drawn, sizes, members)
        if len(networks) < len(units) - 1:
            odds = [
                np.where(np.abs(own) < settled, network.log_odds(features_of(n)), own)
                for n, own in enumerate(odds)
            ]
        networks.append(network)
    return Weights(tuple(networks), _record(samples), settled)


def fits_without(
    left_out: Sequence[set[str]], job: Callable[[Sequence[Sample]], Weights], samples: list[Sample]
) -> list[Weights]:
    """One fit for each set of producers, without their samples."""
    # Threads share the samples, and numpy and the kernels let them run together.
    with ThreadPoolExecutor(machine.cores()) as pool:
        return list(
            pool.map(job, ([s for s in samples if s.producer not in out] for out in left_out))
        )


def _record(samples: Sequence[Sample]) -> dict[str, Any]:
    """What goes beside the weights, to say what they were fitted on."""
    spacings = [sample.sampling.spacing for sample in samples]
    noises = [sample.sampling.noise for sample in samples]
    return {
        "surveys": {s.survey: s.producer for s in samples if s.producer != SIMULATED},
        "simulated_landscapes": len({s.survey for s in samples if s.producer == SIMULATED}),
        "spacing": [round(min(spacings), 2), round(max(spacings), 2)],
    } | ({"noise": [min(noises), max(noises)]} if len(set(noises)) > 1 else {})
