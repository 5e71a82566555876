"""Planes through neighbourhoods that may hold points of another surface."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.array_types import XYZ, Float2D, Neighbours
from lidar_buildings.core.kernel import kernel
from lidar_buildings.features.points.normals import (
    SUMS,
    Planes,
    add_to_sums,
    normal_of_sums,
    planes_of_sums,
)

_ROBUST_ROUNDS = 3  # of fitting again to the best points; the choice seldom changes after them
_MIN_POINTS = 6  # of a trimmed fit; fewer fit some plane whatever they are


def robust_planes(xyz: XYZ, neighbours: Neighbours) -> Planes:
    """For each neighbourhood, the plane through the best-fitting half of its points, plus one.

    Its roughness is that of Höfle et al. (2009, 3.3). Concentration steps of least trimmed
    squares start from the nearest half, so a ridge or a wall nearby does not count as rough.
    """
    return planes_of_sums(xyz, _trimmed_sums(xyz, neighbours))


@kernel
def _trimmed_sums(xyz: XYZ, neighbours: Neighbours) -> Float2D:
    size = neighbours.shape[1] + 1
    sums = np.zeros((len(xyz), SUMS))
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
            add_to_sums(sums, n, local[k, 0], local[k, 1], local[k, 2])
        for _ in range(_ROBUST_ROUNDS):
            nx, ny, nz, _, _, _ = normal_of_sums(sums, n)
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
                    add_to_sums(sums, n, local[k, 0], local[k, 1], local[k, 2])
    return sums
