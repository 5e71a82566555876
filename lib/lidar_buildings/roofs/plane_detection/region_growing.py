"""Planes by region growing from seeds (Rottensteiner 2008, 6.4 and 7.3.1)."""

from __future__ import annotations

import math

import numpy as np

from lidar_buildings.core.array_types import XYZ, Array, Float2D, Int1D, Neighbours
from lidar_buildings.core.geometry import plane_slopes, spans_a_plane
from lidar_buildings.core.kernel import kernel
from lidar_buildings.roofs.plane_detection.settings import PLANES

_COLLINEAR = 1e-3  # about the squared width over length, under which points lie in a line


def grow_planes(
    xyz: XYZ,
    neighbours: Neighbours,
    normal: Float2D,
    seeds: Array,
    tolerance: float,
    minimum: int,
    max_angle: float = 25,
    labels: Int1D | None = None,
) -> Int1D:
    """Label points by plane from 0, and -1 for none; `labels` holds planes found before.

    Seeds are tried in order. A point joins if it lies within `tolerance` of the plane, and
    its own normal within `max_angle` degrees. Planes of under `minimum` points are given up.
    """
    labels = np.full(len(xyz), -1, np.int64) if labels is None else labels.copy()
    cos = math.cos(math.radians(max_angle))
    _grow(xyz, neighbours, normal, seeds.astype(np.int64), float(tolerance), minimum, cos, labels)
    return labels


@kernel
def _grow(
    xyz: XYZ,
    neighbours: Neighbours,
    normal: Float2D,
    seeds: Int1D,
    tolerance: float,
    minimum: int,
    cos: float,
    labels: Int1D,
) -> None:
    queue, tried = np.empty(len(xyz), np.int64), np.zeros(len(xyz), np.bool_)
    label = 0
    for n in range(len(labels)):
        label = max(label, labels[n] + 1)
    for seed in seeds:
        if labels[seed] >= 0 or tried[seed]:
            continue
        nx, ny, nz, offset = normal[seed, 0], normal[seed, 1], normal[seed, 2], 0.0
        sx = sy = sz = xx = xy = xz = yy = yz = 0.0
        queue[0], labels[seed] = seed, label
        done, size, refit = 0, 1, PLANES.first_refit
        while done < size:
            for m in neighbours[queue[done]]:
                if labels[m] >= 0:
                    continue
                x, y, z = (
                    xyz[m, 0] - xyz[seed, 0],
                    xyz[m, 1] - xyz[seed, 1],
                    xyz[m, 2] - xyz[seed, 2],
                )
                if abs(nx * x + ny * y + nz * z - offset) > tolerance:
                    continue
                if abs(nx * normal[m, 0] + ny * normal[m, 1] + nz * normal[m, 2]) < cos:
                    continue
                queue[size], labels[m] = m, label
                size += 1
                sx, sy, sz = sx + x, sy + y, sz + z
                xx, xy, xz, yy, yz = xx + x * x, xy + x * y, xz + x * z, yy + y * y, yz + y * z
            done += 1
            if size >= refit and nz > PLANES.upright_normal:  # a wall keeps its seed's plane
                refit = size + size // PLANES.refit_growth
                cxx, cxy, cyy = xx - sx * sx / size, xy - sx * sy / size, yy - sy * sy / size
                cxz, cyz = xz - sx * sz / size, yz - sy * sz / size
                if spans_a_plane(cxx, cxy, cyy, _COLLINEAR):
                    a, b = plane_slopes(cxx, cxy, cyy, cxz, cyz)
                    nz = 1 / math.sqrt(1 + a * a + b * b)
                    nx, ny = -a * nz, -b * nz
                    offset = (nx * sx + ny * sy + nz * sz) / size
        if size >= minimum:
            label += 1
        else:
            for n in range(size):
                labels[queue[n]] = -1
                tried[queue[n]] = n < size // 2  # those far from the seed get their own chance
