"""From roof planes to a partition of the footprint."""

from __future__ import annotations

import numpy as np
import shapely

from lidar_buildings.core.arrays import Array, order_statistic
from lidar_buildings.roofs import edges, planes
from lidar_buildings.roofs.arrangement import arrange, extended
from lidar_buildings.roofs.labelling import Labelling
from lidar_buildings.roofs.partition import Partition
from lidar_buildings.roofs.segmentation import Segmentation

LEAST_WALL = 0.2  # m between the floor and a roof
_SPREAD, _OVERSHOOT = 2.5, 0.6  # m that a plane may pass its points, in plan and in height
_FACE_COST = 5  # a face costs as much as an edge of this many point spacings
_VOID_WEIGHT, _STRAY_WEIGHT = 0.05, 0.6


class Delineation:
    """The cells of one footprint, which can be labelled at any level of generalisation."""

    def __init__(self, roof: Segmentation, footprint: shapely.Polygon, floor: float) -> None:
        self._roof, self._footprint = roof, footprint
        voronoi = edges.voronoi(roof, footprint)
        self._cells = arrange(footprint, extended(edges.candidate_lines(roof, voronoi, footprint)))

        # Where there is no point, the nearest one's plane is the best guess, but a weak one.
        centres = voronoi.grid.centre_points()[voronoi.inside.ravel()]
        nearest = voronoi.point[voronoi.inside]
        void = np.hypot(*(centres - roof.xyz[nearest, :2]).T) > 1.5 * roof.spacing
        guessed = planes.heights(roof.planes[roof.labels[nearest[void]]], centres[void])
        weight = np.where(roof.labels >= 0, 1, _STRAY_WEIGHT) * roof.spacing**2
        void_weight = np.full(len(guessed), _VOID_WEIGHT * voronoi.grid.size**2)
        self._samples = np.vstack(
            [
                np.column_stack([roof.xyz, weight])[~roof.on_wall],
                np.column_stack([centres[void], guessed, void_weight]),
            ]
        )

        on_plane = roof.labels >= 0
        low, high = _ranges(roof.xyz[on_plane], roof.labels[on_plane], len(roof.planes))
        self._reach = np.hstack([low[:, :2] - _SPREAD, high[:, :2] + _SPREAD])
        slack = _OVERSHOOT + roof.spacing * np.hypot(*roof.planes[:, :2].T)
        # A level plane may take any cell on which no other stays above the floor.
        self._planes = np.vstack(
            [roof.planes, [0, 0, max(order_statistic(roof.xyz[:, 2], 0.5), floor + 1)]]
        )
        limits = np.column_stack([low[:, 2] - 2 * slack, high[:, 2] + slack])
        limits = np.vstack([limits, [self._planes[-1, 2] + 2, np.inf]])  # at a price, so only then
        self._limits = np.column_stack([np.full(len(limits), floor + LEAST_WALL), limits])
        self._reach = np.vstack([self._reach, footprint.bounds])
        self._first = self._nearest_planes(voronoi)

    def _nearest_planes(self, voronoi: edges.Voronoi) -> Array:
        cells = self._cells
        ends = cells.xy[cells.edges[:, 0]] + cells.xy[cells.edges[:, 1]]
        sides = cells.edges[:, 2:].ravel() + 1
        count = np.bincount(sides)[1:]
        middle = [np.bincount(sides, np.repeat(axis, 2))[1:] / count / 2 for axis in ends.T]
        return self._roof.labels[voronoi.grid.nearest(voronoi.point, np.column_stack(middle))]

    def partition(self, edge_cost: float, least_area: float) -> Partition:
        problem = Labelling(self._cells, self._planes, self._samples, self._limits, edge_cost)
        labels = problem.solve(np.maximum(self._first, 0), self._reach)
        labels = problem.absorb(labels, least_area, edge_cost * _FACE_COST * self._roof.spacing)
        return Partition.of(self._cells, labels, self._planes, self._footprint)


def _ranges(xyz: Array, labels: Array, count: int) -> tuple[Array, Array]:
    order = np.argsort(labels, kind="stable")
    starts = np.searchsorted(labels[order], np.arange(count))
    return np.minimum.reduceat(xyz[order], starts), np.maximum.reduceat(xyz[order], starts)
