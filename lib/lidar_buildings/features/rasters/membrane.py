"""Fills gaps of any size in a surface with a membrane: Laplace's equation, coarse to fine."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.array_types import Array, Single2D
from lidar_buildings.core.kernel import kernel

_FINEST_SWEEPS = 6  # at full resolution; the coarser levels have done most of the work
_MAX_SWEEPS = 60  # at a coarse level, where they cost little
_OVER_RELAXATION = 1.5  # speeds up the middle sweeps; the last ones smooth what it leaves


def fill(values: Array, sweeps: int = _FINEST_SWEEPS) -> Array:
    """A copy with no NaN, unless there is nothing else."""
    values = np.ascontiguousarray(values, np.float32)
    empty = np.isnan(values)
    if empty.all() or not empty.any():
        return values.copy()
    return _relax(values, fill(_halve(values), min(2 * sweeps, _MAX_SWEEPS)), sweeps)


@kernel
def _halve(values: Single2D) -> Single2D:
    rows, cols = values.shape
    half = np.empty(((rows + 1) // 2, (cols + 1) // 2), np.float32)
    for row in range(0, rows, 2):
        for col in range(0, cols, 2):
            total, count = 0.0, 0
            for r in range(row, min(row + 2, rows)):
                for c in range(col, min(col + 2, cols)):
                    if not np.isnan(values[r, c]):
                        total, count = total + values[r, c], count + 1
            half[row // 2, col // 2] = total / count if count else np.nan
    return half


@kernel
def _relax(values: Single2D, coarse: Single2D, sweeps: int) -> Single2D:
    rows, cols = values.shape
    result = values.copy()
    gaps, count = np.empty((rows * cols, 2), np.int32), 0
    for colour in range(2):  # red, then black: no cell waits for the one before it
        for row in range(rows):
            for col in range((row + colour) % 2, cols, 2):
                if np.isnan(values[row, col]):
                    result[row, col] = coarse[row // 2, col // 2]
                    gaps[count, 0], gaps[count, 1] = row, col
                    count += 1
    for sweep in range(sweeps):
        over = _OVER_RELAXATION if 0 < sweep < sweeps - 2 else 1.0
        for gap in range(count):
            row, col = gaps[gap, 0], gaps[gap, 1]
            total = np.float64(result[max(row - 1, 0), col]) + result[min(row + 1, rows - 1), col]
            total += np.float64(result[row, max(col - 1, 0)]) + result[row, min(col + 1, cols - 1)]
            result[row, col] += over * (total / 4 - result[row, col])
    return result
