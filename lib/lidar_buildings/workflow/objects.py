"""Runs a function on each whole region, with the points in and around it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.outline.candidate import Candidate
from lidar_buildings.tiling.batches import Cropper, batches
from lidar_buildings.tiling.engine import Engine
from lidar_buildings.tiling.rasters import Raster
from lidar_buildings.tiling.regions import Regions
from lidar_buildings.workflow.site import Site, TileData

Result = TypeVar("Result")

_MARGIN = 3.0  # m of points around a region, and half as much of its mask
_MARGIN_SPACINGS = 3  # more in a sparse scan


def each_region(
    engine: Engine,
    title: str,
    site: Site,
    regions: Regions,
    chosen: Array,
    job: Callable[[Candidate], Result],
) -> list[Result]:
    """The results in the order of `chosen`, which holds the regions' numbers, rising."""
    labels = regions.painted(np.arange(1, len(regions) + 1, dtype=np.int32))
    windows = [regions.window(region) for region in chosen.tolist()]
    boxes = np.reshape([window.box for window in windows], (-1, 4))
    groups = batches(boxes, site.sampling(labels.grid).spacing)
    items = [[(int(chosen[n]), windows[n]) for n in group] for group in groups]
    stage = engine.map(title, partial(_batch, site, labels, job), items)
    results = {region: result for part in stage for region, result in part}
    return [results[region] for region in chosen.tolist()]


def _batch(
    site: Site,
    labels: Raster,
    job: Callable[[Candidate], Result],
    folder: Path,
    batch: list[tuple[int, Grid]],
) -> list[tuple[int, Result]]:
    margin, results = _MARGIN + _MARGIN_SPACINGS * site.sampling(labels.grid).spacing, []
    box = Box.joining(np.array([window.box for _, window in batch])).grown(margin)
    whole = labels.grid.touching(box).grown(labels.grid.size)
    label, data = labels.read(whole), TileData(site, box)
    crop = Cropper(data.cloud.xyz) if site.points else None
    for region, tight in batch:
        window = tight.grown(_MARGIN / 2).clipped(whole)
        spacing = max(site.sampling(window).spacing, window.size)
        candidate = Candidate(label[window.within(whole)] == region + 1, window, spacing)
        if crop:
            index = crop(tight.box.grown(margin))
            candidate = replace(
                candidate,
                cloud=data.cloud.select(index),
                height=data.height[index],
                noise=site.point_sampling.noise,
                verdict=data.verdict.take(index) if site.verdicts else None,
            )
        results.append((region, job(candidate)))
    return results
