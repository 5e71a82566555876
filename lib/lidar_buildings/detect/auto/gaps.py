"""Roof halves that sent no echo, as wet or dark ones may not."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from lidar_buildings.core.array_types import Bool2D, Float2D, Int2D
from lidar_buildings.core.grid import Grid
from lidar_buildings.features.rasters import filters

LONGEST_GAP = 20.0  # m; a longer one is water, and it bounds the reach
_MIN_GAP = 6.0  # square metres; smaller gaps are closed anyway
_INWARD = 2.0  # m into the roof, over which its rise is measured
_RIDGE_RISE = 0.35  # m that the roof must rise towards the gap
_GAP_RADIUS = 1.2  # spacings around a cell that must be empty; chance leaves smaller gaps
_MIN_RIDGE_SHARE = 0.25  # of the gap's rim, which must lie along the roof: one side of four
_MIN_GAP_WIDTH = 1.2  # times that of the roof's band beside it; a wall's shadow is narrower


def lost_halves(mask: Bool2D, z: Float2D, count: Int2D, grid: Grid, spacing: float) -> Bool2D:
    """Gaps in the scan that a roof rises towards: beyond a ridge there is more roof.

    A shadow or a pond lies under an eave. `z` is the roof's height and `count` all points.
    """
    radius = math.ceil(_GAP_RADIUS * spacing / grid.size)
    gaps, found = ndimage.label((filters.box_sum(count, radius) == 0) & ~mask)
    large = np.bincount(gaps.ravel()) * grid.size**2 >= _MIN_GAP
    lost = np.zeros(mask.shape, bool)
    inward = grid.cells(_INWARD)
    for label, place in enumerate(ndimage.find_objects(gaps, found), 1):
        if not large[label] or max(s.stop - s.start for s in place) * grid.size > LONGEST_GAP:
            continue
        margin = radius + inward + 2
        near = tuple(slice(max(s.start - margin, 0), s.stop + margin) for s in place)
        if not mask[near].any():
            continue
        away = ndimage.distance_transform_edt(gaps[near] != label)
        gap, rim = away <= radius, (away > radius) & (away <= radius + 2)
        ridge, lower = rim & mask[near], (away > radius + 2) & (away <= margin) & mask[near]
        if (
            ridge.sum() > _MIN_RIDGE_SHARE * rim.sum()
            and lower.any()
            and gap.sum() > _MIN_GAP_WIDTH * lower.sum()
        ):
            lost[near] |= gap & (z[near][ridge].mean() - z[near][lower].mean() > _RIDGE_RISE)
    return lost
