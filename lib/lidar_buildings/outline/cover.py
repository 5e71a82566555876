"""The cells that a set of roof points covers."""

from __future__ import annotations

import math
import sys

import numpy as np

from lidar_buildings.core.array_types import (
    XY,
    XYZ,
    Float1D,
    Float2D,
    Index2D,
    Int1D,
    Single1D,
    Single2D,
)
from lidar_buildings.core.arrays import as_table
from lidar_buildings.core.grid import Grid, first_size
from lidar_buildings.core.kernel import kernel, subkernel

_BRIDGE = 2.0  # spacings: half the width of the gaps that are closed
_MIN_BRIDGE = 1.0  # m; glass and wet patches leave such gaps in any scan
_MAX_BRIDGE = 8.0  # m; it bounds the reach
_CELL_SIZES = (0.25, 0.5, 1.0, 2.0, 4.0)  # m
_MAX_CELLS_APART = 2.6  # between points; cells this fine add no steps of their own to the edge
_HALF_STEP = 0.35  # cells by which the first empty cell lies beyond a disc, on the mean
_OVERHANG = 0.48  # spacings from the outermost points to the edge, measured on the simulated town
_DENSE = 0.65  # m between pulses, up to which gaps are narrow
_DENSE_REACH = 10  # m that closing them looks
_SPARSE_OVERHANG = 0.15  # m beyond a third of the spacing, which limits that in a sparse scan
_NO_POINT = 0x7F800000_FFFFFFFF  # the bits of an infinite distance, and of the point -1
_LOW_HALF = int(sys.byteorder == "big")  # its place in memory, of the two in a 64-bit number
_LANES = 8  # cells that the processor takes at once
_MIN_GAP = 0.35  # m from a roof point, within which ground opens nothing


def reach(spacing: float) -> float:
    """The margin in metres that `cover` needs."""
    return 2 * _MAX_BRIDGE + 2 if spacing > _DENSE else _DENSE_REACH


def cell_size(spacing: float) -> float:
    """In metres, for a scan with this spacing."""
    return first_size(_CELL_SIZES, spacing, _MAX_CELLS_APART)


def cover(
    grid: Grid,
    roof: XYZ,
    ground: XYZ,
    usual: float,
    local: Float1D | None = None,
    minimum: float = _MIN_BRIDGE,
) -> Index2D:
    """For each cell, the roof point nearest to it, or -1 off the roof.

    Gaps between roof points are closed, but opened again where ground shows: that keeps
    alleys and sharp inner corners. `usual` is the survey's spacing, `local` that around each
    roof point, and `minimum` half the width of the gaps that are closed at any spacing.
    """
    spacing = np.full(len(roof), usual) if local is None else np.maximum(local, usual)
    bridge = np.clip(_BRIDGE * spacing, minimum, _MAX_BRIDGE) / grid.size
    lattice = float(grid.x0), float(grid.y0), float(grid.dx), float(grid.dy)
    roof_cells, ground_cells = (_in_cells(as_table(xy), lattice) for xy in (roof, ground))
    keys = _dilate(roof_cells, bridge, grid.row0, grid.col0, grid.rows, grid.cols)
    halves = keys.view(np.int32).reshape(grid.rows, grid.cols + _LANES, 2)[:, : grid.cols]
    nearest, distance = halves[..., _LOW_HALF].copy(), halves[..., 1 - _LOW_HALF].copy().view("f4")
    # Sparse points may only mean a wet or shaded roof, so they move the edge out by less.
    edge = (2 * usual + spacing) / 3
    covered = _erode(
        nearest,
        bridge - np.minimum(_OVERHANG * edge, _SPARSE_OVERHANG + edge / 3) / grid.size + _HALF_STEP,
    )
    gap = np.maximum(spacing, _MIN_GAP) / grid.size
    _open_to_ground(covered, distance, gap, bridge, ground_cells, grid.row0, grid.col0)
    return covered


@kernel
def _in_cells(xy: XY, lattice: tuple[float, float, float, float]) -> Float2D:
    """Whole numbers are the centres of cells."""
    (x0, y0, dx, dy), places = lattice, np.empty((len(xy), 2))
    for n in range(len(xy)):
        places[n, 0], places[n, 1] = (xy[n, 0] - x0) / dx - 0.5, (xy[n, 1] - y0) / dy - 0.5
    return places


@kernel
def _dilate(points: Float2D, radius: Float1D, row0: int, col0: int, rows: int, cols: int) -> Int1D:
    """Each cell's nearest point within that point's radius, and their squared distance."""
    # A key has the bits of the distance over the point's number, so the least key is the answer.
    width = cols + _LANES  # the last lanes of a row must not reach the next
    keys, across = np.full(rows * width, _NO_POINT, np.int64), np.empty(_LANES, np.float32)
    for n in range(len(points)):
        u, v, r = points[n, 0], points[n, 1], radius[n]
        first_row, last_row = max(math.ceil(v - r), row0), min(math.floor(v + r) + 1, row0 + rows)
        first, last = max(math.ceil(u - r), col0), min(math.floor(u + r) + 1, col0 + cols)
        for col in range(first, last, _LANES):
            for lane in range(_LANES):
                across[lane] = (col + lane - u) ** 2
            for row in range(first_row, last_row):
                at = (row - row0) * width + col - col0
                _offer(keys, at, across, np.float32((row - v) ** 2), np.float32(r * r), n)
    return keys


@subkernel
def _offer(
    keys: Int1D, at: int, across: Single1D, up: np.float32, limit: np.float32, point: int
) -> None:
    for lane in range(len(across)):
        squared, place = across[lane] + up, np.uint64(at + lane)
        key = np.int64(np.float32(squared).view(np.int32)) << 32 | point
        keys[place] = min(keys[place], key if squared <= limit else _NO_POINT)


@kernel
def _erode(nearest: Index2D, radius: Float1D) -> Index2D:
    rows, cols = nearest.shape
    covered = nearest.copy()
    for row in range(1, rows - 1):
        for col in range(1, cols - 1):
            if nearest[row, col] >= 0:
                continue
            beside = max(
                nearest[row - 1, col],
                nearest[row + 1, col],
                nearest[row, col - 1],
                nearest[row, col + 1],
            )
            if beside < 0:
                continue
            r = radius[beside]
            for other in range(max(row - int(r), 0), min(row + int(r) + 1, rows)):
                half = int(math.sqrt(r * r - (other - row) ** 2))
                for c in range(max(col - half, 0), min(col + half + 1, cols)):
                    covered[other, c] = -1
    return covered


@kernel
def _open_to_ground(
    covered: Index2D,
    distance: Single2D,
    gap: Float1D,
    bridge: Float1D,
    ground: Float2D,
    row0: int,
    col0: int,
) -> None:
    rows, cols = covered.shape
    widest = 0.0
    for n in range(len(bridge)):
        widest = max(widest, bridge[n])
    # Only covered cells far from a roof point are in doubt. They are chained in squares so wide
    # that a ground point need only look at nine.
    side = int(widest) + 2
    head = np.full((rows // side + 3, cols // side + 3), -1, np.int32)
    following = np.empty(rows * cols, np.int32)
    for row in range(rows):
        for col in range(cols):
            if covered[row, col] >= 0 and distance[row, col] > gap[covered[row, col]] ** 2:
                square = row // side + 1, col // side + 1
                following[row * cols + col], head[square] = head[square], row * cols + col
    for n in range(len(ground)):
        u, v = ground[n, 0], ground[n, 1]
        row, col = math.floor(v) - row0, math.floor(u) - col0
        if not (0 <= row < rows and 0 <= col < cols):
            continue
        first_row, first_col = row // side, col // side
        for up in range(3):
            for right in range(3):
                cell = head[first_row + up, first_col + right]
                while cell >= 0:
                    r, c = cell // cols, cell % cols
                    if (c + col0 - u) ** 2 + (r + row0 - v) ** 2 < distance[r, c]:
                        covered[r, c] = -1
                    cell = following[cell]
