"""Settles which plane the points along a border belong to."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.array_types import (
    XYZ,
    Float1D,
    Int1D,
    Int2D,
    Neighbours,
    PlaneRows,
)
from lidar_buildings.core.geometry import height_at, secant_of
from lidar_buildings.core.kernel import kernel
from lidar_buildings.roofs.plane_detection.settings import PLANES


@kernel
def reassign(
    xyz: XYZ, neighbours: Neighbours, labels: Int1D, planes: PlaneRows, tolerance: float
) -> Int1D:
    """Give each point the plane, among its neighbours', that it fits.

    Where it fits two, the side of their intersection decides, which noise in height does not
    move; between near-parallel planes the neighbours' vote does.
    """
    result = np.full(len(labels), -1, np.int64)
    count, around = neighbours.shape[1], np.empty(neighbours.shape[1], np.int64)
    band = np.empty(len(planes))
    for plane in range(len(planes)):
        band[plane] = tolerance * secant_of(planes, plane)
    for n in range(len(xyz)):
        x, y, z = xyz[n, 0], xyz[n, 1], xyz[n, 2]
        best, second, minimum, next_minimum, others = -1, -1, np.inf, np.inf, 0
        for k in range(count):
            around[k] = labels[np.uint32(neighbours[n, k])]
            others += (around[k] != labels[n]) & (around[k] >= 0)
        if not others:  # most points lie far from a border
            if labels[n] >= 0 and abs(height_at(planes, labels[n], x, y) - z) <= band[labels[n]]:
                result[n] = labels[n]
            continue
        for k in range(-1, count):
            label = labels[n] if k < 0 else around[k]
            if label < 0 or label == best or label == second:
                continue
            miss = abs(height_at(planes, label, x, y) - z) / band[label]
            if miss > 1:
                continue
            votes = 0
            for other in range(count):
                votes += around[other] == label
            cost = miss * miss - PLANES.vote_weight * votes / count
            if cost < minimum:
                best, second, minimum, next_minimum = label, best, cost, minimum
            elif cost < next_minimum:
                second, next_minimum = label, cost
        result[n] = best
        if second < 0:
            continue
        da, db = planes[best, 0] - planes[second, 0], planes[best, 1] - planes[second, 1]
        here = da * x + db * y + planes[best, 2] - planes[second, 2]
        if da * da + db * db < PLANES.parallel_slopes:
            continue
        side, own, theirs = 0.0, 0, 0
        for k in range(count):
            m = neighbours[n, k]
            there = here + da * (xyz[m, 0] - x) + db * (xyz[m, 1] - y)
            own, theirs = own + (labels[m] == best), theirs + (labels[m] == second)
            side += there * (1 * (labels[m] == best) - (labels[m] == second))
        if own and theirs and side * here < 0:
            result[n] = second
    return result


@kernel
def explained_by_others(
    xyz: XYZ, labels: Int1D, planes: PlaneRows, pairs: Int2D, sizes: Float1D, tolerance: float
) -> Float1D:
    """For each plane, the share of its points that a larger neighbour fits too."""
    explained = np.zeros(len(planes))
    larger, held = (
        np.empty((len(planes), PLANES.max_larger_planes), np.int64),
        np.zeros(len(planes), np.int64),
    )
    for pair in range(len(pairs)):
        small, large = pairs[pair, 0], pairs[pair, 1]
        if sizes[small] > sizes[large]:
            small, large = large, small
        if held[small] < larger.shape[1]:
            larger[small, held[small]] = large
            held[small] += 1
    for n in range(len(xyz)):
        for k in range(held[labels[n]] if labels[n] >= 0 else 0):
            other = larger[labels[n], k]
            a, b, c = planes[other, 0], planes[other, 1], planes[other, 2]
            if (a * xyz[n, 0] + b * xyz[n, 1] + c - xyz[n, 2]) ** 2 < tolerance**2 * (
                1 + a * a + b * b
            ):
                explained[labels[n]] += 1 / sizes[labels[n]]
                break
    return explained
