"""Measures each footprint, and gives it roof planes and solids."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.arrays import Array, order_statistic
from lidar_buildings.core.errors import one_line
from lidar_buildings.core.footprint import Footprint
from lidar_buildings.core.grid import Box
from lidar_buildings.core.solid import Attributes, Model
from lidar_buildings.detect.verdict import is_building
from lidar_buildings.model import description
from lidar_buildings.model.bare_ground import Clipping
from lidar_buildings.model.building import GEOMETRY_ERRORS, LEAST_POINTS, BlockParameters, Modeller
from lidar_buildings.model.description import RoofFace
from lidar_buildings.model.plot import Plot
from lidar_buildings.tiling import rasters, store
from lidar_buildings.tiling.batches import Cropper, batches
from lidar_buildings.tiling.engine import Engine, Results
from lidar_buildings.workflow.roof_points import CONTEXT, bare_points, roof_points
from lidar_buildings.workflow.site import Site, Supply

_GUESSED_FLOOR = "the scan shows no ground, so the floor and the height are guessed"
_FLOOR_SHARE = 0.05  # of the terrain along the walls, which lies under the floor


@dataclass(frozen=True)
class Described:
    model: Model  # its attributes are there with or without solids
    faces: list[RoofFace] = field(default_factory=list)
    outline: shapely.Geometry | None = None  # in place of a found footprint, whose walls moved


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

    @property
    def carried(self) -> tuple[str, ...]:
        """The names of the columns that came with given footprints."""
        return tuple(self.footprints[0].columns) if self.footprints else ()

    def planes_path(self, batch: int) -> Path:
        return _planes_path(self.results.folder, batch)


@dataclass(frozen=True)
class Wishes:
    modeller: Modeller | None = None  # none: measure only
    blocks: BlockParameters = field(default_factory=BlockParameters)
    planes: bool = False
    clipping: Clipping = field(default_factory=Clipping)


def describe(
    engine: Engine, site: Site, footprints: Sequence[Footprint], wishes: Wishes
) -> Buildings:
    usable = [footprint for footprint in footprints if not footprint.problem]
    boxes = np.reshape([footprint.shape.bounds for footprint in usable], (-1, 4))
    groups = batches(boxes, site.spacing)
    items = [(n, [usable[k] for k in group]) for n, group in enumerate(groups)]
    title = "Modelling buildings" if wishes.modeller else "Measuring buildings"
    results = engine.map(title, partial(_batch, site, wishes), items)
    if wishes.modeller and any(footprint.leeway for footprint in usable):
        moved = {b.model.number: b.outline for batch in results for b in batch if b.outline}
        footprints = [replace(f, shape=moved.get(f.number, f.shape)) for f in footprints]
    return Buildings(footprints, results, [Box.joining(boxes[group]) for group in groups])


def _planes_path(folder: Path, batch: int) -> Path:
    return folder / f"{batch}.planes"


def _batch(
    site: Site, wishes: Wishes, folder: Path, item: tuple[int, list[Footprint]]
) -> list[Described]:
    number, footprints = item
    box = Box.joining(np.array([f.shape.bounds for f in footprints])).grown(CONTEXT)
    supply = Supply(site, box)
    crop, terrain = Cropper(supply.cloud.xyz), rasters.Loaded.of(site.rasters["dtm"], box)
    results, on_faces, faces = [], [np.zeros((0, 2), np.int64)], 0
    for footprint in footprints:
        near = crop(Box(*footprint.shape.bounds).grown(CONTEXT))
        inside = shapes.contains(footprint.shape, supply.cloud.xyz[near])
        plot, roof = _plot(site, supply, footprint, near, inside, _floor(footprint, terrain))
        result, face = described(footprint, plot, bool(inside.any()), wishes)
        if site.guesses_floors:
            reasons = _GUESSED_FLOOR, result.model.attributes.get("reason")
            result.model.attributes["reason"] = "; ".join(map(str, filter(None, reasons)))
        on_faces.append(np.column_stack([near[roof], face + faces])[face >= 0])
        faces += len(result.faces)
        results.append(result)
    if wishes.planes:
        point, face = np.vstack(on_faces).T
        table = np.column_stack([supply.window.identities()[point], face])
        store.save_array(_planes_path(folder, number), table)
    return results


def _floor(footprint: Footprint, terrain: rasters.Loaded) -> float:
    """NaN where there is no terrain."""
    ground = terrain.sample(shapely.get_coordinates(shapely.segmentize(footprint.shape, 1)))
    ground = ground[np.isfinite(ground)]
    return round(order_statistic(ground, _FLOOR_SHARE), 3) if len(ground) else math.nan


def _plot(
    site: Site, supply: Supply, footprint: Footprint, near: Array, inside: Array, floor: float
) -> tuple[Plot, Array]:
    """The plot, and which of the points `near` it are the building's."""
    xyz, height = supply.cloud.xyz[near], supply.height[near]
    if site.verdicts:  # the footprint was found, and drawn around these points
        roof, bare = inside & is_building(supply.verdict[near]), xyz[:0]
    else:
        cloud, area = supply.cloud.select(near), footprint.shape.area
        roof = roof_points(cloud, height, inside, area, site.point_sampling)
        bare = bare_points(xyz, height, inside, roof, site.spacing)
    shape, leeway = footprint.shape, footprint.leeway
    return Plot(shape, xyz[roof], floor, site.spacing, xyz[~roof], bare, leeway), roof


def described(
    footprint: Footprint, plot: Plot, is_scanned: bool, wishes: Wishes
) -> tuple[Described, Array]:
    """The building or the reason for none, and for each of its points the face or -1."""
    if not is_scanned:
        reason = "no points in the footprint"
    elif len(plot.xyz) < LEAST_POINTS:
        reason = "no roof points in the footprint: demolished, hidden or newer than the scan"
    elif math.isnan(plot.floor):
        reason = "there is no terrain here"
    else:
        try:
            if not (built := wishes.clipping.built_part(plot)).footprint.is_empty:
                return _building(footprint, built, wishes)
            reason = (
                "the scan shows bare ground in the footprint: demolished, or newer than the scan"
            )
        except GEOMETRY_ERRORS as error:
            reason = f"the footprint could not be modelled ({one_line(error)})"
    found: Attributes = {"point_count": len(plot.xyz), "reason": reason}
    return Described(_bare(footprint, found)), np.full(len(plot.xyz), -1)


def _bare(footprint: Footprint, found: Attributes) -> Model:
    known: Attributes = {"area": footprint.shape.area, "confidence": footprint.confidence}
    return Model(footprint.number, footprint.name, {}, footprint.columns | known | found)


def _building(footprint: Footprint, plot: Plot, wishes: Wishes) -> tuple[Described, Array]:
    """The plot's footprint is the part that is built on."""
    model = _bare(footprint, description.measures(plot, wishes.blocks))
    no_faces = np.full(len(plot.xyz), -1)
    if not wishes.modeller:
        return Described(model), no_faces
    parts, levels = wishes.modeller.parts(plot), wishes.modeller.levels
    if not parts:
        model.attributes["reason"] = "the footprint is too thin for a solid"
    elif levels:
        model.solids.update({level: [part.solids[level] for part in parts] for level in levels})
        bare_share = 1 - plot.footprint.area / footprint.shape.area
        model.attributes.update(description.quality(parts, levels, plot, bare_share))
        if primitives := [p for part in parts if part.roof for p in part.roof.primitives]:
            model.attributes["primitives"] = json.dumps(primitives)
    outline = None
    if plot.leeway and len(parts) == 1:
        outline = shapes.moved(parts[0].polygon, parts[0].origin[:2])
        model.attributes["area"] = outline.area
    faces, face = description.roof_faces(parts, plot.xyz) if wishes.planes else ([], no_faces)
    return Described(model, faces, outline), face
