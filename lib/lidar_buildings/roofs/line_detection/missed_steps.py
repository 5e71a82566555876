"""Finds the steps that the borders missed: lines through cells that still hold two planes."""

from __future__ import annotations

import math

import numpy as np

from lidar_buildings.core.array_types import (
    XY,
    XYZ,
    Float1D,
    Float2D,
    Index1D,
    Int1D,
    PlaneRows,
    Segments,
)
from lidar_buildings.core.arrays import by_label
from lidar_buildings.core.geometry import rise_over, sorted_order
from lidar_buildings.core.kernel import kernel, subkernel
from lidar_buildings.roofs.line_detection.directions import Directions, is_usual
from lidar_buildings.roofs.line_detection.settings import LINES
from lidar_buildings.roofs.partitioning.arrangement import Arrangement


def splitting_lines(
    cells: Arrangement, xyz: XYZ, labels: Int1D, planes: PlaneRows, main: Directions
) -> Float2D:
    """(n, 4): for each cell that needs one, the best line in a main direction."""
    order, starts = by_label(np.where(labels >= 0, cells.locate(xyz), -1), cells.cells)
    own = xyz.take(order, axis=0), labels.take(order)
    return _lines(*own, starts, planes, main, cells.inner_points())


@subkernel
def _miss(xyz: XYZ, n: int, planes: PlaneRows, plane: int) -> float:
    return min(abs(rise_over(planes, plane, xyz, n)), LINES.worst_miss)


@kernel
def _lines(
    xyz: XYZ, labels: Int1D, starts: Index1D, planes: PlaneRows, directions: Directions, places: XY
) -> Segments:
    lines, count, angles = np.empty((len(starts), 4)), 0, directions.angles
    sizes, loss = np.zeros(len(planes), np.int64), np.zeros(len(planes))
    for cell in range(len(starts) - 1):
        own, label = xyz[starts[cell] : starts[cell + 1]], labels[starts[cell] : starts[cell + 1]]
        if len(own) < 2 * LINES.min_split_points:
            continue
        main, second = _two_planes(own, label, planes, sizes, loss)
        if second < 0:
            continue
        saving, best = np.empty(len(own)), LINES.min_split_gain
        for n in range(len(own)):
            saving[n] = _miss(own, n, planes, main) - _miss(own, n, planes, second)
        for k in range(2 * len(angles)):
            if is_usual(directions, k % len(angles), places[cell, 0], places[cell, 1]):
                angle = angles[k % len(angles)] + k // len(angles) * math.pi / 2
                best = _better_line(own, saving, angle, best, lines[count])
        count += best > LINES.min_split_gain
    return lines[:count]


@subkernel
def _two_planes(
    xyz: XYZ, labels: Int1D, planes: PlaneRows, sizes: Int1D, loss: Float1D
) -> tuple[int, int]:
    """The plane of most points, and the one whose points it fits worst, or -1.

    `sizes` and `loss` have a zero for each plane, before and after.
    """
    main, second, worst = labels[0], -1, LINES.min_split_gain
    for label in labels:
        sizes[label] += 1
        if sizes[label] > sizes[main] or (sizes[label] == sizes[main] and label < main):
            main = label
    for n in range(len(labels)):
        loss[labels[n]] += _miss(xyz, n, planes, main)
    for label in labels:
        if label != main and sizes[label] >= LINES.min_split_points and loss[label] >= worst:
            second, worst = label, loss[label]
        sizes[label], loss[label] = 0, 0
    return main, second


@subkernel
def _better_line(xyz: XYZ, saving: Float1D, angle: float, best: float, line: Float1D) -> float:
    """If a line at this angle gains more than `best`, it becomes `line`. Returns the best gain."""
    cos, sin, across, total = math.cos(angle), math.sin(angle), np.empty(len(xyz)), 0.0
    for n in range(len(xyz)):
        across[n], total = xyz[n, 1] * cos - xyz[n, 0] * sin, total + saving[n]
    order, before, place = sorted_order(across), 0.0, -1
    for n in range(len(xyz) - 1):
        before += saving[order[n]]
        gain = max(before, total - before) - max(total, 0.0)
        if gain > best:
            best, place = gain, n
    if place < 0:
        return best
    middle, low, high = (across[order[place]] + across[order[place + 1]]) / 2, np.inf, -np.inf
    for n in range(len(xyz)):
        if abs(across[n] - middle) < 1 + across[order[place + 1]] - middle:
            along = xyz[n, 0] * cos + xyz[n, 1] * sin
            low, high = min(low, along), max(high, along)
    for end in range(2):
        along = high + LINES.split_overhang if end else low - LINES.split_overhang
        line[2 * end], line[2 * end + 1] = cos * along - sin * middle, sin * along + cos * middle
    return best
