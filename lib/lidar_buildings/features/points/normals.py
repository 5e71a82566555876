"""Planes through neighbourhoods and segments, by the eigenvectors of their covariance."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lidar_buildings.core.array_types import XYZ, Float1D, Float2D, Int1D, Neighbours
from lidar_buildings.core.kernel import kernel, subkernel

_ROBUST_ROUNDS = 3  # of fitting again to the best points; the choice seldom changes after them
_SUMS = 10  # the count, then the sums of x, y, z, xx, xy, xz, yy, yz and zz
_MIN_POINTS = 6  # of a trimmed fit; fewer fit some plane whatever they are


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
    return _planes(xyz, _neighbour_sums(xyz, neighbours))


@kernel
def segment_planes(xyz: XYZ, labels: Int1D, count: int) -> Planes:
    """The plane through the points of each label from 0 to count - 1; others are passed over."""
    origin, sums = np.zeros((count, 3)), np.zeros((count, _SUMS))
    for n in range(len(xyz)):
        s = labels[n]
        if s >= 0:
            if sums[s, 0] == 0:
                origin[s, 0], origin[s, 1], origin[s, 2] = xyz[n, 0], xyz[n, 1], xyz[n, 2]
            x, y, z = xyz[n, 0] - origin[s, 0], xyz[n, 1] - origin[s, 1], xyz[n, 2] - origin[s, 2]
            _add(sums, s, x, y, z)
    return _planes(origin, sums)


def robust_planes(xyz: XYZ, neighbours: Neighbours) -> Planes:
    """For each neighbourhood, the plane through the best-fitting half of its points, plus one.

    Its roughness is that of Höfle et al. (2009, 3.3). Concentration steps of least trimmed
    squares start from the nearest half, so a ridge or a wall nearby does not count as rough.
    """
    return _planes(xyz, _trimmed_sums(xyz, neighbours))


@subkernel
def _add(sums: Float2D, row: int, x: float, y: float, z: float) -> None:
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
    sums = np.empty((len(xyz), _SUMS))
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
def _trimmed_sums(xyz: XYZ, neighbours: Neighbours) -> Float2D:
    size = neighbours.shape[1] + 1
    sums = np.zeros((len(xyz), _SUMS))
    local, miss = np.zeros((size, 3)), np.empty(size)
    for n in range(len(xyz)):
        held = 1
        for m in neighbours[n]:
            if m != n:
                for axis in range(3):
                    local[held, axis] = xyz[m, axis] - xyz[n, axis]
                held += 1
        keep = min(held, max(held // 2 + 1, _MIN_POINTS))
        for k in range(keep):
            _add(sums, n, local[k, 0], local[k, 1], local[k, 2])
        for _ in range(_ROBUST_ROUNDS):
            nx, ny, nz, _, _, _ = _solve(sums, n)
            offset = (nx * sums[n, 1] + ny * sums[n, 2] + nz * sums[n, 3]) / sums[n, 0]
            for k in range(held):
                miss[k] = abs(nx * local[k, 0] + ny * local[k, 1] + nz * local[k, 2] - offset)
                miss[k] += 1e-12 * k  # no ties, so that ranks are distinct
            sums[n, :] = 0
            for k in range(held):
                rank = 0
                for other in range(held):
                    rank += miss[other] < miss[k]
                if rank < keep:
                    _add(sums, n, local[k, 0], local[k, 1], local[k, 2])
    return sums


@kernel
def _planes(origin: Float2D, sums: Float2D) -> Planes:
    """Each row of sums is about its own origin, so that large coordinates lose no precision."""
    centre, normal = np.empty((len(sums), 3)), np.empty((len(sums), 3))
    spread, sizes = np.empty((len(sums), 3)), np.empty(len(sums))
    for n in range(len(sums)):
        solved, sizes[n] = _solve(sums, n), sums[n, 0]
        for axis in range(3):
            centre[n, axis] = origin[n, axis] + sums[n, 1 + axis] / max(sums[n, 0], 1)
            normal[n, axis] = solved[axis]
            spread[n, axis] = math.sqrt(max(solved[3 + axis], 0.0))
    return Planes(centre, normal, spread, sizes)


@subkernel
def _solve(sums: Float2D, n: int) -> tuple[float, float, float, float, float, float]:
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
