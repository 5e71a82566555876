"""Shares whole objects out among tasks. An object belongs to one, however large it is."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.arrays import Array, members
from lidar_buildings.core.grid import Box
from lidar_buildings.features.neighbours import Columns
from lidar_buildings.tiling.tiles import CELL

_PULSES = 150_000  # in the square of one task, so that reading it takes little of the task's time
_MAX_OBJECTS = 60  # of one task, so that the workers finish at about the same time
_MAX_AREA = 8000.0  # square metres of objects in one task, which then takes about a second
_WIDEST = 10 * CELL  # m: the side of that square in a sparse scan
_COLUMN = 4.0  # m: the cells by which points are found; a house spans a few


def batches(boxes: Array, spacing: float) -> list[Array]:
    """The indices of objects that lie together. They depend on the survey, not on the tiles."""
    if not len(boxes):
        return []
    side = min(max(round(spacing * _PULSES**0.5 / CELL), 1) * CELL, _WIDEST)
    square = np.floor((boxes[:, 1::-1] + boxes[:, :1:-1]) / 2 / side)
    # An object larger than a square would make its neighbours' task read as much as its own.
    large = (boxes[:, 2:] - boxes[:, :2]).max(axis=1) > 2 * side
    keys, group = np.unique(
        np.column_stack([square, large * (1 + np.arange(len(boxes)))]), axis=0, return_inverse=True
    )
    groups = members(group.ravel(), len(keys))
    return [part for g in groups for part in np.array_split(g, -(-len(g) // _MAX_OBJECTS))]


def by_area(index: Array, areas: Array) -> list[Array]:
    """A batch in parts of a bounded area, so that a large building has a task of its own."""
    task = np.where(areas > _MAX_AREA / 2, -1 - np.arange(len(areas)), 0)
    task[task == 0] = np.cumsum(areas[task == 0]) // _MAX_AREA
    return [index[task == n] for n in np.unique(task)]


class Cropper:
    """Finds the points of many boxes in one window."""

    def __init__(self, xyz: Array) -> None:
        self._xyz, self._columns = xyz, Columns.of(xyz, _COLUMN)

    def __call__(self, box: Box) -> Array:
        """Indices, in the window's order."""
        grid, starts, order = self._columns.grid, self._columns.starts, self._columns.order
        part = grid.touching(box).clipped(grid)
        if not part.rows or not part.cols:
            return np.zeros(0, np.int64)
        first = (np.arange(part.rows) + part.row0 - grid.row0) * grid.cols + part.col0 - grid.col0
        spans = zip(starts[first].tolist(), starts[first + part.cols].tolist(), strict=True)
        index = np.sort(np.concatenate([order[a:b] for a, b in spans])).astype(np.int64)
        return index[box.holds(self._xyz.take(index, axis=0))]
