"""Ground filters whose result is a surface, and not only a choice of points."""

from __future__ import annotations

from abc import ABC, abstractmethod

from lidar_buildings.core.array_types import Bool2D, Single2D
from lidar_buildings.terrain.lowest import Lowest
from lidar_buildings.terrain.morphological import is_on_terrain


class SurfaceFilter(ABC):
    """Its surface is the terrain. That of other filters runs through their ground points."""

    @abstractmethod
    def surface(self, lowest: Lowest) -> Single2D:
        """Heights at the centres of all cells."""

    def points_on(self, surface: Single2D, lowest: Lowest) -> Bool2D:
        return is_on_terrain(lowest, surface)

    def find_ground(self, lowest: Lowest) -> Bool2D:
        return self.points_on(self.surface(lowest), lowest)
