"""From roof planes to a partition of the footprint."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import Array, Bool1D, Float2D, Int1D, PlaneRows, Segments
from lidar_buildings.core.arrays import order_statistic
from lidar_buildings.core.kernel import kernel
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.line_detection import roof_lines
from lidar_buildings.roofs.line_detection.directions import Directions
from lidar_buildings.roofs.line_detection.missed_steps import splitting_lines
from lidar_buildings.roofs.line_detection.step_lines import merge_lines
from lidar_buildings.roofs.partitioning.arrangement import (
    END,
    ENDS,
    SIDES,
    START,
    Arrangement,
    arrange,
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

    footprint: shapely.Polygon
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

        low, high = roof.ranges()
        self._reach = np.hstack([low[:, :2] - FACES.plane_spread, high[:, :2] + FACES.plane_spread])
        slack = FACES.plane_overshoot + roof.spacing * np.hypot(*roof.planes[:, :2].T)
        self._planes = with_level_plane(roof, floor)
        limits = np.column_stack([low[:, 2] - 2 * slack, high[:, 2] + slack])
        limits = np.vstack([limits, [self._planes[-1, 2] + 2, np.inf]])  # at a price, so only then
        self._limits = np.column_stack([np.full(len(limits), floor + FACES.min_wall), limits])
        self._reach = np.vstack([self._reach, footprint.bounds])
        self._first = self._nearest_planes(voronoi)
        self._solved: dict[tuple[float, float], Array] = {}

    def _nearest_planes(self, voronoi: roof_lines.Voronoi) -> Int1D:
        cells = self._cells
        ends = cells.xy[cells.edges[:, START]] + cells.xy[cells.edges[:, END]]
        sides = cells.edges[:, SIDES].ravel() + 1
        count = np.bincount(sides)[1:]
        middle = [np.bincount(sides, np.repeat(axis, 2))[1:] / count / 2 for axis in ends.T]
        return self.points.labels[voronoi.grid.nearest(voronoi.point, np.column_stack(middle))]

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
        is_aligned = self._bounds.directions.holds_for(
            cells.xy[cells.edges[:, ENDS]].reshape(-1, 4)
        )
        ceiling = self._bounds.ceiling.at(cells.xy)
        problem = Labelling(
            cells, self._planes, self._samples, self._limits, ceiling, is_aligned, edge_cost
        )
        labels = problem.solve(np.maximum(self._first, 0), self._reach)
        return problem.absorb(labels, min_area, edge_cost * FACES.face_cost * self.points.spacing)


def with_level_plane(roof: Segmentation, floor: float) -> PlaneRows:
    """Its planes, and a level one for any cell on which no other stays above the floor."""
    return np.vstack([roof.planes, [0, 0, max(order_statistic(roof.xyz[:, 2], 0.5), floor + 1)]])


def two_level_faces(
    footprint: shapely.Polygon, upper: Float2D, lower: Float2D, spacing: float
) -> tuple[list[shapely.Geometry], Bool1D]:
    """Divide a footprint between two sets of points: the faces, and which are the upper's."""
    labels = np.repeat([0, 1], [len(upper), len(lower)])
    levels = planes.level_planes(np.array(FACES.outline_levels))
    xyz = np.column_stack([np.vstack([upper, lower])[:, :2], levels[labels, 2]])
    points = Segmentation.exact(xyz, labels, levels, spacing)
    ceiling = Ceiling.over(xyz, xyz[:0], footprint, spacing, 0)
    bounds = Bounds(footprint, 0, ceiling, Directions.of(footprint, points))
    cells = Delineation(points, roof_lines.voronoi(points, footprint), bounds)
    roof = cells.partition(FACES.outline_edge_cost, FACES.min_outline_face)
    roof = untangled(simplified(roof, FACES.outline_tolerance, 0))
    return list(roof.polygons()), roof.plane_of != 1


def _cells(
    roof: Segmentation, footprint: shapely.Polygon, lines: Segments, main: Directions
) -> Arrangement:
    cells, walls = arrange(footprint, extended(lines)), shapes.sides(footprint)
    missed = splitting_lines(cells, roof.xyz, roof.labels, roof.planes, main)
    if not len(missed):
        return cells
    return arrange(footprint, extended(merge_lines(walls, lines, missed, roof.spacing)))


def _samples(roof: Segmentation, voronoi: roof_lines.Voronoi) -> Float2D:
    """(x, y, z, area) for what the roof should fit."""
    void = voronoi.away > PLANES.void_spacings * roof.spacing
    points = roof.xyz, roof.labels, roof.on_wall, roof.is_made_up
    guesses = voronoi.centres[void], roof.planes.take(roof.labels[voronoi.closest[void]], axis=0)
    return _weighted(points, guesses, roof.spacing**2, voronoi.grid.size**2)


@kernel
def _weighted(
    points: tuple[Float2D, Int1D, Bool1D, Bool1D],
    guesses: tuple[Float2D, Float2D],
    point_area: float,
    cell_area: float,
) -> Float2D:
    """The guesses are the centres of cells with no points, and their nearest planes."""
    (xyz, labels, on_wall, is_made_up), (centres, nearest) = points, guesses
    samples, count = np.empty((len(xyz) + len(centres), 4)), 0
    for n in range(len(xyz)):
        area = point_area * (1 if labels[n] >= 0 else FACES.stray_weight)
        area = FACES.void_weight * cell_area if is_made_up[n] else area
        for k, value in enumerate((xyz[n, 0], xyz[n, 1], xyz[n, 2], area)):
            samples[count, k] = value
        count += not on_wall[n]
    for n in range(len(centres)):
        x, y = centres[n, 0], centres[n, 1]
        z = nearest[n, 0] * x + nearest[n, 1] * y + nearest[n, 2]
        for k, value in enumerate((x, y, z, FACES.void_weight * cell_area)):
            samples[count + n, k] = value
    return samples[: count + len(centres)]
