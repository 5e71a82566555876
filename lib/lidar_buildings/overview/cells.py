"""The points of each cell, summed up in a few numbers."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.array_types import (
    XYZ,
    Array,
    Bool1D,
    Bool2D,
    Float1D,
    Int1D,
    SignedByte1D,
    Single2D,
)
from lidar_buildings.core.arrays import as_table
from lidar_buildings.core.cloud import Cloud
from lidar_buildings.core.grid import Grid
from lidar_buildings.core.kernel import kernel
from lidar_buildings.features.rasters import filters
from lidar_buildings.terrain.lowest import Lowest

# The lowest and the highest point, each with its offset from the cell's centre; then the number of
# points, and their mean height, share of echoes that are not last, and greenness.
PARTS = (
    *("low", "low east", "low north", "top", "top east", "top north"),
    *("count", "mean", "passed", "green"),
)
Cells = dict[str, Array]
_WIDEST_GAP = 25  # cells from the nearest points; a wider gap is water, or was never flown


def summed_up(cloud: Cloud, grid: Grid) -> Cells:
    """One raster for each of PARTS, with NaN where a cell has no point."""
    x, y = grid.centres()
    rasters = _sum_up(
        grid.index(cloud.xyz), as_table(cloud.xyz), ~cloud.is_last, cloud.greenness, x, y
    )
    return dict(zip(PARTS, rasters.reshape(len(PARTS), *grid.shape), strict=True))


def end_points(cells: Cells, grid: Grid, end: str) -> Lowest:
    """The point at the `low` end of each cell, or at its `top`."""
    cover = np.nan_to_num(cells["top"] - cells[end])
    return Lowest(grid, cells[end], cells[f"{end} east"], cells[f"{end} north"], cover)


def within_the_scan(known: Bool2D) -> Bool2D:
    """The cells with points, and the gaps between them in which a roof can be guessed."""
    inner = slice(_WIDEST_GAP, -_WIDEST_GAP)
    return filters.closing(np.pad(known, _WIDEST_GAP), _WIDEST_GAP)[inner, inner]


@kernel
def _sum_up(
    cell: Int1D, xyz: XYZ, passed: Bool1D, green: SignedByte1D, x: Float1D, y: Float1D
) -> Single2D:
    ends, sums = np.zeros((len(x) * len(y), 2), np.int32), np.zeros((len(x) * len(y), 4))
    for n in range(len(cell)):
        if cell[n] < 0:
            continue
        end, total, z = ends[cell[n]], sums[cell[n]], xyz[n, 2]
        if total[0] == 0 or z < xyz[end[0], 2]:
            end[0] = n
        if total[0] == 0 or z > xyz[end[1], 2]:
            end[1] = n
        total[0] += 1
        total[1] += z
        total[2] += passed[n]
        total[3] += green[n]
    rasters = np.full((len(PARTS), len(sums)), np.nan, np.float32)
    for place in range(len(sums)):
        count = sums[place, 0]
        if count > 0:
            for k in range(2):
                point = xyz[ends[place, k]]
                rasters[3 * k, place] = point[2]
                rasters[3 * k + 1, place] = point[0] - x[place % len(x)]
                rasters[3 * k + 2, place] = point[1] - y[place // len(x)]
            rasters[6, place] = count
            for k in range(1, 4):
                rasters[6 + k, place] = sums[place, k] / count
    return rasters
