"""The directions of a building's walls, with which its steps line up."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import (
    XY,
    XYZ,
    Array,
    Bool1D,
    Float1D,
    Float2D,
    Float3D,
    Int1D,
    PlaneRows,
    Segments,
)
from lidar_buildings.core.geometry import angle_of, length_of, longest_first, secant_of
from lidar_buildings.core.grid import Layout, cell_at, cells_at, layout_over
from lidar_buildings.core.kernel import kernel, subkernel
from lidar_buildings.roofs.line_detection.settings import LINES
from lidar_buildings.roofs.plane_detection.labelled_points import Segmentation

_TELLING_SECANT = 1 / math.cos(math.radians(LINES.min_telling_slope))
_SIGMA = LINES.direction_reach / LINES.direction_cell
_GAUSSIAN = np.exp(-((np.arange(LINES.direction_sigmas * _SIGMA + 0.5) / _SIGMA) ** 2) / 2)


def angles_of(lines: Array) -> Array:
    return np.arctan2(lines[:, 3] - lines[:, 1], lines[:, 2] - lines[:, 0])


@subkernel
def off_square(turn: Any) -> Any:
    """How far one or many angles are from the nearest multiple of a right angle, with the sign."""
    return (turn + math.pi / 4) % (math.pi / 2) - math.pi / 4


class Directions(NamedTuple):
    """The main directions of a building, and where each holds.

    A block of houses has many. At each place, only those count that the walls and the sloping
    roofs nearby mostly take. Else steps would zigzag between them.
    """

    angles: Float1D  # each stands also for the direction square to it
    grid: Layout
    support: Float2D  # (cells, angles), as a share of the greatest in each cell

    @classmethod
    def of(cls, footprint: shapely.Polygon, roof: Segmentation) -> Directions:
        walls = shapes.sides(footprint)
        angles = _of_long_walls(walls)
        grid = layout_over(shapes.box_around(footprint).grown(1), LINES.direction_cell)
        if len(angles) == 1:
            return cls(angles, grid, np.ones((grid.rows * grid.cols, 1)))
        votes = _votes(angles, grid, walls, roof.xyz, roof.labels, roof.planes, roof.spacing)
        return cls(angles, grid, _shares(_blurred(_blurred(votes))))

    def main(self, xy: XY) -> Float1D:
        """The angle that holds most at each place."""
        return self.angles[self.support[cells_at(self.grid, xy)].argmax(axis=1)]


@subkernel
def is_usual(main: Directions, direction: int, x: float, y: float) -> bool:
    """Whether one of the directions holds at a place."""
    return bool(main.support[cell_at(main.grid, x, y), direction] >= LINES.min_direction_support)


@kernel
def are_usual(main: Directions, lines: Segments) -> Bool1D:
    """Which lines take a direction that holds where they lie."""
    found = np.zeros(len(lines), np.bool_)
    for n in range(len(lines)):
        own, x, y = (
            angle_of(lines, n),
            (lines[n, 0] + lines[n, 2]) / 2,
            (lines[n, 1] + lines[n, 3]) / 2,
        )
        for k, angle in enumerate(main.angles):
            found[n] |= (
                is_usual(main, k, x, y) and abs(off_square(own - angle)) < LINES.aligned_angle
            )
    return found


@kernel
def _of_long_walls(walls: Segments) -> Float1D:
    """The distinct angles, from the longest wall on."""
    angles, count = np.empty(LINES.max_directions), 0
    for n in longest_first(walls):
        if count == len(angles) or (count and length_of(walls, n) < LINES.long_wall):
            break
        angles[count], is_new = angle_of(walls, n), True
        for known in angles[:count]:
            is_new &= abs(off_square(angles[count] - known)) > LINES.distinct_angle
        count += is_new
    return angles[:count]


@kernel
def _votes(
    angles: Float1D,
    grid: Layout,
    walls: Segments,
    xyz: XYZ,
    labels: Int1D,
    fitted: PlaneRows,
    spacing: float,
) -> Float3D:
    """(rows, cols, angles): the metres of wall in each cell, and as many for sloping roofs."""
    votes = np.zeros((grid.rows * grid.cols, len(angles)))
    follows = np.zeros((len(fitted) + 1, len(angles)), np.bool_)
    for k, angle in enumerate(angles):
        for n in range(len(walls)):
            if abs(off_square(angle_of(walls, n) - angle)) <= LINES.distinct_angle:
                pieces = math.ceil(length_of(walls, n) / LINES.direction_cell)
                for piece in range(pieces):
                    share = (piece + 0.5) / pieces
                    x = walls[n, 0] + share * (walls[n, 2] - walls[n, 0])
                    y = walls[n, 1] + share * (walls[n, 3] - walls[n, 1])
                    votes[cell_at(grid, x, y), k] += length_of(walls, n) / pieces
        for p in range(len(fitted)):
            off = abs(off_square(math.atan2(fitted[p, 1], fitted[p, 0]) - angle))
            follows[p, k] = off <= LINES.distinct_angle and secant_of(fitted, p) > _TELLING_SECANT
    for n, p in enumerate(labels):
        cell = cell_at(grid, xyz[n, 0], xyz[n, 1])
        for k in range(len(angles)):
            votes[cell, k] += follows[p, k] * spacing**2 / LINES.roof_a_wall
    return votes.reshape(grid.rows, grid.cols, len(angles))


@kernel
def _blurred(votes: Float3D) -> Float3D:
    """With a Gaussian along the first axis, which then changes places with the second."""
    rows, cols, count = votes.shape
    result, reach = np.zeros((cols, rows, count)), len(_GAUSSIAN) - 1
    for row in range(rows):
        for other in range(max(row - reach, 0), min(row + reach + 1, rows)):
            for col in range(cols):
                for k in range(count):
                    result[col, row, k] += _GAUSSIAN[abs(other - row)] * votes[other, col, k]
    return result


def _shares(support: Float3D) -> Float2D:
    table = support.reshape(-1, support.shape[2]) + 1e-12
    return table / table.max(axis=1, keepdims=True)
