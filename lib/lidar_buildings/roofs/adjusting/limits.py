"""How far the adjustment may move a roof, and what went beyond that."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lidar_buildings.core.array_types import XY, Bool1D, EdgeRows, Float1D, Int1D, Int2D, PlaneRows
from lidar_buildings.core.geometry import height_at, offset
from lidar_buildings.core.kernel import kernel
from lidar_buildings.roofs.adjusting.settings import ADJUSTMENT
from lidar_buildings.roofs.partitioning.arrangement import END, OUTSIDE, START
from lidar_buildings.roofs.partitioning.ceiling import Ceiling
from lidar_buildings.roofs.partitioning.partition import Partition
from lidar_buildings.roofs.partitioning.rings import face_of, start_of
from lidar_buildings.roofs.partitioning.settings import FACES
from lidar_buildings.roofs.partitioning.simplify import tangled
from lidar_buildings.roofs.plane_detection.settings import PLANES

_STEEPEST = math.tan(math.radians(PLANES.steepest))


class Limits(NamedTuple):
    """One value for each vertex."""

    xy: XY  # its first place
    farthest: Float1D  # m from there
    lowest: Float1D
    highest: Float1D

    @classmethod
    def of(cls, roof: Partition, ceiling: Ceiling, floor: float, max_shift: float) -> Limits:
        """The corners of the outer walls may move by `max_shift` metres."""
        return cls(
            roof.xy,
            np.where(roof.is_outer_corner, max_shift, ADJUSTMENT.max_vertex_shift),
            np.minimum(floor + FACES.max_sink, roof.bottoms() - FACES.no_move),
            np.maximum(ceiling.at(roof.xy), roof.tops()) + ADJUSTMENT.max_lift,
        )

    def broken(self, roof: Partition, is_held: Bool1D, leader: Int1D) -> tuple[Bool1D, Bool1D]:
        """The vertices that went astray, and the planes that did.

        Each vertex is about to join its leader.
        """
        astray, planes = _beyond(self, roof.xy, roof.edges, roof.plane_of, roof.planes, is_held)
        edges, first_ends, has_moved = _between_leaders(roof.edges, leader, is_held)
        _mark_spoilt(self.xy, roof.xy, first_ends, tangled(roof.xy, edges, has_moved), astray)
        return astray, planes


@kernel
def _beyond(
    limits: Limits, xy: XY, edges: EdgeRows, plane_of: Int1D, planes: PlaneRows, is_held: Bool1D
) -> tuple[Bool1D, Bool1D]:
    vertices, astray = np.empty(len(xy), np.bool_), np.empty(len(planes), np.bool_)
    for v in range(len(xy)):
        shift = math.hypot(xy[v, 0] - limits.xy[v, 0], xy[v, 1] - limits.xy[v, 1])
        vertices[v] = shift > limits.farthest[v]
    for p in range(len(planes)):
        astray[p] = math.hypot(planes[p, 0], planes[p, 1]) > _STEEPEST
    has_sunk = np.zeros(len(xy), np.bool_)
    for half in range(2 * len(edges)):
        v, face = start_of(edges, half), face_of(edges, half)
        if face != OUTSIDE:
            z = height_at(planes, plane_of[face], xy[v, 0], xy[v, 1])
            has_sunk[v] |= z < limits.lowest[v]
            vertices[v] |= has_sunk[v] or z > limits.highest[v]
    for half in range(2 * len(edges)):  # where holding the vertex did not help, its planes stay
        v, face = start_of(edges, half), face_of(edges, half)
        if face != OUTSIDE and has_sunk[v] and is_held[v]:
            astray[plane_of[face]] = True
    return vertices, astray


@kernel
def _between_leaders(
    edges: EdgeRows, leader: Int1D, is_held: Bool1D
) -> tuple[EdgeRows, Int2D, Bool1D]:
    """The edges that stay, the ends that each had, and whether it may have moved."""
    joined, ends = edges.copy(), np.empty((len(edges), 2), np.int64)
    has_moved, count = np.empty(len(edges), np.bool_), 0
    for e in range(len(edges)):
        a, b = edges[e, START], edges[e, END]
        joined[count, START], joined[count, END] = leader[a], leader[b]
        ends[count, 0], ends[count, 1], has_moved[count] = a, b, not (is_held[a] and is_held[b])
        count += leader[a] != leader[b]
    return joined[:count], ends[:count], has_moved[:count]


@kernel
def _mark_spoilt(before: XY, after: XY, ends: Int2D, is_tangled: Bool1D, astray: Bool1D) -> None:
    """The ends of edges that cross others, or now run the other way."""
    for e in range(len(ends)):
        a, b = ends[e, 0], ends[e, 1]
        (x, y), (u, v) = offset(before, a, b), offset(after, a, b)
        if is_tangled[e] or x * u + y * v <= 0:
            astray[a] = astray[b] = True
