"""What the adjustment observes besides the points: topology and regularities (8.3.1, 8.3.2)."""

from __future__ import annotations

import math

import numpy as np

from lidar_buildings.core.array_types import (
    XY,
    Bool1D,
    EdgeRows,
    Float1D,
    Float2D,
    Float3D,
    Int1D,
    Int2D,
    PlaneRows,
    Segments,
)
from lidar_buildings.core.geometry import angle_of
from lidar_buildings.core.graph import single_sets
from lidar_buildings.core.kernel import kernel, subkernel
from lidar_buildings.roofs.adjusting.settings import ADJUSTMENT
from lidar_buildings.roofs.adjusting.walls import (
    Walls,
    identical_pairs,
    in_frame,
    square_pairs,
    turn_between,
)
from lidar_buildings.roofs.line_detection.directions import off_square
from lidar_buildings.roofs.line_detection.settings import LINES
from lidar_buildings.roofs.partitioning.arrangement import END, LEFT, OUTSIDE, RIGHT, START
from lidar_buildings.roofs.partitioning.partition import Partition
from lidar_buildings.roofs.partitioning.rings import leaving

# A row of the table is a kind and three indices. p and q are planes, u and v vertices, and w and x
# walls. The first two kinds hold for certain, and the points may contradict the others.
ON_WALL = 0  # u lies on w
KEEP_SQUARE = 1  # the outer wall w stays parallel or square to x
MEET = 2  # p and q have one height at u, the end of a ridge
TOUCH = 3  # the same, at one end of a step
SQUARE = 4  # w is parallel or square to x
IDENTICAL = 5  # u, the end of another wall, lies on w
LEVEL_EDGE = 6  # p has one height at u and v: a ridge or an eave
EQUAL_SLOPES = 7  # of p and q
LEVEL_PLANE = 8  # p has no slope along an axis
FIRST_DOUBTFUL = MEET

# The standard deviation of each kind while it is on trial, and once it is accepted.
SIGMAS = np.array(
    [
        (1e-4, 2e-5),  # m
        (1e-4, 1e-5),  # radians
        (0.003, 0.0002),  # m
        (0.015, 0.0002),  # m
        (0.01, 0.0002),  # radians
        (0.04, 0.0002),  # m
        (0.003, 0.0005),  # m a metre
        (0.004, 0.001),  # m a metre
        (0.002, 0.0003),  # m a metre
    ]
)
_MAX_UNKNOWNS = 8  # in one observation: two planes and a vertex


def ridges(roof: Partition) -> Bool1D:
    """Which edges are, or nearly are, where their two planes meet."""
    return _ridges(roof.lines, roof.edges, roof.face_planes, roof.steps())


@kernel
def _ridges(lines: Segments, edges: EdgeRows, planes: PlaneRows, steps: Float2D) -> Bool1D:
    is_ridge, outer, count = np.empty(len(edges), np.bool_), np.empty(len(edges)), 0
    for e in range(len(edges)):
        if edges[e, RIGHT] == OUTSIDE:
            outer[count], count = angle_of(lines, e), count + 1
    for e in range(len(edges)):
        p, q, step = edges[e, LEFT], edges[e, RIGHT], max(abs(steps[e, 0]), abs(steps[e, 1]))
        tilt = math.hypot(planes[p, 0] - planes[q, 0], planes[p, 1] - planes[q, 1])
        is_ridge[e] = step < max(ADJUSTMENT.meet_within, ADJUSTMENT.ridge_shift * tilt)
        if is_ridge[e] and step >= ADJUSTMENT.meet_within:  # only a crooked step may move so far
            own = angle_of(lines, e)
            for angle in outer[:count]:
                is_ridge[e] &= abs(off_square(own - angle)) >= LINES.aligned_angle
    return is_ridge


def of_roofs(roof: Partition, is_ridge: Bool1D) -> Int2D:
    """The observations on planes that hold nearly already."""
    return _of_roofs(roof.xy, roof.edges, roof.plane_of, roof.planes, roof.steps(), is_ridge)


@kernel
def _of_roofs(
    xy: XY, edges: EdgeRows, plane_of: Int1D, planes: PlaneRows, steps: Float2D, is_ridge: Bool1D
) -> Int2D:
    table, count = np.empty((5 * len(edges) + 2 * len(planes), 4), np.int64), 0
    for e in range(len(edges)):
        u, v = edges[e, START], edges[e, END]
        p, q = plane_of[edges[e, LEFT]], plane_of[edges[e, RIGHT]]
        for end in range(2):
            if is_ridge[e] or abs(steps[e, end]) < ADJUSTMENT.meet_within:
                count = _add_row(table, count, MEET if is_ridge[e] else TOUCH, p, q, edges[e, end])
        dx, dy = xy[v, 0] - xy[u, 0], xy[v, 1] - xy[u, 1]
        length = math.hypot(dx, dy)
        if length < ADJUSTMENT.min_edge:
            continue
        pitches = math.hypot(planes[p, 0], planes[p, 1]), math.hypot(planes[q, 0], planes[q, 1])
        for side in range(1 if edges[e, RIGHT] == OUTSIDE else 2):
            plane, pitch = q if side else p, pitches[side]
            rise = abs(planes[plane, 0] * dx + planes[plane, 1] * dy) / length
            if pitch > ADJUSTMENT.min_pitch and rise < ADJUSTMENT.nearly_level * min(2 * pitch, 1):
                count = _add_row(table, count, LEVEL_EDGE, plane, u, v)
        is_equal = (
            min(pitches[0], pitches[1]) > ADJUSTMENT.min_pitch
            and abs(pitches[0] - pitches[1]) < ADJUSTMENT.nearly_equal
        )
        if is_ridge[e] and is_equal:
            count = _add_row(table, count, EQUAL_SLOPES, p, q, 0)
    for p in range(len(planes)):
        for axis in range(
            2 if math.hypot(planes[p, 0], planes[p, 1]) < ADJUSTMENT.nearly_flat else 0
        ):
            count = _add_row(table, count, LEVEL_PLANE, p, axis, 0)
    return table[:count]


@subkernel
def _add_row(table: Int2D, count: int, kind: int, i: int, j: int, k: int) -> int:
    table[count, 0], table[count, 1], table[count, 2], table[count, 3] = kind, i, j, k
    return count + 1


def of_walls(roof: Partition, walls: Walls, covariances: Float3D, are_given: bool) -> Int2D:
    """The observations on walls. Outer walls that `are_given` get no regularities."""
    pairs = square_pairs(walls), identical_pairs(walls, roof.xy, covariances)
    return _of_walls(roof.edges, len(roof.xy), walls, *pairs, are_given)


@kernel
def _of_walls(
    edges: EdgeRows, vertices: int, walls: Walls, square: Int2D, identical: Int2D, are_given: bool
) -> Int2D:
    table, count = np.empty((3 * len(edges) + 2 * len(identical), 4), np.int64), 0
    first, following = leaving(edges, vertices, single_sets(2 * len(edges)))
    last_vertex = np.full(len(walls.ends), -1)
    for u, half in enumerate(first):
        while half >= 0:
            w, half = walls.of_edge[half // 2], following[half]
            if w >= 0 and last_vertex[w] != u:
                count, last_vertex[w] = _add_row(table, count, ON_WALL, u, w, 0), u
    for n in range(len(square)):
        w, x = square[n, 0], square[n, 1]
        is_exact = abs(off_square(turn_between(walls.frames, w, x))) < LINES.aligned_angle
        if not (walls.is_outer[w] and are_given):
            kind = KEEP_SQUARE if walls.is_outer[w] and is_exact else SQUARE
            count = _add_row(table, count, kind, w, x, 0)
    for n in range(len(identical)):
        for u in walls.ends[identical[n, 0]]:
            count = _add_row(table, count, IDENTICAL, u, identical[n, 1], 0)
    return table[:count]


@kernel
def linearise(
    table: Int2D, x: Float1D, first_vertex: int, first_wall: int, frames: Float2D
) -> tuple[Float1D, Int2D, Float2D]:
    """Each observation's misfit at the unknowns `x`, and its derivatives by up to eight of them.

    `frames` has each wall's centre, and the cosine and sine of its first direction.
    """
    misfit = np.zeros(len(table))
    columns, slopes = (
        np.zeros((len(table), _MAX_UNKNOWNS), np.int64),
        np.zeros((len(table), _MAX_UNKNOWNS)),
    )
    for n in range(len(table)):
        kind, i, j, k = table[n, 0], table[n, 1], table[n, 2], table[n, 3]
        p, q, column, slope = 3 * i, 3 * j, columns[n], slopes[n]
        if kind == ON_WALL or kind == IDENTICAL:
            u, w, cos, sin = first_vertex + 2 * i, first_wall + 2 * j, frames[j, 2], frames[j, 3]
            along, across = in_frame(frames, j, x[u], x[u + 1])
            misfit[n] = across - x[w] * along - x[w + 1]
            column[0], column[1], column[2], column[3] = u, u + 1, w, w + 1
            slope[0], slope[1] = -sin - x[w] * cos, cos - x[w] * sin
            slope[2], slope[3] = -along, -1.0
        elif kind == SQUARE or kind == KEEP_SQUARE:
            turn = turn_between(frames, i, j)
            for place, (wall, sign) in enumerate(((i, 1.0), (j, -1.0))):
                w = first_wall + 2 * wall
                turn += sign * math.atan(x[w])
                column[place], slope[place] = w, sign / (1 + x[w] ** 2)
            misfit[n] = off_square(turn)
        elif kind == MEET or kind == TOUCH:
            u = first_vertex + 2 * k
            for axis, value in enumerate((x[u], x[u + 1], 1.0)):
                column[axis], slope[axis] = p + axis, value
                column[3 + axis], slope[3 + axis] = q + axis, -value
                misfit[n] += (x[p + axis] - x[q + axis]) * value
            for axis in range(2):
                column[6 + axis], slope[6 + axis] = u + axis, x[p + axis] - x[q + axis]
        elif kind == LEVEL_EDGE:
            u, v = first_vertex + 2 * j, first_vertex + 2 * k
            length = math.hypot(x[v] - x[u], x[v + 1] - x[u + 1]) + 1e-9
            for axis in range(2):
                column[axis], slope[axis] = p + axis, (x[v + axis] - x[u + axis]) / length
                column[2 + axis], slope[2 + axis] = v + axis, x[p + axis] / length
                column[4 + axis], slope[4 + axis] = u + axis, -x[p + axis] / length
                misfit[n] += x[p + axis] * slope[axis]
        elif kind == EQUAL_SLOPES:
            first, second = math.hypot(x[p], x[p + 1]), math.hypot(x[q], x[q + 1])
            misfit[n] = first - second
            for axis in range(2):
                column[axis], slope[axis] = p + axis, x[p + axis] / first
                column[2 + axis], slope[2 + axis] = q + axis, -x[q + axis] / second
        else:
            column[0], slope[0], misfit[n] = p + j, 1.0, x[p + j]
    return misfit, columns, slopes
