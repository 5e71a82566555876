"""Hierarchical, rule-based detection (Rottensteiner 2008, chapters 2 and 3)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lidar_buildings.core.array_types import Array, Bool2D, Float1D, Int1D
from lidar_buildings.core.grid import Grid
from lidar_buildings.core.parameters import parameter
from lidar_buildings.detect import common
from lidar_buildings.detect.method import Cells, Method
from lidar_buildings.features.network import Features
from lidar_buildings.features.rasters import filters, polymorphic
from lidar_buildings.features.tile_rasters import TileRasters

_BRIDGE = 2.0  # times min_width: the opening that parts trees from the roofs that they touch
_FILTER_REACH = 8  # cells that the texture looks


@dataclass(frozen=True)
class Rules(Method):
    """Thresholds on height, echoes and NDVI, then texture classes (Rottensteiner 2, 3)

    Departures:
    - The terrain is ours, and comes first. The thesis finds terrain and buildings in turn.
    - A cell is as smooth as the smoothest within `edge_width`. In cells of 0.5 m, the rough band
      along walls would cover most of a small roof.
    - The limit of roughness is fixed, in a window of three cells.
    - The limits on height and area are lower, so that sheds are found. Regions grow by `grow`.

    Where the paper is silent:
    - The opening that parts trees from roofs (3.3.3) is twice as wide as `min_width`.
    - A cell is vegetation from an NDVI of 0.3, or an echo difference of 1 m.
    """

    needed_rasters: ClassVar = ("ndsm",)
    feature_names: ClassVar = ("homogeneous", "point_like", "excess_ndvi")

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
        return _FILTER_REACH * size + (1 + _BRIDGE) * self.min_width + self.edge_width

    def _texture(self, rasters: TileRasters) -> tuple[Array, Array]:
        return polymorphic.inner_texture(rasters.last_dsm, rasters.grid.size, self.edge_width)

    def _roughness_limit(self, size: float, histogram: Array | None) -> float:
        return polymorphic.foliage_strength(size)

    def _ndvi_limit(self, rasters: TileRasters) -> float:
        return self.max_ndvi

    def cells(self, rasters: TileRasters, histogram: Int1D | None) -> Cells:
        grid = rasters.grid
        ndvi = np.nan_to_num(rasters.ndvi[0], nan=-1) if rasters.ndvi else np.full(grid.shape, -1.0)
        excess = ndvi - self._ndvi_limit(rasters)
        room = (rasters.last_ndsm > self.min_height) & (excess <= 0)
        if rasters.difference is not None:
            room &= ~(rasters.difference > self.max_difference)
        mask = filters.opening(room, common.radius(self.min_width, grid))
        parts = filters.opening(mask, common.radius(_BRIDGE * self.min_width, grid))

        limit = self._roughness_limit(grid.size, histogram)
        kind = polymorphic.texture_class(*self._texture(rasters), limit)
        homogeneous, point_like = kind == polymorphic.HOMOGENEOUS, kind == polymorphic.POINT_LIKE
        features = {"homogeneous": homogeneous, "point_like": point_like, "excess_ndvi": excess}
        return Cells(mask, features, room, parts=parts)

    def region_confidence(self, area: Float1D, means: Features, spacing: float) -> Float1D:
        homogeneous, point_like = means["homogeneous"], means["point_like"]
        passes = (100 * homogeneous >= self.min_homogeneous) & (means["excess_ndvi"] <= 0)
        passes &= 100 * point_like <= self.max_point_like
        return np.where(passes, (1 + homogeneous - point_like) / 2, 0)

    def reshaping_reach(self, size: float) -> float:
        return self.min_width + size

    def reshaped(self, kept: Bool2D, grid: Grid) -> Bool2D:
        """Of a tree that was taken out, a thin border is left (3.3.3)."""
        return filters.opening(kept, common.radius(self.min_width, grid))

    def growth(self, size: float) -> float:
        return self.grow and max(self.grow, size)
