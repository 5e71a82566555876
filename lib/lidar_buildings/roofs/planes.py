"""Roof planes as z = a x + b y + c, from the moments of their points."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.array_types import (
    XYZ,
    Array,
    Float1D,
    Float2D,
    Float3D,
    Index1D,
    Int1D,
    Int2D,
    PlaneRows,
)
from lidar_buildings.core.arrays import by_label
from lidar_buildings.core.geometry import plane_slopes, step_at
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


@subkernel
def _add(sums: Float3D, own: int, xyz: XYZ, n: int, weight: float) -> None:
    row = (xyz[n, 0], xyz[n, 1], 1.0, xyz[n, 2])
    for i, first in enumerate(row):
        for j, second in enumerate(row):
            sums[own, i, j] += weight * first * second


@kernel
def _moments(xyz: XYZ, labels: Int1D, count: int, weights: Float1D) -> Float3D:
    sums = np.zeros((count, 4, 4))
    for n in range(len(xyz)):
        if labels[n] >= 0:
            _add(sums, labels[n], xyz, n, weights[n])
    return sums


def moments_by_side(xyz: Array, labels: Array, planes: Array, pairs: Array) -> tuple[Array, Array]:
    """The moments of the larger and of the smaller part into which the intersection of each pair
    of planes cuts the points of either. Each has the shape (2, pairs, 4, 4).
    """
    order, starts = by_label(labels, len(planes))
    sums = _moments_by_side(xyz.take(order, axis=0), starts, planes, pairs)
    sums = sums.reshape(2, 2, len(pairs), 4, 4)
    is_larger = (sums[0, :, :, 2, 2] >= sums[1, :, :, 2, 2])[:, :, None, None]
    return np.where(is_larger, sums[0], sums[1]), np.where(is_larger, sums[1], sums[0])


@kernel
def _moments_by_side(xyz: XYZ, starts: Index1D, planes: PlaneRows, pairs: Int2D) -> Float3D:
    sums = np.zeros((4 * len(pairs), 4, 4))
    for pair in range(len(pairs)):
        for member in range(2):
            for n in range(np.int64(starts[pairs[pair, member]]), starts[pairs[pair, member] + 1]):
                side = int(
                    step_at(planes, pairs[pair, 0], pairs[pair, 1], xyz[n, 0], xyz[n, 1]) > 0
                )
                _add(sums, (2 * side + member) * len(pairs) + pair, xyz, n, 1.0)
    return sums


def joint_fits(first: Float3D, second: Float3D) -> tuple[Float1D, Float1D, Float1D]:
    """For pairs of moments: the squared distances from one plane, those from two, and the mean
    square by which one plane moves the part that it moves most.
    """
    joint, joint_miss = solve(first + second)
    separate, moved = np.zeros(len(first)), np.zeros(len(first))
    for part in (first, second):
        _add_part(part, solve(part)[1], joint, separate, moved)
    return joint_miss, separate, moved


@kernel
def _add_part(
    part: Float3D, miss: Float1D, joint: PlaneRows, separate: Float1D, moved: Float1D
) -> None:
    for n in range(len(part)):
        row, total = (joint[n, 0], joint[n, 1], joint[n, 2], -1.0), 0.0
        for i in range(4):
            for j in range(4):
                total += row[i] * part[n, i, j] * row[j]
        separate[n] += miss[n]
        under_joint = total / (1 + row[0] ** 2 + row[1] ** 2)
        moved[n] = max(moved[n], (under_joint - miss[n]) / part[n, 2, 2])


@kernel
def solve(sums: Float3D) -> tuple[Float2D, Float1D]:
    """The least-squares planes, and their sums of squared distances."""
    planes, misses = np.zeros((len(sums), 3)), np.zeros(len(sums))
    for n in range(len(sums)):
        m, count = sums[n], max(sums[n, 2, 2], 1.0)
        x, y, z = m[0, 2] / count, m[1, 2] / count, m[3, 2] / count
        damping = 1e-6 * count  # a line of points gives a plane that is level across it
        xx, yy = m[0, 0] - count * x * x + damping, m[1, 1] - count * y * y + damping
        xy, xz, yz = m[0, 1] - count * x * y, m[0, 3] - count * x * z, m[1, 3] - count * y * z
        a, b = plane_slopes(xx, xy, yy, xz, yz)
        planes[n, 0], planes[n, 1], planes[n, 2] = a, b, z - a * x - b * y
        misses[n] = max(m[3, 3] - count * z * z - a * xz - b * yz, 0.0) / (1 + a * a + b * b)
    return planes, misses
