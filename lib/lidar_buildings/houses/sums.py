"""Sums over many rectangles of one raster, from a summed-area table."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.array_types import Array, Float1D, Float2D, Int1D, Int2D
from lidar_buildings.core.kernel import kernel


class Sums:
    """The sum of a raster over any rectangle."""

    def __init__(self, values: Array) -> None:
        self._table = _table(np.ascontiguousarray(values, float))

    def over(self, left: Int1D, right: Int1D, last: Array | int, first: Array | int = 0) -> Float1D:
        """From column `left` up to `right`, and from row `first` up to `last`.

        What lies beyond the raster counts as 0.
        """
        sides = np.empty((4, len(left)), np.int64)
        sides[0], sides[1], sides[2], sides[3] = left, right, last, first
        return _over(self._table, sides)


@kernel
def _table(values: Float2D) -> Float2D:
    rows, cols = values.shape
    table, down = np.zeros((rows + 1, cols + 1)), np.zeros(cols)
    for row in range(rows):
        for col in range(cols):
            down[col] += values[row, col]
            table[row + 1, col + 1] = table[row + 1, col] + down[col]
    return table


@kernel
def _over(table: Float2D, sides: Int2D) -> Float1D:
    rows, cols, sums = table.shape[0] - 1, table.shape[1] - 1, np.empty(sides.shape[1])
    for n in range(len(sums)):
        left, right = min(max(sides[0, n], 0), cols), min(max(sides[1, n], 0), cols)
        last, first = min(max(sides[2, n], 0), rows), min(max(sides[3, n], 0), rows)
        sums[n] = table[last, right] - table[last, left] - table[first, right] + table[first, left]
    return sums
