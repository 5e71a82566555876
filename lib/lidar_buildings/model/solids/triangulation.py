"""The constrained Delaunay triangles of a face. GEOS spends most of its time on objects."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.array_types import XY, Bool1D, Int1D, Int2D
from lidar_buildings.core.geometry import IN_LINE, are_crossing, offset, turn_to
from lidar_buildings.core.kernel import subkernel


@subkernel
def add_triangles(
    xy: XY, following: Int1D, first: int, end: int, triangles: Int2D, count: int
) -> int:
    """Of the face with the corners from `first` to `end`, whose rings do not cross.

    They go into `triangles` from row `count` on. Returns the new count, or -1 if it fails.
    Each open edge takes the corner that it can reach and that sees it under the widest angle.
    """
    front, is_tried = np.empty((2 * (end - first), 2), np.int64), np.empty(end - first, np.bool_)
    area, size = 0.0, end - first
    for a in range(first, end):
        front[a - first, 0], front[a - first, 1] = a, following[a]
        area += turn_to(xy, first, a, following[a])
    while size:
        size -= 1
        a, b = front[size, 0], front[size, 1]
        is_tried[:] = False
        while True:
            c = _widest(xy, a, b, area, front[:size], is_tried, first)
            if c < 0 or not _is_blocked(xy, a, b, c, front[:size]):
                break
            is_tried[c - first] = True
        if c < 0 or count == len(triangles) or size + 2 > len(front):
            return -1
        triangles[count, 0], triangles[count, 1], triangles[count, 2] = a, b, c
        size, count = _opened(front, _opened(front, size, a, c), c, b), count + 1
    return count


@subkernel
def _widest(xy: XY, a: int, b: int, area: float, front: Int2D, is_tried: Bool1D, first: int) -> int:
    """Among the corners on the edge's inner side, which has the sign of the area; or -1."""
    best, least = -1, np.inf
    for n in range(len(front)):
        c = front[n, 0]
        turn = turn_to(xy, a, b, c) if area > 0 else turn_to(xy, b, a, c)
        if turn > IN_LINE and not is_tried[c - first]:
            (x, y), (u, v) = offset(xy, c, a), offset(xy, c, b)
            cotangent = (x * u + y * v) / turn
            if cotangent < least:
                best, least = c, cotangent
    return best


@subkernel
def _is_blocked(xy: XY, a: int, b: int, apex: int, front: Int2D) -> bool:
    """Whether an open edge crosses one of the two sides that lead to the apex."""
    for n in range(len(front)):
        c, d = front[n, 0], front[n, 1]
        if are_crossing(xy, a, apex, c, d) or are_crossing(xy, b, apex, c, d):
            return True
    return False


@subkernel
def _opened(front: Int2D, size: int, a: int, b: int) -> int:
    """Adds an edge to the open ones, unless it closes its twin. Returns their number."""
    for n in range(size):
        if front[n, 0] == b and front[n, 1] == a:
            front[n, 0], front[n, 1] = front[size - 1, 0], front[size - 1, 1]
            return size - 1
    front[size, 0], front[size, 1] = a, b
    return size + 1
