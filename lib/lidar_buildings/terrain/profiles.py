"""The row and column ground filter of Kim and Shan."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.array_types import Float2D, Single2D
from lidar_buildings.core.kernel import kernel

_STEP = 0.8  # m between neighbouring cells on level ground, from which there is a discontinuity
_SLOPE = 0.6  # m more for each metre of cell, so that a hillside is none


def eroded_profiles(z: Single2D, size: float, width: int) -> Float2D:
    """The surface after objects up to `width` cells wide are eroded away along rows and columns.

    The lower of the two directions counts, which is the union of what each removes.
    """
    step = _STEP + _SLOPE * size
    along_rows = _erode_rows(np.ascontiguousarray(z, float), step, width // 2)
    return np.fmin(along_rows, _erode_rows(np.ascontiguousarray(z.T, float), step, width // 2).T)


@kernel
def _erode_rows(z: Float2D, step: float, rounds: int) -> Float2D:
    """Erode with three cells, but only the cells that stand on a discontinuity."""
    result, before = z.copy(), np.empty(z.shape[1])
    last = z.shape[1] - 1
    for row in range(len(z)):
        for _ in range(rounds):
            changed = False
            for col in range(last + 1):
                before[col] = result[row, col]
            for col in range(last + 1):
                for other in (max(col - 1, 0), min(col + 1, last)):
                    if result[row, col] - before[other] > step:
                        result[row, col], changed = before[other], True
            if not changed:
                break
    return result
