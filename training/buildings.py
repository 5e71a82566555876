"""Fits the default building detection."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks import surveys
from lidar_buildings.core.arrays import Array
from lidar_buildings.core.cloud import BUILDING, OVERLAP, Cloud, Sampling
from lidar_buildings.core.grid import Box
from lidar_buildings.detect.auto.cues import Evidence
from lidar_buildings.features.network import Cues, Network
from training.ground import terrain_of
from training.landscapes import landscape
from training.optimiser import Examples, fit

_UNITS, _LANDSCAPES, _MOST_POINTS = 20, 18, 600_000
_SHARES = {"town": 1.0, "sparse": 1.0, "colour": 0.25, "empty": 0.35}


@dataclass(frozen=True)
class Sample:
    survey: str
    evidence: Evidence
    classes: Array
    share: float

    def examples(self, cues: Cues) -> Examples:
        return Examples.drawn(cues, self.classes == BUILDING, self.classes != OVERLAP, self.share)


def sampling_of(cloud: Cloud) -> Sampling:
    echoes = min((~cloud.is_last).mean(), (~cloud.is_first).mean(), cloud.is_first.mean())
    return Sampling(surveys.pulse_spacing(cloud), bool(echoes > 0.002))


def unclassified(cloud: Cloud) -> Cloud:
    return replace(cloud, classes=np.zeros_like(cloud.classes))


def _sample(survey: str, cloud: Cloud, share: float) -> Sample:
    sampling = sampling_of(cloud)
    bare = unclassified(cloud if sampling.has_echoes else surveys.without_echoes(cloud))
    evidence = Evidence(bare, terrain_of(cloud)[0], sampling)
    return Sample(survey, evidence, cloud.classes[evidence.kept], share)


def _deliveries(cloud: Cloud) -> Iterator[tuple[Cloud, float]]:
    """The survey as it is, and as other sensors and flights might have given it."""
    rng = np.random.default_rng(2)
    cloud = cloud if sampling_of(cloud).has_echoes else surveys.without_echoes(cloud)
    yield cloud, 1.0
    yield surveys.without_echoes(surveys.turned(cloud)), 0.3
    noisy = cloud.xyz + rng.normal(0, 0.03, cloud.xyz.shape)
    noisy[:, 2] += 0.1 * (rng.random(len(cloud)) < 0.5)  # two strips that disagree
    yield surveys.turned(replace(cloud, xyz=noisy), 60), 0.25
    matched = cloud.select(cloud.is_first)  # like a cloud from images: the top surface alone
    yield surveys.without_echoes(surveys.thinned(matched, 0.5)), 0.2
    for share, weight in ((0.25, 0.4), (0.05, 0.2)):
        if surveys.pulse_spacing(cloud) / share**0.5 < 2.5:
            yield surveys.tilted(surveys.thinned(cloud, share), 0.05), weight


def samples(data: Path, leave_out: Sequence[str] = ()) -> list[Sample]:
    found = []
    for reference in surveys.references(data, *_SHARES):
        if reference.name not in leave_out:
            cloud = reference.cloud()
            if len(cloud) > _MOST_POINTS:
                limit = np.quantile(cloud.xyz[:, 0], _MOST_POINTS / len(cloud))
                cloud = cloud.select(Box.around(cloud.xyz)._replace(east=limit).holds(cloud.xyz))
            for delivery, weight in _deliveries(cloud):
                found.append(_sample(reference.name, delivery, weight * _SHARES[reference.kind]))
    for seed in range(100, 100 + _LANDSCAPES):
        cloud = landscape(seed)[0]
        found.append(
            _sample("simulated", surveys.without_echoes(cloud) if seed % 4 == 0 else cloud, 0.12)
        )
    return found


def fit_buildings(chosen: Sequence[Sample]) -> list[Network]:
    first = fit([s.examples(s.evidence.cues) for s in chosen], _UNITS)
    later = [s.examples(s.evidence.again(first.log_odds(s.evidence.cues))) for s in chosen]
    return [first, fit(later, _UNITS)]
