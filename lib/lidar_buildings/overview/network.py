"""Runs the network of the wide view. `tools/fit` makes its weights."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from lidar_buildings.core.grid import Grid
from lidar_buildings.core.view import View
from lidar_buildings.features import unet
from lidar_buildings.overview.cells import Cells, end_points, within_the_scan
from lidar_buildings.overview.channels import channels
from lidar_buildings.overview.dark_roofs import dark_roofs, roofs_in_water, wide_gaps
from lidar_buildings.terrain.patches import Patches

WEIGHTS = "view.onnx"
_BOX_ODDS = 3.0  # log odds, a chance of 95 %: what the network gives to an ordinary roof
STRIDE = 32  # cells: the size of one cell at the network's coarsest level


def view_of(cells: Cells, grid: Grid, weights: Path) -> View:
    """The answer for each cell of the grid. It depends on cells up to about 150 away."""
    # Coarse cells keep to the coordinates, so that a stray point does not shift them.
    pads = [
        (first % STRIDE, -(first + count) % STRIDE)
        for first, count in ((grid.row0, grid.rows), (grid.col0, grid.cols))
    ]
    padded = np.pad(channels(cells, grid), [(0, 0), *pads])
    odds = unet.log_odds(padded, weights)
    (south, _), (west, _) = pads
    ground, roof, foliage = odds[:, south : south + grid.rows, west : west + grid.cols].copy()
    # The network can take a long, plain block for a viaduct. Its walls leave no doubt.
    is_box = Patches(end_points(cells, grid, "low")).boxes()
    is_box &= foliage < 0  # a dense hedge can be one patch with the roof beside it
    is_gap = wide_gaps(cells["top"])
    is_box |= dark_roofs(cells["top"], is_gap, ground > 0, foliage > 0)
    in_water = roofs_in_water(cells["top"], is_gap) & (foliage < 0)
    ground[in_water] = np.minimum(ground[in_water], -_BOX_ODDS)
    is_box |= in_water
    roof[is_box] = np.maximum(roof[is_box], _BOX_ODDS)
    # It has learnt nothing of what lies beyond the scan.
    is_beyond = ~within_the_scan(np.isfinite(cells["low"]))
    roof[is_beyond] = np.minimum(roof[is_beyond], 0)
    return View(grid, ground, roof, foliage)
