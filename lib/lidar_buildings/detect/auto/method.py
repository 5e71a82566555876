"""method=auto: decide for each point from its segment and surroundings, then for each building."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.cloud import Cloud, Sampling
from lidar_buildings.core.parameters import parameter
from lidar_buildings.detect import common
from lidar_buildings.detect.auto import cues
from lidar_buildings.detect.auto.points import judge_points
from lidar_buildings.detect.method import PointMethod


@dataclass(frozen=True)
class Auto(PointMethod):
    """All the evidence, joined; needs no tuning"""

    min_area: float = common.min_area(4)
    min_confidence: float = parameter(0.3, "", "Least confidence of a building", limits=(0, 1))

    def point_reach(self, spacing: float) -> float:
        return cues.reach(spacing)

    def points(self, cloud: Cloud, height: Array, sampling: Sampling, ndvi: Array | None) -> Array:
        return judge_points(cloud, height, sampling)

    def judge(self, area: Array, cues: Array) -> Array:
        # Each point of a region is over a half; a small region has few witnesses.
        confidence = (2 * cues[:, 0] - 1) * area / (area + 2)
        return np.where(confidence >= self.min_confidence, confidence, 0)
