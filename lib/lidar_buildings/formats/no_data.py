"""Heights that stand for no data."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from lidar_buildings.core.arrays import Array

PLACEHOLDER = -9999.0  # the stand-in that we write ourselves
_NINES = [10.0**digits - less for digits in (3, 4, 5, 6) for less in (1, 0.1, 0.01, 0.001)]
_LIMITS_OF_INTEGERS = [-32768, -32767, 32767, 65535]
_USUAL = np.array([*(-n for n in _NINES), *_NINES[4:], *_LIMITS_OF_INTEGERS, 0], np.float32)
_HUGE = 1e6  # no height is so large in any unit; the limits of floats are larger
_LIMIT_OF_LAS = 1e9  # units; a larger value does not fit the file's integers
_APART = 20.0  # units from all real heights


def _could_be(z: Array) -> Array:
    with np.errstate(over="ignore"):
        return np.isin(z.astype(np.float32), _USUAL) | (np.abs(z) > _HUGE)


def real_range(parts: Iterable[Array]) -> tuple[float, float] | None:
    """The range of the heights that cannot stand for no data, if there are any."""
    real = (z[np.isfinite(z) & ~_could_be(z)] for z in parts)
    ends = [end for z in real if len(z) for end in (float(z.min()), float(z.max()))]
    return (min(ends), max(ends)) if ends else None


def is_no_data(z: Array, real: tuple[float, float] | None) -> Array:
    """Values such as -9999, 32767 or 0, where they lie far from the `real` heights.

    A mountain does have heights of 9999 feet, and a coast has heights of 0.
    """
    if real is None:
        return _could_be(z) & (z != 0)
    return _could_be(z) & ((z < real[0] - _APART) | (z > real[1] + _APART))


def within_range(z: Array) -> Array:
    """With a stand-in that LAS can hold, in place of those at the limits of floats."""
    return np.where(np.abs(z) > _LIMIT_OF_LAS, PLACEHOLDER, z)


def among_points(z: Array) -> Array:
    """The same for one set of heights. A stand-in is then the lowest or the highest."""
    if not _could_be(np.array([z.min(), z.max()])).any():
        return np.zeros(len(z), bool)
    return is_no_data(z, real_range([z]))
