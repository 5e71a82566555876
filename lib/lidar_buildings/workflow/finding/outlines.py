"""From detected regions to footprints."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import Int1D
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.footprint import Footprint
from lidar_buildings.core.grid import Box
from lidar_buildings.core.shapes import MILLIMETRE
from lidar_buildings.outline.candidate import Candidate, OutlineMethod
from lidar_buildings.tiling import store
from lidar_buildings.tiling.digest import digest
from lidar_buildings.tiling.engine import Engine, Results
from lidar_buildings.tiling.survey import Survey
from lidar_buildings.workflow.finding.detection import Candidates
from lidar_buildings.workflow.finding.objects import Draw, Finding, Findings, each_region
from lidar_buildings.workflow.modelling.batches import Footprints, Listing
from lidar_buildings.workflow.site import Site

_APART = 0.02  # m: footprints closer than this touch
_MAX_MAX_SHIFT = 1.5  # m by which a model may move a wall; the outline of a sparse scan is no worse
_NEIGHBOURHOOD = 2 * (_MAX_MAX_SHIFT + _APART)
_MAX_PARTS = 2**16  # of one region; ranks leave so much room between regions
_MIN_HOLE = 1.0  # square metres
_MIN_PART = 0.75  # of min_area, since an outline may be a little smaller than its region
_JOIN_TOLERANCE = 0.05  # m; it takes out the notches where two outlines were joined


@dataclass(frozen=True)
class Limit:
    """A region. Buildings are cut at it, or else taken `whole` if their middle lies in it."""

    box: Box
    whole: bool = False

    def takes(self, shape: shapely.Geometry) -> bool:
        """Adjoining regions share no building."""
        (x, y), box = shape.centroid.coords[0], self.box
        return not self.whole or (box.west <= x < box.east and box.south <= y < box.north)


@dataclass(frozen=True)
class _Drawn:
    rank: int  # from the south-west
    shape: shapely.Polygon
    confidence: float


@dataclass(frozen=True)
class _Outlines:
    """Where a task finds the outlines of all batches."""

    parts: Results[list[Finding]]
    boxes: Path  # of each batch
    confidence: Path  # of each region

    def of(self, batch: int) -> list[_Drawn]:
        sure = store.map_array(self.confidence)
        return [
            _Drawn(region * _MAX_PARTS + n, shape, float(sure[region]))
            for region, _, own in self.parts[batch]
            for n, shape in enumerate(own)
        ]

    def near(self, drawn: Sequence[_Drawn]) -> set[int]:
        """The batches that may have an outline within twice the allowed shift of these."""
        box = Box(*shapely.total_bounds([own.shape for own in drawn])).grown(_NEIGHBOURHOOD)
        return set(np.flatnonzero(box.meets_each(store.map_array(self.boxes))).tolist())


def outline(
    engine: Engine,
    survey: Survey | None,
    site: Site,
    candidates: Candidates,
    method: OutlineMethod,
    min_area: float,
    limit: Limit | None = None,
) -> Footprints:
    """Valid polygons that do not touch, numbered from the south-west."""
    if method.needs_points and survey is None:
        raise LidarBuildingsError(
            "This outline method needs points. Give input=, or method=regular."
        )
    kept = np.flatnonzero(candidates.confidence != 0)
    drawn = each_region(
        engine,
        replace(site, predictions=None),
        candidates.regions,
        kept,
        draw=drawing(method, min_area),
    )
    return joined(engine, drawn, candidates, min_area, limit)


def joined(
    engine: Engine, drawn: Findings, candidates: Candidates, min_area: float, limit: Limit | None
) -> Footprints:
    """The same from outlines that are drawn already."""
    folder = drawn.parts.folder
    outlines = _Outlines(drawn.parts, folder / "boxes", folder / digest(candidates.confidence))
    store.save_array(outlines.boxes, drawn.boxes)
    store.save_array(outlines.confidence, candidates.confidence)
    join = partial(_joined_batch, outlines, limit, min_area)
    return Footprints.numbered(engine.map("Joining outlines", join, range(drawn.parts.count)))


def drawing(method: OutlineMethod, min_area: float) -> Draw:
    return partial(_outline, method, min_area)


def _outline(method: OutlineMethod, min_area: float, candidate: Candidate) -> list[shapely.Polygon]:
    rounded = (
        shapely.set_precision(shapely.set_precision(polygon, MILLIMETRE), 0)
        for polygon in method.outline(candidate)
    )
    return [part for polygon in rounded for part in shapes.polygons(polygon, _MIN_PART * min_area)]


def _joined_batch(
    outlines: _Outlines, limit: Limit | None, min_area: float, folder: Path, batch: int
) -> tuple[Listing, Int1D]:
    """Outlines that touch become one footprint, which belongs to the batch of the first."""
    groups, around = _groups(outlines, batch)
    tree, ranks = shapely.STRtree([d.shape for d in around]), np.array([d.rank for d in around])
    cut_at = limit.box if limit and not limit.whole else None
    footprints, order = [], []
    for group in groups:
        parts, sure = _joined(group, cut_at, min_area), _confidence(group)
        for n, part in enumerate(parts):
            near = tree.query(part, "dwithin", _NEIGHBOURHOOD)
            others = tree.geometries[near[~np.isin(ranks[near], [d.rank for d in group])]]
            max_shift = _max_shift(part, [*others, *parts[:n], *parts[n + 1 :]], cut_at)
            name = _place_name(part) if limit and limit.whole else ""
            footprints.append(Footprint(0, name, part, sure, max_shift=max_shift))
            order.append(group[0].rank * _MAX_PARTS + n if not limit or limit.takes(part) else -1)
    return Listing.saved(folder / f"{batch}.footprints", footprints), np.array(order, np.int64)


def _groups(outlines: _Outlines, batch: int) -> tuple[list[list[_Drawn]], list[_Drawn]]:
    """The batch's groups of outlines that touch, and all outlines around them."""
    around = members = outlines.of(batch)
    own, loaded = {drawn.rank for drawn in around}, {batch}
    groups: list[list[_Drawn]] = []
    while members:
        more = outlines.near(members) - loaded
        if groups and not more:
            break
        loaded |= more
        around = sorted([*around, *(d for n in more for d in outlines.of(n))], key=lambda d: d.rank)
        touching = shapes.touching_groups([drawn.shape for drawn in around], _APART)
        groups = [[around[n] for n in g] for g in touching if any(around[n].rank in own for n in g)]
        members = [drawn for group in groups for drawn in group]
    return [group for group in groups if group[0].rank in own], around


def _joined(group: list[_Drawn], limit: Box | None, min_area: float) -> list[shapely.Polygon]:
    shape = group[0].shape
    if len(group) > 1:
        grown = shapely.buffer([drawn.shape for drawn in group], _APART, join_style="mitre")
        shape = shapely.union_all(grown).buffer(-_APART, join_style="mitre")
        shape = shape.simplify(_JOIN_TOLERANCE)
    if limit and not limit.holds(np.reshape(shape.bounds, (2, 2))).all():
        shape = shapely.intersection(shape, shapely.box(*limit))
    parts = shapes.polygons(shapes.repaired(shape), min_area / 2)
    return [_without_specks(part) if part.interiors else part for part in parts]


def _without_specks(part: shapely.Polygon) -> shapely.Polygon:
    holes = [ring for ring in part.interiors if shapely.Polygon(ring).area > _MIN_HOLE]
    return shapely.Polygon(part.exterior, holes)


def _confidence(group: list[_Drawn]) -> float | None:
    weighted = sum(drawn.confidence * drawn.shape.area for drawn in group)
    mean = round(weighted / sum(drawn.shape.area for drawn in group), 3)
    return None if math.isnan(mean) else mean


def _max_shift(shape: shapely.Polygon, others: list[shapely.Geometry], limit: Box | None) -> float:
    """So much that two footprints cannot come to touch, and that none leaves the limit."""
    room = [_MAX_MAX_SHIFT, *(shape.distance(other) / 2 - _APART for other in others)]
    room += [shape.distance(shapely.box(*limit).exterior)] if limit else []
    return max(min(room), 0)


def _place_name(shape: shapely.Polygon) -> str:
    """Its southernmost corner in decimetres, which no footprint of another run has."""
    north, east = min(xy[::-1] for xy in shape.exterior.coords)
    return f"E{east * 10:.0f}N{north * 10:.0f}"
