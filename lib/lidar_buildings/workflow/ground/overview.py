"""The wide view of a survey. It has a long reach, so it runs in fixed sheets."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from lidar_buildings.core.grid import Grid
from lidar_buildings.core.view import ANSWERS, View
from lidar_buildings.overview import cells, network
from lidar_buildings.terrain import lowest
from lidar_buildings.tiling import machine
from lidar_buildings.tiling.engine import Engine
from lidar_buildings.tiling.points import Points
from lidar_buildings.tiling.rasters import Layer
from lidar_buildings.tiling.survey import Survey
from lidar_buildings.tiling.tiles import Tile, tiles_holding

_SHEET = 15 * network.STRIDE  # cells; it is fixed, so that the result does not depend on the memory
_MARGIN = 4 * network.STRIDE  # cells around a sheet, which hold nearly all that the network heeds


@dataclass(frozen=True)
class Overview:
    """Handles to the network's answers. They are NaN beyond the points."""

    layers: tuple[Layer, ...]

    @classmethod
    def at(cls, folder: Path, grid: Grid, size: int) -> Overview:
        return cls(tuple(Layer(folder, name, grid, size) for name in ANSWERS))

    @property
    def roof(self) -> Layer:
        return self.layers[ANSWERS.index("roof")]

    def read(self, window: Grid) -> View:
        return View(window, *(layer.read(window) for layer in self.layers))


def find_overview(engine: Engine, survey: Survey, weights: Path) -> Overview:
    """Of the whole survey, so that any part of it gets the same. `weights` is a folder."""
    survey = survey.whole
    grid = lowest.lattice(survey.points.sampling.spacing)
    job = partial(_sum_up, survey.points, grid)
    folder = engine.map("Summing up cells", job, survey.tiles()).folder
    layers = {name: Layer(folder, name, grid, survey.points.tile_size) for name in cells.PARTS}
    sheets = tiles_holding(survey.cells, int(_SHEET * grid.size))
    look = partial(_look, layers, weights / network.WEIGHTS)
    stage = engine.map("Looking at the whole", look, sheets, survey.points_in(sheets))
    return Overview.at(stage.folder, grid, sheets[0].size)


def _sum_up(points: Points, grid: Grid, folder: Path, tile: Tile) -> None:
    window = grid.owned_by(tile.box)
    for name, values in cells.summed_up(points.read(tile.inner_box).cloud, window).items():
        Layer(folder, name, grid, tile.size).save(tile, values, window)


def _look(layers: dict[str, Layer], weights: Path, folder: Path, sheet: Tile) -> None:
    grid = layers["low"].grid
    window = grid.owned_by(sheet.box).grown(_MARGIN * grid.size)
    held = window.around(np.isfinite(layers["low"].read(window)))
    if not held.rows:
        return
    machine.return_freed_memory()  # the network's arrays differ from sheet to sheet
    view = network.view_of({name: own.read(held) for name, own in layers.items()}, held, weights)
    for layer in Overview.at(folder, grid, sheet.size).layers:
        layer.save(sheet, getattr(view, layer.name), held)
