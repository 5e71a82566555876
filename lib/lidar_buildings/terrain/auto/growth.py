"""What connects smoothly to ground is ground, however high it rises.

The ground grows, cell by cell, onto points that continue its slope. Each grown region is then
judged whole by its rim. A hilltop meets the ground all round, and the top of a cliff along half
of its rim. A bridge, or a roof that is level with the slope behind it, is mostly walled.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from lidar_buildings.core.array_types import (
    Array,
    Bool2D,
    Float1D,
    Index2D,
    Int1D,
    Single1D,
    Single2D,
    Single3D,
)
from lidar_buildings.core.geometry import plane_slopes
from lidar_buildings.core.kernel import kernel, subkernel
from lidar_buildings.features.rasters import filters
from lidar_buildings.terrain.lowest import Lowest

_RADII = (2, 4, 6)  # cells in which ground is sought; the wider ones are for forests
_MIN_NEIGHBOURS = 5  # ground points that give a slope
_STEEPEST = 1.8  # m a metre; a ground point farther below or above lies beyond a wall
_BUMP = 0.15  # m that a point may lie over the slope, at no distance
_BEND = 0.2  # m more for each metre from the nearest ground point
_WALL = 1.2  # m under the slope, from which a neighbour lies at the foot of a wall
_ONE_SIDED = 0.5  # length of the mean of unit vectors; under this they point to opposite sides
_MAX_ROUNDS = 150  # of growth, so that it stays within about a sheet's margin

_MIN_LIFT = 2.0  # m that a region must raise the terrain; finer detail is the networks' work
_MIN_CELLS = 4  # of a region; fewer are a bush or a rock
_MAX_WALL_SHARE = 0.7  # of the rim
_OPEN_WALL_SHARE = 0.45  # up to this, it does not matter on which sides the walls stand
_DAMPING = 0.02  # square cells


@dataclass(frozen=True)
class Growth:
    """The cells onto which the ground can grow, in regions, and one row a region."""

    labels: Index2D  # 0 for a cell that was not reached
    cells: Int1D
    lift: Single1D  # m by which it would raise the terrain, at most
    wall_share: Float1D  # of its rim; the rest meets the ground
    one_sidedness: Float1D  # the length of the mean direction in which its walls fall

    @classmethod
    def of(cls, lowest: Lowest, ground: Bool2D, terrain: Single2D) -> Growth:
        size = lowest.grid.size
        solid = np.where(lowest.known, lowest.z, np.inf)
        # Most points in crowns stand out of their neighbours, and need no closer look.
        is_open = ~ground & (lowest.z - filters.opening(solid, 1) < _WALL + size)
        round_reached, walls = _grow(lowest.z, lowest.east, lowest.north, ground, is_open, size)
        grown = round_reached > 0
        labels, count = ndimage.label(filters.dilate(grown, 1), np.ones((3, 3)))
        label = labels[grown]

        def total(values: Array | None = None) -> Array:
            return np.bincount(label, values, count + 1)

        lift = np.zeros(count + 1, np.float32)
        np.maximum.at(lift, label, lowest.z[grown] - terrain[grown])
        east, north = walls[0][grown], walls[1][grown]
        walled, meeting = total(np.hypot(east, north) > 0), total(round_reached[grown] == 1)
        return cls(
            labels * grown,
            total(),
            lift,
            walled / np.maximum(walled + meeting, 1),
            np.hypot(total(east), total(north)) / np.maximum(walled, 1),
        )

    def cut_off(self) -> Bool2D:
        """The cells of the regions that are ground beyond doubt."""
        maximum = np.where(self.one_sidedness > _ONE_SIDED, _MAX_WALL_SHARE, _OPEN_WALL_SHARE)
        is_ground = (
            (self.wall_share < maximum) & (self.lift > _MIN_LIFT) & (self.cells >= _MIN_CELLS)
        )
        return is_ground[self.labels]


@kernel
def _grow(
    z: Single2D, east: Single2D, north: Single2D, ground: Bool2D, is_open: Bool2D, size: float
) -> tuple[Index2D, Single3D]:
    """The round in which each cell was reached, or 0; and the direction in which a wall falls."""
    rows, cols = z.shape
    accepted, waiting = ground.copy(), is_open.copy()
    round_reached, walls = np.zeros(z.shape, np.int32), np.zeros((2, rows, cols), np.float32)
    queue, reached = np.empty(z.size, np.int64), np.empty(z.size, np.int64)
    queued, widest = 0, _RADII[-1]
    for row in range(rows):
        for col in range(cols):
            queue[queued] = row * cols + col
            queued += waiting[row, col]
    for number in range(1, _MAX_ROUNDS + 1):
        count = 0
        for cell in queue[:queued]:
            row, col = cell // cols, cell % cols
            waiting[row, col] = False
            fits, wall_east, wall_north = _continues(z, east, north, accepted, row, col, size)
            if fits:
                walls[0, row, col], walls[1, row, col] = wall_east, wall_north
                reached[count] = cell
                count += 1
        for cell in reached[:count]:
            accepted[cell // cols, cell % cols] = True
            round_reached[cell // cols, cell % cols] = number
        queued = 0
        for cell in reached[:count]:
            row, col = cell // cols, cell % cols
            for r in range(max(row - widest, 0), min(row + widest + 1, rows)):
                for c in range(max(col - widest, 0), min(col + widest + 1, cols)):
                    if is_open[r, c] and not (accepted[r, c] or waiting[r, c]):
                        waiting[r, c], queue[queued] = True, r * cols + c
                        queued += 1
    return round_reached, walls


@subkernel
def _continues(
    z: Single2D, east: Single2D, north: Single2D, ground: Bool2D, row: int, col: int, size: float
) -> tuple[bool, float, float]:
    """Whether the point continues the slope of the ground near it, and where a wall falls."""
    rows, cols = z.shape
    for radius in _RADII:
        count, beyond_walls, nearest = 0, 0, np.inf
        total = sx = sy = sz = xx = xy = xz = yy = yz = 0.0
        for r in range(max(row - radius, 0), min(row + radius + 1, rows)):
            for c in range(max(col - radius, 0), min(col + radius + 1, cols)):
                if not ground[r, c]:
                    continue
                x = (c - col) * size + east[r, c] - east[row, col]
                y = (r - row) * size + north[r, c] - north[row, col]
                h, squared = np.float64(z[r, c] - z[row, col]), x * x + y * y
                if h * h > _STEEPEST**2 * squared + _BUMP:
                    beyond_walls += 1
                    continue
                w = 1 / (size * size + squared)
                count, total, nearest = count + 1, total + w, min(nearest, squared)
                sx, sy, sz = sx + w * x, sy + w * y, sz + w * h
                xx, xy, xz = xx + w * x * x, xy + w * x * y, xz + w * x * h
                yy, yz = yy + w * y * y, yz + w * y * h
        if count >= _MIN_NEIGHBOURS or (beyond_walls >= _MIN_NEIGHBOURS and not count):
            break
    if count < _MIN_NEIGHBOURS:
        return False, 0.0, 0.0
    sx, sy, sz = sx / total, sy / total, sz / total
    damping = _DAMPING * size * size  # keeps a plane through a line of points level
    xx, yy = xx / total - sx * sx + damping, yy / total - sy * sy + damping
    xy, xz, yz = xy / total - sx * sy, xz / total - sx * sz, yz / total - sy * sz
    a, b = plane_slopes(xx, xy, yy, xz, yz)
    if a * sx + b * sy - sz > _BUMP + _BEND * math.sqrt(nearest * (1 + a * a + b * b)):
        return False, 0.0, 0.0

    # Lower points on both sides mean that this one is in a crown or on a bridge.
    below, wall_east, wall_north = 0, 0.0, 0.0
    for r in range(max(row - radius, 0), min(row + radius + 1, rows)):
        for c in range(max(col - radius, 0), min(col + radius + 1, cols)):
            x, y = (c - col) * size, (r - row) * size
            away = math.hypot(x, y)
            if z[r, c] - z[row, col] - a * x - b * y < -_WALL - 2 * _BEND * away:
                below, wall_east, wall_north = (
                    below + 1,
                    wall_east + x / away,
                    wall_north + y / away,
                )
    length = math.hypot(wall_east, wall_north)
    if not below:
        return True, 0.0, 0.0
    if length < _ONE_SIDED * below:
        return False, 0.0, 0.0
    return True, wall_east / length, wall_north / length
