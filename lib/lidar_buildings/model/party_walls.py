"""The area of wall that neighbouring buildings share."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.solid import WALL_SURFACE, Attributes, Model

MAX_GAP = 0.15  # m between two walls that are one; cadastres have such slivers
_PARALLEL = math.cos(math.radians(5))
_MIN_LENGTH = 0.2  # m; walls that share less only meet at a corner


@dataclass(frozen=True)
class OuterWalls:
    """The walls that stand on a building's floor, in metres."""

    number: int
    rings: list[Array]  # (n, 3) each
    feet: Array  # (walls, 2, 2): the ends of each in plan, with the building on the left

    @classmethod
    def of(cls, model: Model) -> OuterWalls:
        rings, feet = [], []
        for solid in model.most_detailed:
            xyz = solid.vertices / 1000
            is_on_floor = (solid.vertices[:, 2] == solid.vertices[:, 2].min()).tolist()
            for face, kind, normal in zip(solid.faces, solid.kinds, solid.normals, strict=True):
                if kind == WALL_SURFACE and any(is_on_floor[vertex] for vertex in face[0]):
                    ring = xyz[face[0]]
                    along = ring[:, 1] * normal[0] - ring[:, 0] * normal[1]
                    rings.append(ring)
                    feet.append(ring[[along.argmin(), along.argmax()], :2])
        return cls(model.number, rings, np.reshape(feet, (-1, 2, 2)))


def shared_areas(own: Sequence[OuterWalls], others: Sequence[OuterWalls]) -> dict[int, float]:
    """By the number of each of the `own` buildings that shares a wall with any other."""
    every = [*own, *others]
    if not own:
        return {}
    rings, feet = [r for walls in every for r in walls.rings], np.vstack([w.feet for w in every])
    owner = np.repeat([walls.number for walls in every], [len(walls.rings) for walls in every])
    lines, count = shapely.linestrings(feet), sum(len(walls.rings) for walls in own)
    wall, other = shapely.STRtree(lines).query(lines[:count], "dwithin", MAX_GAP)
    length = np.maximum(shapely.length(lines), 1e-9)
    way = (feet[:, 1] - feet[:, 0]) / length[:, None]
    faces_it = (owner[wall] != owner[other]) & ((way[wall] * way[other]).sum(axis=1) < -_PARALLEL)
    span = np.einsum("nek,nk->ne", feet[other] - feet[wall, :1], way[wall])
    shared = np.minimum(span.max(axis=1), length[wall]) - np.maximum(span.min(axis=1), 0)
    areas: dict[int, float] = {}
    for a, b in sorted(np.column_stack([wall, other])[faces_it & (shared > _MIN_LENGTH)].tolist()):
        first, second = (
            shapely.Polygon(np.column_stack([(r[:, :2] - feet[a, 0]) @ way[a], r[:, 2]]))
            for r in (rings[a], rings[b])
        )
        area = (shapely.make_valid(first) & shapely.make_valid(second)).area
        areas[int(owner[a])] = areas.get(int(owner[a]), 0) + area
    return areas


def set_apart(attributes: Attributes, party_area: float) -> None:
    """Moves so much of a building's wall area from its outer walls to its party walls."""
    whole = float(attributes["outer_wall_area"] or 0)
    party_area = min(party_area, whole)
    attributes["party_wall_area"], attributes["outer_wall_area"] = party_area, whole - party_area
