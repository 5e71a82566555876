"""Faces for formats that know no holes."""

from __future__ import annotations

from collections.abc import Sequence

import mapbox_earcut
import numpy as np

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.solid import Polyhedron


def face_triangles(solid: Polyhedron, face: int) -> Array:
    """(n, 3) vertex indices that turn the way the face does."""
    rings, normal = solid.faces[face], solid.normals[face]
    if len(rings) == 1 and len(rings[0]) == 3:
        return np.array(rings)
    index = np.concatenate(rings)
    axis = int(np.abs(normal).argmax())
    flat = (solid.vertices[index] - solid.vertices[index[0]])[:, [axis - 2, axis - 1]].astype(float)
    ends = np.cumsum([len(ring) for ring in rings], dtype=np.uint32)
    corners = mapbox_earcut.triangulate_float64(np.ascontiguousarray(flat), ends).reshape(-1, 3)
    a, b = flat[corners[:, 1]] - flat[corners[:, 0]], flat[corners[:, 2]] - flat[corners[:, 0]]
    turn = (a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]).sum()
    return index[corners if turn * normal[axis] > 0 else corners[:, ::-1]]


def triangles(solid: Polyhedron) -> list[Array]:
    """Those of each face."""
    return [face_triangles(solid, face) for face in range(len(solid.faces))]


def simple_rings(solid: Polyhedron) -> list[list[int]]:
    """Each face's ring; one with holes is cut into triangles."""
    return [
        ring
        for n, face in enumerate(solid.faces)
        for ring in (face if len(face) == 1 else face_triangles(solid, n).tolist())
    ]


def surface_triangles(solids: Sequence[Polyhedron]) -> tuple[Array, Array, Array]:
    """The vertices of all solids in millimetres, their triangles, and each triangle's kind."""
    firsts = np.cumsum([0, *(len(solid.vertices) for solid in solids)])
    faces = [
        own + first
        for solid, first in zip(solids, firsts, strict=False)
        for own in triangles(solid)
    ]
    kinds = np.repeat(
        np.concatenate([solid.kinds for solid in solids]), [len(own) for own in faces]
    )
    return np.vstack([solid.vertices for solid in solids]), np.vstack(faces), kinds
