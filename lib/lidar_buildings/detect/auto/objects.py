"""Evidence that only a whole object gives: lorries, boats, and roof halves that sent no echo."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.grid import Grid
from lidar_buildings.features import filters

LONGEST_GAP = 20.0  # m
_LEAST_GAP, _INWARD, _RIDGE_RISE = 6.0, 2.0, 0.35  # square metres; metres; metres
_LORRY_WIDTH, _LORRY_AREA, _LORRY_HEIGHT = 3.1, (19, 60), (3.1, 4.5)
_SURROUNDINGS, _BOAT_HEIGHT, _WATER = 6.0, 4.5, 0.35


def lost_halves(mask: Array, z: Array, count: Array, grid: Grid, spacing: float) -> Array:
    """Gaps in the scan that a roof rises towards: beyond a ridge there is more roof.

    A shadow or a pond lies under an eave. `z` is the roof's height and `count` all points.
    """
    radius = math.ceil(1.2 * spacing / grid.size)
    gaps, found = ndimage.label((filters.box_sum(count, radius) == 0) & ~mask)
    large = np.bincount(gaps.ravel()) * grid.size**2 >= _LEAST_GAP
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
        if ridge.sum() > 0.25 * rim.sum() and lower.any() and gap.sum() > 1.2 * lower.sum():
            lost[near] |= gap & (z[near][ridge].mean() - z[near][lower].mean() > _RIDGE_RISE)
    return lost


def shape_cues(mask: Array, others: Array, grid: Grid, spacing: float) -> tuple[Array, ...]:
    """For each cell: whether a lorry is too narrow to hold it; and the points that lie around
    the object, seen and expected. `others` counts the points that are on no building.
    """
    rim = filters.grow(~mask, mask, _LORRY_WIDTH / 2 + grid.size / 2, grid.dx, grid.dy) > 0
    radius = grid.cells(_SURROUNDINGS)
    expected = filters.box_sum(~mask, radius) * (grid.size / spacing) ** 2
    return ~rim, filters.box_sum(others * ~mask, radius), expected


def is_vehicle(area: Array, height: Array, core: Array, seen: Array, expected: Array) -> Array:
    """From the means of the cues. Water sends back almost nothing."""
    lorry = (core < 0.01) & _between(area, _LORRY_AREA) & _between(height, _LORRY_HEIGHT)
    return lorry | ((seen < _WATER * expected) & (height < _BOAT_HEIGHT))


def _between(values: Array, limits: tuple[float, float]) -> Array:
    return (values > limits[0]) & (values < limits[1])
