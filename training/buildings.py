"""Fits the default building detection."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage

from benchmarks import surveys
from lidar_buildings.core import cloud as classes
from lidar_buildings.core.arrays import Array
from lidar_buildings.core.cloud import Cloud, Sampling
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.detect.auto.features import RAISED, PointFeatures
from lidar_buildings.features import roughness
from lidar_buildings.features.network import Weights
from lidar_buildings.features.rasterize import cell_sum
from lidar_buildings.terrain import lowest
from lidar_buildings.terrain.decks import with_decks
from training import corpus
from training.corpus import Sample
from training.landscapes import ROCK, ROOF_LIKE, landscape

_UNITS = ((24, 12), (32, 12), (32, 12))
_MEMBERS = 3  # one network alone varies by several points in a scene, from fit to fit
_SETTLED = 6.0  # log odds, one chance in 400, up to which later passes learn from a point
_SETTLED_IN_USE = 4.0  # beyond this they change one verdict in 5,000, so a run skips them
_LANDSCAPES = range(200, 344)  # seeds
_LANDSCAPE_SHARE = 0.09  # of what a town counts for
_SHARES = {"town": 1.0, "sparse": 1.0, "colour": 0.3, "empty": 0.25}
_MAX_POINTS = {"town": 350_000, "sparse": 300_000, "colour": 200_000, "empty": 200_000}
_ALTERED_POINTS = 0.3  # of that, in each altered delivery
_SPARSE_SPACINGS = (0.8, 1.4, 2.2)  # m
_NOISE_POINTS = 40_000  # from which the noise is measured
_MIN_RAISED_POINTS = 50

# A scan, and the height of each of its points over the land.
Delivery = tuple[Cloud, Array]


def samples(data: Path) -> list[Sample]:
    references = surveys.references(data, *_SHARES)
    return corpus.gathered(_of_survey, references) + corpus.gathered(_of_landscape, _LANDSCAPES)


def fit_buildings(chosen: Sequence[Sample]) -> Weights:
    return replace(corpus.fit_passes(chosen, _UNITS, _MEMBERS, _SETTLED), settled=_SETTLED_IN_USE)


def unclassified(cloud: Cloud) -> Cloud:
    return replace(cloud, classes=np.zeros_like(cloud.classes))


def _of_survey(reference: surveys.Reference) -> list[Sample]:
    cloud = corpus.cleaned(reference.cloud())
    cloud = cloud if _has_echoes(cloud) else surveys.without_echoes(cloud)
    return [
        sample
        for delivery, share in _deliveries(cloud, _MAX_POINTS[reference.kind])
        for sample in _sample(
            reference.name, reference.producer, delivery, share * _SHARES[reference.kind]
        )
    ]


def _of_landscape(seed: int) -> list[Sample]:
    cloud = landscape(seed)
    land = _land(cloud)
    if seed % 8 == 0 and surveys.pulse_spacing(cloud) < 0.8:
        cloud = surveys.image_matched(cloud.select(cloud.classes != classes.HIGH_NOISE))
    elif seed % 4 == 0:
        cloud = surveys.without_echoes(cloud)
    return _sample(str(seed), corpus.SIMULATED, (cloud, _over(land, cloud)), _LANDSCAPE_SHARE)


def _deliveries(whole: Cloud, points: int) -> Iterator[tuple[Delivery, float]]:
    """The survey as it is, and as other sensors and flights might have given it."""
    rng, land, spacing = np.random.default_rng(2), _land(whole), surveys.pulse_spacing(whole)
    roofs = whole.xyz[whole.classes == classes.BUILDING]

    def part(cloud: Cloud = whole, share: float = _ALTERED_POINTS) -> Delivery:
        square = corpus.square_of(
            cloud, int(share * points), roofs if len(roofs) else cloud.xyz, rng
        )
        return square, _over(land, square)

    for _ in range(3 if len(whole) > points else 1):
        yield (part(share=1 / 3), 0.5) if len(whole) > points else (part(share=1), 1.5)
    cloud, height = part()
    yield (surveys.without_echoes(surveys.turned(cloud)), height), 0.25
    cloud, height = part()
    noise = rng.normal(0, 0.03, cloud.xyz.shape)
    noise[:, 2] += 0.08 * (rng.random(len(cloud)) < 0.5)  # what is left when strips are levelled
    yield (surveys.turned(replace(cloud, xyz=cloud.xyz + noise), 60), height + noise[:, 2]), 0.25
    # Smaller and larger buildings and trees, and narrow ones with steep roofs.
    for scale in ((0.8, 0.8, 0.9), (1.3, 1.3, 1.1), (0.7, 0.7, 1.6)):
        cloud, height = part()
        scaled = surveys.turned(replace(cloud, xyz=cloud.xyz * scale), 100 * scale[0])
        if scale[2] > scale[0] and _has_echoes(scaled):
            scaled = surveys.split_at_edges(scaled, 0.7)
        yield (scaled, height * scale[2]), 0.2
    if len(roofs) and spacing < 1:  # an old city centre
        cloud, height = part(surveys.thinned(whole, min((spacing / 0.5) ** 2, 1)))
        built = surveys.cluttered(cloud, 0.45)
        height = height + built.xyz[:, 2] - cloud.xyz[:, 2]
        built = replace(built, xyz=built.xyz * [1, 1, 1.5])
        yield (
            (surveys.split_at_edges(built, 0.5) if _has_echoes(built) else built, 1.5 * height),
            0.3,
        )
    if _has_echoes(whole):  # in summer, or with a narrow beam, most pulses end in the crown
        cloud, height = part()
        kept = cloud.is_first | (cloud.classes == classes.BUILDING) | (rng.random(len(cloud)) < 0.3)
        cloud = cloud.select(kept)
        ends = cloud.is_first & (rng.random(len(cloud)) < 0.65)
        cloud = replace(cloud, return_count=np.where(ends, np.uint8(1), cloud.return_count))
        yield (surveys.turned(cloud, 140), height[kept]), 0.3
    if spacing < 0.4:
        cloud, height = part(surveys.in_lines(whole, 5 * spacing), _ALTERED_POINTS / 2)
        yield (surveys.turned(cloud, rng.uniform(0, 90)), height), 0.15
    if spacing < 0.6:
        cloud = surveys.image_matched(part()[0], rng.uniform(0.2, 0.6))
        yield (cloud, _over(land, cloud)), 0.25
    for wanted in (wanted for wanted in _SPARSE_SPACINGS if wanted > 1.4 * spacing):
        cloud, height = part(surveys.thinned(whole, (spacing / wanted) ** 2))
        yield (surveys.turned(cloud, 50 * wanted), height), 0.2


def _land(cloud: Cloud) -> tuple[Grid, Array]:
    """The producer's own terrain. Our ground filter's would carry what it learnt into this fit."""
    grid = Grid.over(Box.around(cloud.xyz), lowest.cell_size(surveys.pulse_spacing(cloud)))
    is_ground = np.isin(cloud.classes, (classes.GROUND, classes.WATER))
    surface = lowest.surface_through(lowest.Lowest.of(cloud.xyz[is_ground], grid))
    points = lowest.Lowest.of(cloud.xyz, grid)
    return grid, with_decks(points, np.abs(points.above(surface)) < 0.3, surface)


def _over(land: tuple[Grid, Array], cloud: Cloud) -> Array:
    return cloud.xyz[:, 2] - land[0].bilinear(land[1], cloud.xyz)


def _has_echoes(cloud: Cloud) -> bool:
    return min((~cloud.is_last).mean(), (~cloud.is_first).mean(), cloud.is_first.mean()) > 0.002


def _sample(survey: str, producer: str, delivery: Delivery, share: float) -> list[Sample]:
    cloud, height = delivery
    if (height > RAISED).sum() < _MIN_RAISED_POINTS:
        return []
    spacing = surveys.pulse_spacing(cloud)
    kinds = np.abs(height) < roughness.NEAR_GROUND, height > roughness.RAISED
    parts = (roughness.plain_roughness(cloud.xyz[k][:_NOISE_POINTS], spacing) for k in kinds)
    sampling = Sampling(spacing, _has_echoes(cloud), noise=roughness.noise_level(*parts))
    features = PointFeatures(unclassified(cloud), height, sampling)
    points = cloud.select(features.kept)
    weight = _weights(points, features, spacing, is_exact=producer == corpus.SIMULATED)
    truth = points.classes == classes.BUILDING
    return (
        [Sample(survey, producer, sampling, features, truth, weight, share)] if weight.any() else []
    )


def _weights(points: Cloud, features: PointFeatures, spacing: float, *, is_exact: bool) -> Array:
    """Users count buildings as well as square metres, so the points of small ones weigh more."""
    truth, first = points.classes == classes.BUILDING, features.first
    grid = Grid.over(Box.around(points.xyz), max(1.0, 1.5 * spacing))
    blobs, _ = ndimage.label(cell_sum(grid, points.xyz[truth]))
    area = np.bincount(blobs.ravel())[grid.nearest(blobs, points.xyz)] * grid.size**2
    weight = np.where(truth, np.clip(120 / area, 1.1, 3), 1.0)
    # Most foliage is plain to see. What is dense and smooth is rare, and is what gets mistaken.
    weight[~truth & (first["smooth around"] > 0.7) & (first["planes mid"] < 0.02)] = 0.6
    if not is_exact:  # producers take class 6 from a register, which lacks many sheds and annexes
        roof_like = features.on_flat & (first["plane width"] > 0.4) & (first["plane height"] > 0.27)
        weight[~truth & roof_like & (first["plane area"] > 0.33)] = 0.3
    # A part of a rock looks like a part of a dome, and one of a viaduct like a roof. Only the
    # whole tells them apart.
    weight[points.classes == ROCK] = 0.5
    return weight * ~np.isin(points.classes, (classes.OVERLAP, classes.BRIDGE, ROOF_LIKE))
