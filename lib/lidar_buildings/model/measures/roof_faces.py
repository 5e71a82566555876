"""The planes of a finished roof, with their shapes, their points and their faces in the solid."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from lidar_buildings.core.array_types import XYZ, Array, Bool1D, Float1D, Int1D, PlaneRows
from lidar_buildings.core.arrays import group_mean, members
from lidar_buildings.core.graph import components
from lidar_buildings.core.solid import ROOF_SURFACE, Attributes, Polyhedron, RoofFace
from lidar_buildings.model.building import Part
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.partitioning.partition import Partition

_ON_FACE = 0.15  # m in height, within which a point lies on a face
_TOUCHING = 0.2  # m between two faces of one plane that count as one
_JUST_INSIDE = 0.003  # m from an edge: more than rounding moves it
_NO_ASPECT = 1.0  # degrees of slope under which a face has no direction


@dataclass(frozen=True)
class RoofFaces:
    faces: list[RoofFace]
    of_points: Int1D  # each point's place in `faces`, or -1
    of_solids: list[Array]  # the same for the faces of each part's solid of LoD2.2


def roof_faces(parts: Sequence[Part], xyz: XYZ, *, with_points: bool) -> RoofFaces:
    """Without `with_points`, no point is given to a face, which saves time."""
    found = RoofFaces([], np.full(len(xyz), -1), [])
    for part in parts:
        solid, place = part.solids.get("2.2"), np.zeros(0, int)
        if part.roof:
            roof, local = part.roof.partition, xyz[part.points] - part.origin
            plane_of, polygons, group = _joined_faces(roof)
            face = np.full(len(local), -1)
            if with_points:
                face = _assigned(
                    roof,
                    group,
                    _faces_of_points(plane_of, polygons, local, part.roof.labels),
                    local,
                )
            is_kept = shapely.area(polygons) > 0
            place = np.where(is_kept, len(found.faces) + is_kept.cumsum() - 1, -1)
            found.of_points[part.points] = np.append(place, -1)[face]
            facts = _facts(roof.planes[plane_of], polygons, face, local, part.origin[2])
            placed = shapely.transform(polygons, lambda xy, at=part.origin[:2]: xy + at)
            found.faces.extend(RoofFace(placed[n], facts[n]) for n in np.flatnonzero(is_kept))
        if solid:
            of_solid, is_roof = np.full(len(solid.faces), -1), np.equal(solid.kinds, ROOF_SURFACE)
            if part.roof and part.reached["2.2"] == "2.2":
                of_solid[is_roof] = place[
                    group[_faces_under(solid, is_roof, part.roof.partition, part.origin)]
                ]
            found.of_solids.append(of_solid)
    return found


def _assigned(roof: Partition, group: Int1D, face: Int1D, xyz: XYZ) -> Int1D:
    """On both sides of an edge a point may fit; then the edge decides, which keeps it straight."""
    under = roof.locate(xyz)
    miss = np.abs(planes.heights(roof.planes[roof.plane_of[under]], xyz) - xyz[:, 2])
    return np.where((under >= 0) & (miss < np.where(face < 0, 2, 1) * _ON_FACE), group[under], face)


def _faces_under(solid: Polyhedron, is_roof: Bool1D, roof: Partition, origin: Float1D) -> Int1D:
    """The face of the partition from which each roof face of the solid was raised."""
    corners, xy = solid.corners, solid.vertices[:, :2] / 1000 - origin[:2]
    start, end = xy[corners.vertex], xy[corners.vertex[corners.following]]
    length = np.hypot(*(end - start).T)
    order = np.lexsort((length, corners.face))
    longest = order[np.searchsorted(corners.face[order], np.flatnonzero(is_roof), "right") - 1]
    left = (end - start)[longest, ::-1] * [-1, 1] / length[longest, None]
    return np.maximum(roof.locate((start + end)[longest] / 2 + _JUST_INSIDE * left), 0)


def _joined_faces(roof: Partition) -> tuple[Int1D, Array, Int1D]:
    """Faces of one plane that meet at a point, as under crossing ridges, count as one.

    Gives the plane and the shape of each, and for each face of the partition its place in them.
    """
    polygons = np.array(roof.polygons(), object)
    if len(set(roof.plane_of.tolist())) == len(polygons):
        return roof.plane_of, polygons, np.arange(len(polygons))
    a, b = shapely.STRtree(polygons).query(polygons, "dwithin", _TOUCHING)
    same = roof.plane_of[a] == roof.plane_of[b]
    group = components(len(polygons), a[same], b[same])
    groups = members(group, group.max() + 1)
    joined = [
        shapely.union_all(polygons[own]) if len(own) > 1 else polygons[own[0]] for own in groups
    ]
    return roof.plane_of[[own[0] for own in groups]], np.array(joined, object), group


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


def _facts(
    fitted: PlaneRows, polygons: Array, face: Int1D, xyz: XYZ, base: float
) -> list[Attributes]:
    """For each face, from its plane, its shape, and the face of each point."""
    secant, area, centres = (
        planes.secant(fitted),
        shapely.area(polygons),
        np.zeros((len(fitted), 2)),
    )
    xy, own = shapely.get_coordinates(shapely.centroid(polygons), return_index=True)
    centres[own] = xy
    face, xyz = face[face >= 0], xyz[face >= 0]
    miss = (xyz[:, 2] - planes.heights(fitted[face], xyz)) / secant[face]
    columns = {
        "slope": planes.slope(fitted),
        "aspect": planes.aspect(fitted),
        "area": area,
        "true_area": area * secant,
        "roof_height": planes.heights(fitted, centres) + base,
        "rmse": np.sqrt(group_mean(face, miss**2, len(fitted))),
        "point_count": np.bincount(face, minlength=len(fitted)),
    }
    rows = [
        dict(zip(columns, row, strict=True))
        for row in zip(*(c.tolist() for c in columns.values()), strict=True)
    ]
    for row in rows:
        row["aspect"] = row["aspect"] if row["slope"] >= _NO_ASPECT else None
        row["rmse"] = row["rmse"] if row["point_count"] else None
    return rows
