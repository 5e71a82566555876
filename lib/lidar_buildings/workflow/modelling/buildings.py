"""Measures each footprint, and gives it roof planes and solids."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from lidar_buildings.core.array_types import Int2D
from lidar_buildings.core.grid import Box
from lidar_buildings.core.solid import Counts
from lidar_buildings.formats.images import Image
from lidar_buildings.formats.models.cityjson import PART_MARK
from lidar_buildings.formats.tables import attributes
from lidar_buildings.model.measures import party_walls
from lidar_buildings.model.reconstruction import (
    ModelOptions,
    Reconstruction,
    reconstruct,
    without_solids,
)
from lidar_buildings.tiling import store
from lidar_buildings.tiling.engine import Engine, Results
from lidar_buildings.workflow.modelling.batches import Batch, Footprints, Listing
from lidar_buildings.workflow.modelling.crops import Crops
from lidar_buildings.workflow.modelling.image_check import checked_imagery
from lidar_buildings.workflow.modelling.imagery import Imagery
from lidar_buildings.workflow.site import Site

Result = TypeVar("Result")
_GUESSED_FLOOR = "the scan shows no ground, so the floor and the height are guessed"


@dataclass(frozen=True)
class Summary:
    """What the main process learns of a batch."""

    outlines: Batch  # its footprints, with the walls that the models have moved
    reached: dict[str | None, int]  # how many buildings have each level of detail, or no solid
    counts: Counts
    part_names: list[str]  # ids that a BuildingPart could get too
    lowest: float  # m: the height of the lowest floor


@dataclass(frozen=True)
class Part:
    """One batch of buildings, as a task reads it."""

    folder: Path
    number: int
    before: Counts  # of all earlier batches
    neighbours: tuple[Part, ...] = ()  # the batches whose buildings may touch its own
    party_walls: Results[dict[int, float]] | None = None

    def file(self, kind: str) -> Path:
        return self.folder / f"{self.number}.{kind}"

    def read(self, kind: str) -> list[Any]:
        return list(store.load_result(self.file(kind)))

    def load(self) -> list[Reconstruction]:
        """With their party walls, and with the numbers of their roof planes."""
        shared = self.party_walls[self.number] if self.party_walls else {}
        buildings: list[Reconstruction] = self.read("buildings")
        plane_id = self.before.planes + 1
        for building in buildings:
            if area := shared.get(building.model.number):
                party_walls.set_apart(building.model.attributes, area)
            plane_id = building.model.number_planes(plane_id)
        return buildings

    def around(self, kind: str) -> list[Any]:
        """The joined lists of that kind that the neighbouring batches have."""
        return [item for other in self.neighbours for item in other.read(kind)]


@dataclass(frozen=True)
class Buildings:
    """Results stay on disk, and are read a batch at a time."""

    footprints: Footprints
    parts: list[Part]
    summaries: list[Summary]
    levels: tuple[str, ...]

    def __iter__(self) -> Iterator[Reconstruction]:
        for part in self.parts:
            yield from part.load()

    @property
    def columns(self) -> dict[str, type]:
        """The names of the buildings' attributes, with their types."""
        return attributes.typed(attributes.of_buildings(self.levels)) | self.footprints.carried

    @property
    def face_columns(self) -> dict[str, type]:
        return attributes.typed(attributes.ROOF_FACE) | self.footprints.carried

    @property
    def box(self) -> Box:
        boxes = [batch.box for batch in self.footprints.batches if batch.box]
        return Box.joining(np.array(boxes or [Box(0, 0, 0, 0)]))

    def prepared(
        self, engine: Engine, title: str, job: Callable[[Part], Result]
    ) -> Results[Result]:
        """What the workers make of each batch."""
        return engine.map(title, partial(_prepare, job), self.parts)


def describe(
    engine: Engine,
    site: Site,
    footprints: Footprints,
    model_options: ModelOptions,
    images: Sequence[Image] = (),
) -> Buildings:
    """Measure and model each footprint, in batches. Found footprints may come back adjusted."""
    modeller = model_options.modeller
    imagery = (
        checked_imagery(engine, site, footprints, images, modeller) if images and modeller else None
    )
    tasks = [
        (n, batch, imagery and imagery.of(batch.footprint_numbers()))
        for n, batch in enumerate(footprints.batches)
    ]
    title = "Modelling buildings" if modeller else "Measuring buildings"
    job = partial(_batch, site, model_options, footprints.may_touch)
    stage = engine.map(title, job, tasks, footprints.areas)
    summaries = list(stage)
    moved = replace(footprints, batches=[summary.outlines for summary in summaries])
    before = accumulate((summary.counts for summary in summaries), initial=Counts())
    alone = [Part(stage.folder, n, next(before)) for n in range(len(summaries))]
    parts = []
    for part, batch in zip(alone, moved.batches, strict=True):
        near = (
            moved.near(batch.box.grown(party_walls.MAX_GAP))
            if batch.box and moved.may_touch
            else []
        )
        parts.append(replace(part, neighbours=tuple(alone[n] for n in near if n != part.number)))
    levels = modeller.levels if modeller else ()
    if levels and footprints.may_touch:
        shared = engine.map("Measuring party walls", _party_walls, parts)
        parts = [replace(part, party_walls=shared) for part in parts]
    return Buildings(moved, parts, summaries, levels)


def _prepare(job: Callable[[Part], Result], folder: Path, part: Part) -> Result:
    return job(part)


def _party_walls(folder: Path, part: Part) -> dict[int, float]:
    return party_walls.shared_areas(part.read("walls")[0], part.around("walls"))


def _batch(
    site: Site,
    model_options: ModelOptions,
    may_touch: bool,
    folder: Path,
    task: tuple[int, Batch, Imagery | None],
) -> Summary:
    number, batch, imagery = task
    part, footprints = Part(folder, number, Counts()), batch.load()
    if batch.box:
        results, on_faces = _reconstructed(site, model_options, Crops(site, footprints, imagery))
        if model_options.planes:
            store.save_array(part.file("planes"), on_faces)
    else:
        results = [Reconstruction(f, without_solids(f, {"reason": f.problem})) for f in footprints]
    models = [result.model for result in results]
    store.save_result(part.file("buildings"), results)
    if may_touch:
        store.save_result(part.file("walls"), [party_walls.OuterWalls.of(models)])
    if may_touch and model_options.planes:
        store.save_result(part.file("faces"), [p.shape for m in models for p in m.planes])
    listing = Listing.saved(part.file("footprints"), [result.footprint for result in results])
    places = np.arange(len(results))
    return Summary(
        listing.batch(places) if batch.box else Batch(listing.path, places, None),
        dict(Counter(cast(str | None, model.attributes.get("lod_reached")) for model in models)),
        Counts.of(models),
        [model.name for model in models if PART_MARK in model.name],
        min((s.vertices[:, 2].min() for m in models for s in m.most_detailed), default=0) / 1000,
    )


def _reconstructed(
    site: Site, model_options: ModelOptions, crops: Crops
) -> tuple[list[Reconstruction], Int2D]:
    """The buildings, and a table of each point on a roof face with the face's place."""
    results, on_faces, faces = [], [np.zeros((0, 2), np.int64)], 0
    for cut in crops:
        result, face = reconstruct(cut.footprint, cut.crop, cut.is_scanned, model_options)
        found = result.model.attributes
        if cut.guesses_floor:
            found["reason"] = "; ".join(
                map(str, filter(None, (_GUESSED_FLOOR, found.get("reason"))))
            )
        on_faces.append(np.column_stack([cut.points, face + faces])[face >= 0])
        faces += len(result.model.planes)
        results.append(result)
    point, face = np.vstack(on_faces).T
    identities = crops.data.window.identities()[point] if len(point) else np.zeros((0, 3), np.int64)
    return results, np.column_stack([identities, face])
