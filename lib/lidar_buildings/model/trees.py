"""Tree types and 3D trees (Wang, Weinacker and Koch 2006, 4.3 and figure 10)."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.solid import WALL_SURFACE, Polyhedron

CONIFER, BROADLEAF = "conifer", "broadleaf"
_SLENDER = 0.4  # a crown's width over the tree's height, under which it is a conifer; ours
_SIDES = 8
_TRUNK = 0.06  # of the crown's radius
# From the foot up: a share of the tree's height, and one of the crown's radius there.
_PROFILES = {
    CONIFER: ((0, _TRUNK), (0.2, _TRUNK), (0.2, 1), (1, _TRUNK / 2)),
    BROADLEAF: ((0, _TRUNK), (0.35, _TRUNK), (0.45, 0.75), (0.67, 1), (0.9, 0.75), (1, 0.25)),
}


def tree_type(width: float, height: float) -> str:
    """The paper tells types by this ratio, but names neither the types nor a limit."""
    return CONIFER if width < _SLENDER * height else BROADLEAF


def tree_solid(foot: Array, width: float, height: float) -> Polyhedron:
    """A trunk under a cone or a round crown. `foot` is x, y and z in metres."""
    profile = np.multiply(_PROFILES[tree_type(width, height)], (height, width / 2))
    angle = 2 * np.pi * np.arange(_SIDES) / _SIDES
    rings = [
        np.column_stack([radius * np.cos(angle), radius * np.sin(angle), np.full(_SIDES, z)])
        for z, radius in profile
    ]
    index = np.arange(len(rings) * _SIDES).reshape(-1, _SIDES)
    following = np.roll(index, -1, axis=1)
    sides = np.stack([index[:-1], following[:-1], following[1:], index[1:]], axis=-1)
    loops = [index[0, ::-1].tolist(), index[-1].tolist(), *sides.reshape(-1, 4).tolist()]
    vertices = np.rint((np.vstack(rings) + foot) * 1000).astype(np.int64)
    return Polyhedron(vertices, [[loop] for loop in loops], [WALL_SURFACE] * len(loops))
