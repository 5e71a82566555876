"""Cuts segments at their crossings, and finds the cells between them.

GEOS does the same, but for the few lines of one roof it spends most of its time making objects.
"""

from __future__ import annotations

import math

import numpy as np

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.graph import components
from lidar_buildings.core.kernel import kernel

# Places this close, in metres, are one. The next is tried if rounding made the graph cross itself.
_TOLERANCES = (1e-7, 1e-5, 1e-3)


def noded(walls: Array, lines: Array) -> tuple[Array, Array, int]:
    """The vertices, the edges as (from, to, left cell, right cell or -1), and the number of cells.

    Both are (n, 4). The `walls` form closed rings, with the inside on their left.
    """
    segments = np.concatenate([walls, lines], dtype=float)
    for tolerance in _TOLERANCES:
        xy, stops = _stops(segments, tolerance)
        is_same = (stops[1:, 0] == stops[:-1, 0]) & (stops[1:, 1] - stops[:-1, 1] < 2 * tolerance)
        vertex = stops[:, 2].astype(np.int64)
        node = components(len(xy), vertex[:-1][is_same], vertex[1:][is_same])
        places, edges = _edges(xy, stops, node, len(walls))
        piece = components(len(places), edges[:, 0], edges[:, 1])
        cycle = _cycles(segments, edges)
        # By Euler's formula, this holds only for a graph that lies in the plane.
        if cycle.max() + 1 == len(edges) - len(places) + 2 * (piece.max() + 1):
            face = components(cycle.max() + 1, *_islands(places, edges, cycle, piece))[cycle]
            is_line = edges[:, 3] % 2 == 0  # two walls on one edge are a slit or a spike
            side = components(face.max() + 1, *face[is_line].T)
            inner, outer = side[face[~is_line]].T
            is_inside = np.bincount(inner, minlength=len(side)) > 0
            if not is_inside[outer].any():
                return _inner_graph(places, edges, face, is_inside[side])
    raise ValueError("its lines cross too closely")


@kernel
def _stops(segments: Array, tolerance: float) -> tuple[Array, Array]:
    """All ends and crossings, and the rows (segment, distance along it, place) in that order."""
    count = len(segments)
    places = [
        (segments[n // 2, n % 2 * 2], segments[n // 2, n % 2 * 2 + 1]) for n in range(2 * count)
    ]
    lines, boxes, stops = np.empty((count, 5)), np.empty((count, 4)), [(0, 0.0, 0)][:0]
    for a in range(count):
        (x, y), (x1, y1) = places[2 * a], places[2 * a + 1]
        length = math.hypot(x1 - x, y1 - y)
        lines[a, 0], lines[a, 1], lines[a, 4] = x, y, length
        lines[a, 2], lines[a, 3] = (x1 - x) / length, (y1 - y) / length
        boxes[a, 0], boxes[a, 1] = min(x, x1) - tolerance, min(y, y1) - tolerance
        boxes[a, 2], boxes[a, 3] = max(x, x1) + tolerance, max(y, y1) + tolerance
        if not length > 0:
            boxes[a, 0], lines[a, 4] = np.inf, 0
            continue
        stops.append((a, 0.0, 2 * a))
        stops.append((a, length, 2 * a + 1))
        for b in range(a):
            is_apart = (boxes[b, 0] > boxes[a, 2]) | (boxes[b, 2] < boxes[a, 0])
            if is_apart | (boxes[b, 1] > boxes[a, 3]) | (boxes[b, 3] < boxes[a, 1]):
                continue
            before = len(stops)
            for own, end in ((a, 2 * b), (a, 2 * b + 1), (b, 2 * a), (b, 2 * a + 1)):
                along, across = _in_frame(lines, own, places[end])
                if abs(across) < tolerance and -tolerance < along < lines[own, 4] + tolerance:
                    stops.append((own, along, end))
            p, q = (
                _in_frame(lines, a, places[2 * b])[1],
                _in_frame(lines, a, places[2 * b + 1])[1],
            )
            r, s = (
                _in_frame(lines, b, places[2 * a])[1],
                _in_frame(lines, b, places[2 * a + 1])[1],
            )
            if len(stops) == before and p * q < 0 and r * s < 0:
                along = lines[b, 4] * p / (p - q)
                place = lines[b, 0] + along * lines[b, 2], lines[b, 1] + along * lines[b, 3]
                stops.append((b, along, len(places)))
                stops.append((a, _in_frame(lines, a, place)[0], len(places)))
                places.append(place)
    xy, table = np.empty((len(places), 2)), np.empty((len(stops), 3))
    for n, (x, y) in enumerate(places):
        xy[n, 0], xy[n, 1] = x, y
    keys, span = np.empty(len(stops)), lines[:, 4].max() + 1
    for n, (segment, along, _) in enumerate(stops):
        keys[n] = segment * span + along
    for n, row in enumerate(np.argsort(keys)):
        table[n, 0], table[n, 1], table[n, 2] = stops[row]
    return xy, table


@kernel
def _in_frame(lines: Array, n: int, place: tuple[float, float]) -> tuple[float, float]:
    """Along and to the left of a line, which is given by its start and its direction."""
    x, y = place[0] - lines[n, 0], place[1] - lines[n, 1]
    return x * lines[n, 2] + y * lines[n, 3], y * lines[n, 2] - x * lines[n, 3]


@kernel
def _edges(xy: Array, stops: Array, node: Array, walls: int) -> tuple[Array, Array]:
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


@kernel
def _cycles(segments: Array, edges: Array) -> Array:
    """(edges, 2): the cycle on the left of each, and the one on its right."""
    keys = np.empty(2 * len(edges))
    for e in range(len(edges)):
        own = edges[e, 2]
        angle = math.atan2(segments[own, 3] - segments[own, 1], segments[own, 2] - segments[own, 0])
        keys[2 * e] = 8 * edges[e, 0] + angle % math.tau
        keys[2 * e + 1] = 8 * edges[e, 1] + (angle + math.pi) % math.tau
    order, clockwise, first = np.argsort(keys), np.empty(len(keys), np.int64), 0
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
    return cycle.reshape(-1, 2)


@kernel
def _islands(xy: Array, edges: Array, cycle: Array, piece: Array) -> tuple[Array, Array]:
    """The outer cycle of each connected piece, and the cycle that it lies in."""
    count = piece.max() + 1
    area, outer, top = np.zeros(cycle.max() + 1), np.full(count, -1), np.full(count, -1)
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
    around = outer.copy()
    for own in range(count):
        x, y, gap = xy[top[own], 0], xy[top[own], 1], np.inf
        for e in range(len(edges)):
            a, b = edges[e, 0], edges[e, 1]
            if piece[a] != own and (xy[a, 0] <= x) != (xy[b, 0] <= x):
                slope = (xy[b, 1] - xy[a, 1]) / (xy[b, 0] - xy[a, 0])
                # Just east of the top, so that two edges which start there are told apart.
                up = xy[a, 1] + slope * (x + 1e-10 - xy[a, 0]) - y
                if 0 < up < gap:
                    gap, around[own] = up, cycle[e, int(xy[a, 0] < xy[b, 0])]
    return outer, around


@kernel
def _inner_graph(
    xy: Array, edges: Array, face: Array, is_inside: Array
) -> tuple[Array, Array, int]:
    """Without what lies outside, and without loose ends, which have one cell on both sides."""
    cell, cells = np.full(len(is_inside), -1), 0
    for n in range(len(is_inside)):
        if is_inside[n]:
            cell[n], cells = cells, cells + 1
    places, number, used = np.empty_like(xy), np.full(len(xy), -1), 0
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
