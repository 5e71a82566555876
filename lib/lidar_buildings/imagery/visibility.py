"""Which places on a roof a camera sees."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.features.rasters.rasterize import cell_max
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.partitioning.partition import Partition

REACH = 20.0  # m in plan, within which trees and neighbours are looked at
_STEP = 0.5  # m along a ray between the places that are tested
_OWN_CLEARANCE = 0.15  # m by which the roof itself must stand over a ray to hide it
_OTHER_CLEARANCE = 1.0  # m, the same for a cell of other points, whose top is less sure


class Obstacles:
    """The roof itself, and the highest of the other points in each cell around it."""

    def __init__(self, roof: Partition, others: Array, spacing: float) -> None:
        self._roof, self._own_box = roof, Box.around(roof.xy)
        self._grid = Grid.over(self._own_box.grown(REACH), max(spacing, _STEP))
        self._tops = np.nan_to_num(cell_max(self._grid, others, others[:, 2]), nan=-np.inf)
        self._highest = max(float(self._tops.max()), float(roof.tops().max()))

    def in_sight(self, xyz: Array, camera: Array) -> Array:
        """For each of the (n, 3) places, whether its ray to the camera is free."""
        way = camera - xyz
        way /= np.linalg.norm(way, axis=1, keepdims=True)
        rise = max(self._highest - xyz[:, 2].min(), _STEP)
        along = np.arange(_STEP, min(rise / max(way[:, 2].min(), 1e-3), 2 * REACH) + _STEP, _STEP)
        places = (xyz[:, None] + along[:, None] * way[:, None]).reshape(-1, 3)
        is_hit = self._grid.nearest(self._tops, places, -np.inf) > places[:, 2] + _OTHER_CLEARANCE
        near = np.flatnonzero(self._own_box.holds(places))
        face = self._roof.locate(places[near])
        over = planes.heights(self._roof.planes[self._roof.plane_of[face]], places[near])
        is_hit[near] |= (face >= 0) & (over > places[near, 2] + _OWN_CLEARANCE)
        return ~is_hit.reshape(len(xyz), -1).any(axis=1)
