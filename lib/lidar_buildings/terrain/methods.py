"""The ground filters, by the name that method= takes."""

from __future__ import annotations

from typing import Protocol

from lidar_buildings.core.array_types import Array
from lidar_buildings.terrain.auto.method import AutoGround
from lidar_buildings.terrain.lowest import Lowest
from lidar_buildings.terrain.morphological import Morphological
from lidar_buildings.terrain.published import PublishedMorphological, PublishedRobust
from lidar_buildings.terrain.robust import RobustInterpolation


class GroundFilter(Protocol):
    """Implementations are frozen dataclasses whose fields are their parameters."""

    def find_ground(self, lowest: Lowest) -> Array:
        """Which cells' points are ground."""


METHODS: dict[str, type[GroundFilter]] = {
    "auto": AutoGround,
    "robust": RobustInterpolation,
    "morphological": Morphological,
}
PUBLISHED: dict[str, type[GroundFilter]] = {
    "robust": PublishedRobust,
    "morphological": PublishedMorphological,
}
