"""Whole layers of noise under or over a scene, as haze, sunlight and late echoes give them.

A single stray cannot be told from the one pulse that reached the floor of a rain forest. A layer
can, by what lies above it: pulses do not pass through a dense and even surface, and the underside
of a canopy is never even.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lidar_buildings.core.array_types import (
    XYZ,
    Bool1D,
    Bool2D,
    Float1D,
    Float2D,
    Index1D,
    Single2D,
)
from lidar_buildings.core.grid import Grid
from lidar_buildings.core.kernel import kernel
from lidar_buildings.features.points.neighbours import Columns
from lidar_buildings.features.rasters import filters


class _Surface(NamedTuple):
    """A band of heights that is dense enough to be a surface."""

    thickness: float  # m
    share: float  # of a column's points
    layer_share: float  # of the columns around, that must have points beneath it for a layer


_UNDER_TREES = _Surface(1.0, 0.04, 0.15)
# This also shows over noise so dense that it passes for the first. So does a roof over an alley,
# which is why the layer must be nearly everywhere.
_IN_THE_OPEN = _Surface(0.5, 0.4, 0.7)
_COLUMN_SIZES = (4.0, 8.0, 12.0, 16.0)  # m; each divides a cell of the engine
_PULSES_A_SIDE = 5.5  # of a column, at least
_MIN_BAND_POINTS = 5  # fewer come together by chance
_EVEN_BEND = 0.12  # m for each metre of column: the most that an even surface bends at a column
_EVEN_SHARE = 0.25  # of the columns around; a town has more, and the underside of a canopy fewer
_EVEN_RADIUS = 3  # columns
_MIN_COLUMNS = 12  # so that one chance column at the rim of a scan decides nothing
_MIN_DEPTH = 1.5  # m; shallower points may lie in a ditch
_SPREAD = 3  # columns
_SPREAD_DEPTH = 5.0  # m under the surface nearby, beside a layer; a ditch is shallower
_TALLEST_TREE = 120.0  # m: nothing real lies deeper under a dense band, even or not
_WIDEST_GAP = 45.0  # m of empty air within a forest, or under a bridge deck and its cables
_HEADROOM = 40.0  # m over all that is dense nearby, for masts, spires and wires
_SKY_RADIUS = 2  # columns
_SKY_LAYER_SHARE = 0.3  # of the columns around, that must have points over the headroom


def column_size(spacing: float) -> float:
    """In metres. A column holds at least about 30 pulses."""
    return next(
        (size for size in _COLUMN_SIZES if _PULSES_A_SIDE * spacing <= size), _COLUMN_SIZES[-1]
    )


def reach(spacing: float) -> float:
    """The margin in metres that `noise_layers` needs."""
    return (_EVEN_RADIUS + _SPREAD + 2) * column_size(spacing)


def noise_layers(xyz: XYZ, spacing: float) -> tuple[Bool1D, Bool1D]:
    """Which points lie under the scene, and which over it."""
    columns = Columns.of(xyz, column_size(spacing))
    grid, z = Grid(*columns.grid), _sorted_heights(columns.xyz, columns.starts)
    is_held = np.diff(columns.starts) > 0
    deepest = np.where(is_held, np.append(z, 0)[columns.starts[:-1]], np.nan).reshape(grid.shape)
    floor, ceiling = np.full(grid.shape, -np.inf), np.full(grid.shape, np.inf)
    for surface in (_UNDER_TREES, _IN_THE_OPEN):
        found = _dense_range(z, columns.starts, surface.thickness, surface.share)
        bottom, top = (heights.reshape(grid.shape) for heights in found)
        # The lowest bottom around keeps the foot of a wall, and the low corner of a slope.
        lowest = filters.erode(np.where(np.isnan(bottom), np.inf, bottom), 1)
        lowest[np.isinf(lowest)] = -np.inf
        is_layer = _share_around(_is_even(bottom, grid), deepest) >= _EVEN_SHARE
        is_layer &= _share_around(deepest < lowest - _MIN_DEPTH, deepest) >= surface.layer_share
        floor = np.maximum(floor, lowest - np.where(is_layer, _MIN_DEPTH, _TALLEST_TREE))
        # Among roofs and trees few columns are even, but the layer runs on under them.
        beside_layer = filters.dilate(is_layer, _SPREAD)
        wider = filters.erode(np.where(np.isinf(lowest), np.inf, lowest), _SPREAD) - _SPREAD_DEPTH
        floor = np.where(beside_layer & np.isfinite(wider), np.maximum(floor, wider), floor)
        if surface is _UNDER_TREES:
            highest = filters.dilate(np.where(np.isnan(top), -np.inf, top), _SKY_RADIUS)
            ceiling = np.where(np.isinf(highest), np.inf, highest + _HEADROOM)
    # A few points so high may be a mast or a slim tower. Only a layer goes here.
    uppermost = np.where(is_held, np.append(0, z)[columns.starts[1:]], np.nan).reshape(grid.shape)
    ceiling[_share_around(uppermost > ceiling, deepest) < _SKY_LAYER_SHARE] = np.inf
    cell = grid.index(xyz)
    return xyz[:, 2] < floor.ravel()[cell], xyz[:, 2] > ceiling.ravel()[cell]


def _is_even(bottom: Float2D, grid: Grid) -> Bool2D:
    padded = np.pad(bottom, 1, constant_values=np.nan)
    bend_east = np.abs(padded[1:-1, :-2] - 2 * bottom + padded[1:-1, 2:])
    bend_north = np.abs(padded[:-2, 1:-1] - 2 * bottom + padded[2:, 1:-1])
    return np.maximum(bend_east, bend_north) < _EVEN_BEND * grid.size


def _share_around(chosen: Bool2D, deepest: Float2D) -> Single2D:
    held = filters.box_sum(np.isfinite(deepest), _EVEN_RADIUS)
    return filters.box_sum(chosen, _EVEN_RADIUS) / np.maximum(held, _MIN_COLUMNS)


def _sorted_heights(xyz: XYZ, starts: Index1D) -> Float1D:
    """Within each column. NumPy sorts several times faster than a kernel does."""
    z = xyz[:, 2].copy()
    for first, last in pairwise(starts.tolist()):
        z[first:last].sort()
    return z


@kernel
def _dense_range(
    z: Float1D, starts: Index1D, thickness: float, share: float
) -> tuple[Float1D, Float1D]:
    """For each column, the middle of its lowest dense band, and the top of those that follow it
    with no wide gap. NaN where it has none.
    """
    bottom, top = np.full(len(starts) - 1, np.nan), np.full(len(starts) - 1, np.nan)
    for column in range(len(starts) - 1):
        first, last = starts[column], starts[column + 1]
        needed = max(int(share * (last - first)), _MIN_BAND_POINTS)
        for low in range(first, last - needed + 1):
            if z[low + needed - 1] - z[low] > thickness:
                continue
            if np.isnan(bottom[column]):
                bottom[column] = z[low + needed // 2]
            elif z[low] - top[column] > _WIDEST_GAP:
                break
            top[column] = z[low + needed - 1]
    return bottom, top
