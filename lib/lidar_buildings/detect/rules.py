"""Hierarchical, rule-based detection (Rottensteiner 2008, chapters 2 and 3)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lidar_buildings.core.array_types import Array, Float1D, Int1D
from lidar_buildings.core.parameters import parameter
from lidar_buildings.detect import common
from lidar_buildings.detect.method import Cells, Method
from lidar_buildings.features.network import Features
from lidar_buildings.features.rasters import filters, polymorphic
from lidar_buildings.features.tile_rasters import TileRasters

_PART_LENIENCE = 4  # a part passes with a quarter of the homogeneous cells that a whole needs
_PART_SIDE = 5.0  # m: the square in which trees are told from the roofs that they touch
_FILTER_REACH = 8  # cells that the texture looks


@dataclass(frozen=True)
class Rules(Method):
    """Thresholds on height, echoes and NDVI, then texture classes (Rottensteiner 2, 3)"""

    needed_rasters: ClassVar = ("ndsm",)
    feature_names: ClassVar = ("homogeneous", "point_like", "ndvi")

    min_height: float = common.min_height(2, "Rottensteiner 3.3.2")
    min_area: float = common.min_area(10, "Rottensteiner 2.4")
    min_width: float = common.min_width(3, "Rottensteiner 3.3.2")
    grow: float = common.grow(2)
    max_ndvi: float = common.max_ndvi(0.3, "Rottensteiner 3.3.2")
    max_difference: float = common.max_difference(1, "Rottensteiner 3.3.2")
    edge_width: float = common.edge_width(1)
    min_homogeneous: float = parameter(
        25,
        "%",
        "Minimum share of a building's cells that are homogeneous",
        "Rottensteiner 3.3.3",
        limits=(0, 100),
    )
    max_point_like: float = parameter(
        50,
        "%",
        "Maximum share of a building's cells that are point-like",
        "Rottensteiner 2.4",
        limits=(0, 100),
    )

    def reach(self, spacing: float, size: float) -> float:
        return _FILTER_REACH * size + 2 * self.min_width + _PART_SIDE + self.edge_width

    def _texture(self, rasters: TileRasters) -> tuple[Array, Array]:
        return polymorphic.inner_texture(rasters.last_dsm, rasters.grid.size, self.edge_width)

    def _roughness_limit(self, size: float, histogram: Array | None) -> float:
        return polymorphic.foliage_strength(size)

    def cells(self, rasters: TileRasters, histogram: Int1D | None) -> Cells:
        grid = rasters.grid
        ndvi = np.nan_to_num(rasters.ndvi[0], nan=-1) if rasters.ndvi else np.full(grid.shape, -1.0)
        room = (rasters.last_ndsm > self.min_height) & (ndvi <= self.max_ndvi)
        if rasters.difference is not None:
            room &= ~(rasters.difference > self.max_difference)
        width = common.radius(self.min_width, grid)
        mask = filters.opening(room, width)

        limit = self._roughness_limit(grid.size, histogram)
        kind = polymorphic.texture_class(*self._texture(rasters), limit)
        homogeneous, point_like = kind == polymorphic.HOMOGENEOUS, kind == polymorphic.POINT_LIKE
        # The second level (3.3.3): the same test on parts, to shed trees that touch a roof.
        part = max(common.radius(_PART_SIDE, grid), 1)
        cells, smooth, pointed = (
            filters.box_sum(mask & m, part) for m in (mask, homogeneous, point_like)
        )
        mask = mask & (
            (100 * pointed <= self.max_point_like * cells)
            | (100 * _PART_LENIENCE * smooth > self.min_homogeneous * cells)
        )
        features = {"homogeneous": homogeneous, "point_like": point_like, "ndvi": ndvi}
        return Cells(filters.opening(mask, width), features, room)

    def region_confidence(self, area: Float1D, means: Features, spacing: float) -> Float1D:
        homogeneous, point_like, ndvi = means["homogeneous"], means["point_like"], means["ndvi"]
        passed = (100 * homogeneous >= self.min_homogeneous) & (
            100 * point_like <= self.max_point_like
        )
        return np.where(passed & (ndvi <= self.max_ndvi), (1 + homogeneous - point_like) / 2, 0)

    def growth(self, size: float) -> float:
        return self.grow and max(self.grow, size)
