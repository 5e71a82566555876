"""Roofs of any shape, from the planes found in the points."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from lidar_buildings.core.parameters import parameter
from lidar_buildings.features.points.neighbours import thin
from lidar_buildings.model.crop import Crop
from lidar_buildings.model.image_fit import fitted_to_images
from lidar_buildings.model.roof import Roof, RoofMethod
from lidar_buildings.model.solids.prisms import prism
from lidar_buildings.roofs.adjusting.adjustment import ScanData, adjusted
from lidar_buildings.roofs.line_detection import roof_lines
from lidar_buildings.roofs.line_detection.directions import Directions
from lidar_buildings.roofs.line_detection.roof_lines import Voronoi
from lidar_buildings.roofs.line_detection.step_profiles import outer_step_points
from lidar_buildings.roofs.partitioning.ceiling import Ceiling, spire_tips
from lidar_buildings.roofs.partitioning.delineation import Bounds
from lidar_buildings.roofs.partitioning.junctions import untangled
from lidar_buildings.roofs.partitioning.partition import Partition
from lidar_buildings.roofs.partitioning.parts import delineated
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
_SCAN_MAX_SHIFT = 0.6  # m by which the points may move a wall; an outline is seldom farther off
_MIN_MOVED_SHARE = 0.1  # of the points; fewer give the same faces again
_MIN_TOLERANCE = 0.15  # m by which a vertex may move in the densest scan


@dataclass(frozen=True)
class Draft:
    """A roof's faces before they are adjusted, with what they were made from."""

    faces: Partition
    scan: ScanData
    directions: Directions | None = None  # of its boxes; None for a roof that gets none
    remark: str | None = None


@dataclass(frozen=True)
class FreePlanes(RoofParameters, RoofMethod):
    """Planes found in the points, for roofs of any shape

    Departures:
    - Planes are found in the points, not in a raster. They grow from the smoothest ones.
    - A covariance counts at most 60 points of a plane (7.2.3). A roof sags, so its errors are
      correlated. With all points the models fit as well, but more of their steps are crooked.
    - Steps are found by a vote on bands, and a graph cut gives each cell between the lines a plane.
      That takes the place of 7.3.3.2 and 7.3.4, and gives far fewer crooked steps.
    - Rough parts and gaps get level planes, and small raised things become boxes.
    - The scan has no rigid motion in the adjustment (8.3.3.2). Each image is shifted to the scan
      instead, so that the models stay in place on the terrain and the footprints.
    """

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
        points = segment_roof(crop.xyz.take(kept, axis=0), max(crop.spacing, voxel), self)
        if not len(points.planes):
            yield from _flat_roof(crop)
            return
        for draft in self._drafts(points, crop):
            for roof in self._finished(draft, crop):
                yield replace(roof, labels=roof.labels[stand_in])

    def _drafts(self, points: Segmentation, crop: Crop) -> Iterator[Draft]:
        """The faces, and then ever plainer ones."""
        # A sparser scan places edges less well, so it supports fewer of them.
        edge_cost = self.edge_cost or float(np.clip(2 * crop.spacing**3, *_EDGE_COSTS))
        points, voronoi, ceiling = completed(points, crop)
        bounds = Bounds(crop.footprint, crop.floor, ceiling, Directions.of(crop.footprint, points))
        cells = delineated(points, bounds, voronoi)
        if self.refinement == "yes" and len(points.planes) > 1:
            better = refined(points, cells.draft(edge_cost, self.min_face_area / 2))
            if better and _differ(points, better):
                cells = delineated(better, bounds)
        scan = ScanData(cells.points, cells.step_points, ceiling, crop.floor)
        for coarseness in _COARSENESS:
            faces = cells.partition(edge_cost * coarseness, self.min_face_area / 2 * coarseness)
            yield Draft(faces, scan, bounds.directions)

    def _finished(self, draft: Draft, crop: Crop) -> Iterator[Roof]:
        """Fitted to the images, then to the scan alone, and then not adjusted."""
        labels, remark = draft.scan.points.labels, draft.remark
        tolerance = min(_MIN_TOLERANCE + draft.scan.points.spacing / 2, _MAX_TOLERANCE)
        if self.adjustment == "yes":
            tidy = _tidy(draft.faces, tolerance, _MISMATCH)
            scan = _with_outer_steps(draft.scan, tidy, crop)
            if roof := adjusted(tidy, scan, min(crop.max_shift, _SCAN_MAX_SHIFT)):
                roof = _tidy(roof, _FINAL_TOLERANCE)
                for fit in fitted_to_images(roof, scan, crop) if crop.photos else ():
                    for each in _boxed_and_not(_tidy(fit.roof, _FINAL_TOLERANCE), draft):
                        yield Roof(each, fit.labels, remark=remark, image_count=fit.image_count)
                yield from (
                    Roof(each, labels, remark=remark) for each in _boxed_and_not(roof, draft)
                )
            remark = remark or _ADJUSTMENT_FAILED
        for each in _boxed_and_not(_tidy(draft.faces, tolerance), draft):
            yield Roof(each, labels, remark=remark)


def completed(points: Segmentation, crop: Crop) -> tuple[Segmentation, Voronoi, Ceiling]:
    """Without balconies and neighbours, and with level planes for rough parts and gaps."""
    footprint, lowest = crop.footprint, crop.floor + 2 * FACES.min_wall
    xyz = np.vstack([points.xyz, spire_tips(points.planes, crop.others, footprint)])
    ceiling = Ceiling.over(xyz, crop.others, footprint, crop.spacing, lowest)
    points = facades.without_rim_strips(points, footprint, crop.others)
    voronoi = roof_lines.voronoi(points, footprint)
    for complete in (completion.with_rough_parts, partial(completion.with_voids, ceiling=ceiling)):
        if (richer := complete(points, voronoi)) is not points:
            points, voronoi = richer, roof_lines.voronoi(richer, footprint)
    return points, voronoi, ceiling


def _differ(first: Segmentation, second: Segmentation) -> bool:
    """Whether a second round is worth its time."""
    moved = int(np.count_nonzero(first.labels != second.labels)) / len(first.labels)
    return len(second.planes) < len(first.planes) or moved >= _MIN_MOVED_SHARE


def _boxed_and_not(roof: Partition, draft: Draft) -> Iterator[Partition]:
    if draft.directions and (boxed := with_boxes(roof, draft.scan.points, draft.directions)):
        yield _tidy(boxed, _FINAL_TOLERANCE)
    yield roof


def _flat_roof(crop: Crop) -> Iterator[Roof]:
    """Too few points for a plane may still show that the roof is flat."""
    top = float(np.median(crop.xyz[:, 2]))
    is_level = np.abs(crop.xyz[:, 2] - top) < _LEVEL
    if is_level.mean() > 0.5 and top > crop.floor + FACES.min_wall:
        yield Roof(prism(crop.footprint, top), np.where(is_level, 0, -1))


def _tidy(roof: Partition, tolerance: float, mismatch: float = 0) -> Partition:
    return untangled(simplified(roof, tolerance, mismatch))


def _with_outer_steps(scan: ScanData, roof: Partition, crop: Crop) -> ScanData:
    if not crop.max_shift:
        return scan
    every, band = np.vstack([crop.xyz, crop.others]), 2 * scan.points.tolerance
    seen = np.vstack([scan.step_points, outer_step_points(roof, every, band, crop.spacing)])
    return replace(scan, step_points=seen)
