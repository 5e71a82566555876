"""Features from walls: what is reached only by stepping up stands on the ground, however wide."""

from __future__ import annotations

import math

import numpy as np

from lidar_buildings.core.array_types import Int1D, Single2D, Single3D
from lidar_buildings.core.graph import components
from lidar_buildings.core.kernel import kernel

_WALL = 1.2  # m: a smaller jump is no wall
_FADE = 0.004  # m a metre by which the foot of a wall is forgotten
_DIRECTIONS = ((0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1))
_GAP_SLOPE = 0.1  # m more for each metre since the last point
_MEMORY = 0.5  # the share of the slope so far that each step keeps
_BANK = 3  # walls; a lower jump may be the start of a steep slope


def heights_over_walls(z: Single2D, size: float) -> Single3D:
    """(8, rows, cols): the height over the foot of the wall last climbed on the way
    to each cell, from eight directions. NaN where the way began on the same surface.
    """
    heights = np.empty((len(_DIRECTIONS), *z.shape), np.float32)
    for n, (north, east) in enumerate(_DIRECTIONS):
        _walk(z, size * math.hypot(north, east), north, east, heights[n])
    return heights


def smooth_patches(z: Single2D, step: float) -> tuple[Int1D, Int1D, Int1D]:
    """Patches within which no neighbours differ by `step`: each cell's patch, and for each
    patch the length of its rim from which one looks down, and up.
    """
    index = np.arange(z.size, dtype=np.int32).reshape(z.shape)
    first = np.concatenate([index[:, :-1].ravel(), index[:-1].ravel()])
    second = np.concatenate([index[:, 1:].ravel(), index[1:].ravel()])
    rise = np.concatenate([np.diff(z, axis=1).ravel(), np.diff(z, axis=0).ravel()])
    joined = np.abs(rise) < step
    patch = components(z.size, first[joined], second[joined])
    rim = np.flatnonzero(np.abs(rise) >= step)
    a, b, rise = patch[first[rim]], patch[second[rim]], rise[rim]
    upper, lower = np.where(rise > 0, b, a)[a != b], np.where(rise > 0, a, b)[a != b]
    count = patch.max() + 1
    return patch, np.bincount(upper, minlength=count), np.bincount(lower, minlength=count)


@kernel
def _walk(z: Single2D, stride: float, north: int, east: int, height: Single2D) -> None:
    rows, cols = z.shape
    # For each line through the raster: the last height and slope, the foot, and the way since.
    lines = 2 * (rows + cols)
    last, slope = np.full(lines, np.nan), np.zeros(lines)
    foot, gap, met = np.full(lines, np.nan), np.zeros(lines), np.zeros(lines, np.bool_)
    for i in range(rows):
        row = i if north >= 0 else rows - 1 - i
        for j in range(cols):
            col = j if east >= 0 else cols - 1 - j
            line = col * north - row * east + rows + cols
            here = z[row, col]
            gap[line] += stride
            if np.isnan(here):
                height[row, col] = np.nan
                continue
            rise = here - last[line]
            wall = _WALL + _GAP_SLOPE * gap[line]
            if abs(rise) > wall and abs(rise - slope[line] * gap[line]) > wall:
                if rise > 0 and np.isnan(foot[line]):
                    foot[line] = last[line]
                elif rise < 0 and here - foot[line] < 2 * _WALL:
                    foot[line] = np.nan
                met[line] = True
                slope[line] *= _MEMORY
                slope[line] += (
                    (1 - _MEMORY)
                    * min(max(rise / gap[line], -1.0), 1.0)
                    * (abs(rise) < _BANK * wall)
                )
            elif not np.isnan(rise):
                slope[line] = _MEMORY * slope[line] + (1 - _MEMORY) * rise / gap[line]
            foot[line] += _FADE * gap[line]
            if here - foot[line] < _WALL:
                foot[line] = np.nan
            over = here - foot[line]
            height[row, col] = over if over > 0 else 0.0 if met[line] else np.nan
            last[line], gap[line] = here, 0.0
