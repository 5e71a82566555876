"""Shares whole objects out among tasks. An object belongs to one, however large it is."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.array_types import XYZ, Array, Float1D, Float2D, Int1D
from lidar_buildings.core.arrays import members
from lidar_buildings.core.grid import Box
from lidar_buildings.core.kernel import kernel
from lidar_buildings.tiling.tiles import CELL

_PULSES = 150_000  # in the square of one task, so that reading it takes little of the task's time
_MAX_OBJECTS = 60  # of one task, so that the workers finish at about the same time
_MAX_AREA = 8000.0  # square metres of objects in one task, which then takes about a second
_WIDEST = 10 * CELL  # m: the side of that square in a sparse scan
_RUN = 128  # points that share a box; in a usual scan they span about a house


def batches(boxes: Float2D, spacing: float) -> list[Array]:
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


def by_area(index: Int1D, areas: Float1D) -> list[Array]:
    """A batch in parts of a bounded area, so that a large building has a task of its own."""
    task = np.where(areas > _MAX_AREA / 2, -1 - np.arange(len(areas)), 0)
    task[task == 0] = np.cumsum(areas[task == 0]) // _MAX_AREA
    return [index[task == n] for n in np.unique(task)]


class Cropper:
    """Finds the points of many boxes in one window, whose order keeps neighbours together."""

    def __init__(self, xyz: XYZ) -> None:
        self._xyz, self._extents = xyz, _run_boxes(xyz)

    def __call__(self, box: Box) -> Int1D:
        """Indices, in the window's order."""
        return _crop(self._xyz, self._extents, *map(float, box))


@kernel
def _run_boxes(xyz: XYZ) -> Float2D:
    boxes = np.empty((-(-len(xyz) // _RUN), 4))
    for run in range(len(boxes)):
        west = south = np.inf
        east = north = -np.inf
        for n in range(np.uint64(run * _RUN), np.uint64(min((run + 1) * _RUN, len(xyz)))):
            west, east = min(west, xyz[n, 0]), max(east, xyz[n, 0])
            south, north = min(south, xyz[n, 1]), max(north, xyz[n, 1])
        boxes[run, 0], boxes[run, 1], boxes[run, 2], boxes[run, 3] = west, south, east, north
    return boxes


@kernel
def _crop(xyz: XYZ, runs: Float2D, west: float, south: float, east: float, north: float) -> Int1D:
    """`runs` has the box around each run of points."""
    met, held = np.empty(len(runs), np.int64), 0
    for run in range(len(runs)):
        met[held], across = run, (runs[run, 0] <= east) & (runs[run, 2] >= west)
        held += across & (runs[run, 1] <= north) & (runs[run, 3] >= south)
    index, count = np.empty(held * _RUN, np.int64), 0
    for run in met[:held]:
        first = int(run) * _RUN
        for n in range(first, min(first + _RUN, len(xyz))):
            x, y, index[count] = xyz[n, 0], xyz[n, 1], n
            count += (x >= west) & (x <= east) & (y >= south) & (y <= north)
    return index[:count]
