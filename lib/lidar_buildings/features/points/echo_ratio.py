"""The echo ratio and its slope-adaptive form (Höfle et al. 2009, 3.1)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from lidar_buildings.core.array_types import XYZ, Array, Float1D, Index1D, Int1D
from lidar_buildings.core.geometry import plane_slopes, spans_a_plane
from lidar_buildings.core.grid import cells_at
from lidar_buildings.core.kernel import kernel
from lidar_buildings.core.parameters import parameter
from lidar_buildings.features.points.neighbours import Columns

_MIN_RADIUS = 0.5  # m; a smaller sphere shows no depth in foliage
_MAX_RADIUS = 20  # m; it bounds the reach
_COLLINEAR = 1e-6  # about the squared width over length, under which there is no plane


@dataclass(frozen=True)
class EchoRatioParameters:
    """The options of the echo ratio."""

    radius: float | None = parameter(
        None,
        "m",
        "Search radius of the echo ratio; by default twice the point spacing, and at least 0.5",
        "Höfle 3.1.1",
        limits=(0.05, 20),
    )
    plane_sigma: float = parameter(
        0.5,
        "m",
        "Maximum RMS of a local plane whose slope is used to widen the search",
        "Höfle 3.1.2",
    )

    def radius_at(self, spacing: float) -> float:
        # In a smaller sphere a dense scan's foliage is as solid as a roof.
        return self.radius or min(max(2 * spacing, _MIN_RADIUS), _MAX_RADIUS)


def echo_ratio(xyz: Array, radius: float, plane_sigma: float, *, adaptive: bool = True) -> Array:
    """For each point, the share in percent of its cylinder's points that lie in its sphere."""
    c = Columns.of(xyz, radius)
    sigma = float(plane_sigma) if adaptive else -1.0
    ratio = np.empty(len(xyz), np.float32)
    ratio[c.order] = _ratios(
        c.xyz, cells_at(c.grid, c.xyz), c.starts, c.grid.cols, float(radius), sigma
    )
    return ratio


@kernel
def _ratios(
    xyz: XYZ, cell: Int1D, starts: Index1D, cols: int, radius: float, sigma: float
) -> Float1D:
    rows, limit = (len(starts) - 1) // cols, radius * radius
    ratio, distance = np.empty(len(xyz)), np.empty(len(xyz))
    for n in range(len(xyz)):
        row, col = cell[n] // cols, cell[n] % cols
        cylinder = sphere = 0
        sx = sy = sz = xx = xy = xz = yy = yz = zz = 0.0
        for r in range(max(row - 1, 0), min(row + 2, rows)):
            for m in range(
                starts[r * cols + max(col - 1, 0)], starts[r * cols + min(col + 2, cols)]
            ):
                x, y, z = xyz[m, 0] - xyz[n, 0], xyz[m, 1] - xyz[n, 1], xyz[m, 2] - xyz[n, 2]
                if x * x + y * y > limit:
                    continue
                distance[cylinder] = x * x + y * y + z * z
                if distance[cylinder] <= limit:
                    sphere += 1
                    sx, sy, sz = sx + x, sy + y, sz + z
                    xx, xy, xz = xx + x * x, xy + x * y, xz + x * z
                    yy, yz, zz = yy + y * y, yz + y * z, zz + z * z
                cylinder += 1
        if sigma >= 0 and 3 <= sphere < cylinder:
            xx, xy, xz = xx - sx * sx / sphere, xy - sx * sy / sphere, xz - sx * sz / sphere
            yy, yz, zz = yy - sy * sy / sphere, yz - sy * sz / sphere, zz - sz * sz / sphere
            if spans_a_plane(xx, xy, yy, _COLLINEAR):
                a, b = plane_slopes(xx, xy, yy, xz, yz)
                if math.sqrt(max(zz - a * xz - b * yz, 0.0) / max(sphere - 3, 1)) < sigma:
                    widened = limit * (1 + a * a + b * b) * (1 + 1e-9)  # r / cos(slope), squared
                    sphere = 0
                    for k in range(cylinder):
                        sphere += distance[k] <= widened
        ratio[n] = 100 * sphere / cylinder
    return ratio
