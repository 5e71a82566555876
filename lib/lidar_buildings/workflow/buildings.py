"""Measures each footprint, and gives it roof planes and solids."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from lidar_buildings.core.footprint import Footprint
from lidar_buildings.core.grid import Box
from lidar_buildings.formats.images import Image
from lidar_buildings.model.reconstruction import (
    ModelOptions,
    Reconstruction,
    reconstruct,
    without_solids,
)
from lidar_buildings.tiling import store
from lidar_buildings.tiling.engine import Engine, Results
from lidar_buildings.workflow.image_check import checked_imagery
from lidar_buildings.workflow.plots import Batch, Plots, batched
from lidar_buildings.workflow.site import Site

_GUESSED_FLOOR = "the scan shows no ground, so the floor and the height are guessed"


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
    engine: Engine,
    site: Site,
    footprints: Sequence[Footprint],
    model_options: ModelOptions,
    images: Sequence[Image] = (),
) -> Buildings:
    """Measure and model each footprint, in batches. Found footprints may come back adjusted."""
    tasks, modeller = batched(footprints, site.spacing), model_options.modeller
    if images and modeller:
        imagery = checked_imagery(engine, site, footprints, images, modeller)
        tasks = [batch.with_images(imagery) for batch in tasks]
    title = "Modelling buildings" if modeller else "Measuring buildings"
    results = engine.map(title, partial(_batch, site, model_options), tasks)
    if modeller and any(footprint.leeway for footprint in footprints):
        moved = {b.model.number: b.outline for batch in results for b in batch if b.outline}
        footprints = [replace(f, shape=moved.get(f.number, f.shape)) for f in footprints]
    return Buildings(footprints, results, [batch.box for batch in tasks])


def _planes_path(folder: Path, batch: int) -> Path:
    return folder / f"{batch}.planes"


def _batch(
    site: Site, model_options: ModelOptions, folder: Path, batch: Batch
) -> list[Reconstruction]:
    plots = Plots(site, batch)
    results, on_faces, faces = [], [np.zeros((0, 2), np.int64)], 0
    for cut in plots:
        result, face = reconstruct(cut.footprint, cut.plot, cut.is_scanned, model_options)
        found = result.model.attributes
        if site.guesses_floors:
            found["reason"] = "; ".join(
                map(str, filter(None, (_GUESSED_FLOOR, found.get("reason"))))
            )
        on_faces.append(np.column_stack([cut.points, face + faces])[face >= 0])
        faces += len(result.faces)
        results.append(result)
    if model_options.planes:
        point, face = np.vstack(on_faces).T
        table = np.column_stack([plots.data.window.identities()[point], face])
        store.save_array(_planes_path(folder, batch.number), table)
    return results
