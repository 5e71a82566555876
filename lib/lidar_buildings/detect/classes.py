"""Detection that trusts the survey's own class 6."""

from __future__ import annotations

from dataclasses import dataclass

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.cloud import BUILDING, Cloud, Sampling
from lidar_buildings.detect import common, verdict
from lidar_buildings.detect.method import PointMethod


@dataclass(frozen=True)
class Classes(PointMethod):
    """Trust the survey's class 6"""

    min_area: float = common.min_area(3)

    def point_reach(self, spacing: float) -> float:
        return 0

    def points(self, cloud: Cloud, height: Array, sampling: Sampling, ndvi: Array | None) -> Array:
        return verdict.certain(cloud.classes == BUILDING)
