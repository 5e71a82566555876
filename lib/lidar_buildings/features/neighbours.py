"""Neighbour search in columns of a lattice.

The lattice is fixed by coordinates, so a point gets the same neighbours, ties included, in any
window that holds its surroundings. A k-d tree would not promise that.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.core.kernel import kernel

_SMALLEST_COLUMN = 0.4  # m; smaller ones would be mostly empty, and cost memory
_VOXELS_A_COLUMN = 4  # along its side; few, because each column is searched point by point
_KEY_SPAN = 16  # voxels after which a key repeats in plan; a column is narrower


@dataclass(frozen=True)
class Columns:
    """Points sorted by cell: those of cell c are xyz[starts[c]:starts[c + 1]]."""

    grid: Grid
    xyz: Array
    order: Array  # each sorted point's index in the cloud
    cell: Array
    starts: Array

    @classmethod
    def of(cls, xyz: Array, size: float) -> Columns:
        box = Box.around(xyz) if len(xyz) else Box(0, 0, 0, 0)
        grid = Grid.over(box, max(size, _SMALLEST_COLUMN))
        cell = grid.index(xyz)
        order, starts = _sort_by_cell(cell, grid.rows * grid.cols)
        return cls(grid, xyz.take(order, axis=0), order, cell[order], starts)


def nearest(xyz: Array, count: int, spacing: float, reach: float) -> Array:
    """(n, count) indices of each point's nearest others, closest first.

    Where fewer lie within `reach`, the point's own index fills the row.
    """
    c = Columns.of(xyz, 2 * spacing)
    return _nearest(c.xyz, c.order, c.cell, c.starts, c.grid.cols, c.grid.dx, count, float(reach))


def thin(xyz: Array, size: float) -> tuple[Array, Array]:
    """One point for each voxel: those kept, and for every point the place of its stand-in."""
    columns = Columns.of(xyz, _VOXELS_A_COLUMN * size)
    leader = _voxel_leaders(columns.xyz, columns.order, columns.starts, float(size))
    kept = leader == np.arange(len(xyz))
    return np.flatnonzero(kept), (np.cumsum(kept) - 1)[leader]


@kernel
def _sort_by_cell(cell: Array, cells: int) -> tuple[Array, Array]:
    starts = np.zeros(cells + 2, np.int32)
    for c in cell:
        starts[c + 2] += 1
    for c in range(2, cells + 2):
        starts[c] += starts[c - 1]
    order = np.empty(len(cell), np.int32)
    for n in range(len(cell)):
        order[starts[cell[n] + 1]] = n
        starts[cell[n] + 1] += 1
    return order, starts[:-1]


@kernel
def _nearest(
    xyz: Array,
    order: Array,
    cell: Array,
    starts: Array,
    cols: int,
    size: float,
    count: int,
    reach: float,
) -> Array:
    rows = (len(starts) - 1) // cols
    found = np.empty((len(xyz), count), np.int32)
    best, index = np.empty(count), np.empty(count, np.int64)
    for n in range(len(xyz)):
        x, y, z = xyz[n, 0], xyz[n, 1], xyz[n, 2]
        row, col = cell[n] // cols, cell[n] % cols
        east, north = x / size % 1.0, y / size % 1.0
        clear = max(min(east, 1 - east, north, 1 - north), 0.0)
        worst, held = reach * reach, 0
        for ring in range(1, math.ceil(reach / size) + 1):
            for step in range(2 * ring + 1):
                r = row + (step + 1) // 2 * (1 if step % 2 else -1)  # the nearest rows first
                if r < 0 or r >= rows:
                    continue
                whole = ring == 1 or abs(r - row) == ring
                for side in range(1 if whole else 2):
                    first = col - ring if side == 0 else col + ring
                    last = col + ring if whole else first
                    first, last = max(first, 0), min(last, cols - 1)
                    if first > last:
                        continue
                    for m in range(starts[r * cols + first], starts[r * cols + last + 1]):
                        d = (xyz[m, 0] - x) ** 2 + (xyz[m, 1] - y) ** 2 + (xyz[m, 2] - z) ** 2
                        if d >= worst or m == n:
                            continue
                        place = min(held, count - 1)
                        while place and best[place - 1] > d:
                            best[place], index[place] = best[place - 1], index[place - 1]
                            place -= 1
                        best[place], index[place] = d, m
                        held += 1
                        if held >= count:
                            worst = best[count - 1]
            if worst <= ((ring + clear) * size) ** 2:
                break
        for place in range(count):
            found[order[n], place] = order[index[place] if place < held else n]
    return found


@kernel
def _voxel_leaders(xyz: Array, order: Array, starts: Array, size: float) -> Array:
    leader = np.empty(len(xyz), np.int64)
    keys, kept = np.empty(len(xyz), np.int64), np.empty(len(xyz), np.int64)
    for c in range(len(starts) - 1):
        held = 0
        for n in range(starts[c], starts[c + 1]):
            key = math.floor(xyz[n, 2] / size) * _KEY_SPAN**2
            key += math.floor(xyz[n, 0] / size) % _KEY_SPAN * _KEY_SPAN
            key += math.floor(xyz[n, 1] / size) % _KEY_SPAN
            place = 0
            while place < held and keys[place] != key:
                place += 1
            if place == held:
                keys[held], kept[held] = key, order[n]
                held += 1
            leader[order[n]] = kept[place]
    return leader
