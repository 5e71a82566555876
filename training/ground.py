"""Fits the small networks of the default ground filter."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from lidar_buildings.core.cloud import BUILDING, Sampling
from lidar_buildings.features.network import Weights
from lidar_buildings.features.rasters.rasterize import lowest_index
from lidar_buildings.terrain.auto.features import GroundFeatures
from lidar_buildings.terrain.lowest import Lowest
from lidar_buildings.terrain.pits import without_pits
from training import corpus
from training.corpus import Plan, Sample, WeightsWithout
from training.deliveries import Delivery

_UNITS = ((40, 16), (40, 16))
_PIECES = {"isprs": (5, 1.2), "town": (6, 1.2), "sparse": (3, 1.0), "empty": (4, 1.2)}
_PLAN = Plan(range(10_000, 10_500), 36, _PIECES, points=120_000)
_ROOF_WEIGHT = 2.5  # a roof that is taken for ground is a building lost


def samples(data: Path, weights: WeightsWithout) -> list[Sample]:
    made = (_sample(delivery, share, weights) for delivery, share in _PLAN.deliveries(data))
    return [sample for sample in made if sample.weight.any()]


def fitted(chosen: Sequence[Sample]) -> Weights:
    return corpus.fit_passes(chosen, _UNITS)


def _sample(delivery: Delivery, share: float, weights: WeightsWithout) -> Sample:
    cloud, view = delivery.cloud, corpus.view_of(delivery, weights)
    chosen = lowest_index(view.grid, cloud.xyz, cloud.xyz[:, 2])
    points = replace(without_pits(Lowest.of(cloud.xyz, view.grid, chosen)), view=view)
    chosen = chosen[points.known]
    truth = delivery.is_ground[chosen]
    weight = np.isfinite(truth) * np.where(cloud.classes[chosen] == BUILDING, _ROOF_WEIGHT, 1)
    origin = delivery.survey, delivery.producer, Sampling(delivery.spacing)
    return Sample(*origin, GroundFeatures(points), truth == 1, weight, share)
