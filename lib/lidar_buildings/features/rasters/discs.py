"""Raster filters over discs, and the nearest marked cell. scipy's are slow on small rasters."""

from __future__ import annotations

import math

import numpy as np

from lidar_buildings.core.array_types import Array, Bool2D, Int1D, Int2D, Single1D, Single2D
from lidar_buildings.core.kernel import kernel, subkernel

_COLUMN_BITS = 20  # they hold the place in a row of up to a million cells
_NO_KEY = 2**62


def disc_max(values: Array, radius: float) -> Array:
    """The maximum within `radius` cells of each cell. NaN counts as minus infinity."""
    return _over_disc(np.ascontiguousarray(values, np.float32), float(radius), False)


def disc_sum(values: Array, radius: float) -> Array:
    """The sum within `radius` cells of each cell."""
    return _over_disc(np.ascontiguousarray(values, np.float32), float(radius), True)


@kernel
def _over_disc(values: Single2D, radius: float, adds: bool) -> Single2D:
    """Each row of a disc is a run of cells, and each run is a shorter one with two cells more.

    The raster's rows are laid end to end with a margin, so that each step is one long, fast loop.
    """
    (rows, cols), reach = values.shape, int(radius)
    width, blank = cols + 2 * reach, np.float32(0 if adds else -np.inf)
    padded = np.full((rows + 2 * reach + 1) * width, blank)
    for row in range(rows):
        for col in range(cols):
            padded[(row + reach) * width + col + reach] = values[row, col]
    runs, result = np.full((rows + 2 * reach) * width, blank), np.full(rows * width, blank)
    for half in range(reach + 1):
        for right in range(-half, half + 1, max(2 * half, 1)):
            _take_in(runs, padded[reach + right :], adds)
        for up in range(-reach, reach + 1):
            if int(math.sqrt(radius * radius - up * up)) == half:
                _take_in(result, runs[(reach + up) * width :], adds)
    return result.reshape(rows, width)[:, :cols].copy()


@subkernel
def _take_in(result: Single1D, values: Single1D, adds: bool) -> None:
    for n in range(len(result)):
        higher = values[n] if values[n] > result[n] else result[n]
        result[n] = result[n] + values[n] if adds else higher


@kernel
def nearest_marked(marked: Bool2D) -> tuple[Int2D, Int2D]:
    """For each cell, the flat index of the nearest marked one, and the squared cells to it.

    It is the best of the nearest in each column. Ever farther columns are tried for a whole row
    at once, which for gaps of up to some hundred cells is faster than any cleverer way.
    """
    (rows, cols), far = marked.shape, marked.shape[0] + marked.shape[1]
    source = np.full((rows, cols), -far, np.int64)
    for row in range(rows):
        for col in range(cols):
            source[row, col] = row if marked[row, col] else source[max(row - 1, 0), col]
    for row in range(rows - 2, -1, -1):
        for col in range(cols):
            below, above = source[row, col], source[row + 1, col]
            source[row, col] = above if abs(above - row) < abs(below - row) else below
    index, squared = np.empty((rows, cols), np.int64), np.empty((rows, cols), np.int64)
    # A key has the squared distance over the column, so the least key is the answer.
    keys, best = np.full(3 * cols, _NO_KEY, np.int64), np.empty(cols, np.int64)
    for row in range(rows):
        for col in range(cols):
            rise = source[row, col] - row
            keys[cols + col] = best[col] = rise * rise << _COLUMN_BITS | col
        for shift in range(1, cols):
            added = shift * shift << _COLUMN_BITS
            if _offer(best, keys[cols - shift :], keys[cols + shift :], added) < added:
                break
        for col in range(cols):
            column = best[col] & (1 << _COLUMN_BITS) - 1
            index[row, col] = max(source[row, column], 0) * cols + column
            squared[row, col] = best[col] >> _COLUMN_BITS
    return index, squared


@subkernel
def _offer(best: Int1D, left: Int1D, right: Int1D, added: int) -> int:
    """Each key gives way to a lower one from either side. Returns the highest that stays."""
    highest = 0
    for n in range(len(best)):
        best[n] = min(best[n], min(left[n], right[n]) + added)
        highest = max(highest, best[n])
    return highest
