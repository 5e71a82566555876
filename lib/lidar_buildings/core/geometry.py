"""The small pieces of geometry that many kernels share."""

from __future__ import annotations

import math

import numpy as np

from lidar_buildings.core.array_types import XY, XYZ, Float1D, Int1D, PlaneRows, Segments
from lidar_buildings.core.kernel import subkernel

IN_PLAN = np.array([1.0, 1.0, 0.0])  # times points, which then all lie at the height 0
IN_LINE = 1e-12  # square metres: twice the area under which three places lie in one line
_SHORT_RUN = 8  # keys, which are sorted faster by insertion than by merging


@subkernel
def plane_slopes(xx: float, xy: float, yy: float, xz: float, yz: float) -> tuple[float, float]:
    """To the east and north, of the least-squares plane. The sums are about the points' centre."""
    det = xx * yy - xy * xy
    return (xz * yy - yz * xy) / det, (yz * xx - xz * xy) / det


@subkernel
def spans_a_plane(xx: float, xy: float, yy: float, least: float) -> bool:
    """Whether points with these sums have a squared width over length of about `least`."""
    return xx * yy - xy * xy > least * (xx + yy) ** 2


@subkernel
def height_at(planes: PlaneRows, plane: int, x: float, y: float) -> float:
    return planes[plane, 0] * x + planes[plane, 1] * y + planes[plane, 2]


@subkernel
def secant_of(planes: PlaneRows, plane: int) -> float:
    """Its true area over its area in plan."""
    return math.sqrt(1 + planes[plane, 0] ** 2 + planes[plane, 1] ** 2)


@subkernel
def rise_over(planes: PlaneRows, plane: int, xyz: XYZ, n: int) -> float:
    """How far a point lies over a plane, square to it."""
    return (xyz[n, 2] - height_at(planes, plane, xyz[n, 0], xyz[n, 1])) / secant_of(planes, plane)


@subkernel
def step_at(planes: PlaneRows, upper: int, lower: int, x: float, y: float) -> float:
    """How far one plane lies over another."""
    east, north = planes[upper, 0] - planes[lower, 0], planes[upper, 1] - planes[lower, 1]
    return east * x + north * y + (planes[upper, 2] - planes[lower, 2])


@subkernel
def offset(xy: XY, start: int, end: int) -> tuple[float, float]:
    """From one vertex to another."""
    return xy[end, 0] - xy[start, 0], xy[end, 1] - xy[start, 1]


@subkernel
def turn_to(xy: XY, a: int, b: int, c: int) -> float:
    """Twice the area of a triangle of vertices. It is positive if c lies left of the way a to b."""
    (x, y), (u, v) = offset(xy, a, b), offset(xy, a, c)
    return x * v - y * u


@subkernel
def are_crossing(xy: XY, a: int, b: int, c: int, d: int) -> bool:
    """Whether the edges from a to b and from c to d cross. Those that only touch do not."""
    return _are_apart(xy, a, b, c, d) and _are_apart(xy, c, d, a, b)


@subkernel
def _are_apart(xy: XY, a: int, b: int, c: int, d: int) -> bool:
    one, other = turn_to(xy, a, b, c), turn_to(xy, a, b, d)
    return min(one, other) < -IN_LINE and max(one, other) > IN_LINE


@subkernel
def distance_to_segment(x: float, y: float, dx: float, dy: float) -> float:
    """From (x, y) to the segment from the origin to (dx, dy)."""
    share = min(max((x * dx + y * dy) / (dx * dx + dy * dy + 1e-30), 0.0), 1.0)
    return math.sqrt((x - share * dx) ** 2 + (y - share * dy) ** 2)


@subkernel
def first_from(rising: Float1D, value: float) -> int:
    """As np.searchsorted, which takes several times as long to compile."""
    low, high = 0, len(rising)
    while low < high:
        middle = (low + high) // 2
        if rising[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low


@subkernel
def sorted_order(keys: Float1D) -> Int1D:
    """As a stable np.argsort, which takes seconds to compile."""
    count = len(keys)
    order, merged = np.empty(count, np.int64), np.empty(count, np.int64)
    for n in range(count):
        place = n
        while place % _SHORT_RUN and keys[order[place - 1]] > keys[n]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = n
    width = _SHORT_RUN
    while width < count:
        for first in range(0, count, 2 * width):
            middle, last = min(first + width, count), min(first + 2 * width, count)
            a, b = first, middle
            for n in range(first, last):
                if b == last or (a < middle and keys[order[a]] <= keys[order[b]]):
                    merged[n], a = order[a], a + 1
                else:
                    merged[n], b = order[b], b + 1
        order, merged, width = merged, order, 2 * width
    return order


@subkernel
def from_west_to_east(xy: XY) -> tuple[Int1D, Float1D]:
    """The order of the places, and their eastings in that order."""
    east = np.empty(len(xy))
    for n in range(len(xy)):
        east[n] = xy[n, 0]
    order = sorted_order(east)
    for n in range(len(xy)):
        east[n] = xy[order[n], 0]
    return order, east


@subkernel
def length_of(lines: Segments, n: int) -> float:
    return math.hypot(lines[n, 2] - lines[n, 0], lines[n, 3] - lines[n, 1])


@subkernel
def angle_of(lines: Segments, n: int) -> float:
    return math.atan2(lines[n, 3] - lines[n, 1], lines[n, 2] - lines[n, 0])


@subkernel
def longest_first(lines: Segments) -> Int1D:
    """The order of the lines."""
    shortness = np.empty(len(lines))
    for n in range(len(lines)):
        shortness[n] = -length_of(lines, n)
    return sorted_order(shortness)
