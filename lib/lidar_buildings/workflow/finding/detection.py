"""Runs any detection method over the tiles, and judges whole regions."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import chain
from pathlib import Path

import numpy as np

from lidar_buildings.core.array_types import Float1D, Int1D
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.grid import Grid
from lidar_buildings.detect.method import Method, PointMethod
from lidar_buildings.features.rasters.growing import grow
from lidar_buildings.features.tile_rasters import vegetation_index
from lidar_buildings.terrain.decks import wide_decks
from lidar_buildings.tiling import rasters, regions
from lidar_buildings.tiling.engine import Engine
from lidar_buildings.tiling.points import SheetValues
from lidar_buildings.tiling.rasters import Layer, Raster
from lidar_buildings.tiling.regions import Fragments, Regions
from lidar_buildings.tiling.survey import Survey
from lidar_buildings.tiling.tiles import Tile
from lidar_buildings.workflow import plausibility
from lidar_buildings.workflow.finding.judging import Judge, Labelled
from lidar_buildings.workflow.finding.objects import Draw, Findings, each_region
from lidar_buildings.workflow.ground.overview import find_overview
from lidar_buildings.workflow.site import Site, TileData, raster_tiles

# Each pass of a network carries evidence a little further, so no margin makes the last bit the same
# in any window. Points are therefore judged in sheets that the survey alone fixes.
_SHEET_POINTS = 750_000  # with the margin; this fits the smallest memory that a worker gets
_WIDEST_SHEET = 480  # m; the rasters of a wider one would not fit that memory
_SURE_ROOF = 2.0  # log odds of the wide view, which is a chance of 88 %
_MIN_CONFIDENCE = 1e-3  # of a grown region, since 0 would mark it as rejected


@dataclass(frozen=True)
class Candidates:
    """Regions that do not touch, each with a confidence; 0 marks one that was rejected."""

    regions: Regions
    confidence: Float1D


@dataclass(frozen=True)
class Detection:
    site: Site  # with the predictions, if the method works on points
    candidates: Candidates
    labels: Raster
    seeds: Raster
    maps: dict[str, Raster]
    drawn: Findings | None = None  # the candidates' outlines, if those came with their tests

    def confidence(self) -> Raster:
        values = np.where(self.candidates.confidence > 0, self.candidates.confidence, np.nan)
        return self.candidates.regions.painted(values.astype(np.float32))


def add_predictions(engine: Engine, survey: Survey, site: Site, method: PointMethod) -> Site:
    """Run the method on each point. The site that comes back can read its predictions."""
    for warning in method.class_warnings(survey.class_counts):
        engine.messages.warning(warning)
    if method.view_weights and not site.guesses_floors:  # roofs alone have no surroundings
        overview = site.overview or find_overview(engine, survey, method.view_weights)
        site = replace(site, overview=overview, rasters=site.rasters | {"roof odds": overview.roof})
    size = survey.sheet_size(_SHEET_POINTS, _WIDEST_SHEET)
    sheets, job = survey.tiles(size=size), partial(_classify, site, method)
    stage = engine.map("Classifying points", job, sheets, survey.points_in(sheets))
    return replace(site, predictions=SheetValues(stage.folder, size))


def detect(
    engine: Engine,
    survey: Survey | None,
    site: Site,
    grid: Grid,
    method: Method,
    draw: Draw | None = None,
) -> Detection:
    """Find the regions of buildings in the grid. With no survey, it works from rasters.

    If the method reads each region's points anyway, `draw` outlines it then.
    """
    if survey is None:
        _check_rasters(site, method)
    elif method.uses_echoes and not survey.points.sampling.has_echoes:
        engine.messages.info("The points have no usable return numbers: working from shape alone.")
    if survey and isinstance(method, PointMethod):
        site = add_predictions(engine, survey, site, method)
    tiles = raster_tiles(survey, grid, engine.resources.tile_size)
    histogram = None
    if method.needs_histogram:
        histogram = reduce(
            np.add,
            engine.map("Measuring roughness", partial(_histogram, site, grid, method), tiles),
        )
    costs = survey.points_in(tiles) if survey else ()
    judge = Judge(method, grid, site.sampling(grid).spacing)
    stage = engine.map("Finding regions", partial(_cells, site, judge, histogram), tiles, costs)
    found, confidence = judge.judged(engine, stage, tiles)
    area, size = judge.areas(found), tiles[0].size
    distance, drawn = method.growth(grid.size), None
    if method.tests_objects:
        left = np.flatnonzero(confidence)
        inspect = partial(type(method).object_confidence, method)
        tested = each_region(engine, site, found, left, inspect, None if distance else draw)
        drawn = tested if draw else None
        for finding in tested:
            confidence[finding.region] = finding.confidence
        doubts = chain(
            method.warnings(site.point_sampling),
            plausibility.of_buildings(area[left], confidence[left], survey.area if survey else 0),
        )
        for doubt in doubts:
            engine.messages.warning(doubt)
    kept = confidence > 0
    if not kept.any():
        engine.messages.warning(plausibility.of_nothing(survey, area, method.min_area))
    seeds = found.painted((np.cumsum(kept) * kept).astype(np.int32))
    maps: dict[str, Raster] = {n: Layer(stage.folder, n, grid, size, "uint8") for n in method.makes}
    if not distance:
        return Detection(site, Candidates(found, confidence), seeds, seeds, maps, drawn)

    room = Layer(stage.folder, "room", grid, size, "uint8")
    job = partial(_grow, seeds, found.painted(confidence.astype(np.float32)), room, distance)
    grown = engine.map("Growing regions", job, tiles)
    merged = regions.join(regions.fragment_layer(grown.folder, grid, size), grown)
    labels = Layer(grown.folder, "labels", grid, size, "int32")
    return Detection(
        site,
        Candidates(merged, np.maximum(merged.means[:, 0], _MIN_CONFIDENCE)),
        labels,
        seeds,
        maps,
    )


def given_candidates(engine: Engine, buildings: Raster) -> Candidates:
    """The regions of a raster's cells that are neither NULL nor 0."""
    tiles = raster_tiles(None, buildings.grid, engine.resources.tile_size)
    stage = engine.map("Finding regions", partial(_given, buildings), tiles)
    found = regions.join(regions.fragment_layer(stage.folder, buildings.grid, tiles[0].size), stage)
    return Candidates(found, np.full(len(found), np.nan))


def _check_rasters(site: Site, method: Method) -> None:
    if method.needed_rasters is None:
        raise LidarBuildingsError(
            "This method needs points. Give input=, or a method that works from rasters, "
            "such as method=echoratio with ndsm= and echoratio=."
        )
    known = set(site.rasters) | ({"ndsm"} if {"dsm", "dtm"} <= set(site.rasters) else set())
    if missing := [name for name in method.needed_rasters if name not in known]:
        wanted = " and ".join(f"{name}=" for name in missing)
        raise LidarBuildingsError(
            f"Without points, this method needs {wanted}. Give that, or input=."
        )


def _classify(site: Site, method: PointMethod, folder: Path, tile: Tile) -> None:
    data = TileData.of_tile(site, tile, method.point_reach(site.spacing))
    cloud, view, ndvi = data.cloud, None, None
    height = cloud.xyz[:, 2] - rasters.sample(site.rasters["land"], cloud.xyz)
    if site.overview and "roof odds" in site.rasters:
        view = site.overview.read(site.overview.roof.grid.touching(data.box))
        # A roof with a ramp at each end is no bridge.
        land, dtm = (rasters.resampled(site.rasters[name], view.grid) for name in ("land", "dtm"))
        is_ramped = (view.roof > _SURE_ROOF) & wide_decks(land, dtm, view.grid.size)
        is_roof = view.grid.nearest(is_ramped, cloud.xyz)
        height[is_roof] = data.height[is_roof]
    if "ndvi" in site.rasters:
        ndvi = rasters.sample(site.rasters["ndvi"], cloud.xyz)
    elif site.point_sampling.has_infrared:
        ndvi = vegetation_index(cloud.red.astype("f4"), cloud.infrared.astype("f4"))[0]
    prediction = method.points(cloud, height, site.point_sampling, view, ndvi)
    SheetValues(folder, tile.size).save(tile, data.window, prediction)


def _histogram(site: Site, grid: Grid, method: Method, folder: Path, tile: Tile) -> Int1D:
    tile_rasters = site.tile_rasters(
        tile, grid, method.reach(site.sampling(grid).spacing, grid.size)
    )
    return method.tile_histogram(
        tile_rasters, grid.owned_by(tile.box).clipped(grid).within(tile_rasters.grid)
    )


def _cells(site: Site, judge: Judge, histogram: Int1D | None, folder: Path, tile: Tile) -> Labelled:
    grid, method = judge.grid, judge.method
    reach = method.reach(judge.spacing, grid.size)
    tile_rasters = site.tile_rasters(
        tile, grid, reach, surfaces=not isinstance(method, PointMethod)
    )
    cells = method.cells(tile_rasters, histogram)
    for name, values in (cells.maps | {"room": cells.room}).items():
        if values is not None:
            Layer(folder, name, grid, tile.size, "uint8").save(tile, values, tile_rasters.grid)
    return judge.labelled(cells, tile_rasters.grid, folder, tile)


def _grow(
    seeds: Raster, confidence: Raster, room: Layer, distance: float, folder: Path, tile: Tile
) -> Fragments:
    grid = room.grid
    window = room.part(tile).grown(distance)
    start = seeds.read(window)
    place = np.where(start > 0, np.arange(1, start.size + 1).reshape(start.shape), 0)
    source = grow(place, room.read(window) > 0, distance, grid.dx, grid.dy)
    labels, sure = (np.append(0, values)[source] for values in (start, confidence.read(window)))
    Layer(folder, "labels", grid, tile.size, "int32").save(tile, labels, window)
    layer = regions.fragment_layer(folder, grid, tile.size)
    return regions.label_tile(layer, tile, window, labels > 0, [sure])


def _given(buildings: Raster, folder: Path, tile: Tile) -> Fragments:
    layer = regions.fragment_layer(folder, buildings.grid, tile.size)
    window = layer.part(tile)
    return regions.label_tile(layer, tile, window, np.nan_to_num(buildings.read(window)) != 0)
