"""Fits the default ground filter."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import surveys
from lidar_buildings.core import cloud as classes
from lidar_buildings.core.cloud import Cloud, Sampling
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.features.network import Weights
from lidar_buildings.features.rasterize import lowest_index
from lidar_buildings.terrain import lowest
from lidar_buildings.terrain.auto.features import GroundFeatures
from lidar_buildings.terrain.pits import without_pits
from training import corpus
from training.corpus import Sample
from training.landscapes import ROCK, landscape

_UNITS = ((40, 16), (40, 16))
_LANDSCAPES = range(198)  # seeds
_LANDSCAPE_SHARE = 0.1  # of what a survey counts for
# A roof that is taken for ground is a building lost. A hill that is cut off grows back.
_ROOF_WEIGHT, _ROCK_WEIGHT = 2.5, 0.6
_MAX_POINTS = 500_000
# Many producers leave points on the ground unclassified, so heights over their ground decide.
_SURELY_GROUND, _SURELY_RAISED = 0.15, 0.4  # m
_SPARSE = 1.9  # m between pulses, as in older national surveys
_CUTTINGS, _CUTTING_SIDE = 8, 70  # small tiles of a town; m


def thinned_points(cloud: Cloud) -> lowest.Lowest:
    grid = Grid.over(Box.around(cloud.xyz), lowest.cell_size(surveys.pulse_spacing(cloud)))
    return without_pits(lowest.Lowest.of(cloud.xyz, grid))


def samples(data: Path) -> list[Sample]:
    references = surveys.references(data, "isprs", "town", "sparse", "empty")
    return corpus.gathered(_of_survey, references) + corpus.gathered(_of_landscape, _LANDSCAPES)


def fit_ground(chosen: Sequence[Sample]) -> Weights:
    return corpus.fit_passes(chosen, _UNITS)


def _of_survey(reference: surveys.Reference) -> list[Sample]:
    whole, rng = corpus.cleaned(reference.cloud()), np.random.default_rng(3)
    is_exact = reference.kind == "isprs"
    parts = [corpus.square_of(whole, _MAX_POINTS, whole.xyz, rng) for _ in range(2)]
    other = surveys.turned(parts[1] if is_exact else surveys.thinned(parts[1]))
    deliveries = [(parts[0], 0.7), (surveys.tilted(other, 0.2), 0.3)]
    spacing = surveys.pulse_spacing(whole)
    if not is_exact and spacing < _SPARSE / 2:
        sparse = surveys.thinned(surveys.turned(whole, 70), (spacing / _SPARSE) ** 2)
        deliveries.append((sparse, 0.3 if reference.kind == "town" else 0.1))
    if reference.kind == "town" and spacing < 0.6:
        deliveries += [(_image_matched(part, rng), 0.2) for part in (parts[1], other)]
    if is_exact:  # these hold the hardest land, and are small
        for turn, scale in ((110, (1.25, 1.25, 1.1)), (200, (0.8, -0.8, 0.9))):
            deliveries.append((surveys.turned(replace(whole, xyz=whole.xyz * scale), turn), 0.3))
    if reference.kind == "town":  # the edges of these run through buildings
        roofs = whole.xyz[whole.classes == classes.BUILDING]
        for x, y, _ in roofs[rng.integers(len(roofs), size=_CUTTINGS)]:
            box = Box(x, y, x, y).grown(_CUTTING_SIDE / 2)
            deliveries.append((whole.select(box.holds(whole.xyz)), 0.05))
    return [
        _sample(reference.name, reference.producer, cloud, share, is_exact=is_exact)
        for cloud, share in deliveries
    ]


def _image_matched(cloud: Cloud, rng: np.random.Generator) -> Cloud:
    """Points near the producer's terrain become class 2, since matching keeps too few of those."""
    matched = surveys.image_matched(cloud, rng.uniform(0.2, 0.6))
    grid = Grid.over(Box.around(cloud.xyz), 1)
    land = lowest.surface_through(
        lowest.Lowest.of(cloud.xyz[cloud.classes == classes.GROUND], grid)
    )
    is_ground = np.abs(matched.xyz[:, 2] - grid.bilinear(land, matched.xyz)) < _SURELY_GROUND
    others = np.where(matched.classes == classes.BUILDING, classes.BUILDING, classes.UNCLASSIFIED)
    return replace(matched, classes=np.where(is_ground, classes.GROUND, others))


def _of_landscape(seed: int) -> list[Sample]:
    cloud = landscape(seed)
    deliveries = [(cloud, True)]
    if surveys.pulse_spacing(cloud) < 0.6 and (cloud.classes == classes.BUILDING).mean() > 0.03:
        whole = cloud.select(~np.isin(cloud.classes, (classes.LOW_NOISE, classes.HIGH_NOISE)))
        deliveries.append((_image_matched(whole, np.random.default_rng(seed)), False))
    return [
        _sample(str(seed), corpus.SIMULATED, delivery, _LANDSCAPE_SHARE, is_exact=is_exact)
        for delivery, is_exact in deliveries
    ]


def _sample(survey: str, producer: str, cloud: Cloud, share: float, *, is_exact: bool) -> Sample:
    points = thinned_points(cloud)
    label = cloud.classes[lowest_index(points.grid, cloud.xyz, cloud.xyz[:, 2])]
    truth = np.isin(label, (classes.GROUND, classes.WATER, ROCK))
    weight = np.ones(truth.shape)
    if not is_exact:
        height = np.abs(points.above(lowest.surface_through(points.only(truth))))
        truth |= height < _SURELY_GROUND
        weight = weight * (truth | (height > _SURELY_RAISED))
    weight[label == classes.BUILDING] *= _ROOF_WEIGHT
    weight[label == ROCK] *= _ROCK_WEIGHT
    known, sampling = points.known, Sampling(surveys.pulse_spacing(cloud))
    return Sample(
        survey, producer, sampling, GroundFeatures(points), truth[known], weight[known], share
    )
