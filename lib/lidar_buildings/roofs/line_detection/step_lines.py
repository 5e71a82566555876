"""Lines through the noisy points along step edges, by a vote on bands in many directions."""

from __future__ import annotations

import math

import numpy as np

from lidar_buildings.core.array_types import (
    XY,
    Bool1D,
    Float2D,
    Int1D,
    Segments,
)
from lidar_buildings.core.arrays import rows_at
from lidar_buildings.core.geometry import longest_first
from lidar_buildings.core.kernel import kernel, subkernel
from lidar_buildings.roofs.line_detection.directions import Directions, is_usual
from lidar_buildings.roofs.line_detection.settings import LINES

_ROUNDING = 1.01  # on the band, so that every point that voted is taken


@kernel
def step_lines(xy: XY, bounds: Int1D, main: Directions, band: float) -> Float2D:
    """(n, 4) ends of lines. The points of border k are xy[bounds[k]:bounds[k + 1]].

    The band that holds most points is taken first; one in a usual direction wins a close call.
    """
    own = 2 * len(main.angles)
    tried = own + LINES.free_directions
    cosines, sines = np.empty(tried), np.empty(tried)
    for k in range(tried):
        turns, direction = divmod(k, len(main.angles))
        angle = main.angles[direction] + turns * math.pi / 2
        angle = angle if k < own else k * math.pi / LINES.free_directions
        cosines[k], sines[k] = math.cos(angle), math.sin(angle)
    lines, count = np.empty((len(xy), 4)), 0
    for border in range(len(bounds) - 1):
        left = xy[bounds[border] : bounds[border + 1]].copy()
        size, radius = len(left), 0.0
        x0, y0, usual = left[0, 0], left[0, 1], _usual_along(main, left)
        for n in range(size):
            left[n, 0] -= x0
            left[n, 1] -= y0
            radius = max(radius, math.hypot(left[n, 0], left[n, 1]))
        votes = np.zeros(int(4 * radius / band) + 8, np.int64)
        for _ in range(LINES.max_lines_a_border):
            best, chosen, offset = 0.0, 0, 0.0
            for k in range(tried if size >= LINES.min_line_points else 0):
                if k < own and not usual[k % len(usual)]:
                    continue
                if k >= own and LINES.free_handicap * LINES.middle_weight * size - 1 <= best:
                    break  # no free direction can win any more
                votes[:] = 0
                for n in range(size):
                    across = cosines[k] * left[n, 1] - sines[k] * left[n, 0]
                    votes[int((across + radius) * 2 / band) + 3] += 1
                for b in range(len(votes) - 3):
                    held = (
                        votes[b]
                        + LINES.middle_weight * (votes[b + 1] + votes[b + 2])
                        + votes[b + 3]
                    )
                    score = held if k < own else LINES.free_handicap * held - 1
                    if score > best:
                        best, chosen, offset = score, k, (b - 1) * band / 2 - radius
            if best < LINES.min_line_points:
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


@subkernel
def _usual_along(main: Directions, xy: XY) -> Bool1D:
    """Which of the directions hold at any of the places."""
    usual = np.zeros(len(main.angles), np.bool_)
    for n in range(len(xy)):
        for k in range(len(usual)):
            usual[k] |= is_usual(main, k, xy[n, 0], xy[n, 1])
    return usual


def merge_lines(walls: Segments, ridges: Segments, steps: Segments, spacing: float) -> Float2D:
    """Steps that nearly continue a wall, a ridge or a longer step are moved onto it."""
    tolerance = max(spacing, LINES.thinnest_part)  # no pulse need fall between closer lines
    lines = np.concatenate([walls, ridges, by_length(steps)])
    return lines[_merge(lines, len(walls), len(walls) + len(ridges), tolerance)]


@kernel
def by_length(lines: Segments) -> Segments:
    """The longest first."""
    return rows_at(lines, longest_first(lines))


@kernel
def _merge(lines: Segments, walls: int, fixed: int, tolerance: float) -> Bool1D:
    """Changes the lines, and says which stay."""
    kept, reach = np.empty(len(lines), np.bool_), LINES.max_line_gap + tolerance
    for n in range(len(lines)):
        kept[n] = n >= walls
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
            if max(abs(off1), abs(off2)) > tolerance or abs(off1 - off2) > LINES.parallel_sine * (
                high - low
            ):
                continue
            if low > length + LINES.max_line_gap or high < -LINES.max_line_gap:
                continue
            kept[m] = kept[m] or low < -tolerance or high > length + tolerance
            low, high = min(low, 0.0), max(high, length)
            lines[m, 0], lines[m, 1] = x + cos * low, y + sin * low
            lines[m, 2], lines[m, 3] = x + cos * high, y + sin * high
            # Just outside a wall, so that the two never cross at a tiny angle.
            for end in range(2 if m < walls else 0):
                lines[m, 2 * end] += LINES.wall_offset * sin
                lines[m, 2 * end + 1] -= LINES.wall_offset * cos
            kept[n] = False
            break
    return kept
