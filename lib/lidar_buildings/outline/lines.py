"""Cuts a chain of points into the straight pieces that describe it best."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from lidar_buildings.core.array_types import XY, Float1D, Float2D, Int1D
from lidar_buildings.core.kernel import kernel, subkernel

FREE = -1  # the kind of a piece that has a direction of its own
_FREE_COST = 3.3  # a line in a direction of its own costs this many corners
_ROUNDED_END = 8  # one part in so many at each end of a piece belongs to its corner
_SQUARE_ENOUGH = 1.2  # over the sine of a corner, so that from 56 degrees it gets the full reach
_SHARP_REACH = 0.5  # of that reach, for the sharpest corner


@dataclass(frozen=True)
class Pieces:
    """Piece n takes the points from cuts[n] to cuts[n + 1]."""

    cuts: Int1D
    kinds: Int1D  # an index into the directions offered, or FREE
    centres: XY
    angles: Float1D  # of each piece's own best line
    moments: Float2D  # (n, 3): the sums of xx, xy and yy about the centre
    lengths: Float1D


def cut(xy: XY, directions: Float1D, corner_cost: float) -> Pieces:
    """Minimise the squared misses plus a cost for each corner, by dynamic programming.

    A piece that takes one of `directions` (radians) is cheaper than one that does not.
    """
    origin = xy[0]
    cuts, kinds, centres, moments = _cut(xy - origin, np.asarray(directions, float), corner_cost)
    angles = 0.5 * np.arctan2(2 * moments[:, 1], moments[:, 0] - moments[:, 2])
    lengths = np.hypot(*(xy[cuts[1:]] - xy[cuts[:-1]]).T)
    return Pieces(cuts, kinds, centres + origin, angles, moments, lengths)


def corners(centres: XY, angles: Float1D, joints: Float2D, reach: float) -> Float2D:
    """Where each line of a ring meets the one before it.

    Lines that meet more than `reach` from their joint are linked there by a short wall.
    """
    return _corners(centres, np.cos(angles), np.sin(angles), joints, float(reach))


@subkernel
def _scatter(
    sums: Float2D, first: int | np.int64, last: int
) -> tuple[float, float, float, float, float]:
    count = last + 1 - first
    x, y = sums[last + 1, 0] - sums[first, 0], sums[last + 1, 1] - sums[first, 1]
    mean_x, mean_y = x / count, y / count
    xx = sums[last + 1, 2] - sums[first, 2] - x * mean_x
    xy = sums[last + 1, 3] - sums[first, 3] - x * mean_y
    yy = sums[last + 1, 4] - sums[first, 4] - y * mean_y
    return mean_x, mean_y, xx, xy, yy


@subkernel
def _misses(held: Float2D, count: int, end: Float1D, last: int, misses: Float1D) -> None:
    """Of the best line from each start to the last point, for many starts at once.

    The columns of `held` have the five sums before a start, and its place. `end` has the sums up
    to the last point.
    """
    ex, ey, exx, exy, eyy = end[0], end[1], end[2], end[3], end[4]
    for n in range(count):
        share, x, y = 1 / (last + 1 - held[5, n]), ex - held[0, n], ey - held[1, n]
        xx, xy = exx - held[2, n] - x * x * share, exy - held[3, n] - x * y * share
        yy = eyy - held[4, n] - y * y * share
        misses[n] = (xx + yy - math.sqrt((xx - yy) ** 2 + 4 * xy * xy)) / 2


@kernel
def _cut(xy: XY, directions: Float1D, corner: float) -> tuple[Int1D, Int1D, Float2D, Float2D]:
    count, free = len(xy), len(directions)
    sums = np.zeros((count + 1, 5))
    for n in range(count):
        x, y = xy[n, 0], xy[n, 1]
        for k, value in enumerate((x, y, x * x, x * y, y * y)):
            sums[n + 1, k] = sums[n, k] + value
    sin, cos = np.empty(free), np.empty(free)
    for k in range(free):
        sin[k], cos[k] = math.sin(directions[k]), math.cos(directions[k])
    # For a piece of each kind that starts at a point: the least cost so far, and the kind before.
    entry, before = np.zeros((count, free + 1)), np.zeros((count, free + 1), np.int64)
    start, cost = np.zeros((count, free + 1), np.int64), np.empty(free + 1)
    minimum, live, alive, best = np.zeros(count), np.zeros(count, np.uint32), 1, 0
    bound, misses, held = np.zeros(count), np.zeros(count), np.zeros((6, count))
    own = corner * (_FREE_COST if free else 1.0)
    for last in range(1, count):
        cost[:] = worst = np.inf
        _misses(held, alive, sums[last + 1], last, misses)
        for n in range(alive):
            first, miss = np.int64(live[n]), misses[n]
            bound[n] = minimum[first] + miss
            if bound[n] > worst:  # it cannot be the best start for a piece of any kind
                continue
            _, _, xx, cross, yy = _scatter(sums, first, last)
            worst = 0.0
            for k in range(free + 1):
                total = entry[first, k] + miss + own
                if k < free:
                    off = xx * sin[k] ** 2 - 2 * cross * sin[k] * cos[k] + yy * cos[k] ** 2
                    total = entry[first, k] + off + corner
                if total < cost[k]:
                    cost[k], start[last, k] = total, first
                worst = max(worst, cost[k] - corner)
        best = 0
        for k in range(free + 1):
            best = k if cost[k] < cost[best] else best
        minimum[last] = cost[best]
        for k in range(free + 1):
            entry[last, k] = np.inf
            for other in range(free + 1):
                total = cost[other] + (
                    corner if other == k < free else 0.0
                )  # a step is two corners
                if total < entry[last, k]:
                    entry[last, k], before[last, k] = total, other
        kept = 0
        for n in range(alive):  # a start that has fallen this far behind cannot win again
            if bound[n] <= minimum[last] + corner:
                if kept < n:
                    live[kept] = live[n]
                    for k in range(6):
                        held[k, kept] = held[k, n]
                kept += 1
        live[kept] = held[5, kept] = last
        for k in range(5):
            held[k, kept] = sums[last, k]
        alive = kept + 1

    cuts, kinds = np.empty(count, np.int64), np.empty(count, np.int64)
    centres, moments = np.empty((count, 2)), np.empty((count, 3))
    last = place = count - 1
    cuts[place] = last
    while last > 0:
        first = start[last, best]
        place -= 1
        cuts[place], kinds[place] = first, best if best < free else FREE
        trim = (last - first) // _ROUNDED_END
        x, y, xx, cross, yy = _scatter(sums, first + min(trim, 2), last - min(trim, 2))
        centres[place, 0], centres[place, 1] = x, y
        moments[place, 0], moments[place, 1], moments[place, 2] = xx, cross, yy
        last, best = first, before[first, best]
    return cuts[place:], kinds[place:-1], centres[place:-1], moments[place:-1]


@kernel
def _corners(
    centres: Float2D, cos: Float1D, sin: Float1D, joints: Float2D, reach: float
) -> Float2D:
    found, count = np.empty((2 * len(cos), 2)), 0
    for n in range(len(cos)):
        dx, dy = centres[n, 0] - centres[n - 1, 0], centres[n, 1] - centres[n - 1, 1]
        turn = cos[n - 1] * sin[n] - sin[n - 1] * cos[n]
        along = (dx * sin[n] - dy * cos[n]) / turn if abs(turn) > 1e-6 else 1e9
        x, y = centres[n - 1, 0] + along * cos[n - 1], centres[n - 1, 1] + along * sin[n - 1]
        # At a sharp angle, lines that meet far off would make a spike.
        if math.hypot(x - joints[n, 0], y - joints[n, 1]) <= reach * max(
            min(abs(turn) * _SQUARE_ENOUGH, 1), _SHARP_REACH
        ):
            found[count, 0], found[count, 1] = x, y
            count += 1
            continue
        for line in (n - 1, n):
            along = (joints[n, 0] - centres[line, 0]) * cos[line]
            along += (joints[n, 1] - centres[line, 1]) * sin[line]
            found[count, 0] = centres[line, 0] + along * cos[line]
            found[count, 1] = centres[line, 1] + along * sin[line]
            count += 1
    return found[:count]
