"""The thinned survey on which ground is sought, and the surface through its ground points."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from lidar_buildings.core.array_types import XYZ, Array, Bool2D, Float2D, Index2D, Int1D, Single2D
from lidar_buildings.core.grid import Box, Grid, first_size
from lidar_buildings.core.view import View
from lidar_buildings.features.rasters import filters, membrane
from lidar_buildings.features.rasters.rasterize import cell_max, lowest_index

_WORLD = Box(-2e9, -2e9, 2e9, 2e9)
_CELL_SIZES = (1.0, 2.0, 4.0, 8.0, 16.0)  # m
_MAX_CELLS_APART = 3  # between points; the filters fill gaps of that width
_MIN_TOLERANCE = 0.15  # m over the lowest points of level ground, for noise and grass
_SPARSE_TOLERANCE = 0.2  # spacings more, as a sparse terrain misses more bumps
_MAX_TOLERANCE = 0.4  # m; with more, low plants would be ground
_SLOPE_TOLERANCE = 0.6  # of the rise across a cell, on top of that
_MAX_SLOPE = 3  # m a metre; a cliff gets no more


@dataclass(frozen=True)
class Lowest:
    """One point a cell: its height (NaN for none) and its offset from the cell's centre."""

    grid: Grid
    z: Single2D
    east: Single2D
    north: Single2D
    cover: Single2D  # m from it up to the cell's highest point
    view: View | None = None  # on the same grid, for the filter that needs it

    @classmethod
    def of(cls, xyz: XYZ, grid: Grid, chosen: Index2D | None = None) -> Lowest:
        """The lowest point of each cell, or the one whose index `chosen` holds."""
        chosen = lowest_index(grid, xyz, xyz[:, 2]) if chosen is None else chosen
        point = xyz[chosen] if len(xyz) else np.zeros((*grid.shape, 3))
        x, y = grid.centres()
        z, east, north = point[..., 2], point[..., 0] - x, point[..., 1] - y[:, None]
        cover = cell_max(grid, xyz, xyz[:, 2]) - z
        z, east, north, cover = (
            np.where(chosen < 0, blank, values).astype(np.float32)
            for values, blank in ((z, np.nan), (east, 0), (north, 0), (cover, 0))
        )
        return cls(grid, z, east, north, cover)

    @property
    def known(self) -> Bool2D:
        return np.isfinite(self.z)

    def points(self, cells: Int1D) -> Float2D:
        """(n, 3): the points of cells, which are given by their place in the flattened grid."""
        x, y = self.grid.centres()
        row, col = np.divmod(cells, self.grid.cols)
        east, north = self.east[row, col], self.north[row, col]
        return np.column_stack([x[col] + east, y[row] + north, self.z[row, col]])

    def only(self, keep: Bool2D) -> Lowest:
        return replace(self, z=np.where(keep, self.z, np.float32("nan")))

    def above(self, surface: Single2D) -> Single2D:
        """Each point's height over a surface given at the cells' centres."""
        north, east = gradient(surface, self.grid.size)
        return self.z - surface - east * self.east - north * self.north


def cell_size(spacing: float) -> float:
    """1 m, and coarser only where most cells would be empty."""
    return first_size(_CELL_SIZES, spacing, _MAX_CELLS_APART)


def lattice(spacing: float) -> Grid:
    """Such cells, wherever a survey may lie."""
    return Grid.over(_WORLD, cell_size(spacing))


def gradient(surface: Single2D, size: float) -> tuple[Single2D, Single2D]:
    """Slopes to the north and to the east."""
    if min(surface.shape) < 2:
        return np.zeros_like(surface), np.zeros_like(surface)
    north, east = np.gradient(surface, np.float32(size))
    return north, east


def surface_through(ground: Lowest) -> Single2D:
    """Heights at the cells' centres. On a slope the lowest point lies downhill of the centre."""
    rough = membrane.fill(ground.z)
    return membrane.fill(rough + ground.above(rough))


def ground_tolerance(slope: Array, spacing: float, size: float) -> Array:
    """How far from the terrain a ground point may lie, in metres."""
    return min(
        _MIN_TOLERANCE + _SPARSE_TOLERANCE * spacing, _MAX_TOLERANCE
    ) + _SLOPE_TOLERANCE * size * np.minimum(slope, _MAX_SLOPE)


def steepness(surface: Single2D, size: float) -> Single2D:
    """For each cell, the steepest slope on or beside it, in metres a metre."""
    return filters.dilate(np.nan_to_num(np.hypot(*gradient(surface, size))), 1)
