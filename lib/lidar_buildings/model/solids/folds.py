"""Validators cut each face into triangles, and rounding can tilt one that is very thin."""

from __future__ import annotations

import math

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import XYZ, Bool1D, Float2D, Int1D, Int2D
from lidar_buildings.core.arrays import where_true
from lidar_buildings.core.geometry import offset
from lidar_buildings.core.kernel import kernel
from lidar_buildings.core.solid import ROOF_SURFACE, Face, Polyhedron, Shell
from lidar_buildings.features.points.normals import segment_planes
from lidar_buildings.model.solids.triangulation import add_triangles

_FOLD = math.radians(15)  # under the 20 degrees that validators allow
_LEVEL = 0.9  # the upward part of a normal, from which the z axis is no use for a frame


def in_fitted_planes(shell: Shell) -> Float2D:
    """Each corner in the frame of its face's least-squares plane, the distance from it last."""
    normal = segment_planes(shell.xyz, shell.face, len(shell.kinds)).normal
    return _in_frames(shell.xyz, shell.face, shell.centres, normal)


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


@kernel
def fitted_triangles(shell: Shell, in_plane: Float2D, is_chosen: Bool1D) -> tuple[Int2D, Bool1D]:
    """The three corners of each triangle of the chosen faces, and which triangles are folded.

    A face that cannot be cut gets one triangle of no area, which counts as folded.
    """
    triangles, count = np.empty((len(in_plane) + 2 * len(shell.ring_areas), 3), np.int64), 0
    for face in where_true(is_chosen):
        first, end = shell.starts[face], shell.starts[face + 1]
        more = add_triangles(in_plane, shell.following, first, end, triangles, count)
        if more < 0:
            triangles[count, :], more = first, count + 1
        count = more
    is_folded = np.empty(count, np.bool_)
    for n in range(count):
        first, second, third = triangles[n, 0], triangles[n, 1], triangles[n, 2]
        (a, b), (u, v) = offset(in_plane, first, second), offset(in_plane, first, third)
        c, w = in_plane[second, 2] - in_plane[first, 2], in_plane[third, 2] - in_plane[first, 2]
        tilt = math.hypot(b * w - c * v, c * u - a * w)
        is_folded[n] = tilt >= math.tan(_FOLD) * abs(a * v - b * u)
    return triangles[:count], is_folded


def unfolded(solid: Polyhedron) -> Polyhedron:
    """Each folded triangle of a roof becomes a face of its own, which is planar as it is."""
    shell = solid.shell
    corners, is_folded = fitted_triangles(
        shell, in_fitted_planes(shell), shell.kinds == ROOF_SURFACE
    )
    owner, vertices = shell.face[corners[:, 0]], shell.vertex[corners]
    places = np.column_stack(
        [solid.vertices[:, :2] - solid.vertices[0, :2], np.arange(len(solid.vertices))]
    )
    faces, kinds = [], []
    for number, (face, kind) in enumerate(zip(solid.faces, solid.kinds, strict=True)):
        pieces = [face]
        if is_folded[owner == number].any():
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
