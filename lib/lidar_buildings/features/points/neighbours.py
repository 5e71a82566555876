"""Neighbour search in columns of a lattice.

The lattice is fixed by coordinates, so a point gets the same neighbours, ties included, in any
window that holds its surroundings. A k-d tree would not promise that.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lidar_buildings.core.array_types import (
    XYZ,
    Bool1D,
    Float1D,
    Index1D,
    Index2D,
    Int1D,
    UnsignedIndex1D,
)
from lidar_buildings.core.arrays import by_label, rows_at
from lidar_buildings.core.grid import Layout, bounds_of, cells_at, layout_over
from lidar_buildings.core.kernel import kernel, subkernel

_SMALLEST_COLUMN = 0.4  # m; smaller ones would be mostly empty, and cost memory
_VOXELS_A_COLUMN = 4  # along its side; few, because each column is searched point by point
_SPACINGS_A_COLUMN = 3  # along its side, so that nine columns mostly hold all neighbours
_GUESS = 1.4  # times the squared distance of the last point's farthest neighbour
_CROWD = 8  # times the count; with more candidates, a shorter distance is tried first
_MIN_LIMIT = 1e-7  # square metres, which only duplicate points are within
_PLACE_BITS = 2**22 - 1  # the lowest bits of a squared distance, which break ties by place
_LANES = 8  # numbers that the processor compares at once
_KEY_SPAN = 16  # voxels after which a key repeats in plan; a column is narrower


class Columns(NamedTuple):
    """Points sorted by cell: those of cell c are xyz[starts[c]:starts[c + 1]]."""

    grid: Layout
    xyz: XYZ
    order: Index1D  # each sorted point's index in the cloud
    starts: Index1D

    @classmethod
    def of(cls, xyz: XYZ, size: float) -> Columns:
        return _columns(xyz, float(max(size, _SMALLEST_COLUMN)))


@kernel
def _columns(xyz: XYZ, size: float) -> Columns:
    grid = layout_over(bounds_of(xyz) if len(xyz) else (0.0, 0.0, 0.0, 0.0), size)
    order, starts = by_label(cells_at(grid, xyz), grid.rows * grid.cols)
    return Columns(grid, rows_at(xyz, order), order, starts)


def nearest(
    xyz: XYZ, count: int, spacing: float, reach: float, is_wanted: Bool1D | None = None
) -> Index2D:
    """(n, count) indices of each point's nearest others, closest first.

    Where fewer lie within `reach`, or the point is not wanted, its own index fills the row.
    """
    c = Columns.of(xyz, _SPACINGS_A_COLUMN * spacing)
    is_wanted = np.ones(len(xyz), bool) if is_wanted is None else is_wanted
    return _nearest(c, is_wanted, count, float(reach))


def thin(xyz: XYZ, size: float) -> tuple[Int1D, Int1D]:
    """One point for each voxel: those kept, and for every point the place of its stand-in."""
    columns = Columns.of(xyz, _VOXELS_A_COLUMN * size)
    leader = _voxel_leaders(columns.xyz, columns.order, columns.starts, float(size))
    kept = leader == np.arange(len(xyz))
    return np.flatnonzero(kept), (np.cumsum(kept) - 1)[leader]


@kernel
def _nearest(columns: Columns, is_wanted: Bool1D, count: int, reach: float) -> Index2D:
    """Guesses a distance that holds a few more than `count` points, and ranks only those.

    The guess saves time, and does not change the result.
    """
    (_, xyz, order, starts), cols, size = columns, columns.grid.cols, columns.grid.dx
    found, rings = np.empty((len(xyz), count), np.int32), math.ceil(reach / size)
    x, y, z, squared = (
        np.empty(len(xyz)),
        np.empty(len(xyz)),
        np.empty(len(xyz)),
        np.empty(len(xyz)),
    )
    index, close = np.empty(len(xyz), np.int32), np.empty(len(xyz) + 1, np.uint32)
    keys, by_rank = np.empty(len(xyz) + _LANES, np.int64), np.empty(count + 2, np.uint32)
    bits, ring_ends, farthest = squared.view(np.int64), np.zeros(rings + 1, np.int64), size * size
    for cell in range(len(starts) - 1):
        gathered = 0
        for n in range(starts[cell], starts[cell + 1]):
            if not is_wanted[order[n]]:
                for rank in range(count):
                    found[order[n], rank] = order[n]
                continue
            east, north, up = xyz[n, 0], xyz[n, 1], xyz[n, 2]
            clear = min(_to_border(east / size), _to_border(north / size))
            ring, limit, may_shrink = 1, farthest * _GUESS, True
            while ring < rings and ((ring + clear) * size) ** 2 < farthest:
                ring += 1
            while True:
                covered = min((ring + clear) * size, reach) ** 2
                is_widest = limit >= covered
                limit = float(np.float32(min(limit, covered)))  # so that it separates no ties
                while gathered < ring:
                    gathered += 1
                    place = cell, cols, gathered, ring_ends[gathered - 1]
                    ring_ends[gathered] = _gather_ring(xyz, order, starts, place, x, y, z, index)
                for m in range(ring_ends[ring]):
                    squared[m] = (x[m] - east) ** 2 + (y[m] - north) ** 2 + (z[m] - up) ** 2
                held = _below(squared, ring_ends[ring], limit, close)
                if may_shrink and held > _CROWD * count and limit > _MIN_LIMIT:
                    limit /= 4
                elif held > count or (is_widest and covered >= reach * reach):
                    break
                else:
                    ring, limit, may_shrink = min(ring + is_widest, rings), 2 * limit, False
            _rank(bits, close, held, keys, by_rank)
            own, taken = order[n], 0
            for rank in range(min(held, count + 1)):
                if index[by_rank[rank]] != own and taken < count:
                    found[own, taken] = index[by_rank[rank]]
                    taken += 1
            for rank in range(taken, count):
                found[own, rank] = own
            farthest = max(squared[by_rank[count]] if held > count else limit, _MIN_LIMIT)
    return found


@subkernel
def _to_border(place: float) -> float:
    """From a coordinate in cells to the nearest whole one."""
    part = place - np.floor(place)
    return float(min(part, 1 - part))


@subkernel
def _gather_ring(
    xyz: XYZ,
    order: Index1D,
    starts: Index1D,
    place: tuple[int, int, int, int],
    x: Float1D,
    y: Float1D,
    z: Float1D,
    index: Index1D,
) -> int:
    """Appends the points of the columns so many rings around a cell. Ring 1 is all nine."""
    cell, cols, ring, end = place
    row, col, rows = cell // cols, cell % cols, (len(starts) - 1) // cols
    for r in range(max(row - ring, 0), min(row + ring + 1, rows)):
        step = 1 if ring == 1 or abs(r - row) == ring else 2 * ring
        for c in range(col - ring, col + ring + 1, step):
            if 0 <= c < cols:
                for m in range(
                    np.uint64(starts[r * cols + c]), np.uint64(starts[r * cols + c + 1])
                ):
                    to = np.uint64(end)
                    x[to], y[to], z[to], index[to] = xyz[m, 0], xyz[m, 1], xyz[m, 2], order[m]
                    end += 1
    return end


@subkernel
def _below(values: Float1D, size: int, limit: float, places: UnsignedIndex1D) -> int:
    """Lists the places of the first `size` values that are under the limit, with no branch."""
    held = 0
    for m in range(size):
        places[np.uint64(held)] = m
        held += values[m] < limit
    return held


@subkernel
def _rank(
    bits: Int1D, places: UnsignedIndex1D, held: int, keys: Int1D, by_rank: UnsignedIndex1D
) -> None:
    """Puts the lowest of the listed places in order, by counting, which needs no branch."""
    padded = -(-held // _LANES) * _LANES
    for m in range(held):
        keys[m] = bits[places[m]] & ~_PLACE_BITS | m
    for m in range(held, padded):
        keys[np.uint64(m)] = np.iinfo(np.int64).max
    for m in range(held):
        rank, key = 0, keys[m]
        for other in range(padded):
            rank += keys[other] < key
        by_rank[np.uint64(min(rank, len(by_rank) - 1))] = places[m]


@kernel
def _voxel_leaders(xyz: XYZ, order: Index1D, starts: Index1D, size: float) -> Int1D:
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
