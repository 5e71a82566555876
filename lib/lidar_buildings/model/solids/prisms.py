"""Flat-topped models: one prism (LoD1.2), or one for each part of distinct height (LoD1.3)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import shapely

from lidar_buildings.core.array_types import XYZ, Array
from lidar_buildings.core.arrays import members
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.partitioning.arrangement import OUTSIDE, RIGHT, SIDES, START, arrange
from lidar_buildings.roofs.partitioning.partition import Partition

_SMALL_PART = 4.0  # square metres: a smaller part joins its neighbour whatever the step
_JUST_UNDER = 0.99  # of the step, so that small parts join after all others


def prism(footprint: shapely.Polygon, height: float) -> Partition:
    cells = arrange(footprint, np.zeros((0, 4)))
    return Partition.of(cells, np.zeros(1, int), planes.level_planes(np.array([height])), footprint)


def stepped(
    roof: Partition, xyz: XYZ, top: Callable[[Array], float], step: float, minimum: float
) -> Partition:
    """Join faces, those closest in height first, until all steps are at least `step`."""
    face, area = roof.locate(xyz), roof.areas()
    z = [xyz[index, 2] for index in members(face, len(area))]
    for n in (n for n, own in enumerate(z) if not len(own)):
        rim = roof.xy[roof.edges[(roof.edges[:, SIDES] == n).any(axis=1), START]]
        z[n] = planes.heights(roof.planes[roof.plane_of[n]], rim)
    height = np.array([top(own) for own in z])
    pairs, owner = roof.edges[roof.edges[:, RIGHT] != OUTSIDE, SIDES], np.arange(len(area))
    while len(pairs):
        gap = np.abs(height[pairs[:, 0]] - height[pairs[:, 1]])
        gap = np.where(
            area[pairs].min(axis=1) < _SMALL_PART, np.minimum(gap, _JUST_UNDER * step), gap
        )
        if gap.min() >= step:
            break
        a, b = pairs[gap.argmin()]
        z[a], area[a] = np.concatenate([z[a], z[b]]), area[a] + area[b]
        height[a], owner[owner == b] = top(z[a]), a
        pairs = owner[pairs]
        pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    level = planes.level_planes(np.maximum(height, minimum))
    return replace(roof, plane_of=owner, planes=level).dissolved()
