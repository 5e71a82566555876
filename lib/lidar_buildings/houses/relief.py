"""A block's roof as a raster of heights."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import XYZ, Bool2D, Float3D, Index2D, Int2D, Single2D
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.features.points import coverage
from lidar_buildings.features.rasters.rasterize import cell_max

CELL = 0.25  # m; a party wall that stands out of a roof is about so thick
_SMOOTHING = 0.45  # spacings: the sigma that hides the pattern of the pulses


@dataclass(frozen=True)
class Relief:
    """Heights are in metres over the floor. Those outside are of the nearest cell inside."""

    footprint: shapely.Polygon
    grid: Grid
    heights: Single2D
    inside: Bool2D

    @classmethod
    def of(cls, footprint: shapely.Polygon, xyz: XYZ, spacing: float) -> Relief:
        """From the roof's points, whose z is their height over the floor."""
        grid = Grid.over(Box(*footprint.bounds).grown(1), CELL)
        xyz = xyz[coverage.on_top(xyz, spacing)]
        top = cell_max(grid, xyz, xyz[:, 2])
        nearest = ndimage.distance_transform_edt(
            np.isnan(top), return_distances=False, return_indices=True
        )
        heights = ndimage.gaussian_filter(top[tuple(nearest)], _SMOOTHING * spacing / CELL)
        return cls(footprint, grid, heights, shapes.covers_cells(footprint, grid))

    def cells_at(self, xy: Float3D) -> Int2D:
        """The flat index of the cell at each of the (..., 2) places; 0 beyond the grid."""
        return np.maximum(self.grid.index(xy.reshape(-1, 2)), 0).reshape(xy.shape[:-1])


def wider_than(mask: Bool2D, width: float) -> Bool2D:
    """The cells of a mask that a disc of so many metres can reach within it."""
    cores = ndimage.distance_transform_edt(mask) * CELL > width / 2
    if not cores.any():
        return cores
    return mask & (ndimage.distance_transform_edt(~cores) * CELL <= width / 2)


def nearest_label(labels: Index2D) -> Index2D:
    """Each cell with a label of 0 takes the nearest other."""
    nearest = ndimage.distance_transform_edt(
        labels == 0, return_distances=False, return_indices=True
    )
    return labels[tuple(nearest)]
