"""Teaches a detection method from the user's labelled polygons."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import Array
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.detect.method import Method
from lidar_buildings.tiling.engine import Engine
from lidar_buildings.tiling.survey import Survey
from lidar_buildings.tiling.tiles import Tile
from lidar_buildings.workflow.site import Site, raster_tiles

Example = tuple[shapely.Geometry, bool]
_BUILDING = ("1", "1.0", "6", "building", "buildings", "true", "yes")
_QUANTA = 1024  # in one unit of a feature. Whole numbers give the same sum in any order.


def labelled(given: Iterable[tuple[int, object, shapely.Geometry]]) -> list[Example]:
    """Polygons with no label are left out."""
    labels = ((shape, str(label).strip().lower()) for _, label, shape in given if label is not None)
    return [(shapes.repaired(shape), label in _BUILDING) for shape, label in labels if label]


def learn(
    engine: Engine,
    survey: Survey | None,
    site: Site,
    grid: Grid,
    method: Method,
    examples: list[Example],
) -> Method:
    tree = shapely.STRtree([shape for shape, _ in examples])
    items = []
    for tile in raster_tiles(survey, grid, engine.resources.tile_size):
        if near := sorted(tree.query(shapely.box(*tile.box.grown(grid.size))).tolist()):
            items.append((tile, [(n, examples[n][0]) for n in near]))
    sums: dict[int, Array] = {}
    for part in engine.map("Learning", partial(_sums, site, grid, method), items):
        for number, own in part.items():
            sums[number] = sums.get(number, 0) + own
    seen = sorted(number for number, own in sums.items() if own[0])
    is_building = np.array([examples[number][1] for number in seen], bool)
    if is_building.all() or not is_building.any():
        raise LidarBuildingsError(
            f"training= has {is_building.sum()} buildings and {(~is_building).sum()} other raised "
            "objects on the data. Give both kinds, and label buildings 1 or building."
        )
    return method.trained(np.array([sums[n][1:] / sums[n][0] for n in seen]), is_building)


def _sums(
    site: Site,
    grid: Grid,
    method: Method,
    folder: Path,
    item: tuple[Tile, list[tuple[int, shapely.Geometry]]],
) -> dict[int, Array]:
    tile, polygons = item
    tile_rasters = site.tile_rasters(
        tile, grid, method.reach(site.sampling(grid).spacing, grid.size)
    )
    cells, own, sums = (
        method.training_cells(tile_rasters),
        grid.owned_by(tile.box).clipped(grid),
        {},
    )
    for number, shape in polygons:
        # The rim of a polygon is a wall, whatever stands within.
        window = grid.touching(Box(*shape.bounds)).clipped(own)
        if window.rows and window.cols:
            place = window.within(tile_rasters.grid)
            inside = shapes.covers_cells(shape.buffer(-2 * grid.size), window) & cells.mask[place]
            values = [
                np.ones(inside.sum()),
                *(feature[place][inside] for feature in cells.features.values()),
            ]
            sums[number] = np.rint(np.array(values) * _QUANTA).sum(axis=1)
    return sums
