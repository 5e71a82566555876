"""Finds the steps that the borders missed: lines through cells that still hold two planes."""

from __future__ import annotations

import math

import numpy as np

from lidar_buildings.core.arrays import Array, by_label
from lidar_buildings.core.kernel import kernel
from lidar_buildings.roofs.line_detection.directions import Directions
from lidar_buildings.roofs.partitioning.arrangement import Arrangement

_WORST_MISS = 3.0  # m: a point farther from a plane costs no more
_MIN_POINTS = 3  # of each of the two planes
_MIN_GAIN = 2.0  # m, summed over the points that the line brings nearer to a plane
_OVERHANG = 0.3  # m by which a line passes the points that it separates


def splitting_lines(
    cells: Arrangement, xyz: Array, labels: Array, planes: Array, main: Directions
) -> Array:
    """(n, 4): for each cell that needs one, the best line in a main direction."""
    order, starts = by_label(np.where(labels >= 0, cells.locate(xyz), -1), cells.cells)
    usual = main.usual(cells.inner_points())
    return _lines(xyz.take(order, axis=0), labels.take(order), starts, planes, main.angles, usual)


@kernel
def _miss(xyz: Array, plane: Array) -> Array:
    a, b, c = plane[0], plane[1], plane[2]
    miss = np.abs(a * xyz[:, 0] + b * xyz[:, 1] + c - xyz[:, 2]) / math.sqrt(1 + a * a + b * b)
    return np.minimum(miss, _WORST_MISS)


@kernel
def _lines(
    xyz: Array, labels: Array, starts: Array, planes: Array, angles: Array, usual: Array
) -> Array:
    lines, count = np.empty((len(starts), 4)), 0
    for cell in range(len(starts) - 1):
        own, label = xyz[starts[cell] : starts[cell + 1]], labels[starts[cell] : starts[cell + 1]]
        if len(own) < 2 * _MIN_POINTS:
            continue
        sizes = np.bincount(label)
        main = _miss(own, planes[sizes.argmax()])
        loss = np.bincount(label, main) * (sizes >= _MIN_POINTS)
        loss[sizes.argmax()] = 0
        if loss.max() < _MIN_GAIN:
            continue
        saving, best = main - _miss(own, planes[loss.argmax()]), _MIN_GAIN
        directions = angles[usual[cell]]
        for angle in np.concatenate((directions, directions + math.pi / 2)):
            cos, sin = math.cos(angle), math.sin(angle)
            across, along = own[:, 1] * cos - own[:, 0] * sin, own[:, 0] * cos + own[:, 1] * sin
            order = np.argsort(across)
            before = np.cumsum(saving[order])
            gain = np.maximum(before, before[-1] - before)[:-1] - max(before[-1], 0.0)
            if gain.max() > best:
                best, place = gain.max(), gain.argmax()
                offset = (across[order[place]] + across[order[place + 1]]) / 2
                near = along[np.abs(across - offset) < 1 + across[order[place + 1]] - offset]
                for end, u in enumerate((near.min() - _OVERHANG, near.max() + _OVERHANG)):
                    lines[count, 2 * end] = cos * u - sin * offset
                    lines[count, 2 * end + 1] = sin * u + cos * offset
        count += best > _MIN_GAIN
    return lines[:count]
