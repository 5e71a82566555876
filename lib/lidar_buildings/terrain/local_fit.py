"""Weighted moving planes through the thinned points."""

from __future__ import annotations

import math

import numpy as np

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.kernel import kernel
from lidar_buildings.terrain.lowest import Lowest


def plane_residuals(
    lowest: Lowest, weight: Array, radius: int
) -> tuple[Array, Array, Array, Array]:
    """Fit a plane to the others within `radius` cells of each point, nearer ones counting more.

    Gives the point's height over it, its RMS, its slope, and the others' mean weight.
    """
    weight = np.ascontiguousarray(weight, np.float32)
    fit = _fit(lowest.z, lowest.east, lowest.north, weight, lowest.grid.size, radius)
    return fit[0], fit[1], fit[2], fit[3]


@kernel
def _fit(z: Array, east: Array, north: Array, weight: Array, size: float, radius: int) -> Array:
    rows, cols = z.shape
    fit = np.zeros((4, rows, cols), np.float32)
    for row in range(rows):
        for col in range(cols):
            if np.isnan(z[row, col]):
                continue
            total = possible = 1e-6
            sx = sy = sz = xx = xy = xz = yy = yz = zz = 0.0
            for r in range(max(row - radius, 0), min(row + radius + 1, rows)):
                for c in range(max(col - radius, 0), min(col + radius + 1, cols)):
                    h = np.float64(z[r, c] - z[row, col])
                    if np.isnan(h) or (r == row and c == col):
                        continue
                    x = (c - col) * size + east[r, c] - east[row, col]
                    y = (r - row) * size + north[r, c] - north[row, col]
                    near = 1 / (0.5 * size * size + x * x + y * y)
                    w = weight[r, c] * near
                    total, possible = total + w, possible + near
                    sx, sy, sz = sx + w * x, sy + w * y, sz + w * h
                    xx, xy, xz = xx + w * x * x, xy + w * x * y, xz + w * x * h
                    yy, yz, zz = yy + w * y * y, yz + w * y * h, zz + w * h * h
            sx, sy, sz = sx / total, sy / total, sz / total
            damping = 0.02 * size * size  # keeps a plane through a line of points level
            xx, yy = xx / total - sx * sx + damping, yy / total - sy * sy + damping
            xy, xz, yz = xy / total - sx * sy, xz / total - sx * sz, yz / total - sy * sz
            det = xx * yy - xy * xy
            a, b = (xz * yy - yz * xy) / det, (yz * xx - xz * xy) / det
            left = zz / total - sz * sz - a * xz - b * yz - damping * (a * a + b * b)
            fit[0, row, col] = a * sx + b * sy - sz
            fit[1, row, col] = math.sqrt(max(left, 0.0))
            fit[2, row, col] = math.sqrt(a * a + b * b)
            fit[3, row, col] = total / possible
    return fit
