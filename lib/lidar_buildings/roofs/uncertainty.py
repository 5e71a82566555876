"""Statistical tests of geometric relations (Rottensteiner 2008, 7.2.3).

Each test gives the statistic of equation 7.4 over its chi-square quantile, so that a relation
holds under 1. Roofs are not vertical and walls are, so planes are written as heights and lines as
offsets. That gives the reduced distances of equation 7.3 at once.
"""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.array_types import XY, Float1D, Float2D, Float3D, PlaneRows
from lidar_buildings.core.kernel import kernel
from lidar_buildings.roofs import planes

_CHI_SQUARE_1, _CHI_SQUARE_2 = 3.84, 5.99  # the 95 % quantiles, by degrees of freedom
_INDEPENDENT_POINTS = 60  # a roof's errors are correlated, so more points than this add little
_DAMPING = 1e-3  # keeps a fit to a line of points solvable


@kernel
def normal_matrices(sums: Float3D, sigma: Float1D) -> Float3D:
    """(n, 3, 3) from the moments of each plane, and the standard deviation of its points."""
    normal = np.empty((len(sums), 3, 3))
    for n in range(len(sums)):
        count = max(sums[n, 2, 2], 1)
        weight = min(count, _INDEPENDENT_POINTS) / count / sigma[n] ** 2
        for i in range(3):
            for j in range(3):
                normal[n, i, j] = sums[n, i, j] * weight + _DAMPING * (i == j)
    return normal


@kernel
def inverses(matrices: Float3D) -> Float3D:
    """Of small positive definite matrices, by Gauss-Jordan. LAPACK takes longer to call."""
    result, size = matrices.copy(), matrices.shape[1]
    for own in result:
        for pivot in range(size):
            scale, own[pivot, pivot] = 1 / own[pivot, pivot], 1.0
            for col in range(size):
                own[pivot, col] *= scale
            for row in range(size):
                if row != pivot:
                    factor, own[row, pivot] = own[row, pivot], 0.0
                    for col in range(size):
                        own[row, col] -= factor * own[pivot, col]
    return result


def plane_covariances(sums: Float3D, fitted: PlaneRows, noise: float) -> Float3D:
    """(n, 3, 3) for the planes that were fitted to the moments `sums`."""
    return inverses(normal_matrices(sums, noise * planes.secant(fitted)))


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


def identical_lines(difference: Float2D, covariance: Float3D) -> Float1D:
    """Tests whether pairs of lines are one.

    `difference` has the slope and the offset of one against the other, and `covariance` is the
    sum of theirs in that frame.
    """
    solved = (inverses(covariance) * difference[:, None]).sum(axis=2)
    return (difference * solved).sum(axis=1) / _CHI_SQUARE_2
