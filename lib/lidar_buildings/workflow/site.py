"""What every task is told about the run, and how it gets the data of its window."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lidar_buildings.core.array_types import Array, Float1D, Single2D
from lidar_buildings.core.cloud import Cloud, Sampling
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.detect.prediction import PREDICTION
from lidar_buildings.features.tile_rasters import TileRasters, surface_reach
from lidar_buildings.terrain.mesas import Mesa
from lidar_buildings.tiling import rasters
from lidar_buildings.tiling.points import Points, SheetValues, Window
from lidar_buildings.tiling.rasters import Raster
from lidar_buildings.tiling.survey import Survey
from lidar_buildings.tiling.tiles import CELL, Tile, tiles_meeting
from lidar_buildings.workflow.ground.overview import Overview

_RASTER_TILE_CELLS = 768  # along a tile's side; its rasters then fit a worker's memory
_SMOOTH = ("dtm", "roof odds")


@dataclass(frozen=True)
class Site:
    """Handles only, so it is small. `rasters` holds the terrain as `dtm`, and the user's."""

    points: Points | None
    rasters: dict[str, Raster] = field(default_factory=dict)
    predictions: SheetValues | None = None
    overview: Overview | None = None
    mesas: tuple[Mesa, ...] = ()  # the largest parts of the terrain that look like roofs
    guesses_floors: bool = False  # whether floors are guessed, because the scan shows no ground
    has_papers_terrain: bool = False  # whether it is a published surface, which nothing may change

    def sampling(self, grid: Grid) -> Sampling:
        return self.points.sampling if self.points else Sampling(grid.size)

    @property
    def point_sampling(self) -> Sampling:
        if self.points is None:
            raise ValueError("this step needs points")
        return self.points.sampling

    @property
    def spacing(self) -> float:
        return self.point_sampling.spacing

    def tile_rasters(
        self, tile: Tile, grid: Grid, reach: float, *, surfaces: bool = True
    ) -> TileRasters:
        """The tile's part of the grid, with a margin for a step that looks `reach` metres."""
        sampling = self.sampling(grid)
        window = grid.owned_by(tile.box).clipped(grid).grown(reach)
        margin = surface_reach(sampling.spacing, max(grid.dx, grid.dy)) if surfaces else 0
        data = TileData(self, window.box.grown(margin))
        return TileRasters(window.grown(margin), sampling, data, grid)


class TileData:
    """Reads what a box holds, once, when it is first asked for."""

    def __init__(self, site: Site, box: Box) -> None:
        self._site, self.box = site, box
        self._rasters: dict[tuple[str, Grid], Array] = {}

    @classmethod
    def of_tile(cls, site: Site, tile: Tile, margin: float = 0) -> TileData:
        return cls(site, tile.inner_box.grown(margin))

    @property
    def has_points(self) -> bool:
        return self._site.points is not None

    @cached_property
    def window(self) -> Window:
        if self._site.points is None:
            raise ValueError("this step needs points")
        return self._site.points.read(self.box)

    @property
    def cloud(self) -> Cloud:
        return self.window.cloud

    @cached_property
    def height(self) -> Float1D:
        """NaN where there is no terrain."""
        xyz = self.cloud.xyz
        if "dtm" not in self._site.rasters:
            return np.full(len(xyz), np.nan)
        return xyz[:, 2] - rasters.sample(self._site.rasters["dtm"], xyz)

    @cached_property
    def prediction(self) -> Array:
        if self._site.predictions is None:
            raise ValueError("no method has classified the points")
        return self.window.values(self._site.predictions, PREDICTION)

    def raster(self, name: str, grid: Grid) -> Single2D | None:
        if name in self._site.rasters and (name, grid) not in self._rasters:
            source = self._site.rasters[name]
            self._rasters[name, grid] = rasters.resampled(source, grid, smooth=name in _SMOOTH)
        return self._rasters.get((name, grid))


def raster_tiles(survey: Survey | None, grid: Grid, tile_size: int | None = None) -> list[Tile]:
    """The tiles that own cells of the grid and lie near data. Fine grids get small tiles."""
    size = tile_size or max(round(_RASTER_TILE_CELLS * grid.size / CELL), 1) * CELL
    if survey:
        tiles = survey.tiles(
            math.ceil(max(grid.dx, grid.dy) / 2 / CELL), min(size, survey.points.tile_size)
        )
    else:
        tiles = tiles_meeting(grid.box, size)
    return [tile for tile in tiles if min(grid.owned_by(tile.box).clipped(grid).shape) > 0]
