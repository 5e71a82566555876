"""Adjusts a vertex at which sections meet (Rottensteiner 2008, 7.3.4 and equations 7.7)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lidar_buildings.core.array_types import Array, Bool1D, Float1D, Float3D, PlaneRows
from lidar_buildings.core.graph import components
from lidar_buildings.roofs.polygons.generalisation import Segment
from lidar_buildings.roofs.polygons.settings import POLYGONS

_ROUNDS = 2  # for one set of walls; only the weights depend on the last result


def adjusted_vertex(
    approximate: Float1D,
    intersecting: Sequence[tuple[int, int]],
    walls: Sequence[Segment],
    fitted: PlaneRows,
    covariances: Float3D,
) -> tuple[Float1D, Bool1D]:
    """Its place in plan, and which walls run to it. Each pair of planes has one height there."""
    own, ends = np.unique(np.array(intersecting, np.int64), return_inverse=True)
    height = components(len(own), *ends.reshape(-1, 2).T)
    heights = np.eye(height.max(initial=-1) + 1)[height]
    # The unknowns are x, y and the heights. The rows are the planes, the walls and the vertex.
    in_plan = np.vstack([fitted[own, :2], *(wall.normal for wall in walls), np.eye(2)])
    design = np.hstack([in_plan, np.pad(-heights, [(0, len(walls) + 2), (0, 0)])])
    offsets = [wall.normal @ wall.centre for wall in walls]
    observed = np.concatenate([-fitted[own, 2], offsets, approximate])
    of_walls = slice(len(own), len(own) + len(walls))
    place, is_used = approximate, np.ones(len(observed), bool)
    while True:
        for _ in range(_ROUNDS):
            sigma = _sigmas(place, covariances[own], walls)
            weighted = design / sigma[:, None], observed / sigma
            solution = np.linalg.lstsq(weighted[0][is_used], weighted[1][is_used], rcond=None)[0]
            place = solution[:2]
        misses = (np.abs(design @ solution - observed) / sigma * is_used)[of_walls]
        if misses.max(initial=0) <= POLYGONS.max_wall_miss:
            return place, is_used[of_walls]
        is_used[len(own) + misses.argmax()] = False


def _sigmas(place: Float1D, covariances: Float3D, walls: Sequence[Segment]) -> Array:
    point = np.append(place, 1)
    of_walls = [wall.covariance_at(place)[1, 1] for wall in walls]
    of_vertex = [POLYGONS.approximate_sigma**2] * 2
    return np.sqrt(np.concatenate([covariances @ point @ point, of_walls, of_vertex]))
