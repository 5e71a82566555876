"""Roofs of any shape, from the planes found in the points."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from lidar_buildings.core.parameters import parameter
from lidar_buildings.features.points.neighbours import thin
from lidar_buildings.model.crop import Crop
from lidar_buildings.model.image_fit import fitted_to_images
from lidar_buildings.model.roof import Roof, RoofMethod
from lidar_buildings.model.solids.prisms import prism
from lidar_buildings.roofs.adjusting.adjustment import ScanData, adjusted
from lidar_buildings.roofs.line_detection import roof_lines
from lidar_buildings.roofs.line_detection.step_profiles import outer_step_points
from lidar_buildings.roofs.partitioning.ceiling import Ceiling
from lidar_buildings.roofs.partitioning.delineation import Delineation
from lidar_buildings.roofs.partitioning.junctions import untangled
from lidar_buildings.roofs.partitioning.partition import Partition
from lidar_buildings.roofs.partitioning.refinement import refined
from lidar_buildings.roofs.partitioning.settings import FACES
from lidar_buildings.roofs.partitioning.simplify import simplified
from lidar_buildings.roofs.plane_detection import completion, facades
from lidar_buildings.roofs.plane_detection.labelled_points import Segmentation
from lidar_buildings.roofs.plane_detection.segmentation import RoofParameters, segment_roof
from lidar_buildings.roofs.superstructures.boxes import with_boxes

# With the limits on planes and lines, these two bound the work.
_FINEST = 0.12  # m between points
_MAX_POINTS = 400_000  # of one building
_LEVEL = 0.3  # m about their middle height, within which a few points show a flat roof
_EDGE_COSTS = (0.05, 0.4)  # square metres: the minimum and the maximum that the spacing may give
_COARSENESS = (1, 1.5, 3, 8)  # times the edge cost, for a roof whose solid was not valid
_MAX_TOLERANCE = 0.6  # m by which a vertex may move to make the roof simpler
_MISMATCH = 0.12  # m by which the adjustment is trusted to close a junction
_FINAL_TOLERANCE = 0.02  # m; a finished roof loses only vertices this near a straight edge
_ADJUSTMENT_FAILED = "the adjustment failed, so the roof's edges are not regularised"
_SCAN_MAX_SHIFT = (
    0.6  # m by which the points alone may move a wall; an outline is rarely farther off
)
_MIN_TOLERANCE = 0.15  # m by which a vertex may move in the densest scan


@dataclass(frozen=True)
class FreePlanes(RoofParameters, RoofMethod):
    """Planes found in the points, for roofs of any shape"""

    adds_boxes: ClassVar[bool] = True
    min_moved_share: ClassVar[float] = 0.1  # of the points; fewer give the same faces again

    adjustment: str = parameter(
        "yes",
        "",
        "Adjust planes, walls and vertices together, which makes ridges level and walls square",
        "Rottensteiner 8",
        choices=("yes", "no"),
    )
    refinement: str = parameter(
        "yes",
        "",
        "Find the roof faces a second time, starting from the first result. This gives fewer faces",
        "Rottensteiner 7.3.3.3",
        choices=("yes", "no"),
    )

    @property
    def uses_images(self) -> bool:
        return self.adjustment == "yes"

    def roofs(self, crop: Crop) -> Iterator[Roof]:
        voxel = max(_FINEST, math.sqrt(crop.footprint.area / _MAX_POINTS))
        kept, stand_in = thin(crop.xyz, voxel)
        points = segment_roof(crop.xyz[kept], max(crop.spacing, voxel), self)
        if not len(points.planes):
            yield from _flat_roof(crop)
            return
        # A sparser scan places edges less well, so it supports fewer of them.
        edge_cost = self.edge_cost or float(np.clip(2 * crop.spacing**3, *_EDGE_COSTS))
        cells = self._delineation(points, crop, edge_cost)
        labels = cells.points.labels[stand_in]
        tolerance = min(_MIN_TOLERANCE + points.spacing / 2, _MAX_TOLERANCE)
        for coarseness in _COARSENESS:
            raw = cells.partition(edge_cost * coarseness, self.min_face_area / 2 * coarseness)
            remark = None
            if self.adjustment == "yes":
                tidy = _tidy(raw, tolerance, _MISMATCH)
                scan = _scan_data(tidy, cells, crop)
                roof = adjusted(tidy, scan, min(crop.max_shift, _SCAN_MAX_SHIFT))
                roof = roof and _tidy(roof, _FINAL_TOLERANCE)
                for fit in fitted_to_images(roof, scan, crop) if roof and crop.photos else ():
                    for each in self._finished(_tidy(fit.roof, _FINAL_TOLERANCE), cells):
                        yield Roof(each, fit.labels[stand_in], image_count=fit.image_count)
                yield from (Roof(each, labels) for each in self._finished(roof, cells))
                remark = _ADJUSTMENT_FAILED
            plain = self._finished(_tidy(raw, tolerance), cells)
            yield from (Roof(each, labels, remark=remark) for each in plain)

    def _finished(self, roof: Partition | None, cells: Delineation) -> Iterator[Partition]:
        """With its boxes, and then without."""
        if roof:
            if self.adds_boxes and (boxed := with_boxes(roof, cells.points, cells.directions)):
                yield _tidy(boxed, _FINAL_TOLERANCE)
            yield roof

    def _delineation(self, points: Segmentation, crop: Crop, edge_cost: float) -> Delineation:
        footprint, floor = crop.footprint, crop.floor
        ceiling = Ceiling.over(
            points.xyz, crop.others, footprint, crop.spacing, floor + 2 * FACES.min_wall
        )
        points = facades.without_rim_strips(points, footprint, crop.others)
        voronoi = roof_lines.voronoi(points, footprint)
        for complete in (
            completion.with_rough_parts,
            partial(completion.with_voids, ceiling=ceiling),
        ):
            if (completed := complete(points, voronoi)) is not points:
                points, voronoi = completed, roof_lines.voronoi(completed, footprint)
        cells = Delineation(points, voronoi, footprint, floor, ceiling)
        if self.refinement == "yes" and len(points.planes) > 1:
            better = refined(points, cells.draft(edge_cost, self.min_face_area / 2))
            if better and self._differ(points, better):
                return Delineation(
                    better, roof_lines.voronoi(better, footprint), footprint, floor, ceiling
                )
        return cells

    def _differ(self, first: Segmentation, second: Segmentation) -> bool:
        """Whether a second round is worth its time."""
        moved = float((first.labels != second.labels).mean())
        return len(second.planes) < len(first.planes) or moved >= self.min_moved_share


@dataclass(frozen=True)
class PublishedFreePlanes(FreePlanes):
    """Planes by the significance levels of Rottensteiner 6.4, and no boxes"""

    by_significance: ClassVar = True
    adds_boxes: ClassVar = False
    min_moved_share: ClassVar = 0.0


def _flat_roof(crop: Crop) -> Iterator[Roof]:
    """Too few points for a plane may still show that the roof is flat."""
    top = float(np.median(crop.xyz[:, 2]))
    is_level = np.abs(crop.xyz[:, 2] - top) < _LEVEL
    if is_level.mean() > 0.5 and top > crop.floor + FACES.min_wall:
        yield Roof(prism(crop.footprint, top), np.where(is_level, 0, -1))


def _tidy(roof: Partition, tolerance: float, mismatch: float = 0) -> Partition:
    return untangled(simplified(roof, tolerance, mismatch))


def _scan_data(roof: Partition, cells: Delineation, crop: Crop) -> ScanData:
    seen = cells.edges.step_points
    if crop.max_shift:
        every, band = np.vstack([crop.xyz, crop.others]), 2 * cells.points.tolerance
        seen = np.vstack([seen, outer_step_points(roof, every, band, crop.spacing)])
    return ScanData(cells.points, seen, cells.ceiling)
