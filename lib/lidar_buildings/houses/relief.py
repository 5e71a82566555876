"""A block's roof as the rasters that the network sees."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import (
    XY,
    XYZ,
    Array,
    Bool2D,
    Float1D,
    Float2D,
    Index2D,
    Single2D,
)
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.features.network import squash
from lidar_buildings.features.rasters import filters
from lidar_buildings.features.rasters.rasterize import cell_max, cell_mean, cell_min, cell_sum
from lidar_buildings.roofs.line_detection import directions

CELL = 0.5  # m; a narrow house is eight cells wide
CHANNELS = 13
SLOPE_PAIRS = 2  # the first channels are slopes, each to the north and then to the east
_RIM = 2.0  # m of empty cells around the footprint
_SMOOTHING = 0.55  # spacings: the sigma that hides the pattern of the pulses
_CHIMNEY, _HOUSE = 2, 9  # cells: the radii of openings that take off a chimney, and a house
_BYTE = 100  # the code of a value of 1


@dataclass(frozen=True)
class Axes:
    """Coordinates of the block's own, in which most of its walls follow the cells."""

    origin: Float1D
    angle: float  # radians

    @classmethod
    def along(cls, footprint: shapely.Geometry) -> Axes:
        walls = shapes.sides(footprint)
        mean = (shapes.lengths_of(walls) ** 2 * np.exp(4j * directions.angles_of(walls))).sum()
        return cls(np.array(footprint.centroid.coords[0]), float(np.angle(mean)) / 4)

    def inward(self, xy: XY) -> XY:
        return _turned(xy[:, :2] - self.origin, -self.angle)

    def outward(self, xy: XY) -> XY:
        return _turned(xy, self.angle) + self.origin


def _turned(xy: XY, angle: float) -> XY:
    (x, y), cos, sin = xy.T, math.cos(angle), math.sin(angle)
    return np.column_stack([cos * x - sin * y, sin * x + cos * y])


@dataclass(frozen=True)
class Relief:
    footprint: shapely.Polygon
    axes: Axes
    grid: Grid  # in those axes
    inside: Bool2D
    top: Single2D  # m over the floor
    channels: Array  # (CHANNELS, rows, cols) signed bytes, 0 outside

    @classmethod
    def of(
        cls, footprint: shapely.Polygon, roof: XYZ, others: XYZ, spacing: float, turn: float = 0
    ) -> Relief:
        """From the building's points and the others, whose z is their height over the floor.

        Only a fit turns the axes, by so many radians.
        """
        axes = Axes.along(footprint)
        axes = Axes(axes.origin, axes.angle + turn)
        plan = shapely.transform(footprint, axes.inward)
        grid = Grid.over(Box(*plan.bounds).grown(_RIM), CELL)
        roof, others = (np.column_stack([axes.inward(xyz), xyz[:, 2]]) for xyz in (roof, others))
        inside = shapes.covers_cells(plan, grid)
        highest = cell_max(grid, roof, roof[:, 2])
        away, nearest = ndimage.distance_transform_edt(np.isnan(highest), return_indices=True)
        top = highest[tuple(nearest)]
        values = np.stack(_channels(grid, top, away, roof, others, spacing)) * inside
        return cls(footprint, axes, grid, inside, top, np.rint(values * _BYTE).astype(np.int8))

    def places(self, rows: Array, cols: Array) -> XY:
        """The coordinates of places among the cells, whose centres are at whole numbers."""
        west, south, *_ = self.grid.box
        return self.axes.outward((np.column_stack([cols, rows]) + 0.5) * CELL + [west, south])


def _channels(
    grid: Grid, top: Single2D, away: Float2D, roof: XYZ, others: XYZ, spacing: float
) -> list[Single2D]:
    """Each lies from -1 to 1. `away` is the distance to the nearest roof point, in cells."""
    # Ground between two roofs shows a gap that the outline has closed.
    low = np.fmin(top, np.fmin(*(cell_min(grid, xyz, xyz[:, 2]) for xyz in (roof, others))))
    count, mean = cell_sum(grid, roof), np.nan_to_num(cell_mean(grid, roof, roof[:, 2]))
    weight = np.maximum(count, 1e-3)
    total, weight = (
        ndimage.gaussian_filter(values, _SMOOTHING * spacing / CELL)
        for values in (np.where(count > 0, mean, top) * weight, weight)
    )
    smooth = total / weight
    return [
        *(squash(slope, 0.5) for slope in np.gradient(smooth, CELL)),
        *(squash(step, 2.5) for step in np.gradient(top, CELL)),
        np.ones(grid.shape, np.float32),
        squash(top, 10),
        squash(ndimage.laplace(smooth), 0.3),
        squash(top - low, 1.5),
        squash(top - filters.opening(top, _CHIMNEY), 0.7),
        squash(filters.closing(top, _CHIMNEY) - top, 0.7),
        squash(top - filters.opening(top, _HOUSE), 3),
        squash(away * CELL / spacing, 2),
        np.full(grid.shape, min(spacing, 1), np.float32),
    ]


def nearest_label(labels: Index2D) -> Index2D:
    """Each cell with a label of 0 takes the nearest other."""
    nearest = ndimage.distance_transform_edt(
        labels == 0, return_distances=False, return_indices=True
    )
    return labels[tuple(nearest)]
