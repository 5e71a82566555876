"""From detected regions to footprints."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.arrays import Array
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.footprint import Footprint
from lidar_buildings.core.grid import Box
from lidar_buildings.core.shapes import MILLIMETRE
from lidar_buildings.outline.candidate import Candidate, OutlineMethod
from lidar_buildings.tiling.engine import Engine
from lidar_buildings.tiling.survey import Survey
from lidar_buildings.workflow.detection import Candidates
from lidar_buildings.workflow.objects import each_region
from lidar_buildings.workflow.site import Site

_APART = 0.02  # m: footprints closer than this touch
_MAX_LEEWAY = 1.5  # m by which a model may move a wall; the outline of a sparse scan is no worse
_MIN_PART = 0.75  # of min_area, since an outline may be a little smaller than its region
_JOIN_TOLERANCE = 0.05  # m; it takes out the notches where two outlines were joined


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
    kept = np.flatnonzero(candidates.confidence != 0)
    job = partial(_outline, method, min_area)
    drawn = each_region(
        engine, "Outlining", replace(site, verdicts=None), candidates.regions, kept, job
    )
    polygons = [polygon for own in drawn for polygon in own]
    confidence = np.repeat(candidates.confidence[kept], [len(own) for own in drawn])
    with engine.stage("Joining outlines"):
        return _joined(polygons, confidence, limit, min_area)


def _outline(method: OutlineMethod, min_area: float, candidate: Candidate) -> list[shapely.Polygon]:
    rounded = (
        shapely.set_precision(shapely.set_precision(polygon, MILLIMETRE), 0)
        for polygon in method.outline(candidate)
    )
    return [part for polygon in rounded for part in shapes.polygons(polygon, _MIN_PART * min_area)]


def _joined(
    polygons: list[shapely.Polygon], confidence: Array, limit: Box | None, min_area: float
) -> list[Footprint]:
    footprints: list[Footprint] = []
    for group in shapes.touching_groups(polygons, _APART):
        shape = polygons[group[0]]
        if len(group) > 1:
            grown = shapely.buffer([polygons[n] for n in group], _APART, join_style="mitre")
            shape = (
                shapely.union_all(grown)
                .buffer(-_APART, join_style="mitre")
                .simplify(_JOIN_TOLERANCE)
            )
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
    return _with_leeway(footprints, limit)


def _with_leeway(footprints: list[Footprint], limit: Box | None) -> list[Footprint]:
    """So much that two footprints cannot come to touch, and that none leaves the limit."""
    outlines = np.array([footprint.shape for footprint in footprints], object)
    own, other = shapely.STRtree(outlines).query(outlines, "dwithin", 2 * (_MAX_LEEWAY + _APART))
    own, other = own[own != other], other[own != other]
    leeway = np.full(len(outlines), _MAX_LEEWAY)
    np.minimum.at(leeway, own, shapely.distance(outlines[own], outlines[other]) / 2 - _APART)
    if limit:
        leeway = np.minimum(leeway, shapely.distance(outlines, shapely.box(*limit).exterior))
    return [
        replace(footprint, leeway=max(room, 0))
        for footprint, room in zip(footprints, leeway.tolist(), strict=True)
    ]
