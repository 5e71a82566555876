"""What the small networks are fitted on, and the fit of several that run in turn."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import surveys
from lidar_buildings.core.array_types import Array
from lidar_buildings.core.cloud import Sampling
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.core.view import View
from lidar_buildings.features.network import Features, Network, Passes, Weights
from lidar_buildings.overview import cells, network
from training import alterations
from training.deliveries import SIMULATED, Delivery
from training.landscapes.flights import landscape
from training.optimiser import USUAL, Examples, Schedule, fit

_MIN_POINTS = 500
DENSE = 0.7  # m between pulses; in a sparser scan, the points show too little to correct an error
# From the names of a survey and of its producer to a folder of weights that never saw them.
WeightsWithout = Callable[[str, str], Path]


@dataclass(frozen=True)
class Plan:
    """Which deliveries a fit draws. For each kind of survey, `pieces` has their number, and how
    much the survey counts for.
    """

    landscapes: range  # their seeds, which no other fit has
    landscapes_share: float  # of all together
    pieces: Mapping[str, tuple[int, float]]
    points: int  # of one delivery, at most

    def deliveries(self, data: Path) -> Iterator[tuple[Delivery, float]]:
        """Each with its share."""
        for seed in self.landscapes:
            delivery = landscape(seed, self.points)
            if len(delivery.cloud) > _MIN_POINTS:
                yield delivery, self.landscapes_share / len(self.landscapes)
        for reference in surveys.references(data, *self.pieces):
            count, share = self.pieces[reference.kind]
            for piece in alterations.pieces(reference, count, self.points, self.landscapes.start):
                if len(piece.cloud) > _MIN_POINTS:
                    yield piece, share / count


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


def view_of(delivery: Delivery, weights_without: WeightsWithout) -> View:
    cloud, weights = delivery.cloud, weights_without(delivery.survey, delivery.producer)
    grid = Grid.over(Box.around(cloud.xyz), 1)
    return network.view_of(cells.summed_up(cloud, grid), grid, weights / network.WEIGHTS)


def fit_passes(
    samples: Sequence[Sample],
    units: Sequence[Sequence[int]],
    members: int = 1,
    settled: float = math.inf,
    schedule: Schedule = USUAL,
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
        network = fit(drawn, sizes, members, schedule)
        if len(networks) < len(units) - 1:
            odds = [
                np.where(np.abs(own) < settled, network.log_odds(features_of(n)), own)
                for n, own in enumerate(odds)
            ]
        networks.append(network)
    return Weights(tuple(networks), record(samples), settled)


def record(samples: Sequence[Sample]) -> dict[str, Any]:
    """What goes beside the weights, to say what they were fitted on."""
    spacings = [sample.sampling.spacing for sample in samples]
    noises = [sample.sampling.noise for sample in samples]
    return {
        "surveys": {s.survey: s.producer for s in samples if s.producer != SIMULATED},
        "simulated_landscapes": len({s.survey for s in samples if s.producer == SIMULATED}),
        "spacing": [round(min(spacings), 2), round(_most(spacings), 2)],
    } | ({"noise": [min(noises), _most(noises)]} if len(set(noises)) > 1 else {})


def _most(values: Sequence[float]) -> float:
    """A few odd deliveries teach too little to count for the range."""
    return float(np.quantile(values, 0.99, method="lower"))
