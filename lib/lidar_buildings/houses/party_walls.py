"""Cuts a footprint into houses along straight lines, with no gap and no overlap."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import Float2D, Index2D, Segments
from lidar_buildings.core.arrays import majority
from lidar_buildings.houses.grouping import MIN_HOUSE
from lidar_buildings.houses.relief import Relief, nearest_label
from lidar_buildings.roofs.line_detection import directions
from lidar_buildings.roofs.partitioning.arrangement import ENDS, OUTSIDE, RIGHT, SIDES, arrange
from lidar_buildings.roofs.partitioning.partition import Partition
from lidar_buildings.roofs.partitioning.simplify import simplified

_MIN_WIDTH = 2.2  # m; no house is narrower
_TOLERANCE = 0.45  # m by which a corner may move, where the walls of two houses nearly agree
_SNAP = 0.7  # m by which a party wall moves, to run on from an outer wall
_SNAP_ANGLE = np.radians(3)
_CLEARANCE = 0.03  # m outside that wall, since a line exactly on it would cut off slivers
_MIN_OUTER_WALL = 1.2  # m; the direction of a shorter one is not sure
_UPRIGHT = 100.0  # m between the made-up heights of houses, so that all edges count as walls


def tiled(relief: Relief, labels: Index2D, lines: Segments) -> list[shapely.Polygon]:
    """The houses. Each cell between the (n, 4) lines goes to the label that has most of it."""
    origin = np.floor(relief.footprint.centroid.coords[0])
    footprint = shapes.moved(relief.footprint, -origin)
    cells = arrange(footprint, _snapped(lines - np.tile(origin, 2), footprint))
    cell = cells.locate(relief.places(*np.nonzero(relief.inside)) - origin)
    within = relief.axes.inward(cells.inner_points() + origin)
    nearest = relief.grid.nearest(nearest_label(labels), within)
    house = majority(cell, labels[relief.inside], nearest)
    levels = np.outer(np.arange(labels.max() + 1), [0, 0, _UPRIGHT])
    plan = _without_scraps(Partition.of(cells, house, levels, footprint))
    plan = _without_scraps(simplified(plan, _TOLERANCE, 0))
    plan = replace(plan, xy=(plan.xy + origin).round(3))
    return [polygon for face in _faces(plan) for polygon in shapes.polygons(face)]


def _snapped(lines: Segments, footprint: shapely.Geometry) -> Float2D:
    """A line beside the wall of an annex would cut a thin strip off it, so it moves onto it."""
    outside = footprint.buffer(_CLEARANCE, join_style="mitre")
    walls = np.vstack([shapes.sides(part) for part in shapes.polygons(outside)])
    walls = walls[shapes.lengths_of(walls) >= _MIN_OUTER_WALL]
    if not len(walls):
        return lines
    middles, snapped = shapely.points((walls[:, :2] + walls[:, 2:]) / 2), lines.copy()
    ways = (walls[:, 2:] - walls[:, :2]) / shapes.lengths_of(walls)[:, None]
    turns = np.subtract.outer(directions.angles_of(lines), directions.angles_of(walls))
    for line, is_parallel in zip(snapped, np.abs(np.sin(turns)) < _SNAP_ANGLE, strict=True):
        ends = line.reshape(2, 2)
        gaps = np.where(is_parallel, shapely.distance(shapely.LineString(ends), middles), np.inf)
        if gaps[nearest := gaps.argmin()] < _SNAP:
            start, way = walls[nearest, :2], ways[nearest]
            ends[:] = start + np.outer((ends - start) @ way, way)
    return snapped


def _faces(plan: Partition) -> list[shapely.Geometry]:
    """Unlike `Partition.polygons`, this allows a face to touch itself."""
    lines, sides = shapely.linestrings(plan.xy[plan.edges[:, ENDS]]), plan.edges[:, SIDES]
    return [
        shapely.build_area(shapely.multilinestrings(lines[(sides == face).any(axis=1)]))
        for face in range(len(plan.plane_of))
    ]


def _without_scraps(plan: Partition) -> Partition:
    """A face that is too small or too thin joins the neighbour that it shares most wall with."""
    while len(plan.plane_of) > 1:
        faces = np.array(_faces(plan), object)
        area = shapely.area(faces)
        is_scrap = (area < MIN_HOUSE) | shapely.is_empty(
            shapely.buffer(faces, -_MIN_WIDTH / 2, quad_segs=2)
        )
        if not is_scrap.any():
            break
        inner = plan.edges[plan.edges[:, RIGHT] != OUTSIDE]
        length = np.tile(np.hypot(*np.diff(plan.xy[inner[:, ENDS]], axis=1)[:, 0].T), 2)
        own, other = np.vstack([inner[:, SIDES], inner[:, SIDES][:, ::-1]]).T
        label = plan.plane_of.copy()
        for face in np.flatnonzero(is_scrap)[np.argsort(-area[is_scrap], kind="stable")]:
            if (own == face).any():
                label[face] = label[np.bincount(other[own == face], length[own == face]).argmax()]
        merged = replace(plan, plane_of=label).dissolved()
        if len(merged.plane_of) == len(plan.plane_of):
            break
        plan = merged
    return plan
