"""Checks a rounded solid against ISO 19107, with val3dity's usual tolerances."""

from __future__ import annotations

from itertools import chain

import numpy as np

from lidar_buildings.core.array_types import XY, Bool1D, Float2D, Int1D
from lidar_buildings.core.geometry import are_crossing, distance_to_segment, offset
from lidar_buildings.core.graph import join_sets, number_sets, single_sets
from lidar_buildings.core.kernel import kernel, subkernel
from lidar_buildings.core.solid import GROUND_SURFACE, ROOF_SURFACE, WALL_SURFACE, Polyhedron, Shell
from lidar_buildings.model.solids import folds

FOLDED = "a thin triangle of a face is folded"
_PLANARITY = 0.008  # m: under the 0.01 that validators allow, to leave a margin
_UPRIGHT = 0.04  # the most that a wall's normal may point up or down
_MIN_AREA = 1e-6  # square metres of a ring
_MIN_CLEARANCE = 2e-4  # m within a face; rounding to millimetres can leave less only by a fault
_EXACT = 1e-9  # m from its plane; a face with all corners so near, as the floor, cannot fold
_PLAIN_HEIGHT = 0.1  # m; within _PLANARITY, so high a triangle tilts by less than a fold
_PLAIN_CORNERS = 8  # with more, it is faster to cut the face
_FLOOR_NORMAL = -0.999  # the upward part of the floor's normal, at most
_ROOF_NORMAL = 0.1  # the minimum for a roof: 84 degrees


def fault(solid: Polyhedron) -> str | None:
    """What is wrong with the solid, if anything."""
    if min(map(len, chain.from_iterable(solid.faces))) < 3:
        return "a ring has under three vertices"
    if not set(solid.kinds) <= {GROUND_SURFACE, WALL_SURFACE, ROOF_SURFACE}:
        return "a face is no floor, wall or roof"
    if len(set(solid.places())) < len(solid.vertices):
        return "two vertices coincide"
    shell = solid.shell
    return _topology_fault(shell, len(solid.vertices)) or _face_fault(shell) or _shape_fault(shell)


def _topology_fault(shell: Shell, size: int) -> str | None:
    doubled, unmatched, fans, pieces = _twins(shell.vertex, shell.following, shell.face, size)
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


def _face_fault(shell: Shell) -> str | None:
    in_plane = folds.in_fitted_planes(shell)
    off_plane, ring_area, clearance, may_fold = _face_measures(shell, in_plane)
    if off_plane > _PLANARITY:
        return "a face is not planar"
    if ring_area < _MIN_AREA:
        return "a ring has no area, or a hole runs the wrong way"
    if clearance < _MIN_CLEARANCE:
        return "a ring crosses or touches itself or another"
    return FOLDED if folds.fitted_triangles(shell, in_plane, may_fold)[1].any() else None


@kernel
def _face_measures(shell: Shell, in_plane: Float2D) -> tuple[float, float, float, Bool1D]:
    """The worst distance from a plane, area of a ring and clearance, and which faces may fold."""
    xyz, ring, normals = shell.xyz, shell.ring, shell.normals
    off_plane, ring_area, clearance = 0.0, np.inf, np.inf
    may_fold, seen = np.zeros(len(normals), np.bool_), np.empty((len(xyz), 2))
    for face in range(len(normals)):
        first, end, own_off = shell.starts[face], shell.starts[face + 1], 0.0
        for own in range(ring[first], ring[end - 1] + 1):
            facing = 0.0
            for axis in range(3):
                facing += shell.ring_areas[own, axis] * normals[face, axis]
            ring_area = min(ring_area, facing if own == ring[first] else -facing)
        # A wall is seen from the side; all else from above, where it must not overlap either.
        for n in range(first, end):
            along = xyz[n, 1] * normals[face, 0] - xyz[n, 0] * normals[face, 1]
            is_wall = shell.kinds[face] == WALL_SURFACE
            seen[n, 0], seen[n, 1] = (along, xyz[n, 2]) if is_wall else (xyz[n, 0], xyz[n, 1])
            own_off = max(own_off, abs(in_plane[n, 2]))
        off_plane = max(off_plane, own_off)
        if ring[first] != ring[end - 1] or not _is_plain(in_plane, first, end):
            may_fold[face] = own_off > _EXACT
            clearance = min(clearance, _clearance(seen, shell.following, ring, first, end))
    return off_plane, ring_area, clearance, may_fold


@subkernel
def _clearance(xy: XY, following: Int1D, ring: Int1D, first: int, end: int) -> float:
    """From a face's corners to its other edges, if that is small.

    It is 0 if edges cross, or if a hole does not lie in the face.
    """
    least = np.inf
    for a in range(first, end):
        b, is_inside = following[a], ring[a] == ring[first]
        west, east = min(xy[a, 0], xy[b, 0]), max(xy[a, 0], xy[b, 0])
        for c in range(first, end):
            d = following[c]
            low, high = min(xy[c, 0], xy[d, 0]), max(xy[c, 0], xy[d, 0])
            if low > east + _MIN_CLEARANCE or high < west - _MIN_CLEARANCE or c == a:
                continue
            (x, y), (dx, dy) = offset(xy, c, a), offset(xy, c, d)
            if d != a:
                least = min(least, distance_to_segment(x, y, dx, dy))
            if are_crossing(xy, a, b, c, d):
                return 0.0
            if ring[first] != ring[a] != ring[c] and low <= xy[a, 0] < high:
                is_inside ^= y < x * dy / dx
        if not is_inside:
            return 0.0
    return least


@subkernel
def _is_plain(xy: XY, first: int, end: int) -> bool:
    """Whether a ring is convex, with no thin triangle among its corners. Such a one cannot cross
    or fold, and most walls are such.
    """
    if end - first > _PLAIN_CORNERS:
        return False
    low, high = np.inf, -np.inf
    for a in range(first, end):
        for b in range(a + 1, end):
            for c in range(b + 1, end):
                height = _least_height(xy, a, b, c)
                low, high = min(low, height), max(high, height)
    return low > _PLAIN_HEIGHT or high < -_PLAIN_HEIGHT


@subkernel
def _least_height(xy: XY, a: int, b: int, c: int) -> float:
    """Of a triangle; negative if it runs clockwise."""
    x, y, u, v = xy[b, 0] - xy[a, 0], xy[b, 1] - xy[a, 1], xy[c, 0] - xy[a, 0], xy[c, 1] - xy[a, 1]
    longest = max(x * x + y * y, u * u + v * v, (x - u) ** 2 + (y - v) ** 2, _MIN_AREA)
    return float((x * v - y * u) / np.sqrt(longest))


def _shape_fault(shell: Shell) -> str | None:
    """A closed shell cannot cross itself if its roofs face up, over one simple floor."""
    count, least_up, most_up, lowest, highest = _by_kind(shell).tolist()
    if count[GROUND_SURFACE] != 1 or most_up[GROUND_SURFACE] > _FLOOR_NORMAL:
        return "there is no single level floor that faces down"
    if least_up[ROOF_SURFACE] < _ROOF_NORMAL:
        return "a roof does not face up"
    if max(most_up[WALL_SURFACE], -least_up[WALL_SURFACE]) > _UPRIGHT:
        return "a wall is not upright"
    if lowest[ROOF_SURFACE] <= highest[GROUND_SURFACE]:
        return "a roof reaches the floor"
    return None


@kernel
def _by_kind(shell: Shell) -> Float2D:
    """For each kind of face: their number, the range of their normals' upward parts, and that of
    their heights.
    """
    found = np.full((5, 3), np.inf)
    for kind in range(3):
        found[0, kind], found[2, kind], found[4, kind] = 0, -np.inf, -np.inf
    for n, face in enumerate(shell.face):
        kind, up, z = shell.kinds[face], shell.normals[face, 2], shell.xyz[n, 2]
        found[0, kind] += n == shell.starts[face]
        found[1, kind], found[2, kind] = min(found[1, kind], up), max(found[2, kind], up)
        found[3, kind], found[4, kind] = min(found[3, kind], z), max(found[4, kind], z)
    return found
