"""Tests and outlines each whole region, with the points in and around it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from lidar_buildings.core.array_types import Float2D, Int1D, Int2D
from lidar_buildings.core.grid import Box
from lidar_buildings.outline.candidate import Candidate
from lidar_buildings.tiling.batches import Cropper, batches, by_area
from lidar_buildings.tiling.engine import Engine, Results
from lidar_buildings.tiling.rasters import Raster
from lidar_buildings.tiling.regions import Regions
from lidar_buildings.workflow.site import Site, TileData

_MARGIN = 3.0  # m of points around a region, and half as much of its mask
_MARGIN_SPACINGS = 3  # more in a sparse scan


Test = Callable[[Candidate], float]  # gives a confidence; 0 rejects the region
Draw = Callable[[Candidate], list[shapely.Polygon]]


class Finding(NamedTuple):
    region: int
    confidence: float  # NaN if the region was not tested
    outlines: list[shapely.Polygon]


@dataclass(frozen=True)
class Findings:
    """For each batch, what was found of its regions, and a box around them."""

    parts: Results[list[Finding]]
    boxes: Float2D

    def __iter__(self) -> Iterator[Finding]:
        return chain.from_iterable(self.parts)


def each_region(
    engine: Engine,
    site: Site,
    regions: Regions,
    chosen: Int1D,
    test: Test | None = None,
    draw: Draw | None = None,
) -> Findings:
    """`chosen` holds the numbers of the regions. Doing both at once reads their points once."""
    labels = regions.painted(np.arange(1, len(regions) + 1, dtype=np.int32))
    grid, spacing = labels.grid, site.sampling(labels.grid).spacing
    boxes = regions.spans[chosen][:, [1, 0, 3, 2]] * np.tile([grid.dx, grid.dy], 2)
    boxes += np.tile([grid.x0, grid.y0], 2)
    groups = [
        part
        for g in batches(boxes, spacing)
        for part in by_area(g, regions.cells[chosen[g]] * grid.size**2)
    ]
    items = [(chosen[group], regions.spans[chosen[group]]) for group in groups]
    costs = [float(regions.cells[own].sum()) for own, _ in items]
    title = "Outlining" if draw else "Testing objects"
    stage = engine.map(title, partial(_batch, site, labels, test, draw), items, costs)
    reached = [Box.joining(boxes[group]).grown(2 * _margin(spacing)) for group in groups]
    return Findings(stage, np.reshape(reached, (-1, 4)))


def _margin(spacing: float) -> float:
    return _MARGIN + _MARGIN_SPACINGS * spacing


def _batch(
    site: Site,
    labels: Raster,
    test: Test | None,
    draw: Draw | None,
    folder: Path,
    item: tuple[Int1D, Int2D],
) -> list[Finding]:
    margin, results = _margin(site.sampling(labels.grid).spacing), []
    batch = [
        (n, labels.grid.window(*span)) for n, span in zip(*(a.tolist() for a in item), strict=True)
    ]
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
                prediction=data.prediction.take(index) if site.predictions else None,
            )
        confidence = test(candidate) if test else np.nan
        results.append(Finding(region, confidence, draw(candidate) if draw and confidence else []))
    return results
