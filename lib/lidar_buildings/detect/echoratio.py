"""Candidate regions from height and echo ratio (Höfle et al. 2009, 3.2)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.parameters import parameter
from lidar_buildings.detect import common
from lidar_buildings.detect.method import Cells, Method
from lidar_buildings.features.points.echo_ratio import EchoRatioParameters
from lidar_buildings.features.rasters import filters
from lidar_buildings.features.tile_rasters import TileRasters


@dataclass(frozen=True)
class EchoRatio(EchoRatioParameters, Method):
    """Seeds from height and echo ratio, grown (Höfle et al.)

    Departures:
    - The terrain is ours.
    - The radius of the echo ratio is at least 0.5 m, since noise would fill a smaller sphere.
    """

    needed_rasters: ClassVar = ("ndsm", "echoratio")
    outline: ClassVar = "planes"

    min_height: float = common.min_height(2, "Höfle 3.2")
    min_ratio: float = parameter(
        75, "%", "Minimum echo ratio of a seed", "Höfle 3.2", limits=(0, 100)
    )
    mode_size: int = parameter(
        3, "cells", "Side of the mode filter, as an odd number", "Höfle 3.2", limits=(1, 25)
    )
    min_area: float = common.min_area(5, "Höfle 3.2")
    grow: float = common.grow(4, "Höfle 3.2")

    def reach(self, spacing: float, size: float) -> float:
        return self.radius_at(spacing) + self.mode_size * size

    def cells(self, rasters: TileRasters, histogram: Array | None) -> Cells:
        high, ratio = rasters.ndsm > self.min_height, rasters.echo_ratio(self)
        radius = self.mode_size // 2
        votes = filters.box_sum(high & (ratio > self.min_ratio), radius)
        seeds = 2 * votes > filters.box_sum(rasters.inside, radius)
        return Cells(seeds, {"confidence": np.nan_to_num(ratio) / 100}, high)

    def growth(self, size: float) -> float:
        return self.grow
