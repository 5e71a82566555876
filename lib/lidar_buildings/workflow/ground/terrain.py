"""The terrain. It has a long reach, so it is found on one point a cell, in sheets of its own."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from lidar_buildings.core.array_types import Array, Bool2D, Byte2D, Single2D
from lidar_buildings.core.arrays import FAR
from lidar_buildings.core.cloud import BUILDING, GROUND, WATER
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.grid import Grid
from lidar_buildings.features.rasters import filters, membrane
from lidar_buildings.features.rasters.rasterize import cell_sum, lowest_index
from lidar_buildings.terrain import contradictions
from lidar_buildings.terrain import lowest as thinning
from lidar_buildings.terrain.decks import with_decks
from lidar_buildings.terrain.lowest import Lowest
from lidar_buildings.terrain.mesas import Mesa, mesas
from lidar_buildings.terrain.methods import AutoGround, GroundFilter
from lidar_buildings.terrain.own_surface import SurfaceFilter
from lidar_buildings.terrain.pits import without_pits
from lidar_buildings.tiling.engine import Engine, Results
from lidar_buildings.tiling.points import Points
from lidar_buildings.tiling.rasters import Layer, Raster, resampled
from lidar_buildings.tiling.survey import Survey
from lidar_buildings.tiling.tiles import Tile, tiles_holding
from lidar_buildings.workflow import plausibility
from lidar_buildings.workflow.ground.overview import Overview, find_overview
from lidar_buildings.workflow.preparation import consistency
from lidar_buildings.workflow.preparation.consistency import TerrainFacts

_SHEET = 480  # cells; it is fixed, so that the result does not depend on the memory
_MARGIN = 168  # cells around a sheet; a roof up to twice as wide shows its far wall
_BEYOND = 32  # m from the nearest point, where the terrain ends
_UNCLASSIFIED = 12  # cells with no ground, building or water class around: nobody classified here
_NEARLY_ALL = 0.95  # of the points
_MAX_ROOF_COVER = 0.8  # of a survey's extent; with more, class 6 must hold the ground too
_ON_TERRAIN = 0.3  # m from a given terrain, within which a lowest point is ground
_COMPARED_CELLS = 2000  # of each sheet, against a given terrain
_RAW, _CLASSIFIED, _GROUND = range(3)  # what a cell's points say of their classes
_PARTS = ("z", "east", "north", "cover")
_MAX_MESAS = 100  # that are kept for the report; nobody looks at more


@dataclass(frozen=True)
class Ground:
    """Where ground comes from: `auto`, `classes` or `filter`, unless a terrain is given."""

    source: str = "auto"
    method: GroundFilter = field(default_factory=AutoGround)
    given: Raster | None = None

    @property
    def view_weights(self) -> Path | None:
        """The folder with the weights of the wide view, if the filter needs that."""
        return self.method.weights if isinstance(self.method, AutoGround) else None

    @property
    def own_surface(self) -> SurfaceFilter | None:
        """The filter, if the terrain is its surface."""
        is_used = self.source == "filter" and not self.given
        return self.method if is_used and isinstance(self.method, SurfaceFilter) else None


@dataclass(frozen=True)
class Terrain:
    """`dtm`; `land`, the same but over bridges; and `filtered`, 1 where classes did not decide."""

    layers: dict[str, Layer]
    is_guessed: bool  # because the scan shows no ground
    overview: Overview | None  # if the filter needed it
    mesas: tuple[Mesa, ...]  # the largest first


@dataclass(frozen=True)
class _Choice:
    source: str
    ground: Ground
    is_all_ground: bool  # whether nearly every point has class 2
    is_all_roof: bool  # the same for class 6, with gaps between them
    overview: Overview | None = None


@dataclass(frozen=True)
class _Surface:
    heights: Single2D
    is_ground: Bool2D
    is_filtered: Bool2D
    facts: TerrainFacts


def find_terrain(engine: Engine, survey: Survey, ground: Ground) -> Terrain:
    has_ground = bool(survey.class_counts[GROUND])
    if ground.source == "classes" and not has_ground and not ground.given:
        raise LidarBuildingsError(
            "No point has class 2, which ground=classes needs. Use ground=auto."
        )
    source = ground.source if has_ground else "filter"
    grid = thinning.lattice(survey.points.sampling.spacing)
    how = {"auto": "class 2, and the filter where it is missing", "classes": "class 2"}
    engine.messages.detail(
        f"Ground from {'dtm=' if ground.given else how.get(source, 'the filter')}"
    )

    thin = partial(_thin, survey.points, grid, source != "filter")
    thinned = engine.map("Thinning", thin, survey.tiles()).folder
    layers = {name: Layer(thinned, name, grid, survey.points.tile_size) for name in _PARTS}
    layers["kind"] = Layer(thinned, "kind", grid, survey.points.tile_size, "uint8")
    sheets = tiles_holding(survey.cells, int(_SHEET * grid.size), 1)
    is_all = survey.class_counts > _NEARLY_ALL * survey.count
    west, south, east, north = survey.box
    is_patchy = survey.area < _MAX_ROOF_COVER * (east - west) * (north - south)
    choice = _Choice(source, ground, bool(is_all[GROUND]), bool(is_all[BUILDING] and is_patchy))

    def run(choice: _Choice) -> Results[TerrainFacts]:
        job = partial(_sheet, layers, choice)
        return engine.map("Finding the ground", job, sheets, survey.points_in(sheets))

    # Where classes may give all the ground, only a trial tells whether the view is needed.
    stage = run(choice) if source != "filter" or ground.given else None
    if stage is None or any(sheet.needs_view for sheet in stage):
        if ground.view_weights:
            choice = replace(choice, overview=find_overview(engine, survey, ground.view_weights))
        stage = run(choice)
    facts = list(stage)
    if ground.given and not any(sheet.has_terrain for sheet in facts):
        raise LidarBuildingsError(
            "The raster of dtm= has no value under the points. Give one that has."
        )
    found, searched = np.sum([(own.ground_cells, own.searched_cells) for own in facts], axis=0)
    for doubt in chain(
        consistency.check_terrain(facts, follows_classes=source == "classes"),
        plausibility.of_ground(found, searched, grid.size**2),
    ):
        engine.messages.warning(doubt)
    is_guessed = any(sheet.shows_no_ground for sheet in facts)
    doubtful = sorted((mesa for sheet in facts for mesa in sheet.mesas), key=lambda m: -m.area)
    terrain = _terrain(stage.folder, grid, sheets[0].size)
    return Terrain(terrain, is_guessed, choice.overview, tuple(doubtful[:_MAX_MESAS]))


def _terrain(folder: Path, grid: Grid, size: int) -> dict[str, Layer]:
    kinds = {"dtm": "float32", "land": "float32", "filtered": "uint8"}
    return {name: Layer(folder, name, grid, size, kind) for name, kind in kinds.items()}


def _thin(points: Points, grid: Grid, use_classes: bool, folder: Path, tile: Tile) -> None:
    cloud, window = points.read(tile.inner_box).cloud, grid.owned_by(tile.box)
    key, kind = cloud.xyz[:, 2], np.full(window.shape, _RAW)
    if use_classes:
        key = np.where(cloud.classes == GROUND, key - FAR, key)
        for state, classes in ((_CLASSIFIED, (BUILDING, WATER)), (_GROUND, (GROUND,))):
            kind[cell_sum(window, cloud.xyz[np.isin(cloud.classes, classes)]) > 0] = state
    lowest = Lowest.of(cloud.xyz, window, lowest_index(window, cloud.xyz, key))
    for name in _PARTS:
        Layer(folder, name, grid, tile.size).save(tile, getattr(lowest, name), window)
    Layer(folder, "kind", grid, tile.size, "uint8").save(tile, kind, window)


def _sheet(layers: dict[str, Layer], choice: _Choice, folder: Path, sheet: Tile) -> TerrainFacts:
    grid = layers["z"].grid
    own = grid.owned_by(sheet.box)
    window = own.grown(_MARGIN * grid.size)
    near = _BEYOND + grid.size
    if np.isnan(layers["z"].read(own.grown(near))).all():
        return TerrainFacts()
    held = window.around(np.isfinite(layers["z"].read(window)))
    z, east, north, cover = (layers[name].read(held) for name in _PARTS)
    view = choice.overview.read(held) if choice.overview else None
    lowest = Lowest(held, z, east, north, cover, view)
    is_own = np.zeros(held.shape, bool)
    is_own[own.clipped(held).within(held)] = True
    is_own &= lowest.known
    if choice.ground.given:
        found = _given_surface(lowest, choice.ground.given, is_own)
    else:
        found = _found_surface(lowest, layers["kind"].read(held), choice, is_own)
    if found.facts.needs_view:
        return found.facts

    pad, terrain = grid.cells(_BEYOND), _terrain(folder, grid, sheet.size)
    near_points = filters.dilate(np.pad(lowest.known, pad), pad)
    land = with_decks(lowest, found.is_ground, found.heights)
    for name, values in (("dtm", found.heights), ("land", land)):
        wide = np.where(near_points, np.pad(values, pad, "edge"), np.nan)
        terrain[name].save(sheet, wide, held.grown(pad * grid.size))
    terrain["filtered"].save(sheet, found.is_filtered, held)
    return replace(
        found.facts,
        has_terrain=bool(np.isfinite(found.heights).any()),
        cells=int(is_own.sum()),
        tall_cells=TerrainFacts.count_tall(lowest, is_own),
    )


def _given_surface(lowest: Lowest, given: Raster, is_own: Array) -> _Surface:
    heights = resampled(given, lowest.grid, smooth=True)
    compared = np.flatnonzero(is_own & np.isfinite(heights))
    compared = compared[:: len(compared) // _COMPARED_CELLS + 1]
    surface = membrane.fill(heights)
    over = lowest.above(surface)
    pairs = np.column_stack([(surface + over).ravel()[compared], surface.ravel()[compared]])
    return _Surface(
        surface, np.abs(over) < _ON_TERRAIN, lowest.known, TerrainFacts(against_given=pairs)
    )


def _found_surface(lowest: Lowest, kind: Byte2D, choice: _Choice, is_own: Bool2D) -> _Surface:
    source, is_ground = choice.source, kind == _GROUND
    is_wrong = source != "filter" and (
        contradictions.has_roofs(lowest, is_ground)
        or (choice.is_all_ground and contradictions.has_canopy(lowest))
    )
    if is_wrong and source == "auto":
        source, is_ground = "filter", np.zeros_like(is_ground)
    facts = TerrainFacts(contradicts_classes=is_wrong)
    filtered = np.full(kind.shape, source == "filter")
    if source == "filter" and (choice.is_all_roof or contradictions.shows_only_roofs(lowest)):
        floors = contradictions.guessed_floors(lowest)
        return _Surface(floors, is_ground, filtered, replace(facts, shows_no_ground=True))
    if source == "auto":
        unclassified = lowest.known & ~filters.dilate(kind != _RAW, _UNCLASSIFIED)
        filtered = filters.dilate(unclassified, _UNCLASSIFIED) & (kind == _RAW)
    heights = None
    if filtered.any():
        if choice.ground.view_weights and not lowest.view:
            return _Surface(lowest.z, is_ground, filtered, TerrainFacts(needs_view=True))
        candidates = without_pits(lowest)
        if method := choice.ground.own_surface:
            chosen = method.points_on(heights := method.surface(candidates), candidates)
        else:
            chosen = choice.ground.method.find_ground(candidates)
        is_ground |= filtered & candidates.known & chosen
        found = mesas(lowest.only(is_ground))
        own = (mesa for mesa in found if lowest.grid.nearest(is_own, np.array([mesa[:2]]))[0])
        facts = replace(facts, mesas=tuple(own))
    is_ground = is_ground if is_ground.any() else lowest.known
    facts = replace(
        facts, searched_cells=int(is_own.sum()), ground_cells=int((is_own & is_ground).sum())
    )
    if heights is None:
        heights = thinning.surface_through(lowest.only(is_ground))
    return _Surface(heights, is_ground, filtered, facts)
