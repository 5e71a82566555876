"""How well a solid fits its points."""

from __future__ import annotations

import math

import numpy as np

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.kernel import kernel
from lidar_buildings.core.solid import ROOF_SURFACE, Polyhedron
from lidar_buildings.roofs.partitioning.arrangement import END, OUTSIDE, START, Arrangement

_NEAR = 0.3  # m. Nearly all points have a face this close, and need no second round.
_FARTHER = 3.0  # m; the few points beyond it are compared with all faces
_UPRIGHT = 0.1  # the upward part of a normal, under which a face is seen from the side


def distances(solid: Polyhedron, xyz: Array) -> Array:
    """From each point to the nearest face, in metres."""
    c = solid.corners
    starts = np.searchsorted(c.face, np.arange(len(solid.faces) + 1))
    boxes = np.hstack([f.reduceat(solid.local, starts[:-1]) for f in (np.minimum, np.maximum)])
    order = np.argsort(xyz[:, 0], kind="stable")
    result = np.empty(len(xyz))
    points = xyz[order] - solid.vertices[0] / 1000
    result[order] = _distances(points, solid.local, c.following, starts, solid.normals, boxes)
    return result


def heights_over_roof(solid: Polyhedron, xyz: Array) -> Array:
    """From the plane of the roof face over or under each point; NaN beside the solid."""
    c, points = solid.corners, xyz - solid.vertices[0] / 1000
    is_roof = np.array(solid.kinds)[c.face] == ROOF_SURFACE
    start = np.flatnonzero(is_roof)
    edges = np.column_stack(
        [start, c.following[start], c.face[start], np.full(len(start), OUTSIDE)]
    )
    # An edge between two faces is given twice. The first counts, and must be the southern face's.
    edges = edges[np.argsort(solid.local[edges[:, END], 0] - solid.local[edges[:, START], 0])]
    face = Arrangement(solid.local[:, :2].copy(), edges, len(solid.faces)).locate(points)
    height = ((points - solid.centres[face]) * solid.normals[face]).sum(axis=1)
    return np.where(face == OUTSIDE, np.nan, height)


@kernel
def _to_face(
    p: Array, corners: Array, following: Array, first: int, last: int, normal: Array
) -> float:
    off = 0.0
    for axis in range(3):
        off += (p[axis] - corners[first, axis]) * normal[axis]
    u, v = (0, 1) if abs(normal[2]) > _UPRIGHT else (0, 2) if abs(normal[1]) > 0.5 else (1, 2)
    x, y = p[u] - off * normal[u], p[v] - off * normal[v]
    inside = False
    for a in range(first, last):
        b = following[a]
        if (corners[a, v] > y) != (corners[b, v] > y):
            share = (y - corners[a, v]) / (corners[b, v] - corners[a, v])
            inside ^= corners[a, u] + share * (corners[b, u] - corners[a, u]) > x
    if inside:
        return off * off
    minimum = np.inf
    for a in range(first, last):
        along = length = whole = 0.0
        for axis in range(3):
            edge, to_point = (
                corners[following[a], axis] - corners[a, axis],
                p[axis] - corners[a, axis],
            )
            along, length, whole = along + edge * to_point, length + edge**2, whole + to_point**2
        share = min(max(along / length, 0.0), 1.0)
        minimum = min(minimum, whole - 2 * share * along + share * share * length)
    return max(minimum, 0.0)


@kernel
def _distances(
    xyz: Array, corners: Array, following: Array, starts: Array, normals: Array, boxes: Array
) -> Array:
    best, x = np.full(len(xyz), np.inf), xyz[:, 0].copy()
    for done, reach in ((0.0, _NEAR), (_NEAR, _FARTHER), (_FARTHER, np.inf)):
        todo = np.flatnonzero(best > done**2)
        for face in range(len(normals)):
            first = np.searchsorted(todo, np.searchsorted(x, boxes[face, 0] - reach))
            last = np.searchsorted(todo, np.searchsorted(x, boxes[face, 3] + reach))
            for n in todo[first:last]:
                gap = 0.0
                for axis in range(3):
                    value = xyz[n, axis]
                    gap += max(boxes[face, axis] - value, value - boxes[face, 3 + axis], 0.0) ** 2
                if gap < min(best[n], reach * reach):
                    d = _to_face(
                        xyz[n], corners, following, starts[face], starts[face + 1], normals[face]
                    )
                    best[n] = min(best[n], d)
    for n in range(len(best)):
        best[n] = math.sqrt(best[n])
    return best
