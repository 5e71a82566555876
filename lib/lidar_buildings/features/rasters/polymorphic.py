"""Surface roughness by polymorphic feature extraction (Rottensteiner 2008, 4.2.2)."""

from __future__ import annotations

import numpy as np
from scipy import ndimage, special

from lidar_buildings.core.array_types import Array, Float1D, Float2D, Int1D, Int2D, Single2D
from lidar_buildings.features.rasters import filters

HOMOGENEOUS, LINEAR, POINT_LIKE = range(3)
MEDIAN_FACTOR = 2.0  # the thesis's j: up to so many times the median strength is homogeneous
ISOTROPY = 0.7  # its D_min: the directedness from which texture is point-like
_BINS = 1200  # of the histogram of strengths, which spans twelve decades
_BINS_PER_DECADE = 100  # so that a rank is exact to about 2 % of the strength
_MIN_STRENGTH = 1e-8  # where it begins; that of a plane is rounding
_STRENGTH_OF_NOISE = 12.5  # that of white noise with an RMS of 1 in cells of 1
_FOLIAGE_RMS = 0.15  # m; roofs are smoother, and crowns rougher
_USUAL_CELL = 0.5  # m, for which that RMS holds


def texture(z: Single2D, size: float, window: int = 3) -> tuple[Float2D, Float2D]:
    """Strength R and directedness D of the second derivatives (equations 4.2, 4.3 and 4.5).

    `z` has cells of `size` metres, and `window` is in cells. D is 0 along a ridge, and 1 where the
    surface bends alike in all directions.
    """
    z = np.asarray(z, float)

    def derive(values: Array, weights: list[float], axis: int) -> Array:
        return ndimage.correlate1d(values, weights, axis, mode="nearest")

    def lowpass(values: Array) -> Array:
        binomial = list(special.binom(window - 1, np.arange(window)) / 2 ** (window - 1))
        return derive(derive(values, binomial, 0), binomial, 1) / size**4

    xx, yy = derive(z, [1, -2, 1], 1), derive(z, [1, -2, 1], 0)
    xy = derive(derive(z, [-0.5, 0, 0.5], 0), [-0.5, 0, 0.5], 1)
    # The symmetric matrix of each cell is [[a, b], [b, c]].
    a, b, c = lowpass(xx * xx + xy * xy), lowpass(xy * (xx + yy)), lowpass(yy * yy + xy * xy)
    strength = a + c
    return strength, 4 * (a * c - b * b) / np.maximum(strength, 1e-12) ** 2


def odd_cells(metres: float, size: float) -> int:
    """The side of a kernel, in cells."""
    return max(2 * int(metres / size / 2) + 1, 3)


def inner_texture(
    z: Single2D, size: float, edge: float, window: int = 3
) -> tuple[Float2D, Float2D]:
    """The texture, with each cell as smooth as the smoothest within `edge` metres.

    In cells under a metre, the band that walls and chimneys make rough covers most of a small roof.
    """
    strength, directedness = texture(z, size, window)
    cells = max(round(edge / size), 1) if edge else 0
    return filters.erode(np.nan_to_num(strength, nan=np.inf), cells), directedness


def foliage_strength(size: float) -> float:
    """The strength over which a surface is rougher than a roof: that of heights with an RMS of
    0.15 m in cells of 0.5 m, and more in wider cells, whose highest point wanders on a slope.
    """
    return _STRENGTH_OF_NOISE * (_FOLIAGE_RMS * (size / _USUAL_CELL) ** 0.5) ** 2 / size**4


def texture_class(strength: Float2D, directedness: Float2D, limit: float) -> Int2D:
    """For each cell HOMOGENEOUS up to a strength of `limit`, else POINT_LIKE or LINEAR."""
    rough = np.where(directedness > ISOTROPY, POINT_LIKE, LINEAR)
    return np.where(strength <= limit, HOMOGENEOUS, rough)


def histogram(strength: Float2D) -> Int1D:
    """Counts on a fixed logarithmic scale, which tiles can add up."""
    return np.bincount(_bin(strength[np.isfinite(strength)]), minlength=_BINS)


def rank(counts: Array, strength: Array) -> Array:
    """The share of all cells that are smoother."""
    return ((np.cumsum(counts) - counts) / max(counts.sum(), 1))[_bin(np.nan_to_num(strength))]


def median(counts: Int1D) -> float:
    """The median strength of a histogram."""
    middle = np.searchsorted(np.cumsum(counts), counts.sum() / 2)
    return float(_MIN_STRENGTH * 10 ** ((middle + 0.5) / _BINS_PER_DECADE))


def _bin(strength: Float1D) -> Int1D:
    decades = np.log10(np.clip(strength, _MIN_STRENGTH, 1e9) / _MIN_STRENGTH)
    return np.minimum(decades * _BINS_PER_DECADE, _BINS - 1).astype(int)
