"""method=auto: a wide view of the scan, networks for the points, and one for each whole object."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np

from lidar_buildings.core.array_types import Array, Float1D, Single1D
from lidar_buildings.core.cloud import Cloud, Sampling
from lidar_buildings.core.parameters import parameter
from lidar_buildings.core.view import View
from lidar_buildings.detect import common
from lidar_buildings.detect.auto import features, gaps, mask, objects
from lidar_buildings.detect.auto.fitted_range import doubts_of_survey
from lidar_buildings.detect.auto.measures import measure
from lidar_buildings.detect.auto.points import WEIGHTS, classify_points
from lidar_buildings.detect.method import Cells, PointMethod
from lidar_buildings.detect.prediction import is_building
from lidar_buildings.features.network import SHIPPED, Features, load_weights
from lidar_buildings.features.rasters.rasterize import cell_sum
from lidar_buildings.features.tile_rasters import TileRasters
from lidar_buildings.outline.candidate import Candidate


@dataclass(frozen=True)
class AutoDetection(PointMethod):
    """Neural networks that see each roof in its surroundings; needs no tuning"""

    feature_names: ClassVar = ()
    tests_objects: ClassVar = True

    min_area: float = common.min_area(4)
    min_confidence: float = parameter(0.3, "", "Minimum confidence of a building", limits=(0, 1))
    weights: Path = SHIPPED  # another folder, to judge a fit

    @property
    def view_weights(self) -> Path:
        return self.weights

    def point_reach(self, spacing: float) -> float:
        return features.point_reach(spacing)

    def points(
        self,
        cloud: Cloud,
        height: Float1D,
        sampling: Sampling,
        view: View | None,
        ndvi: Single1D | None,
    ) -> Array:
        return classify_points(cloud, height, sampling, view, ndvi, self.weights)

    def reach(self, spacing: float, size: float) -> float:
        return super().reach(spacing, size) + gaps.LONGEST_GAP + mask.reach(spacing)

    def cells(self, rasters: TileRasters, histogram: Array | None) -> Cells:
        data, grid, spacing = rasters.data, rasters.grid, rasters.sampling.spacing
        point, xyz = self.covering_points(rasters), data.cloud.xyz
        covered = point >= 0
        if not covered.any():
            return Cells(covered)
        covered |= gaps.lost_halves(covered, xyz[:, 2][point], cell_sum(grid, xyz), grid, spacing)
        if (odds := data.raster("roof odds", grid)) is not None:
            others = xyz.compress(~is_building(data.prediction), axis=0)
            covered = mask.with_gaps(covered, odds, others, grid, spacing)
            height = np.where(point >= 0, data.height[point], 0)
            covered = mask.without_lanes(covered, height, odds, grid, spacing)
        return Cells(covered)

    def region_confidence(self, area: Float1D, means: Features, spacing: float) -> Float1D:
        return np.ones(len(area))

    def warnings(self, sampling: Sampling) -> Iterator[str]:
        return doubts_of_survey(sampling, load_weights(self.weights / WEIGHTS).fitted_on)

    def object_confidence(self, candidate: Candidate) -> float:
        measures = measure(candidate)
        confidence = objects.confidence(measures, self.weights) if measures else 0.0
        return confidence if confidence >= self.min_confidence else 0.0
