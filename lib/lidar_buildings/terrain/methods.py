"""The ground filters, by the name that method= takes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from lidar_buildings.core.arrays import Array
from lidar_buildings.terrain import auto
from lidar_buildings.terrain.lowest import Lowest
from lidar_buildings.terrain.morphological import Morphological
from lidar_buildings.terrain.robust import RobustInterpolation


class GroundFilter(Protocol):
    def find_ground(self, lowest: Lowest) -> Array:
        """Which cells' points are ground."""


@dataclass(frozen=True)
class Auto:
    """Openings, walls and smooth patches, joined; needs no tuning"""

    def find_ground(self, lowest: Lowest) -> Array:
        return auto.find_ground(lowest)


METHODS: dict[str, type[GroundFilter]] = {
    "auto": Auto,
    "robust": RobustInterpolation,
    "morphological": Morphological,
}
