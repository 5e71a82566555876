"""Surfaces that show twice, one over the other, because strips with no numbers disagree.

The points of a duplicate surface lie on two parallel planes, and are mixed in plan. At a kerb or a
step they lie on two planes too, but side by side.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from lidar_buildings.core.array_types import XYZ, Array, Bool1D, Float1D, Float2D, Neighbours
from lidar_buildings.core.geometry import plane_slopes, spans_a_plane
from lidar_buildings.core.kernel import kernel, subkernel
from lidar_buildings.features.points.neighbours import nearest

_NEIGHBOURS = 17  # enough for several on each plane
_MIN_GAP = 0.1  # m; a smaller gap passes for noise
_MAX_GAP = 1.3  # m; a larger one is a glass roof over its floor
_MAX_RMS = 0.07  # m about the two planes, or about one
_MIN_CONTRAST = 5.0  # the gap over the RMS; noise split at its middle gives 2.7
_MIN_SHEET_POINTS = 3  # on each of the two planes
_MAX_SEPARATION = 0.9  # in plan, between the two centres, over the neighbourhood's RMS radius
_ROUNDS = 4  # of sorting the points between the planes
_FLATTENING = 0.2  # heights count for this much in the search, so that it finds both planes

# Grass and rough roofs give gaps too, but of all sizes, and most of them just over the minimum.
_MIN_SURVEY_GAP = 0.17  # m; smaller gaps come from such surfaces
_ALIKE = 0.25  # of the median gap: how far from it a gap may be
_MIN_ALIKE_SHARE = 0.65  # of the gaps
_MIN_DUPLICATE_SHARE = 0.06  # of the smooth points
_MIN_DUPLICATE_POINTS = 100  # in the sample; fewer may be one odd roof
_GAP_RANGE = (0.5, 1.6)  # times the survey's gap, which varies with the scan angle and the slope
_COLUMN = 1.2  # spacings; it only makes the search faster
_MIN_RADIUS = 1.5  # m in which neighbours are sought
_RADIUS = 4.5  # spacings, which hold enough of them
_MAX_RADIUS = 12.0  # m; it bounds the reach
_COLLINEAR = 0.01  # about the squared width over length, under which there is no plane


@dataclass(frozen=True)
class Sheets:
    """For each point, the two planes through its neighbourhood."""

    neighbours: Neighbours
    lower: Float2D  # (n, 3): its slopes to the east and north, and its height over the point
    gap: Float1D  # m to the upper one; 0 where there is one plane, and NaN where there is none


def reach(spacing: float) -> float:
    """The margin in metres that `excess_heights` needs."""
    return 2 * _search_radius(spacing)


def fit_sheets(xyz: XYZ, spacing: float) -> Sheets:
    """Try one plane and two parallel ones on the neighbourhood of each of the (n, 3) points."""
    flattened = xyz * [1, 1, _FLATTENING]
    neighbours = nearest(flattened, _NEIGHBOURS, _COLUMN * spacing, _search_radius(spacing))
    return Sheets(neighbours, *_fit(xyz, neighbours))


def survey_gap(gaps: Float1D) -> float:
    """The gap in metres that a sample of `Sheets.gap` shows throughout, or 0."""
    found = gaps[gaps > 0]
    if not len(found):
        return 0.0
    median = float(np.median(found))
    alike = (np.abs(found - median) < _ALIKE * median).sum()
    needed = max(
        _MIN_DUPLICATE_POINTS,
        _MIN_DUPLICATE_SHARE * np.isfinite(gaps).sum(),
        _MIN_ALIKE_SHARE * len(found),
    )
    return round(median, 2) if alike >= needed and median >= _MIN_SURVEY_GAP else 0.0


def excess_heights(xyz: Array, spacing: float, gap: float) -> Array:
    """How far to lower each point so that the upper of two surfaces joins the lower."""
    sheets = fit_sheets(xyz, spacing)
    usual = (sheets.gap > _GAP_RANGE[0] * gap) & (sheets.gap < _GAP_RANGE[1] * gap)
    return _vote(xyz, sheets.neighbours, sheets.lower, np.where(usual, sheets.gap, 0))


def _search_radius(spacing: float) -> float:
    return min(max(_MIN_RADIUS, _RADIUS * spacing), _MAX_RADIUS)


@kernel
def _fit(xyz: XYZ, neighbours: Neighbours) -> tuple[Float2D, Float1D]:
    lower, gap = np.zeros((len(xyz), 3)), np.full(len(xyz), np.nan)
    size = neighbours.shape[1] + 1
    local, upper = np.zeros((size, 3)), np.zeros(size, np.bool_)
    for n in range(len(xyz)):
        if neighbours[n, -1] == n:
            continue
        for k in range(1, size):
            for axis in range(3):
                local[k, axis] = xyz[neighbours[n, k - 1], axis] - xyz[n, axis]
        upper[:] = False
        east, north, base, rise, single_rms, apart = _parallel_planes(local, upper)
        rms, above = single_rms, 0
        for _ in range(_ROUNDS if single_rms > _MIN_GAP / 4 else 0):
            above = 0
            for k in range(size):
                upper[k] = local[k, 2] - east * local[k, 0] - north * local[k, 1] > base + rise / 2
                above += upper[k]
            east, north, base, rise, rms, apart = _parallel_planes(local, upper)
        is_duplicate = (
            min(above, size - above) >= _MIN_SHEET_POINTS
            and max(_MIN_GAP, _MIN_CONTRAST * rms) < rise < _MAX_GAP
            and rms < _MAX_RMS
            and apart < _MAX_SEPARATION
        )
        if is_duplicate:
            lower[n, 0], lower[n, 1], lower[n, 2], gap[n] = east, north, base, rise
        elif single_rms < _MAX_RMS:
            gap[n] = 0
    return lower, gap


@subkernel
def _parallel_planes(
    local: Float2D, upper: Bool1D
) -> tuple[float, float, float, float, float, float]:
    """By least squares: the two slopes, the lower plane's height at the origin, the gap, the RMS,
    and the distance in plan between the groups over their RMS radius.
    """
    x0 = y0 = z0 = x1 = y1 = z1 = count = 0.0
    for k in range(len(local)):
        if upper[k]:
            x1, y1, z1, count = x1 + local[k, 0], y1 + local[k, 1], z1 + local[k, 2], count + 1
        else:
            x0, y0, z0 = x0 + local[k, 0], y0 + local[k, 1], z0 + local[k, 2]
    others = max(len(local) - count, 1.0)
    x0, y0, z0 = x0 / others, y0 / others, z0 / others
    x1, y1, z1 = (x1 / count, y1 / count, z1 / count) if count else (x0, y0, z0)
    xx = xy = xz = yy = yz = zz = 0.0
    for k in range(len(local)):
        x = local[k, 0] - (x1 if upper[k] else x0)
        y = local[k, 1] - (y1 if upper[k] else y0)
        z = local[k, 2] - (z1 if upper[k] else z0)
        xx, xy, xz = xx + x * x, xy + x * y, xz + x * z
        yy, yz, zz = yy + y * y, yz + y * z, zz + z * z
    if not spans_a_plane(xx, xy, yy, _COLLINEAR):
        return 0.0, 0.0, 0.0, 0.0, np.inf, np.inf
    east, north = plane_slopes(xx, xy, yy, xz, yz)
    base = z0 - east * x0 - north * y0
    rms = math.sqrt(max(zz - east * xz - north * yz, 0.0) / len(local))
    apart = math.hypot(x1 - x0, y1 - y0) / math.sqrt((xx + yy) / len(local))
    return east, north, base, z1 - east * x1 - north * y1 - base, rms, apart


@kernel
def _vote(xyz: XYZ, neighbours: Neighbours, lower: Float2D, gap: Float1D) -> Float1D:
    """A point at a ridge or an eave has no planes of its own, but lies on a neighbour's."""
    excess = np.zeros(len(xyz))
    for n in range(len(xyz)):
        on_lower = on_upper = 0
        total = 0.0
        for k in range(-1, neighbours.shape[1]):
            m = n if k < 0 else neighbours[n, k]
            if not gap[m]:
                continue
            over = xyz[n, 2] - xyz[m, 2] - lower[m, 2]
            over -= lower[m, 0] * (xyz[n, 0] - xyz[m, 0]) + lower[m, 1] * (xyz[n, 1] - xyz[m, 1])
            tolerance = min(2 * _MAX_RMS, gap[m] / 2)
            on_lower += abs(over) < tolerance
            if abs(over - gap[m]) < tolerance:
                on_upper, total = on_upper + 1, total + gap[m]
        if on_upper > on_lower:
            excess[n] = total / on_upper
    return excess
