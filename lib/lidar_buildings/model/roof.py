"""What a roof method is."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field

import shapely

from lidar_buildings.core.arrays import Array
from lidar_buildings.roofs.partition import Partition


@dataclass(frozen=True)
class Roof:
    partition: Partition
    labels: Array  # each point's row of the partition's planes, or -1
    primitives: list[dict[str, float | str]] = field(default_factory=list)


class RoofMethod(ABC):
    """Subclasses are frozen dataclasses whose fields are their parameters."""

    @abstractmethod
    def roofs(
        self, footprint: shapely.Polygon, xyz: Array, floor: float, spacing: float
    ) -> Iterator[Roof]:
        """The best roof, then plainer ones in case its solid is not valid.

        Coordinates are near the origin, and the footprint's outer ring runs anticlockwise.
        """
