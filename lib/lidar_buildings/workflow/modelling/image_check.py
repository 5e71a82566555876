"""The stages that choose and check the aerial images, before any model relies on them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from lidar_buildings.core.grid import Box
from lidar_buildings.formats.images import Image
from lidar_buildings.imagery.agreement import Agreement
from lidar_buildings.model.building import GEOMETRY_ERRORS, MIN_POINTS, Modeller
from lidar_buildings.tiling import rasters
from lidar_buildings.tiling.engine import Engine
from lidar_buildings.workflow.modelling.batches import Batch, Footprints
from lidar_buildings.workflow.modelling.crops import Crops
from lidar_buildings.workflow.modelling.imagery import Imagery, agreements, best_images, corrected
from lidar_buildings.workflow.site import Site

_PROBES = np.arange(8) / 8  # shares of the way round a footprint, at which images are tested


def checked_imagery(
    engine: Engine, site: Site, footprints: Footprints, images: Sequence[Image], modeller: Modeller
) -> Imagery:
    """The images that show a building and fit the scan. The others get a warning."""
    every = [batch for batch in footprints.batches if batch.box]
    choices = engine.map("Choosing images", partial(_choose, site, list(images)), every)
    chosen = {number: own for part in choices for number, own in part}
    imagery = Imagery(dict(enumerate(images)), chosen)
    if every and not any(chosen.values()):
        engine.messages.warning(_why_none(images, every, site.spacing))
        return Imagery({})
    sample = set(imagery.sample())
    some = ([number for number, _ in part if number in sample] for part in choices)
    tasks = [(batch, imagery.of(own)) for batch, own in zip(every, some, strict=True) if own]
    measured: dict[int, Agreement] = {}
    for part in engine.map("Checking the images", partial(_check, site, modeller), tasks):
        for number, agreed in part.items():
            measured[number] = measured[number] + agreed if number in measured else agreed
    return corrected(imagery, measured, engine.messages)


def _choose(
    site: Site, images: list[Image], folder: Path, batch: Batch
) -> list[tuple[int, tuple[int, ...]]]:
    footprints = batch.load()
    walls = shapely.boundary([footprint.shape for footprint in footprints])
    around = shapely.line_interpolate_point(walls[:, None], _PROBES, normalized=True)
    xy = shapely.get_coordinates(around)
    places = np.column_stack([xy, rasters.sample(site.rasters["dtm"], xy)])
    places = places.reshape(len(walls), len(_PROBES), 3)
    numbers = (footprint.number for footprint in footprints)
    return list(zip(numbers, best_images(images, places, site.spacing), strict=True))


def _check(
    site: Site, modeller: Modeller, folder: Path, task: tuple[Batch, Imagery]
) -> dict[int, Agreement]:
    batch, imagery = task
    sample = [footprint for footprint in batch.load() if footprint.number in imagery.chosen]
    sums: dict[int, Agreement] = {}
    for crop in (cut.crop for cut in Crops(site, sample, imagery)):
        if len(crop.xyz) < MIN_POINTS or np.isnan(crop.floor):
            continue
        try:
            found = agreements(crop, modeller)
        except GEOMETRY_ERRORS:  # the building gets its reason when it is modelled
            continue
        for number, own in found:
            sums[number] = sums[number] + own if number in sums else own
    return sums


def _why_none(images: Sequence[Image], every: list[Batch], spacing: float) -> str:
    cameras = Box.around(np.array([image.view.centre for image in images]))
    buildings = Box.joining(np.array([batch.box for batch in every]))
    return (
        f"No image shows a building from above with pixels under {spacing:.2f} m, so the images "
        f"are not used. In metres, the cameras are at {cameras.describe(1)}, and the buildings at "
        f"{buildings.describe(1)}. Check that the orientations have the project's CRS."
    )
