"""A given footprint is strong evidence, so it can show that the terrain lies on a roof.

That happens where a roof joins the land, by a ramp or a bank, and where no land is near.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import XYZ, Array, Bool1D, Bool2D, Float1D, Single1D, Single2D
from lidar_buildings.core.arrays import group_mean, order_statistic
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.features.rasters import filters
from lidar_buildings.features.rasters.rasterize import cell_min
from lidar_buildings.terrain.contradictions import GUESSED_WALL
from lidar_buildings.terrain.steps import smooth_patches

_ON_TERRAIN = 1.0  # m over it, up to which a point would count as bare ground
_MIN_SHARE = 0.05  # of the footprint; less lies along any wall that the cadastre has a little off
_CELL_SPACINGS = 1.5  # along a cell's side, so that nearly each holds a point
_GAP = 2  # empty cells at the foot of a wall, in its shadow
_STEP = 0.8  # m for each metre of cell, up to which neighbours lie on one surface
_WALL = 1.8  # m; a lower step is a kerb, a terrace or a quay
_MIN_WALLS = 0.6  # times the root of a surface's area: most of one side
_FOOT_SHARE = 0.1  # of the walls' feet, or of the far land, which lies under the floor
_EAVES = 2.0  # m beyond the footprint, where there may still be roof
_ALONE = 0.6  # of the rim, beyond which there are no points: three sides
_REACHES = (25.0, 75.0, 200.0)  # m in which land is sought, in turn
_MIN_LAND_POINTS = 30  # fewer may be noise under the water


class Lowered(NamedTuple):
    """The points under which the land lies lower than the terrain, and the height of that land."""

    points: Array
    floor: float
    is_guessed: bool = False


def lowered_land(
    footprint: shapely.Geometry,
    xyz: XYZ,
    height: Float1D,
    inside: Bool1D,
    spacing: float,
    points_in: Callable[[Box], Array],
) -> Lowered | None:
    """None if all that lies on the terrain there is level with the land on every side.

    `xyz` has the points on the footprint and a few metres around it. `points_in` reads more.
    """
    is_low = inside & (height < _ON_TERRAIN)
    if is_low.sum() <= _MIN_SHARE * inside.sum():
        return None
    size = max(1.0, _CELL_SPACINGS * spacing)
    grid = Grid.over(Box.around(xyz).grown(_EAVES + 2 * size), size)
    low, covered = cell_min(grid, xyz, xyz[:, 2]), shapes.covers_cells(footprint, grid)
    if _stands_alone(np.isfinite(low), covered, grid.cells(_EAVES)):
        return _on_far_land(Box(*footprint.bounds), xyz[is_low, 2], inside, points_in)
    is_terrain = covered & (cell_min(grid, xyz, height) < _ON_TERRAIN)
    is_roof, feet = _walled_surfaces(filters.fill_by_median(low, _GAP), covered, is_terrain, grid)
    if not is_roof.any():
        return None
    points = inside & grid.nearest(filters.dilate(is_roof, 1), xyz)
    return Lowered(points, order_statistic(feet, _FOOT_SHARE))


def _walled_surfaces(
    z: Single2D, covered: Bool2D, is_terrain: Bool2D, grid: Grid
) -> tuple[Bool2D, Single1D]:
    """The surfaces that the terrain takes but that stand on walls, and the feet of those walls."""
    patch = smooth_patches(np.where(covered, z, np.nan), _STEP * grid.size)[0].reshape(z.shape)
    is_outer = np.isfinite(z) & ~filters.erode(covered, 1)
    foot = filters.erode(np.where(is_outer, z, np.inf), 1)
    # A slope rises behind a cell as much as it falls before it, and a wall does not.
    rise = filters.dilate(np.nan_to_num(z, nan=-np.inf), 1) - z
    is_wall = covered & (z - foot - rise > _WALL)
    cells = np.bincount(patch.ravel())
    walls = np.bincount(patch[is_wall], minlength=len(cells))
    is_taken = group_mean(patch.ravel(), is_terrain.ravel()) > _MIN_SHARE
    is_roof = (is_taken & (walls > np.maximum(_MIN_WALLS * np.sqrt(cells), _GAP)))[patch]
    return is_roof, foot[is_wall & is_roof]


def _stands_alone(known: Bool2D, covered: Bool2D, eaves: int) -> bool:
    """Whether the points end where the footprint does, as they do in water."""
    near = filters.dilate(covered & known, eaves + 1) & ~filters.dilate(covered, eaves)
    return bool(near.any() and (~known[near]).mean() > _ALONE)


def _on_far_land(
    box: Box, z: Array, inside: Array, points_in: Callable[[Box], Array]
) -> Lowered | None:
    """The nearest land that lies a wall lower. With none, only a pitched surface is a roof."""
    eaves, top = np.quantile(z, [_FOOT_SHARE, 1 - _FOOT_SHARE])
    for reach in _REACHES:
        land = points_in(box.grown(reach))[:, 2]
        if (land < eaves - _WALL).sum() >= _MIN_LAND_POINTS:
            return Lowered(inside, order_statistic(land[land < eaves - _WALL], _FOOT_SHARE))
    return (
        Lowered(inside, float(eaves - GUESSED_WALL), is_guessed=True)
        if top - eaves > _ON_TERRAIN
        else None
    )
