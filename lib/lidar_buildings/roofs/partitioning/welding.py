"""Finds the vertices and edges of a planar graph that rounding would not keep apart."""

from __future__ import annotations

import math

import numpy as np

from lidar_buildings.core.array_types import XY, Bool1D, EdgeRows, Int1D, Int2D
from lidar_buildings.core.geometry import first_from, from_west_to_east, offset
from lidar_buildings.core.graph import join_sets, single_sets
from lidar_buildings.core.kernel import kernel
from lidar_buildings.roofs.nearness import pairs_within
from lidar_buildings.roofs.partitioning.arrangement import END, START
from lidar_buildings.roofs.partitioning.settings import FACES


@kernel
def close_pairs(xy: XY) -> Int2D:
    """(n, 2): each vertex that is to be welded, with one of those that it is welded to."""
    close, group = pairs_within(xy, FACES.weld_distance), single_sets(len(xy))
    for n in range(len(close)):
        join_sets(group, close[n, 0], close[n, 1])
    pairs, count = np.empty((len(xy), 2), np.int64), 0
    for vertex in range(len(xy)):
        pairs[count, 0], pairs[count, 1] = vertex, group[vertex]
        count += group[vertex] != vertex
    return pairs[:count]


@kernel
def touched_edges(xy: XY, edges: EdgeRows) -> Int1D:
    """For each edge, a vertex that nearly lies on it, or -1."""
    (order, east), near = from_west_to_east(xy), FACES.touch_distance
    touched = np.full(len(edges), -1)
    for e in range(len(edges)):
        start, end = edges[e, START], edges[e, END]
        dx, dy = offset(xy, start, end)
        length, first = math.hypot(dx, dy), first_from(east, min(xy[start, 0], xy[end, 0]) - near)
        for place in range(first, first_from(east, max(xy[start, 0], xy[end, 0]) + near)):
            x, y = offset(xy, start, order[place])
            along, across = (x * dx + y * dy) / length, (y * dx - x * dy) / length
            if abs(across) < near and near < along < length - near:
                touched[e] = order[place]
    return touched


@kernel
def single_edges(edges: EdgeRows, vertices: int) -> Bool1D:
    """Which edges have two ends, and are the only ones between those."""
    last, before = np.full(vertices, -1, np.int64), np.empty(len(edges), np.int64)
    is_single = np.ones(len(edges), np.bool_)
    for e in range(len(edges)):
        low, high = min(edges[e, START], edges[e, END]), max(edges[e, START], edges[e, END])
        is_single[e], other = low != high, last[low]
        before[e], last[low] = other, e
        while other >= 0:
            if max(edges[other, START], edges[other, END]) == high:
                is_single[e] = is_single[other] = False
            other = before[other]
    return is_single
