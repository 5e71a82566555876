"""The network's input: differences of height, which do not depend on how high a place lies."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.cloud import GREENNESS
from lidar_buildings.core.grid import Grid
from lidar_buildings.features.rasters import filters
from lidar_buildings.overview.cells import Cells, end_points
from lidar_buildings.terrain.local_fit import plane_residuals
from lidar_buildings.terrain.lowest import gradient

# The first channels are pairs of slopes, to the north and to the east. A mirror changes only these.
SLOPE_PAIRS = 2
COUNT = 20
_OPENINGS = (2, 6, 20, 64)  # cells to each side: from a car to a hall of several hectares
_GAP = 3  # cells across which gaps are filled, which is as far as points lie apart
_FINEST = 0.05  # m; a height is coded in even steps under this, and by its logarithm beyond
_STEPS = 14  # for each factor of e, so that a byte holds 200 m
_MANY = 8  # points in a cell; more say nothing new
_FULL = 48  # the code for a share of 1, which is as large as that of a usual height


def channels(cells: Cells, grid: Grid) -> Array:
    """(COUNT, rows, cols) bytes. All are 0 where no point is near."""
    known = np.isfinite(cells["low"])
    low, top = (end_points(cells, grid, end) for end in ("low", "top"))
    under, mean = (filters.fill_by_median(cells[name], _GAP) for name in ("low", "mean"))
    heights = [*gradient(under, 1), *gradient(mean, 1)]
    heights += [filters.over_opening(under, radius) for radius in _OPENINGS]
    heights += [filters.over_opening(mean, _OPENINGS[1]), cells["top"] - cells["low"], mean - under]
    for surface, radius in ((low, 1), (low, 3), (top, 2)):
        heights += plane_residuals(surface, known, radius)[:2]
    # In larger cells, all things look like smaller ones of the same shape.
    codes = [_STEPS * np.arcsinh(values / np.float32(_FINEST * grid.size)) for values in heights]
    count = 1 + np.log(np.minimum(cells["count"], _MANY))
    codes += [
        _FULL / 2 * count,
        _FULL * np.sqrt(cells["passed"]),
        2 * np.clip(cells["green"], *GREENNESS),
    ]
    result = np.empty((COUNT, *grid.shape), np.int8)
    for channel, code in zip(result, codes, strict=True):
        channel[:] = np.where(np.isnan(code), 0, np.clip(np.rint(code), -127, 127))
    return result
