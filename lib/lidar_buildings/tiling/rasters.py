"""Rasters too large to hold: tiles that a stage wrote, or one flat file from GRASS."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.tiling import store
from lidar_buildings.tiling.tiles import Tile, tiles_meeting

_STRIP_CELLS = 4_000_000  # that are held at a time, which bounds the memory


class Raster(Protocol):
    """Values on a grid, of which any window can be read."""

    @property
    def grid(self) -> Grid: ...

    def read(self, window: Grid) -> Array:
        """Any window of the raster's lattice; NaN, or 0 for integers, where it has no data."""


@dataclass(frozen=True)
class Layer:
    """One file for each tile, over the cells of `grid` that the tile owns."""

    folder: Path
    name: str
    grid: Grid
    tile_size: int
    dtype: str = "float32"

    def part(self, tile: Tile) -> Grid:
        return self.grid.owned_by(tile.box).clipped(self.grid)

    def save(self, tile: Tile, values: Array, window: Grid) -> None:
        """Keep the tile's part of an array over `window`."""
        part = self.part(tile)
        own, shared = _empty(part, self.dtype), part.clipped(window)
        if shared.rows and shared.cols:
            own[shared.within(part)] = values[shared.within(window)]
        store.save_array(self._path(tile), own)

    def read(self, window: Grid) -> Array:
        values = _empty(window, self.dtype)
        for tile in tiles_meeting(window.clipped(self.grid).box, self.tile_size):
            part = self.part(tile)
            shared = part.clipped(window)
            if shared.rows and shared.cols and self._path(tile).exists():
                values[shared.within(window)] = store.map_array(self._path(tile))[
                    shared.within(part)
                ]
        return values

    def _path(self, tile: Tile) -> Path:
        return self.folder / f"{tile.name}.{self.name}"


@dataclass(frozen=True)
class FlatRaster:
    """Rows from north to south, as r.out.bin writes them. Values are multiplied by `scale`."""

    path: Path
    grid: Grid
    scale: float = 1.0

    def read(self, window: Grid) -> Array:
        values = _empty(window, "float32")
        shared = self.grid.clipped(window)
        if shared.rows and shared.cols:
            values[shared.within(window)] = self.mapped()[shared.within(self.grid)] * self.scale
        return values

    def mapped(self) -> Array:
        """All values as they are stored, with rows from the south."""
        return np.memmap(self.path, "float32", "r", shape=self.grid.shape)[::-1]


@dataclass(frozen=True)
class Masked:
    """A raster in the grid of a mask, with no data where the mask has none."""

    raster: Raster
    mask: Raster

    @property
    def grid(self) -> Grid:
        return self.mask.grid

    def read(self, window: Grid) -> Array:
        values = np.vstack(list(strips(self.raster, window)))[::-1]
        return np.where(np.isnan(self.mask.read(window)), _empty(window, values.dtype.name), values)


def resampled(raster: Raster, window: Grid, *, smooth: bool = False) -> Array:
    """The raster at the cell centres of any other grid."""
    if window.window(0, 0, 0, 0) == raster.grid.window(0, 0, 0, 0):
        return raster.read(window)
    if smooth:
        return sample(raster, window.centre_points()).reshape(window.shape).astype(np.float32)
    source = raster.grid.touching(window.box)
    x, y = window.centres()
    cols = np.floor((x - source.x0) / source.dx).astype(int) - source.col0
    rows = np.floor((y - source.y0) / source.dy).astype(int) - source.row0
    return raster.read(source)[np.ix_(rows, cols)]


@dataclass(frozen=True)
class Loaded:
    """A part of a raster in memory, to be sampled many times."""

    window: Grid
    values: Array

    @classmethod
    def of(cls, raster: Raster, box: Box) -> Loaded:
        window = raster.grid.touching(box).grown(max(raster.grid.dx, raster.grid.dy))
        return cls(window, raster.read(window))

    def sample(self, xy: Array) -> Array:
        return self.window.bilinear(self.values, xy)


def sample(raster: Raster, xy: Array) -> Array:
    """Bilinear values at the points."""
    return Loaded.of(raster, Box.around(xy)).sample(xy) if len(xy) else np.zeros(0)


def strips(raster: Raster, grid: Grid) -> Iterator[Array]:
    """The raster over `grid`, in chunks of rows from north to south."""
    finer = max((grid.size / raster.grid.size) ** 2, 1)
    step = max(int(_STRIP_CELLS / finer) // grid.cols, 1)
    for top in range(grid.row0 + grid.rows, grid.row0, -step):
        window = grid.window(max(top - step, grid.row0), grid.col0, top, grid.col0 + grid.cols)
        yield resampled(raster, window)[::-1]


def _empty(window: Grid, dtype: str) -> Array:
    return np.full(window.shape, np.nan if np.dtype(dtype).kind == "f" else 0, dtype)
