"""Raises a partition to a closed shell."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lidar_buildings.core.array_types import (
    XY,
    XYZ,
    Bool1D,
    EdgeRows,
    Float1D,
    Float2D,
    Int1D,
    Int2D,
    PlaneRows,
)
from lidar_buildings.core.arrays import where_true
from lidar_buildings.core.geometry import height_at, offset, sorted_order
from lidar_buildings.core.graph import single_sets
from lidar_buildings.core.kernel import kernel, subkernel
from lidar_buildings.core.solid import GROUND_SURFACE, ROOF_SURFACE, WALL_SURFACE, Face, Polyhedron
from lidar_buildings.roofs.partitioning.arrangement import END, OUTSIDE, START
from lidar_buildings.roofs.partitioning.partition import Partition
from lidar_buildings.roofs.partitioning.rings import Rings, face_of, leaving, start_of
from lidar_buildings.roofs.partitioning.settings import FACES

_STRAIGHT = 0.002  # m: how far a vertex may lie from the line of a wall that runs through it
_NUDGE = 0.0016  # m: more than rounding moves a vertex and the edge beside it
_MIN_LEANING_WALL = 0.2  # m of height, from which a wall stays upright when so moved
_HOLE = -1  # in place of a kind, for a ring that is not the first of its face


class _Columns(NamedTuple):
    """The vertices of the solid. Those over one vertex of the plan are numbered upwards."""

    xyz: XYZ
    place: Int1D  # the vertex of the plan under each
    at_start: Int1D  # for each half-edge, the vertex at which its face has its start
    at_end: Int1D


def extrude(roof: Partition, floor: float, origin: Float1D) -> Polyhedron:
    """`origin` is what was taken from the coordinates, in whole metres."""
    roof = _split_where_steps_turn(roof)
    vertices, corners, starts, of_rings = _extruded(
        roof.xy, roof.edges, roof.rings, roof.face_planes, float(floor), origin
    )
    faces: list[Face] = []
    every, kinds = corners.tolist(), of_rings.tolist()
    for (first, end), kind in zip(pairwise(starts.tolist()), kinds, strict=True):
        if kind == _HOLE:
            faces[-1].append(every[first:end])
        else:
            faces.append([every[first:end]])
    return Polyhedron(vertices, faces, [kind for kind in kinds if kind != _HOLE])


def _split_where_steps_turn(roof: Partition) -> Partition:
    """Where each side of an edge is the higher at one end, they meet in between."""
    step = roof.steps()
    turns = _turning(step)
    if not len(turns):
        return roof
    edges, second = roof.edges.copy(), roof.edges[turns]
    share = step[turns, :1] / (step[turns, :1] - step[turns, 1:])
    places = roof.xy[second[:, START]] * (1 - share) + roof.xy[second[:, END]] * share
    edges[turns, END] = second[:, START] = len(roof.xy) + np.arange(len(turns))
    return replace(roof, xy=np.vstack([roof.xy, places]), edges=np.vstack([edges, second]))


@kernel
def _turning(step: Float2D) -> Int1D:
    turns = np.empty(len(step), np.bool_)
    for e in range(len(step)):
        low, high = min(step[e, 0], step[e, 1]), max(step[e, 0], step[e, 1])
        turns[e] = low < -FACES.same_height and high > FACES.same_height
    return where_true(turns)


@kernel
def _extruded(
    xy: XY, edges: EdgeRows, rings: Rings, planes: PlaneRows, floor: float, origin: Float1D
) -> tuple[Int2D, Int1D, Int1D, Int1D]:
    """The vertices in millimetres, all rings in a row, where each starts, and each one's kind."""
    columns, flat = _columns(xy, edges, rings, planes, floor), len(rings.faces)
    walls, room = _walls(columns)
    is_first, after = _chains(xy, edges, walls, columns)
    corners = np.empty(len(rings.half_edges) + room, np.int64)
    starts, kinds = np.zeros(flat + len(walls) + 1, np.int64), np.empty(flat + len(walls), np.int64)
    for n, half in enumerate(rings.half_edges):
        corners[n] = columns.at_start[half]
    for ring, face in enumerate(rings.faces):
        kind = GROUND_SURFACE if face == OUTSIDE else ROOF_SURFACE
        kinds[ring] = _HOLE if ring and face == rings.faces[ring - 1] else kind
        starts[ring + 1] = rings.starts[ring + 1]
    count, chain = flat, np.empty(len(walls), np.int64)
    for wall in where_true(is_first):
        length = 0
        while wall >= 0:
            chain[length], wall, length = walls[wall], after[wall], length + 1
        kinds[count] = WALL_SURFACE
        starts[count + 1] = _add_wall(corners, starts[count], chain[:length], columns)
        count += 1
    is_spare = _spare_vertices(xy, edges, columns, corners[starts[flat] : starts[count]])
    needed, vertices = _rounded(columns.xyz, is_spare, origin)
    used = first = 0
    for ring in range(count):
        for vertex in corners[first : starts[ring + 1]]:
            corners[used] = needed[vertex]
            used += not is_spare[vertex]
        first, starts[ring + 1] = starts[ring + 1], used
    return vertices, corners[:used], starts[: count + 1], kinds[:count]


@subkernel
def _columns(xy: XY, edges: EdgeRows, rings: Rings, planes: PlaneRows, floor: float) -> _Columns:
    halves = 2 * len(edges)
    z, xyz, place = np.empty(halves), np.empty((halves, 3)), np.empty(halves, np.int64)
    for half in range(halves):
        v, face = start_of(edges, half), face_of(edges, half)
        z[half] = floor if face == OUTSIDE else height_at(planes, face, xy[v, 0], xy[v, 1])
    lowest, higher = leaving(edges, len(xy), sorted_order(z))
    at_start, at_end, count = np.full(halves, -1), np.empty(halves, np.int64), 0
    for any_half in range(halves):
        v, last, bottom = start_of(edges, any_half), -np.inf, -np.inf
        half = lowest[v] if at_start[any_half] < 0 else -1
        while half >= 0:
            if not z[half] - last <= FACES.same_height:
                xyz[count, 0], xyz[count, 1], place[count] = xy[v, 0], xy[v, 1], v
                bottom, count = z[half], count + 1
            xyz[count - 1, 2], last = (bottom + z[half]) / 2, z[half]
            at_start[half], half = count - 1, higher[half]
    for ring in range(len(rings.faces)):
        own = rings.half_edges[rings.starts[ring] : rings.starts[ring + 1]]
        for n, half in enumerate(own):
            at_end[own[n - 1]] = at_start[half]
    return _Columns(xyz[:count], place[:count], at_start, at_end)


@subkernel
def _jambs(half: int, columns: _Columns) -> tuple[int, int, int, int]:
    """Of the wall under a half-edge: the low and high vertex at its start, and those at its end."""
    at_start, at_end = columns.at_start, columns.at_end
    return at_end[half ^ 1], at_start[half], at_start[half ^ 1], at_end[half]


@subkernel
def _walls(columns: _Columns) -> tuple[Int1D, int]:
    """The half-edges whose faces lie over those beside them, and the corners of those walls."""
    walls, count, corners = np.empty(len(columns.at_start) // 2, np.int64), 0, 0
    for along in range(0, len(columns.at_start), 2):
        foot, head, last_foot, last_head = _jambs(along, columns)
        walls[count] = along + (head < foot or last_head < last_foot)
        count += head != foot or last_head != last_foot
        corners += abs(head - foot) + abs(last_head - last_foot) + 2
    return walls[:count], corners


@subkernel
def _chains(xy: XY, edges: EdgeRows, walls: Int1D, columns: _Columns) -> tuple[Bool1D, Int1D]:
    """Walls that continue each other in a straight line become one face.

    Gives which walls start a face, and the one that comes after each, or -1.
    """
    first, following = leaving(edges, len(xy), walls)
    number, is_first = np.empty(2 * len(edges), np.int64), np.full(len(walls), True)
    after, last = np.full(len(walls), -1), single_sets(len(walls))
    for wall, half in enumerate(walls):
        number[half] = wall
    for wall in range(len(walls)):
        half = first[start_of(edges, walls[wall] ^ 1)] if is_first[wall] else -1
        while half >= 0:
            other, tail = number[half], last[wall]
            (_, _, foot, head), (next_foot, next_head, _, _) = (
                _jambs(walls[tail], columns),
                _jambs(half, columns),
            )
            if other != wall and is_first[other] and min(head, next_head) > max(foot, next_foot):
                after[tail] = other
                if _is_straight(xy, edges, walls, after, wall, last[other]):
                    is_first[other], last[wall] = False, last[other]
                    half = first[start_of(edges, walls[last[wall]] ^ 1)]
                    continue
                after[tail] = -1
            half = following[half]
    return is_first, after


@subkernel
def _is_straight(xy: XY, edges: EdgeRows, walls: Int1D, after: Int1D, wall: int, last: int) -> bool:
    start = start_of(edges, walls[wall])
    dx, dy = offset(xy, start, start_of(edges, walls[last] ^ 1))
    limit = _STRAIGHT * math.hypot(dx, dy)
    while wall != last:
        wall = after[wall]
        x, y = offset(xy, start, start_of(edges, walls[wall]))
        if not 0 < x * dx + y * dy < dx * dx + dy * dy or abs(y * dx - x * dy) > limit:
            return False
    return True


@subkernel
def _add_wall(corners: Int1D, count: int, chain: Int1D, columns: _Columns) -> int:
    """Its ring goes up at the end, back along the top, down at the start, and along the foot."""
    _, _, foot, head = _jambs(chain[-1], columns)
    count = _add_run(corners, count, foot, head)
    for n in range(len(chain) - 1, 0, -1):
        later, earlier = _jambs(chain[n], columns), _jambs(chain[n - 1], columns)
        count = _add_run(corners, count, later[1], earlier[3])
    foot, head, _, _ = _jambs(chain[0], columns)
    count = _add_run(corners, count, head, foot)
    for n in range(1, len(chain)):
        later, earlier = _jambs(chain[n], columns), _jambs(chain[n - 1], columns)
        count = _add_run(corners, count, earlier[2], later[0])
    return count


@subkernel
def _add_run(corners: Int1D, count: int, first: int, last: int) -> int:
    """The vertices of one column, up or down."""
    for step in range(abs(last - first) + 1):
        corners[count + step] = first + step if last > first else first - step
    return count + abs(last - first) + 1


@subkernel
def _spare_vertices(xy: XY, edges: EdgeRows, columns: _Columns, of_walls: Int1D) -> Bool1D:
    """Those that lie along a single wall are not needed.

    When a roof face loses one, those over or under it move a hair away from that face. Else
    rounding could make the faces overlap in plan.
    """
    xyz, place, at_start, _ = columns
    uses, on_walls = np.zeros(len(xyz), np.int64), np.zeros(len(xyz), np.int64)
    leaves, is_spare = np.empty(len(xyz), np.int64), np.empty(len(xyz), np.bool_)
    for half, own in enumerate(at_start):
        uses[own], leaves[own] = uses[own] + 1, half
    for own in of_walls:
        on_walls[own] += 1
    for own in range(len(xyz)):
        is_spare[own] = uses[own] == 1 and on_walls[own] == 1
    first = end = 0
    for own in range(len(leaves)):
        half = leaves[own]
        if own == end:
            first = own
            while end < len(xyz) and place[end] == place[own]:
                end += 1
        if not is_spare[own] or face_of(edges, half) == OUTSIDE:
            continue
        gap = np.inf
        for other in range(first, end):
            gap = gap if is_spare[other] else min(gap, abs(xyz[other, 2] - xyz[own, 2]))
        is_spare[own] = gap >= _MIN_LEANING_WALL
        dx, dy = offset(xy, place[own], start_of(edges, half ^ 1))
        for other in range(first, end if _MIN_LEANING_WALL <= gap < np.inf else first):
            xyz[other, 0] += _NUDGE * dy / math.hypot(dx, dy)
            xyz[other, 1] -= _NUDGE * dx / math.hypot(dx, dy)
    return is_spare


@subkernel
def _rounded(xyz: XYZ, is_spare: Bool1D, origin: Float1D) -> tuple[Int1D, Int2D]:
    """The new number of each vertex that is needed, and those vertices in millimetres."""
    number, vertices, count = np.empty(len(xyz), np.int64), np.empty((len(xyz), 3), np.int64), 0
    for own in range(len(xyz)):
        number[own] = count
        for axis in range(3):
            vertices[count, axis] = np.rint(xyz[own, axis] * 1000) + np.rint(origin[axis] * 1000)
        count += not is_spare[own]
    return number, vertices[:count]
