"""The roof behind one facade, sampled along the party walls that it may have."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import Array, Bool2D, Float1D, Int2D, Single2D
from lidar_buildings.features.network import Features, squash
from lidar_buildings.houses.relief import CELL, Relief

ROW = 0.5  # m between samples into the depth; those along the facade are one cell apart
MAX_DEPTH = 36.0  # m; few houses are deeper
_MARGIN = 3.0  # m sampled beyond each end of a facade, and the most that it stands back
_STRAIGHT = 1.6  # m by which houses may stand back from the line of their facade
_MIN_FACADE = 4.0  # m
_MAX_FACADE = 70.0  # m; a longer one is taken in parts, since its walls may fan out
_OVERLAP = 8.0  # m of those parts, so that each house lies whole in one
_SKEWS = np.radians([0, 3, -3, 6, -6, 10, -10, 14, -14, 18, -18, 23, -23, 28, -28, 34, -34])
_SKEW_GAIN = 1.12  # by which oblique walls must show more sharply than square ones
_GAIN_A_RADIAN = 2.0  # and by so much more as they turn, since very oblique walls are rare
_BODY_DEPTH = 18.0  # m from the facade, in which the direction of the walls is judged
_NEAR, _FAR = 2, 5  # cells to each side of a line, between which a roof's slope is taken
_STEEPEST = 1.7  # m a metre; more is a step


@dataclass(frozen=True)
class Frontage:
    """Rasters have a row for each step into the depth, and a column for each along the facade."""

    origin: Float1D  # the place of the first column on the line of the facade
    along: Float1D  # a unit vector, square to the party walls
    inward: Float1D  # a unit vector along them
    lean: float  # m inward for each metre along, by which the facade leaves the square
    columns: int

    def places(self, column: Array, row: Array) -> Array:
        """(..., 2) for arrays of columns and rows that broadcast."""
        u = column * CELL
        v = (row + 0.5) * ROW + self.lean * u - _STRAIGHT
        axes = zip(self.origin, self.along, self.inward, strict=True)
        return np.stack([start + u * along + v * inward for start, along, inward in axes], axis=-1)

    def cells(self, relief: Relief, depth: float = MAX_DEPTH) -> Int2D:
        """The cell of the relief under each sample."""
        rows = np.arange(round(depth / ROW))
        return relief.cells_at(self.places(np.arange(self.columns), rows[:, None]))


def sampled(relief: Relief, cells: Int2D) -> tuple[Single2D, Bool2D]:
    """The heights of a frontage's cells, and whether each is on the first building of its ray."""
    inside = relief.inside.take(cells)
    is_gap = ~inside & np.logical_or.accumulate(inside)
    has_left = is_gap.cumsum(axis=0, dtype=np.uint8) > _MARGIN / ROW
    return relief.heights.take(cells), inside & ~has_left


def frontages(relief: Relief) -> Iterator[Frontage]:
    """One for each straight stretch of the outline, in the direction that its roofs show."""
    for ring in shapes.rings(relief.footprint.simplify(_STRAIGHT)):
        for start, end in zip(ring, np.roll(ring, -1, axis=0), strict=True):
            length = math.dist(start, end)
            if length < _MIN_FACADE:
                continue
            way, bounds = (
                (end - start) / length,
                np.linspace(0, length, int(length / _MAX_FACADE) + 2),
            )
            for first, last in zip(bounds[:-1] - _OVERLAP, bounds[1:] + _OVERLAP, strict=True):
                first, last = max(first, -_MARGIN), min(last, length + _MARGIN)
                tried = [_frontage(start + first * way, way, last - first, s) for s in _SKEWS]
                sharpness = np.array([_sharpness(frontage, relief) for frontage in tried])
                sharpness /= np.where(_SKEWS, _SKEW_GAIN + _GAIN_A_RADIAN * np.abs(_SKEWS), 1)
                yield tried[int(sharpness.argmax())]


def _frontage(origin: Float1D, way: Float1D, length: float, skew: float) -> Frontage:
    cos, sin = math.cos(skew), math.sin(skew)
    along = np.array([[cos, -sin], [sin, cos]]) @ way
    inward = np.array([-along[1], along[0]])
    return Frontage(origin, along, inward, -sin / cos, int(length * cos / CELL) + 1)


def _sharpness(frontage: Frontage, relief: Relief) -> float:
    """Slopes along the facade add up in a column if the column follows the roof's own lines."""
    z, inside = sampled(relief, frontage.cells(relief, _BODY_DEPTH))
    slope = squash(z[:, 2:] - z[:, :-2], 2 * CELL) * (inside[:, 2:] & inside[:, :-2])
    return float(np.square(slope.sum(axis=0)).mean())


def wall_signs(z: Single2D, inside: Bool2D) -> Features:
    """What speaks for or against a wall along the columns at each sample, each from 0 to 1."""

    def beside(values: Array, cells: int) -> Array:
        return values[:, np.clip(np.arange(z.shape[1]) + cells, 0, z.shape[1] - 1)]

    over = z - ndimage.grey_opening(z, size=(1, 2 * _FAR + 1))
    left, right, run = beside(z, -_NEAR), beside(z, _NEAR), (_FAR - _NEAR) * CELL
    slope_left = np.clip((left - beside(z, -_FAR)) / run, -_STEEPEST, _STEEPEST)
    slope_right = np.clip((beside(z, _FAR) - right) / run, -_STEEPEST, _STEEPEST)
    step = np.abs(right - left - (slope_left + slope_right) * _NEAR * CELL)
    is_left, is_right = beside(inside, -_NEAR), beside(inside, _NEAR)
    signs = {
        "low_step": squash(step, 0.25),
        "high_step": squash(step, 2.0),
        "valley": squash(np.maximum(np.minimum(-slope_left, slope_right), 0), 0.4),
        "hollow": squash(np.maximum(slope_right - slope_left, 0), 0.8),
        "ridge": squash(np.maximum(np.minimum(slope_left, -slope_right), 0), 0.4),
        "slope": squash(
            np.maximum(np.minimum(slope_left, slope_right), 0)
            + np.maximum(-np.maximum(slope_left, slope_right), 0),
            0.4,
        ),
        "chimney": squash(over, 0.3) * (np.minimum(np.abs(slope_left), np.abs(slope_right)) < 0.5),
        "unlike": squash(np.abs(beside(z, _FAR) - beside(z, -_FAR)), 0.7),
    }
    return {name: sign * (is_left & is_right) for name, sign in signs.items()} | {
        "outer": (is_left != is_right).astype(np.float32),
        "inner": (is_left & is_right).astype(np.float32),
    }
