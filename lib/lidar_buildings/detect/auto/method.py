"""method=auto: networks propose roof points, and tests of each whole object decide."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.cloud import Cloud, Sampling
from lidar_buildings.core.parameters import parameter
from lidar_buildings.detect import common
from lidar_buildings.detect.auto import features, gaps, objects, trimming
from lidar_buildings.detect.auto.fitted_range import unlike_the_fit
from lidar_buildings.detect.auto.measures import measure
from lidar_buildings.detect.auto.points import WEIGHTS, classify_points
from lidar_buildings.detect.method import Cells, PointMethod
from lidar_buildings.features.network import Features, Weights, load_weights
from lidar_buildings.features.rasterize import cell_sum
from lidar_buildings.features.tile_rasters import TileRasters
from lidar_buildings.outline.candidate import Candidate


@dataclass(frozen=True)
class AutoDetection(PointMethod):
    """Small neural networks, checked by tests of each whole object; needs no tuning"""

    feature_names: ClassVar = ()
    tests_objects: ClassVar = True

    min_area: float = common.min_area(4)
    min_confidence: float = parameter(0.3, "", "Minimum confidence of a building", limits=(0, 1))
    weights: Weights | None = None  # in place of the stored ones, to judge a fit

    def point_reach(self, spacing: float) -> float:
        return features.block_size(spacing) / 3  # beyond this, the evidence has faded

    def points(self, cloud: Cloud, height: Array, sampling: Sampling, ndvi: Array | None) -> Array:
        return classify_points(cloud, height, sampling, self.weights, ndvi)

    def reach(self, spacing: float, size: float) -> float:
        return super().reach(spacing, size) + gaps.LONGEST_GAP + trimming.REACH

    def cells(self, rasters: TileRasters, histogram: Array | None) -> Cells:
        xyz, grid, point = rasters.data.cloud.xyz, rasters.grid, self.covering_points(rasters)
        mask = point >= 0
        if mask.any():
            height, verdict = rasters.data.height[point], rasters.data.verdict.take(point)
            mask = trimming.trimmed(mask, height, verdict, grid.size, rasters.sampling.spacing)
            roof_height, counts = xyz[:, 2][point], cell_sum(grid, xyz)
            mask |= gaps.lost_halves(mask, roof_height, counts, grid, rasters.sampling.spacing)
        return Cells(mask)

    def region_confidence(self, area: Array, means: Features, spacing: float) -> Array:
        return np.ones(len(area))

    def warnings(self, sampling: Sampling) -> Iterator[str]:
        return unlike_the_fit(sampling, (self.weights or load_weights(WEIGHTS)).fitted_on)

    def object_confidence(self, candidate: Candidate) -> float:
        measures = measure(candidate)
        confidence = objects.confidence(measures) if measures else 0.0
        return confidence if confidence >= self.min_confidence else 0.0
