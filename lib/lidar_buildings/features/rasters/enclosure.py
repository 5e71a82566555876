"""What surrounds a cell, found by walking out from it in eight directions."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.array_types import Bool2D, Single2D
from lidar_buildings.core.kernel import kernel

_WAYS = ((0, 1), (1, 1), (1, 0), (1, -1))  # each with its opposite
_ONE_WAY = 1 / (2 * len(_WAYS))  # of all directions


@kernel
def first_met(
    roof: Bool2D, ground: Bool2D, wanted: Bool2D, steps: int
) -> tuple[Single2D, Single2D, Single2D]:
    """For each wanted cell, the share of the directions that meet a roof first, that meet the
    ground first, and that meet a roof first both ways.
    """
    rows, cols = roof.shape
    shares = np.zeros((3, rows, cols), np.float32)
    for row in range(rows):
        for col in range(cols):
            if not wanted[row, col]:
                continue
            for up, right in _WAYS:
                roofs = 0
                for sign in (-1, 1):
                    for step in range(sign, sign * (steps + 1), sign):
                        r, c = row + step * up, col + step * right
                        if not (0 <= r < rows and 0 <= c < cols):
                            break
                        if ground[np.uint64(r), np.uint64(c)]:
                            shares[1, row, col] += _ONE_WAY
                            break
                        if roof[np.uint64(r), np.uint64(c)]:
                            roofs += 1
                            break
                shares[0, row, col] += _ONE_WAY * roofs
                shares[2, row, col] += 2 * _ONE_WAY * (roofs == 2)
    return shares[0], shares[1], shares[2]
