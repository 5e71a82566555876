"""Connected regions of a mask, joined across tiles and numbered by position."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import ndimage

from lidar_buildings.core.array_types import Array, Bool2D, Float2D, Index1D, Index2D, Int1D, Int2D
from lidar_buildings.core.graph import components
from lidar_buildings.core.grid import Grid
from lidar_buildings.tiling import store
from lidar_buildings.tiling.digest import digest
from lidar_buildings.tiling.rasters import Layer
from lidar_buildings.tiling.tiles import Tile, tiles_meeting

_SOUTH, _NORTH, _WEST, _EAST = range(4)  # the order of a tile's rims
_QUANTUM = 1024  # features are summed as whole multiples of 1/1024, so their order does not matter


@dataclass(frozen=True)
class Fragments:
    """The regions of one tile, before they are joined."""

    tile: Tile
    part: Grid
    rims: tuple[Array, ...]  # labels along the south, north, west and east edges
    spans: Int2D  # (n, 4): first row and column, and one past the last
    seeds: Int2D  # (n, 2): row and column of each fragment's first cell
    sums: Int2D  # (n, 1 + features): cells, then each feature


@dataclass(frozen=True)
class Regions:
    """Whole regions, ordered by their first cell from the south-west."""

    spans: Int2D
    cells: Int1D
    means: Float2D  # (n, features)
    _fragments: Layer
    _of_fragment: dict[Tile, Array]

    def __len__(self) -> int:
        return len(self.cells)

    def window(self, region: int) -> Grid:
        return self._fragments.grid.window(*self.spans[region].tolist())

    def painted(self, values: Index1D) -> Painted:
        """A raster in which each region's cells hold its value."""
        blank = np.full(1, np.nan if values.dtype.kind == "f" else 0, values.dtype)
        raster = Painted(self._fragments, digest(values), values.dtype.name)
        for tile, regions in self._of_fragment.items():
            store.save_array(raster.table_path(tile), np.concatenate([blank, values[regions]]))
        return raster


@dataclass(frozen=True)
class Painted:
    fragments: Layer
    name: str
    dtype: str

    @property
    def grid(self) -> Grid:
        return self.fragments.grid

    def table_path(self, tile: Tile) -> Path:
        return self.fragments.folder / f"{tile.name}.{self.name}"

    def read(self, window: Grid) -> Index2D:
        values = np.full(window.shape, np.nan if "float" in self.dtype else 0, self.dtype)
        for tile in tiles_meeting(window.clipped(self.grid).box, self.fragments.tile_size):
            shared = self.fragments.part(tile).clipped(window)
            if shared.rows and shared.cols and self.table_path(tile).exists():
                table = np.load(self.table_path(tile))
                values[shared.within(window)] = table[self.fragments.read(shared)]
        return values


def fragment_layer(folder: Path, grid: Grid, tile_size: int) -> Layer:
    """Where a stage keeps the labels of the regions' parts, tile by tile."""
    return Layer(folder, "fragments", grid, tile_size, "int32")


def label_tile(
    layer: Layer, tile: Tile, window: Grid, mask: Bool2D, features: Iterable[Array] = ()
) -> Fragments:
    """Label and store the tile's part of a mask over `window`. Cells join at their edges."""
    part = layer.part(tile)
    own = part.within(window)
    labels, count = ndimage.label(mask[own])
    if count:
        layer.save(tile, labels, part)
    where = np.flatnonzero(labels)
    label = labels.ravel()[where] - 1
    sums = [np.bincount(label, minlength=count)]
    for feature in features:
        quanta = np.rint(np.nan_to_num(feature[own].ravel()[where].astype(float)) * _QUANTUM)
        sums.append(np.bincount(label, quanta, minlength=count))
    first = np.full(count, labels.size)
    np.minimum.at(first, label, where)
    corner = np.array([part.row0, part.col0])
    spans = [(r.start, c.start, r.stop, c.stop) for r, c in ndimage.find_objects(labels)]
    return Fragments(
        tile,
        part,
        tuple(rim.copy() for rim in (labels[0], labels[-1], labels[:, 0], labels[:, -1])),
        np.array(spans, np.int64).reshape(-1, 4) + np.tile(corner, 2),
        np.column_stack(np.divmod(first, part.cols)) + corner,
        np.column_stack(sums).astype(np.int64),
    )


def join(layer: Layer, tiles: Iterable[Fragments]) -> Regions:
    """Join the fragments that touch across tiles. Regions are numbered from the south-west."""
    parts = list(tiles)
    starts = np.cumsum([0] + [len(part.sums) for part in parts])
    at = {(p.part.row0, p.part.col0): n for n, p in enumerate(parts)}
    pairs = [np.zeros((0, 2), np.int64)]
    for n, here in enumerate(parts):
        grid = here.part
        north, east = (grid.row0 + grid.rows, grid.col0), (grid.row0, grid.col0 + grid.cols)
        for corner, mine, theirs in ((north, _NORTH, _SOUTH), (east, _EAST, _WEST)):
            if corner in at:
                rims = np.column_stack([here.rims[mine], parts[at[corner]].rims[theirs]])
                pairs.append(rims[rims.all(axis=1)] - 1 + [starts[n], starts[at[corner]]])
    region = components(int(starts[-1]), *np.vstack(pairs).T)

    seeds = np.vstack([p.seeds for p in parts])
    by_position = region[np.lexsort((seeds[:, 1], seeds[:, 0]))]
    first_seen = np.unique(by_position, return_index=True)[1]
    region = np.argsort(np.argsort(first_seen))[region]

    count = len(first_seen)
    fragment_spans = np.vstack([p.spans for p in parts])
    low, high = np.full((count, 2), 2**62), np.full((count, 2), -(2**62))
    np.minimum.at(low, region, fragment_spans[:, :2])
    np.maximum.at(high, region, fragment_spans[:, 2:])
    sums = np.zeros((count, parts[0].sums.shape[1]), np.int64)
    np.add.at(sums, region, np.vstack([p.sums for p in parts]))
    of_fragment = {
        p.tile: region[starts[n] : starts[n + 1]] for n, p in enumerate(parts) if len(p.sums)
    }
    means = sums[:, 1:] / _QUANTUM / sums[:, :1]
    return Regions(np.hstack([low, high]), sums[:, 0], means, layer, of_fragment)
