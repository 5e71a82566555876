"""Cuts segments at their crossings, and finds the cells between them.

GEOS does the same, but for the few lines of one roof it spends most of its time making objects.
"""

from __future__ import annotations

import math

import numpy as np

from lidar_buildings.core.array_types import (
    XY,
    Bool1D,
    EdgeRows,
    Float2D,
    Int1D,
    Int2D,
    Segments,
)
from lidar_buildings.core.geometry import sorted_order
from lidar_buildings.core.graph import join_sets, number_sets, single_sets
from lidar_buildings.core.kernel import kernel, subkernel
from lidar_buildings.roofs.nearness import earlier_boxes_met, empty_runs

# Places this close, in metres, are one. The next is tried if rounding made the graph cross itself.
_TOLERANCES = (1e-7, 1e-5, 1e-3)


def noded(walls: Segments, lines: Segments) -> tuple[Float2D, Int2D, int]:
    """The vertices, the edges as (from, to, left cell, right cell or -1), and the number of cells.

    Both are (n, 4). The `walls` form closed rings, with the inside on their left.
    """
    segments = np.concatenate([walls, lines], dtype=float)
    for tolerance in _TOLERANCES:
        xy, edges, cells = _noded(segments, len(walls), tolerance)
        if cells >= 0:
            return xy, edges, cells
    raise ValueError("its lines cross too closely")


@kernel
def _noded(segments: Segments, walls: int, tolerance: float) -> tuple[XY, EdgeRows, int]:
    """The number of cells is -1 if the tolerance gives no planar graph."""
    xy, stops = _stops(segments, tolerance)
    node = single_sets(len(xy))
    for n in range(len(stops) - 1):
        if stops[n + 1, 0] == stops[n, 0] and stops[n + 1, 1] - stops[n, 1] < 2 * tolerance:
            join_sets(node, int(stops[n, 2]), int(stops[n + 1, 2]))
    number_sets(node)
    places, edges = _edges(xy, stops, node, walls)
    piece = single_sets(len(places))
    for e in range(len(edges)):
        join_sets(piece, edges[e, 0], edges[e, 1])
    pieces = number_sets(piece)
    face, cycles = _cycles(segments, edges)
    # By Euler's formula, this holds only for a graph that lies in the plane.
    if cycles != len(edges) - len(places) + 2 * pieces:
        return places, edges, -1
    of_cycle = _faces_of_cycles(places, edges, face, cycles, piece, pieces)
    side = single_sets(number_sets(of_cycle))
    for e in range(len(edges)):
        face[e, 0], face[e, 1] = of_cycle[face[e, 0]], of_cycle[face[e, 1]]
        if edges[e, 3] % 2 == 0:  # a line; two walls on one edge are a slit or a spike
            join_sets(side, face[e, 0], face[e, 1])
    is_inside = np.zeros(number_sets(side), np.bool_)
    for e in range(len(edges)):
        is_inside[side[face[e, 0]]] |= edges[e, 3] % 2 == 1
    for e in range(len(edges)):
        if edges[e, 3] % 2 and is_inside[side[face[e, 1]]]:
            return places, edges, -1
    return _inner_graph(places, edges, face, side, is_inside)


@subkernel
def _stops(segments: Segments, tolerance: float) -> tuple[XY, Float2D]:
    """All ends and crossings, and the rows (segment, distance along it, place) in that order."""
    count = len(segments)
    lines, boxes = np.empty((count, 5)), np.empty((count, 4))
    xy, stops, places, used, span = np.empty((2 * count, 2)), np.empty((0, 3)), 2 * count, 0, 1.0
    runs, met = empty_runs(count), np.empty(count, np.int64)
    for a in range(count):
        x, y, x1, y1 = segments[a, 0], segments[a, 1], segments[a, 2], segments[a, 3]
        xy[2 * a, 0], xy[2 * a, 1], xy[2 * a + 1, 0], xy[2 * a + 1, 1] = x, y, x1, y1
        length = math.hypot(x1 - x, y1 - y)
        lines[a, 0], lines[a, 1], lines[a, 4] = x, y, length
        lines[a, 2], lines[a, 3] = (x1 - x) / length, (y1 - y) / length
        boxes[a, 0], boxes[a, 1] = min(x, x1) - tolerance, min(y, y1) - tolerance
        boxes[a, 2], boxes[a, 3] = max(x, x1) + tolerance, max(y, y1) + tolerance
        if not length > 0:
            boxes[a, 0] = np.inf
            continue
        xy, stops = _with_room(xy, places + a), _with_room(stops, used + 4 * a + 2)
        used = _add_stop(stops, _add_stop(stops, used, a, 0.0, 2 * a), a, length, 2 * a + 1)
        span = max(span, length + 1)
        for b in met[: earlier_boxes_met(boxes, runs, a, met)]:
            before, crosses, share, last = used, True, 0.0, 0.0
            for k in range(4):  # each end of each, against the other
                own, end = (b, 2 * a + k) if k < 2 else (a, 2 * b + k - 2)
                along, across = _in_frame(lines, own, xy[end, 0], xy[end, 1])
                if abs(across) < tolerance and -tolerance < along < lines[own, 4] + tolerance:
                    used = _add_stop(stops, used, own, along, end)
                if k % 2:
                    crosses, share = crosses and last * across < 0, last / (last - across)
                last = across
            if used == before and crosses:
                along = lines[b, 4] * share
                x, y = lines[b, 0] + along * lines[b, 2], lines[b, 1] + along * lines[b, 3]
                used = _add_stop(stops, used, b, along, places)
                used = _add_stop(stops, used, a, _in_frame(lines, a, x, y)[0], places)
                xy[places, 0], xy[places, 1], places = x, y, places + 1
    keys, table = np.empty(used), np.empty((used, 3))
    for n in range(used):
        keys[n] = stops[n, 0] * span + stops[n, 1]
    order = sorted_order(keys)
    for n in range(used):
        for column in range(3):
            table[n, column] = stops[order[n], column]
    return xy[:places], table


@subkernel
def _with_room(table: Float2D, rows: int) -> Float2D:
    if rows <= len(table):
        return table
    larger = np.empty((2 * rows, table.shape[1]))
    for row in range(len(table)):
        for column in range(table.shape[1]):
            larger[row, column] = table[row, column]
    return larger


@subkernel
def _add_stop(stops: Float2D, used: int, segment: int, along: float, place: int) -> int:
    stops[used, 0], stops[used, 1], stops[used, 2] = segment, along, place
    return used + 1


@subkernel
def _in_frame(lines: Segments, n: int, east: float, north: float) -> tuple[float, float]:
    """Along and to the left of a line, which is given by its start and its direction."""
    x, y = east - lines[n, 0], north - lines[n, 1]
    return x * lines[n, 2] + y * lines[n, 3], y * lines[n, 2] - x * lines[n, 3]


@subkernel
def _edges(xy: XY, stops: Float2D, node: Int1D, walls: int) -> tuple[Float2D, Int2D]:
    """The vertices, and for each edge (from, to, its first segment, how many walls lie on it)."""
    first = np.empty(len(xy), np.int64)
    for n in range(len(xy) - 1, -1, -1):
        first[node[n]] = n  # so a corner of the walls keeps its exact place
    places, number = np.empty((len(xy), 2)), np.full(len(xy), -1)
    edges, count, used = np.zeros((len(stops), 4), np.int64), 0, 0
    head, following = np.full(len(xy), -1), np.empty(len(stops), np.int64)
    for n in range(len(stops) - 1):
        a, b = node[int(stops[n, 2])], node[int(stops[n + 1, 2])]
        if stops[n, 0] != stops[n + 1, 0] or a == b:
            continue
        for own in (a, b):
            if number[own] < 0:
                places[used, 0], places[used, 1] = xy[first[own], 0], xy[first[own], 1]
                number[own], used = used, used + 1
        a, b = number[a], number[b]
        known = head[min(a, b)]
        while known >= 0 and max(edges[known, 0], edges[known, 1]) != max(a, b):
            known = following[known]
        if known < 0:
            edges[count, 0], edges[count, 1], edges[count, 2] = a, b, stops[n, 0]
            following[count], head[min(a, b)] = head[min(a, b)], count
            known, count = count, count + 1
        edges[known, 3] += stops[n, 0] < walls
    return places[:used], edges[:count]


@subkernel
def _cycles(segments: Segments, edges: EdgeRows) -> tuple[Int2D, int]:
    """The cycle on the left of each edge and the one on its right, and the number of cycles."""
    keys = np.empty(2 * len(edges))
    for e in range(len(edges)):
        own = edges[e, 2]
        angle = math.atan2(segments[own, 3] - segments[own, 1], segments[own, 2] - segments[own, 0])
        keys[2 * e] = 8 * edges[e, 0] + angle % math.tau
        keys[2 * e + 1] = 8 * edges[e, 1] + (angle + math.pi) % math.tau
    order, clockwise, first = sorted_order(keys), np.empty(len(keys), np.int64), 0
    for n in range(len(order)):
        if keys[order[n]] // 8 != keys[order[first]] // 8:
            first = n
        clockwise[order[n]], clockwise[order[first]] = order[n - 1], order[n]
    cycle, found = np.full(len(keys), -1), 0
    for start in range(len(keys)):
        half, is_new = start, cycle[start] < 0
        while cycle[half] < 0:
            cycle[half], half = found, clockwise[half ^ 1]
        found += is_new
    return cycle.reshape((len(edges), 2)), found


@subkernel
def _faces_of_cycles(
    xy: XY, edges: EdgeRows, cycle: Int2D, cycles: int, piece: Int1D, count: int
) -> Int1D:
    """Sets that join the outer cycle of each connected piece to the cycle that it lies in."""
    area, outer, top = np.zeros(cycles), np.full(count, -1), np.full(count, -1)
    for e in range(len(edges)):
        a, b = edges[e, 0], edges[e, 1]
        swept = (xy[a, 0] - xy[b, 0]) * (xy[a, 1] + xy[b, 1] - 2 * xy[0, 1])
        area[cycle[e, 0]] += swept
        area[cycle[e, 1]] -= swept
    for e in range(len(edges)):
        own = piece[edges[e, 0]]
        for end in range(2):
            if outer[own] < 0 or area[cycle[e, end]] < area[outer[own]]:
                outer[own] = cycle[e, end]
            if top[own] < 0 or xy[edges[e, end], 1] > xy[top[own], 1]:
                top[own] = edges[e, end]
    faces = single_sets(cycles)
    for own in range(count if count > 1 else 0):
        x, y, gap, around = xy[top[own], 0], xy[top[own], 1], np.inf, outer[own]
        for e in range(len(edges)):
            a, b = edges[e, 0], edges[e, 1]
            if piece[a] != own and (xy[a, 0] <= x) != (xy[b, 0] <= x):
                slope = (xy[b, 1] - xy[a, 1]) / (xy[b, 0] - xy[a, 0])
                # Just east of the top, so that two edges which start there are told apart.
                up = xy[a, 1] + slope * (x + 1e-10 - xy[a, 0]) - y
                if 0 < up < gap:
                    gap, around = up, cycle[e, int(xy[a, 0] < xy[b, 0])]
        join_sets(faces, outer[own], around)
    return faces


@subkernel
def _inner_graph(
    xy: XY, edges: EdgeRows, face: Int2D, side: Int1D, is_inside: Bool1D
) -> tuple[Float2D, Int2D, int]:
    """Without what lies outside, and without loose ends, which have one cell on both sides."""
    cell, cells = np.full(len(side), -1), 0
    for n in range(len(side)):
        if is_inside[side[n]]:
            cell[n], cells = cells, cells + 1
    places, number, used = np.empty((len(xy), 2)), np.full(len(xy), -1), 0
    kept, count = np.empty((len(edges), 4), np.int64), 0
    for e in range(len(edges)):
        if cell[face[e, 0]] == cell[face[e, 1]]:
            continue
        is_turned = int(cell[face[e, 0]] < cell[face[e, 1]])
        for end in range(2):
            vertex = edges[e, end]
            if number[vertex] < 0:
                places[used, 0], places[used, 1] = xy[vertex, 0], xy[vertex, 1]
                number[vertex], used = used, used + 1
            kept[count, end ^ is_turned] = number[vertex]
            kept[count, 2 + (end ^ is_turned)] = cell[face[e, end]]
        count += 1
    return places[:used], kept[:count], cells
