"""Flight strips that disagree, measured where they overlap on smooth surfaces.

A level surface shows how far apart they are in height, and sloping ones how far in plan.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy

from lidar_buildings.core.array_types import Array, Bool1D, Float1D, Float2D, Int1D
from lidar_buildings.core.arrays import distinct, members
from lidar_buildings.core.cloud import WATER, Cloud
from lidar_buildings.core.graph import components
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.features.points.normals import segment_planes

# A patch that two strips see: its height, its slopes, and how far the second lies over the first.
TIE = np.dtype(
    [("first", "u2"), ("second", "u2"), ("height", "f4"), ("slope", "f4", 2), ("rise", "f4")]
)
_TOLERATED_OFFSET = 0.08  # m in height; surveys are specified to about this, and it harms none
_TOLERATED_SHIFT = 0.2  # m in plan; the same, and on a usual roof it is 0.1 m in height
_PATCH_SIZES = (2.0, 3.0, 4.0, 6.0, 8.0, 12.0)  # m
_PULSES_A_SIDE = 5  # of a patch, at least
_MOST_PATCHES = 2_000_000  # in a survey; a sample of so many bounds the memory
_MIN_PATCH_POINTS = 6  # of one strip; fewer fit some plane whatever they lie on
_MAX_ROUGHNESS = 0.06  # m: paving, roofs and short grass
_MAX_SLOPE = 60.0  # degrees; a steeper face has too few points
_PARALLEL = 10.0  # degrees between the two strips' planes; with more, one holds a ridge or an edge
_MIN_WIDTH = 0.12  # of a patch: the RMS across the points, so that they are not one scan line
_MAX_OFFSET = 2.0  # m; farther apart, the two saw different things
_MIN_TIES = 12  # for a pair of strips
_LEVEL = 0.5  # m: the steps of height, each of which has the say of at most _MIN_TIES ties
_MIN_SLOPE_SPREAD = 1.0  # the slopes' sum of squares about their mean: that of a few roof patches
_SCALES = (0.4, 0.3, 0.2, 0.15, 0.1, 0.1)  # m from the fit, at which a tie stops counting, in turn
_AGREEMENT = 0.15  # m from the fit, within which half of a pair's ties must lie
_MAJORITY = 2 / 3  # of the points


class _Pair(NamedTuple):
    first: int
    second: int
    offset: Array  # m east, north and up, from the first to the second
    weight: Array  # of each of the three


def patch_size(spacing: float) -> float:
    """In metres. It divides a cell, and holds enough points of each of three strips."""
    return next(
        (size for size in _PATCH_SIZES if _PULSES_A_SIDE * spacing <= size), _PATCH_SIZES[-1]
    )


def ties(cloud: Cloud, spacing: float, scanned_area: float = 0) -> Array:
    """One TIE for each strip and the next, in each patch. Of a large area, a sample is taken."""
    last = np.flatnonzero(cloud.is_last & (cloud.classes != WATER))
    if not len(last):
        return np.zeros(0, TIE)
    xyz, strip = cloud.xyz.take(last, axis=0), cloud.strip[last]
    grid = Grid.over(Box.around(xyz), patch_size(spacing))
    present, place = distinct(strip)
    keys, label = distinct(grid.index(xyz) * len(present) + place)
    planes, patch = segment_planes(xyz, label, len(keys)), keys // len(present)
    smooth = np.flatnonzero(
        (planes.sizes >= _MIN_PATCH_POINTS)
        & (planes.roughness < _MAX_ROUGHNESS)
        & (planes.normal[:, 2] > math.cos(math.radians(_MAX_SLOPE)))
        & (planes.width > _MIN_WIDTH * grid.size)
        & _is_sampled(patch, grid, scanned_area)
    )
    first, second = smooth[:-1], smooth[1:]
    cosine = (planes.normal[first] * planes.normal[second]).sum(axis=1)
    is_tie = (patch[first] == patch[second]) & (cosine > math.cos(math.radians(_PARALLEL)))
    first, second = first[is_tie], second[is_tie]
    normal = planes.normal[first] + planes.normal[second]
    normal /= normal[:, 2:]
    found = np.zeros(len(first), TIE)
    found["first"], found["second"] = (present[keys[n] % len(present)] for n in (first, second))
    found["height"], found["slope"] = planes.centre[first, 2], -normal[:, :2]
    found["rise"] = ((planes.centre[second] - planes.centre[first]) * normal).sum(axis=1)
    return found


def _is_sampled(patch: Int1D, grid: Grid, scanned_area: float) -> Bool1D:
    """By its coordinates alone, and in no line that a strip could follow."""
    row, col = np.divmod(patch, grid.cols)
    scrambled = (row + grid.row0) * 73_856_093 ^ (col + grid.col0) * 19_349_663
    return scrambled % (1 + int(scanned_area / grid.size**2 / _MOST_PATCHES)) == 0


def offsets(all_ties: Array, point_counts: Int1D) -> Float2D:
    """(strips, 3): how many metres each lies too far east, north and up.

    An offset that does no harm is 0.
    """
    # In this order the sums are the same for any tiles.
    keys = (*all_ties["slope"].T, all_ties["rise"], all_ties["height"])
    all_ties = all_ties[np.lexsort(keys)]
    numbers, owner = np.unique(
        all_ties["first"].astype(np.int64) << 16 | all_ties["second"], return_inverse=True
    )
    pairs = [pair for own in members(owner, len(numbers)) if (pair := _pair(all_ties[own]))]
    found = np.zeros((len(point_counts), 3))
    for axis in range(3):
        rows = [
            (p.first, p.second, p.offset[axis], p.weight[axis]) for p in pairs if p.weight[axis]
        ]
        if rows:
            found[:, axis] = _adjusted(np.array(rows), point_counts)
    return found * [1, 1, spread(found)[1] > _TOLERATED_OFFSET]


def spread(offsets: Float2D) -> tuple[float, float]:
    """How far apart the strips lie at most, in plan and in height."""
    east, north, up = np.ptp(offsets, axis=0).tolist()
    return math.hypot(east, north), up


def _pair(own: Array) -> _Pair | None:
    """None, unless most ties tell the same, and do so at several heights.

    Water that rose between two flights lies at one height, however wide it is. Ground that a
    producer filled in lies under things of all heights, so its ties disagree.
    """
    if len(own) < _MIN_TIES:
        return None
    height, slope, rise = (own[name].astype(float) for name in ("height", "slope", "rise"))
    _, level, counts = np.unique(height // _LEVEL, return_inverse=True, return_counts=True)
    say = np.minimum(_MIN_TIES / counts, 1)[level]
    offset, spreads = np.array([0, 0, _weighted_median(rise, say)]), np.zeros(2)
    design = np.column_stack([-slope, np.ones(len(own))])
    for scale in _SCALES:
        weight = say / (1 + ((rise - design @ offset) / scale) ** 2) ** 2
        offset, spreads = _fitted(slope, rise, weight)
    if not _is_shifted(slope, rise, offset):
        offset = np.array([0, 0, np.average(rise, weights=weight)])
    agrees = np.abs(rise - design @ offset) <= _AGREEMENT
    if agrees.sum() < _MIN_TIES or 2 * say[agrees].sum() < say.sum():
        return None
    elsewhere = np.abs(height[agrees] - np.median(height[agrees])) > _LEVEL
    if 2 * elsewhere.sum() < _MIN_TIES or np.abs(offset).max() > _MAX_OFFSET:
        return None
    weights = np.sqrt([*spreads, say[agrees].sum()])
    return _Pair(int(own["first"][0]), int(own["second"][0]), offset, weights)


def _is_shifted(slope: Float2D, rise: Float1D, offset: Float1D) -> bool:
    """Whether the shift in plan is large, and explains most of what the sloping ties show."""
    if math.hypot(*offset[:2]) <= _TOLERATED_SHIFT:
        return False
    by_shift = (slope - np.median(slope, axis=0)) @ offset[:2]
    shows = np.abs(by_shift) > _MAX_ROUGHNESS
    before, after = rise - np.median(rise), rise - offset[2] + slope @ offset[:2]
    return bool(
        shows.any() and 2 * np.median(np.abs(after[shows])) < np.median(np.abs(before[shows]))
    )


def _fitted(slope: Float2D, rise: Float1D, weight: Float1D) -> tuple[Float1D, Float1D]:
    """The offset by least squares, and how well the slopes show it to the east and the north.

    It has no part along a direction in which the slopes hardly differ, as along parallel ridges.
    """
    mean_slope, mean_rise = (np.average(v, axis=0, weights=weight) for v in (slope, rise))
    weighted = (slope - mean_slope).T * weight
    spreads, directions = np.linalg.eigh(weighted @ (slope - mean_slope))
    directions, spreads = (v[..., spreads > _MIN_SLOPE_SPREAD] for v in (directions, spreads))
    shift = directions @ (directions.T @ weighted @ (mean_rise - rise) / spreads)
    return np.append(shift, mean_rise + mean_slope @ shift), directions**2 @ spreads


def _adjusted(rows: Float2D, point_counts: Int1D) -> Float1D:
    """Each strip's offset along one axis, from rows of two strips, their offset and its weight.

    Nothing says which strip is right. In each group of overlapping strips, those stay that hold
    a clear majority of the points. Without one, all meet at their mean.
    """
    count, (first, second), (apart, weight) = len(point_counts), rows.T[:2].astype(int), rows.T[2:]
    places = np.tile(np.arange(len(rows)), 2), np.concatenate([first, second])
    signs = np.repeat([-1.0, 1.0], len(rows))
    design = scipy.sparse.csr_matrix((signs, places), (len(rows), count))
    weighted = design.T.multiply(weight)
    # The faint pull towards zero makes the system regular.
    normal = weighted @ design + 1e-6 * scipy.sparse.identity(count)
    found = scipy.sparse.linalg.spsolve(normal.tocsc(), weighted @ apart)
    group = components(count, first, second)
    for label in np.unique(group[first]):
        own = np.flatnonzero(group == label)
        values, points = found[own], point_counts[own]
        median = _weighted_median(values, points)
        share = np.average(np.abs(values - median) <= _TOLERATED_OFFSET, weights=points)
        found[own] -= median if share >= _MAJORITY else np.average(values, weights=points)
    return np.round(found, 2)


def _weighted_median(values: Float1D, weights: Array) -> float:
    order = np.argsort(values, kind="stable")
    total = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(total, total[-1] / 2)]])
