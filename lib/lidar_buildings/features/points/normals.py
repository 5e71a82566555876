"""Planes through neighbourhoods and segments, by the eigenvectors of their covariance."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lidar_buildings.core.array_types import XYZ, Float1D, Float2D, Int1D, Neighbours
from lidar_buildings.core.kernel import kernel, subkernel

SUMS = 10  # the count, then the sums of x, y, z, xx, xy, xz, yy, yz and zz


class Planes(NamedTuple):
    """One plane a row. Normals point up; `spread` is the RMS along the axes, smallest first."""

    centre: Float2D
    normal: Float2D
    spread: Float2D
    sizes: Float1D  # the number of each one's points

    @property
    def roughness(self) -> Float1D:
        return self.spread[:, 0]

    @property
    def width(self) -> Float1D:
        """The RMS across the points, within the plane."""
        return self.spread[:, 1]

    @property
    def length(self) -> Float1D:
        """The RMS along them."""
        return self.spread[:, 2]


def local_planes(xyz: XYZ, neighbours: Neighbours) -> Planes:
    """The plane through each of the (n, 3) points and its (n, k) neighbours."""
    return planes_of_sums(xyz, _neighbour_sums(xyz, neighbours))


@kernel
def segment_planes(xyz: XYZ, labels: Int1D, count: int) -> Planes:
    """The plane through the points of each label from 0 to count - 1; others are passed over."""
    origin, sums = np.zeros((count, 3)), np.zeros((count, SUMS))
    for n in range(len(xyz)):
        s = labels[n]
        if s >= 0:
            if sums[s, 0] == 0:
                origin[s, 0], origin[s, 1], origin[s, 2] = xyz[n, 0], xyz[n, 1], xyz[n, 2]
            x, y, z = xyz[n, 0] - origin[s, 0], xyz[n, 1] - origin[s, 1], xyz[n, 2] - origin[s, 2]
            add_to_sums(sums, s, x, y, z)
    return planes_of_sums(origin, sums)


@subkernel
def add_to_sums(sums: Float2D, row: int, x: float, y: float, z: float) -> None:
    sums[row, 0] += 1
    sums[row, 1] += x
    sums[row, 2] += y
    sums[row, 3] += z
    sums[row, 4] += x * x
    sums[row, 5] += x * y
    sums[row, 6] += x * z
    sums[row, 7] += y * y
    sums[row, 8] += y * z
    sums[row, 9] += z * z


@kernel
def _neighbour_sums(xyz: XYZ, neighbours: Neighbours) -> Float2D:
    sums = np.empty((len(xyz), SUMS))
    for n in range(len(xyz)):
        count = 1.0
        sx = sy = sz = xx = xy = xz = yy = yz = zz = 0.0
        for k in range(neighbours.shape[1]):
            m = np.uint32(neighbours[n, k])
            x, y, z = xyz[m, 0] - xyz[n, 0], xyz[m, 1] - xyz[n, 1], xyz[m, 2] - xyz[n, 2]
            count += m != n
            sx, sy, sz = sx + x, sy + y, sz + z
            xx, xy, xz = xx + x * x, xy + x * y, xz + x * z
            yy, yz, zz = yy + y * y, yz + y * z, zz + z * z
        for place, value in enumerate((count, sx, sy, sz, xx, xy, xz, yy, yz, zz)):
            sums[n, place] = value
    return sums


@kernel
def planes_of_sums(origin: Float2D, sums: Float2D) -> Planes:
    """Each row of sums is about its own origin, so that large coordinates lose no precision."""
    centre, normal = np.empty((len(sums), 3)), np.empty((len(sums), 3))
    spread, sizes = np.empty((len(sums), 3)), np.empty(len(sums))
    for n in range(len(sums)):
        solved, sizes[n] = normal_of_sums(sums, n), sums[n, 0]
        for axis in range(3):
            centre[n, axis] = origin[n, axis] + sums[n, 1 + axis] / max(sums[n, 0], 1)
            normal[n, axis] = solved[axis]
            spread[n, axis] = math.sqrt(max(solved[3 + axis], 0.0))
    return Planes(centre, normal, spread, sizes)


@subkernel
def normal_of_sums(sums: Float2D, n: int) -> tuple[float, float, float, float, float, float]:
    """The normal and the eigenvalues, in closed form (Smith 1961)."""
    if sums[n, 0] < 2:
        return 0.0, 0.0, 1.0, 0.0, 0.0, 0.0
    share = 1 / sums[n, 0]
    x, y, z = sums[n, 1] * share, sums[n, 2] * share, sums[n, 3] * share
    xx, xy, xz = sums[n, 4] * share - x * x, sums[n, 5] * share - x * y, sums[n, 6] * share - x * z
    yy, yz, zz = sums[n, 7] * share - y * y, sums[n, 8] * share - y * z, sums[n, 9] * share - z * z
    mean = (xx + yy + zz) / 3
    a, b, c = xx - mean, yy - mean, zz - mean
    p = math.sqrt((a * a + b * b + c * c + 2 * (xy * xy + xz * xz + yz * yz)) / 6)
    if p < 1e-12:
        return 0.0, 0.0, 1.0, mean, mean, mean
    det = a * (b * c - yz * yz) - xy * (xy * c - yz * xz) + xz * (xy * yz - b * xz)
    cos = math.cos(math.acos(min(max(det / (2 * p**3), -1.0), 1.0)) / 3)
    large, small = mean + 2 * p * cos, mean - p * (cos + math.sqrt(max(3 - 3 * cos * cos, 0.0)))
    # The normal is square to the rows of (covariance - smallest eigenvalue). The longest cross
    # product of two rows gives it most exactly.
    a, b, c = xx - small, yy - small, zz - small
    nx, ny, nz, longest = 0.0, 0.0, 1.0, 1e-40
    for u, v, w in (
        (xy * yz - xz * b, xz * xy - a * yz, a * b - xy * xy),
        (xy * c - xz * yz, xz * xz - a * c, a * yz - xy * xz),
        (b * c - yz * yz, yz * xz - xy * c, xy * yz - b * xz),
    ):
        if u * u + v * v + w * w > longest:
            nx, ny, nz, longest = u, v, w, u * u + v * v + w * w
    scale = (1 if nz >= 0 else -1) / math.sqrt(nx * nx + ny * ny + nz * nz)
    return nx * scale, ny * scale, nz * scale, small, 3 * mean - large - small, large
