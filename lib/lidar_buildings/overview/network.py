"""Runs the network of the wide view. `tools/fit` makes its weights."""

from __future__ import annotations

import os
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from lidar_buildings.core.grid import Grid
from lidar_buildings.core.view import View
from lidar_buildings.overview.cells import Cells, end_points, within_the_scan
from lidar_buildings.overview.channels import channels
from lidar_buildings.overview.dark_roofs import dark_roofs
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
    odds = _session(weights).run(None, {"channels": padded[None]})[0][0]
    (south, _), (west, _) = pads
    ground, roof, foliage = odds[:, south : south + grid.rows, west : west + grid.cols].copy()
    # The network can take a long, plain block for a viaduct. Its walls leave no doubt.
    is_box = Patches(end_points(cells, grid, "low")).boxes()
    is_box |= dark_roofs(cells["top"], ground > 0, foliage > 0)
    roof[is_box] = np.maximum(roof[is_box], _BOX_ODDS)
    # It has learnt nothing of what lies beyond the scan.
    is_beyond = ~within_the_scan(np.isfinite(cells["low"]))
    roof[is_beyond] = np.minimum(roof[is_beyond], 0)
    return View(grid, ground, roof, foliage)


@cache
def _session(weights: Path) -> Any:
    # From its import on, it would report to its maker over the network, and keep a device's id.
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    import onnxruntime  # here, so that a run that needs no view does not wait for it

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    # The engine has a process for each core, and one thread always adds in the same order.
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.enable_cpu_mem_arena = options.enable_mem_pattern = False  # they would keep the peak
    options.log_severity_level = 3  # errors only
    return onnxruntime.InferenceSession(weights.read_bytes(), options, ["CPUExecutionProvider"])
