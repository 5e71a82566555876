"""How high a roof may rise: hardly above the points near it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage

from lidar_buildings.core import shapes
from lidar_buildings.core.arrays import Array
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.features.rasterize import cell_max, cell_sum

_CELL = 0.5  # m; the ceiling is a loose bound, and needs no finer cells
REACH = 2.2  # m in plan, within which points bear a roof out
HEADROOM = 0.5  # m over them; no pulse need hit the very top of a ridge
_VOID = 0.6  # of that reach, from which the points within it may all lie on a wall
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
        steps = np.arange(-int(radius), int(radius) + 1)
        disc = np.hypot(steps, steps[:, None]) <= radius

        def highest_near(points: Array) -> Array:
            top = np.nan_to_num(cell_max(grid, points, points[:, 2]), nan=-np.inf)
            return ndimage.maximum_filter(top, footprint=disc)

        top = highest_near(xyz)
        away, nearest = ndimage.distance_transform_edt(
            cell_sum(grid, xyz) == 0, return_indices=True
        )
        is_void, inside = away > _VOID * radius, shapes.covers_cells(footprint, grid)
        if (is_void & ndimage.binary_dilation(inside, iterations=2)).any():
            passed, cells = (
                ndimage.convolve(values.astype(float), disc, mode="constant")
                for values in (cell_sum(grid, others[shapes.contains(footprint, others)]), inside)
            )
            is_seen = passed * spacing**2 > _SEEN_THROUGH * cells * grid.size**2
            free_air = np.where(is_seen, np.maximum(highest_near(others), lowest), np.inf)
            top = np.where(is_void, np.maximum(top, np.minimum(top[tuple(nearest)], free_air)), top)
        return cls(grid, top + HEADROOM)

    def at(self, xy: Array) -> Array:
        return self._grid.nearest(self._heights, xy, np.inf).astype(float)
