"""What lies near a place. A k-d tree takes longer to build, for the points of one roof."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.array_types import XY, XYZ, Float2D, Int1D, Int2D, Segments
from lidar_buildings.core.geometry import distance_to_segment, first_from, from_west_to_east, offset
from lidar_buildings.core.grid import layout_over
from lidar_buildings.core.kernel import kernel, subkernel
from lidar_buildings.features.points.neighbours import Columns

_POINTS_A_BAND = 2  # on the mean; narrower bands would be mostly empty
_RUN = 32  # boxes that are passed over at once


@subkernel
def in_bands(points: Float2D, west: float, east: float) -> tuple[Int1D, Int1D, float]:
    """The points between two eastings, where each band of them starts, and the bands a metre."""
    scale = len(points) / _POINTS_A_BAND / (east - west)
    starts = np.zeros(len(points) // _POINTS_A_BAND + 4, np.int64)
    for n in range(len(points)):
        if west <= points[n, 0] < east:
            starts[int((points[n, 0] - west) * scale) + 2] += 1
    for band in range(2, len(starts)):
        starts[band] += starts[band - 1]
    order = np.empty(starts[-1], np.int64)
    for n in range(len(points)):
        if west <= points[n, 0] < east:
            band = int((points[n, 0] - west) * scale) + 1
            order[starts[band]] = n
            starts[band] += 1
    return order, starts, scale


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
    found, least = np.full(len(xy), -1), np.full(len(xy), reach)
    west, east = np.inf, -np.inf
    for line in range(len(lines)):
        west = min(west, min(lines[line, 0], lines[line, 2]) - reach)
        east = max(east, max(lines[line, 0], lines[line, 2]) + reach)
    order, starts, scale = in_bands(xy, west, east)
    for line in range(len(lines)):
        x0, y0, x1, y1 = lines[line, 0], lines[line, 1], lines[line, 2], lines[line, 3]
        first, last = (
            int((min(x0, x1) - reach - west) * scale),
            int((max(x0, x1) + reach - west) * scale),
        )
        for n in order[starts[first] : starts[last + 1]]:
            if abs(2 * xy[n, 1] - y0 - y1) < abs(y1 - y0) + 2 * reach:
                away = distance_to_segment(xy[n, 0] - x0, xy[n, 1] - y0, x1 - x0, y1 - y0)
                if away < least[n]:
                    found[n], least[n] = line, away
    return found


def nearest_of(xyz: XYZ, places: XYZ, reach: float) -> Int1D:
    """For each place, the index of the nearest of the points within the reach, or -1."""
    return _nearest_of(Columns.of(xyz, reach / 2), places, float(reach))


@kernel
def _nearest_of(columns: Columns, places: XYZ, reach: float) -> Int1D:
    (grid, xyz, order, starts), found = columns, np.full(len(places), -1)
    for n in range(len(places)):
        x, y, z, least = places[n, 0], places[n, 1], places[n, 2], reach * reach
        near = layout_over((x - reach, y - reach, x + reach, y + reach), grid.dx)
        row0, col0 = near.row0 - grid.row0, near.col0 - grid.col0
        west, east = min(max(col0, 0), grid.cols), min(max(col0 + near.cols, 0), grid.cols)
        for row in range(max(row0, 0), min(row0 + near.rows, grid.rows)):
            first, last = starts[row * grid.cols + west], starts[row * grid.cols + east]
            for m in range(np.uint64(first), np.uint64(last)):
                squared = (xyz[m, 0] - x) ** 2 + (xyz[m, 1] - y) ** 2 + (xyz[m, 2] - z) ** 2
                if squared < least:
                    found[n], least = order[m], squared
    return found
