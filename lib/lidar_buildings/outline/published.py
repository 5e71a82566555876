"""The outline methods with their papers' own steps and values, for preset=published."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import scipy
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.arrays import members
from lidar_buildings.core.graph import components
from lidar_buildings.core.parameters import with_default
from lidar_buildings.features.points import roughness, tin
from lidar_buildings.features.points.normals import Planes
from lidar_buildings.outline.alpha import MIN_ROOF_HEIGHT, AlphaShape
from lidar_buildings.outline.candidate import Candidate
from lidar_buildings.outline.planes import PAPER_LIMIT, RoofPlaneOutline
from lidar_buildings.outline.pulse_lines import ring_of_pulses
from lidar_buildings.outline.weighted import WeightedLines, split_pulses

_CLUSTER_DISTANCE = 2.0  # m. They give no value; this spans the band that is lost along a ridge.


@dataclass(frozen=True)
class PublishedPlanes(RoofPlaneOutline):
    """Höfle's limit of roughness, and the points of roof planes alone

    A region is removed if the mean roughness of all its points is over 0.025 m.

    Departures:
    - The planes are sought in points that are thinned to 0.25 m, which bounds the work.

    Where the paper is silent:
    - The regularisation is as in the adapted form.
    """

    adds_eaves: ClassVar = False

    max_roughness: float | None = with_default(RoofPlaneOutline, "max_roughness", PAPER_LIMIT)

    def _mean_roughness(self, candidate: Candidate, of_raised: Planes) -> float:
        xyz = candidate.points()[0].xyz
        is_inside = candidate.grid.nearest(candidate.mask, xyz)
        of_all = roughness.robust_fit(xyz, candidate.spacing)[0]
        return float(of_all.roughness[is_inside].mean()) if is_inside.any() else np.inf

    def _smooth_limit(self, noise: float) -> float:
        return self.max_roughness or PAPER_LIMIT


@dataclass(frozen=True)
class PublishedAlpha(AlphaShape):
    """An alpha shape for each cluster of planar points

    Points are planar as in the published `normals`, by the same `max_angle`.

    Where the paper is silent:
    - Clusters and the alpha shape use 2 m.
    """

    alpha: float | None = with_default(AlphaShape, "alpha", _CLUSTER_DISTANCE)
    max_angle: float = tin.max_angle()

    def outline(self, candidate: Candidate) -> list[shapely.Polygon]:
        # The test runs on all raised points, so that the region's own rim does not fail it.
        cloud, height = candidate.points()
        xyz = cloud.xyz[height > MIN_ROOF_HEIGHT]
        is_inside = candidate.grid.nearest(candidate.mask, xyz)
        xyz = xyz[is_inside & tin.is_planar(xyz, candidate.spacing, self.max_angle)]
        if not len(xyz):
            return []
        distance = max(_CLUSTER_DISTANCE, 2 * candidate.spacing)
        pairs = scipy.spatial.cKDTree(xyz).query_pairs(distance, output_type="ndarray")
        cluster = components(len(xyz), *pairs.T)
        return [
            polygon
            for own in members(cluster, cluster.max() + 1)
            for polygon in self._around(xyz[own], candidate.spacing)
        ]


@dataclass(frozen=True)
class PublishedLines(WeightedLines):
    """Lines that are found in the split pulses alone, and joined as in 5.2

    Departures:
    - Where the lines do not close to a polygon, the adapted form draws the outline. The paper
      would have none there.

    Where the paper is silent:
    - The pulses are grouped in their order around the region, by Douglas-Peucker.
    - A line has at least five pulses, and ends may be up to 5 m apart.
    """

    def outline(self, candidate: Candidate) -> list[shapely.Polygon]:
        pulses, spacing = split_pulses(candidate), max(candidate.spacing, candidate.grid.size)
        found = []
        for contour in candidate.contours():
            rings = [ring_of_pulses(ring, pulses, spacing, self.merge_angle) for ring in contour]
            if any(ring.is_empty for ring in rings):
                return super().outline(candidate)
            found += shapes.polygons(rings[0] - shapely.union_all(rings[1:]))
        return found
