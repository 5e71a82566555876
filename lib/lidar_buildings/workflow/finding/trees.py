"""Single crowns as polygons. A crown belongs to the tile of its top."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import shapely
from scipy import ndimage

from lidar_buildings.core import shapes
from lidar_buildings.core.solid import Attributes, Model
from lidar_buildings.detect import crowns
from lidar_buildings.features.rasters import filters
from lidar_buildings.model.trees import tree_solid, tree_type
from lidar_buildings.outline.contours import contours
from lidar_buildings.tiling.engine import Engine
from lidar_buildings.tiling.rasters import Raster
from lidar_buildings.tiling.survey import Survey
from lidar_buildings.tiling.tiles import Tile
from lidar_buildings.workflow.site import Site, raster_tiles

_MIN_AREA = 3.0  # square metres; a smaller crown is a bough of another
_Crown = tuple[tuple[int, int], shapely.Polygon, Attributes]


def tree_crowns(
    engine: Engine, survey: Survey | None, site: Site, trees: Raster, buildings: Raster
) -> list[tuple[int, shapely.Geometry, Attributes]]:
    """Each crown's number, outline and attributes, from the mask `trees` without the buildings."""
    tiles = raster_tiles(survey, trees.grid, engine.resources.tile_size)
    stage = engine.map("Finding crowns", partial(_crowns, site, trees, buildings), tiles)
    found = sorted((crown for part in stage for crown in part), key=lambda crown: crown[0])
    return [(number, shape, row) for number, (_, shape, row) in enumerate(found, 1)]


def tree_models(crowns: Iterable[tuple[int, shapely.Geometry, Attributes]]) -> Iterator[Model]:
    """A 3D tree for each of the crowns that has a height."""
    for number, shape, row in crowns:
        width, height, ground = (
            float(row[key] or 0) for key in ("width", "height", "ground_height")
        )
        if height > 0 and math.isfinite(ground):
            solid = tree_solid(np.array([*shape.centroid.coords[0], ground]), width, height)
            yield Model(number, str(number), {"tree": [solid]}, row)


def _facts(area: float, height: float, ground: float) -> Attributes:
    width = 2 * math.sqrt(area / math.pi)
    measures: Attributes = {"area": area, "width": width, "height": height, "ground_height": ground}
    return measures | {"tree_type": tree_type(width, height)}


def _crowns(site: Site, trees: Raster, buildings: Raster, folder: Path, tile: Tile) -> list[_Crown]:
    tile_rasters = site.tile_rasters(tile, trees.grid, crowns.REACH)
    grid, own = tile_rasters.grid, trees.grid.owned_by(tile.box)
    mask = (trees.read(grid) > 0) & (buildings.read(grid) == 0) & np.isfinite(tile_rasters.dsm)
    tops, labels = np.unique(
        crowns.crown_tops(tile_rasters.dsm, mask, grid.size), return_inverse=True
    )
    labels = labels.reshape(grid.shape)
    if "dtm" in site.rasters or "ndsm" in site.rasters:
        height = tile_rasters.ndsm
    else:  # the lowest echo nearby stands for the ground
        lowest = np.nan_to_num(tile_rasters.last_dsm, nan=np.inf)
        height = tile_rasters.dsm - filters.erode(lowest, grid.cells(crowns.LARGEST_RADIUS))
    found = []
    for label, (rows, cols) in enumerate(ndimage.find_objects(labels + 1)):
        row, col = np.add(divmod(int(tops[label]), grid.cols), (grid.row0, grid.col0)).tolist()
        if tops[label] < 0 or 0 in grid.window(row, col, row + 1, col + 1).clipped(own).shape:
            continue
        cells = labels[rows, cols] == label
        ring = max((c[0] for c in contours(cells, grid.part(rows, cols))), key=shapes.ring_area)
        shape = shapely.Polygon(ring).simplify(grid.size / 100)
        if shape.area >= _MIN_AREA:
            top = np.nan_to_num(height[rows, cols][cells]).argmax()
            tallest, surface = (
                float(z[rows, cols][cells][top]) for z in (height, tile_rasters.dsm)
            )
            found.append(((row, col), shape, _facts(shape.area, tallest, surface - tallest)))
    return found
