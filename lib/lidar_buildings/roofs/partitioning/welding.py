"""Finds the vertices and edges of a planar graph that rounding would not keep apart."""

from __future__ import annotations

import math

import numpy as np

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.kernel import kernel
from lidar_buildings.roofs.partitioning.arrangement import END, START

_WELD = 0.01  # m between vertices
_TOUCH = 0.003  # m between a vertex and an edge


@kernel
def close_pairs(xy: Array) -> Array:
    """(n, 2): the vertices that are to be welded."""
    order, pairs = np.argsort(xy[:, 0]), [0][:0]
    for place, a in enumerate(order):
        for b in order[place + 1 :]:
            if xy[b, 0] - xy[a, 0] > _WELD:
                break
            if math.hypot(xy[b, 0] - xy[a, 0], xy[b, 1] - xy[a, 1]) <= _WELD:
                pairs.extend((a, b))
    return np.array(pairs).reshape(-1, 2)


@kernel
def touched_edges(xy: Array, edges: Array) -> Array:
    """For each edge, a vertex that nearly lies on it, or -1."""
    order = np.argsort(xy[:, 0])
    east, touched = xy[order, 0], np.full(len(edges), -1, np.int64)
    for e in range(len(edges)):
        (x, y), (x1, y1) = xy[edges[e, START]], xy[edges[e, END]]
        dx, dy, length = x1 - x, y1 - y, math.hypot(x1 - x, y1 - y)
        first, last = (
            np.searchsorted(east, min(x, x1) - _TOUCH),
            np.searchsorted(east, max(x, x1) + _TOUCH),
        )
        for vertex in order[first:last]:
            along = ((xy[vertex, 0] - x) * dx + (xy[vertex, 1] - y) * dy) / length
            across = ((xy[vertex, 1] - y) * dx - (xy[vertex, 0] - x) * dy) / length
            if abs(across) < _TOUCH and _TOUCH < along < length - _TOUCH:
                touched[e] = vertex
    return touched


@kernel
def single_edges(edges: Array, vertices: int) -> Array:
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
