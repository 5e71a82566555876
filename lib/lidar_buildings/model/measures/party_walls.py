"""The area of wall that neighbouring buildings share."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import shapely

from lidar_buildings.core.array_types import XYZ, Array, Float3D, Int1D, Int2D
from lidar_buildings.core.kernel import kernel
from lidar_buildings.core.solid import WALL_SURFACE, Attributes, Model, Shell

MAX_GAP = 0.15  # m between two walls that are one; cadastres have such slivers
_PARALLEL = math.cos(math.radians(5))
_MIN_LENGTH = 0.2  # m; walls that share less only meet at a corner


class OuterWalls(NamedTuple):
    """The walls that stand on the floors of some buildings, in metres."""

    corners: XYZ  # the rings of all walls in a row
    sizes: Int1D  # of each ring
    feet: Float3D  # (walls, 2, 2): the ends of each in plan, with the building on the left
    owner: Int1D  # the number of each one's building

    @classmethod
    def of(cls, models: Iterable[Model]) -> OuterWalls:
        solids = ((solid, model.number) for model in models for solid in model.most_detailed)
        return cls.joined(_outer_walls(own.shell, own.vertices, number) for own, number in solids)

    @classmethod
    def joined(cls, several: Iterable[OuterWalls]) -> OuterWalls:
        none = cls(np.zeros((0, 3)), np.zeros(0, int), np.zeros((0, 2, 2)), np.zeros(0, int))
        return cls(*map(np.concatenate, zip(none, *several, strict=True)))


@kernel
def _outer_walls(shell: Shell, vertices: Int2D, number: int) -> OuterWalls:
    corners, used, count = np.empty((len(shell.face), 3)), 0, 0
    sizes, feet = np.empty(len(shell.kinds), np.int64), np.empty((len(shell.kinds), 2, 2))
    floor = np.inf
    for n in range(len(vertices)):
        floor = min(floor, vertices[n, 2])
    for face, kind in enumerate(shell.kinds):
        own = shell.vertex[shell.starts[face] : shell.starts[face + 1]]
        low, first, last = np.inf, np.inf, -np.inf
        for n, vertex in enumerate(own):
            for axis in range(3):
                corners[used + n, axis] = vertices[vertex, axis] / 1000
            x, y, low = corners[used + n, 0], corners[used + n, 1], min(low, vertices[vertex, 2])
            along = y * shell.normals[face, 0] - x * shell.normals[face, 1]
            if along < first:
                feet[count, 0, 0], feet[count, 0, 1], first = x, y, along
            if along >= last:
                feet[count, 1, 0], feet[count, 1, 1], last = x, y, along
        if kind == WALL_SURFACE and low == floor:
            sizes[count], used, count = len(own), used + len(own), count + 1
    return OuterWalls(corners[:used], sizes[:count], feet[:count], np.full(count, number))


def shared_areas(own: OuterWalls, others: Iterable[OuterWalls]) -> dict[int, float]:
    """By the number of each of the `own` buildings that shares a wall with any other."""
    if not len(own.sizes):
        return {}
    corners, sizes, feet, owner = OuterWalls.joined([own, *others])
    lines = shapely.linestrings(feet)
    boxes = shapely.box(*(own.feet.min(axis=1) - MAX_GAP).T, *(own.feet.max(axis=1) + MAX_GAP).T)
    wall, other = shapely.STRtree(lines).query(boxes)
    length = np.maximum(shapely.length(lines), 1e-9)
    way = (feet[:, 1] - feet[:, 0]) / length[:, None]
    faces_it = (owner[wall] != owner[other]) & ((way[wall] * way[other]).sum(axis=1) < -_PARALLEL)
    span = np.einsum("nek,nk->ne", feet[other] - feet[wall, :1], way[wall])
    shared = np.minimum(span.max(axis=1), length[wall]) - np.maximum(span.min(axis=1), 0)
    pairs = np.unique(np.column_stack([wall, other])[faces_it & (shared > _MIN_LENGTH)], axis=0)
    pairs = pairs[shapely.dwithin(*lines[pairs.T], MAX_GAP)]
    if not len(pairs):
        return {}

    def seen_from_the_wall(rings: Array) -> Array:
        pair, ends = np.repeat(np.arange(len(rings)), sizes[rings]), sizes[rings].cumsum()
        xyz = corners[np.arange(len(pair)) + (sizes.cumsum()[rings] - ends)[pair]]
        along = ((xyz[:, :2] - feet[pairs[pair, 0], 0]) * way[pairs[pair, 0]]).sum(axis=1)
        flat = shapely.linearrings(np.column_stack([along, xyz[:, 2]]), indices=pair)
        return np.asarray(shapely.make_valid(shapely.polygons(flat)))

    areas = shapely.area(shapely.intersection(*map(seen_from_the_wall, pairs.T)))
    numbers, building = np.unique(owner[pairs[:, 0]], return_inverse=True)
    return dict(zip(numbers.tolist(), np.bincount(building, areas).tolist(), strict=True))


def set_apart(attributes: Attributes, party_area: float) -> None:
    """Moves so much of a building's wall area from its outer walls to its party walls."""
    whole = float(attributes["outer_wall_area"] or 0)
    party_area = min(party_area, whole)
    attributes["party_wall_area"], attributes["outer_wall_area"] = party_area, whole - party_area
