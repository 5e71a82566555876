"""New classes and plane numbers for the points, and the files of classified=."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from lidar_buildings.core import cloud as classes
from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import Array
from lidar_buildings.core.cloud import Cloud
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.detect.auto.features import RAISED
from lidar_buildings.detect.prediction import is_building
from lidar_buildings.features.flaws import noise
from lidar_buildings.features.tile_rasters import BELOW_GROUND
from lidar_buildings.formats.files.staging import StagedFiles
from lidar_buildings.formats.points import classified
from lidar_buildings.formats.points.classified import KEEP, Extra, Update, labels_type
from lidar_buildings.formats.points.las_points import Piece
from lidar_buildings.formats.points.source import Source
from lidar_buildings.terrain.lowest import ground_tolerance, steepness
from lidar_buildings.tiling import store
from lidar_buildings.tiling.engine import Engine
from lidar_buildings.tiling.points import save_values
from lidar_buildings.tiling.survey import Survey
from lidar_buildings.tiling.tiles import Tile
from lidar_buildings.workflow.modelling.batches import Batch, Footprints
from lidar_buildings.workflow.modelling.buildings import Buildings
from lidar_buildings.workflow.site import Site, TileData

PLANE_ID = Extra("plane_id", "u4", "roof plane; 0 for none")
ECHO_RATIO = Extra("echo_ratio", "f4", "echo ratio in percent")
_VEGETATION_STEPS = (0.5, 2.0)  # m: from low to medium, and to high
_EAVES = 0.75  # m by which a building's points may lie outside its footprint

Targets = dict[Path, tuple[Path, list[Source]]]  # for each file: where it is staged, and its inputs

_SLOPE_MARGIN = 3  # cells of the terrain around the points, for its slope
_CELL_EAVES = 0.25  # the same, where a method of cells drew the footprint around its eaves
_CELL = 0.25  # m: the cells in which points are tested against footprints


@dataclass(frozen=True)
class _Item:
    tile: Tile
    footprints: list[Batch]  # those that may reach the tile
    planes: list[tuple[Path, int]]  # each batch's table of points, and the number of its first face


def reserve(files: StagedFiles, target: Path, sources: Sequence[Source]) -> Targets:
    plan = classified.plan_targets(target, sources)
    return {p: (files.reserve(p, make_folder=p != target), own) for p, own in plan.items()}


def is_ground(site: Site, cloud: Cloud, height: Array, spacing: float) -> Array:
    """Class 2 where the survey's classes gave the terrain; elsewhere, what lies on it."""
    if not len(cloud):
        return np.zeros(0, bool)
    dtm = site.rasters["dtm"]
    window = dtm.grid.touching(Box.around(cloud.xyz)).grown(_SLOPE_MARGIN * dtm.grid.size)
    tolerance = ground_tolerance(steepness(dtm.read(window), window.size), spacing, window.size)
    filtered = window.nearest(site.rasters["filtered"].read(window), cloud.xyz) > 0
    return np.where(
        filtered,
        np.abs(height) <= window.nearest(tolerance, cloud.xyz),
        cloud.classes == classes.GROUND,
    )


def label_points(
    engine: Engine, survey: Survey, site: Site, what: str, buildings: Buildings | None, planes: bool
) -> Path:
    """Which classes to set: `none`, `ground` (and noise), `found` (buildings in the footprints,
    and vegetation too) or `all` (also buildings outside them).
    """
    own = buildings.footprints if buildings else Footprints([])
    found = Footprints(own.batches + own.beyond if what == "found" else [])
    items = []
    for tile in survey.tiles():
        near = tile.box.grown(2 * _EAVES)
        parts = [buildings.parts[n] for n in own.near(near)] if buildings and planes else []
        tables = [(part.file("planes"), part.before.planes + 1) for part in parts]
        items.append(_Item(tile, [found.batches[n] for n in found.near(near)], tables))
    return engine.map("Labelling points", partial(_label, site, what), items).folder


def _label(site: Site, what: str, folder: Path, item: _Item) -> None:
    data = TileData.of_tile(site, item.tile, 2 * noise.voxel_size(site.spacing))
    own = data.window.owned_by(item.tile)
    labels = np.zeros(own.sum(), labels_type(PLANE_ID.dtype))
    labels["classes"] = KEEP if what == "none" else _classes(site, data, what, item)[own]
    for path, first in item.planes:
        table = store.map_array(path)
        table = table[(table[:, :2] == item.tile[:2]).all(axis=1)]
        labels["extra"][table[:, 2]] = table[:, 3] + first
    if site.points and what != "none":
        noise_classes = site.points.removed_classes(item.tile)
        removed: Array = np.zeros(len(noise_classes), labels.dtype)
        removed["classes"] = noise_classes
        labels = np.concatenate([labels, removed])
    save_values(folder, item.tile, labels)


def _classes(site: Site, data: TileData, what: str, item: _Item) -> Array:
    cloud, height = data.cloud, data.height
    if what == "ground":
        new = np.where(cloud.classes <= classes.GROUND, classes.UNCLASSIFIED, cloud.classes)
    else:
        new = classes.LOW_VEGETATION + np.searchsorted(_VEGETATION_STEPS, height)
        new[~(height > 0)] = classes.UNCLASSIFIED
        if site.predictions:
            new[data.prediction["smooth"] | is_building(data.prediction)] = classes.UNCLASSIFIED
    new[noise.high_noise(cloud.xyz, height, site.spacing)] = classes.HIGH_NOISE
    new[height < BELOW_GROUND] = classes.LOW_NOISE
    if what != "ground":
        on_roof = (
            is_building(data.prediction) if site.predictions else (height > RAISED) & cloud.is_last
        )
        if what == "found":
            on_roof &= _within(item, cloud.xyz, _EAVES if site.predictions else _CELL_EAVES)
        new[on_roof & (new != classes.HIGH_NOISE)] = classes.BUILDING
    ground = is_ground(site, cloud, height, site.spacing)
    new[ground & (new != classes.BUILDING)] = classes.GROUND
    # Other classes say more than ours do, but overlap says nothing of what a point is.
    ours = (cloud.classes <= classes.BUILDING) | (
        (cloud.classes == classes.OVERLAP) & (new == classes.BUILDING)
    )
    return np.where(ours, new, KEEP)


def _within(item: _Item, xy: Array, margin: float) -> Array:
    grid = Grid.over(item.tile.box, _CELL)
    inside = np.zeros(grid.shape, bool)
    outlines = [footprint.shape for batch in item.footprints for footprint in batch.load()]
    near = (shape for shape in outlines if Box(*shape.bounds).grown(margin).meets(item.tile.box))
    for shape in shapely.buffer(list(near), margin, quad_segs=2):
        window = grid.touching(Box(*shape.bounds)).clipped(grid)
        inside[window.within(grid)] |= shapes.covers_cells(shape, window)
    return grid.nearest(inside, xy)


def write_classified(
    engine: Engine,
    survey: Survey,
    labels: Path,
    targets: Targets,
    extra: Extra | None,
    region: Box | None,
) -> None:
    """Write the files, with the values that an earlier stage left in the folder `labels`."""
    pieces = [(source.name, piece) for source in survey.sources for piece in source.pieces]
    runs, done = {key: n for n, key in enumerate(pieces)}, []

    def update(source: Source, piece: Piece) -> Update:
        done.append(piece)
        engine.messages.progress(len(done), len(pieces))
        found = survey.values_of_run(labels, runs[source.name, piece])
        index, values = found or (np.zeros(0, int), np.zeros(0, labels_type("u4")))
        return Update(index, values["classes"], values["extra"], region.holds if region else None)

    with engine.stage("Writing points"):
        for target, (aside, sources) in targets.items():
            classified.write(
                aside, sources, update, extra, compress=target.suffix.lower() == ".laz"
            )
