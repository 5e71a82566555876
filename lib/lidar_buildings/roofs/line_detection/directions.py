"""The directions of a building's walls, with which its steps line up."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage

from lidar_buildings.core import shapes
from lidar_buildings.core.arrays import Array
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.plane_detection.labelled_points import Segmentation

LONG_WALL = 2.05  # m; a shorter wall is a bay or a pillar, and gives no direction
ALIGNED = math.radians(1)
_DISTINCT = math.radians(4)  # closer directions would only give lines that nearly coincide
_MAX_DIRECTIONS = 12  # enough for a block around a bend
_CELL = 2.0  # m; directions change no faster than from one house to the next
_NEARBY = 5.0  # m: about the width of a house
_MIN_SLOPE = 15.0  # degrees; a flatter roof says little of its direction
_ROOF_A_WALL = 2.0  # square metres of sloping roof that say as much as a metre of wall
_MIN_SUPPORT = 0.3  # of that of the main direction there
_TRUNCATE = 6  # sigmas, so that the middle of a wide roof still gets a direction


def angles_of(lines: Array) -> Array:
    return np.arctan2(lines[:, 3] - lines[:, 1], lines[:, 2] - lines[:, 0])


def lengths_of(lines: Array) -> Array:
    return np.hypot(lines[:, 2] - lines[:, 0], lines[:, 3] - lines[:, 1])


def off_square(turn: Array) -> Array:
    """How far angles are from the nearest multiple of a right angle, with their sign."""
    return (turn + math.pi / 4) % (math.pi / 2) - math.pi / 4


def are_aligned(angles: Array, directions: Array) -> Array:
    """Which angles are parallel or square to one of the directions."""
    return np.abs(off_square(angles[:, None] - directions)).min(axis=1) < ALIGNED


@dataclass(frozen=True)
class Directions:
    """The main directions of a building, and where each holds.

    A block of houses has many. At each place, only those count that the walls and the sloping
    roofs nearby mostly take. Else steps would zigzag between them.
    """

    angles: Array  # each stands also for the direction square to it
    _grid: Grid
    _support: Array  # (cells, angles), as a share of the greatest in each cell

    @classmethod
    def of(cls, footprint: shapely.Polygon, roof: Segmentation) -> Directions:
        walls = shapes.sides(footprint)
        lengths = lengths_of(walls)
        order = np.argsort(-lengths, kind="stable")[: max((lengths >= LONG_WALL).sum(), 1)]
        left = angles_of(walls[order])
        chosen: list[float] = []
        while len(left) and len(chosen) < _MAX_DIRECTIONS:
            chosen.append(left[0])
            left = left[np.abs(off_square(left - left[0])) > _DISTINCT]
        angles, grid = np.array(chosen), Grid.over(Box(*footprint.bounds).grown(1), _CELL)
        if len(angles) == 1:
            return cls(angles, grid, np.ones((grid.rows * grid.cols, 1)))

        pieces = shapes.sides(shapely.segmentize(footprint, _CELL))
        sloping = np.append(planes.slope(roof.planes) > _MIN_SLOPE, False)[roof.labels]
        tilt = roof.planes[roof.labels[sloping]]
        places = np.vstack([(pieces[:, :2] + pieces[:, 2:]) / 2, roof.xyz[sloping, :2]])
        angle = np.concatenate([angles_of(pieces), np.arctan2(tilt[:, 1], tilt[:, 0])])
        weight = np.append(lengths_of(pieces), np.full(len(tilt), roof.spacing**2 / _ROOF_A_WALL))
        place, direction = np.nonzero(np.abs(off_square(angle[:, None] - angles)) <= _DISTINCT)
        shape = (*grid.shape, len(angles))
        sums = np.bincount(
            grid.index(places)[place] * len(angles) + direction, weight[place], math.prod(shape)
        )
        support = ndimage.gaussian_filter(
            sums.reshape(shape),
            (_NEARBY / _CELL, _NEARBY / _CELL, 0),
            mode="constant",
            truncate=_TRUNCATE,
        )
        table = support.reshape(-1, len(angles)) + 1e-12
        return cls(angles, grid, table / table.max(axis=1, keepdims=True))

    def usual(self, xy: Array) -> Array:
        """(n, angles): which hold at each place."""
        return self._support.take(self._grid.index(xy), axis=0) >= _MIN_SUPPORT

    def main(self, xy: Array) -> Array:
        """The angle that holds most at each place."""
        return self.angles[self._support[self._grid.index(xy)].argmax(axis=1)]

    def holds_for(self, lines: Array) -> Array:
        """Which of the (n, 4) lines take a direction that holds where they lie."""
        is_along = np.abs(off_square(angles_of(lines)[:, None] - self.angles)) < ALIGNED
        return np.asarray((is_along & self.usual((lines[:, :2] + lines[:, 2:]) / 2)).any(axis=1))
