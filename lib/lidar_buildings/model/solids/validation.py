"""Checks a rounded solid against ISO 19107, with val3dity's usual tolerances."""

from __future__ import annotations

import numpy as np
import shapely

from lidar_buildings.core.array_types import XY, Bool1D, Int1D
from lidar_buildings.core.graph import join_sets, number_sets, single_sets
from lidar_buildings.core.kernel import kernel, subkernel
from lidar_buildings.core.solid import GROUND_SURFACE, ROOF_SURFACE, WALL_SURFACE, Polyhedron
from lidar_buildings.model.solids import folds

FOLDED = "a thin triangle of a face is folded"
_PLANARITY = 0.008  # m: under the 0.01 that validators allow, to leave a margin
_UPRIGHT = 0.04  # the most that a wall's normal may point up or down
_MIN_AREA = 1e-6  # square metres of a ring
_MIN_CLEARANCE = 2e-4  # m within a face; rounding to millimetres can leave less only by a fault
_PLAIN_HEIGHT = 0.1  # m; within _PLANARITY, so high a triangle tilts by less than a fold
_PLAIN_CORNERS = 8  # with more, it is faster to cut the face
_FLOOR_NORMAL = -0.999  # the upward part of the floor's normal, at most
_ROOF_NORMAL = 0.1  # the minimum for a roof: 84 degrees


def fault(solid: Polyhedron) -> str | None:
    """What is wrong with the solid, if anything."""
    if any(len(ring) < 3 for face in solid.faces for ring in face):
        return "a ring has under three vertices"
    if len(set(map(tuple, solid.vertices.tolist()))) < len(solid.vertices):
        return "two vertices coincide"
    return _topology_fault(solid) or _face_fault(solid) or _shape_fault(solid)


def _topology_fault(solid: Polyhedron) -> str | None:
    c, size = solid.corners, len(solid.vertices)
    doubled, unmatched, fans, pieces = _twins(c.vertex, c.following, c.face, size)
    if doubled:
        return "an edge has over two faces, or a face is flipped"
    if unmatched:
        return "the shell is not closed"
    if fans > size:
        return "the shell touches itself at a vertex"
    return "the shell is in pieces" if pieces > 1 else None


@kernel
def _twins(vertex: Int1D, following: Int1D, face: Int1D, size: int) -> tuple[int, int, int, int]:
    """Matches each edge with its twin, which runs back along it.

    Counts the edges that are given twice, and those with no twin. Then it counts the fans of faces
    around vertices, and the pieces, that twins join.
    """
    last, before = np.full(size, -1), np.empty(len(vertex), np.int64)
    for n, own in enumerate(vertex):  # a list of the corners at each vertex
        before[n], last[own] = last[own], n
    fans, pieces, doubled, unmatched = single_sets(len(vertex)), single_sets(face[-1] + 1), 0, 0
    corners = vertex, following, before
    for n, start in enumerate(vertex):
        end = vertex[following[n]]
        doubled += _corner_before(end, before[n], corners) >= 0
        twin = _corner_before(start, last[end], corners)
        if twin < 0:
            unmatched += 1
        else:
            join_sets(fans, n, following[twin])
            join_sets(pieces, face[n], face[twin])
    return doubled, unmatched, number_sets(fans), number_sets(pieces)


@subkernel
def _corner_before(end: int, first: int, corners: tuple[Int1D, Int1D, Int1D]) -> int:
    """In the list of corners from `first` on, one whose edge leads to the vertex `end`, or -1."""
    vertex, following, before = corners
    while first >= 0 and vertex[following[first]] != end:
        first = before[first]
    return first


def _face_fault(solid: Polyhedron) -> str | None:
    c, normal = solid.corners, solid.normals[solid.corners.face]
    in_plane = folds.in_fitted_planes(solid)
    if np.abs(in_plane[:, 2]).max() > _PLANARITY:
        return "a face is not planar"
    is_outer = np.diff(c.face_of_ring, prepend=-1) > 0
    facing = (solid.ring_areas * solid.normals[c.face_of_ring]).sum(axis=1)
    if (np.where(is_outer, facing, -facing) < _MIN_AREA).any():
        return "a ring has no area, or a hole runs the wrong way"
    is_doubtful = ~_is_plain(in_plane, c.face, c.ring)
    if not is_doubtful.any():
        return None
    # A wall is seen from the side; all else from above, where it must not overlap either.
    x, y, z = solid.local.T
    is_wall = (np.array(solid.kinds) == WALL_SURFACE)[c.face]
    flat = np.where(is_wall, [y * normal[:, 0] - x * normal[:, 1], z], [x, y]).T
    faces = folds.plans(solid, flat, is_doubtful)
    if not shapely.is_valid(faces).all() or shapely.minimum_clearance(faces).min() < _MIN_CLEARANCE:
        return "a ring crosses or touches itself or another"
    return FOLDED if folds.fitted_triangles(solid, in_plane, is_doubtful)[1].any() else None


@kernel
def _is_plain(xy: XY, face: Int1D, ring: Int1D) -> Bool1D:
    """Which faces are convex, with no thin triangle among their corners. Those cannot cross or
    fold, and most walls are such.
    """
    is_plain, first = np.zeros(face[-1] + 1, np.bool_), 0
    for last in range(1, len(face) + 1):
        if last < len(face) and face[last] == face[first]:
            continue
        if last - first <= _PLAIN_CORNERS and ring[first] == ring[last - 1]:
            low, high = np.inf, -np.inf
            for a in range(first, last):
                for b in range(a + 1, last):
                    for c in range(b + 1, last):
                        height = _least_height(xy, a, b, c)
                        low, high = min(low, height), max(high, height)
            is_plain[face[first]] = low > _PLAIN_HEIGHT or high < -_PLAIN_HEIGHT
        first = last
    return is_plain


@subkernel
def _least_height(xy: XY, a: int, b: int, c: int) -> float:
    """Of a triangle; negative if it runs clockwise."""
    x, y, u, v = xy[b, 0] - xy[a, 0], xy[b, 1] - xy[a, 1], xy[c, 0] - xy[a, 0], xy[c, 1] - xy[a, 1]
    longest = max(x * x + y * y, u * u + v * v, (x - u) ** 2 + (y - v) ** 2, _MIN_AREA)
    return float((x * v - y * u) / np.sqrt(longest))


def _shape_fault(solid: Polyhedron) -> str | None:
    """A closed shell cannot cross itself if its roofs face up, over one simple floor."""
    kinds, up = np.array(solid.kinds), solid.normals[:, 2]
    if (kinds == GROUND_SURFACE).sum() != 1 or (up[kinds == GROUND_SURFACE] > _FLOOR_NORMAL).any():
        return "there is no single level floor that faces down"
    if (up[kinds == ROOF_SURFACE] < _ROOF_NORMAL).any():
        return "a roof does not face up"
    if (np.abs(up[kinds == WALL_SURFACE]) > _UPRIGHT).any():
        return "a wall is not upright"
    z, kind = solid.local[:, 2], kinds[solid.corners.face]
    if z[kind == ROOF_SURFACE].min(initial=np.inf) <= z[kind == GROUND_SURFACE].max():
        return "a roof reaches the floor"
    return None
