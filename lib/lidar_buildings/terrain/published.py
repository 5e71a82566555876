"""The ground filters with their papers' own steps and values, for preset=published."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy
from scipy import ndimage

from lidar_buildings.core.array_types import Array, Bool2D, Single2D
from lidar_buildings.core.arrays import group_mean
from lidar_buildings.core.grid import Grid
from lidar_buildings.core.parameters import with_default
from lidar_buildings.features.rasters import filters, membrane, polymorphic
from lidar_buildings.terrain.lowest import Lowest
from lidar_buildings.terrain.morphological import Morphological
from lidar_buildings.terrain.own_surface import SurfaceFilter
from lidar_buildings.terrain.robust import RobustInterpolation

_COARSE_LEVELS = (5, 2)  # cells, which are the metres of 2.3.2
# The thesis gives the next seven no value.
_ROUNDS = 6  # of weighting at each level; the weights hardly change after them
_CORRELATION = 4.0  # cells of a level: the sigma of the Gaussian covariance function
_SIGNAL_TO_NOISE = 0.5  # the ratio of their variances; it keeps the surface stiff
_TREND = 12.0  # cells of a level: the sigma of the mean from which the signal is predicted
_SLANT = 1.0  # the weight lost in one half width, at the half width; it gives the usual power 4
_THRESHOLD = 3.0  # half widths over the shift, beyond which a point has no weight
_MIN_WEIGHT = 1e-4  # keeps the trend defined where all points are rejected
_NO_WEIGHT = 1e-12  # of the points near a cell; the trend there is filled in from its rim
_SOLVER_STEPS = 40  # of conjugate gradients, which then agree to a few millimetres

_MIN_HEIGHT = 2.5  # m: h_min of 3.3.2
_MIN_PART = 3.0  # m: the opening of 3.3.2
_KERNEL = 5.0  # m: the integration kernel of 3.3.3
_MAX_COVER = 2.0  # m between a cell's first and last echo; the thesis gives no value


@dataclass(frozen=True)
class _Iteration:
    """An opening, and the tests that a region must pass to count as a large building."""

    window: float  # times max_window
    min_area: float  # square metres
    min_homogeneous: float
    max_point_like: float


# From 3.4.2 and 4.3.3. The windows are 150, 75 and 25 m.
_ITERATIONS = (_Iteration(1, 2500, 0.7, 0.3), _Iteration(1 / 2, 225, 0.45, 0.2))
_LAST_WINDOW = 1 / 6


def shifted_weight(residual: Array, shift: float, half_width: float, slant: float) -> Array:
    """Figure 2.2: 1 up to the shift, and 1/2 a half width above it, where it falls by `slant`."""
    excess = np.maximum(residual - shift, 0) / half_width
    return np.where(excess > _THRESHOLD, 0, 1 / (1 + excess ** (4 * slant)))


def linear_prediction(z: Array, weight: Array) -> Array:
    """The surface through a raster's heights, whose noise has a variance of 1 / `weight`."""
    heights = np.nan_to_num(z - np.nanmean(z)).astype(float)
    total, weights = (
        ndimage.gaussian_filter(part, _TREND, mode="constant")
        for part in (weight * heights, weight)
    )
    trend = membrane.fill(total / np.where(weights > _NO_WEIGHT, weights, np.nan))
    root = np.sqrt(weight).ravel()
    variance = _SIGNAL_TO_NOISE * 2 * np.pi * _CORRELATION**2

    def signal(factors: Array) -> Array:
        spread = (root * factors).reshape(z.shape)
        return variance * ndimage.gaussian_filter(spread, _CORRELATION, mode="constant")

    covariance = scipy.sparse.linalg.LinearOperator(
        (z.size, z.size), lambda v: v + root * signal(v).ravel(), dtype=float
    )
    residuals = root * (heights - trend).ravel()
    factors = scipy.sparse.linalg.cg(covariance, residuals, maxiter=_SOLVER_STEPS, atol=0)[0]
    return np.nanmean(z) + trend + signal(factors)


@dataclass(frozen=True)
class PublishedRobust(SurfaceFilter, RobustInterpolation):
    """Linear prediction with the shifted weight function, in a data pyramid (Rottensteiner 2.3)

    The terrain is the last predicted surface. The weight function has a shift, a half width, a
    slant and a threshold, and the pyramid has three levels.

    Departures:
    - The finest level has cells of 1 m, not 0.5, since all our filters share those cells.
    - The lowest point of a cell stands at its centre, so that the prediction is a convolution.
    - Low noise is dropped first, as the weight function would follow it.

    Where the paper is silent:
    - The shift is the median of the negative residuals.
    - `terrain/published.py` has the covariance function and the other values.
    """

    def surface(self, lowest: Lowest) -> Single2D:
        cells, is_accepted = lowest.grid, lowest.known
        xyz = lowest.points(np.flatnonzero(lowest.known))
        for level in _COARSE_LEVELS:
            grid = Grid.over(cells.box.grown(-cells.size / 2), level * cells.size)
            coarse = self._robust_surface(Lowest.of(xyz[is_accepted[lowest.known]], grid).z, level)
            is_near = xyz[:, 2] - grid.bilinear(coarse, xyz) < self.band * level
            if is_near.any():
                is_accepted = np.zeros(cells.shape, bool)
                is_accepted[lowest.known] = is_near
        return self._robust_surface(lowest.only(is_accepted).z, 1).astype(np.float32)

    def points_on(self, surface: Single2D, lowest: Lowest) -> Bool2D:
        return lowest.above(surface) < _THRESHOLD * self.half_width / 2

    def _robust_surface(self, z: Array, level: int) -> Array:
        known = np.isfinite(z)
        surface = linear_prediction(z, known.astype(float))
        for _ in range(_ROUNDS):
            residual = np.nan_to_num(z - surface)
            # Most points under the surface are on the ground, so they show how high it floats.
            shift = float(np.median(residual[residual < 0])) if (residual < 0).any() else 0.0
            weight = shifted_weight(residual, shift, self.half_width * level, _SLANT)
            surface = linear_prediction(z, known * (weight + _MIN_WEIGHT))
        return surface


@dataclass(frozen=True)
class PublishedMorphological(SurfaceFilter, Morphological):
    """Three openings, with the tests for large buildings (Rottensteiner 3.3 and 4.2.3)

    The terrain is the opening of 25 m. Under the large buildings that pass the tests of 3.4.2 and
    4.3.3, it is that of 150 or 75 m.

    Departures:
    - The lowest point of each cell stands for the last-pulse surface, after low noise is dropped.
    - The NDVI is not used, because the terrain is found before any image is read.
    - A large building is widened by one cell, or its walls would stay as a ridge.

    Where the paper is silent:
    - Points over 2 m higher in the same cell show vegetation.
    - Beyond the scan, the surface runs on level.
    """

    max_window: float = with_default(Morphological, "max_window", 150)

    def surface(self, lowest: Lowest) -> Single2D:
        size, z = lowest.grid.size, membrane.fill(lowest.z)
        strength, directedness = polymorphic.texture(z, size, polymorphic.odd_cells(_KERNEL, size))
        limit = polymorphic.MEDIAN_FACTOR * float(np.median(strength[lowest.known]))
        kind = polymorphic.texture_class(strength, directedness, limit)
        terrain, buildings = z, np.zeros(z.shape, bool)
        for iteration in _ITERATIONS:
            terrain = np.where(
                buildings, terrain, _opened(z, iteration.window * self.max_window, size)
            )
            mask = (z - terrain > _MIN_HEIGHT) & ~(lowest.cover > _MAX_COVER)
            labels = ndimage.label(_opened(mask, _MIN_PART, size))[0].ravel()
            is_large = np.bincount(labels) * size**2 > iteration.min_area
            homogeneous, point_like = (
                group_mean(labels, (kind == which).ravel())
                for which in (polymorphic.HOMOGENEOUS, polymorphic.POINT_LIKE)
            )
            passes = (homogeneous >= iteration.min_homogeneous) & (
                point_like < iteration.max_point_like
            )
            buildings |= ((is_large & passes)[labels] & (labels > 0)).reshape(z.shape)
        # The mask lacks the walls' own cells, which would stay behind as a ridge.
        buildings = filters.dilate(buildings, 1)
        return np.where(buildings, terrain, _opened(z, _LAST_WINDOW * self.max_window, size))


@dataclass(frozen=True)
class SingleOpening(SurfaceFilter, Morphological):
    """One opening of the surface model (Wang and Zhao 3.2.1)"""

    max_window: float = with_default(Morphological, "max_window", 80)  # the paper gives no value

    def surface(self, lowest: Lowest) -> Single2D:
        return _opened(membrane.fill(lowest.z + lowest.cover), self.max_window, lowest.grid.size)


def _opened(values: Array, window: float, size: float) -> Array:
    """The rim of the scan runs on level. Otherwise land that rises to it would be cut off."""
    radius = max(int(window / size / 2), 1)
    return filters.opening(np.pad(values, radius, "edge"), radius)[radius:-radius, radius:-radius]
