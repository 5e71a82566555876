"""Validators cut each face into triangles, and rounding can tilt one that is very thin."""

from __future__ import annotations

import math

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.arrays import Array
from lidar_buildings.core.solid import ROOF_SURFACE, Face, Polyhedron
from lidar_buildings.features.normals import segment_planes

_FOLD = math.radians(15)  # under the 20 degrees that validators allow
_LEVEL = 0.9  # the upward part of a normal, from which the z axis is no use for a frame


def in_fitted_planes(solid: Polyhedron) -> Array:
    """Each corner in the frame of its face's least-squares plane, the distance from it last."""
    face = solid.corners.face
    normal = segment_planes(solid.local, face, len(solid.faces)).normal[face]
    level = np.cross(normal, np.where(normal[:, 2:] > _LEVEL, [1, 0, 0], [0, 0, 1]))
    level /= np.linalg.norm(level, axis=1)[:, None]
    place, axes = solid.local - solid.centres[face], (level, np.cross(normal, level), normal)
    return np.column_stack([(place * axis).sum(axis=1) for axis in axes])


def fitted_triangles(solid: Polyhedron, in_plane: Array) -> tuple[Array, Array]:
    """The three corners of each triangle of each face, and which triangles are folded."""
    c = solid.corners
    # The number of each corner rides through the triangulation as its height.
    numbered = np.column_stack([in_plane[:, :2], np.arange(len(in_plane))])
    faces = shapely.polygons(shapely.linearrings(numbered, indices=c.ring), indices=c.face_of_ring)
    cut = shapely.get_coordinates(shapely.constrained_delaunay_triangles(faces), include_z=True)
    corners = cut[:, 2].astype(np.int64).reshape(-1, 4)[:, :3]
    first, second, third = in_plane[corners.T]
    tilt = np.cross(second - first, third - first)
    return corners, np.hypot(tilt[:, 0], tilt[:, 1]) > math.tan(_FOLD) * np.abs(tilt[:, 2])


def unfolded(solid: Polyhedron) -> Polyhedron:
    """Each folded triangle of a roof becomes a face of its own, which is planar as it is."""
    corners, is_folded = fitted_triangles(solid, in_fitted_planes(solid))
    owner, vertices = solid.corners.face[corners[:, 0]], solid.corners.vertex[corners]
    places = np.column_stack(
        [solid.vertices[:, :2] - solid.vertices[0, :2], np.arange(len(solid.vertices))]
    )
    faces, kinds = [], []
    for number, (face, kind) in enumerate(zip(solid.faces, solid.kinds, strict=True)):
        pieces = [face]
        if kind == ROOF_SURFACE and is_folded[owner == number].any():
            plans = shapely.polygons(places[vertices[owner == number]])
            folded, rest = plans[is_folded[owner == number]], plans[~is_folded[owner == number]]
            pieces = [_face(plan) for plan in (*folded, *shapes.polygons(shapely.union_all(rest)))]
        faces += pieces
        kinds += [kind] * len(pieces)
    return Polyhedron(solid.vertices, faces, kinds)


def _face(plan: shapely.Polygon) -> Face:
    """From a polygon whose heights are the numbers of its vertices."""
    rings = shapely.get_rings(shapely.orient_polygons(plan))
    return [shapely.get_coordinates(r, include_z=True)[:-1, 2].astype(int).tolist() for r in rings]
