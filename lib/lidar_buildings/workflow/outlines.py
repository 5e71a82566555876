"""From detected regions to footprints."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.arrays import Array
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.footprint import Footprint
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.outline.candidate import Candidate, OutlineMethod
from lidar_buildings.tiling.batches import Cropper, batches
from lidar_buildings.tiling.engine import Engine
from lidar_buildings.tiling.rasters import Raster
from lidar_buildings.tiling.survey import Survey
from lidar_buildings.workflow.detection import Candidates
from lidar_buildings.workflow.site import Site, Supply

_MARGIN = 3.0  # m of points around a region
_APART = 0.02  # m: footprints closer than this touch


@dataclass(frozen=True)
class _Job:
    site: Site
    labels: Raster
    method: OutlineMethod
    min_area: float


def outline(
    engine: Engine,
    survey: Survey | None,
    site: Site,
    candidates: Candidates,
    method: OutlineMethod,
    min_area: float,
    limit: Box | None = None,
) -> list[Footprint]:
    """Valid polygons that do not touch, numbered from the south-west and cut to `limit`."""
    if method.needs_points and survey is None:
        raise LidarBuildingsError(
            "This outline method needs points. Give input=, or method=regular."
        )
    found = candidates.regions
    kept = np.flatnonzero(candidates.confidence != 0)
    labels = found.painted(np.arange(1, len(found) + 1, dtype=np.int32))
    windows = [found.window(region) for region in kept.tolist()]
    boxes = np.reshape([window.box for window in windows], (-1, 4))
    groups = batches(boxes, site.sampling(labels.grid).spacing)
    items = [[(int(kept[n]), windows[n]) for n in group] for group in groups]
    stage = engine.map("Outlining", partial(_outline, _Job(site, labels, method, min_area)), items)
    drawn = sorted((pair for part in stage for pair in part), key=lambda pair: pair[0])
    polygons = [polygon for _, polygon in drawn]
    confidence = candidates.confidence[[region for region, _ in drawn]]
    with engine.stage("Joining outlines"):
        return _joined(polygons, confidence, limit, min_area)


def _outline(
    job: _Job, folder: Path, batch: list[tuple[int, Grid]]
) -> list[tuple[int, shapely.Polygon]]:
    site, drawn = job.site, []
    margin = _MARGIN + 3 * site.sampling(job.labels.grid).spacing
    box = Box.joining(np.array([window.box for _, window in batch])).grown(margin)
    whole = job.labels.grid.touching(box).grown(job.labels.grid.size)
    labels, supply = job.labels.read(whole), Supply(site, box)
    crop = Cropper(supply.cloud.xyz) if site.points else None
    for region, tight in batch:
        window = tight.grown(_MARGIN / 2).clipped(whole)
        spacing = max(site.sampling(window).spacing, window.size)
        candidate = Candidate(labels[window.within(whole)] == region + 1, window, spacing)
        if crop:
            index = crop(tight.box.grown(margin))
            cloud, height = supply.cloud.select(index), supply.height[index]
            candidate = replace(
                candidate, cloud=cloud, height=height, noise=site.point_sampling.noise
            )
        for polygon in job.method.outline(candidate):
            rounded = shapely.set_precision(shapely.set_precision(polygon, 0.001), 0)
            drawn += [(region, part) for part in shapes.polygons(rounded, 0.75 * job.min_area)]
    return drawn


def _joined(
    polygons: list[shapely.Polygon], confidence: Array, limit: Box | None, min_area: float
) -> list[Footprint]:
    footprints: list[Footprint] = []
    for group in shapes.touching_groups(polygons, _APART):
        shape = polygons[group[0]]
        if len(group) > 1:
            grown = shapely.buffer([polygons[n] for n in group], _APART, join_style="mitre")
            shape = shapely.union_all(grown).buffer(-_APART, join_style="mitre").simplify(0.05)
        if limit and not limit.holds(np.reshape(shape.bounds, (2, 2))).all():
            shape = shapely.intersection(shape, shapely.box(*limit))
        areas = [polygons[n].area for n in group]
        sure = round(float(np.average(confidence[group], weights=areas)), 3)
        for part in shapes.polygons(shapes.repaired(shape), min_area / 2):
            holes = [ring for ring in part.interiors if shapely.Polygon(ring).area > 1]
            part = (
                shapely.Polygon(part.exterior, holes) if len(holes) < len(part.interiors) else part
            )
            number = len(footprints) + 1
            footprints.append(
                Footprint(number, str(number), part, None if math.isnan(sure) else sure)
            )
    return footprints
