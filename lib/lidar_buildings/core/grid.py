"""Boxes and raster grids. Row 0 is the southern one, so rows grow with y."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lidar_buildings.core.array_types import XY, Array, Float1D, Int1D, Single2D
from lidar_buildings.core.arrays import as_table
from lidar_buildings.core.kernel import kernel, subkernel

_SLACK = 1e-6  # of a cell: keeps rounding from moving what lies on a border


class Box(NamedTuple):
    """A rectangle along the axes, in metres. Its edges belong to it."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, xy: Array) -> Box:
        if not len(xy):
            raise ValueError("no box lies around no points")
        return cls(*bounds_of(as_table(xy)))

    @classmethod
    def joining(cls, boxes: Array) -> Box:
        """The box around (n, 4) boxes."""
        return cls.around(np.reshape(boxes, (-1, 2)))

    def grown(self, margin: float) -> Box:
        return Box(self.west - margin, self.south - margin, self.east + margin, self.north + margin)

    def clipped(self, other: Box) -> Box:
        low, high = map(max, self[:2], other[:2]), map(min, self[2:], other[2:])
        return Box(*map(float, low), *map(float, high))

    def meets(self, other: Box) -> bool:
        shared = self.clipped(other)
        return shared.west <= shared.east and shared.south <= shared.north

    def meets_each(self, boxes: Array) -> Array:
        """Which of the (n, 4) boxes it meets."""
        return np.asarray(((boxes[:, :2] <= self[2:]) & (boxes[:, 2:] >= self[:2])).all(axis=1))

    def holds(self, xy: Array) -> Array:
        x, y = xy[:, 0], xy[:, 1]
        return (x >= self.west) & (x <= self.east) & (y >= self.south) & (y <= self.north)

    def describe(self, unit: float) -> str:
        """The extent in a unit that is `unit` metres long."""
        return " ".join(f"{k}={v / unit:.1f}" for k, v in zip("wsen", self, strict=True))


class Layout(NamedTuple):
    """The fields of a `Grid`, as kernels take them."""

    dx: float
    dy: float
    x0: float
    y0: float
    row0: int
    col0: int
    rows: int
    cols: int


@dataclass(frozen=True)
class Grid:
    """A window on a lattice of cells. Windows of one lattice agree to the last bit."""

    dx: float
    dy: float
    x0: float = 0.0
    y0: float = 0.0
    row0: int = 0
    col0: int = 0
    rows: int = 0
    cols: int = 0

    @classmethod
    def over(cls, box: Box, size: float) -> Grid:
        """Square cells, aligned to the coordinates' origin, that hold all of the box."""
        return cls(*layout_over(box, size))

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.cols

    @property
    def size(self) -> float:
        """The side of a square with a cell's area."""
        return math.sqrt(self.dx * self.dy)

    @property
    def box(self) -> Box:
        return Box(
            self.x0 + self.col0 * self.dx,
            self.y0 + self.row0 * self.dy,
            self.x0 + (self.col0 + self.cols) * self.dx,
            self.y0 + (self.row0 + self.rows) * self.dy,
        )

    def window(self, row0: int, col0: int, row1: int, col1: int) -> Grid:
        rows, cols = max(row1 - row0, 0), max(col1 - col0, 0)
        return Grid(self.dx, self.dy, self.x0, self.y0, int(row0), int(col0), int(rows), int(cols))

    def part(self, rows: slice, cols: slice) -> Grid:
        """The window that slices of an array over this one cover."""
        row0, col0 = self.row0, self.col0
        return self.window(row0 + rows.start, col0 + cols.start, row0 + rows.stop, col0 + cols.stop)

    def around(self, mask: Array) -> Grid:
        """The least window that holds the marked cells of an array over this one."""
        rows, cols = (np.flatnonzero(mask.any(axis=axis)) for axis in (1, 0))
        if not len(rows):
            return self.part(slice(0, 0), slice(0, 0))
        return self.part(slice(rows[0], rows[-1] + 1), slice(cols[0], cols[-1] + 1))

    def touching(self, box: Box) -> Grid:
        """The lattice's cells that hold any of the box."""
        west, south, east, north = (math.floor(v + _SLACK) for v in self._in_cells(box))
        return self.window(south, west, north + 1, east + 1)

    def owned_by(self, box: Box) -> Grid:
        """The lattice's cells centred in the box; adjoining boxes share none."""
        west, south, east, north = (math.ceil(v - 0.5) for v in self._in_cells(box))
        return self.window(south, west, north, east)

    def _in_cells(self, box: Box) -> tuple[float, ...]:
        (west, south, east, north), x0, y0, dx, dy = box, self.x0, self.y0, self.dx, self.dy
        return (west - x0) / dx, (south - y0) / dy, (east - x0) / dx, (north - y0) / dy

    def grown(self, margin: float) -> Grid:
        rows, cols = math.ceil(margin / self.dy), math.ceil(margin / self.dx)
        row1, col1 = self.row0 + self.rows, self.col0 + self.cols
        return self.window(self.row0 - rows, self.col0 - cols, row1 + rows, col1 + cols)

    def clipped(self, other: Grid) -> Grid:
        return self.window(
            max(self.row0, other.row0),
            max(self.col0, other.col0),
            min(self.row0 + self.rows, other.row0 + other.rows),
            min(self.col0 + self.cols, other.col0 + other.cols),
        )

    def within(self, outer: Grid) -> tuple[slice, slice]:
        """This window's place in an array over `outer`."""
        row, col = self.row0 - outer.row0, self.col0 - outer.col0
        return slice(row, row + self.rows), slice(col, col + self.cols)

    def cells(self, metres: float) -> int:
        """A length as a whole number of cells, at least one."""
        return max(1, round(metres / self.size))

    def centres(self) -> tuple[Array, Array]:
        """x of each column and y of each row."""
        x = self.x0 + (np.arange(self.col0, self.col0 + self.cols) + 0.5) * self.dx
        return x, self.y0 + (np.arange(self.row0, self.row0 + self.rows) + 0.5) * self.dy

    def centre_points(self) -> Array:
        """(rows * cols, 2)"""
        points, (x, y) = np.empty((*self.shape, 2)), self.centres()
        points[:, :, 0], points[:, :, 1] = x, y[:, None]
        return points.reshape(-1, 2)

    def index(self, xy: Array) -> Array:
        """Each point's place in the flattened window, or -1 outside it."""
        return cells_at(self.layout, as_table(xy))

    @cached_property
    def layout(self) -> Layout:
        lattice = float(self.dx), float(self.dy), float(self.x0), float(self.y0)
        return Layout(*lattice, self.row0, self.col0, self.rows, self.cols)

    def nearest(self, values: Array, xy: Array, outside: float = 0) -> Array:
        """The value of the cell under each point."""
        index = self.index(xy)
        found = values.take(index) if values.size else np.empty(len(index), values.dtype)
        found[index < 0] = outside
        return found

    def bilinear(self, values: Array, xy: Array) -> Array:
        """Interpolate between cell centres, passing over NaN; level beyond the outer centres."""
        values = np.ascontiguousarray(values, np.float32)
        return _bilinear(values, as_table(xy), self.layout)


def first_size(sizes: tuple[float, ...], spacing: float, max_cells_apart: float) -> float:
    """The first cell size at which points lie at most so many cells apart, or else the last."""
    return next((size for size in sizes if spacing <= max_cells_apart * size), sizes[-1])


@kernel
def bounds_of(xy: XY) -> tuple[float, float, float, float]:
    """West, south, east and north."""
    west = south = np.inf
    east = north = -np.inf
    for n in range(len(xy)):
        west, east = min(west, xy[n, 0]), max(east, xy[n, 0])
        south, north = min(south, xy[n, 1]), max(north, xy[n, 1])
    return west, south, east, north


@subkernel
def layout_over(box: tuple[float, float, float, float], size: float) -> Layout:
    """That of `Grid.over`."""
    col0, row0 = math.floor(box[0] / size + _SLACK), math.floor(box[1] / size + _SLACK)
    col1, row1 = math.floor(box[2] / size + _SLACK), math.floor(box[3] / size + _SLACK)
    rows, cols = max(row1 + 1 - row0, 0), max(col1 + 1 - col0, 0)
    return Layout(size, size, 0.0, 0.0, row0, col0, rows, cols)


@subkernel
def cell_at(grid: Layout, x: float, y: float) -> int:
    """The place in the flattened window, or -1 outside it."""
    col = np.floor((x - grid.x0) / grid.dx + _SLACK) - grid.col0
    row = np.floor((y - grid.y0) / grid.dy + _SLACK) - grid.row0
    is_inside = (col >= 0) & (col < grid.cols) & (row >= 0) & (row < grid.rows)
    return int(row * grid.cols + col if is_inside else -1.0)


@kernel
def cells_at(grid: Layout, xy: XY) -> Int1D:
    index = np.empty(len(xy), np.int64)
    for n in range(len(xy)):
        index[n] = cell_at(grid, xy[n, 0], xy[n, 1])
    return index


@kernel
def _bilinear(values: Single2D, xy: XY, grid: Layout) -> Float1D:
    (dx, dy, x0, y0, row0, col0, _, _), (rows, cols) = grid, values.shape
    result = np.empty(len(xy))
    for n in range(len(xy)):
        u, v = (xy[n, 0] - x0) / dx - 0.5, (xy[n, 1] - y0) / dy - 0.5
        col, row = math.floor(u), math.floor(v)
        east, north = u - col, v - row
        r, c = np.uint64(row - row0), np.uint64(col - col0)
        if r < np.uint64(rows - 1) and c < np.uint64(cols - 1):  # the usual case is much simpler
            above, beside = r + np.uint64(1), c + np.uint64(1)
            low = (1 - east) * values[r, c] + east * values[r, beside]
            high = (1 - east) * values[above, c] + east * values[above, beside]
            result[n] = (1 - north) * low + north * high
            if not np.isnan(result[n]):
                continue
        total = weights = 0.0
        for up in range(2):
            for right in range(2):
                r = np.uint64(min(max(row + up - row0, 0), rows - 1))
                c = np.uint64(min(max(col + right - col0, 0), cols - 1))
                if not np.isnan(values[r, c]):
                    weight = (north if up else 1 - north) * (east if right else 1 - east)
                    total += weight * values[r, c]
                    weights += weight
        result[n] = total / weights if weights > 0 else np.nan
    return result
