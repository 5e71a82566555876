"""Low noise: points below the ground, which every filter would take for it."""

from __future__ import annotations

import math

import numpy as np

from lidar_buildings.core.array_types import Bool2D, Single2D
from lidar_buildings.core.kernel import kernel, subkernel
from lidar_buildings.terrain.lowest import Lowest

_RADIUS = 5  # cells around a point, which are compared with it
_DEPTH = 1.0  # m under its neighbours; a ditch is mostly shallower
_SURELY_LEVEL = 6  # of nine cells at about its height, over which a point is no pit
_ALIKE = 0.3  # m in height, within which a neighbour lies on the same ground
_GROUND_SLOPE = 0.2  # m more for each metre to it
_EVEN_SLOPE = 0.5  # m a metre between neighbours on an even surface
_MIN_ALIKE_SHARE = 0.08  # of the neighbours, which a real hollow has at its level
_EVEN_SHARE = 0.75  # of the pairs of neighbours, from which the surface is even
_MIN_NEIGHBOURS = 6  # fewer say nothing
_HIGHER_SHARE = 0.8  # of them, which lie far over a pit


def without_pits(lowest: Lowest) -> Lowest:
    """Drop points far below nearly all around them, unless others lie at their level."""
    return lowest.only(~_pits(lowest.z, lowest.grid.size))


@subkernel
def _lower_around(z: Single2D, row: int, col: int) -> int:
    """The cells nearby that do not lie far over this one. This quick count settles most."""
    count, limit = 0, z[row, col] + _DEPTH / 2
    first, last = np.uint64(max(col - _RADIUS, 0)), np.uint64(min(col + _RADIUS + 1, z.shape[1]))
    for r in range(max(row - _RADIUS, 0), min(row + _RADIUS + 1, z.shape[0])):
        for c in range(first, last):
            count += z[r, c] < limit
    return count - 1


@kernel
def _pits(z: Single2D, size: float) -> Bool2D:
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
            if level > _SURELY_LEVEL:
                continue
            if _lower_around(z, row, col) >= (1 - _HIGHER_SHARE) * (2 * _RADIUS + 1) ** 2:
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
                    alike += abs(rise) < _ALIKE + _GROUND_SLOPE * size * math.sqrt(
                        (r - row) ** 2 + (c - col) ** 2
                    )
                    pairs += not np.isnan(last)
                    even += abs(rise - last) < _EVEN_SLOPE * size
                    last = rise
            # Under a canopy, a few low points are the ground; under an even surface they are noise.
            needed = _MIN_ALIKE_SHARE * others if even > _EVEN_SHARE * pairs else 0
            pit[row, col] = (
                others >= _MIN_NEIGHBOURS
                and higher > _HIGHER_SHARE * others
                and alike <= max(needed, 1)
            )
    return pit
