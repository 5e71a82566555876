"""Regions from the Laplacian of the surface, with no terrain (Wang, Weinacker and Koch 2006)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import ndimage

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.parameters import parameter
from lidar_buildings.detect import common
from lidar_buildings.detect.method import Cells, Method
from lidar_buildings.features.network import Features
from lidar_buildings.features.rasters import filters, polymorphic
from lidar_buildings.features.tile_rasters import TileRasters

_SCALES = (0.25, 1.0)  # times `smoothing`; the finer one keeps narrow streets
_TRUNCATE = 3.0  # sigmas, beyond which the Gaussian counts for nothing
_OVER_ONE = 1.001  # so that a region which passes never gets a confidence of 0
CROWN_WIDTH = 3.0  # m: signal this wide is a crown, not an eave
_FILTER_REACH = 8  # cells that the texture and the small filters look
_MIN_HOLLOW = -0.02  # m of the Laplacian; level ground is just under 0 by noise
_LOW = 0.3  # m over the smoothed surface, up to which a hollow cell is ground


def laplacian(z: Array, sigma: float) -> Array:
    """The Laplacian of Gaussian times sigma squared, so in metres of height. NaN is passed over.

    A step of height h gives -0.242 h on its upper side, at one sigma from the edge.
    """
    smooth = filters.smooth(z.astype(float), sigma, _TRUNCATE)
    return ndimage.laplace(smooth, mode="nearest") * sigma**2


@dataclass(frozen=True)
class Laplace(Method):
    """Regions from the Laplacian of the DSM, classed by echo difference (Wang et al.)

    Departures:
    - The Laplacian is 0 within a wide roof. So a cell counts if it stands `min_height` over the
      nearby cells where the Laplacian is not negative.
    - Today's narrow beams seldom split on eaves. So `min_signal` and `max_signal` are 0 and 40, not
      10 and 90, and rough cells count as signal too.
    - There is no closing, and regions grow by `grow`.
    """

    needed_rasters: ClassVar = ("dsm",)
    feature_names: ClassVar = ("signal",)
    makes: ClassVar = ("trees",)
    outline: ClassVar = "lines"
    block_height: ClassVar = "mean"

    smoothing: float = parameter(
        8,
        "m",
        "Sigma of the Gaussian filter. Use about half the width of a building",
        "Wang et al. 3.1",
        limits=(0.5, 30),
    )
    min_height: float = common.min_height(2)
    min_area: float = common.min_area(15)
    min_width: float = common.min_width(2.5, "Wang et al. 3.2")
    max_difference: float = common.max_difference(0.5, "Wang et al. 4.2")
    min_signal: float = parameter(
        0,
        "%",
        "Minimum share of a building's cells with an echo difference",
        "Wang et al. 4.2",
        limits=(0, 100),
    )
    max_signal: float = parameter(
        40,
        "%",
        "Maximum share of a building's cells with an echo difference",
        "Wang et al. 4.2",
        limits=(0, 100),
    )
    edge_width: float = common.edge_width(1)
    grow: float = common.grow(1.5)

    def reach(self, spacing: float, size: float) -> float:
        return (
            2 * _TRUNCATE * self.smoothing
            + 2 * (CROWN_WIDTH + self.min_width)
            + _FILTER_REACH * size
            + self.edge_width
        )

    def _raised(self, rasters: TileRasters) -> Array:
        """Cells where the Laplacian is negative, and that stand over those where it is not."""
        sigma = self.smoothing / rasters.grid.size
        z = np.where(rasters.is_seen, rasters.dsm, np.nan)
        hollow = np.all([laplacian(z, scale * sigma) > _MIN_HOLLOW for scale in _SCALES], axis=0)
        low = hollow & (z < filters.smooth(z, sigma, _TRUNCATE) + _LOW)
        around = filters.smooth(np.where(low, z, np.nan), sigma, _TRUNCATE)
        return np.isfinite(z) & ~(z - around < self.min_height)

    def cells(self, rasters: TileRasters, histogram: Array | None) -> Cells:
        grid, raised = rasters.grid, self._raised(rasters)
        strength = polymorphic.inner_texture(rasters.dsm, grid.size, self.edge_width)[0]
        signal = rough = strength > polymorphic.foliage_strength(grid.size)
        if rasters.has_difference and rasters.difference is not None:
            signal = (rasters.difference > self.max_difference) | (rough & bool(self.edge_width))
        cloud = max(common.radius(CROWN_WIDTH, grid), 1)
        trees = raised & filters.opening(signal, cloud)
        mask = filters.opening(raised & ~trees, common.radius(self.min_width, grid))
        # Pulses that end in a crown leave holes in its signal.
        crowns = filters.opening(filters.closing(signal, 1), cloud)
        return Cells(
            mask, {"signal": signal}, raised, {"trees": raised & filters.dilate(crowns, 1)}
        )

    def region_confidence(self, area: Array, means: Features, spacing: float) -> Array:
        share = 100 * means["signal"]
        return np.where(
            (share >= self.min_signal) & (share <= self.max_signal), _OVER_ONE - means["signal"], 0
        )

    def growth(self, size: float) -> float:
        return self.grow
