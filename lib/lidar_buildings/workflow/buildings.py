"""Measures each footprint, and gives it roof planes and solids."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.arrays import Array
from lidar_buildings.core.cloud import BUILDING
from lidar_buildings.core.errors import one_line
from lidar_buildings.core.footprint import Footprint
from lidar_buildings.core.grid import Box
from lidar_buildings.core.solid import Attributes, Model
from lidar_buildings.detect.auto.cues import RAISED
from lidar_buildings.detect.auto.points import judge_points
from lidar_buildings.detect.verdict import is_building
from lidar_buildings.model import description
from lidar_buildings.model.building import GEOMETRY_ERRORS, LEAST_POINTS, BlockParameters, Modeller
from lidar_buildings.model.description import RoofFace
from lidar_buildings.tiling import rasters, store
from lidar_buildings.tiling.batches import Cropper, batches
from lidar_buildings.tiling.engine import Engine, Results
from lidar_buildings.workflow.site import Site, Supply

_CONTEXT = 5.0  # m of points around a footprint, to tell its roof from trees
_FLOOR_PERCENTILE = 5


@dataclass(frozen=True)
class Described:
    model: Model  # its attributes are there with or without solids
    faces: list[RoofFace] = field(default_factory=list)


@dataclass(frozen=True)
class Buildings:
    """Results stay on disk, and are read a batch at a time."""

    footprints: Sequence[Footprint]
    results: Results[list[Described]]
    boxes: list[Box]  # of each batch

    def __iter__(self) -> Iterator[Described]:
        for batch in self.results:
            yield from batch
        for footprint in self.footprints:
            if footprint.problem:
                yield Described(_bare(footprint, {"reason": footprint.problem}))

    def planes_path(self, batch: int) -> Path:
        return _planes_path(self.results.folder, batch)


@dataclass(frozen=True)
class Wishes:
    modeller: Modeller | None = None  # none: measure only
    blocks: BlockParameters = field(default_factory=BlockParameters)
    planes: bool = False


def describe(
    engine: Engine, site: Site, footprints: Sequence[Footprint], wishes: Wishes
) -> Buildings:
    usable = [footprint for footprint in footprints if not footprint.problem]
    boxes = np.reshape([footprint.shape.bounds for footprint in usable], (-1, 4))
    groups = batches(boxes, site.spacing)
    items = [(n, [usable[k] for k in group]) for n, group in enumerate(groups)]
    title = "Modelling buildings" if wishes.modeller else "Measuring buildings"
    results = engine.map(title, partial(_batch, site, wishes), items)
    return Buildings(footprints, results, [Box.joining(boxes[group]) for group in groups])


def _planes_path(folder: Path, batch: int) -> Path:
    return folder / f"{batch}.planes"


def _batch(
    site: Site, wishes: Wishes, folder: Path, item: tuple[int, list[Footprint]]
) -> list[Described]:
    number, footprints = item
    box = Box.joining(np.array([f.shape.bounds for f in footprints])).grown(_CONTEXT)
    supply = Supply(site, box)
    crop, terrain = Cropper(supply.cloud.xyz), rasters.Loaded.of(site.rasters["dtm"], box)
    described, on_faces, faces = [], [np.zeros((0, 2), np.int64)], 0
    for footprint in footprints:
        index, reason = _roof_points(site, supply, crop, footprint.shape)
        rim = shapely.get_coordinates(shapely.segmentize(footprint.shape, 1))
        ground = np.sort(terrain.sample(rim))
        ground = ground[np.isfinite(ground)]
        if reason or not len(ground):
            found: Attributes = {
                "point_count": len(index),
                "reason": reason or "there is no terrain here",
            }
            described.append(Described(_bare(footprint, found)))
            continue
        floor = round(float(ground[len(ground) * _FLOOR_PERCENTILE // 100]), 3)
        try:
            result, face = _building(
                footprint, supply.cloud.xyz[index], floor, site.spacing, wishes
            )
        except GEOMETRY_ERRORS as error:
            found = {"reason": f"the footprint could not be modelled ({one_line(error)})"}
            result, face = Described(_bare(footprint, found)), np.full(len(index), -1)
        on_faces.append(np.column_stack([index, face + faces])[face >= 0])
        faces += len(result.faces)
        described.append(result)
    if wishes.planes:
        point, face = np.vstack(on_faces).T
        table = np.column_stack([supply.window.identities()[point], face])
        store.save_array(_planes_path(folder, number), table)
    return described


def _roof_points(
    site: Site, supply: Supply, crop: Cropper, shape: shapely.Geometry
) -> tuple[Array, str | None]:
    """The points that detection accepted; else class 6; else those judged here and now."""
    cloud, box = supply.cloud, Box(*shape.bounds)
    index = crop(box)
    index = index[shapes.contains(shape, cloud.xyz[index])]
    if not len(index):
        return index, "no points in the footprint"
    if site.verdicts:
        roof = index[is_building(supply.verdict[index])]
    elif len(roof := index[cloud.classes[index] == BUILDING]) < LEAST_POINTS:
        near = crop(box.grown(_CONTEXT))
        verdict = judge_points(cloud.select(near), supply.height[near], site.point_sampling)
        # The footprint is evidence too, so a lesser chance will do.
        likely = near[
            (verdict["chance"] > 15) | (verdict["smooth"] & (supply.height[near] > 2 * RAISED))
        ]
        roof = np.intersect1d(index, likely)
    if len(roof) < LEAST_POINTS:
        return roof, "no roof points in the footprint: demolished, hidden or newer than the scan"
    return roof, None


def _bare(footprint: Footprint, found: Attributes) -> Model:
    known: Attributes = {"area": footprint.shape.area, "confidence": footprint.confidence}
    return Model(footprint.number, footprint.name, {}, known | found)


def _building(
    footprint: Footprint, xyz: Array, floor: float, spacing: float, wishes: Wishes
) -> tuple[Described, Array]:
    """The building, and for each point its face or -1."""
    top = wishes.blocks.top(xyz[:, 2])
    found: Attributes = {"ground_height": floor, "roof_height": top, "height": top - floor}
    found |= {
        "point_count": len(xyz),
        "nodata_share": description.gaps(footprint.shape, xyz, spacing),
    }
    model, face = _bare(footprint, found), np.full(len(xyz), -1)
    if not wishes.modeller:
        return Described(model), face
    parts = wishes.modeller.parts(footprint.shape, xyz, floor, spacing)
    if not parts:
        model.attributes["reason"] = "the footprint is too thin for a solid"
    elif levels := wishes.modeller.levels:
        model.solids.update({level: [part.solids[level] for part in parts] for level in levels})
        model.attributes.update(description.quality(parts, levels, xyz))
        if primitives := [p for part in parts if part.roof for p in part.roof.primitives]:
            model.attributes["primitives"] = json.dumps(primitives)
    faces, face = description.roof_faces(parts, xyz) if wishes.planes else ([], face)
    return Described(model, faces), face
