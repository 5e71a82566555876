"""Where in plan a set of points leaves gaps, and which of them lie under others."""

from __future__ import annotations

import math

import numpy as np
import scipy
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import XY, XYZ, Array, Bool1D, Bool2D
from lidar_buildings.core.arrays import as_table
from lidar_buildings.core.grid import Box, Grid, Layout, bounds_of, cell_at, cells_at, layout_over
from lidar_buildings.core.kernel import kernel, subkernel

_FINEST_CELL = 0.25  # m; in a denser scan, the gap between two scan lines is no gap
_WALL_DEPTH = 2.0  # m under the top of a cell, and more in wide ones; a spire falls less
_STEEP = 4.0  # m a metre; nothing but a wall or a spire is steeper
_SPACING_NEIGHBOURS = 12  # enough to reach across the gap between two scan lines
_FINEST_SPACING = 0.01  # m; points in one column would give 0


def covered_cells(grid: Grid, xyz: XYZ) -> Bool2D:
    """The cells that hold one of the points, or lie beside one that does."""
    return _covered(grid.layout, xyz)


@kernel
def _covered(grid: Layout, xy: XY) -> Bool2D:
    holds = np.zeros(grid.rows * grid.cols + 1, np.bool_)
    for n in range(len(xy)):
        holds[cell_at(grid, xy[n, 0], xy[n, 1])] = True
    covered = np.zeros((grid.rows, grid.cols), np.bool_)
    for row in range(grid.rows):
        for col in range(grid.cols):
            if holds[row * grid.cols + col]:
                covered[max(row - 1, 0) : row + 2, max(col - 1, 0) : col + 2] = True
    return covered


@subkernel
def _cell_size(spacing: float) -> float:
    return max(spacing, _FINEST_CELL)


def grid_for(box: Box, spacing: float) -> Grid:
    """Cells of which nearly all are covered where there are points."""
    return Grid.over(box, _cell_size(spacing))


def plan_spacing(xyz: Array, area: float) -> float:
    """The usual distance between the points in plan. They lie within so many square metres."""
    if len(xyz) <= _SPACING_NEIGHBOURS:
        return math.sqrt(area / max(len(xyz), 1))
    radius = scipy.spatial.cKDTree(xyz[:, :2]).query(xyz[:, :2], [_SPACING_NEIGHBOURS + 1])[0]
    spacing = float(np.median(radius)) * math.sqrt(math.pi / _SPACING_NEIGHBOURS)
    return max(round(spacing, 2), _FINEST_SPACING)


def in_gaps(places: XY, xyz: XYZ, spacing: float) -> Bool1D:
    """Which places have none of the points within about one and a half spacings."""
    if not len(places) or not len(xyz):
        return np.ones(len(places), bool)
    grid = layout_over(Box.around(places).grown(2 * spacing), _cell_size(spacing))
    return ~_covered(grid, xyz).take(cells_at(grid, as_table(places)))


def gap_share(footprint: shapely.Geometry, xyz: XYZ, spacing: float) -> float:
    """The share of the footprint that lies in such gaps."""
    grid = grid_for(shapes.box_around(footprint), spacing)
    inside = shapes.covers_cells(footprint, grid)
    return float(
        np.count_nonzero(inside > covered_cells(grid, xyz)) / (np.count_nonzero(inside) or 1)
    )


@kernel
def on_top(xyz: XYZ, spacing: float) -> Bool1D:
    """Which points are not far under another. Those that are lie on walls."""
    grid = layout_over(bounds_of(xyz), _cell_size(spacing))
    cell, top = cells_at(grid, xyz), np.full(grid.rows * grid.cols + 1, -np.inf)
    for n in range(len(xyz)):
        top[cell[n]] = max(top[cell[n]], xyz[n, 2])
    found = np.empty(len(xyz), np.bool_)
    for n in range(len(xyz)):
        found[n] = top[cell[n]] - xyz[n, 2] < max(_WALL_DEPTH, _STEEP * grid.dx)
    return found
