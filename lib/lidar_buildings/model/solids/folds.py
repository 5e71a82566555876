"""Validators cut each face into triangles, and rounding can tilt one that is very thin."""

from __future__ import annotations

import math

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import XY, XYZ, Array, Bool1D, Float2D, Int1D, Int2D
from lidar_buildings.core.kernel import kernel
from lidar_buildings.core.solid import ROOF_SURFACE, Face, Polyhedron
from lidar_buildings.features.points.normals import segment_planes

_FOLD = math.radians(15)  # under the 20 degrees that validators allow
_LEVEL = 0.9  # the upward part of a normal, from which the z axis is no use for a frame


def in_fitted_planes(solid: Polyhedron) -> Float2D:
    """Each corner in the frame of its face's least-squares plane, the distance from it last."""
    face = solid.corners.face
    normal = segment_planes(solid.local, face, len(solid.faces)).normal
    return _in_frames(solid.local, face, solid.centres, normal)


@kernel
def _in_frames(xyz: XYZ, face: Int1D, centres: Float2D, normal: Float2D) -> Float2D:
    placed = np.empty_like(xyz)
    for n, own in enumerate(face):
        a, b, c = normal[own, 0], normal[own, 1], normal[own, 2]
        u, v, w = (0.0, c, -b) if c > _LEVEL else (b, -a, 0.0)
        x, y, z = (
            xyz[n, 0] - centres[own, 0],
            xyz[n, 1] - centres[own, 1],
            xyz[n, 2] - centres[own, 2],
        )
        length = math.sqrt(u * u + v * v + w * w)
        placed[n, 0] = (x * u + y * v + z * w) / length
        placed[n, 1] = (x * (b * w - c * v) + y * (c * u - a * w) + z * (a * v - b * u)) / length
        placed[n, 2] = x * a + y * b + z * c
    return placed


def plans(solid: Polyhedron, places: XY, is_chosen: Bool1D) -> Array:
    """A polygon for each chosen face, from the places of all corners."""
    c = solid.corners
    is_own, is_own_ring = is_chosen[c.face], is_chosen[c.face_of_ring]
    rings = shapely.linearrings(places[is_own], indices=(is_own_ring.cumsum() - 1)[c.ring[is_own]])
    faces = (is_chosen.cumsum() - 1)[c.face_of_ring[is_own_ring]]
    return np.asarray(shapely.polygons(rings, indices=faces))


def fitted_triangles(
    solid: Polyhedron, in_plane: Float2D, is_chosen: Bool1D
) -> tuple[Int2D, Bool1D]:
    """The three corners of each triangle of the chosen faces, and which triangles are folded."""
    # The number of each corner rides through the triangulation as its height.
    faces = plans(solid, np.column_stack([in_plane[:, :2], np.arange(len(in_plane))]), is_chosen)
    cut = shapely.get_coordinates(shapely.constrained_delaunay_triangles(faces), include_z=True)
    corners = cut[:, 2].astype(np.int64).reshape(-1, 4)[:, :3]
    first, second, third = in_plane[corners.T]
    (a, b, c), (u, v, w) = (second - first).T, (third - first).T
    return corners, np.hypot(b * w - c * v, c * u - a * w) > math.tan(_FOLD) * np.abs(a * v - b * u)


def unfolded(solid: Polyhedron) -> Polyhedron:
    """Each folded triangle of a roof becomes a face of its own, which is planar as it is."""
    corners, is_folded = fitted_triangles(
        solid, in_fitted_planes(solid), np.ones(len(solid.faces), bool)
    )
    owner, vertices = solid.corners.face[corners[:, 0]], solid.corners.vertex[corners]
    places = np.column_stack(
        [solid.vertices[:, :2] - solid.vertices[0, :2], np.arange(len(solid.vertices))]
    )
    faces, kinds = [], []
    for number, (face, kind) in enumerate(zip(solid.faces, solid.kinds, strict=True)):
        pieces = [face]
        if kind == ROOF_SURFACE and is_folded[owner == number].any():
            cut = shapely.polygons(places[vertices[owner == number]])
            folded, rest = cut[is_folded[owner == number]], cut[~is_folded[owner == number]]
            pieces = [_face(plan) for plan in (*folded, *shapes.polygons(shapely.union_all(rest)))]
        faces += pieces
        kinds += [kind] * len(pieces)
    return Polyhedron(solid.vertices, faces, kinds)


def _face(plan: shapely.Polygon) -> Face:
    """From a polygon whose heights are the numbers of its vertices."""
    rings = shapely.get_rings(shapely.orient_polygons(plan))
    return [shapely.get_coordinates(r, include_z=True)[:-1, 2].astype(int).tolist() for r in rings]
