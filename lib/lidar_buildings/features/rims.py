"""The outer edge of a raster region, and its directions."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from lidar_buildings.core.arrays import Array

_TRUNCATE = 2.5  # sigmas; the rest of the Gaussian would not turn a direction


def rim_of(mask: Array, blur: float) -> tuple[Array, Array]:
    """The (row, col) of each cell along the edge, and the outward (east, north) direction there.

    The direction is taken over about `blur` cells to each side.
    """
    gaps = ndimage.label(~np.pad(mask, 1))[0]
    mask = gaps != gaps[0, 0]  # with its holes filled
    is_inner = mask[:-2, 1:-1] & mask[2:, 1:-1] & mask[1:-1, :-2] & mask[1:-1, 2:]
    rows, cols = np.add(np.nonzero(mask[1:-1, 1:-1] & ~is_inner), 1)
    blurred = ndimage.gaussian_filter(
        mask.astype(np.float32), blur, mode="constant", truncate=_TRUNCATE
    )
    east = blurred[rows, cols - 1] - blurred[rows, cols + 1]
    north = blurred[rows - 1, cols] - blurred[rows + 1, cols]
    outward = np.column_stack([east, north]) / np.maximum(np.hypot(east, north), 1e-9)[:, None]
    return np.column_stack([rows, cols]) - 1, outward


def squareness(outward: Array) -> float:
    """From 0 for a round edge, to 1 for one that keeps to two directions at a right angle."""
    return float(abs(np.mean((outward[:, 0] + 1j * outward[:, 1]) ** 4)))
