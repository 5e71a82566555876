"""Raster filters. Unlike scipy's running sums, they give the same bits in any window."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from lidar_buildings.core.array_types import Array, Single2D
from lidar_buildings.core.kernel import kernel


def box_sum(values: Array, radius: int) -> Array:
    """The sum over the square around each cell; beyond the edge counts as 0."""
    return _box_sum(np.ascontiguousarray(values, np.float32), radius)


def erode(values: Array, radius: int) -> Array:
    """The minimum over the square of `radius` cells around each cell."""
    return _extreme(values, radius, np.minimum)


def dilate(values: Array, radius: int) -> Array:
    """The maximum over the square of `radius` cells around each cell."""
    return _extreme(values, radius, np.maximum)


def _extreme(values: Array, radius: int, pick: np.ufunc) -> Array:
    """Over a square, whose reach doubles in each pass. That beats scipy's filters."""
    result, spare = values.copy(), np.empty(values.shape, values.dtype)
    for axis in range(2):
        reach = 0
        while step := min(reach + 1, radius - reach):
            old, new = (result.T, spare.T) if axis else (result, spare)
            new[:step] = old[:step]
            pick(old[step:], old[:-step], out=new[step:])
            pick(new[:-step], old[step:], out=new[:-step])
            result, spare, reach = spare, result, reach + step
    return result


def opening(values: Array, radius: int) -> Array:
    """With a square of side 2 * radius + 1; for masks, and heights without NaN."""
    return dilate(erode(values, radius), radius)


def over_opening(z: Array, radius: int) -> Array:
    """The heights over their opening, which passes over NaN."""
    is_empty = np.isnan(z)
    eroded = erode(np.where(is_empty, np.inf, z), radius)
    return z - dilate(np.where(is_empty, -np.inf, eroded), radius)


def closing(values: Array, radius: int) -> Array:
    """Fills the gaps and hollows into which that square does not fit."""
    return erode(dilate(values, radius), radius)


def smooth(values: Array, sigma: float, truncate: float = 4) -> Array:
    """A Gaussian mean that passes over NaN."""
    known = np.isfinite(values)
    weight, total = (
        ndimage.gaussian_filter(part, sigma, mode="constant", truncate=truncate)
        for part in (known.astype(values.dtype), np.where(known, values, 0))
    )
    return total / np.where(weight > 0, weight, np.nan)


def fill_by_median(values: Array, radius: int) -> Array:
    """Give each empty cell the median of the least square, up to `radius`, that holds values."""
    return _fill_by_median(np.ascontiguousarray(values, np.float32), radius)


@kernel
def _box_sum(values: Single2D, radius: int) -> Single2D:
    rows, cols = values.shape
    result = np.zeros_like(values)
    line = np.zeros(cols + 2 * radius, np.float32)
    for row in range(rows):
        inner, out = line[radius : radius + cols], result[row]
        inner[:] = 0
        for other in range(max(row - radius, 0), min(row + radius + 1, rows)):
            source = values[other]
            for col in range(cols):
                inner[col] += source[col]
        for shift in range(2 * radius + 1):
            shifted = line[shift:]
            for col in range(cols):
                out[col] += shifted[col]
    return result


@kernel
def _fill_by_median(values: Single2D, radius: int) -> Single2D:
    rows, cols = values.shape
    result, held = values.copy(), np.empty((2 * radius + 1) ** 2, np.float32)
    for row in range(rows):
        for col in range(cols):
            count, reach = 0, 1
            while np.isnan(values[row, col]) and not count and reach <= radius:
                for r in range(max(row - reach, 0), min(row + reach + 1, rows)):
                    on_rim = abs(r - row) == reach
                    for c in range(col - reach, col + reach + 1, 1 if on_rim else 2 * reach):
                        if 0 <= c < cols and not np.isnan(values[r, c]):
                            place = count
                            while place and held[place - 1] > values[r, c]:
                                held[place] = held[place - 1]
                                place -= 1
                            held[place] = values[r, c]
                            count += 1
                reach += 1
            if count:  # one of the values, never a mean of a roof and the ground
                result[row, col] = held[count // 2]
    return result
