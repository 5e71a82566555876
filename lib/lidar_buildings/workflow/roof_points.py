"""Chooses the points of the building on a footprint, with or without classes."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.cloud import BUILDING, OVERLAP, UNCLASSIFIED, Cloud, Sampling
from lidar_buildings.detect.auto.cues import RAISED
from lidar_buildings.detect.auto.points import judge_points
from lidar_buildings.detect.verdict import is_building
from lidar_buildings.features.coverage import in_gaps
from lidar_buildings.model.building import LEAST_POINTS

CONTEXT = 5.0  # m of points around a footprint, to tell its roof from trees
_MIN_GAP_SHARE = 0.15  # of the footprint; class 6 leaves smaller gaps under any tree
_LESSER_CHANCE = 15  # percent; the footprint is evidence too
_MIN_FACE_HEIGHT = 2.0  # m; a lower plane that the networks reject is a car
_MAX_BARE_HEIGHT = 1.0  # m; up to this, a point shows that nothing is built there


def roof_points(
    cloud: Cloud, height: Array, inside: Array, area: float, sampling: Sampling
) -> Array:
    """Which points lie on the building: those of class 6, and where it leaves much of the
    footprint's `area` open, those that method=auto takes for roof.
    """
    xyz, spacing = cloud.xyz, sampling.spacing
    roof = inside & (cloud.classes == BUILDING)
    is_classified = roof.sum() >= LEAST_POINTS
    is_open = inside & ~roof
    if is_classified:
        is_open &= (height > RAISED) & (
            (cloud.classes <= UNCLASSIFIED) | (cloud.classes == OVERLAP)
        )
        is_open[is_open] = in_gaps(xyz[is_open], xyz[roof], spacing)
        if (is_open & cloud.is_last).sum() * spacing**2 < _MIN_GAP_SHARE * area:
            return roof
    verdict = judge_points(cloud, height, sampling)
    roof |= is_open & is_building(verdict)
    if is_classified:
        return roof
    # Less likely points count only where there are no others, for a crown has a roof under it.
    is_face = verdict["on_face"] & (height > _MIN_FACE_HEIGHT)
    likely = is_open & ~roof & (is_face | ((verdict["chance"] > _LESSER_CHANCE) & cloud.is_last))
    likely[likely] = in_gaps(xyz[likely], xyz[roof], spacing)
    return roof | likely


def bare_points(xyz: Array, height: Array, inside: Array, roof: Array, spacing: float) -> Array:
    """The points that show open ground. Ground that is seen through a roof is not open."""
    low = xyz[inside & ~roof & (np.abs(height) < _MAX_BARE_HEIGHT)]
    return low[in_gaps(low, xyz[roof], spacing)]
