"""Wang, Weinacker and Koch (2006): regions by the sign of the Laplacian, classed by echoes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.parameters import with_default
from lidar_buildings.detect import common
from lidar_buildings.detect.laplace import CROWN_WIDTH, Laplace, laplacian
from lidar_buildings.detect.method import Cells
from lidar_buildings.features.rasters import filters
from lidar_buildings.features.tile_rasters import TileRasters

_NOT_ZERO = -0.1  # m of the Laplacian; on level ground its sign is that of the noise


@dataclass(frozen=True)
class PublishedLaplace(Laplace):
    """Negative regions of the Laplacian, closed and opened, and the ratio R of 4.2

    A building has an echo difference in 10 to 90 % of its cells, and does not grow.

    Where the paper is silent:
    - The Gaussian has a sigma of 3 m, and negative means under -0.1 m.
    """

    smoothing: float = with_default(Laplace, "smoothing", 3)  # the paper gives no value
    min_signal: float = with_default(Laplace, "min_signal", 10)
    max_signal: float = with_default(Laplace, "max_signal", 90)
    grow: float = with_default(Laplace, "grow", 0)

    def cells(self, rasters: TileRasters, histogram: Array | None) -> Cells:
        if not rasters.has_difference or rasters.difference is None:
            raise LidarBuildingsError(
                "As published, method=laplace needs first and last echoes. "
                "Give points that have them or difference=, or use preset=adapted."
            )
        grid, z = rasters.grid, np.where(rasters.is_seen, rasters.dsm, np.nan)
        width = common.radius(self.min_width, grid)
        negative = laplacian(z, self.smoothing / grid.size) < _NOT_ZERO
        regions = filters.opening(filters.closing(negative, width), width)
        signal = rasters.difference > self.max_difference
        # The opening erases the lines along walls, and leaves the clouds of crowns (4.1).
        cloud = max(common.radius(CROWN_WIDTH, grid), 1)
        trees = filters.closing(filters.opening(signal, cloud), cloud)
        mask = filters.opening(regions & ~trees, width)
        return Cells(mask, {"signal": signal}, regions, {"trees": trees | (mask & signal)})
