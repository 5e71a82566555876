"""Reads windows of the gathered points, and values that stages have attached to them."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lidar_buildings.core.array_types import (
    Array,
    Bool1D,
    Byte1D,
    Float2D,
    Index1D,
    Int2D,
    Short1D,
    SignedByte1D,
)
from lidar_buildings.core.cloud import Cloud, Sampling
from lidar_buildings.core.grid import Box
from lidar_buildings.core.kernel import kernel
from lidar_buildings.tiling import store
from lidar_buildings.tiling.spill import CELL_MM, ECHO_BITS, RECORD, StoredRecords, join_records
from lidar_buildings.tiling.tiles import CELL, Tile, tiles_meeting


@dataclass(frozen=True)
class Window:
    """Points in the one order that all windows share."""

    cloud: Cloud
    _parts: list[tuple[Tile, slice, Array]]  # each cell's tile, its span there, and the points kept
    _cells: list[tuple[int, int]]  # the row and column of each part

    def owned_by(self, tile: Tile) -> Bool1D:
        """Which points are the tile's own. They come in the order of its file."""
        sizes = [len(kept) for _, _, kept in self._parts]
        return np.repeat(np.array([owner == tile for owner, _, _ in self._parts], bool), sizes)

    def identities(self) -> Int2D:
        """(n, 3): the row and column of each point's tile, and its place there."""
        parts = [
            np.column_stack(
                [np.broadcast_to(tile[:2], (len(kept), 2)), kept + np.int64(span.start)]
            )
            for tile, span, kept in self._parts
        ]
        return np.vstack([np.zeros((0, 3), np.int64), *parts])

    def cell_sizes(self) -> dict[tuple[int, int], int]:
        """How many of the points lie in each cell, in their order."""
        return {cell: len(part[2]) for cell, part in zip(self._cells, self._parts, strict=True)}

    def values(self, layer: SheetValues, dtype: np.dtype) -> Array:
        sheets = [layer.sheet_of(cell) for cell in self._cells]
        files = {sheet: layer.load(sheet) for sheet in set(sheets)}
        parts = []
        for cell, sheet, (_, _, kept) in zip(self._cells, sheets, self._parts, strict=True):
            values, starts = files[sheet]
            parts.append(values.take(np.int64(starts[cell]) + kept))
        return join_records(parts, dtype)


@dataclass(frozen=True)
class SheetValues:
    """A value for each point, kept in sheets whose size does not depend on that of the tiles."""

    folder: Path
    size: int  # m

    def sheet_of(self, cell: tuple[int, int]) -> Tile:
        return Tile(cell[0] * CELL // self.size, cell[1] * CELL // self.size, self.size)

    def save(self, sheet: Tile, window: Window, values: Array) -> None:
        """Keep the sheet's own of the values of a window that holds all of it."""
        sizes = window.cell_sizes()
        is_own = np.array([self.sheet_of(cell) == sheet for cell in sizes], bool)
        counts = np.array(list(sizes.values()), np.int64)
        starts = np.cumsum(counts[is_own]) - counts[is_own]
        cells = np.array(list(sizes), np.int64).reshape(-1, 2)[is_own]
        store.save_array(self.folder / f"{sheet.name}.starts", np.column_stack([cells, starts]))
        save_values(self.folder, sheet, values.take(np.flatnonzero(np.repeat(is_own, counts))))

    def load(self, sheet: Tile) -> tuple[Array, dict[tuple[int, int], int]]:
        """The values, and where those of each cell begin."""
        table = np.load(self.folder / f"{sheet.name}.starts").tolist()
        starts = {(row, col): start for row, col, start in table}
        return store.map_array(values_path(self.folder, sheet)), starts


@dataclass(frozen=True)
class Points:
    """A handle on the gathered survey, small enough to send with every task."""

    folder: Path
    tile_size: int
    sampling: Sampling
    revisions: Path | None = None  # holds the files of the tiles whose points were changed
    focus: Box | None = None  # the points beyond it are not read

    def path(self, tile: Tile, kind: str) -> Path:
        name = f"{tile.name}.{kind}"
        is_revised = self.revisions and (self.revisions / name).exists()
        return (self.revisions if self.revisions and is_revised else self.folder) / name

    def revise(self, folder: Path, tile: Tile, drop: Array, removed: Array, classes: Array) -> None:
        """Write a tile's files again, with its points lowered by `drop` metres, and without the
        removed ones. `classes` has a class for each of those.
        """
        records, cells = np.load(self.path(tile, "points")), np.load(self.path(tile, "cells"))
        records["z"] -= np.rint(1000 * drop).astype(np.int32)
        kept_before = np.concatenate([[0], np.cumsum(~removed)])
        starts, ends = kept_before[cells[:, 2]], kept_before[cells[:, 2] + cells[:, 3]]
        cells[:, 2], cells[:, 3] = starts, ends - starts
        # The removed points are numbered after the others.
        place = np.where(removed, kept_before[-1] + np.cumsum(removed) - 1, kept_before[:-1])
        for kind, values in (
            ("points", records[~removed]),
            ("cells", cells),
            ("where", place.astype(np.uint32)[store.map_array(self.path(tile, "where"))]),
            ("removed", classes.astype(np.uint8)),
        ):
            store.save_array(folder / f"{tile.name}.{kind}", values)

    def removed_classes(self, tile: Tile) -> Array:
        path = self.path(tile, "removed")
        return np.load(path) if path.exists() else np.zeros(0, np.uint8)

    def read(self, box: Box) -> Window:
        cells, files = [], {}
        box = box.clipped(self.focus) if self.focus else box
        for tile in tiles_meeting(box, self.tile_size):
            listing = self.path(tile, "cells")
            if listing.exists():
                files[tile] = store.map_array(self.path(tile, "points"))
                for row, col, start, count in np.load(listing).tolist():
                    if Tile(row, col, CELL).box.meets(box):
                        cells.append((row, col, tile, slice(start, start + count)))
        cells.sort(key=lambda cell: cell[:2])
        parts, millimetres = [], np.rint(np.array(box) * 1000)
        for row, col, tile, span in cells:
            edges = millimetres - (col * CELL_MM, row * CELL_MM) * 2
            if edges[:2].max() <= 0 and edges[2:].min() >= CELL_MM - 1:
                parts.append((tile, span, np.arange(span.stop - span.start, dtype=np.int32)))
            else:
                parts.append((tile, span, _within(files[tile][span], *edges.tolist())))
        cloud, first = _blank_cloud(sum(len(kept) for _, _, kept in parts)), 0
        columns = tuple(vars(cloud).values())
        for (row, col, _, _), (tile, span, kept) in zip(cells, parts, strict=True):
            _decode(
                files[tile][span], kept, col * CELL_MM, row * CELL_MM, columns, first, ECHO_BITS
            )
            first += len(kept)
        if not self.sampling.has_echoes:
            cloud.return_number[:] = cloud.return_count[:] = 1
        return Window(cloud, parts, [cell[:2] for cell in cells])


def values_path(layer: Path, tile: Tile) -> Path:
    return layer / f"{tile.name}.values"


def save_values(layer: Path, tile: Tile, values: Array) -> None:
    """Attach one value to each of the tile's own points."""
    store.save_array(values_path(layer, tile), values)


def _blank_cloud(count: int) -> Cloud:
    names = ("echo", "echo", "classes", "red", "infrared", "greenness", "strip")
    return Cloud(np.empty((count, 3)), *(np.empty(count, RECORD[name]) for name in names))


@kernel
def _within(
    records: StoredRecords, west: float, south: float, east: float, north: float
) -> Index1D:
    kept, count = np.empty(len(records), np.int32), 0
    for n in range(len(records)):
        x, y, kept[np.uint64(count)] = records[n]["x"], records[n]["y"], n
        count += (x >= west) & (x <= east) & (y >= south) & (y <= north)
    return kept[:count].copy()


@kernel
def _decode(
    records: StoredRecords,
    kept: Index1D,
    west: int,
    south: int,
    columns: tuple[Float2D, Byte1D, Byte1D, Byte1D, Short1D, Short1D, SignedByte1D, Short1D],
    first: int,
    echo_bits: int,
) -> None:
    """Into the columns of a cloud, from its row `first`. The cell's corner is in millimetres."""
    xyz, return_number, return_count, classes, red, infrared, greenness, strip = columns
    for place in range(len(kept)):
        point, n = records[np.uint64(kept[place])], np.uint64(first + place)
        xyz[n, 0], xyz[n, 1] = (west + int(point["x"])) / 1000, (south + int(point["y"])) / 1000
        xyz[n, 2] = point["z"] / 1000
        return_number[n] = point["echo"] >> echo_bits
        return_count[n] = point["echo"] & ((1 << echo_bits) - 1)
        classes[n], greenness[n], strip[n] = point["classes"], point["greenness"], point["strip"]
        red[n], infrared[n] = point["red"], point["infrared"]
