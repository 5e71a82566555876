"""Planar points by the consistency of their normals (Kim and Shan)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lidar_buildings.core.array_types import XYZ, Array, Bool1D, Float1D, Float2D, Neighbours
from lidar_buildings.core.cloud import Cloud, Sampling
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.core.parameters import parameter
from lidar_buildings.core.view import View
from lidar_buildings.detect import common, prediction
from lidar_buildings.detect.method import PointMethod
from lidar_buildings.features.points import tin
from lidar_buildings.features.points.neighbours import nearest, thin
from lidar_buildings.features.points.normals import local_planes
from lidar_buildings.features.points.surfaces import facets
from lidar_buildings.features.rasters import filters
from lidar_buildings.terrain.lowest import Lowest
from lidar_buildings.terrain.pits import without_pits
from lidar_buildings.terrain.profiles import eroded_profiles

_FINEST = 0.3  # m between points; a denser scan is thinned, or its normals would be noise
_NEIGHBOURS = 12  # of each normal
_FILTER_REACH = 24  # spacings that the filters of the ground and the normals look
_GAP_RADIUS = 3  # cells across which gaps are filled, so that they do not stop a profile
_NEIGHBOUR_REACH = 3  # spacings, which hold the neighbours of a point inside a roof
_MAX_REACH = 10  # m; a farther point is on another object
_MIN_PLANE_POINTS = 6  # fewer fit some plane whatever they are
_STEEPEST = 0.3  # the upward part of a roof's normal: about 73 degrees
_ON_PLANE = 0.1  # m from a neighbour's plane


@dataclass(frozen=True)
class Normals(PointMethod):
    """Row and column ground filter, consistent normals and clusters (Kim and Shan)

    Departures:
    - Low noise is dropped first, and small gaps take the median around them.
    - A normal is compared with those of the nearest points, not with a TIN.
    - The test removes every ridge and eave, so points on a planar neighbour's plane come back.
    """

    outline: ClassVar = "alpha"

    max_angle: float = tin.max_angle()
    max_width: float = parameter(
        60,
        "m",
        "Maximum width of an object that the row and column filter removes",
        limits=(2, 250),
    )
    min_height: float = common.min_height(2)
    min_area: float = common.min_area(15)

    def point_reach(self, spacing: float) -> float:
        return self.max_width + _FILTER_REACH * max(spacing, 1)

    def points(
        self,
        cloud: Cloud,
        height: Float1D,
        sampling: Sampling,
        view: View | None,
        ndvi: Array | None,
    ) -> Array:
        found = np.zeros(len(cloud), bool)
        if not len(cloud):
            return prediction.certain(found)
        spacing = max(sampling.spacing, _FINEST)
        grid = Grid.over(Box.around(cloud.xyz), max(1.0, round(2 * spacing)))
        lowest = filters.fill_by_median(without_pits(Lowest.of(cloud.xyz, grid)).z, _GAP_RADIUS)
        ground = eroded_profiles(lowest, grid.size, grid.cells(self.max_width))
        raised = np.flatnonzero(cloud.xyz[:, 2] - grid.nearest(ground, cloud.xyz) > self.min_height)
        kept, stand_in = thin(cloud.xyz[raised], _FINEST)
        found[raised] = self._planar(cloud.xyz[raised[kept]], spacing)[stand_in]
        return prediction.certain(found)

    def _planar(self, xyz: XYZ, spacing: float) -> Bool1D:
        near = nearest(xyz, _NEIGHBOURS, spacing, min(_NEIGHBOUR_REACH * spacing, _MAX_REACH))
        planes = local_planes(xyz, near)
        planar = (mean_angle(planes.normal, near) <= self.max_angle) & (
            planes.sizes >= _MIN_PLANE_POINTS
        )
        planar &= planes.normal[:, 2] > _STEEPEST
        # The test drops a band along each ridge and eave; points on a neighbour's plane return.
        facet = facets(xyz, near, planes)
        return planar | (planar[near].any(axis=1) & (facet.roughness < _ON_PLANE))


def mean_angle(normal: Float2D, neighbours: Neighbours) -> Float1D:
    """Between each point's normal and those of its neighbours, in degrees."""
    total, count = np.zeros(len(normal)), np.zeros(len(normal))
    for column in neighbours.T:
        other = column != np.arange(len(normal))
        total += other * np.arccos(np.minimum(np.abs((normal * normal[column]).sum(axis=1)), 1))
        count += other
    return np.degrees(total / np.maximum(count, 1))
