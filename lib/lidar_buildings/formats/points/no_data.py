"""Heights that stand for no data."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from lidar_buildings.core.array_types import Array
from lidar_buildings.formats.points import zeros

PLACEHOLDER = -9999.0  # the stand-in that we write ourselves
_NINES = [10.0**digits - less for digits in (3, 4, 5, 6) for less in (1, 0.1, 0.01, 0.001)]
_LIMITS_OF_INTEGERS = [-32768, -32767, 32767, 65535]
_USUAL = np.array([*(-n for n in _NINES), *_NINES[4:], *_LIMITS_OF_INTEGERS], np.float32)
_HUGE = 1e6  # no height is so large in any unit; the limits of floats are larger
_LIMIT_OF_LAS = 1e9  # units; a larger value does not fit the file's integers
_APART = 20.0  # units from all real heights
_NEAR_ZERO = 2.0  # m; if any point lies so low, zeros are ground or water
_STRAY_SHARE = 0.01  # of the points; so few zeros enclose nothing


def _could_be(z: Array) -> Array:
    with np.errstate(over="ignore"):
        return np.isin(z.astype(np.float32), _USUAL) | (np.abs(z) > _HUGE)


def real_range(parts: Iterable[Array]) -> tuple[float, float] | None:
    """The range of the heights that cannot stand for no data, if there are any."""
    real = (z[np.isfinite(z) & ~_could_be(z) & (z != 0)] for z in parts)
    ends = [end for z in real if len(z) for end in (float(z.min()), float(z.max()))]
    return (min(ends), max(ends)) if ends else None


def is_no_data(z: Array, real: tuple[float, float] | None) -> Array:
    """Values such as -9999 or 32767, where they lie far from the `real` heights.

    A mountain does have heights of 9999 feet. `zeros` says what 0 means.
    """
    if real is None:
        return _could_be(z)
    return _could_be(z) & ((z < real[0] - _APART) | (z > real[1] + _APART))


def within_range(z: Array) -> Array:
    """With a stand-in that LAS can hold, in place of those at the limits of floats."""
    return np.where(np.abs(z) > _LIMIT_OF_LAS, PLACEHOLDER, z)


def among_points(stored: Array, xyz: Array, usable: Array) -> Array:
    """The same for points in metres, whose file holds the heights `stored`. Zeros count too."""
    ends = np.array([stored.min(), stored.max()])
    is_gap = np.zeros(len(stored), bool)
    if _could_be(ends).any():  # a stand-in is the lowest or the highest
        is_gap = is_no_data(stored, real_range([stored]))
    is_zero = stored == 0
    if not is_zero.any():
        return is_gap
    others = xyz[usable & ~is_gap & ~is_zero, 2]
    if not len(others) or np.abs(others).min() < _NEAR_ZERO or others.min() < 0 < others.max():
        return is_gap
    are_gaps = is_zero.mean() < _STRAY_SHARE or zeros.are_gaps_among_points(xyz[usable & ~is_gap])
    return is_gap | (is_zero & are_gaps)
