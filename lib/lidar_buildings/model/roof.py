"""What a roof method is."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field

from lidar_buildings.core.array_types import Int1D
from lidar_buildings.model.crop import Crop
from lidar_buildings.roofs.partitioning.partition import Partition


@dataclass(frozen=True)
class Roof:
    partition: Partition
    labels: Int1D  # each point's row of the partition's planes, or -1
    primitives: list[dict[str, float | str]] = field(default_factory=list)
    remark: str | None = None  # what the user should know of it
    image_count: int = 0  # of the aerial images that support it


class RoofMethod(ABC):
    """Subclasses are frozen dataclasses whose fields are their parameters."""

    @property
    def uses_images(self) -> bool:
        """Whether it looks at the photos of a crop."""
        return False

    @abstractmethod
    def roofs(self, crop: Crop) -> Iterator[Roof]:
        """The best roof, then plainer ones in case its solid is not valid.

        Coordinates are near the origin, and the footprint is one polygon that runs anticlockwise.
        """
