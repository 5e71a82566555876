"""The directions of a building's walls, with which its steps line up."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import Array, Bool1D, Float1D
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.line_detection.settings import LINES
from lidar_buildings.roofs.plane_detection.labelled_points import Segmentation


def angles_of(lines: Array) -> Array:
    return np.arctan2(lines[:, 3] - lines[:, 1], lines[:, 2] - lines[:, 0])


def lengths_of(lines: Array) -> Array:
    return np.hypot(lines[:, 2] - lines[:, 0], lines[:, 3] - lines[:, 1])


def off_square(turn: Array) -> Array:
    """How far angles are from the nearest multiple of a right angle, with their sign."""
    return (turn + math.pi / 4) % (math.pi / 2) - math.pi / 4


def are_aligned(angles: Float1D, directions: Float1D) -> Bool1D:
    """Which angles are parallel or square to one of the directions."""
    own, known = off_square(angles), np.sort(off_square(directions))
    after = np.searchsorted(known, own)
    nearest = known.take([after - 1, after], mode="wrap")
    return np.abs(off_square(own - nearest)).min(axis=0) < LINES.aligned_angle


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
        order = np.argsort(-lengths, kind="stable")[: max((lengths >= LINES.long_wall).sum(), 1)]
        left = angles_of(walls[order])
        chosen: list[float] = []
        while len(left) and len(chosen) < LINES.max_directions:
            chosen.append(left[0])
            left = left[np.abs(off_square(left - left[0])) > LINES.distinct_angle]
        angles, grid = (
            np.array(chosen),
            Grid.over(Box(*footprint.bounds).grown(1), LINES.direction_cell),
        )
        if len(angles) == 1:
            return cls(angles, grid, np.ones((grid.rows * grid.cols, 1)))

        pieces = shapes.sides(shapely.segmentize(footprint, LINES.direction_cell))
        sloping = np.append(planes.slope(roof.planes) > LINES.min_telling_slope, False)[roof.labels]
        tilt = roof.planes[roof.labels[sloping]]
        places = np.vstack([(pieces[:, :2] + pieces[:, 2:]) / 2, roof.xyz[sloping, :2]])
        angle = np.concatenate([angles_of(pieces), np.arctan2(tilt[:, 1], tilt[:, 0])])
        weight = np.append(
            lengths_of(pieces), np.full(len(tilt), roof.spacing**2 / LINES.roof_a_wall)
        )
        place, direction = np.nonzero(
            np.abs(off_square(angle[:, None] - angles)) <= LINES.distinct_angle
        )
        shape = (*grid.shape, len(angles))
        sums = np.bincount(
            grid.index(places)[place] * len(angles) + direction, weight[place], math.prod(shape)
        )
        support = ndimage.gaussian_filter(
            sums.reshape(shape),
            (
                LINES.direction_reach / LINES.direction_cell,
                LINES.direction_reach / LINES.direction_cell,
                0,
            ),
            mode="constant",
            truncate=LINES.direction_sigmas,
        )
        table = support.reshape(-1, len(angles)) + 1e-12
        return cls(angles, grid, table / table.max(axis=1, keepdims=True))

    def usual(self, xy: Array) -> Array:
        """(n, angles): which hold at each place."""
        return self._support.take(self._grid.index(xy), axis=0) >= LINES.min_direction_support

    def main(self, xy: Array) -> Array:
        """The angle that holds most at each place."""
        return self.angles[self._support[self._grid.index(xy)].argmax(axis=1)]

    def holds_for(self, lines: Array) -> Array:
        """Which of the (n, 4) lines take a direction that holds where they lie."""
        is_along = np.abs(off_square(angles_of(lines)[:, None] - self.angles)) < LINES.aligned_angle
        return np.asarray((is_along & self.usual((lines[:, :2] + lines[:, 2:]) / 2)).any(axis=1))
