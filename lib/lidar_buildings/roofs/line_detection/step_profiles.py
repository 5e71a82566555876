"""Finds points on step edges, by a search along profiles (Rottensteiner 2008, 7.3.3.1)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from lidar_buildings.core.array_types import (
    XY,
    XYZ,
    Bool1D,
    Float2D,
    Int1D,
    Int2D,
)
from lidar_buildings.core.grid import Box, Grid, Layout, cell_at
from lidar_buildings.core.kernel import kernel
from lidar_buildings.features.rasters import filters
from lidar_buildings.features.rasters.discs import nearest_marked
from lidar_buildings.features.rasters.rasterize import cell_max, lowest_by_cell
from lidar_buildings.roofs.line_detection.settings import LINES
from lidar_buildings.roofs.partitioning.arrangement import END, LEFT, OUTSIDE, RIGHT, START
from lidar_buildings.roofs.partitioning.partition import Partition


def roof_grid(box: Box, spacing: float) -> Grid:
    """Cells fine enough that most hold no more than one point."""
    coarsest = math.sqrt((box.east - box.west) * (box.north - box.south) / LINES.max_cells)
    return Grid.over(box, max(spacing * LINES.surface_cell, LINES.finest_cell, coarsest))


@dataclass(frozen=True)
class Surface:
    """A surface model: for each cell, the highest point in it or else the nearest."""

    grid: Grid
    xyz: XYZ
    point: Int2D

    @classmethod
    def of(cls, xyz: XYZ, grid: Grid, is_chosen: Bool1D | None = None) -> Surface:
        cell = grid.index(xyz) if is_chosen is None else np.where(is_chosen, grid.index(xyz), -1)
        top = lowest_by_cell(grid, cell, -xyz[:, 2])
        return cls(grid, xyz, top.astype(np.int64).take(nearest_marked(top >= 0)[0]))

    def step_points(
        self, starts: Float2D, ends: Float2D, upper: Float2D, tolerance: float, spacing: float
    ) -> Float2D:
        """(n, 2): where each profile leaves its plane of `upper` downwards.

        It is NaN where a profile shows no step, or rises into a tree that hides it.
        """
        points, bounds = _along_profiles(self.grid.layout, self.point, starts, ends)
        return _step_points(self.xyz, points, bounds, upper, tolerance, LINES.shadow * spacing)


def outer_step_points(roof: Partition, xyz: XYZ, tolerance: float, spacing: float) -> Float2D:
    """(n, 2): where the roof is seen to end. `xyz` holds all points on and around it."""
    rim = roof.edges[roof.edges[:, RIGHT] == OUTSIDE]
    start, way = roof.xy[rim[:, START]], roof.xy[rim[:, END]] - roof.xy[rim[:, START]]
    length = np.hypot(*way.T)
    counts = (length / spacing).astype(np.int64)
    edge = np.repeat(np.arange(len(rim)), counts)
    share = (np.arange(len(edge)) - (np.cumsum(counts) - counts)[edge] + 0.5) / counts[edge]
    place = start[edge] + way[edge] * share[:, None]
    reach = LINES.outer_reach + spacing
    outward = (way[:, ::-1] * [1, -1] / length[:, None])[edge] * reach
    box = Box.around(roof.xy).grown(reach + spacing)
    # Slanting pulses reach walls and ground under the eaves, which would draw the edge inwards.
    grid = roof_grid(box, spacing)
    top = filters.dilate(np.nan_to_num(cell_max(grid, xyz, xyz[:, 2]), nan=-np.inf), 1)
    surface = Surface.of(xyz, grid, grid.nearest(top, xyz) - xyz[:, 2] < LINES.under_the_eave)
    upper = roof.planes[roof.plane_of[rim[edge, LEFT]]]
    found = surface.step_points(place - outward, place + outward, upper, tolerance, spacing)
    return found[np.isfinite(found[:, 0])]


@kernel
def _along_profiles(grid: Layout, surface: Int2D, starts: XY, ends: XY) -> tuple[Int1D, Int1D]:
    """The points under profile n are points[bounds[n]:bounds[n + 1]], and -1 beyond the surface."""
    bounds, flat = np.zeros(len(starts) + 1, np.int64), surface.ravel()
    for n in range(len(starts)):
        length = math.hypot(ends[n, 0] - starts[n, 0], ends[n, 1] - starts[n, 1])
        bounds[n + 1] = bounds[n] + int(length / grid.dx * LINES.samples_a_cell) + 2
    points = np.empty(bounds[-1], np.int64)
    for n in range(len(starts)):
        dx, dy = ends[n, 0] - starts[n, 0], ends[n, 1] - starts[n, 1]
        for m in range(bounds[n], bounds[n + 1]):
            share = (m - bounds[n]) / (bounds[n + 1] - bounds[n] - 1)
            cell = cell_at(grid, starts[n, 0] + dx * share, starts[n, 1] + dy * share)
            points[m] = flat[cell] if cell >= 0 else -1
    return points, bounds


@kernel
def _step_points(
    xyz: XYZ, points: Int1D, bounds: Int1D, upper: Float2D, tolerance: float, shadow: float
) -> Float2D:
    found = np.full((len(upper), 2), np.nan)
    for n in range(len(upper)):
        a, b, c = upper[n, 0], upper[n, 1], upper[n, 2]
        band, foot = tolerance * math.sqrt(1 + a * a + b * b), points[bounds[n + 1] - 1]
        last, last_over, deepest, has_left = -1, 0.0, 0.0, False
        for point in points[bounds[n] : bounds[n + 1]]:
            if point < 0 or point == last:
                continue
            x, y, z = xyz[point, 0], xyz[point, 1], xyz[point, 2]
            over = z - a * x - b * y - c
            if last < 0 and abs(over) > band:
                continue
            if over > band + LINES.tree_height:
                break
            if has_left and over > -band:  # that was a slanting pulse under the eave
                deepest, found[n] = 0.0, np.nan
            has_left = over < -band
            if has_left and last_over - over > deepest:
                deepest = last_over - over
                dx, dy = x - xyz[last, 0], y - xyz[last, 1]
                share = min(0.5, shadow / (math.hypot(dx, dy) + 1e-9))
                # A point part of the way down lies on the wall itself.
                if last_over < -LINES.on_wall_depth:
                    share = 0.0
                elif (
                    over < -LINES.on_wall_depth
                    and foot >= 0
                    and z > xyz[foot, 2] + LINES.on_wall_depth
                ):
                    share = min(1.0, 2 * shadow / (math.hypot(dx, dy) + 1e-9))
                found[n, 0], found[n, 1] = xyz[last, 0] + share * dx, xyz[last, 1] + share * dy
            last, last_over = point, over
    return found
