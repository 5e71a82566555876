"""Rottensteiner (2008): the rules of chapter 3, and the fusion of chapter 5."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lidar_buildings.core.array_types import Array, Bool2D, Float2D, Int1D
from lidar_buildings.core.grid import Grid
from lidar_buildings.core.parameters import with_default
from lidar_buildings.detect.evidence import Evidence
from lidar_buildings.detect.rules import Rules
from lidar_buildings.features.rasters import filters, polymorphic
from lidar_buildings.features.tile_rasters import TileRasters
from lidar_buildings.terrain.published import PublishedMorphological

_CELL = 1.0  # m, as in the thesis's tests; the roughness of finer cells is mostly that of walls
_KERNEL = 5.0  # m: the integration kernel of 3.3.3
_PSEUDO_NDVI_RAMP = (-0.3, 0.3)  # of 5.4.1.5, for Fairfield
_MAX_PSEUDO_NDVI = 0.75  # of 3.4.2, since roofs may be bright in the laser's infrared
_CLOSING = 1  # cells: the radius of the last closing, which spans a rough ridge or step
_WALL_BAND = 1.0  # m along walls, which are rough but no trees
_MIN_NDVI_SIGMA = 0.01  # so that an even patch does not get all the weight of its region


@dataclass(frozen=True)
class PublishedRules(Rules):
    """The thresholds of 3.3 and 3.4.2, with the limit of roughness from the data

    It runs over the terrain of the published `morphological`. A building is over 2.5 m high and
    25 m² large, with at least 1 % of homogeneous cells and under 85 % of point-like ones. Roughness
    has a window of 5 m. Points with colour but no near infrared use their intensity for it, and
    that pseudo-NDVI is cut at 0.75.

    Departures:
    - The terrain is finished first, so the NDVI has no say in its large buildings.

    Where the paper is silent:
    - Cells are at least 1 m wide, as in its tests. Intensity is scaled to the mean of the red band.
    - The limit of roughness is twice the survey's median, as in chapter 4.
    - The opening of 3.3.3, and the limits on a true NDVI and on echoes, are as in the adapted form.
    """

    ground_filter: ClassVar = PublishedMorphological
    needs_histogram: ClassVar = True
    uses_intensity: ClassVar = True

    min_height: float = with_default(Rules, "min_height", 2.5)
    min_area: float = with_default(Rules, "min_area", 25)
    grow: float = with_default(Rules, "grow", 0)
    max_ndvi: float = with_default(Rules, "max_ndvi", None)  # by the kind of NDVI
    edge_width: float = with_default(Rules, "edge_width", 0)
    min_homogeneous: float = with_default(Rules, "min_homogeneous", 1)
    max_point_like: float = with_default(Rules, "max_point_like", 85)

    def cell_size(self, spacing: float) -> float:
        return max(super().cell_size(spacing), _CELL)

    def reach(self, spacing: float, size: float) -> float:
        return super().reach(spacing, size) + _KERNEL

    def _texture(self, rasters: TileRasters) -> tuple[Float2D, Float2D]:
        size = rasters.grid.size
        window = polymorphic.odd_cells(_KERNEL, size)
        return polymorphic.inner_texture(rasters.last_dsm, size, self.edge_width, window)

    def tile_histogram(self, rasters: TileRasters, own: tuple[slice, slice]) -> Int1D:
        strength = np.where(rasters.is_seen, self._texture(rasters)[0], np.nan)
        return polymorphic.histogram(strength[own])

    def _ndvi_limit(self, rasters: TileRasters) -> float:
        if self.max_ndvi is not None:
            return self.max_ndvi
        return _MAX_PSEUDO_NDVI if rasters.has_pseudo_ndvi else Rules.max_ndvi

    def _roughness_limit(self, size: float, histogram: Int1D | None) -> float:
        assert histogram is not None
        return polymorphic.MEDIAN_FACTOR * polymorphic.median(histogram)


@dataclass(frozen=True)
class PublishedEvidence(Evidence):
    """The probability masses of 5.4, with the uncertainty of the NDVI

    It runs over the terrain of the published `morphological`, and ends with the closing of 4.3.3.
    The noise of the NDVI comes from its bands' derivatives. Points with colour but no near infrared
    use their intensity for it.

    Departures:
    - The thesis has the user estimate the share of trees. Without `tree_share`, it is the share of
      raised, rough cells.

    Where the paper is silent:
    - Cells are at least 1 m wide, and the closing has three by three of them.
    - Intensity is scaled to the mean of the red band.
    """

    ground_filter: ClassVar = PublishedMorphological
    uses_intensity: ClassVar = True
    echo_window: ClassVar = 0

    min_area: float = with_default(Evidence, "min_area", 10)
    grow: float = with_default(Evidence, "grow", 0)
    max_ndvi: float = with_default(Evidence, "max_ndvi", 0.1)
    max_difference: float = with_default(Evidence, "max_difference", 2)
    edge_width: float = with_default(Evidence, "edge_width", 0)
    echo_trust: float = with_default(Evidence, "echo_trust", 0)

    def cell_size(self, spacing: float) -> float:
        return max(super().cell_size(spacing), _CELL)

    def reach(self, spacing: float, size: float) -> float:
        return super().reach(spacing, size) + _WALL_BAND

    def tile_histogram(self, rasters: TileRasters, own: tuple[slice, slice]) -> Array:
        """The thesis has the user estimate the share of trees. A last count stands in for that."""
        size = rasters.grid.size
        strength = polymorphic.inner_texture(rasters.dsm, size, _WALL_BAND)[0]
        is_tree = (strength > polymorphic.foliage_strength(size)) & (rasters.ndsm > self.min_height)
        return np.append(super().tile_histogram(rasters, own), is_tree[own].sum())

    def _roughness_and_trees(self, histogram: Array, rough: float) -> tuple[Array, float]:
        return histogram[:-1], histogram[-1] / max(histogram[:-1].sum(), 1)

    def _ndvi(self, rasters: TileRasters) -> tuple[Array, Array] | None:
        found = rasters.ndvi_with_measured_noise
        if found is None or not rasters.has_pseudo_ndvi:
            return found
        # Its ramp is mapped onto that of a true NDVI, so that regions are judged by one.
        share = (found[0] - _PSEUDO_NDVI_RAMP[0]) / np.ptp(_PSEUDO_NDVI_RAMP)
        low, high = self._ndvi_ramp
        return low + share * (high - low), found[1]

    def _ndvi_weight(self, sigma: Array) -> Array:
        return (_MIN_NDVI_SIGMA / np.maximum(sigma, _MIN_NDVI_SIGMA)) ** 2

    def reshaping_reach(self, size: float) -> float:
        return 2 * _CLOSING * size

    def reshaped(self, kept: Bool2D, grid: Grid) -> Bool2D:
        return filters.closing(kept, _CLOSING)
