"""Corrects the cells that roof points cover, where the wide view knows more than the points."""

from __future__ import annotations

import math

from lidar_buildings.core.array_types import XYZ, Bool2D, Float2D, Single2D
from lidar_buildings.core.grid import Grid
from lidar_buildings.features.rasters import filters
from lidar_buildings.features.rasters.rasterize import cell_sum

_NARROWEST_GAP = 2.0  # m; the shadow of a wall is mostly narrower, and any outline closes less
_WIDEST_LANE = 8.0  # m; a wider street shows its ground in any scan
_LANE_DEPTH = 7.0  # m: over two storeys; between lower houses the pulses reach the ground
_NARROWEST_BLOCK = 2.0  # m; narrower specks on a roof that the view doubts have no lanes
_MOUTH = 2.0  # m by which a lane runs on, past the rounded corners of its blocks
_LIKELY_ROOF = 1.0  # log odds; the view blurs a lane of few cells, so even odds would not open it
_LANE_SPACING = 0.7  # m between pulses, from which too few reach the ground of a lane to open it


def reach(spacing: float) -> float:
    """In metres."""
    return max(
        3 * (_NARROWEST_GAP + spacing), _NARROWEST_BLOCK + _WIDEST_LANE + _MOUTH + 3 * spacing
    )


def with_gaps(mask: Bool2D, roof_odds: Single2D, others: XYZ, grid: Grid, spacing: float) -> Bool2D:
    """Black, wet and glass roofs may send no echo. `others` are the points off the roofs."""
    gap = (roof_odds > 0) & ~mask
    radius = math.ceil(_NARROWEST_GAP / 2 / grid.size)
    if not filters.erode(gap, radius).any():
        return mask
    is_open = gap & ~filters.dilate(cell_sum(grid, others) > 0, grid.cells(spacing))
    return mask | (gap & filters.dilate(filters.erode(is_open, radius), 2 * radius))


def without_lanes(
    mask: Bool2D, height: Float2D, roof_odds: Single2D, grid: Grid, spacing: float
) -> Bool2D:
    """Points on the walls of a deep lane, and the closing of gaps, would bridge it.

    `height` is that of the roof in each cell.
    """
    if spacing < _LANE_SPACING:
        return mask
    is_open = ~(roof_odds > _LIKELY_ROOF)
    blocks = filters.opening(~is_open & (height > _LANE_DEPTH), grid.cells(_NARROWEST_BLOCK / 2))
    is_between = filters.closing(blocks, grid.cells(_WIDEST_LANE / 2))
    return mask & ~(is_open & filters.dilate(is_open & is_between, grid.cells(_MOUTH)))
