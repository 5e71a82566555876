"""Fits the default building detection."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import ndimage

from benchmarks import surveys
from lidar_buildings.core.arrays import Array
from lidar_buildings.core.cloud import BUILDING, OVERLAP, UNCLASSIFIED, Cloud, Sampling
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.detect.auto.cues import Evidence
from lidar_buildings.features import roughness
from lidar_buildings.features.network import Cues, Network
from lidar_buildings.features.rasterize import cell_sum
from training.ground import terrain_of
from training.landscapes import landscape
from training.optimiser import Examples, fit

_UNITS, _LANDSCAPES, _MOST_POINTS = 24, 50, 550_000
_SIMULATED = "simulated"
_SHARES = {"town": 1.0, "sparse": 1.0, "colour": 0.25, "empty": 0.35}


@dataclass(frozen=True)
class Sample:
    survey: str
    evidence: Evidence
    truth: Array
    weight: Array
    share: float

    def examples(self, cues: Cues) -> Examples:
        return Examples.drawn(cues, self.truth, self.weight, self.share)


def sampling_of(cloud: Cloud) -> Sampling:
    echoes = min((~cloud.is_last).mean(), (~cloud.is_first).mean(), cloud.is_first.mean())
    return Sampling(surveys.pulse_spacing(cloud), bool(echoes > 0.002))


def with_noise(sampling: Sampling, cloud: Cloud, height: Array) -> Sampling:
    kinds = np.abs(height) < roughness.NEAR_GROUND, height > roughness.RAISED
    parts = (
        roughness.plain_roughness(cloud.xyz[kind][:80_000], sampling.spacing) for kind in kinds
    )
    return replace(sampling, noise=roughness.noise_level(*parts))


def unclassified(cloud: Cloud) -> Cloud:
    return replace(cloud, classes=np.zeros_like(cloud.classes))


def _sample(survey: str, cloud: Cloud, share: float) -> Sample:
    sampling = sampling_of(cloud)
    bare = unclassified(cloud if sampling.has_echoes else surveys.without_echoes(cloud))
    height = terrain_of(cloud)[0]
    evidence = Evidence(bare, height, with_noise(sampling, cloud, height))
    points = cloud.select(evidence.kept)
    return Sample(
        survey,
        evidence,
        points.classes == BUILDING,
        _weights(points, evidence, exact=survey == _SIMULATED),
        share,
    )


def _weights(points: Cloud, evidence: Evidence, *, exact: bool) -> Array:
    """Users count buildings as well as square metres, so the points of small ones weigh more."""
    truth = points.classes == BUILDING
    grid = Grid.over(Box.around(points.xyz), max(1.0, 1.5 * surveys.pulse_spacing(points)))
    blobs, _ = ndimage.label(cell_sum(grid, points.xyz[truth]))
    area = np.bincount(blobs.ravel())[grid.nearest(blobs, points.xyz)] * grid.size**2
    weight = np.where(truth, np.clip(120 / area, 1.25, 4), 1.0)
    # Dense, smooth foliage is rare, and is what gets mistaken.
    weight[~truth & (evidence.cues["smooth around"] < 0.55)] = 1.3
    if not exact:  # producers take class 6 from a register, which lacks many sheds and annexes
        cues = evidence.cues
        roof_like = (
            (cues["plane area"] > 0.33)
            & (cues["plane width"] > 0.4)
            & (cues["plane height"] > 0.27)
        )
        weight[~truth & roof_like & (points.classes == UNCLASSIFIED)] = 0.3
    return weight * (points.classes != OVERLAP)


def _deliveries(cloud: Cloud) -> Iterator[tuple[Cloud, float]]:
    """The survey as it is, and as other sensors and flights might have given it."""
    rng = np.random.default_rng(2)
    cloud = cloud if sampling_of(cloud).has_echoes else surveys.without_echoes(cloud)
    yield cloud, 1.0
    yield surveys.without_echoes(surveys.turned(cloud)), 0.3
    noisy = cloud.xyz + rng.normal(0, 0.03, cloud.xyz.shape)
    noisy[:, 2] += 0.1 * (rng.random(len(cloud)) < 0.5)  # two strips that disagree
    yield surveys.turned(replace(cloud, xyz=noisy), 60), 0.25
    for scale in ((0.8, 0.8, 0.9), (1.3, 1.3, 1.1)):  # smaller and larger buildings and trees
        yield surveys.turned(replace(cloud, xyz=cloud.xyz * scale), 100 * scale[0]), 0.2
    matched = cloud.select(cloud.is_first)  # like a cloud from images: the top surface alone
    yield surveys.without_echoes(surveys.thinned(matched, 0.5)), 0.2
    for share, weight in ((0.25, 0.4), (0.05, 0.2)):
        if surveys.pulse_spacing(cloud) / share**0.5 < 2.5:
            yield surveys.tilted(surveys.thinned(cloud, share), 0.05), weight


def _patches(cloud: Cloud, share: float) -> Cloud:
    """Wide strips across the whole of a large survey, which fits in less time."""
    return cloud.select(cloud.xyz[:, 0] % 160 < 160 * share)


def samples(data: Path, leave_out: Sequence[str] = ()) -> list[Sample]:
    found = []
    for reference in surveys.references(data, *_SHARES):
        if reference.name not in leave_out:
            cloud = reference.cloud()
            if len(cloud) > _MOST_POINTS:
                cloud = _patches(cloud, _MOST_POINTS / len(cloud))
            for delivery, weight in _deliveries(cloud):
                found.append(_sample(reference.name, delivery, weight * _SHARES[reference.kind]))
    for seed in range(100, 100 + _LANDSCAPES):
        cloud = landscape(seed)[0]
        found.append(
            _sample(_SIMULATED, surveys.without_echoes(cloud) if seed % 4 == 0 else cloud, 0.07)
        )
    return found


def fit_buildings(chosen: Sequence[Sample]) -> list[Network]:
    first = fit([s.examples(s.evidence.cues) for s in chosen], _UNITS)
    later = [s.examples(s.evidence.again(first.log_odds(s.evidence.cues))) for s in chosen]
    return [first, fit(later, _UNITS)]
