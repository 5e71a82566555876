"""Fits the default ground filter."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks import surveys
from lidar_buildings.core import cloud as classes
from lidar_buildings.core.arrays import Array
from lidar_buildings.core.cloud import Cloud
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.features.network import Cues, Network
from lidar_buildings.features.rasterize import lowest_index
from lidar_buildings.terrain import auto, lowest
from lidar_buildings.terrain.decks import with_decks
from lidar_buildings.terrain.pits import without_pits
from training.landscapes import landscape
from training.optimiser import Examples, fit

_UNITS, _LOOKS, _LANDSCAPES = 24, 2, 90


@dataclass(frozen=True)
class Sample:
    survey: str
    look: auto.Look
    truth: Array
    scored: Array
    share: float

    def examples(self, cues: Cues) -> Examples:
        return Examples.drawn(cues, self.truth, self.scored, self.share)


def survey_of(reference: surveys.Reference) -> str:
    """The ISPRS samples of one site are cut from one flight, so they are left out together."""
    return reference.name[:5] if reference.kind == "isprs" else reference.name


def thinned_points(cloud: Cloud) -> lowest.Lowest:
    grid = Grid.over(Box.around(cloud.xyz), lowest.cell_size(surveys.pulse_spacing(cloud)))
    return without_pits(lowest.Lowest.of(cloud.xyz, grid))


def _sample(survey: str, cloud: Cloud, share: float, *, strict: bool) -> Sample:
    points = thinned_points(cloud)
    label = cloud.classes[lowest_index(points.grid, cloud.xyz, cloud.xyz[:, 2])]
    truth = (label == classes.GROUND) | (label == classes.WATER)
    scored = np.ones_like(truth)
    if not strict:  # many producers leave points on the ground unclassified
        height = np.abs(points.above(lowest.surface_through(points.only(truth))))
        scored = truth | (height > 0.4)
        truth |= height < 0.15
        scored |= truth
    return Sample(survey, auto.Look(points), truth[points.known], scored[points.known], share)


def _cuttings(cloud: Cloud) -> list[Cloud]:
    """Small tiles, whose edges run through buildings."""
    rng = np.random.default_rng(3)
    roofs = cloud.xyz[cloud.classes == classes.BUILDING]
    boxes = [Box(x, y, x + 70, y + 70) for x, y, _ in roofs[rng.integers(len(roofs), size=10)] - 35]
    return [cloud.select(box.holds(cloud.xyz)) for box in boxes]


def samples(data: Path, leave_out: Sequence[str] = ()) -> list[Sample]:
    found = []
    for reference in surveys.references(data, "isprs", "town", "sparse", "empty"):
        if reference.name not in leave_out:
            cloud, name, strict = reference.cloud(), survey_of(reference), reference.kind == "isprs"
            other = surveys.turned(cloud if strict else surveys.thinned(cloud))
            found.append(_sample(name, cloud, 1, strict=strict))
            found.append(_sample(name, surveys.tilted(other, 0.2), 0.4, strict=strict))
            if reference.kind == "town":
                found += [_sample(name, part, 0.08, strict=False) for part in _cuttings(cloud)]
    for seed in range(_LANDSCAPES):
        found.append(_sample("simulated", landscape(seed)[0], 0.14, strict=True))
    return found


def fit_ground(chosen: Sequence[Sample]) -> list[Network]:
    networks: list[Network] = []
    odds: dict[int, Array] = {}
    for _ in range(_LOOKS):
        cues = [s.look.again(odds[n]) if odds else s.look.cues for n, s in enumerate(chosen)]
        networks.append(fit([s.examples(c) for s, c in zip(chosen, cues, strict=True)], _UNITS))
        odds = {n: networks[-1].log_odds(c) for n, c in enumerate(cues)}
    return networks


def terrain_of(cloud: Cloud, networks: Sequence[Network] | None = None) -> tuple[Array, Array]:
    """Each point's height over the land, bridges included, and whether it is ground."""
    points = thinned_points(cloud)
    grid, is_ground = points.grid, auto.find_ground(points, networks)
    surface = lowest.surface_through(points.only(is_ground))
    height = cloud.xyz[:, 2] - grid.bilinear(surface, cloud.xyz)
    over_land = cloud.xyz[:, 2] - grid.bilinear(with_decks(points, is_ground, surface), cloud.xyz)
    slope = grid.nearest(lowest.steepness(surface, grid.size), cloud.xyz)
    tolerance = lowest.ground_tolerance(slope, surveys.pulse_spacing(cloud), grid.size)
    return over_land, np.abs(height) <= tolerance
