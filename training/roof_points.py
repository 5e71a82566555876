"""Fits the networks that tell which points lie on buildings."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage

from benchmarks import surveys
from lidar_buildings.core import cloud as classes
from lidar_buildings.core.array_types import Array
from lidar_buildings.core.cloud import Cloud, Sampling
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.core.view import View
from lidar_buildings.detect.auto.features import PointFeatures, possible_roofs
from lidar_buildings.features.network import Weights
from lidar_buildings.features.points import roughness
from lidar_buildings.features.rasters import filters
from lidar_buildings.features.rasters.rasterize import cell_sum, lowest_index
from lidar_buildings.terrain.decks import with_decks
from lidar_buildings.terrain.lowest import Lowest, surface_through
from training import corpus
from training.corpus import Plan, Sample, WeightsWithout
from training.deliveries import SIMULATED, Delivery, has_echoes
from training.optimiser import Schedule

_UNITS = ((24, 12), (32, 12), (32, 12))
_MEMBERS = 3  # one network alone varies by several points in a scene, from fit to fit
_SCHEDULE = Schedule(steps=20_000, decay=5e-5)
_SETTLED = 6.0  # log odds, one chance in 400, up to which later passes learn from a point
_SETTLED_IN_USE = 4.0  # beyond this they change one prediction in 5,000, so a run skips them
_PIECES = {
    "town": (16, 5.0),
    "sparse": (6, 2.5),
    "colour": (4, 0.6),
    "empty": (4, 0.5),
    "bare": (4, 0.6),
}
_PLAN = Plan(range(20_000, 20_800), 42, _PIECES, points=90_000)
_WITHOUT_VIEW = 0.15  # of the deliveries, as within given footprints
_CUT_OFF = 0.2  # of the landscapes, whose terrain passes under rocks and hilltops
_FALSE_WEIGHT = 1.6  # a false point widens a footprint, but the outline closes over a missed one
# The view errs far more often in a new place than in the simulation that it learnt from.
_VIEW_WRONG_WEIGHT = 4.0
_NOISE_POINTS = 20_000  # from which the noise is measured
_MIN_RAISED_POINTS = 50
_FULL_SHARE_POINTS = 5000  # a delivery with fewer counts for less, or its points would be learnt


def samples(data: Path, weights: WeightsWithout) -> list[Sample]:
    rng = np.random.default_rng(0)
    made = (_sample(delivery, share, weights, rng) for delivery, share in _PLAN.deliveries(data))
    return [sample for sample in made if sample and sample.weight.any()]


def fitted(chosen: Sequence[Sample]) -> Weights:
    weights = corpus.fit_passes(chosen, _UNITS, _MEMBERS, _SETTLED, _SCHEDULE)
    return replace(weights, settled=_SETTLED_IN_USE)


def _sample(
    delivery: Delivery, share: float, weights: WeightsWithout, rng: np.random.Generator
) -> Sample | None:
    cloud, seen = delivery.cloud, corpus.view_of(delivery, weights)
    height, view = _heights(delivery, seen, rng), seen if rng.random() > _WITHOUT_VIEW else None
    bare = surveys.unclassified(cloud)
    raised = possible_roofs(bare, height, view)
    if len(raised) < _MIN_RAISED_POINTS:
        return None
    kinds = np.abs(height) < roughness.NEAR_GROUND, height > roughness.RAISED
    parts = (roughness.plain_roughness(_patch(cloud.xyz[k]), delivery.spacing) for k in kinds)
    sampling = Sampling(delivery.spacing, has_echoes(cloud), noise=roughness.noise_level(*parts))
    features = PointFeatures(bare, height, raised, sampling, view)
    points = cloud.select(features.kept)
    truth = points.classes == classes.BUILDING
    weight = _weights(points, truth, features, delivery)
    share *= min(len(points) / _FULL_SHARE_POINTS, 1) ** 0.5
    return Sample(delivery.survey, delivery.producer, sampling, features, truth, weight, share)


def _patch(xyz: Array) -> Array:
    return xyz[np.argsort(xyz[:, 0])[:_NOISE_POINTS]]


def _heights(delivery: Delivery, view: View, rng: np.random.Generator) -> Array:
    """Over the true terrain where that is known. Our ground filter's would tie the two fits."""
    xyz, grid = delivery.cloud.xyz, view.grid
    chosen = lowest_index(grid, xyz, xyz[:, 2])
    points, truth = Lowest.of(xyz, grid, chosen), delivery.is_ground[chosen]
    is_ground = points.known & np.where(np.isnan(truth), view.ground > 0, truth == 1)
    land = surface_through(points.only(is_ground))
    if delivery.producer == SIMULATED and rng.random() < _CUT_OFF:
        land = filters.opening(land, int(rng.integers(4, 16)))
    else:
        land = np.where(view.roof > 0, land, with_decks(points, is_ground, land))
    return xyz[:, 2] - grid.bilinear(land, xyz)


def _weights(points: Cloud, truth: Array, features: PointFeatures, delivery: Delivery) -> Array:
    """Users count buildings as well as square metres, so the points of small ones weigh more."""
    first, grid = features.first, Grid.over(Box.around(points.xyz), max(1, 1.5 * delivery.spacing))
    blobs, _ = ndimage.label(cell_sum(grid, points.xyz[truth]))
    area = np.bincount(blobs.ravel())[grid.nearest(blobs, points.xyz)] * grid.size**2
    weight = np.where(truth, np.clip(80 / area, 1, 2), _FALSE_WEIGHT)
    if delivery.producer != SIMULATED:
        # Producers take class 6 from a register, which lacks many sheds and annexes.
        roof_like = (
            features.on_flat & (first["plane width"] > 0.35) & (first["plane height"] > 0.27)
        )
        weight[~truth & roof_like & (first["plane area"] > 0.33)] = 0.3 * _FALSE_WEIGHT
    elif not first["has view"].any():
        weight[features.on_flat & ~truth] = 0  # a part of a lorry looks like a part of a roof
    elif delivery.spacing < corpus.DENSE:
        weight[(first["view roof"] > 0) != truth] *= _VIEW_WRONG_WEIGHT
    return weight * (points.classes != classes.OVERLAP)
