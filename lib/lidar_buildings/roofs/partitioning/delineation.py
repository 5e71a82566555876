"""From roof planes to a partition of the footprint."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import (
    XY,
    XYZ,
    Array,
    Bool1D,
    EdgeRows,
    Float1D,
    Float2D,
    Int1D,
    Int2D,
    PlaneRows,
    Segments,
)
from lidar_buildings.core.arrays import order_statistic
from lidar_buildings.core.geometry import height_at
from lidar_buildings.core.grid import Layout, cell_at
from lidar_buildings.core.kernel import kernel
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.line_detection import roof_lines
from lidar_buildings.roofs.line_detection.directions import Directions, are_usual
from lidar_buildings.roofs.line_detection.missed_steps import splitting_lines
from lidar_buildings.roofs.line_detection.step_lines import merge_lines
from lidar_buildings.roofs.partitioning.arrangement import (
    LEFT,
    RIGHT,
    Arrangement,
    arrange_within,
    extended,
)
from lidar_buildings.roofs.partitioning.ceiling import Ceiling
from lidar_buildings.roofs.partitioning.junctions import untangled
from lidar_buildings.roofs.partitioning.labelling import Labelling
from lidar_buildings.roofs.partitioning.partition import Partition
from lidar_buildings.roofs.partitioning.settings import FACES
from lidar_buildings.roofs.partitioning.simplify import simplified
from lidar_buildings.roofs.plane_detection.labelled_points import Segmentation
from lidar_buildings.roofs.plane_detection.settings import PLANES


@dataclass(frozen=True)
class Bounds:
    """What the faces of a roof must keep to."""

    footprint: shapely.Polygon  # anticlockwise
    floor: float
    ceiling: Ceiling
    directions: Directions


class Delineation:
    """The cells of one footprint, which can be labelled at any level of generalisation."""

    def __init__(self, roof: Segmentation, voronoi: roof_lines.Voronoi, bounds: Bounds) -> None:
        self.points, self._bounds = roof, bounds
        footprint, floor = bounds.footprint, bounds.floor
        edges = roof_lines.find_edges(roof, voronoi, footprint, bounds.directions)
        self.step_points = edges.step_points
        self._cells = _cells(roof, footprint, edges.lines, bounds.directions)
        self._samples = _samples(roof, voronoi)

        self._planes = with_level_plane(roof, floor)
        self._reach, self._limits = _extents(self._planes, *roof.ranges(), floor, roof.spacing)
        cells = self._cells
        self._first = _nearest_planes(
            cells.lines, cells.edges, cells.cells, voronoi.grid.layout, voronoi.point, roof.labels
        )
        self._solved: dict[tuple[float, float], Array] = {}

    def partition(self, edge_cost: float, min_area: float) -> Partition:
        labels = self._labels(edge_cost, min_area)
        return Partition.of(self._cells, labels, self._planes, self._bounds.footprint)

    def draft(self, edge_cost: float, min_area: float) -> Partition:
        """The same, with each cell still a face of its own."""
        return Partition.of_cells(self._cells, self._labels(edge_cost, min_area), self._planes)

    def _labels(self, edge_cost: float, min_area: float) -> Int1D:
        if (edge_cost, min_area) not in self._solved:
            self._solved[edge_cost, min_area] = self._solve(edge_cost, min_area)
        return self._solved[edge_cost, min_area]

    def _solve(self, edge_cost: float, min_area: float) -> Int1D:
        cells = self._cells
        is_aligned = are_usual(self._bounds.directions, cells.lines)
        ceiling = self._bounds.ceiling.at(cells.xy)
        problem = Labelling(
            cells, self._planes, self._samples, self._limits, ceiling, is_aligned, edge_cost
        )
        labels = problem.solve(self._first, self._reach)
        return problem.absorb(labels, min_area, edge_cost * FACES.face_cost * self.points.spacing)


def with_level_plane(roof: Segmentation, floor: float) -> PlaneRows:
    """Its planes, and a level one for any cell on which no other stays above the floor."""
    return np.concatenate(
        [roof.planes, [[0, 0, max(order_statistic(roof.xyz[:, 2], 0.5), floor + 1)]]]
    )


def two_level_faces(
    footprint: shapely.Polygon, upper: Float2D, lower: Float2D, spacing: float
) -> tuple[list[shapely.Geometry], Bool1D]:
    """Divide a footprint between two sets of points: the faces, and which are the upper's."""
    labels = np.repeat([0, 1], [len(upper), len(lower)])
    levels = planes.level_planes(np.array(FACES.outline_levels))
    xyz = np.column_stack([np.vstack([upper, lower])[:, :2], levels[labels, 2]])
    points = Segmentation.exact(xyz, labels, levels, spacing)
    ceiling = Ceiling.over(xyz, xyz[:0], footprint, spacing, 0)
    bounds = Bounds(footprint, 0.0, ceiling, Directions.of(footprint, points))
    cells = Delineation(points, roof_lines.voronoi(points, footprint), bounds)
    roof = cells.partition(FACES.outline_edge_cost, FACES.min_outline_face)
    roof = untangled(simplified(roof, FACES.outline_tolerance, 0))
    return list(roof.polygons()), roof.plane_of != 1


def _cells(
    roof: Segmentation, footprint: shapely.Polygon, lines: Segments, main: Directions
) -> Arrangement:
    walls = shapes.sides(footprint)
    cells = arrange_within(walls, extended(lines))
    missed = splitting_lines(cells, roof.xyz, roof.labels, roof.planes, main)
    if not len(missed):
        return cells
    return arrange_within(walls, extended(merge_lines(walls, lines, missed, roof.spacing)))


@kernel
def _extents(
    fitted: PlaneRows, low: XYZ, high: XYZ, floor: float, spacing: float
) -> tuple[Float2D, Float2D]:
    """The box over which each plane may spread, and its `limits` for the labelling.

    `low` and `high` are the ranges of the points, which the last plane does not have.
    """
    reach, limits = np.empty((len(fitted), 4)), np.full((len(fitted), 3), floor + FACES.min_wall)
    for p in range(len(low)):
        for axis in range(2):
            reach[p, axis] = low[p, axis] - FACES.plane_spread
            reach[p, 2 + axis] = high[p, axis] + FACES.plane_spread
        slack = FACES.plane_overshoot + spacing * math.hypot(fitted[p, 0], fitted[p, 1])
        limits[p, 1], limits[p, 2] = low[p, 2] - 2 * slack, high[p, 2] + slack
    # The level plane may lie anywhere. It has a price, so that it is the last choice.
    reach[-1, 0], reach[-1, 1], reach[-1, 2], reach[-1, 3] = -np.inf, -np.inf, np.inf, np.inf
    limits[-1, 1], limits[-1, 2] = fitted[-1, 2] + 2, np.inf
    return reach, limits


@kernel
def _nearest_planes(
    lines: Segments, edges: EdgeRows, cells: int, grid: Layout, closest: Int2D, labels: Int1D
) -> Int1D:
    """For each cell, the plane of the point that is closest to the mean of its corners."""
    sums, plane = np.zeros((cells + 1, 3)), np.empty(cells, np.int64)
    for e in range(len(edges)):
        for cell in (edges[e, LEFT], edges[e, RIGHT]):
            sums[cell, 0] += lines[e, 0] + lines[e, 2]
            sums[cell, 1] += lines[e, 1] + lines[e, 3]
            sums[cell, 2] += 2
    for cell in range(cells):
        place = cell_at(grid, sums[cell, 0] / sums[cell, 2], sums[cell, 1] / sums[cell, 2])
        plane[cell] = labels[closest.ravel()[place]]
    return plane


def _samples(roof: Segmentation, voronoi: roof_lines.Voronoi) -> Float2D:
    """(x, y, z, area) for what the roof should fit."""
    points = roof.xyz, roof.labels, roof.on_wall, roof.is_made_up
    cells = voronoi.centres, voronoi.closest, voronoi.away
    return _weighted(points, cells, roof.planes, roof.spacing, voronoi.grid.size**2)


@kernel
def _weighted(
    points: tuple[XYZ, Int1D, Bool1D, Bool1D],
    cells: tuple[XY, Int1D, Float1D],
    fitted: PlaneRows,
    spacing: float,
    cell_area: float,
) -> Float2D:
    """Where a cell has no point near, the plane of the closest one is a guess."""
    (xyz, labels, on_wall, is_made_up), (centres, closest, away) = points, cells
    samples, count = np.empty((len(xyz) + len(centres), 4)), 0
    for n in range(len(xyz)):
        area = spacing**2 * (1 if labels[n] >= 0 else FACES.stray_weight)
        area = FACES.void_weight * cell_area if is_made_up[n] else area
        for k, value in enumerate((xyz[n, 0], xyz[n, 1], xyz[n, 2], area)):
            samples[count, k] = value
        count += not on_wall[n]
    for n in range(len(centres)):
        if away[n] > PLANES.void_spacings * spacing:
            x, y = centres[n, 0], centres[n, 1]
            z = height_at(fitted, labels[closest[n]], x, y)
            for k, value in enumerate((x, y, z, FACES.void_weight * cell_area)):
                samples[count, k] = value
            count += 1
    return samples[:count]
