"""Tells lorries and trailers from roofs. The law bounds their size, and they park side by side."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.arrays import order_statistic, run_starts

HEIGHTS = (2.8, 4.6)  # m
MIN_LENGTH = 6.0  # m
_WIDTHS = (1.9, 2.9)  # m across the points of one; it is 2.55 m wide
_LEVEL = 0.3  # m from the middle of the heights, within which the tops of a row lie
_MIN_GAP = 0.3  # m between two, in which no point lies at the height of their tops
_MOSTLY = 0.7  # of the points; the others lie on cabs and sides
_MOST_POINTS = 3000  # more show no other gaps
_TURNS = np.radians(np.arange(180))  # one degree is a gap's width over a trailer's length


def count(xy: Array, height: Array) -> int:
    """How many lorries the raised points lie on, or 0 if they are mostly something else."""
    if not len(xy):
        return 0
    top = order_statistic(height, 0.5)
    is_top = np.abs(height - top) < _LEVEL
    if not HEIGHTS[0] < top < HEIGHTS[1] or is_top.mean() < _MOSTLY:
        return 0
    xy = xy[is_top][:: len(xy) // _MOST_POINTS + 1]
    xy = xy - xy.mean(axis=0)
    return max(_side_by_side(xy, np.cos(turn), np.sin(turn)) for turn in _TURNS)


def _side_by_side(xy: Array, cos: float, sin: float) -> int:
    """Seen from one direction, lorries are bands of one width with gaps between them."""
    across, along = xy[:, 0] * cos + xy[:, 1] * sin, xy[:, 1] * cos - xy[:, 0] * sin
    order = np.argsort(across, kind="stable")
    across, along = across[order], along[order]
    starts = run_starts(np.cumsum(np.diff(across, prepend=across[0]) > _MIN_GAP))
    width, length = (
        np.maximum.reduceat(own, starts) - np.minimum.reduceat(own, starts)
        for own in (across, along)
    )
    is_lorry = (_WIDTHS[0] < width) & (width < _WIDTHS[1]) & (length > MIN_LENGTH)
    points = np.diff(starts, append=len(xy))[is_lorry].sum()
    return int(is_lorry.sum()) if points > _MOSTLY * len(xy) else 0
