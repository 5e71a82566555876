"""How well a solid fits its points."""

from __future__ import annotations

import math

import numpy as np

from lidar_buildings.core.array_types import XYZ, EdgeRows, Float1D, Float2D, Int1D
from lidar_buildings.core.geometry import first_from
from lidar_buildings.core.kernel import kernel, subkernel
from lidar_buildings.core.solid import ROOF_SURFACE, Polyhedron, Shell, face_boxes
from lidar_buildings.roofs.partitioning.arrangement import (
    END,
    LEFT,
    OUTSIDE,
    RIGHT,
    START,
    faces_at,
)

_NEAR = 0.3  # m. Nearly all points have a face this close, and need no second round.
_FARTHER = 3.0  # m; the few points beyond it are compared with all faces
_UPRIGHT = 0.1  # the upward part of a normal, under which a face is seen from the side


def distances(solid: Polyhedron, xyz: XYZ) -> Float1D:
    """From each point to the nearest face, in metres."""
    return _distances(solid.shell, _local(solid, xyz), xyz[:, 0].argsort())


def heights_over_roof(solid: Polyhedron, xyz: XYZ) -> Float1D:
    """From the plane of the roof face over or under each point; NaN beside the solid."""
    shell, points = solid.shell, _local(solid, xyz)
    return _over_faces(shell, points, faces_at(shell.xyz, _roof_edges(shell), points))


def _local(solid: Polyhedron, xyz: XYZ) -> XYZ:
    return xyz - solid.vertices[0] / 1000


@kernel
def _roof_edges(shell: Shell) -> EdgeRows:
    """An edge between two faces is given twice. The first counts, and is the southern face's."""
    edges, count = np.empty((len(shell.face), 4), np.int64), 0
    for runs_west in (True, False):
        for n, m in enumerate(shell.following):
            is_due = (shell.xyz[m, 0] < shell.xyz[n, 0]) == runs_west
            if is_due and shell.kinds[shell.face[n]] == ROOF_SURFACE:
                edges[count, START], edges[count, END] = n, m
                edges[count, LEFT], edges[count, RIGHT] = shell.face[n], OUTSIDE
                count += 1
    return edges[:count]


@kernel
def _over_faces(shell: Shell, xyz: XYZ, faces: Int1D) -> Float1D:
    height = np.zeros(len(xyz))
    for n, face in enumerate(faces):
        for axis in range(3):
            height[n] += (xyz[n, axis] - shell.centres[face, axis]) * shell.normals[face, axis]
        height[n] = np.nan if face == OUTSIDE else height[n]
    return height


@subkernel
def _to_face(
    p: Float1D,
    off: float,
    corners: Float2D,
    following: Int1D,
    first: int,
    last: int,
    normal: Float1D,
) -> float:
    """The squared distance of a point that lies `off` from the face's plane."""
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
def _distances(shell: Shell, xyz: XYZ, order: Int1D) -> Float1D:
    """`order` takes the points from west to east."""
    corners, following, starts, normals = shell.xyz, shell.following, shell.starts, shell.normals
    boxes = face_boxes(shell)
    best, todo, east = np.full(len(xyz), np.inf), np.empty(len(xyz), np.int64), np.empty(len(xyz))
    done = 0.0
    for reach in (_NEAR, _FARTHER, np.inf):
        count = 0
        for n in order:
            todo[count], east[count] = n, xyz[n, 0]
            count += best[n] > done * done
        for face in range(len(normals)):
            first = first_from(east[:count], boxes[face, 0] - reach)
            for n in todo[first : first_from(east[:count], boxes[face, 3] + reach)]:
                gap, off, start = 0.0, 0.0, starts[face]
                for axis in range(3):
                    beyond = max(
                        boxes[face, axis] - xyz[n, axis], xyz[n, axis] - boxes[face, 3 + axis]
                    )
                    gap += max(beyond, 0.0) ** 2
                    off += (xyz[n, axis] - corners[start, axis]) * normals[face, axis]
                if max(gap, off * off) < min(best[n], reach * reach):
                    end = starts[face + 1]
                    squared = _to_face(xyz[n], off, corners, following, start, end, normals[face])
                    best[n] = min(best[n], squared)
        done = reach
    for n in range(len(best)):
        best[n] = math.sqrt(best[n])
    return best
