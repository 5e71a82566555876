"""Roofs by Rottensteiner's own steps, for preset=published."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

from lidar_buildings.model.crop import Crop
from lidar_buildings.model.free_planes import Draft, FreePlanes, completed
from lidar_buildings.roofs.adjusting.adjustment import ScanData
from lidar_buildings.roofs.line_detection import roof_lines
from lidar_buildings.roofs.partitioning.refinement import refined
from lidar_buildings.roofs.plane_detection.labelled_points import Segmentation
from lidar_buildings.roofs.plane_detection.remnants import without_point_like_remnants
from lidar_buildings.roofs.polygons.combination import roof_polygons

_COARSENESS = (1, 3)  # times min_face_area; the second is for a roof whose solid was not valid
_LABELLED = "the published roof polygons gave no valid solid, so the faces are the adapted form's"


@dataclass(frozen=True)
class PublishedFreePlanes(FreePlanes):
    """Planes by significance levels (Rottensteiner 6.4), and his roof polygons (7.3)

    Seeds grow by distance alone, and point-like remnants get no face. Borders are cut into
    intersections and steps (7.3.2), steps are generalised (7.3.3.2), and the vertices between the
    sections are adjusted (7.3.4). There are no boxes.

    Departures:
    - The outer walls are those of the footprint, not step edges, since a cadastre may give them. So
      a remnant does not change the outline.
    - Two planes share each section, so no opposite sections have to be matched.
    - A vertex of the Voronoi diagram is a weak observation, since parallel lines fix no point.
    - Where sections cross, each cell between them goes to the plane that has most of it.
    - If that gives no valid solid, the faces are those of the adapted form, and `reason` says so.
    - Planes in points, covariances, level parts and the scan's motion are as in the adapted form.

    Where the paper is silent:
    - There are eight significance levels. A remnant is a tree if 30 % of it is point-like.
    - A step is split where it strays by one point spacing.
    - A patch of the Voronoi diagram under `min_face_area` goes to its neighbours.
    """

    by_significance: ClassVar = True

    def _drafts(self, points: Segmentation, crop: Crop) -> Iterator[Draft]:
        points = without_point_like_remnants(points)
        (own, voronoi, ceiling), footprint = completed(points, crop), crop.footprint
        if self.refinement == "yes" and len(own.planes) > 1:
            first, _ = roof_polygons(own, voronoi, footprint, self.min_face_area)
            if better := refined(own, first):
                own, voronoi = better, roof_lines.voronoi(better, footprint)
        for coarseness in _COARSENESS:
            faces, seen = roof_polygons(own, voronoi, footprint, coarseness * self.min_face_area)
            yield Draft(faces, ScanData(own, seen, ceiling, crop.floor))
        for draft in super()._drafts(points, crop):
            yield replace(draft, directions=None, remark=_LABELLED)
