"""Kim and Shan: their ground filter, and points whose TIN triangles share their normal."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.cloud import Cloud, Sampling
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.core.view import View
from lidar_buildings.detect import prediction
from lidar_buildings.detect.normals import Normals
from lidar_buildings.features.points import tin
from lidar_buildings.features.rasters.rasterize import cell_min
from lidar_buildings.terrain.profiles import eroded_profiles


@dataclass(frozen=True)
class PublishedNormals(Normals):
    """Only planar points count, so the band along each ridge and eave is left out

    An empty cell takes its closest point. A point is planar if its TIN triangles are within
    `max_angle` of its normal.

    Departures:
    - A denser scan is thinned to 0.5 m, and triangles count by their area. Otherwise noise would
      tilt the small ones.

    Where the paper is silent:
    - Points lie over 2 m above the eroded surface.
    """

    def points(
        self, cloud: Cloud, height: Array, sampling: Sampling, view: View | None, ndvi: Array | None
    ) -> Array:
        found, xyz = np.zeros(len(cloud), bool), cloud.xyz
        if len(cloud):
            grid = Grid.over(Box.around(xyz), max(1.0, round(sampling.spacing)))
            lowest = cell_min(grid, xyz, xyz[:, 2])
            is_empty = np.isnan(lowest)
            closest = scipy.spatial.cKDTree(xyz[:, :2]).query(
                grid.centre_points()[is_empty.ravel()]
            )[1]
            lowest[is_empty] = xyz[closest, 2]
            ground = eroded_profiles(lowest, grid.size, grid.cells(self.max_width))
            is_raised = xyz[:, 2] - grid.nearest(ground, xyz) > self.min_height
            found[is_raised] = tin.is_planar(xyz[is_raised], sampling.spacing, self.max_angle)
        return prediction.certain(found)
