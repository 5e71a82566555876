"""Clipped hedges and garden walls. They are as dense as a roof, and often touch a house."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from lidar_buildings.core.arrays import Array
from lidar_buildings.features import filters

_WIDEST = 2.6  # m; a garage is wider
_TALLEST = 3.0  # m
_AROUND = 3.0  # m to each side, over which a strand's surface is judged
_MIN_FACE_SHARE = 0.6  # of a narrow roof's cells, on an exact plane
RESOLVING = 0.65  # m between pulses, beyond which so narrow a roof shows no face either
REACH = _WIDEST + _AROUND + 1


def hedges(mask: Array, height: Array, on_face: Array, size: float) -> Array:
    """The cells of a mask that lie in low, narrow strands with no exact face."""
    radius = _WIDEST / 2 / size
    steps = np.arange(-int(radius), int(radius) + 1)
    core = ndimage.binary_erosion(mask, np.hypot(steps, steps[:, None]) <= radius)
    # The square takes in the corners of the wide parts, which the disc does not reach.
    strand = mask & ~filters.dilate(core, int(np.sqrt(2) * radius)) & (height < _TALLEST)
    around = round(_AROUND / size)
    faces, cells = (filters.box_sum(part, around) for part in (strand & on_face, strand))
    return strand & (faces < _MIN_FACE_SHARE * cells)
