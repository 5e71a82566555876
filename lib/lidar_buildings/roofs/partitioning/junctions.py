"""Mends the vertices of a partition at which its solid would touch itself."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.arrays import FAR
from lidar_buildings.core.graph import components
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.partitioning.arrangement import END, ENDS, LEFT, OUTSIDE, SIDES, START
from lidar_buildings.roofs.partitioning.partition import Partition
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
        crowded = np.flatnonzero(np.bincount(roof.edges[:, ENDS].ravel()) > 3)
        changed = False
        for vertex in crowded.tolist():
            spokes = _spokes(roof, vertex)
            if _touches_itself(roof, vertex, [spoke.face for spoke in spokes]):
                roof, changed = _pulled_back(roof, vertex, spokes), True
        if not changed:
            break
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


def _touches_itself(roof: Partition, vertex: int, faces: list[int]) -> bool:
    if len(set(faces)) < len(faces):
        return True
    z = planes.heights(roof.planes[roof.plane_of[faces]], roof.xy[vertex]).tolist()
    z = [-FAR if face == OUTSIDE else height for face, height in zip(faces, z, strict=True)]
    rises = [z[n] > z[n - 1] for n in range(len(z)) if abs(z[n] - z[n - 1]) > FACES.same_height]
    return sum(rises[n] != rises[n - 1] for n in range(len(rises))) > 2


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
