"""Statistical tests of geometric relations (Rottensteiner 2008, 7.2.3).

Each test gives the statistic of equation 7.4 over its chi-square quantile, so that a relation
holds under 1. Roofs are not vertical and walls are, so planes are written as heights and lines as
offsets. That gives the reduced distances of equation 7.3 at once.
"""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.array_types import XY, Float1D, Float2D, Float3D, PlaneRows
from lidar_buildings.core.geometry import secant_of
from lidar_buildings.core.kernel import kernel, subkernel

_CHI_SQUARE_1, _CHI_SQUARE_2 = 3.84, 5.99  # the 95 % quantiles, by degrees of freedom
_INDEPENDENT_POINTS = 60  # a roof's errors are correlated, so more points than this add little
_DAMPING = 1e-3  # keeps a fit to a line of points solvable


@subkernel
def fill_normal_matrix(normal: Float1D, sums: Float2D, sigma: float) -> None:
    """Its nine entries, from the moments of a plane and the standard deviation of its points."""
    count = max(sums[2, 2], 1)
    weight = min(count, _INDEPENDENT_POINTS) / count / sigma**2
    for i in range(3):
        for j in range(3):
            normal[3 * i + j] = sums[i, j] * weight + _DAMPING * (i == j)


@subkernel
def invert(matrix: Float2D) -> None:
    """A small positive definite one, in place by Gauss-Jordan. LAPACK takes longer to call."""
    size = len(matrix)
    for pivot in range(size):
        scale, matrix[pivot, pivot] = 1 / matrix[pivot, pivot], 1.0
        for col in range(size):
            matrix[pivot, col] *= scale
        for row in range(size):
            if row != pivot:
                factor, matrix[row, pivot] = matrix[row, pivot], 0.0
                for col in range(size):
                    matrix[row, col] -= factor * matrix[pivot, col]


@kernel
def plane_covariances(sums: Float3D, fitted: PlaneRows, noise: float) -> Float3D:
    """(n, 3, 3) for the planes that were fitted to the moments `sums`."""
    covariances = np.empty((len(sums), 3, 3))
    for n in range(len(sums)):
        fill_normal_matrix(covariances[n].ravel(), sums[n], noise * secant_of(fitted, n))
        invert(covariances[n])
    return covariances


@kernel
def on_intersection(difference: Float2D, covariance: Float3D, xy: XY, sigma: Float1D) -> Float1D:
    """Tests whether places lie on the line where two planes meet.

    `difference` is one plane less the other, and `covariance` the sum of theirs. `sigma` is the
    standard deviation of each place in plan.
    """
    statistic = np.empty(len(xy))
    for n in range(len(xy)):
        place, height = (xy[n, 0], xy[n, 1], 1.0), 0.0
        variance = (difference[n, 0] ** 2 + difference[n, 1] ** 2) * sigma[n] ** 2
        for i, first in enumerate(place):
            height += difference[n, i] * first
            for j, second in enumerate(place):
                variance += first * covariance[n, i, j] * second
        statistic[n] = height**2 / variance / _CHI_SQUARE_1
    return statistic


@subkernel
def identical_lines(turn: float, offset: float, covariance: Float2D) -> float:
    """Tests whether two lines are one, from the slope and the offset of one against the other.

    `covariance` is the sum of theirs in that frame.
    """
    a, b, c = covariance[0, 0], covariance[0, 1], covariance[1, 1]
    return (
        float(c * turn**2 - 2 * b * turn * offset + a * offset**2) / (a * c - b * b) / _CHI_SQUARE_2
    )
