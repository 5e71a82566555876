"""Detection that trusts the survey's own class 6."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.cloud import BUILDING, Cloud, Sampling
from lidar_buildings.core.view import View
from lidar_buildings.detect import common, prediction
from lidar_buildings.detect.method import PointMethod


@dataclass(frozen=True)
class Classes(PointMethod):
    """Trust the survey's class 6"""

    uses_echoes: ClassVar = False
    min_area: float = common.min_area(3)

    def class_warnings(self, class_counts: Array) -> Iterator[str]:
        if not class_counts[BUILDING]:
            yield "No point has class 6, which method=classes needs. Use method=auto."

    def point_reach(self, spacing: float) -> float:
        return 0

    def points(
        self, cloud: Cloud, height: Array, sampling: Sampling, view: View | None, ndvi: Array | None
    ) -> Array:
        return prediction.certain(cloud.classes == BUILDING)
