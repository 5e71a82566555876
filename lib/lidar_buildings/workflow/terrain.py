"""The terrain. It has a long reach, so it is found on one point a cell, in blocks of its own."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
from scipy import ndimage

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.cloud import BUILDING, GROUND, WATER
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.features import filters, membrane
from lidar_buildings.features.rasterize import cell_sum, lowest_index
from lidar_buildings.terrain import lowest as thinning
from lidar_buildings.terrain.decks import with_decks
from lidar_buildings.terrain.lowest import Lowest
from lidar_buildings.terrain.methods import Auto, GroundFilter
from lidar_buildings.terrain.pits import without_pits
from lidar_buildings.tiling.engine import Engine
from lidar_buildings.tiling.points import Points
from lidar_buildings.tiling.rasters import Layer, Raster, resampled
from lidar_buildings.tiling.survey import Survey
from lidar_buildings.tiling.tiles import Tile, tiles_holding
from lidar_buildings.workflow import plausibility

_BLOCK, _MARGIN = 480, 168  # cells; fixed, so that the result does not depend on the memory
_BEYOND = 32  # m from the nearest point, where the terrain ends
_UNCLASSIFIED = 12  # cells with no ground, building or water class around: nobody classified here
_RAW, _CLASSIFIED, _GROUND = 0, 1, 2
_PARTS = ("z", "east", "north", "cover")
_WORLD = Box(-2e9, -2e9, 2e9, 2e9)


@dataclass(frozen=True)
class Ground:
    """Where ground comes from: `auto`, `classes` or `filter`, unless a terrain is given."""

    source: str = "auto"
    method: GroundFilter = field(default_factory=Auto)
    given: Raster | None = None


def find_terrain(engine: Engine, survey: Survey, ground: Ground) -> dict[str, Layer]:
    """`dtm`; `land`, the same but over bridges; and `filtered`, 1 where classes did not decide."""
    has_ground = bool(survey.class_counts[GROUND])
    if ground.source == "classes" and not has_ground and not ground.given:
        raise LidarBuildingsError(
            "No point has class 2, which ground=classes needs. Use ground=auto."
        )
    source = ground.source if has_ground else "filter"
    size = thinning.cell_size(survey.points.sampling.spacing)
    grid = Grid.over(_WORLD, size)
    how = {"auto": "class 2, and the filter where it is missing", "classes": "class 2"}
    engine.messages.detail(
        f"Ground from {'dtm=' if ground.given else how.get(source, 'the filter')}"
    )

    thin = partial(_thin, survey.points, grid, source != "filter")
    thinned = engine.map("Thinning", thin, survey.tiles()).folder
    layers = {name: Layer(thinned, name, grid, survey.points.tile_size) for name in _PARTS}
    layers["kind"] = Layer(thinned, "kind", grid, survey.points.tile_size, "uint8")
    blocks = tiles_holding(survey.cells, int(_BLOCK * size), 1)
    stage = engine.map("Finding the ground", partial(_block, layers, source, ground), blocks)
    counts = np.sum(list(stage), axis=0)
    if ground.given and not counts[0]:
        raise LidarBuildingsError(
            "The raster of dtm= has no value under the points. Give one that has."
        )
    for doubt in plausibility.of_ground(counts[1], counts[2], size**2):
        engine.messages.warning(doubt)
    return _terrain(stage.folder, grid, blocks[0].size)


def _terrain(folder: Path, grid: Grid, size: int) -> dict[str, Layer]:
    kinds = {"dtm": "float32", "land": "float32", "filtered": "uint8"}
    return {name: Layer(folder, name, grid, size, kind) for name, kind in kinds.items()}


def _thin(points: Points, grid: Grid, use_classes: bool, folder: Path, tile: Tile) -> None:
    cloud, window = points.read(tile.inner_box).cloud, grid.owned_by(tile.box)
    key, kind = cloud.xyz[:, 2], np.full(window.shape, _RAW)
    if use_classes:
        key = np.where(cloud.classes == GROUND, key - 1e7, key)
        for state, classes in ((_CLASSIFIED, (BUILDING, WATER)), (_GROUND, (GROUND,))):
            kind[cell_sum(window, cloud.xyz[np.isin(cloud.classes, classes)]) > 0] = state
    lowest = Lowest.of(cloud.xyz, window, lowest_index(window, cloud.xyz, key))
    for name in _PARTS:
        Layer(folder, name, grid, tile.size).save(tile, getattr(lowest, name), window)
    Layer(folder, "kind", grid, tile.size, "uint8").save(tile, kind, window)


def _block(
    layers: dict[str, Layer], source: str, ground: Ground, folder: Path, block: Tile
) -> tuple[bool, int, int]:
    """Whether it has a terrain, how many cells the filter took for ground, and of how many."""
    grid = layers["z"].grid
    own = grid.owned_by(block.box)
    window = own.grown(_MARGIN * grid.size)
    near = _BEYOND + grid.size
    if np.isnan(layers["z"].read(own.grown(near))).all():
        return False, 0, 0
    held = window.part(
        *ndimage.find_objects(np.isfinite(layers["z"].read(window)).view(np.int8))[0]
    )
    lowest = Lowest(held, *(layers[name].read(held) for name in _PARTS))
    if ground.given:
        surface, filtered = membrane.fill(resampled(ground.given, held, smooth=True)), lowest.known
        is_ground = np.abs(lowest.above(surface)) < 0.3
    else:
        kind = layers["kind"].read(held)
        is_ground, filtered = _ground_cells(lowest, kind, source, ground.method)
        is_ground = is_ground if is_ground.any() else lowest.known
        surface = thinning.surface_through(lowest.only(is_ground))

    pad, terrain = grid.cells(_BEYOND), _terrain(folder, grid, block.size)
    near_points = filters.dilate(np.pad(lowest.known, pad), pad)
    for name, values in (("dtm", surface), ("land", with_decks(lowest, is_ground, surface))):
        wide = np.where(near_points, np.pad(values, pad, "edge"), np.nan)
        terrain[name].save(block, wide, held.grown(pad * grid.size))
    terrain["filtered"].save(block, filtered, held)
    judged = np.zeros(held.shape, bool)
    judged[own.clipped(held).within(held)] = not ground.given
    judged &= filtered & lowest.known
    return bool(np.isfinite(surface).any()), int((judged & is_ground).sum()), int(judged.sum())


def _ground_cells(
    lowest: Lowest, kind: Array, source: str, method: GroundFilter
) -> tuple[Array, Array]:
    """Which cells are ground, and for which the filter decided."""
    is_ground, filtered = kind == _GROUND, np.full(kind.shape, source == "filter")
    if source == "auto":
        unclassified = lowest.known & ~filters.dilate(kind != _RAW, _UNCLASSIFIED)
        filtered = filters.dilate(unclassified, _UNCLASSIFIED) & (kind == _RAW)
    if filtered.any():
        candidates = without_pits(lowest)
        is_ground |= filtered & candidates.known & method.find_ground(candidates)
    return is_ground, filtered
