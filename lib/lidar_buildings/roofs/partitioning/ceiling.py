"""How high a roof may rise: hardly above the points near it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.arrays import Array
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.features.rasters.discs import disc_max, disc_sum, nearest_marked
from lidar_buildings.features.rasters.rasterize import cell_max, cell_sum

_CELL = 0.5  # m; the ceiling is a loose bound, and needs no finer cells
REACH = 2.2  # m in plan, within which points bear a roof out
HEADROOM = 0.5  # m over them; no pulse need hit the very top of a ridge
_VOID = 0.6  # of that reach, from which the points within it may all lie on a wall
_BESIDE = 2  # cells around the footprint, in which a vertex on its wall may lie
_SEEN_THROUGH = 0.5  # of the pulses, which must have passed to show free air
_REACH_SPACINGS = 1.5  # point spacings, where that is more than REACH


@dataclass(frozen=True)
class Ceiling:
    """A raster of the greatest height that a roof may have at each place."""

    _grid: Grid
    _heights: Array

    @classmethod
    def over(
        cls, xyz: Array, others: Array, footprint: shapely.Polygon, spacing: float, lowest: float
    ) -> Ceiling:
        """Far from the roof's points `xyz`, the nearest ones count. But where pulses went down
        to the `others`, there is free air over those.
        """
        grid = Grid.over(Box(*footprint.bounds).grown(REACH), max(_CELL, spacing / 2))
        radius = max(REACH, _REACH_SPACINGS * spacing) / grid.size

        def highest_near(points: Array) -> Array:
            return disc_max(cell_max(grid, points, points[:, 2]), radius)

        top = highest_near(xyz)
        nearest, squared = nearest_marked(cell_sum(grid, xyz) > 0)
        is_void, inside = squared > (_VOID * radius) ** 2, shapes.covers_cells(footprint, grid)
        if is_void.any() and disc_max(inside, _BESIDE)[is_void].any():
            passed = disc_sum(cell_sum(grid, others[shapes.contains(footprint, others)]), radius)
            is_seen = passed * spacing**2 > _SEEN_THROUGH * disc_sum(inside, radius) * grid.size**2
            free_air = np.where(is_seen, np.maximum(highest_near(others), lowest), np.inf)
            top = np.where(is_void, np.maximum(top, np.minimum(top.take(nearest), free_air)), top)
        return cls(grid, top + HEADROOM)

    def at(self, xy: Array) -> Array:
        return self._grid.nearest(self._heights, xy, np.inf).astype(float)
