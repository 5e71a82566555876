"""Raises a partition to a closed shell."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import replace
from itertools import chain

import numpy as np

from lidar_buildings.core.array_types import Bool1D, Float1D, Float2D
from lidar_buildings.core.solid import GROUND_SURFACE, ROOF_SURFACE, WALL_SURFACE, Face, Polyhedron
from lidar_buildings.roofs.partitioning.arrangement import END, OUTSIDE, START
from lidar_buildings.roofs.partitioning.partition import Partition
from lidar_buildings.roofs.partitioning.settings import FACES

_STRAIGHT = 0.002  # m: how far a vertex may lie from the line of a wall that runs through it
_NUDGE = 0.0016  # m: more than rounding moves a vertex and the edge beside it
_MIN_LEANING_WALL = 0.2  # m of height, from which a wall stays upright when so moved

Wall = tuple[int, int, list[int]]  # from and to in plan, with the high side on the left; its ring


def extrude(roof: Partition, floor: float, origin: Float1D) -> Polyhedron:
    """`origin` is what was taken from the coordinates, in whole metres."""
    roof = _split_where_steps_turn(roof)
    columns = _Columns(roof, floor)
    faces: list[Face] = []
    kinds = []
    for face, rings in roof.rings().items():
        faces.append([[columns.at[vertex, face] for vertex in ring] for ring in rings])
        kinds.append(GROUND_SURFACE if face == OUTSIDE else ROOF_SURFACE)
    walls = _joined(_walls(roof, columns), roof.xy.tolist())
    faces += [[ring] for ring in walls]
    kinds += [WALL_SURFACE] * len(walls)

    xyz, needed = _corners_only(roof, columns, faces, kinds)
    number = np.where(needed, np.cumsum(needed) - 1, -1).tolist()
    faces = [[[number[v] for v in ring if number[v] >= 0] for ring in face] for face in faces]
    vertices = np.rint(xyz[needed] * 1000) + np.rint(origin * 1000)
    return Polyhedron(vertices.astype(np.int64), faces, kinds)


def _corners_only(
    roof: Partition, columns: _Columns, faces: list[Face], kinds: list[int]
) -> tuple[Float2D, Bool1D]:
    """The vertices, and which are needed. One that lies along a single wall is not.

    When a roof face loses one, those over or under it move a hair away from that face. Else
    rounding could make the faces overlap in plan.
    """
    xyz, uses, on_walls = columns.xyz, Counter[int](), Counter[int]()
    for rings, kind in zip(faces, kinds, strict=True):
        (on_walls if kind == WALL_SURFACE else uses).update(chain.from_iterable(rings))
    spare = [uses[v] == 1 and on_walls[v] == 1 for v in range(len(xyz))]
    # For a vertex and a face, the ends of an edge there that has the face on its left.
    ways: dict[tuple[int, int], tuple[int, int]] = {}
    for start, end, left, right in roof.edges[::-1].tolist() if any(spare) else ():
        ways[start, left] = ways[end, left] = start, end
        ways[start, right] = ways[end, right] = end, start
    for (place, face), own in columns.at.items():
        if not spare[own] or face == OUTSIDE:
            continue
        gaps = [abs(xyz[v][2] - xyz[own][2]) for v in columns.over[place] if not spare[v]]
        if gaps and min(gaps) < _MIN_LEANING_WALL:
            spare[own] = False
        elif gaps:
            start, end = ways[place, face]
            dx, dy = (roof.xy[end] - roof.xy[start]).tolist()
            for v in columns.over[place]:
                xyz[v][0] += _NUDGE * dy / math.hypot(dx, dy)
                xyz[v][1] -= _NUDGE * dx / math.hypot(dx, dy)
    return np.array(xyz), ~np.array(spare)


class _Columns:
    """The vertices over each vertex of the plan, numbered upwards."""

    def __init__(self, roof: Partition, floor: float) -> None:
        around: dict[int, set[int]] = {}
        for start, end, left, right in roof.edges.tolist():
            around.setdefault(start, set()).update((left, right))
            around.setdefault(end, set()).update((left, right))
        plane = [*roof.planes[roof.plane_of].tolist(), [0, 0, floor]]
        self.at: dict[tuple[int, int], int] = {}
        self.xyz: list[list[float]] = []
        self.over: dict[int, range] = {}
        places = roof.xy.tolist()
        for vertex, faces in around.items():
            (x, y), first = places[vertex], len(self.xyz)
            last = lowest = -math.inf
            for z, face in sorted(
                (plane[f][0] * x + plane[f][1] * y + plane[f][2], f) for f in faces
            ):
                if z - last > FACES.same_height:
                    self.xyz.append([x, y, z])
                    lowest = z
                self.xyz[-1][2], last = (lowest + z) / 2, z
                self.at[vertex, face] = len(self.xyz) - 1
            self.over[vertex] = range(first, len(self.xyz))


def _split_where_steps_turn(roof: Partition) -> Partition:
    """Where each side of an edge is the higher at one end, they meet in between."""
    step = roof.steps()
    turns = np.flatnonzero(
        (step.min(axis=1) < -FACES.same_height) & (step.max(axis=1) > FACES.same_height)
    )
    if not len(turns):
        return roof
    edges, second = roof.edges.copy(), roof.edges[turns]
    share = step[turns, :1] / (step[turns, :1] - step[turns, 1:])
    places = roof.xy[second[:, START]] * (1 - share) + roof.xy[second[:, END]] * share
    edges[turns, END] = second[:, START] = len(roof.xy) + np.arange(len(turns))
    return replace(roof, xy=np.vstack([roof.xy, places]), edges=np.vstack([edges, second]))


def _walls(roof: Partition, columns: _Columns) -> list[Wall]:
    walls, at = [], columns.at
    for start, end, high, low in roof.edges.tolist():
        if at[start, high] < at[start, low] or at[end, high] < at[end, low]:
            start, end, high, low = end, start, low, high
        up = range(at[end, low], at[end, high] + 1)
        down = range(at[start, high], at[start, low] - 1, -1)
        if len(up) + len(down) > 2:
            walls.append((start, end, [*up, *down]))
    return walls


def _joined(walls: list[Wall], xy: list[list[float]]) -> list[list[int]]:
    """Walls that continue each other in a straight line become one face."""
    starting: dict[int, list[int]] = {}
    for n, (start, _, _) in enumerate(walls):
        starting.setdefault(start, []).append(n)
    rings: dict[int, list[int]] = {n: wall[2] for n, wall in enumerate(walls)}
    paths = {n: [wall[0], wall[1]] for n, wall in enumerate(walls)}
    for n in range(len(walls)):
        grown = n in rings
        while grown:
            grown = False
            for other in starting.get(paths[n][-1], ()):
                if other == n or other not in rings:
                    continue
                path = paths[n] + paths[other][1:]
                if _is_straight(path, xy) and (ring := _spliced(rings[n], rings[other])):
                    rings[n], paths[n], grown = ring, path, True
                    del rings[other]
                    break
    return list(rings.values())


def _is_straight(path: list[int], xy: list[list[float]]) -> bool:
    (x0, y0), (x1, y1) = xy[path[0]], xy[path[-1]]
    dx, dy = x1 - x0, y1 - y0
    limit = _STRAIGHT * math.hypot(dx, dy)
    for x, y in (xy[vertex] for vertex in path[1:-1]):
        between = 0 < (x - x0) * dx + (y - y0) * dy < dx * dx + dy * dy
        if not between or abs((y - y0) * dx - (x - x0) * dy) > limit:
            return False
    return True


def _spliced(first: list[int], second: list[int]) -> list[int] | None:
    """The one ring around both, if they share a stretch of edge."""
    edges = [(ring[n - 1], ring[n]) for ring in (first, second) for n in range(len(ring))]
    known = set(edges)
    outer = [(a, b) for a, b in edges if (b, a) not in known]
    following = dict(outer)
    if len(outer) == len(edges) or len(following) < len(outer):
        return None
    ring = [outer[0][0]]
    while following[ring[-1]] != ring[0]:
        ring.append(following[ring[-1]])
    return ring if len(ring) == len(outer) else None
