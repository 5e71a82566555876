"""Grows labelled regions into the cells around them."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.array_types import Array, Bool2D, Index2D, Int2D
from lidar_buildings.core.kernel import kernel
from lidar_buildings.features.rasters.filters import dilate


def grow(labels: Array, allowed: Array, distance: float, dx: float, dy: float) -> Array:
    """Give each free, allowed cell the label nearest to it within `distance`, as r.grow does."""
    rows, cols = int(distance / dy), int(distance / dx)
    steps = np.mgrid[-rows : rows + 1, -cols : cols + 1].reshape(2, -1).T
    length = np.hypot(steps[:, 0] * dy, steps[:, 1] * dx)
    order = np.argsort(length, kind="stable")
    steps = steps[order[length[order] <= distance * (1 + 1e-9)]]
    near = dilate(labels > 0, max(rows, cols))
    return _grow(np.ascontiguousarray(labels, np.int32), allowed & near & (labels == 0), steps)


@kernel
def _grow(labels: Index2D, free: Bool2D, steps: Int2D) -> Index2D:
    rows, cols = labels.shape
    result = labels.copy()
    for row in range(rows):
        for col in range(cols):
            for step in range(len(steps) if free[row, col] else 0):
                r, c = row + steps[step, 0], col + steps[step, 1]
                if 0 <= r < rows and 0 <= c < cols and labels[r, c]:
                    result[row, col] = labels[r, c]
                    break
    return result
