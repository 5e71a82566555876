"""The outline methods with their papers' own steps and values, for preset=published."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import shapely
from scipy.spatial import cKDTree

from lidar_buildings.core.arrays import members
from lidar_buildings.core.graph import components
from lidar_buildings.core.parameters import with_default
from lidar_buildings.features.points import tin
from lidar_buildings.outline.alpha import MIN_ROOF_HEIGHT, AlphaShape
from lidar_buildings.outline.candidate import Candidate
from lidar_buildings.outline.planes import PAPER_LIMIT, RoofPlaneOutline
from lidar_buildings.outline.weighted import WeightedLines

_MAX_ANGLE = 10  # degrees: Kim and Shan's test of planarity
_CLUSTER_DISTANCE = 2.0  # m. They give no value; this spans the band that is lost along a ridge.


@dataclass(frozen=True)
class PublishedPlanes(RoofPlaneOutline):
    """Höfle's limit of roughness, and the points of roof planes alone"""

    adds_eaves: ClassVar = False

    max_roughness: float | None = with_default(RoofPlaneOutline, "max_roughness", PAPER_LIMIT)

    def _smooth_limit(self, noise: float) -> float:
        return self.max_roughness or PAPER_LIMIT


@dataclass(frozen=True)
class PublishedAlpha(AlphaShape):
    """An alpha shape for each cluster of planar points"""

    alpha: float | None = with_default(AlphaShape, "alpha", _CLUSTER_DISTANCE)

    def outline(self, candidate: Candidate) -> list[shapely.Polygon]:
        # The test runs on all raised points, so that the region's own rim does not fail it.
        cloud, height = candidate.points()
        xyz = cloud.xyz[height > MIN_ROOF_HEIGHT]
        is_inside = candidate.grid.nearest(candidate.mask, xyz)
        xyz = xyz[is_inside & tin.is_planar(xyz, candidate.spacing, _MAX_ANGLE)]
        if not len(xyz):
            return []
        distance = max(_CLUSTER_DISTANCE, 2 * candidate.spacing)
        pairs = cKDTree(xyz).query_pairs(distance, output_type="ndarray")
        cluster = components(len(xyz), *pairs.T)
        return [
            polygon
            for own in members(cluster, cluster.max() + 1)
            for polygon in self._around(xyz[own], candidate.spacing)
        ]


@dataclass(frozen=True)
class PublishedLines(WeightedLines):
    """Lines through the split pulses alone, where a side has some"""

    uses_region_edge: ClassVar = False
