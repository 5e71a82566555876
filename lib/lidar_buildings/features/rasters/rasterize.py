"""Statistics of points per cell."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.array_types import Array, Float1D, Index1D, Int1D, Single1D, Single2D
from lidar_buildings.core.grid import Grid
from lidar_buildings.core.kernel import kernel


def lowest_index(grid: Grid, xy: Array, values: Array) -> Array:
    """For each cell, the point with the lowest value; -1 where there is none."""
    return lowest_by_cell(grid, grid.index(xy), values)


def lowest_by_cell(grid: Grid, cell: Array, values: Array) -> Array:
    """The same, for points whose places in the grid are known."""
    values = np.ascontiguousarray(values, float)
    return _lowest(cell, values, grid.rows * grid.cols).reshape(grid.shape)


def cell_min(grid: Grid, xy: Array, values: Array) -> Array:
    """NaN where a cell has no point."""
    return _extremes(grid.index(xy), np.asarray(values, np.float32, order="C"), grid.shape, 1)


def cell_max(grid: Grid, xy: Array, values: Array) -> Array:
    """The highest value of each cell's points; NaN where it has none."""
    return max_by_cell(grid, grid.index(xy), values)


def max_by_cell(grid: Grid, cell: Array, values: Array) -> Array:
    """The same, for points whose places in the grid are known."""
    return _extremes(cell, np.asarray(values, np.float32, order="C"), grid.shape, -1)


def cell_sum(grid: Grid, xy: Array, values: Array | None = None) -> Array:
    """The sum of the values, or without them the count."""
    sums = np.bincount(grid.index(xy) + 1, values, minlength=grid.rows * grid.cols + 1)
    return sums[1:].reshape(grid.shape)


def cell_mean(grid: Grid, xy: Array, values: Array) -> Array:
    """The mean value of each cell's points; NaN where it has none."""
    count = cell_sum(grid, xy)
    return (cell_sum(grid, xy, values) / np.where(count > 0, count, np.nan)).astype(np.float32)


@kernel
def _extremes(cell: Int1D, values: Single1D, shape: tuple[int, int], sign: int) -> Single2D:
    """The lowest values, or with a sign of -1 the highest. A NaN counts as no point."""
    best, factor = np.full(shape[0] * shape[1] + 1, np.inf, np.float32), np.float32(sign)
    for n in range(len(cell)):
        place, value = np.uint64(cell[n] + 1), factor * values[n]
        best[place] = value if value < best[place] else best[place]
    for n in range(len(best)):
        best[n] = factor * best[n] if best[n] < np.inf else np.nan
    return best[1:].reshape(shape)


@kernel
def _lowest(cell: Int1D, values: Float1D, cells: int) -> Index1D:
    best = np.full(cells, -1, np.int32)
    for n in range(len(cell)):
        if cell[n] >= 0 and (best[cell[n]] < 0 or values[n] < values[best[cell[n]]]):
            best[cell[n]] = n
    return best
