"""Roofs that only gaps in the echoes tell of: those that send none, and those in water."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from lidar_buildings.core.array_types import Bool2D, Single2D
from lidar_buildings.features.rasters import filters
from lidar_buildings.features.rasters.rims import rim_of, squareness
from lidar_buildings.terrain.patches import MIN_SQUARE

_RIM = 2  # cells, within which the top of a wall and its foot both lie
_WALL = 2.5  # m: one storey
_WALLED_SHARE = 0.8  # of the rim; a shadow has a wall on one side, and a light well has no foot


def wide_gaps(top: Single2D) -> Bool2D:
    """The empty cells of a raster of heights, less those that chance leaves between pulses."""
    return filters.opening(np.isnan(top), _RIM)


def dark_roofs(top: Single2D, is_gap: Bool2D, is_ground: Bool2D, is_foliage: Bool2D) -> Bool2D:
    """The gaps that have a straight rim on walls, with that rim."""
    found, is_empty = np.zeros(top.shape, bool), np.isnan(top)
    gaps = ndimage.label(is_gap)[0]
    if not gaps.any():
        return found
    foot = filters.erode(np.where(is_ground & ~is_empty, top, np.inf), 2 * _RIM)
    is_walled = filters.dilate(np.where(is_empty | is_foliage, -np.inf, top), _RIM) - foot > _WALL
    for number, window in enumerate(ndimage.find_objects(gaps), 1):
        gap = gaps[window] == number
        rim = gap & ~filters.erode(np.pad(gap, 1), 1)[1:-1, 1:-1]
        if is_walled[window][rim].mean() > _WALLED_SHARE:
            found[window] |= gap & (squareness(rim_of(gap, _RIM)[1]) > MIN_SQUARE)
    return filters.dilate(found, _RIM) & ~(is_ground & (top - foot < _WALL))


def roofs_in_water(top: Single2D, is_gap: Bool2D) -> Bool2D:
    """Square islands whose rim stands a storey over the shore of their gap. No land does that."""
    found, is_known = np.zeros(top.shape, bool), np.isfinite(top)
    if not is_gap.any():
        return found
    ponds = ndimage.label(ndimage.binary_fill_holes(is_gap))[0]
    ponds[np.isin(ponds, np.hstack([ponds[0], ponds[-1], ponds[:, 0], ponds[:, -1]]))] = 0
    is_dry = (ponds > 0) & ~is_gap
    # Stray echoes on the water are too narrow to count.
    islands = ndimage.label(ndimage.binary_propagation(filters.erode(is_dry, _RIM), mask=is_dry))[0]
    is_shore = is_known & (ponds == 0) & filters.dilate(ponds > 0, 1)
    shore_pond, shore_top = filters.dilate(ponds, 1)[is_shore], top[is_shore]
    for number, window in enumerate(ndimage.find_objects(islands), 1):
        island = islands[window] == number
        heights = top[window][island & is_known[window]]
        shore = shore_top[shore_pond == ponds[window][island][0]]
        if len(heights) and len(shore) and heights.min() - np.median(shore) > _WALL:
            found[window] |= island & (squareness(rim_of(island, _RIM)[1]) > MIN_SQUARE)
    return found
