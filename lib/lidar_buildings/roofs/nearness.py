"""What lies near a place in plan. A k-d tree takes longer to build, for the points of one roof."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.array_types import XY, Float2D, Int1D, Int2D, Segments
from lidar_buildings.core.geometry import distance_to_segment, first_from, from_west_to_east, offset
from lidar_buildings.core.kernel import kernel, subkernel

_RUN = 32  # boxes that are passed over at once


class Bands:
    """Points from west to east."""

    def __init__(self, xy: XY) -> None:
        self._order = np.argsort(xy[:, 0])
        self._east = xy[:, 0].take(self._order)

    def between(self, west: float, east: float) -> Int1D:
        """The indices of those within two eastings."""
        first, last = self._east.searchsorted((west, east)).tolist()
        return self._order[first:last]


@subkernel
def pairs_within(xy: XY, reach: float) -> Int2D:
    """(n, 2): the places that are so near each other, the lower index first."""
    (order, east), pairs, count = from_west_to_east(xy), np.empty((0, 2), np.int64), 0
    for _ in range(2):  # the first round only counts
        pairs, count = np.empty((count, 2), np.int64), 0
        for place, a in enumerate(order):
            for b in order[place + 1 : first_from(east, east[place] + reach)]:
                dx, dy = offset(xy, a, b)
                if dx * dx + dy * dy <= reach * reach:
                    if count < len(pairs):
                        pairs[count, 0], pairs[count, 1] = min(a, b), max(a, b)
                    count += 1
    return pairs


@subkernel
def empty_runs(count: int) -> Float2D:
    """For `earlier_boxes_met`: the box around each run of boxes, with east and north negated."""
    return np.full((count // _RUN + 1, 4), np.inf)


@subkernel
def earlier_boxes_met(boxes: Float2D, runs: Float2D, own: int, met: Int1D) -> int:
    """Lists in `met` those before it that a box meets, and counts them. Call it for each in turn.

    It is fast where boxes that follow each other lie together.
    """
    west, south, east, north, count = boxes[own, 0], boxes[own, 1], boxes[own, 2], boxes[own, 3], 0
    for run in range(own // _RUN + 1):
        across = runs[run, 0] <= east and runs[run, 2] <= -west
        if across and runs[run, 1] <= north and runs[run, 3] <= -south:
            for other in range(run * _RUN, min((run + 1) * _RUN, own)):
                met[count], across = other, (boxes[other, 0] <= east) & (boxes[other, 2] >= west)
                count += across & (boxes[other, 1] <= north) & (boxes[other, 3] >= south)
    for side, value in enumerate((west, south, -east, -north)):
        runs[own // _RUN, side] = min(runs[own // _RUN, side], value)
    return count


@kernel
def nearest_line(lines: Segments, xy: XY, reach: float) -> Int1D:
    """For each place the nearest of the lines within the reach, or -1."""
    order, east = from_west_to_east(xy)
    found, least = np.full(len(xy), -1), np.full(len(xy), reach)
    for line in range(len(lines)):
        x0, y0, x1, y1 = lines[line, 0], lines[line, 1], lines[line, 2], lines[line, 3]
        first, last = first_from(east, min(x0, x1) - reach), first_from(east, max(x0, x1) + reach)
        for n in order[first:last]:
            away = distance_to_segment(xy[n, 0] - x0, xy[n, 1] - y0, x1 - x0, y1 - y0)
            if away < least[n]:
                found[n], least[n] = line, away
    return found
