"""Generalises the noisy points along step edges into lines (Rottensteiner 2008, 7.3.3.2)."""

from __future__ import annotations

import math

import numpy as np

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.kernel import kernel

_FREE_DIRECTIONS = 30  # that are tried besides the building's own: one every 6 degrees
_FREE_HANDICAP = 0.6  # on the score of such a direction, so that it must be clearly better
_MAX_LINES_A_BORDER = 40  # it bounds the work on a ragged one
_MIN_POINTS = 2  # of a line
_PARALLEL = math.sin(math.radians(6))  # a step that differs by less may move onto another line
_HAIR = 0.006  # m; rounding keeps lines apart from this distance
_MIDDLE_WEIGHT = 1.1  # of the inner half of a band, which centres it on its points
_ROUNDING = 1.01  # on the band, so that every point that voted is taken
_MAX_GAP = 3  # m along a line, across which a step may continue it


@kernel
def step_lines(xy: Array, bounds: Array, directions: Array, usual: Array, band: float) -> Array:
    """(n, 4) ends of lines. The points of border k are xy[bounds[k]:bounds[k + 1]].

    The band that holds most points is taken first; one in a usual direction wins a close call.
    `usual` says for each border which of the directions are.
    """
    angles = np.empty(len(directions) + _FREE_DIRECTIONS)
    for k in range(len(angles)):
        angles[k] = directions[k] if k < len(directions) else k * math.pi / _FREE_DIRECTIONS
    cosines, sines = np.cos(angles), np.sin(angles)
    lines, count = np.empty((len(xy), 4)), 0
    for border in range(len(bounds) - 1):
        left = xy[bounds[border] : bounds[border + 1]].copy()
        size, radius = len(left), 0.0
        x0, y0 = left[0, 0], left[0, 1]
        for n in range(size):
            left[n, 0] -= x0
            left[n, 1] -= y0
            radius = max(radius, math.hypot(left[n, 0], left[n, 1]))
        votes = np.zeros(int(4 * radius / band) + 8, np.int64)
        for _ in range(_MAX_LINES_A_BORDER):
            best, chosen, offset = 0.0, 0, 0.0
            for k in range(len(angles) if size >= _MIN_POINTS else 0):
                if k < len(directions) and not usual[border, k]:
                    continue
                votes[:] = 0
                for n in range(size):
                    across = cosines[k] * left[n, 1] - sines[k] * left[n, 0]
                    votes[int((across + radius) * 2 / band) + 3] += 1
                for b in range(len(votes) - 3):
                    held = votes[b] + _MIDDLE_WEIGHT * (votes[b + 1] + votes[b + 2]) + votes[b + 3]
                    score = held if k < len(directions) else _FREE_HANDICAP * held - 1
                    if score > best:
                        best, chosen, offset = score, k, (b - 1) * band / 2 - radius
            if best < _MIN_POINTS:
                break
            cos, sin = cosines[chosen], sines[chosen]
            kept, low, high, total = 0, np.inf, -np.inf, 0.0
            for n in range(size):
                x, y = left[n, 0], left[n, 1]
                if abs(cos * y - sin * x - offset) <= _ROUNDING * band:
                    low, high = min(low, cos * x + sin * y), max(high, cos * x + sin * y)
                    total += cos * y - sin * x
                else:
                    left[kept, 0], left[kept, 1] = x, y
                    kept += 1
            offset, size = total / (size - kept), kept
            for end, along in enumerate((low - band, high + band)):
                lines[count, 2 * end] = x0 + cos * along - sin * offset
                lines[count, 2 * end + 1] = y0 + sin * along + cos * offset
            count += 1
    return lines[:count]


def merge_lines(walls: Array, ridges: Array, steps: Array, tolerance: float) -> Array:
    """Steps that nearly continue a wall, a ridge or a longer step are moved onto it."""
    steps = steps[np.argsort(-np.hypot(*(steps[:, 2:] - steps[:, :2]).T), kind="stable")]
    return _merge(
        np.vstack([walls, ridges, steps]), len(walls), len(walls) + len(ridges), tolerance
    )


@kernel
def _merge(lines: Array, walls: int, fixed: int, tolerance: float) -> Array:
    kept, reach = np.arange(len(lines)) >= walls, _MAX_GAP + tolerance
    for n in range(fixed, len(lines)):
        x1, y1, x2, y2 = lines[n, 0], lines[n, 1], lines[n, 2], lines[n, 3]
        for m in range(n):
            x, y = lines[m, 0], lines[m, 1]
            if (
                min(x, lines[m, 2]) > max(x1, x2) + reach
                or max(x, lines[m, 2]) < min(x1, x2) - reach
            ):
                continue
            length = math.hypot(lines[m, 2] - x, lines[m, 3] - y)
            if (m >= walls and not kept[m]) or length < 1:
                continue
            cos, sin = (lines[m, 2] - x) / length, (lines[m, 3] - y) / length
            off1, off2 = cos * (y1 - y) - sin * (x1 - x), cos * (y2 - y) - sin * (x2 - x)
            on1, on2 = cos * (x1 - x) + sin * (y1 - y), cos * (x2 - x) + sin * (y2 - y)
            low, high = min(on1, on2), max(on1, on2)
            if max(abs(off1), abs(off2)) > tolerance or abs(off1 - off2) > _PARALLEL * (high - low):
                continue
            if low > length + _MAX_GAP or high < -_MAX_GAP:
                continue
            kept[m] = kept[m] or low < -tolerance or high > length + tolerance
            low, high = min(low, 0.0), max(high, length)
            lines[m, 0], lines[m, 1] = x + cos * low, y + sin * low
            lines[m, 2], lines[m, 3] = x + cos * high, y + sin * high
            if m < walls:  # a hair outside the wall, so that the two never cross at a tiny angle
                lines[m, 0::2] += _HAIR * sin
                lines[m, 1::2] -= _HAIR * cos
            kept[n] = False
            break
    return lines[kept]
