"""Single tree crowns, by water flowing from the tops.

Wang, Weinacker and Koch (2006, 4.3) have this step, but describe no method for it.
"""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.array_types import Array
from lidar_buildings.features.rasters import filters

LARGEST_RADIUS = 12.0  # m; few crowns are wider, and it bounds the reach
_SMOOTHING = 1.0  # m; it joins the boughs of one crown
_TOP_DISTANCE = 2.0  # m; two tops that lie closer are one tree
REACH = 2 * LARGEST_RADIUS + 4 * _SMOOTHING + 2 * _TOP_DISTANCE
_DOUBLINGS = 4  # of the way climbed: sixteen steps, which pass the largest radius


def crown_tops(dsm: Array, trees: Array, size: float) -> Array:
    """For each cell, the flat index of the top that it climbs to; -1 where there is no crown."""
    z = np.where(trees, filters.smooth(np.where(trees, dsm, np.nan), _SMOOTHING / size), -np.inf)
    index = np.arange(z.size).reshape(z.shape)
    radius = max(round(_TOP_DISTANCE / size), 1)
    padded_z, padded_index = np.pad(z, radius, constant_values=-np.inf), np.pad(index, radius)
    best, step = z.copy(), index.copy()
    for row, col in np.ndindex(2 * radius + 1, 2 * radius + 1):
        view = np.s_[row : row + z.shape[0], col : col + z.shape[1]]
        higher = padded_z[view] > best
        best[higher], step[higher] = padded_z[view][higher], padded_index[view][higher]
    top: Array = step.ravel()
    for _ in range(_DOUBLINGS):
        top = top[top]
    top = top.reshape(z.shape)
    away = np.hypot(*np.subtract(np.divmod(top, z.shape[1]), np.divmod(index, z.shape[1])))
    return np.where(trees & (away * size <= LARGEST_RADIUS) & (step.ravel()[top] == top), top, -1)
