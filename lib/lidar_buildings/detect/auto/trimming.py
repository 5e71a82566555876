"""Cuts off a region the parts that are no roof. Hedges and dense shrubs often touch a house."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.arrays import Array
from lidar_buildings.features import filters

_WIDEST_HEDGE = 2.6  # m; a garage is wider
_TALLEST_HEDGE = 3.0  # m; what is taller and as narrow may be a wing
_ALONG_HEDGE = 3.0  # m to each side, over which a strand's surface is judged
_MIN_FACE_SHARE = 0.6  # of a narrow roof's cells, on an exact plane
_HEDGE_SPACING = 0.65  # m between pulses, beyond which so narrow a roof shows no face either
_PART_RADIUS = 1.0  # m to each side, over which the points' chances are averaged
_MIN_PART_CHANCE = 70  # percent on the mean; single points need only 50
_PART_SPACING = 1.0  # m between pulses, beyond which such a part holds too few points to tell
REACH = _WIDEST_HEDGE + _ALONG_HEDGE + 2 * _PART_RADIUS


def trimmed(mask: Array, height: Array, verdict: Array, size: float, spacing: float) -> Array:
    """`height` and `verdict` are those of the point that covers each cell of the mask."""
    if spacing < _HEDGE_SPACING:
        mask = mask & ~_hedges(mask, height, verdict["on_face"], size)
    if spacing < _PART_SPACING:
        radius, chance = round(_PART_RADIUS / size), verdict["chance"].astype(np.int32)
        mask = mask & (filters.box_sum(mask * (chance - _MIN_PART_CHANCE), radius) >= 0)
    return mask


def _hedges(mask: Array, height: Array, on_face: Array, size: float) -> Array:
    """The cells that lie in low, narrow strands with no exact face."""
    radius = _WIDEST_HEDGE / 2 / size
    core = filters.erode_by_disc(mask, radius)
    # The square takes in the corners of the wide parts, which the disc does not reach.
    strand = mask & ~filters.dilate(core, int(np.sqrt(2) * radius)) & (height < _TALLEST_HEDGE)
    around = round(_ALONG_HEDGE / size)
    faces, cells = (filters.box_sum(part, around) for part in (strand & on_face, strand))
    return strand & (faces < _MIN_FACE_SHARE * cells)
