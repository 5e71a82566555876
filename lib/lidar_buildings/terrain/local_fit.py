"""Weighted moving planes through the thinned points."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lidar_buildings.core.array_types import Array, Single2D, Single3D
from lidar_buildings.core.geometry import plane_slopes
from lidar_buildings.core.kernel import kernel, subkernel
from lidar_buildings.terrain.lowest import Lowest

_RUN = 256  # cells whose sums are taken together
_SUMS = 11  # the possible weight, then the weighted 1, x, y, z, xx, xy, xz, yy, yz and zz
_SOFTENING = 0.5  # square cells added to each squared distance, so that no neighbour dominates
_DAMPING = 0.02  # square cells


class LocalFit(NamedTuple):
    """Rasters that describe the plane through the neighbours of each cell's point."""

    residual: Array  # m by which the point lies over the plane
    rms: Array  # m: that of the neighbours about it
    slope: Array  # m a metre
    support: Array  # the mean weight of the neighbours


def plane_residuals(lowest: Lowest, weight: Array, radius: int) -> LocalFit:
    """Fit a plane to the others within `radius` cells of each point, nearer ones counting more."""
    known, blank = lowest.known, np.float32("nan")
    z, east, north = (
        np.pad(np.where(known, values, np.float32(0)), radius)
        for values in (lowest.z, lowest.east, lowest.north)
    )
    weight = np.pad(
        np.where(known, weight.astype(np.float32), blank), radius, constant_values=blank
    )
    return LocalFit(*_fit(z, east, north, weight, lowest.grid.size, radius))


@kernel
def _fit(
    z: Single2D, east: Single2D, north: Single2D, weight: Single2D, size: float, radius: int
) -> Single3D:
    """The rasters have a margin of `radius` cells, and a weight of NaN where there is no point."""
    rows, cols = z.shape[0] - 2 * radius, z.shape[1] - 2 * radius
    fit, sums = np.zeros((4, rows, cols), np.float32), np.empty((_SUMS, _RUN), np.float32)
    for row in range(rows):
        for first in range(0, cols, _RUN):
            count = min(_RUN, cols - first)
            sums[:] = 0
            for up in range(-radius, radius + 1):
                for right in range(-radius, radius + 1):
                    if up or right:
                        at = (row + radius, first + radius, up, right)
                        _add_neighbours(sums, z, east, north, weight, at, count, size)
            _solve(sums, size)
            weights = weight[row + radius, first + radius :]
            for k in range(len(fit)):
                solved, target = sums[k], fit[k, row, first:]
                for n in range(count):
                    target[n] = solved[n] if weights[n] >= 0 else 0
    return fit


@subkernel
def _add_neighbours(
    sums: Single2D,
    z: Single2D,
    east: Single2D,
    north: Single2D,
    weight: Single2D,
    at: tuple[int, int, int, int],
    count: int,
    size: float,
) -> None:
    """Add one neighbour to each of a run of cells, which the processor does eight at a time."""
    row, col, up, right = at
    near = np.float32(1 / (_SOFTENING + up * up + right * right))
    dx, dy, zero = np.float32(right * size), np.float32(up * size), np.float32(0)
    own_x, own_y, own_z = east[row, col:], north[row, col:], z[row, col:]
    row, col = row + up, col + right
    other_x, other_y, other_z = east[row, col:], north[row, col:], z[row, col:]
    weights, flat = weight[row, col:], sums.ravel()
    for n in range(count):
        is_known = weights[n] >= zero
        w = weights[n] * near if is_known else zero
        x, y = dx + other_x[n] - own_x[n], dy + other_y[n] - own_y[n]
        h = other_z[n] - own_z[n]
        flat[n] += near if is_known else zero
        flat[_RUN + n] += w
        flat[2 * _RUN + n] += w * x
        flat[3 * _RUN + n] += w * y
        flat[4 * _RUN + n] += w * h
        flat[5 * _RUN + n] += w * x * x
        flat[6 * _RUN + n] += w * x * y
        flat[7 * _RUN + n] += w * x * h
        flat[8 * _RUN + n] += w * y * y
        flat[9 * _RUN + n] += w * y * h
        flat[10 * _RUN + n] += w * h * h


@subkernel
def _solve(sums: Single2D, size: float) -> None:
    """The four parts of each cell's fit take the place of its first sums."""
    flat, damping = sums.ravel(), _DAMPING * size * size  # it keeps a line of points level
    for n in range(_RUN):
        possible, total = flat[n] + 1e-6, flat[_RUN + n] + 1e-6
        share = 1 / total
        sx, sy = flat[2 * _RUN + n] * share, flat[3 * _RUN + n] * share
        sz = flat[4 * _RUN + n] * share
        xx = flat[5 * _RUN + n] * share - sx * sx + damping
        xy, xz = flat[6 * _RUN + n] * share - sx * sy, flat[7 * _RUN + n] * share - sx * sz
        yy = flat[8 * _RUN + n] * share - sy * sy + damping
        yz, zz = flat[9 * _RUN + n] * share - sy * sz, flat[10 * _RUN + n] * share - sz * sz
        a, b = plane_slopes(xx, xy, yy, xz, yz)
        left = zz - a * xz - b * yz - damping * (a * a + b * b)
        flat[n], flat[_RUN + n] = a * sx + b * sy - sz, math.sqrt(max(left, 0.0))
        flat[2 * _RUN + n], flat[3 * _RUN + n] = math.sqrt(a * a + b * b), total / possible
