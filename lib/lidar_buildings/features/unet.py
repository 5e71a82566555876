"""Runs a convolutional network that `tools/fit` has made."""

from __future__ import annotations

import os
from functools import cache
from pathlib import Path
from typing import Any

from lidar_buildings.core.array_types import Array, Single3D


def log_odds(channels: Array, weights: Path) -> Single3D:
    """From (channels, rows, cols) signed bytes to (answers, rows, cols)."""
    return _session(weights).run(None, {"channels": channels[None]})[0][0]


@cache
def _session(weights: Path) -> Any:
    # From its import on, it would report to its maker over the network, and keep a device's id.
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    import onnxruntime  # here, so that a run that needs no such network does not wait for it

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    # The engine has a process for each core, and one thread always adds in the same order.
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.enable_cpu_mem_arena = options.enable_mem_pattern = False  # they would keep the peak
    options.log_severity_level = 3  # errors only
    return onnxruntime.InferenceSession(weights.read_bytes(), options, ["CPUExecutionProvider"])
