"""The outer edge of a raster region, and its directions."""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy import ndimage

from lidar_buildings.core.array_types import Bool2D, Float1D, Int2D, Single2D

_TRUNCATE = 2.5  # sigmas; the rest of the Gaussian would not turn a direction
_SIDES = ndimage.generate_binary_structure(2, 1)


def rim_of(mask: Bool2D, blur: float) -> tuple[Int2D, Single2D]:
    """The (row, col) of each cell along the edge, and the outward (east, north) direction there.

    The direction is taken over about `blur` cells to each side.
    """
    padded = np.ones(np.add(mask.shape, 2), bool)
    padded[1:-1, 1:-1] = ~mask
    gaps = ndimage.label(padded, _SIDES)[0]
    mask = gaps != gaps[0, 0]  # with its holes filled
    is_inner = mask[:-2, 1:-1] & mask[2:, 1:-1] & mask[1:-1, :-2] & mask[1:-1, 2:]
    rows, cols = np.add(np.nonzero(mask[1:-1, 1:-1] & ~is_inner), 1)
    blurred = mask.astype(np.float32)
    for axis in (0, 1):  # most masks are tiny, and gaussian_filter takes long to set up
        blurred = ndimage.correlate1d(blurred, _gaussian(blur), axis, mode="constant")
    east = blurred[rows, cols - 1] - blurred[rows, cols + 1]
    north = blurred[rows - 1, cols] - blurred[rows + 1, cols]
    outward = np.column_stack([east, north]) / np.maximum(np.hypot(east, north), 1e-9)[:, None]
    return np.column_stack([rows, cols]) - 1, outward


@cache
def _gaussian(blur: float) -> Float1D:
    radius = int(_TRUNCATE * blur + 0.5)
    weights = np.exp(-0.5 * (np.arange(-radius, radius + 1) / blur) ** 2)
    return weights / weights.sum()


def squareness(outward: Single2D) -> float:
    """From 0 for a round edge, to 1 for one that keeps to two directions at a right angle."""
    return float(abs(np.mean((outward[:, 0] + 1j * outward[:, 1]) ** 4)))
