"""Which of many points lie in a polygon. GEOS takes five times as long, but is exact on edges."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.array_types import XY, Bool1D, Float2D, Int1D
from lidar_buildings.core.kernel import kernel

_DOUBT = 1e-6  # m from an edge, within which rounding could decide
_MAX_BANDS = 512  # in which edges are listed; more would only take longer to fill


@kernel
def locate(corners: Float2D, ring: Int1D, xy: XY) -> tuple[Bool1D, Int1D]:
    """Which points are inside by the even-odd rule, and the places of those that lie on an edge.

    `ring` numbers the closed rings.
    """
    south, north = np.inf, -np.inf
    for n in range(len(corners)):
        south, north = min(south, corners[n, 1] - _DOUBT), max(north, corners[n, 1] + _DOUBT)
    bands = min(2 * len(corners), _MAX_BANDS)
    scale = bands / (north - south)
    edges, counts = np.empty((bands + 1, len(corners)), np.uint32), np.zeros(bands + 1, np.int64)
    for n in range(len(corners) - 1):
        low, high = min(corners[n, 1], corners[n + 1, 1]), max(corners[n, 1], corners[n + 1, 1])
        first, last = int((low - _DOUBT - south) * scale), int((high + _DOUBT - south) * scale)
        for band in range(first, last + 1 if ring[n] == ring[n + 1] else 0):
            edges[band, counts[band]] = n
            counts[band] += 1
    found, doubtful, doubts = np.zeros(len(xy), np.bool_), np.empty(len(xy), np.int64), 0
    for point in range(len(xy)):
        x, y = xy[point, 0], xy[point, 1]
        if not south <= y <= north:
            continue
        band, is_inside, is_near = int((y - south) * scale), False, False
        for place in range(counts[band]):
            n = edges[band, place]
            x1, y1 = corners[n, 0] - x, corners[n, 1] - y
            x2, y2 = corners[n + 1, 0] - x, corners[n + 1, 1] - y
            side = x1 * y2 - x2 * y1
            is_inside ^= ((y1 > 0) != (y2 > 0)) & ((side > 0) == (y2 > y1))
            is_near |= abs(side) <= _DOUBT * (abs(x2 - x1) + abs(y2 - y1))
        found[point], doubtful[doubts] = is_inside, point
        doubts += is_near
    return found, doubtful[:doubts]
