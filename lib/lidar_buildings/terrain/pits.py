"""Low noise: points below the ground, which every filter would take for it."""

from __future__ import annotations

import math

import numpy as np

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.kernel import kernel
from lidar_buildings.terrain.lowest import Lowest

_RADIUS = 5  # cells
_DEPTH = 1.0  # m


def without_pits(lowest: Lowest) -> Lowest:
    """Drop points far below nearly all around them, unless others lie at their level."""
    return lowest.only(~_pits(lowest.z, lowest.grid.size))


@kernel
def _pits(z: Array, size: float) -> Array:
    rows, cols = z.shape
    pit = np.zeros(z.shape, np.bool_)
    for row in range(rows):
        for col in range(cols):
            here = z[row, col]
            if np.isnan(here):
                continue
            level = 0
            for r in range(max(row - 1, 0), min(row + 2, rows)):
                for c in range(max(col - 1, 0), min(col + 2, cols)):
                    level += abs(z[r, c] - here) < _DEPTH
            if level > 6:
                continue
            others = higher = alike = pairs = even = 0
            for r in range(max(row - _RADIUS, 0), min(row + _RADIUS + 1, rows)):
                last = np.nan
                for c in range(max(col - _RADIUS, 0), min(col + _RADIUS + 1, cols)):
                    rise = z[r, c] - here
                    if np.isnan(rise) or (r == row and c == col):
                        continue
                    others += 1
                    higher += rise > _DEPTH
                    alike += abs(rise) < 0.3 + 0.2 * size * math.sqrt(
                        (r - row) ** 2 + (c - col) ** 2
                    )
                    pairs += not np.isnan(last)
                    even += abs(rise - last) < 0.5 * size
                    last = rise
            # Under a canopy, a few low points are the ground; under an even surface they are noise.
            needed = 0.08 * others if even > 0.75 * pairs else 0
            pit[row, col] = others >= 6 and higher > 0.8 * others and alike <= max(needed, 1)
    return pit
