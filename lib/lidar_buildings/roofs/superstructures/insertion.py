"""Sets small planes, whose shape is known, into a finished roof."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import XY, Array, Int1D, Segments
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.partitioning.arrangement import (
    OUTSIDE,
    RIGHT,
    Arrangement,
    arrange_within,
)
from lidar_buildings.roofs.partitioning.junctions import untangled
from lidar_buildings.roofs.partitioning.partition import Partition
from lidar_buildings.roofs.partitioning.simplify import simplified
from lidar_buildings.roofs.plane_detection.labelled_points import Segmentation
from lidar_buildings.roofs.superstructures.settings import BOXES


@dataclass(frozen=True)
class Patch:
    plan: shapely.Polygon  # convex and anticlockwise
    plane: Array
    points: Array  # the indices of those that lie on it


def cut_by(roof: Partition, lines: Sequence[Segments]) -> tuple[Arrangement, XY, Int1D]:
    """The cells between the roof's edges and further lines, a place in each, and its plane."""
    is_outer = roof.edges[:, RIGHT] == OUTSIDE
    cells = arrange_within(roof.lines[is_outer], np.concatenate([roof.lines[~is_outer], *lines]))
    places = cells.inner_points()
    return cells, places, roof.plane_of[roof.locate(places)]


def with_patches(
    roof: Partition, points: Segmentation, patches: Sequence[Patch]
) -> tuple[Partition, Segmentation]:
    """The roof with a face for each patch, and the points with their new planes."""
    footprint = roof.outline()
    plans = [_fitted_plan(patch, roof, patches, footprint) for patch in patches]
    cells, places, labels = cut_by(roof, [_sides(plan) for plan in plans if not plan.is_empty])
    of_points = points.labels.copy()
    for label, (patch, plan) in enumerate(zip(patches, plans, strict=True), len(roof.planes)):
        labels[shapes.contains(plan, places)] = of_points[patch.points] = label
    every = np.vstack([roof.planes, *(patch.plane for patch in patches)])
    patched = Partition.of(cells, labels, every, footprint)
    is_fitted = np.pad(points.is_fitted, (0, len(roof.planes) - len(points.planes)))
    is_fitted = np.append(is_fitted, [patch.plane[:2].any() for patch in patches])
    return (
        untangled(simplified(patched, BOXES.patch_tolerance, BOXES.patch_mismatch)),
        replace(points, labels=of_points, planes=every, is_fitted=is_fitted),
    )


def _sides(plan: shapely.Polygon) -> Array:
    sides = shapes.sides(plan)
    way = (sides[:, 2:] - sides[:, :2]) / shapes.lengths_of(sides)[:, None]
    return sides + BOXES.line_overlap * np.hstack([-way, way])


def _fitted_plan(
    patch: Patch, roof: Partition, patches: Sequence[Patch], footprint: shapely.Polygon
) -> shapely.Polygon:
    """Each side goes to where the patch meets its neighbour, or out to a wall that is near."""
    plan = patch.plan.buffer(2 * BOXES.patch_snap, join_style="mitre")
    reach = plan.length
    for ends in shapes.sides(patch.plan).reshape(-1, 2, 2):
        along = (ends[1] - ends[0]) / np.hypot(*(ends[1] - ends[0]))
        outward = np.array([along[1], -along[0]])
        beside = (ends.mean(axis=0) + BOXES.patch_snap * outward)[None]
        if not shapes.contains(footprint, beside)[0]:
            continue
        others = [p.plane for p in patches if p is not patch and shapes.contains(p.plan, beside)[0]]
        apart = patch.plane - [*others, roof.planes[roof.plane_of[roof.locate(beside)[0]]]][0]
        closing, gap = apart[:2] @ outward, planes.heights(apart, ends)
        if (np.abs(gap) < BOXES.patch_snap * abs(closing)).all():
            ends = ends - np.outer(gap / closing, outward)
        way = (ends[1] - ends[0]) / np.hypot(*(ends[1] - ends[0])) * reach
        plan &= shapely.LineString([ends[0] - way, ends[1] + way]).buffer(reach, single_sided=True)
    return plan if isinstance(plan, shapely.Polygon) else shapely.Polygon()
