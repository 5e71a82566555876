"""Mends the vertices of a partition at which its solid would touch itself."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import XY, EdgeRows, Float1D, Int1D, PlaneRows
from lidar_buildings.core.arrays import FAR, by_label, where_true
from lidar_buildings.core.geometry import height_at, offset, sorted_order
from lidar_buildings.core.graph import components
from lidar_buildings.core.kernel import kernel, subkernel
from lidar_buildings.roofs.partitioning.arrangement import END, ENDS, LEFT, OUTSIDE, SIDES, START
from lidar_buildings.roofs.partitioning.partition import Partition
from lidar_buildings.roofs.partitioning.rings import face_of, start_of
from lidar_buildings.roofs.partitioning.settings import FACES
from lidar_buildings.roofs.partitioning.simplify import tangled


class Spoke(NamedTuple):
    """An edge as it is seen from one of its vertices."""

    angle: float
    edge: int
    end: int  # which of its ends is at the vertex
    face: int  # to its left


def untangled(roof: Partition) -> Partition:
    """Where a face comes to a vertex twice, or high and low faces alternate around it, pull one
    face's corner back by a few centimetres.
    """
    for _ in range(FACES.mending_rounds):
        roof = _without_slivers(roof)
        touching = _touching(roof.xy, roof.edges, roof.face_planes).tolist()
        if not touching:
            break
        for vertex in touching:
            roof = _pulled_back(roof, vertex, _spokes(roof, vertex))
        roof = roof.dissolved()
    return _one_piece_a_face(roof)


def _one_piece_a_face(roof: Partition) -> Partition:
    """Splitting a face where it touched itself may have left it in two."""
    pieces = components(len(roof.xy), roof.edges[:, START], roof.edges[:, END]).max() + 1
    if len(roof.edges) - len(roof.xy) + pieces == len(roof.plane_of):  # Euler's formula
        return roof
    edges, plane_of = roof.edges.copy(), roof.plane_of.tolist()
    for face in np.flatnonzero(np.bincount(roof.rings.faces + 1)[1:] > 1).tolist():
        rings = roof.rings_around(face)
        # Smallest last, so that a hole ends up with the piece that holds it most tightly.
        for piece in (ring for ring in rings[1:] if shapes.ring_area(roof.xy[ring]) > 0):
            outline = shapely.Polygon(roof.xy[piece])
            holes = [
                r for r in rings if r is not piece and shapes.contains(outline, roof.xy[r]).all()
            ]
            own = np.isin(edges[:, ENDS], np.concatenate([piece, *holes])).sum(axis=1) == 2
            edges[:, SIDES][own[:, None] & (roof.edges[:, SIDES] == face)] = len(plane_of)
            plane_of.append(plane_of[face])
    return replace(roof, edges=edges, plane_of=np.array(plane_of))


def _without_slivers(roof: Partition) -> Partition:
    """A face too thin to survive rounding goes to the neighbour along its longest edge."""
    cells = roof.cells
    thin = cells.areas() < FACES.thinnest_sliver / 2 * cells.perimeters()
    if not thin.any():
        return roof
    plane_of = roof.plane_of.copy()
    for left, right in roof.edges[np.argsort(cells.lengths, kind="stable"), SIDES].tolist():
        if right != OUTSIDE and thin[left] != thin[right]:
            sliver, other = (left, right) if thin[left] else (right, left)
            plane_of[sliver] = roof.plane_of[other]
    return replace(roof, plane_of=plane_of).dissolved()


def _spokes(roof: Partition, vertex: int) -> list[Spoke]:
    spokes = []
    for edge, end in zip(*np.nonzero(roof.edges[:, ENDS] == vertex), strict=True):
        dx, dy = roof.xy[roof.edges[edge, 1 - end]] - roof.xy[vertex]
        face = int(roof.edges[edge, LEFT + end])
        spokes.append(Spoke(math.atan2(dy, dx), int(edge), int(end), face))
    return sorted(spokes)


@kernel
def _touching(xy: XY, edges: EdgeRows, planes: PlaneRows) -> Int1D:
    """The vertices at which the solid would touch itself."""
    origin, is_touching = np.empty(2 * len(edges), np.int64), np.zeros(len(xy), np.bool_)
    for half in range(len(origin)):
        origin[half] = start_of(edges, half)
    leaving, starts = by_label(origin, len(xy))
    for v in range(len(xy)):
        spokes = leaving[starts[v] : starts[v + 1]]
        if len(spokes) <= 3:
            continue
        angles, z = np.empty(len(spokes)), np.empty(len(spokes))
        for n, half in enumerate(spokes):
            (dx, dy), face = offset(xy, v, origin[half ^ 1]), face_of(edges, np.int64(half))
            angles[n] = math.atan2(dy, dx)
            z[n] = -FAR if face == OUTSIDE else height_at(planes, face, xy[v, 0], xy[v, 1])
            for other in spokes[:n]:
                is_touching[v] |= face_of(edges, np.int64(other)) == face
        is_touching[v] |= _peaks(z, sorted_order(angles)) > 1
    return where_true(is_touching)


@subkernel
def _peaks(z: Float1D, order: Int1D) -> int:
    """How often the heights stop rising and start to fall, around a ring in that order."""
    peaks, is_rising = 0, False
    for n in range(2 * len(z)):  # the first lap only learns which way they go
        rise = z[order[n % len(z)]] - z[order[n % len(z) - 1]]
        if abs(rise) > FACES.same_height:
            peaks += n >= len(z) and is_rising and rise < 0
            is_rising = rise > 0
    return peaks


def _pulled_back(roof: Partition, vertex: int, spokes: list[Spoke]) -> Partition:
    steps, faces = np.abs(roof.steps()), [spoke.face for spoke in spokes]

    def harm(n: int) -> tuple[bool, bool, bool, int, float]:
        pair = spokes[n - 1], spokes[n]
        opening = (pair[1].angle - pair[0].angle) % math.tau
        ridges = sum(steps[spoke.edge, spoke.end] < FACES.same_height for spoke in pair)
        on_rim = OUTSIDE in (faces[n - 2], faces[n - 1], faces[n])
        return (
            opening > FACES.straight_corner,
            faces[n - 2] != faces[n],
            on_rim,
            ridges,
            abs(opening - FACES.best_opening),
        )

    trials = [
        (n, pull) for n in sorted(range(len(spokes)), key=harm) for pull in FACES.corner_pulls
    ]
    for n, pull in trials:
        pulled = _with_corner_moved(roof, vertex, spokes, n, pull)
        moved = (pulled.edges[:, ENDS] == len(roof.xy)).any(axis=1)
        if not tangled(pulled.xy, pulled.edges, moved).any():
            return pulled
    return _with_corner_moved(roof, vertex, spokes, *trials[0])


def _with_corner_moved(
    roof: Partition, vertex: int, spokes: list[Spoke], n: int, pull: float
) -> Partition:
    """The corner between spoke n and the one before it."""
    faces = [spoke.face for spoke in spokes]
    first, second = spokes[n - 1], spokes[n]
    middle = first.angle + (second.angle - first.angle) % math.tau / 2

    edges, new = roof.edges.copy(), len(roof.xy)
    edges[first.edge, first.end] = edges[second.edge, second.end] = new
    left, right = faces[n], faces[n - 2]
    if left != right:
        link = [vertex, new, left, right] if left != OUTSIDE else [new, vertex, right, left]
        edges = np.vstack([edges, link])
    place = roof.xy[vertex] + pull * np.array([math.cos(middle), math.sin(middle)])
    is_corner = np.append(roof.is_corner, True)  # so that nothing slides it back
    return replace(roof, xy=np.vstack([roof.xy, place]), edges=edges, is_corner=is_corner)
