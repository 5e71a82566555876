"""Flight strips that disagree in height, measured where they overlap on smooth, level surfaces."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from lidar_buildings.core.arrays import Array, distinct
from lidar_buildings.core.cloud import Cloud
from lidar_buildings.core.graph import components
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.features.normals import segment_planes

# For two strips and a difference in centimetres, the number of patches that show it. Counts add
# up to the same whatever the tiles.
Differences = Counter[tuple[int, int, int]]

TOLERATED_OFFSET = 0.08  # m between strips; surveys are specified to about this, and it harms none
_PATCH_SIZES = (2.0, 3.0, 4.0, 6.0, 8.0, 12.0)  # m
_PULSES_A_SIDE = 5  # of a patch, at least
_MIN_PATCH_POINTS = 6  # of one strip; fewer fit some plane whatever they lie on
_MAX_ROUGHNESS = 0.06  # m: paving, roofs and short grass
_MAX_SLOPE = 15.0  # degrees; on steeper faces a shift in plan looks like one in height
_MIN_WIDTH = 0.12  # of a patch: the RMS across the points, so that they are not one scan line
_MAX_DIFFERENCE = 2.0  # m; farther apart, the two saw different things
_MIN_PATCHES = 12  # for a pair of strips
_MAJORITY = 2 / 3  # of the points
_AGREEMENT = 0.15  # m from their median, within which half of a pair's patches must lie


def patch_size(spacing: float) -> float:
    """In metres. It divides a cell, and holds enough points of each of three strips."""
    return next(
        (size for size in _PATCH_SIZES if _PULSES_A_SIDE * spacing <= size), _PATCH_SIZES[-1]
    )


def height_differences(cloud: Cloud, spacing: float) -> Differences:
    """How far each strip lies over the one before it, in the patches that both cover."""
    last = np.flatnonzero(cloud.is_last)
    if not len(last):
        return Counter()
    xyz, strip = cloud.xyz.take(last, axis=0), cloud.strip[last]
    grid = Grid.over(Box.around(xyz), patch_size(spacing))
    present, place = distinct(strip)
    keys, label = distinct(grid.index(xyz) * len(present) + place)
    planes = segment_planes(xyz, label, len(keys))
    smooth = np.flatnonzero(
        (planes.count >= _MIN_PATCH_POINTS)
        & (planes.roughness < _MAX_ROUGHNESS)
        & (planes.normal[:, 2] > math.cos(math.radians(_MAX_SLOPE)))
        & (planes.width > _MIN_WIDTH * grid.size)
    )
    patch, strip = keys[smooth] // len(present), present[keys[smooth] % len(present)]
    pairs = np.flatnonzero(patch[1:] == patch[:-1])
    first, second = smooth[pairs], smooth[pairs + 1]
    normal = planes.normal[first] + planes.normal[second]
    rise = ((planes.centre[second] - planes.centre[first]) * normal).sum(axis=1) / normal[:, 2]
    rows = np.column_stack([strip[pairs], strip[pairs + 1], np.rint(100 * rise).astype(int)])
    return Counter(map(tuple, rows[np.abs(rise) < _MAX_DIFFERENCE].tolist()))


def offsets(differences: Mapping[tuple[int, int, int], int], point_counts: Array) -> Array:
    """How many metres too high each strip lies, by least squares over the pairs.

    Nothing says which strip is right. In each group of overlapping strips, those stay that hold
    a clear majority of the points. Without one, all meet at their mean.
    """
    count = len(point_counts)
    first, second, rise, weight = _pair_medians(differences).T
    first, second, rows = first.astype(int), second.astype(int), np.arange(len(rise))
    if not len(rise):
        return np.zeros(count)
    design = sparse.csr_matrix(
        (np.repeat([-1.0, 1.0], len(rows)), (np.tile(rows, 2), np.concatenate([first, second]))),
        (len(rows), count),
    )
    weighted = design.T.multiply(weight)
    # The faint pull towards zero makes the system regular.
    found = spsolve((weighted @ design + 1e-6 * sparse.identity(count)).tocsc(), weighted @ rise)
    group = components(count, first, second)
    for label in np.unique(group[first]):
        own = np.flatnonzero(group == label)
        heights, points = found[own], point_counts[own]
        median = _weighted_median(heights, points)
        share = np.average(np.abs(heights - median) <= TOLERATED_OFFSET, weights=points)
        found[own] -= median if share >= _MAJORITY else np.average(heights, weights=points)
    return np.round(found, 2)


def _pair_medians(differences: Mapping[tuple[int, int, int], int]) -> Array:
    """One row for each pair that agrees with itself: the strips, the rise in m, and a weight."""
    by_pair: dict[tuple[int, int], list[tuple[int, int]]] = {}
    for (first, second, centimetres), patches in sorted(differences.items()):
        by_pair.setdefault((first, second), []).append((centimetres, patches))
    rows = []
    for pair, histogram in by_pair.items():
        centimetres, patches = np.array(histogram).T
        median = _weighted_median(centimetres / 100, patches)
        agreeing = patches[np.abs(centimetres / 100 - median) <= _AGREEMENT].sum()
        if agreeing >= max(_MIN_PATCHES, patches.sum() / 2):
            rows.append((*pair, median, math.sqrt(agreeing)))
    return np.reshape(rows, (-1, 4))


def _weighted_median(values: Array, weights: Array) -> float:
    order = np.argsort(values, kind="stable")
    total = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(total, total[-1] / 2)]])
