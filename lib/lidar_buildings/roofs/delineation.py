"""From roof planes to a partition of the footprint."""

from __future__ import annotations

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.arrays import Array, order_statistic
from lidar_buildings.roofs import completion, edges, planes
from lidar_buildings.roofs.arrangement import (
    END,
    ENDS,
    SIDES,
    START,
    Arrangement,
    arrange,
    extended,
)
from lidar_buildings.roofs.ceiling import Ceiling
from lidar_buildings.roofs.directions import Directions
from lidar_buildings.roofs.junctions import untangled
from lidar_buildings.roofs.labelling import Labelling
from lidar_buildings.roofs.partition import Partition
from lidar_buildings.roofs.segments import Segmentation
from lidar_buildings.roofs.simplify import simplified
from lidar_buildings.roofs.splitting import splitting_lines
from lidar_buildings.roofs.step_lines import merge_lines

MIN_WALL = 0.2  # m between the floor and a roof
_SPREAD = 2.5  # m in plan that a plane may pass its points
_OVERSHOOT = 0.6  # m in height that it may pass them at no cost
_FACE_COST = 5  # a face costs as much as an edge of this many point spacings
_STRAY_WEIGHT = 0.6  # of a point on no plane
_VOID_WEIGHT = 0.05  # of an area with no points, where the nearest plane is a weak guess
_OUTLINE_EDGE_COST = 0.05  # square metres; with the cost of the step, it gives plain outlines
_OUTLINE_LEVELS = (1.4, 1.0)  # m: made-up heights, whose small step lets the outline's cost count
_MIN_OUTLINE_FACE = 1.0  # square metres; a smaller one is a few stray points
_OUTLINE_TOLERANCE = 0.15  # m by which a vertex of that outline may move


class Delineation:
    """The cells of one footprint, which can be labelled at any level of generalisation."""

    def __init__(
        self,
        roof: Segmentation,
        voronoi: edges.Voronoi,
        footprint: shapely.Polygon,
        floor: float,
        ceiling: Ceiling,
    ) -> None:
        self.ceiling = ceiling
        self.points, self._footprint = roof, footprint
        self.directions = Directions.of(footprint, roof)
        self.edges = edges.find_edges(roof, voronoi, footprint, self.directions)
        self._cells = _cells(roof, footprint, self.edges.lines, self.directions)
        self._samples = _samples(roof, voronoi)

        low, high = roof.ranges()
        self._reach = np.hstack([low[:, :2] - _SPREAD, high[:, :2] + _SPREAD])
        slack = _OVERSHOOT + roof.spacing * np.hypot(*roof.planes[:, :2].T)
        # A level plane may take any cell on which no other stays above the floor.
        self._planes = np.vstack(
            [roof.planes, [0, 0, max(order_statistic(roof.xyz[:, 2], 0.5), floor + 1)]]
        )
        limits = np.column_stack([low[:, 2] - 2 * slack, high[:, 2] + slack])
        limits = np.vstack([limits, [self._planes[-1, 2] + 2, np.inf]])  # at a price, so only then
        self._limits = np.column_stack([np.full(len(limits), floor + MIN_WALL), limits])
        self._reach = np.vstack([self._reach, footprint.bounds])
        self._first = self._nearest_planes(voronoi)
        self._solved: dict[tuple[float, float], Partition] = {}

    def _nearest_planes(self, voronoi: edges.Voronoi) -> Array:
        cells = self._cells
        ends = cells.xy[cells.edges[:, START]] + cells.xy[cells.edges[:, END]]
        sides = cells.edges[:, SIDES].ravel() + 1
        count = np.bincount(sides)[1:]
        middle = [np.bincount(sides, np.repeat(axis, 2))[1:] / count / 2 for axis in ends.T]
        return self.points.labels[voronoi.grid.nearest(voronoi.point, np.column_stack(middle))]

    def partition(self, edge_cost: float, min_area: float) -> Partition:
        if (edge_cost, min_area) not in self._solved:
            self._solved[edge_cost, min_area] = self._solve(edge_cost, min_area)
        return self._solved[edge_cost, min_area]

    def _solve(self, edge_cost: float, min_area: float) -> Partition:
        cells = self._cells
        is_aligned = self.directions.holds_for(cells.xy[cells.edges[:, ENDS]].reshape(-1, 4))
        ceiling = self.ceiling.at(cells.xy)
        problem = Labelling(
            cells, self._planes, self._samples, self._limits, ceiling, is_aligned, edge_cost
        )
        labels = problem.solve(np.maximum(self._first, 0), self._reach)
        labels = problem.absorb(labels, min_area, edge_cost * _FACE_COST * self.points.spacing)
        return Partition.of(cells, labels, self._planes, self._footprint)


def two_level_faces(
    footprint: shapely.Polygon, upper: Array, lower: Array, spacing: float
) -> tuple[list[shapely.Geometry], Array]:
    """Divide a footprint between two sets of points: the faces, and which are the upper's."""
    labels = np.repeat([0, 1], [len(upper), len(lower)])
    levels = planes.level_planes(np.array(_OUTLINE_LEVELS))
    xyz = np.column_stack([np.vstack([upper, lower])[:, :2], levels[labels, 2]])
    points = Segmentation.exact(xyz, labels, levels, spacing)
    ceiling = Ceiling.over(xyz, xyz[:0], footprint, spacing, 0)
    cells = Delineation(points, edges.voronoi(points, footprint), footprint, 0, ceiling)
    roof = cells.partition(_OUTLINE_EDGE_COST, _MIN_OUTLINE_FACE)
    roof = untangled(simplified(roof, _OUTLINE_TOLERANCE, 0))
    return roof.polygons(), roof.plane_of != 1


def _cells(
    roof: Segmentation, footprint: shapely.Polygon, lines: Array, main: Directions
) -> Arrangement:
    cells, walls = arrange(footprint, extended(lines)), shapes.sides(footprint)
    missed = splitting_lines(cells, roof.xyz, roof.labels, roof.planes, main)
    if not len(missed):
        return cells
    return arrange(footprint, extended(merge_lines(walls, lines, missed, edges.THINNEST_PART)))


def _samples(roof: Segmentation, voronoi: edges.Voronoi) -> Array:
    """(x, y, z, area) for what the roof should fit."""
    centres = voronoi.grid.centre_points()[voronoi.inside.ravel()]
    nearest = voronoi.point[voronoi.inside]
    void = np.hypot(*(centres - roof.xyz[nearest, :2]).T) > completion.VOID * roof.spacing
    guessed = planes.heights(roof.planes[roof.labels[nearest[void]]], centres[void])
    weight = np.where(roof.labels >= 0, 1, _STRAY_WEIGHT) * roof.spacing**2
    weight[roof.is_made_up] = _VOID_WEIGHT * voronoi.grid.size**2
    void_weight = np.full(len(guessed), _VOID_WEIGHT * voronoi.grid.size**2)
    return np.vstack(
        [
            np.column_stack([roof.xyz, weight])[~roof.on_wall],
            np.column_stack([centres[void], guessed, void_weight]),
        ]
    )
