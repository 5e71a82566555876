"""Coordinates that were rounded so coarsely that roofs lose their shape."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.arrays import order_statistic

_HARMLESS = 0.2  # m; a finer step adds about as much as the noise of a scan
_SAMPLE = 20_000  # points, which show any step
_MIN_POINTS = 200  # with fewer, values lie far apart anyway
_MIN_STEPS = 3  # of one size between the distinct values; flat roofs give fewer by chance
_SLACK = 0.05  # of a step, since a file's own precision rounds it again
_STACKED_SHARE = 0.05  # of the points, which share their place; those of a raster share none


class Rounding(NamedTuple):
    """Steps in metres, or 0 where the rounding does no harm."""

    plan: float = 0.0
    height: float = 0.0
    by_floats: bool = False  # whether the step in plan is that of 32-bit floats

    def of_plan(self, what: str) -> str:
        """The warning."""
        cause = ", as 32-bit floats do" if self.by_floats else ""
        return (
            f"The coordinates of {what} are rounded to {self.plan:.2g} m{cause}. Pitched roofs may "
            "be missed, or get a wrong shape. Go back to the original points, and keep them in "
            "64-bit floats, or in a file with millimetres."
        )

    def of_heights(self, what: str) -> str:
        """The warning."""
        return (
            f"The heights of {what} are rounded to {self.height:.2g} m, so the types, slopes and "
            "heights of roofs may be wrong, and low buildings may be missed. Use heights with "
            "decimals."
        )


def of_points(x: Array, y: Array, z: Array, plan_unit: float, height_unit: float) -> Rounding:
    """From coordinates as their file holds them, in units that are so many metres long."""
    if len(x) < _MIN_POINTS:
        return Rounding()
    steps = [_step(own, plan_unit) for own in (x, y)]
    by_floats = any(
        step and abs(np.spacing(np.float32(np.abs(own[:_SAMPLE]).min())) - step) < _SLACK * step
        for step, own in zip(steps, (x, y), strict=True)
    )
    # The cells of a raster lie in steps too, but each at its true place.
    is_stacked = any(steps) and _are_stacked(x, y)
    plan = max(steps) if is_stacked or (by_floats and not math.isclose(*steps)) else 0.0
    return Rounding(plan * plan_unit, _step(z, height_unit) * height_unit, bool(plan and by_floats))


def _step(values: Array, unit: float) -> float:
    """The step of which all differences between the values are multiples, if it is a coarse one."""
    gaps = np.diff(np.unique(values[:: len(values) // _SAMPLE + 1]))
    if not len(gaps) or gaps.min() * unit < _HARMLESS:
        return 0.0
    single = gaps[gaps < (1 + 2 * _SLACK) * gaps.min()]
    counts = gaps / single.mean()
    is_regular = np.mean(np.abs(counts - np.rint(counts)) < 2 * _SLACK) > 1 - _SLACK
    return float(single.mean()) if is_regular and len(single) >= _MIN_STEPS else 0.0


def _are_stacked(x: Array, y: Array) -> bool:
    """In a band of the points, so that their order does not matter."""
    band = x <= order_statistic(x, min(_SAMPLE / len(x), 1))
    return len(np.unique(x[band] + 1j * y[band])) < (1 - _STACKED_SHARE) * band.sum()
