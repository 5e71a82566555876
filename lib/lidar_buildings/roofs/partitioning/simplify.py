"""Takes needless vertices and tiny edges out of a partition, never letting edges cross."""

from __future__ import annotations

import math

import numpy as np

from lidar_buildings.core.array_types import XY, Bool1D, EdgeRows, Float2D, Int1D, Int2D
from lidar_buildings.core.geometry import (
    are_crossing,
    distance_to_segment,
    height_at,
    offset,
    step_at,
)
from lidar_buildings.core.graph import single_sets
from lidar_buildings.core.kernel import kernel, subkernel
from lidar_buildings.roofs.partitioning.arrangement import END, LEFT, OUTSIDE, RIGHT, START
from lidar_buildings.roofs.partitioning.partition import Partition
from lidar_buildings.roofs.partitioning.settings import FACES

_INNER, _ON_RIM, _CORNER = range(3)  # the ranks of vertices; a corner of the footprint never goes
_RUN = 64  # edges whose boxes the processor compares at once


def simplified(roof: Partition, tolerance: float, mismatch: float) -> Partition:
    """Vertices move or go by up to `tolerance`, and a ridge may open by `mismatch` metres."""
    edges = roof.edges.copy()
    rank = np.where(roof.is_on_rim, np.where(roof.is_corner, _CORNER, _ON_RIM), _INNER)
    limits = float(tolerance), float(mismatch)
    alive = _simplify(roof.xy, edges, roof.steps(), rank, roof.face_planes, *limits)
    return Partition(roof.xy, edges[alive], roof.plane_of, roof.planes, roof.is_corner).dissolved()


@kernel
def tangled(xy: XY, edges: EdgeRows, chosen: Bool1D) -> Bool1D:
    """Which of the chosen edges cross another, or come too close to one."""
    bad, alive = np.zeros(len(edges), np.bool_), np.full(len(edges), True)
    graph = xy, edges, alive, _boxes(xy, edges)
    for e in range(len(edges)):
        bad[e] = chosen[e] and _blocked(
            graph, edges[e, START], edges[e, END], -1, e, FACES.clearance
        )
    return bad


@subkernel
def _boxes(xy: XY, edges: EdgeRows) -> Float2D:
    """(4, edges): west, south, east and north."""
    boxes = np.empty((4, len(edges)))
    for e in range(len(edges)):
        _set_box(boxes, xy, edges, e)
    return boxes


@subkernel
def _set_box(boxes: Float2D, xy: XY, edges: EdgeRows, e: int) -> None:
    for axis in range(2):
        a, b = xy[edges[e, START], axis], xy[edges[e, END], axis]
        boxes[axis, e], boxes[2 + axis, e] = min(a, b), max(a, b)


@subkernel
def _distance(xy: XY, point: int, a: int, b: int) -> float:
    (x, y), (dx, dy) = offset(xy, a, point), offset(xy, a, b)
    return distance_to_segment(x, y, dx, dy)


@subkernel
def _blocked(
    graph: tuple[Float2D, Int2D, Bool1D, Float2D],
    a: int,
    b: int,
    gone: int,
    own: int,
    clearance: float,
) -> bool:
    """Whether an edge from a to b would meet others than `own` and those at the vertex `gone`."""
    xy, edges, alive, boxes = graph
    west, east = min(xy[a, 0], xy[b, 0]) - clearance, max(xy[a, 0], xy[b, 0]) + clearance
    south, north = min(xy[a, 1], xy[b, 1]) - clearance, max(xy[a, 1], xy[b, 1]) + clearance
    box = west, south, east, north
    for first in range(0, len(edges), _RUN):
        last = min(first + _RUN, len(edges))
        for e in range(first, last if _any_meets(boxes, first, last, box) else first):
            c, d = edges[e, START], edges[e, END]
            is_other = alive[e] and e != own and c != gone and d != gone
            if is_other and _any_meets(boxes, e, e + 1, box) and _meet(xy, a, b, c, d, clearance):
                return True
    return False


@subkernel
def _any_meets(
    boxes: Float2D, first: int, last: int, box: tuple[float, float, float, float]
) -> bool:
    (west, south, east, north), met = box, 0
    for e in range(np.uint64(first), np.uint64(last)):
        across = (boxes[0, e] <= east) & (boxes[2, e] >= west)
        met += across & (boxes[1, e] <= north) & (boxes[3, e] >= south)
    return met > 0


@subkernel
def _meet(xy: XY, a: int, b: int, c: int, d: int, clearance: float) -> bool:
    """Whether two edges cross, coincide, or come close other than at a vertex that they share."""
    shared = 0
    for point, start, end in ((a, c, d), (b, c, d), (c, a, b), (d, a, b)):
        if point == start or point == end:
            shared += 1
        elif _distance(xy, point, start, end) < clearance:
            return True
    return shared == 4 or (not shared and are_crossing(xy, a, b, c, d))


@subkernel
def _lower_side(xy: XY, edge: Int1D, plane: Float2D, vertex: int) -> float:
    """The height at a vertex of the lower of an edge's faces."""
    lower = np.inf
    for face in edge[LEFT:]:
        if face != OUTSIDE:
            lower = min(lower, height_at(plane, face, xy[vertex, 0], xy[vertex, 1]))
    return lower


@kernel
def _simplify(
    xy: XY,
    edges: EdgeRows,
    steps: Float2D,
    rank: Int1D,
    plane: Float2D,
    tolerance: float,
    mismatch: float,
) -> Bool1D:
    """Every change slides one vertex along an edge into its neighbour."""
    alive, lowest = np.full(len(edges), True), np.inf
    is_ridge = np.empty(len(edges), np.bool_)
    for e in range(len(edges)):
        is_ridge[e] = max(abs(steps[e, 0]), abs(steps[e, 1])) < FACES.ridge_gap
        lowest = min(lowest, _lower_side(xy, edges[e], plane, edges[e, START]))
    around, boxes = np.empty(len(edges), np.int64), _boxes(xy, edges)
    # The ends of edges at each vertex form a ring. An end is twice its edge's number, plus 0 or 1.
    following, first = single_sets(2 * len(edges)), np.full(len(xy), -1)
    for turn in range(2 * len(edges)):
        vertex = edges[turn // 2, turn % 2]
        known = first[vertex]
        if known >= 0:
            following[turn], following[known] = following[known], turn
        first[vertex] = turn
    for limit in (
        FACES.no_move,
        FACES.tiny_edge,
        tolerance / 4,
        tolerance / 2,
        tolerance,
        tolerance,
    ):
        degree = np.zeros(len(xy), np.int64)
        for e in range(len(edges)):
            degree[edges[e, START]] += alive[e]
            degree[edges[e, END]] += alive[e]
        for turn in range(2 * len(edges)):
            e, end = turn // 2, turn % 2
            gone, kept = edges[e, end], edges[e, 1 - end]
            on_rim = edges[e, RIGHT] == OUTSIDE
            if not alive[e] or rank[gone] == _CORNER or (rank[gone] == _ON_RIM and not on_rim):
                continue
            length = math.hypot(xy[gone, 0] - xy[kept, 0], xy[gone, 1] - xy[kept, 1])
            if length > limit and degree[gone] != 2:
                continue
            count, at = 0, following[turn]
            while at != turn:
                around[count] = at // 2
                count += alive[at // 2] and at // 2 != e
                at = following[at]
            allowed = True
            for other in around[:count]:
                far = edges[other, START] + edges[other, END] - gone
                shift = _distance(xy, gone, kept, far) if count == 1 else length
                sinks = _lower_side(xy, edges[other], plane, kept) < lowest - FACES.max_sink
                if shift > limit or far == kept or sinks:
                    allowed = False
                elif shift > FACES.tiny_edge and is_ridge[other]:
                    p, q = edges[other, LEFT], edges[other, RIGHT]
                    allowed &= abs(step_at(plane, p, q, xy[kept, 0], xy[kept, 1])) <= mismatch
                if count == 1 and shift > FACES.tiny_edge and length > limit:
                    # A long wall may only lose a kink, not swing round.
                    span = math.hypot(xy[far, 0] - xy[kept, 0], xy[far, 1] - xy[kept, 1])
                    allowed &= not is_ridge[e] and shift * span < FACES.max_swept * limit * limit
                clearance = FACES.clearance if shift > FACES.no_move else 0.0
                if not allowed or _blocked(
                    (xy, edges, alive, boxes), kept, far, gone, -1, clearance
                ):
                    allowed = False
                    break
            if allowed:
                alive[e] = False
                degree[kept] += count - 1
                for other in around[:count]:
                    edges[other, START if edges[other, START] == gone else END] = kept
                    _set_box(boxes, xy, edges, other)
                following[turn], following[turn ^ 1] = following[turn ^ 1], following[turn]
    return alive
