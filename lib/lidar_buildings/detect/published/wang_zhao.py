"""Wang and Zhao: texture on a TIN surface, over a terrain from one morphological opening."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.parameters import with_default
from lidar_buildings.detect.texture import Texture
from lidar_buildings.features.points.tin import tin_surface
from lidar_buildings.features.tile_rasters import TileRasters
from lidar_buildings.terrain.published import SingleOpening

_CELL = 1.0  # m. Their points lie 2 m apart, and a finer TIN would show each echo in a crown.
_LONGEST_SIDE = 5.0  # spacings; a longer triangle spans water or the rim of the scan


@dataclass(frozen=True)
class PublishedTexture(Texture):
    """Objects under 3.5 m are left out, and regions do not grow

    The surface is a TIN, and the terrain is one opening of it.

    Departures:
    - That opening takes the highest point of each cell, not the TIN.

    Where the paper is silent:
    - The opening is 80 m wide, and cells are at least 1 m wide.
    - The filters and rules are those of the adapted form, so give `training=`.
    """

    ground_filter: ClassVar = SingleOpening

    min_height: float = with_default(Texture, "min_height", 3.5)
    grow: float = with_default(Texture, "grow", 0)

    def cell_size(self, spacing: float) -> float:
        return max(super().cell_size(spacing), _CELL)

    def reach(self, spacing: float, size: float) -> float:
        return super().reach(spacing, size) + 2 * _LONGEST_SIDE * spacing

    def _heights(self, rasters: TileRasters) -> Array:
        is_given = any(rasters.given(name) is not None for name in ("dsm", "ndsm"))
        if is_given or not rasters.data.has_points:
            return rasters.ndsm
        first, longest = rasters.clean.is_first, _LONGEST_SIDE * rasters.sampling.spacing
        surface = tin_surface(rasters.clean.xyz[first], rasters.grid, longest)
        return np.fmax(surface - rasters.dtm, 0)
