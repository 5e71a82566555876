"""The planes of a finished roof, with their shapes, their points and their faces in the solid."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from lidar_buildings.core.array_types import (
    XY,
    XYZ,
    Array,
    EdgeRows,
    Float1D,
    Float2D,
    Int1D,
    PlaneRows,
)
from lidar_buildings.core.arrays import by_label, label_count, members
from lidar_buildings.core.geometry import distance_to_segment, height_at, offset, rise_over
from lidar_buildings.core.graph import join_sets, number_sets, single_sets
from lidar_buildings.core.kernel import kernel
from lidar_buildings.core.solid import ROOF_SURFACE, Attributes, RoofFace, Shell
from lidar_buildings.model.building import Part
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.partitioning.arrangement import OUTSIDE
from lidar_buildings.roofs.partitioning.partition import Partition
from lidar_buildings.roofs.partitioning.rings import face_of, start_of

_ON_FACE = 0.15  # m in height, within which a point lies on a face
_TOUCHING = 0.2  # m between two faces of one plane that count as one
_NO_AREA = 1e-8  # square metres, which only rounding gives
_JUST_INSIDE = 0.003  # m from an edge: more than rounding moves it
_NO_ASPECT = 1.0  # degrees of slope under which a face has no direction


@dataclass(frozen=True)
class RoofFaces:
    faces: list[RoofFace]
    of_points: Int1D  # each point's place in `faces`, or -1
    of_solids: list[Array]  # the same for the faces of each part's solid of LoD2.2


def roof_faces(parts: Sequence[Part], xyz: XYZ, *, in_full: bool) -> RoofFaces:
    """Unless they are wanted `in_full`, the faces get no shapes and no points, which saves time."""
    found = RoofFaces([], np.full(len(xyz), -1), [])
    for part in parts:
        solid, of_faces = part.solids.get("2.2"), np.zeros(0, int)
        if part.roof:
            roof, (east, north, base) = part.roof.partition, part.origin.tolist()
            group, plane_of = _joined_faces(roof.xy, roof.edges, roof.plane_of)
            sums = _plan_moments(roof.xy, roof.edges, group, len(plane_of))
            kept = (sums[:, 0] > _NO_AREA).nonzero()[0].tolist()
            place = np.full(len(plane_of) + 1, -1)
            place[kept] = range(len(found.faces), len(found.faces) + len(kept))
            face, local, polygons = np.zeros(0, np.int64), xyz[:0], np.full(len(plane_of), None)
            if in_full:
                own, polygons = xyz[part.points], _shapes(roof.polygons((east, north)), group)
                face, local = (
                    _faces_of_points(plane_of, polygons, own, part.roof.labels),
                    own - part.origin,
                )
                face = _assigned(roof, group, face, local)
                found.of_points[part.points] = place[face]
            facts = _facts(roof.planes[plane_of], sums, face, local, base).tolist()
            found.faces.extend(RoofFace(polygons[n], _as_attributes(*facts[n])) for n in kept)
            of_faces = place[group]
        if solid:
            of_solid = np.full(len(solid.faces), -1)
            if part.roof and part.reached["2.2"] == "2.2":
                faces, places = _inner_places(solid.shell, solid.vertices[0] / 1000 - part.origin)
                of_solid[faces] = of_faces[np.maximum(part.roof.partition.locate(places), 0)]
            found.of_solids.append(of_solid)
    return found


def _assigned(roof: Partition, group: Int1D, face: Int1D, xyz: XYZ) -> Int1D:
    """On both sides of an edge a point may fit; then the edge decides, which keeps it straight."""
    under = roof.locate(xyz)
    miss = np.abs(planes.heights(roof.planes[roof.plane_of[under]], xyz) - xyz[:, 2])
    return np.where((under >= 0) & (miss < np.where(face < 0, 2, 1) * _ON_FACE), group[under], face)


@kernel
def _inner_places(shell: Shell, shift: Float1D) -> tuple[Int1D, XY]:
    """The roof faces, and in each a place just off the middle of its longest edge."""
    faces, places, count = np.empty(len(shell.kinds), np.int64), np.empty((len(shell.kinds), 2)), 0
    for face, kind in enumerate(shell.kinds):
        faces[count], longest = face, 0.0
        for n in range(shell.starts[face], shell.starts[face + 1] if kind == ROOF_SURFACE else 0):
            dx, dy = offset(shell.xyz, n, shell.following[n])
            length = math.hypot(dx, dy)
            if length >= longest:
                places[count, 0] = shell.xyz[n, 0] + shift[0] + dx / 2 - _JUST_INSIDE * dy / length
                places[count, 1] = shell.xyz[n, 1] + shift[1] + dy / 2 + _JUST_INSIDE * dx / length
                longest = length
        count += kind == ROOF_SURFACE
    return faces[:count], places[:count]


@kernel
def _joined_faces(xy: XY, edges: EdgeRows, plane_of: Int1D) -> tuple[Int1D, Int1D]:
    """Faces of one plane that meet at a point, as under crossing ridges, count as one.

    Gives for each face of the partition its place among those, and the plane of each.
    """
    group, plane = single_sets(len(plane_of)), np.empty(2 * len(edges), np.int64)
    for half in range(len(plane)):
        plane[half] = -1 if face_of(edges, half) == OUTSIDE else plane_of[face_of(edges, half)]
    order, starts = by_label(plane, label_count(plane_of))
    for place in range(len(order)):
        side = np.int64(order[place])
        face, start = face_of(edges, side), start_of(edges, side)
        dx, dy = offset(xy, start, start_of(edges, side ^ 1))
        for other in order[starts[plane[side]] : starts[plane[side] + 1]]:
            x, y = offset(xy, start, start_of(edges, np.int64(other)))
            theirs = face_of(edges, np.int64(other))
            if theirs != face and distance_to_segment(x, y, dx, dy) <= _TOUCHING:
                join_sets(group, face, theirs)
    joined = np.empty(number_sets(group), np.int64)
    for face, own in enumerate(group):
        joined[own] = plane_of[face]
    return group, joined


def _shapes(polygons: Array, group: Int1D) -> Array:
    """Of each group of faces."""
    groups = members(group, group.max() + 1)
    joined = [
        shapely.union_all(polygons[own]) if len(own) > 1 else polygons[own[0]] for own in groups
    ]
    return np.array(joined, object)


def _faces_of_points(plane_of: Int1D, polygons: Array, xyz: XYZ, labels: Int1D) -> Int1D:
    """The nearest face of each point's own plane, which near an edge it may not lie over."""
    face = np.full(len(xyz), -1)
    for plane in np.unique(plane_of):
        own, choices = np.flatnonzero(labels == plane), np.flatnonzero(plane_of == plane)
        if len(choices) == 1:
            face[own] = choices[0]
        elif len(own):
            points = shapely.points(xyz[own, :2])
            away = np.nan_to_num(
                [shapely.distance(polygons[n], points) for n in choices], nan=np.inf
            )
            face[own] = choices[away.argmin(axis=0)]
    return face


@kernel
def _plan_moments(xy: XY, edges: EdgeRows, group: Int1D, count: int) -> Float2D:
    """For each group of faces: its area, and that times the x and the y of its centroid."""
    sums = np.zeros((count, 3))
    for half in range(2 * len(edges)):
        a, b, face = start_of(edges, half), start_of(edges, half ^ 1), face_of(edges, half)
        if face != OUTSIDE:
            swept = (xy[a, 0] * xy[b, 1] - xy[a, 1] * xy[b, 0]) / 2
            sums[group[face], 0] += swept
            for axis in range(2):
                sums[group[face], 1 + axis] += swept * (xy[a, axis] + xy[b, axis]) / 3
    return sums


@kernel
def _facts(fitted: PlaneRows, sums: Float2D, face: Int1D, xyz: XYZ, base: float) -> Float2D:
    """The arguments of `_as_attributes` for each face. `face` is that of each point, or -1."""
    facts = np.zeros((len(fitted), 6))
    for own in range(len(fitted)):
        area = sums[own, 0]
        height = height_at(fitted, own, sums[own, 1] / area, sums[own, 2] / area) + base
        for column, value in enumerate((fitted[own, 0], fitted[own, 1], area, height)):
            facts[own, column] = value
    for n, own in enumerate(face):
        if own >= 0:
            facts[own, 4] += (rise_over(fitted, own, xyz, n)) ** 2
            facts[own, 5] += 1
    return facts


def _as_attributes(
    east: float, north: float, area: float, height: float, squares: float, points: float
) -> Attributes:
    """From the plane's slopes to the east and north, and the squared distances of its points."""
    slope = math.degrees(math.atan(math.hypot(east, north)))
    return {
        "slope": slope,
        "aspect": math.degrees(math.atan2(-east, -north)) % 360 if slope >= _NO_ASPECT else None,
        "area": area,
        "true_area": area * math.hypot(1, east, north),
        "roof_height": height,
        "rmse": math.sqrt(squares / points) if points else None,
        "point_count": int(points),
    }
