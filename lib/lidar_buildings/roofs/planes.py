"""Roof planes as z = a x + b y + c, from the moments of their points."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.array_types import (
    XYZ,
    Array,
    Float1D,
    Float2D,
    Float3D,
    Int1D,
)
from lidar_buildings.core.geometry import plane_slopes
from lidar_buildings.core.kernel import kernel, subkernel


def heights(planes: Array, xy: Array) -> Array:
    """The height of each plane at the point in the same row."""
    return planes[..., 0] * xy[..., 0] + planes[..., 1] * xy[..., 1] + planes[..., 2]


def secant(planes: Array) -> Array:
    """A roof's true area over its area in plan."""
    return np.sqrt(1 + planes[..., 0] ** 2 + planes[..., 1] ** 2)


def slope(planes: Array) -> Array:
    """In degrees."""
    return np.degrees(np.arctan(np.hypot(planes[..., 0], planes[..., 1])))


def aspect(planes: Array) -> Array:
    """The direction that the roof faces, in degrees clockwise from north."""
    return np.degrees(np.arctan2(-planes[..., 0], -planes[..., 1])) % 360


def level_planes(z: Array) -> Array:
    """(n, 3): a level plane at each of the heights."""
    return np.column_stack([np.zeros((len(z), 2)), z])


def moments(xyz: Array, labels: Array, count: int, weights: Array | None = None) -> Array:
    """(count, 4, 4): the sums of the products of (x, y, 1, z) over each label's points."""
    return _moments(xyz, labels, int(count), np.ones(len(xyz)) if weights is None else weights)


@kernel
def _moments(xyz: XYZ, labels: Int1D, count: int, weights: Float1D) -> Float3D:
    sums = np.zeros((count, 4, 4))
    for n in range(len(xyz)):
        if labels[n] >= 0:
            add_point(sums, labels[n], xyz, n, weights[n])
    return sums


@subkernel
def add_point(sums: Float3D, own: int, xyz: XYZ, n: int | np.int64, weight: float) -> None:
    x, y, z = xyz[n, 0], xyz[n, 1], xyz[n, 2]
    for i, first in enumerate((weight * x, weight * y, weight, weight * z)):
        sums[own, i, 0] += first * x
        sums[own, i, 1] += first * y
        sums[own, i, 2] += first
        sums[own, i, 3] += first * z


@subkernel
def add_moments(sums: Float2D, other: Float2D) -> None:
    for i in range(4):
        for j in range(4):
            sums[i, j] += other[i, j]


@subkernel
def best_plane(m: Float2D) -> tuple[float, float, float, float]:
    """a, b and c of the least-squares plane for the moments, and its sum of squared distances."""
    count = max(m[2, 2], 1.0)
    x, y, z = m[0, 2] / count, m[1, 2] / count, m[3, 2] / count
    damping = 1e-6 * count  # a line of points gives a plane that is level across it
    xx, yy = m[0, 0] - count * x * x + damping, m[1, 1] - count * y * y + damping
    xy, xz, yz = m[0, 1] - count * x * y, m[0, 3] - count * x * z, m[1, 3] - count * y * z
    a, b = plane_slopes(xx, xy, yy, xz, yz)
    miss = max(m[3, 3] - count * z * z - a * xz - b * yz, 0.0) / (1 + a * a + b * b)
    return a, b, z - a * x - b * y, miss


@subkernel
def squared_distances(m: Float2D, a: float, b: float, c: float) -> float:
    """Of the points with those moments from any plane."""
    row, total = (a, b, c, -1.0), 0.0
    for i in range(4):
        for j in range(4):
            total += row[i] * m[i, j] * row[j]
    return total / (1 + a * a + b * b)


@kernel
def solve(sums: Float3D) -> tuple[Float2D, Float1D]:
    """The least-squares planes, and their sums of squared distances."""
    planes, misses = np.empty((len(sums), 3)), np.empty(len(sums))
    for n in range(len(sums)):
        planes[n, 0], planes[n, 1], planes[n, 2], misses[n] = best_plane(sums[n])
    return planes, misses
