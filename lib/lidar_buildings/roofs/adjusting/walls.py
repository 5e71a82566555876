"""The walls of a partition, as unknowns of the adjustment (Rottensteiner 2008, 8.3.1 and 8.3.2).

A wall is a line in plan. In a frame along its first position it is v = slope * u + offset.
"""

from __future__ import annotations

import math
from typing import NamedTuple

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
)
from lidar_buildings.core.arrays import rows_at
from lidar_buildings.core.geometry import offset, sorted_order
from lidar_buildings.core.graph import join_sets, single_sets
from lidar_buildings.core.kernel import kernel, subkernel
from lidar_buildings.roofs.adjusting.settings import ADJUSTMENT
from lidar_buildings.roofs.line_detection.directions import off_square
from lidar_buildings.roofs.line_detection.settings import LINES
from lidar_buildings.roofs.nearness import pairs_within
from lidar_buildings.roofs.partitioning.arrangement import END, OUTSIDE, RIGHT, START
from lidar_buildings.roofs.uncertainty import identical_lines


class Walls(NamedTuple):
    of_edge: Int1D  # for each edge of the partition its wall, or -1 for a ridge
    ends: Int2D  # (n, 2): each wall's first and last vertex
    frames: Float2D  # (n, 4): its centre, and the cosine and sine of its direction
    length: Float1D
    is_outer: Bool1D


@kernel
def walls_of(xy: XY, edges: EdgeRows, is_ridge: Bool1D) -> Walls:
    """Edges that continue each other in a straight line are one wall."""
    of_edge = _straight_runs(xy, edges, is_ridge)
    ends, is_outer = _tips(xy, edges, of_edge)
    frames, length = np.empty((len(ends), 4)), np.empty(len(ends))
    for wall in range(len(ends)):
        dx, dy = offset(xy, ends[wall, 0], ends[wall, 1])
        length[wall] = math.hypot(dx, dy)
        for axis, way in enumerate((dx, dy)):
            frames[wall, axis] = xy[ends[wall, 0], axis] + way / 2
            frames[wall, 2 + axis] = way / length[wall]
    return Walls(of_edge, ends, frames, length, is_outer)


@subkernel
def in_frame(frames: Float2D, wall: int, east: float, north: float) -> tuple[float, float]:
    """u and v of a place."""
    x, y, cos, sin = (
        east - frames[wall, 0],
        north - frames[wall, 1],
        frames[wall, 2],
        frames[wall, 3],
    )
    return x * cos + y * sin, y * cos - x * sin


@subkernel
def turn_between(frames: Float2D, wall: int, other: int) -> float:
    """The angle from the other's direction to the wall's."""
    cos, sin = frames[other, 2], frames[other, 3]
    return math.atan2(
        frames[wall, 3] * cos - frames[wall, 2] * sin, frames[wall, 2] * cos + frames[wall, 3] * sin
    )


@kernel
def square_pairs(walls: Walls) -> Int2D:
    """(n, 2): a wall, and a long outer wall to which it is nearly parallel or square."""
    leaders, angles = _long_outer_walls(walls), np.empty(len(walls.length))
    for wall in range(len(angles)):
        angles[wall] = math.atan2(walls.frames[wall, 3], walls.frames[wall, 2])
    pairs, count = np.empty((len(angles), 2), np.int64), 0
    for wall, is_outer in enumerate(walls.is_outer):
        swing = math.atan(ADJUSTMENT.wall_swing / walls.length[wall])
        maximum = min(max(swing, ADJUSTMENT.min_turn), ADJUSTMENT.max_turn)
        choice, least = wall, np.inf
        for leader in leaders:
            off = abs(off_square(angles[wall] - angles[leader]))
            # An outer wall follows the longest that fits, and a step the one that fits best.
            rank = 0.0 if is_outer else np.rint(off / ADJUSTMENT.same_turn)
            if off < (ADJUSTMENT.outer_turn if is_outer else maximum) and rank < least:
                choice, least = leader, rank
        pairs[count, 0], pairs[count, 1] = wall, choice
        count += choice != wall
    return pairs[:count]


@subkernel
def _long_outer_walls(walls: Walls) -> Int1D:
    """The longest first, and at least that one."""
    shortness, count = np.zeros(len(walls.length)), 0
    for wall, length in enumerate(walls.length):
        shortness[wall] = -length if walls.is_outer[wall] else 0.0
        count += shortness[wall] <= -LINES.long_wall
    return sorted_order(shortness)[: max(count, 1)]


@kernel
def identical_pairs(walls: Walls, xy: XY, covariances: Float3D) -> Int2D:
    """(n, 2): a wall, and a longer one that it continues. Each wall has a covariance."""
    near = pairs_within(rows_at(xy, walls.ends.ravel()), ADJUSTMENT.max_wall_gap)
    pairs, count = np.empty((len(near), 2), np.int64), 0
    for n in range(len(near)):
        short, long = near[n, 0] // 2, near[n, 1] // 2
        if walls.length[short] > walls.length[long]:
            short, long = long, short
        if short != long and _are_one(walls, short, long, covariances):
            pairs[count, 0], pairs[count, 1], first = short, long, 0
            while pairs[first, 0] != short or pairs[first, 1] != long:
                first += 1
            count += first == count  # both ends of a short wall may be near
    return pairs[:count]


@subkernel
def _are_one(walls: Walls, short: int, long: int, covariances: Float3D) -> bool:
    frames, length = walls.frames, walls.length
    u, v = in_frame(frames, long, frames[short, 0], frames[short, 1])
    turn = (turn_between(frames, short, long) + math.pi / 2) % math.pi - math.pi / 2
    if (
        abs(u) <= (length[long] + length[short]) / 2 - ADJUSTMENT.max_wall_offset
        or abs(v) + abs(turn) * length[short] / 2 >= ADJUSTMENT.max_wall_offset
        or abs(turn) >= ADJUSTMENT.max_turn
        or (walls.is_outer[short] and walls.is_outer[long])
    ):
        return False
    # The long wall's line is carried to the middle of the short one.
    a, b, c = covariances[long, 0, 0], covariances[long, 0, 1], covariances[long, 1, 1]
    joint = np.empty((2, 2))
    joint[0, 0] = covariances[short, 0, 0] + a
    joint[0, 1] = joint[1, 0] = covariances[short, 0, 1] + u * a + b
    joint[1, 1] = covariances[short, 1, 1] + u * u * a + 2 * u * b + c
    return identical_lines(turn, v, joint) < 1


@subkernel
def _way(xy: XY, edges: EdgeRows, e: int) -> tuple[float, float]:
    """The unit vector along an edge."""
    dx, dy = offset(xy, edges[e, START], edges[e, END])
    length = math.sqrt(dx * dx + dy * dy)
    return dx / length, dy / length


@subkernel
def _straight_runs(xy: XY, edges: EdgeRows, is_ridge: Bool1D) -> Int1D:
    """A number for each step, which those share that meet at a vertex and lie in one line."""
    last, before = np.full(len(xy), -1), np.empty(2 * len(edges), np.int64)
    wall, count = single_sets(len(edges)), 0
    for end in range(2 * len(edges)):
        if is_ridge[end // 2]:
            continue
        vertex, (x, y) = edges[end // 2, end % 2], _way(xy, edges, end // 2)
        other = before[end] = last[vertex]
        last[vertex] = end
        while other >= 0:
            cos, sin = _way(xy, edges, other // 2)
            if abs(x * sin - y * cos) < ADJUSTMENT.straight_sine:
                join_sets(wall, end // 2, other // 2)
            other = before[other]
    for e in range(len(edges)):  # a parent precedes its child, so it already holds its number
        is_first = wall[e] == e and not is_ridge[e]
        wall[e] = -1 if is_ridge[e] else count if is_first else wall[wall[e]]
        count += is_first
    return wall


@subkernel
def _tips(xy: XY, edges: EdgeRows, wall: Int1D) -> tuple[Int2D, Bool1D]:
    """Each wall's first and last vertex in the way of its first edge, and whether it is outer."""
    tips, is_outer = np.empty((len(edges), 2), np.int64), np.zeros(len(edges), np.bool_)
    leader, count = np.empty(len(edges), np.int64), 0
    for e, own in enumerate(wall):
        if own < 0:
            continue
        if own == count:  # walls are numbered in the order of their first edges
            leader[own], tips[own, 0], tips[own, 1] = e, edges[e, START], edges[e, END]
            count += 1
        is_outer[own] |= edges[e, RIGHT] == OUTSIDE
        cos, sin = _way(xy, edges, leader[own])
        for end in range(2):
            for tip in range(2):
                dx, dy = offset(xy, tips[own, tip], edges[e, end])
                if (2 * tip - 1) * (dx * cos + dy * sin) > 0:
                    tips[own, tip] = edges[e, end]
    return tips[:count], is_outer[:count]
