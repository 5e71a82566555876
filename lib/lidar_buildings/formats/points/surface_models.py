"""A raster of heights as points: one in each of its true cells."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.grid import Grid

_STRIP_CELLS = 2_000_000  # that are held at a time, which bounds the memory
_SAMPLE_SIDE = 1024  # cells of the part from which the whole is judged
_MIN_ENLARGING = 1.3  # times; with less, the copies are too few to matter
_COARSEST = 6.0  # m; wider steps are those of the land, and no cells
_MIN_CELLS = 16  # along a side; fewer may be regular by chance
_REGULAR_SHARE = 0.8  # of the runs of equal rows; the others span several cells of one height
_HIGHEST_WALL = 150.0  # m; few walls of any town are higher
_WALL_SHARE = 0.002  # of the steps between neighbours, which are walls or the edges of crowns
_HIGHEST_IN_CENTIMETRES = 2500.0  # a usual wall; a higher one is in a smaller unit still


@dataclass(frozen=True)
class Lines:
    """The rows, or the columns, that hold the true cells."""

    index: Array
    middle: Array  # of each true cell, in stored cells from the raster's edge
    width: float  # in stored cells

    @classmethod
    def all_of(cls, count: int) -> Lines:
        return cls(np.arange(count), np.arange(count) + 0.5, 1)


@dataclass(frozen=True)
class SurfaceModel:
    values: Array  # with rows from the south and NaN for no data; it may be a mapped file
    grid: Grid
    rows: Lines
    cols: Lines

    @classmethod
    def of(cls, values: Array, grid: Grid) -> SurfaceModel:
        """If it was enlarged by repeating cells, one of each is kept."""
        new_rows, new_cols = _changes(values)
        rows, cols = _true_lines(new_rows, grid.dy), _true_lines(new_cols, grid.dx)
        if rows and cols:
            return cls(values, grid, rows, cols)
        return cls(values, grid, *map(Lines.all_of, grid.shape))

    @property
    def is_enlarged(self) -> bool:
        return self.cols.width > 1

    @property
    def cell_size(self) -> float:
        return self.cols.width * self.grid.dx

    def sample(self) -> Array:
        """The square of true cells that holds most heights."""
        rows, cols = (
            np.array_split(own.index, math.ceil(len(own.index) / _SAMPLE_SIDE))
            for own in (self.rows, self.cols)
        )
        parts = ((r, c) for r in rows for c in cols)
        best = max(parts, key=lambda p: np.isfinite(self._cells(p[0][::16], p[1][::16])).sum())
        return self._cells(*best)

    def points(self) -> Iterator[Array]:
        """Chunks of x and y in metres, with the values."""
        west, south, *_ = self.grid.box
        x, y = west + self.cols.middle * self.grid.dx, south + self.rows.middle * self.grid.dy
        count = max(_STRIP_CELLS // len(x), 1)
        for start in range(0, len(y), count):
            z = self._cells(self.rows.index[start : start + count], self.cols.index)
            row, col = np.nonzero(np.isfinite(z))
            if len(row):
                yield np.column_stack([x[col], y[start + row], z[row, col]])

    def _cells(self, rows: Array, cols: Array) -> Array:
        return np.asarray(self.values[np.ix_(rows, cols)])


def holds_centimetres(z: Array) -> bool:
    """In metres, its walls would be higher than any town's, and its streets as rough as stairs."""
    steps = np.abs(np.concatenate([np.diff(z, axis=axis).ravel() for axis in (0, 1)]))
    steps = steps[np.isfinite(steps)]
    if not len(steps) or (steps != np.rint(steps)).any():  # no one keeps parts of a centimetre
        return False
    usual, wall = np.quantile(steps, [0.5, 1 - _WALL_SHARE])
    if usual < 1 or wall <= _HIGHEST_WALL:
        return False
    return bool(np.median(steps[steps > _HIGHEST_WALL]) < _HIGHEST_IN_CENTIMETRES)


def _changes(values: Array) -> tuple[Array, Array]:
    """Which rows differ from the one before, and which columns."""
    rows, cols = (np.zeros(count, bool) for count in values.shape)
    count = max(_STRIP_CELLS // len(cols), 1)
    for start in range(0, len(rows), count):
        z = np.asarray(values[start : start + count + 1])
        # The edge of a gap may have been cut at the finer size, so NaN differs from nothing.
        rows[start + 1 : start + len(z)] = (np.abs(np.diff(z, axis=0)) > 0).any(axis=1)
        cols[1:] |= (np.abs(np.diff(z, axis=1)) > 0).any(axis=0)
    return rows, cols


def _true_lines(is_new: Array, size: float) -> Lines | None:
    """None, unless the changes keep to a coarser lattice."""
    starts = np.flatnonzero(is_new)
    runs = np.diff(starts)
    if len(runs) < _MIN_CELLS:
        return None
    is_single = runs <= runs.min() + 1
    width = runs[is_single].mean()
    if is_single.mean() < _REGULAR_SHARE or not _MIN_ENLARGING < width < _COARSEST / size:
        return None
    numbers = np.cumsum([0, *np.where(is_single, 1, np.rint(runs / width))])
    width, first = np.polyfit(numbers, starts, 1)
    if np.abs(starts - first - width * numbers).max() > 1:
        return None
    middle = np.arange((first + width / 2) % width, len(is_new), width)
    return Lines(middle.astype(int), middle, float(width))
