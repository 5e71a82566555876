"""The area of wall that neighbouring buildings share."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from lidar_buildings.core.array_types import Array, Float2D, Float3D, Int1D
from lidar_buildings.core.solid import WALL_SURFACE, Attributes, Model

MAX_GAP = 0.15  # m between two walls that are one; cadastres have such slivers
_PARALLEL = math.cos(math.radians(5))
_MIN_LENGTH = 0.2  # m; walls that share less only meet at a corner


@dataclass(frozen=True)
class OuterWalls:
    """The walls that stand on a building's floor, in metres."""

    number: int
    corners: Float2D  # (n, 3): the rings of all walls in a row
    sizes: Int1D  # of each ring
    feet: Float3D  # (walls, 2, 2): the ends of each in plan, with the building on the left

    @classmethod
    def of(cls, model: Model) -> OuterWalls:
        corners, sizes, feet = [], [], []
        for solid in model.most_detailed:
            face, xyz = solid.corners.face, solid.vertices[solid.corners.vertex] / 1000
            is_outer = np.bincount(face, xyz[:, 2] == xyz[:, 2].min()) > 0
            is_outer &= np.equal(solid.kinds, WALL_SURFACE)
            face, xyz = face[is_outer[face]], xyz[is_outer[face]]
            along = xyz[:, 1] * solid.normals[face, 0] - xyz[:, 0] * solid.normals[face, 1]
            order, size = np.lexsort((along, face)), np.bincount(face)[np.flatnonzero(is_outer)]
            corners.append(xyz)
            sizes.append(size)
            feet.append(xyz[order[np.column_stack([size.cumsum() - size, size.cumsum() - 1])], :2])
        return cls(model.number, np.vstack(corners), np.concatenate(sizes), np.vstack(feet))


def shared_areas(own: Sequence[OuterWalls], others: Sequence[OuterWalls]) -> dict[int, float]:
    """By the number of each of the `own` buildings that shares a wall with any other."""
    every = [*own, *others]
    if not own:
        return {}
    corners, feet = np.vstack([w.corners for w in every]), np.vstack([w.feet for w in every])
    sizes = np.concatenate([walls.sizes for walls in every])
    owner = np.repeat([walls.number for walls in every], [len(walls.sizes) for walls in every])
    lines, count = shapely.linestrings(feet), sum(len(walls.sizes) for walls in own)
    wall, other = shapely.STRtree(lines).query(lines[:count], "dwithin", MAX_GAP)
    length = np.maximum(shapely.length(lines), 1e-9)
    way = (feet[:, 1] - feet[:, 0]) / length[:, None]
    faces_it = (owner[wall] != owner[other]) & ((way[wall] * way[other]).sum(axis=1) < -_PARALLEL)
    span = np.einsum("nek,nk->ne", feet[other] - feet[wall, :1], way[wall])
    shared = np.minimum(span.max(axis=1), length[wall]) - np.maximum(span.min(axis=1), 0)
    pairs = np.unique(np.column_stack([wall, other])[faces_it & (shared > _MIN_LENGTH)], axis=0)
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
