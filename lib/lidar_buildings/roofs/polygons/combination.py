"""Combines the sections into the faces of a roof (Rottensteiner 2008, 7.3.4)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from lidar_buildings.core.array_types import XY, Float1D, Float3D, PlaneRows, Segments
from lidar_buildings.core.arrays import majority
from lidar_buildings.roofs import planes, uncertainty
from lidar_buildings.roofs.line_detection.roof_lines import Voronoi
from lidar_buildings.roofs.partitioning.arrangement import arrange
from lidar_buildings.roofs.partitioning.partition import Partition
from lidar_buildings.roofs.plane_detection.labelled_points import Segmentation
from lidar_buildings.roofs.polygons.generalisation import Segment, generalised, polyline
from lidar_buildings.roofs.polygons.sections import Section, sections, without_specks
from lidar_buildings.roofs.polygons.settings import POLYGONS
from lidar_buildings.roofs.polygons.vertices import adjusted_vertex

_SAME_PLACE = 1e-6  # m


@dataclass(frozen=True)
class _End:
    """One end of a section's polyline."""

    line: XY  # a view that has this end first, so that the end can be moved
    pair: tuple[int, int]
    wall: Segment | None  # the nearest segment of a step
    is_intersection: bool

    def turns_round(self, place: Float1D) -> bool:
        return bool((place - self.line[1]) @ (self.line[0] - self.line[1]) < 0)


def roof_polygons(
    roof: Segmentation, voronoi: Voronoi, footprint: shapely.Polygon, min_area: float
) -> tuple[Partition, XY]:
    """The faces, and the points at which steps were seen."""
    point = without_specks(roof, voronoi, min_area)
    sums = planes.moments(roof.xyz, roof.labels, len(roof.planes))
    covariances = uncertainty.plane_covariances(sums, roof.planes, roof.noise)
    found = sections(roof, voronoi, point, covariances)
    cells = arrange(footprint, _edges(found, roof, covariances, footprint, voronoi.grid.size))
    # Sections can cross each other. So each cell goes to the plane that has most of it.
    nearest = roof.labels[voronoi.grid.nearest(point, cells.inner_points())]
    labels = majority(cells.locate(voronoi.centres), roof.labels[point[voronoi.inside]], nearest)
    seen = [section.step_points for section in found if section.step_points is not None]
    faces = Partition.of(cells, labels, roof.planes, footprint)
    return faces, np.vstack([np.zeros((0, 2)), *seen])


def _edges(
    found: list[Section],
    roof: Segmentation,
    covariances: Float3D,
    footprint: shapely.Polygon,
    cell: float,
) -> Segments:
    lines, meeting = [], dict[tuple[float, ...], list[_End]]()
    for section in found:
        line, walls = _drawn(section, roof, cell)
        lines.append(line)
        for at, own in ((0, line), (-1, line[::-1])):
            end = _End(own, section.pair, walls[at] if walls else None, section.step_points is None)
            meeting.setdefault(tuple(section.approximate[at].tolist()), []).append(end)
    for place, ends in sorted(meeting.items(), key=lambda item: -len(item[1])):
        if len(ends) > 1:
            lines += _joined(np.array(place), ends, roof.planes, covariances)
        else:
            lines.append(_to_the_outline(np.array(place), ends[0], footprint))
    edges = np.vstack([np.zeros((0, 4)), *(np.hstack([line[:-1], line[1:]]) for line in lines)])
    return edges[np.hypot(*(edges[:, :2] - edges[:, 2:]).T) > _SAME_PLACE]


def _drawn(section: Section, roof: Segmentation, cell: float) -> tuple[XY, list[Segment]]:
    """The polyline, and its segments if it is a step."""
    ends = section.approximate[[0, -1]]
    if section.step_points is None:
        difference = np.subtract(*roof.planes[list(section.pair)])
        uphill = difference[:2] / (difference[:2] @ difference[:2])
        return ends - np.outer(planes.heights(difference, ends), uphill), []
    # A low step shows in no profile, and keeps the place that the Voronoi diagram gives it.
    for points in (section.step_points, section.approximate):
        if walls := generalised(points, roof.spacing, cell):
            return polyline(walls), walls
    return ends, []


def _joined(
    approximate: Float1D, ends: list[_End], fitted: PlaneRows, covariances: Float3D
) -> list[XY]:
    """Moves the ends to their vertex. Returns the new step edges of those that cannot move."""
    intersections = [end for end in ends if end.is_intersection]
    pairs, walls = [end.pair for end in intersections], [end.wall for end in ends if end.wall]
    place, is_used = adjusted_vertex(approximate, pairs, walls, fitted, covariances)
    if any(end.turns_round(place) for end in intersections):  # figure 7.5
        middle = np.mean([end.line[0] for end in intersections], axis=0)
        return [np.array([end.line[0], middle]) for end in ends]
    links, reaches = [], iter(is_used)
    for end in ends:
        if end.wall and (not next(reaches) or end.turns_round(place)):
            links.append(np.array([end.line[0], place]))
        else:
            end.line[0] = place
    return links


def _to_the_outline(approximate: Float1D, end: _End, footprint: shapely.Polygon) -> XY:
    """The section runs straight on if it then soon leaves the roof, and else to its old end."""
    tip, way = end.line[0], end.line[0] - end.line[1]
    if not footprint.intersects(shapely.Point(tip)):
        return np.array([tip, tip])
    way = way / max(np.hypot(*way), _SAME_PLACE)
    ray = shapely.LineString([tip, tip + POLYGONS.max_discarded * way])
    if (crossings := ray & footprint.boundary).is_empty:
        return np.array([tip, approximate])
    # The end itself moves, so that no vertex is left on a straight edge.
    end.line[0] = tip + (shapely.Point(tip).distance(crossings) + POLYGONS.overshoot) * way
    return end.line[[0, 0]]
