"""The Python interface, which needs no GRASS."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import numpy as np
import pyproj
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.errors import LidarBuildingsError, one_line
from lidar_buildings.core.messages import Messages
from lidar_buildings.detect.methods import METHODS
from lidar_buildings.formats import attributes, inputs, las_cloud
from lidar_buildings.formats import crs as frames
from lidar_buildings.formats.source import with_heights
from lidar_buildings.formats.staging import StagedFiles
from lidar_buildings.model.building import LEVELS, BlockParameters, Modeller
from lidar_buildings.model.free_planes import FreePlanes
from lidar_buildings.outline.methods import METHODS as OUTLINES
from lidar_buildings.simulate import scanner, town
from lidar_buildings.tiling.engine import Engine, Resources
from lidar_buildings.tiling.sources import open_sources
from lidar_buildings.workflow import classification, exports, pipeline
from lidar_buildings.workflow.buildings import Wishes
from lidar_buildings.workflow.cleaning import surveyed
from lidar_buildings.workflow.terrain import Ground

FilePath = str | os.PathLike[str]
Choice = TypeVar("Choice")


@dataclass(frozen=True)
class Building:
    """A building in the units of the CRS. docs/attributes.md lists the attributes."""

    id: str
    footprint: shapely.Geometry
    attributes: Mapping[str, float | int | str | None]


def find_buildings(
    input: FilePath | Iterable[FilePath],  # noqa: A002 - the modules' name for it
    *,
    crs: int | str | pyproj.CRS,
    method: str = "auto",
    ground: str = "auto",
    lod: str | Iterable[str] | None = None,
    cityjson: FilePath | None = None,
    obj: FilePath | None = None,
    classified: FilePath | None = None,
    reproject: bool = False,
    z_unit: str | None = None,
    nprocs: int = 0,
    memory: int | None = None,
    workdir: FilePath | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    strips: str = "auto",
) -> list[Building]:
    """Find the buildings in point files or folders, as v.lidar.buildings does.

    `crs` is the projected system to work in; the other arguments are the module's options.
    Raises LidarBuildingsError for bad input, and then leaves no output.
    """
    try:
        wkt = pyproj.CRS.from_user_input(crs).to_wkt()
    except pyproj.exceptions.CRSError as error:
        raise LidarBuildingsError(f"{one_line(error)}. Give crs as an EPSG code or WKT.") from None
    height_unit = _choose("z_unit", z_unit, frames.HEIGHT_UNITS) if z_unit else None
    frame = replace(frames.project_frame(wkt), reproject=reproject, z_unit=height_unit)
    _choose("ground", ground, dict.fromkeys(("auto", "classes", "filter")))
    level_strips = _choose("strips", strips, {"auto": True, "keep": False})
    recipe = _recipe(method, lod or ("2.2" if cityjson or obj else ()))
    paths = [input] if isinstance(input, str | os.PathLike) else input
    resources = Resources(nprocs, memory, scheduler, Path(workdir) if workdir else None)
    files = StagedFiles(overwrite=overwrite)
    try:
        with Engine(resources, Messages()) as engine:
            named = inputs.point_files(map(Path, paths))
            files.protect(named)
            sources = open_sources(engine, named, frame, None)
            files.protect(source.origin for source in sources)
            models = exports.ModelFiles.reserve(
                files, *(Path(p) if p else None for p in (cityjson, obj))
            )
            targets = classified and classification.reserve(files, Path(classified), sources)
            survey = surveyed(engine, sources, frame, level_strips=level_strips)
            site = pipeline.site_with_terrain(engine, survey, Ground(ground))
            site, found = pipeline.find_buildings(engine, survey, site, recipe)
            models.write(engine, found, with_heights(frame, sources))
            if targets:
                labels = classification.label_points(engine, survey, site, "found", found, False)
                classification.write_classified(engine, survey, labels, targets, None, None)
            rows = exports.building_rows(found)
        files.commit()
    finally:
        files.discard()
    names = attributes.MODEL if recipe.wishes.modeller else attributes.FOOTPRINT
    return [
        Building(
            f.name,
            shapes.scaled(f.shape, 1 / frame.unit),
            attributes.for_output(rows[f.number], names, frame.unit),
        )
        for f in found.footprints
    ]


def _choose(name: str, value: str, choices: Mapping[str, Choice]) -> Choice:
    if value not in choices:
        raise LidarBuildingsError(
            f"{name}={value!r} is not known. Use one of {', '.join(choices)}."
        )
    return choices[value]


def _recipe(method: str, lod: str | Iterable[str]) -> pipeline.Recipe:
    detection = _choose("method", method, METHODS)()
    levels = sorted(set(map(str, [lod] if isinstance(lod, str | float) else lod)))
    for level in levels:
        _choose("lod", level, dict.fromkeys(LEVELS))
    blocks = BlockParameters(detection.block_height)
    modeller = Modeller(tuple(levels), FreePlanes(), blocks) if levels else None
    return pipeline.Recipe(detection, OUTLINES[detection.outline](), Wishes(modeller, blocks))


def simulate_town(
    path: FilePath, *, seed: int = 0, spacing: float = 0.35, classified: bool = False
) -> list[Building]:
    """Write a scan of the simulated town, in EPSG:32633, and return its true buildings.

    `spacing` is the distance between pulses in metres; `classified` keeps the true classes.
    """
    scene = town.town(seed)
    cloud = scanner.scan(scene, spacing, seed=seed)
    cloud = cloud if classified else replace(cloud, classes=np.zeros_like(cloud.classes))
    las_cloud.write_cloud(Path(path), cloud, town.EPSG)
    return [
        Building(b.name, b.footprint, {"area": b.footprint.area, "roof_type": b.wings[0].roof})
        for b in scene.buildings
    ]
