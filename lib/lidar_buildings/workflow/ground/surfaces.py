"""Rasters made from the points: terrain, surface, their differences, and the echo ratio."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.grid import Grid
from lidar_buildings.features.points.echo_ratio import EchoRatioParameters, echo_ratio
from lidar_buildings.features.rasters import filters
from lidar_buildings.features.rasters.rasterize import cell_mean, cell_min
from lidar_buildings.features.tile_rasters import TileRasters
from lidar_buildings.formats.points.classified import KEEP, labels_type
from lidar_buildings.tiling.engine import Engine
from lidar_buildings.tiling.points import save_values
from lidar_buildings.tiling.rasters import Layer
from lidar_buildings.tiling.survey import Survey
from lidar_buildings.tiling.tiles import Tile
from lidar_buildings.workflow.outputs.classification import is_ground
from lidar_buildings.workflow.site import Site, TileData, raster_tiles

_SMOOTHING = 1.0  # m over which the ground points' height above the terrain is averaged
_SMOOTHING_REACH = 4  # sigmas
_ROUNDING = 0.01  # m more, since coordinates are rounded


def surface_models(
    engine: Engine, survey: Survey, site: Site, grid: Grid, names: Sequence[str]
) -> dict[str, Layer]:
    """Any of `dtm`, `dsm`, `ndsm` and `difference`."""
    tiles = raster_tiles(survey, grid)
    stage = engine.map("Making rasters", partial(_surfaces, site, grid, tuple(names)), tiles)
    return {name: Layer(stage.folder, name, grid, tiles[0].size) for name in names}


def _surfaces(site: Site, grid: Grid, names: tuple[str, ...], folder: Path, tile: Tile) -> None:
    tile_rasters = site.tile_rasters(tile, grid, _SMOOTHING_REACH * _SMOOTHING + grid.size)
    dtm = tile_rasters.dtm + (0 if site.has_papers_terrain else _correction(site, tile_rasters))
    dsm = (
        np.where(tile_rasters.dsm == tile_rasters.dtm, dtm, tile_rasters.dsm)
        if set(names) - {"dtm"}
        else dtm
    )
    made = {"dtm": dtm, "dsm": dsm, "ndsm": np.maximum(dsm - dtm, 0)}
    for name in names:
        values = tile_rasters.difference if name == "difference" else made[name]
        if values is not None:
            Layer(folder, name, grid, tile.size).save(tile, values, tile_rasters.grid)


def _correction(site: Site, tile_rasters: TileRasters) -> Array:
    """The terrain runs through the lowest points; lift it to the middle of the ground points."""
    cloud, height = tile_rasters.data.cloud, tile_rasters.data.height
    ground = is_ground(site, cloud, height, tile_rasters.sampling.spacing)
    residual = cell_mean(tile_rasters.grid, cloud.xyz[ground], height[ground])
    return np.nan_to_num(filters.smooth(residual, _SMOOTHING / tile_rasters.grid.size))


def echo_ratio_raster(
    engine: Engine, survey: Survey, grid: Grid, parameters: EchoRatioParameters, *, adaptive: bool
) -> Layer:
    """The minimum ratio of each cell; NULL where it holds no point."""
    tiles = raster_tiles(survey, grid)
    job = partial(_ratio_cells, Site(survey.points), grid, parameters, adaptive)
    return Layer(engine.map("Echo ratio", job, tiles).folder, "ratio", grid, tiles[0].size)


def echo_ratio_of_points(
    engine: Engine, survey: Survey, parameters: EchoRatioParameters, *, adaptive: bool
) -> Path:
    """The folder that holds each point's ratio, for `write_classified`."""
    job = partial(_ratio_points, Site(survey.points), parameters, adaptive)
    return engine.map("Echo ratio of the points", job, survey.tiles()).folder


def _ratio_cells(
    site: Site,
    grid: Grid,
    parameters: EchoRatioParameters,
    adaptive: bool,
    folder: Path,
    tile: Tile,
) -> None:
    layer, radius = Layer(folder, "ratio", grid, tile.size), parameters.radius_at(site.spacing)
    window = layer.part(tile)
    xyz = TileData(site, window.box.grown(radius + _ROUNDING)).cloud.xyz
    ratio = echo_ratio(xyz, radius, parameters.plane_sigma, adaptive=adaptive)
    layer.save(tile, cell_min(window, xyz, ratio), window)


def _ratio_points(
    site: Site, parameters: EchoRatioParameters, adaptive: bool, folder: Path, tile: Tile
) -> None:
    radius = parameters.radius_at(site.spacing)
    window = TileData.of_tile(site, tile, radius + _ROUNDING).window
    ratio = echo_ratio(window.cloud.xyz, radius, parameters.plane_sigma, adaptive=adaptive)
    labels = np.empty(len(ratio), labels_type("f4"))
    labels["classes"], labels["extra"] = KEEP, ratio
    save_values(folder, tile, labels[window.owned_by(tile)])
