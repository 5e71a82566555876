"""The rings around the faces of a planar graph.

They are made of half-edges. Number 2 e runs along edge e, and 2 e + 1 runs back. Each has its face
on the left.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lidar_buildings.core.array_types import XY, EdgeRows, Int1D
from lidar_buildings.core.geometry import offset, sorted_order
from lidar_buildings.core.graph import single_sets
from lidar_buildings.core.kernel import kernel, subkernel
from lidar_buildings.roofs.partitioning.arrangement import LEFT, START


class Rings(NamedTuple):
    """The rings of a face follow each other, the outer one first."""

    half_edges: Int1D  # of all rings in a row
    starts: Int1D  # of each ring in that row, and then its end
    faces: Int1D  # of each ring


@subkernel
def start_of(edges: EdgeRows, half: int | np.int64) -> int:
    return edges[half // 2, START + half % 2]


@subkernel
def face_of(edges: EdgeRows, half: int | np.int64) -> int:
    return edges[half // 2, LEFT + half % 2]


@subkernel
def leaving(edges: EdgeRows, vertices: int, order: Int1D) -> tuple[Int1D, Int1D]:
    """A list of the half-edges that leave each vertex, in the given order.

    That is the first one of each vertex, and the next one of each half-edge. -1 ends a list.
    """
    first, following = np.full(vertices, -1), np.empty(2 * len(edges), np.int64)
    for place in range(len(order) - 1, -1, -1):
        half = order[place]
        following[half], first[start_of(edges, half)] = first[start_of(edges, half)], half
    return first, following


@kernel
def rings_of(xy: XY, edges: EdgeRows, faces: int) -> Rings:
    """The faces come in the order of their first edges. No face may touch itself."""
    traced, starts = _traced(edges, len(xy))
    count, rank = len(starts) - 1, np.full(faces + 1, -1)
    smallness = np.empty(count)
    for ring in range(count):
        first, area = traced[starts[ring]], 0.0
        for half in traced[starts[ring] : starts[ring + 1]]:
            x, y = offset(xy, start_of(edges, first), start_of(edges, half))
            dx, dy = offset(xy, start_of(edges, half), start_of(edges, half ^ 1))
            area += x * dy - y * dx
        smallness[ring] = -abs(area)
        if rank[face_of(edges, first)] < 0:
            rank[face_of(edges, first)] = ring
    by_size, ranks = sorted_order(smallness), np.empty(count)
    for place, ring in enumerate(by_size):
        ranks[place] = rank[face_of(edges, traced[starts[ring]])]
    found = Rings(np.empty_like(traced), np.zeros_like(starts), np.empty(count, np.int64))
    for n, place in enumerate(sorted_order(ranks)):
        first, end = starts[by_size[place]], starts[by_size[place] + 1]
        for k in range(end - first):
            found.half_edges[found.starts[n] + k] = traced[first + k]
        found.starts[n + 1] = found.starts[n] + end - first
        found.faces[n] = face_of(edges, traced[first])
    return found


@subkernel
def _traced(edges: EdgeRows, vertices: int) -> tuple[Int1D, Int1D]:
    """The half-edges ring by ring, and where each ring starts."""
    halves = 2 * len(edges)
    first, following = leaving(edges, vertices, single_sets(halves))
    traced, starts = np.empty(halves, np.int64), np.zeros(halves + 1, np.int64)
    is_used, used, rings = np.zeros(halves, np.bool_), 0, 0
    for start in range(halves):
        half, face = start, face_of(edges, start)
        if is_used[start]:
            continue
        while half >= 0:
            traced[used], is_used[half], used = half, True, used + 1
            half = first[start_of(edges, half ^ 1)]
            while half >= 0 and (is_used[half] or face_of(edges, half) != face):
                half = following[half]
        rings += 1
        starts[rings] = used
    return traced, starts[: rings + 1]
