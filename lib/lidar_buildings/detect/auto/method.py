"""method=auto: decide for each point from its segment and surroundings, then for each building."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.cloud import Cloud, Sampling
from lidar_buildings.core.parameters import parameter
from lidar_buildings.detect import common
from lidar_buildings.detect.auto import cues, objects
from lidar_buildings.detect.auto.points import judge_points
from lidar_buildings.detect.dempster import ramp
from lidar_buildings.detect.method import Cells, PointMethod
from lidar_buildings.detect.verdict import is_building
from lidar_buildings.features.rasterize import cell_sum
from lidar_buildings.features.scene import Scene

_PLANAR_SHARE, _VEHICLE = 0.4, 0.25
_LOWEST = (1.4, 2.0)  # m: the mean heights between which an object becomes one to stand in


@dataclass(frozen=True)
class Auto(PointMethod):
    """All the evidence, joined; needs no tuning"""

    min_area: float = common.min_area(4)
    min_confidence: float = parameter(0.3, "", "Least confidence of a building", limits=(0, 1))

    def point_reach(self, spacing: float) -> float:
        return cues.reach(spacing)

    def points(self, cloud: Cloud, height: Array, sampling: Sampling, ndvi: Array | None) -> Array:
        return judge_points(cloud, height, sampling, ndvi=ndvi)

    def reach(self, spacing: float, size: float) -> float:
        return super().reach(spacing, size) + objects.LONGEST_GAP

    def cells(self, scene: Scene, census: Array | None) -> Cells:
        supply, grid, spacing = scene.supply, scene.grid, scene.sampling.spacing
        xyz, verdict, point = supply.cloud.xyz, supply.verdict, self.covering_points(scene)
        mask = point >= 0
        if not mask.any():
            return Cells(mask, (mask,) * 6)
        chance, smooth, height = (
            v[point] for v in (verdict["chance"], verdict["smooth"], supply.height)
        )
        lost = (
            objects.lost_halves(mask, xyz[:, 2][point], cell_sum(grid, xyz), grid, spacing) & ~mask
        )
        others = cell_sum(grid, xyz, ~is_building(verdict))
        chance = np.where(lost, 0.75, chance / np.float32(100))
        shape = objects.shape_cues(mask | lost, others, grid, spacing)
        return Cells(mask | lost, (chance, smooth & mask, np.where(lost, 5, height), *shape))

    def judge(self, area: Array, cues: Array, spacing: float) -> Array:
        chance, planar, *shape = cues.T
        # Each point of a region is over a half; a small region has few witnesses.
        confidence = (2 * chance - 1) * area / (area + 2)
        # Roofs are made of planes, where the scan is dense enough to show them.
        expected = _PLANAR_SHARE * np.clip(1.5 - spacing, 0, 1) * np.minimum(400 / area, 1)
        confidence *= np.minimum((planar + 0.01) / (expected + 0.01), 1)
        confidence *= ramp(shape[0], *_LOWEST, 0, 1)
        confidence *= np.where(objects.is_vehicle(area, *shape), _VEHICLE, 1)
        return np.where(confidence >= self.min_confidence, confidence, 0)
