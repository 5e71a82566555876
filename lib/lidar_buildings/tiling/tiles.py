"""Cells and tiles: squares that coordinates alone fix, whatever the files and their order."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lidar_buildings.core.array_types import Array, Int2D
from lidar_buildings.core.grid import Box
from lidar_buildings.core.shapes import MILLIMETRE

CELL = 48  # m: millimetres within a cell fit 16 bits
_SIDES = (16, 12, 8, 6, 5, 4, 3, 2)  # tile sides to try, in cells
_USUAL_MARGIN = 24  # m that most stages read around a tile


class Tile(NamedTuple):
    """A square of `size` metres, by its row and column from the coordinates' origin."""

    row: int
    col: int
    size: int

    @property
    def box(self) -> Box:
        west, south = self.col * self.size, self.row * self.size
        return Box(west, south, west + self.size, south + self.size)

    @property
    def inner_box(self) -> Box:
        """Its own points, which lie on whole millimetres, and no other tile's."""
        west, south, east, north = self.box
        return Box(west, south, east - MILLIMETRE, north - MILLIMETRE)

    @property
    def name(self) -> str:
        return f"{self.row}_{self.col}"


def tiles_meeting(box: Box, size: int) -> list[Tile]:
    """The tiles of `size` metres that hold any of the box."""
    west, south, east, north = (math.floor(v / size) for v in box)
    return [Tile(r, c, size) for r in range(south, north + 1) for c in range(west, east + 1)]


def tiles_holding(cells: Int2D, size: int, spread: int = 0) -> list[Tile]:
    """The tiles that hold the (row, col) cells, or lie within `spread` cells of one."""
    steps = range(-spread, spread + 1)
    found: set[tuple[int, int]] = set()
    for step in ((up, right) for up in steps for right in steps):
        found.update(map(tuple, np.unique((cells + step) // (size // CELL), axis=0).tolist()))
    return [Tile(row, col, size) for row, col in sorted(found)]


def largest_tile(cells: Int2D, counts: Array, points: int, largest: float) -> int:
    """The side in metres at which the fullest tile, with its margin, holds at most `points`."""
    for side in _SIDES:
        _, tile = np.unique(cells // side, axis=0, return_inverse=True)
        with_margin = (1 + 2 * _USUAL_MARGIN / (side * CELL)) ** 2
        fullest = np.bincount(tile.ravel(), counts).max()
        if side * CELL <= largest and fullest * with_margin <= points:
            return side * CELL
    return CELL
