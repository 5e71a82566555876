"""How high a roof may rise: hardly above the points near it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.features.rasterize import cell_max, cell_sum

_CELL = 0.5  # m
_REACH = 2.2  # m in plan, within which points bear a roof out
HEADROOM = 0.5  # m over them; no pulse need hit the very top of a ridge
_SEEN_THROUGH = 0.3  # of the pulses, which must have passed to show free air


@dataclass(frozen=True)
class Ceiling:
    _grid: Grid
    _heights: Array

    @classmethod
    def over(cls, xyz: Array, others: Array, box: Box, spacing: float, lowest: float) -> Ceiling:
        """Far from the roof's points `xyz`, the nearest ones count. But where pulses went down
        to the `others`, there is free air over those.
        """
        grid = Grid.over(box.grown(_REACH), max(_CELL, spacing / 2))
        radius = max(_REACH, 1.5 * spacing) / grid.size
        steps = np.arange(-int(radius), int(radius) + 1)
        disc = np.hypot(steps, steps[:, None]) <= radius

        def highest_near(points: Array) -> Array:
            top = np.nan_to_num(cell_max(grid, points, points[:, 2]), nan=-np.inf)
            return ndimage.maximum_filter(top, footprint=disc)

        top = highest_near(xyz)
        is_far = np.isinf(top)
        if is_far.any():
            nearest = ndimage.distance_transform_edt(
                is_far, return_distances=False, return_indices=True
            )
            top = top[tuple(nearest)]
        if (is_far & (cell_sum(grid, others) > 0)).any():
            count = ndimage.convolve(cell_sum(grid, others), disc, mode="constant")
            is_seen = is_far & (count * spacing**2 > _SEEN_THROUGH * disc.sum() * grid.size**2)
            top = np.where(is_seen, np.minimum(top, np.maximum(highest_near(others), lowest)), top)
        return cls(grid, top + np.float32(HEADROOM))

    def at(self, xy: Array) -> Array:
        return self._grid.nearest(self._heights, xy, np.inf).astype(float)
