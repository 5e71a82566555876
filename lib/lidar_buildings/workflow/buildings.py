"""Measures each footprint, and gives it roof planes and solids."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.arrays import Array, order_statistic
from lidar_buildings.core.footprint import Footprint
from lidar_buildings.core.grid import Box
from lidar_buildings.detect.roof_points import CONTEXT, bare_points, roof_points
from lidar_buildings.detect.verdict import is_building
from lidar_buildings.model.plot import Plot
from lidar_buildings.model.reconstruction import (
    ModelOptions,
    Reconstruction,
    reconstruct,
    without_solids,
)
from lidar_buildings.tiling import rasters, store
from lidar_buildings.tiling.batches import Cropper, batches
from lidar_buildings.tiling.engine import Engine, Results
from lidar_buildings.workflow.site import Site, TileData

_GUESSED_FLOOR = "the scan shows no ground, so the floor and the height are guessed"
_FLOOR_SHARE = 0.05  # of the terrain along the walls, which lies under the floor


@dataclass(frozen=True)
class Buildings:
    """Results stay on disk, and are read a batch at a time."""

    footprints: Sequence[Footprint]
    results: Results[list[Reconstruction]]
    boxes: list[Box]  # of each batch

    def __iter__(self) -> Iterator[Reconstruction]:
        for batch in self.results:
            yield from batch
        for footprint in self.footprints:
            if footprint.problem:
                yield Reconstruction(without_solids(footprint, {"reason": footprint.problem}))

    @property
    def carried(self) -> tuple[str, ...]:
        """The names of the columns that came with given footprints."""
        return tuple(self.footprints[0].columns) if self.footprints else ()

    def planes_path(self, batch: int) -> Path:
        return _planes_path(self.results.folder, batch)


def describe(
    engine: Engine, site: Site, footprints: Sequence[Footprint], model_options: ModelOptions
) -> Buildings:
    """Measure and model each footprint, in batches. Found footprints may come back adjusted."""
    usable = [footprint for footprint in footprints if not footprint.problem]
    boxes = np.reshape([footprint.shape.bounds for footprint in usable], (-1, 4))
    groups = batches(boxes, site.spacing)
    items = [(n, [usable[k] for k in group]) for n, group in enumerate(groups)]
    title = "Modelling buildings" if model_options.modeller else "Measuring buildings"
    results = engine.map(title, partial(_batch, site, model_options), items)
    if model_options.modeller and any(footprint.leeway for footprint in usable):
        moved = {b.model.number: b.outline for batch in results for b in batch if b.outline}
        footprints = [replace(f, shape=moved.get(f.number, f.shape)) for f in footprints]
    return Buildings(footprints, results, [Box.joining(boxes[group]) for group in groups])


def _planes_path(folder: Path, batch: int) -> Path:
    return folder / f"{batch}.planes"


def _batch(
    site: Site, model_options: ModelOptions, folder: Path, item: tuple[int, list[Footprint]]
) -> list[Reconstruction]:
    number, footprints = item
    box = Box.joining(np.array([f.shape.bounds for f in footprints])).grown(CONTEXT)
    data = TileData(site, box)
    crop, terrain = Cropper(data.cloud.xyz), rasters.Loaded.of(site.rasters["dtm"], box)
    results, on_faces, faces = [], [np.zeros((0, 2), np.int64)], 0
    for footprint in footprints:
        near = crop(Box(*footprint.shape.bounds).grown(CONTEXT))
        inside = shapes.contains(footprint.shape, data.cloud.xyz[near])
        plot, roof = _plot(site, data, footprint, near, inside, _floor(footprint, terrain))
        result, face = reconstruct(footprint, plot, bool(inside.any()), model_options)
        if site.guesses_floors:
            reasons = _GUESSED_FLOOR, result.model.attributes.get("reason")
            result.model.attributes["reason"] = "; ".join(map(str, filter(None, reasons)))
        on_faces.append(np.column_stack([near[roof], face + faces])[face >= 0])
        faces += len(result.faces)
        results.append(result)
    if model_options.planes:
        point, face = np.vstack(on_faces).T
        table = np.column_stack([data.window.identities()[point], face])
        store.save_array(_planes_path(folder, number), table)
    return results


def _floor(footprint: Footprint, terrain: rasters.Loaded) -> float:
    """NaN where there is no terrain."""
    ground = terrain.sample(shapely.get_coordinates(shapely.segmentize(footprint.shape, 1)))
    ground = ground[np.isfinite(ground)]
    return round(order_statistic(ground, _FLOOR_SHARE), 3) if len(ground) else math.nan


def _plot(
    site: Site, data: TileData, footprint: Footprint, near: Array, inside: Array, floor: float
) -> tuple[Plot, Array]:
    """The plot, and which of the points `near` it are the building's."""
    xyz, height = data.cloud.xyz[near], data.height[near]
    if site.verdicts:  # the footprint was found, and drawn around these points
        roof, bare = inside & is_building(data.verdict[near]), xyz[:0]
    else:
        cloud, area = data.cloud.select(near), footprint.shape.area
        roof = roof_points(cloud, height, inside, area, site.point_sampling)
        bare = bare_points(xyz, height, inside, roof, site.spacing)
    shape, leeway = footprint.shape, footprint.leeway
    return Plot(shape, xyz[roof], floor, site.spacing, xyz[~roof], bare, leeway), roof
