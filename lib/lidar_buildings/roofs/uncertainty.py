"""Statistical tests of geometric relations (Rottensteiner 2008, 7.2.3).

Each test gives the statistic of equation 7.4 over its chi-square quantile, so that a relation
holds under 1. Roofs are not vertical and walls are, so planes are written as heights and lines as
offsets. That gives the reduced distances of equation 7.3 at once.
"""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.arrays import Array
from lidar_buildings.roofs import planes

_CHI_SQUARE = {1: 3.84, 2: 5.99}  # the 95 % quantile, by degrees of freedom
_INDEPENDENT_POINTS = 60  # a roof's errors are correlated, so more points than this add little
_DAMPING = 1e-3  # keeps a fit to a line of points solvable


def normal_matrices(sums: Array, sigma: Array) -> Array:
    """From the moments of each fit, and the standard deviation of its points.

    `sums` holds for each fit the products of its variables, of which the last is the constant 1.
    """
    count = np.maximum(sums[:, -1, -1], 1)
    weight = np.minimum(count, _INDEPENDENT_POINTS) / count / sigma**2
    return sums * weight[:, None, None] + _DAMPING * np.eye(sums.shape[1])


def plane_covariances(sums: Array, fitted: Array, noise: float) -> Array:
    """(n, 3, 3) for the planes that were fitted to the moments `sums`."""
    return np.linalg.inv(normal_matrices(sums[:, :3, :3], noise * planes.secant(fitted)))


def on_intersection(difference: Array, covariance: Array, xy: Array, sigma: Array) -> Array:
    """Tests whether places lie on the line where two planes meet.

    `difference` is one plane less the other, and `covariance` the sum of theirs. `sigma` is the
    standard deviation of each place in plan.
    """
    place = np.column_stack([xy, np.ones(len(xy))])
    variance = np.einsum("ni,nij,nj->n", place, covariance, place)
    variance += (difference[:, 0] ** 2 + difference[:, 1] ** 2) * sigma**2
    return planes.heights(difference, xy) ** 2 / variance / _CHI_SQUARE[1]


def identical_lines(difference: Array, covariance: Array) -> Array:
    """Tests whether pairs of lines are one.

    `difference` has the slope and the offset of one against the other, and `covariance` is the
    sum of theirs in that frame.
    """
    solved = np.linalg.solve(covariance, difference[:, :, None])[:, :, 0]
    return (difference * solved).sum(axis=1) / _CHI_SQUARE[2]
