"""Gives whole regions their confidence, and takes out the parts of them that fail."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lidar_buildings.core.array_types import Bool1D, Float1D
from lidar_buildings.core.grid import Grid
from lidar_buildings.detect.method import Cells, Method
from lidar_buildings.features.rasters import filters
from lidar_buildings.tiling import regions
from lidar_buildings.tiling.engine import Engine, Results
from lidar_buildings.tiling.rasters import Layer, Raster
from lidar_buildings.tiling.regions import Fragments, Regions
from lidar_buildings.tiling.tiles import Tile


class Labelled(NamedTuple):
    """What one tile holds of the regions, and of their parts if the method tests those."""

    regions: Fragments
    parts: Fragments | None


@dataclass(frozen=True)
class Judge:
    method: Method
    grid: Grid
    spacing: float

    def labelled(self, cells: Cells, window: Grid, folder: Path, tile: Tile) -> Labelled:
        features = [cells.features[name] for name in self.method.feature_names]
        layers = self._layers(folder, tile.size)
        whole = regions.label_tile(layers[0], tile, window, cells.mask, features)
        if cells.parts is None:
            return Labelled(whole, None)
        return Labelled(whole, regions.label_tile(layers[1], tile, window, cells.parts, features))

    def judged(
        self, engine: Engine, stage: Results[Labelled], tiles: Sequence[Tile]
    ) -> tuple[Regions, Float1D]:
        """The regions of a stage that returned `labelled`. A confidence of 0 rejects one."""
        layer, parts_layer = self._layers(stage.folder, tiles[0].size)
        found = regions.join(layer, (tile.regions for tile in stage))
        confidence = self._confidence(found) * self._is_large_enough(found)
        if not self.method.reshaping_reach(self.grid.size):
            return found, confidence
        failed = None
        if fragments := [tile.parts for tile in stage if tile.parts]:
            parts = regions.join(parts_layer, fragments)
            failed = parts.painted((self._confidence(parts) == 0).astype(np.int32))
        job = partial(self._reshape, found.painted(confidence.astype(np.float32)), failed)
        reshaped = engine.map("Reshaping regions", job, tiles)
        found = regions.join(self._layers(reshaped.folder, tiles[0].size)[0], reshaped)
        return found, found.means[:, 0] * self._is_large_enough(found)

    def areas(self, found: Regions) -> Float1D:
        return found.cells * self.grid.dx * self.grid.dy

    def _layers(self, folder: Path, tile_size: int) -> tuple[Layer, Layer]:
        whole = regions.fragment_layer(folder, self.grid, tile_size)
        return whole, Layer(folder, "parts", self.grid, tile_size, whole.dtype)

    def _confidence(self, found: Regions) -> Float1D:
        means = dict(zip(self.method.feature_names, found.means.T, strict=True))
        return np.clip(self.method.region_confidence(self.areas(found), means, self.spacing), 0, 1)

    def _is_large_enough(self, found: Regions) -> Bool1D:
        return self.areas(found) >= self.method.min_area - 1e-9

    def _reshape(
        self, confidence: Raster, failed: Raster | None, folder: Path, tile: Tile
    ) -> Fragments:
        layer = self._layers(folder, tile.size)[0]
        reach = self.method.reshaping_reach(self.grid.size)
        window = layer.part(tile).grown(reach)
        sure = np.nan_to_num(confidence.read(window))
        if failed:
            sure[failed.read(window) > 0] = 0
        nearby = filters.dilate(sure, int(reach / self.grid.size))
        mask = self.method.reshaped(sure > 0, window)
        return regions.label_tile(layer, tile, window, mask, [np.where(sure > 0, sure, nearby)])
