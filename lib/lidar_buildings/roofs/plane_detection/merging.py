"""Merges neighbouring segments that are coplanar (Rottensteiner 2008, 7.3.1)."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from lidar_buildings.core.array_types import (
    XYZ,
    Float2D,
    Float3D,
    Int1D,
    Int2D,
    Neighbours,
)
from lidar_buildings.core.arrays import by_label, label_count
from lidar_buildings.core.geometry import sorted_order
from lidar_buildings.core.graph import single_sets
from lidar_buildings.core.kernel import kernel, subkernel
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.nearness import nearest_of
from lidar_buildings.roofs.plane_detection.settings import PLANES
from lidar_buildings.roofs.planes import add_moments, best_plane, squared_distances

_JUST_PASSING = 0.99  # the score of layers, which merge after all true pairs
_PLANE_UNKNOWNS = 3  # each takes a degree of freedom
_TABLED = 512  # points; for more, the logarithm of F's quantile falls with their root
_COUNTS = np.maximum(np.arange(_TABLED + 1), 2 * _PLANE_UNKNOWNS + 1)
_F_QUANTILES = special.fdtri(
    _COUNTS - _PLANE_UNKNOWNS, _COUNTS - 2 * _PLANE_UNKNOWNS, 1 - PLANES.merge_significance
)
_PITCHED = math.tan(math.radians(PLANES.pitched))


@kernel
def adjacent_pairs(labels: Int1D, neighbours: Neighbours) -> Int2D:
    """(n, 2): the pairs of labels that have neighbouring points, the smaller first."""
    count = label_count(labels)
    touches = np.zeros((count + 1, count + 1), np.bool_)  # -1 has the first row and column
    for n, own in enumerate(labels):
        for k in range(neighbours.shape[1]):
            other = labels[np.uint32(neighbours[n, k])]
            touches[np.uint64(own + 1), np.uint64(other + 1)] = True
    pairs, found = np.empty((count * count // 2 + 1, 2), np.int64), 0
    for own in range(count):
        for other in range(own + 1, count):
            pairs[found, 0], pairs[found, 1] = own, other
            found += touches[own + 1, other + 1] | touches[other + 1, own + 1]
    return pairs[:found].copy()


@subkernel
def f_quantile(count: float) -> float:
    """Of the test of one plane against two, for so many points."""
    return float(_F_QUANTILES[min(int(count), _TABLED)] ** math.sqrt(min(_TABLED / count, 1.0)))


@subkernel
def coplanarity(first: Float2D, second: Float2D, harmless: float) -> float:
    """Under 1 for two moments that are one plane.

    It is the paper's ratio of F to its quantile. The test alone is too strict for real roofs,
    so a pair also passes if the joint plane moves neither part by `harmless` metres RMS.
    """
    both = first.copy()
    add_moments(both, second)
    (a, b, c, joint), separate, moved = best_plane(both), 0.0, 0.0
    for part in (first, second):
        own = best_plane(part)[3]
        separate += own
        moved = max(moved, (squared_distances(part, a, b, c) - own) / part[2, 2])
    score, count = moved / harmless**2, both[2, 2]
    # A small face barely changes the joint fit of a large one, so F alone would swallow it.
    if score >= PLANES.max_merge_move**2:
        return score
    freedom = max(count - 2 * _PLANE_UNKNOWNS, 1)
    ratio = (joint / (count - _PLANE_UNKNOWNS)) / (separate / freedom + 1e-12)
    return float(min(score, ratio / f_quantile(count)))


@subkernel
def _are_layers(first: Float2D, second: Float2D) -> bool:
    """Flight strips that disagree in height give two parallel planes over the same ground."""
    own, other = best_plane(first), best_plane(second)
    a, b, c, pitch = (
        own[0] - other[0],
        own[1] - other[1],
        own[2] - other[2],
        math.hypot(own[0], own[1]),
    )
    if math.hypot(a, b) >= min(PLANES.alike_slopes, PLANES.layer_angle * (1 + pitch**2)):
        return False
    dx = first[0, 2] / first[2, 2] - second[0, 2] / second[2, 2]
    dy = first[1, 2] / first[2, 2] - second[1, 2] / second[2, 2]
    spread = 0.0  # of both, along the way between their centres
    for m in (first, second):
        x, y = m[0, 2] / m[2, 2], m[1, 2] / m[2, 2]
        if abs(a * x + b * y + c) >= PLANES.layer_offset:
            return False
        squares = dx * dx * m[0, 0] + 2 * dx * dy * m[0, 1] + dy * dy * m[1, 1]
        spread += squares / m[2, 2] - (dx * x + dy * y) ** 2
    return pitch > _PITCHED or bool((dx * dx + dy * dy) ** 2 <= PLANES.layer_overlap * spread)


def merge_coplanar(xyz: XYZ, labels: Int1D, neighbours: Neighbours, harmless: float) -> Int1D:
    """Merge the best pairs first, and test again, until none passes."""
    sums = planes.moments(xyz, labels, labels.max() + 1)
    return _owners(sums, adjacent_pairs(labels, neighbours), float(harmless)).take(labels)


@kernel
def _owners(sums: Float3D, pairs: Int2D, harmless: float) -> Int1D:
    """The plane that each is merged into, and then -1."""
    owner, score = single_sets(len(sums) + 1), np.empty(len(pairs))
    owner[-1], has_changed, has_merged = -1, np.ones(len(sums), np.bool_), True
    while has_merged:
        for n in range(len(pairs)):
            a, b = pairs[n, 0], pairs[n, 1]
            if owner[a] == owner[b]:
                score[n] = np.inf
            elif has_changed[a] or has_changed[b]:
                first, second = sums[owner[a]], sums[owner[b]]
                score[n] = coplanarity(first, second, harmless)
                if score[n] > _JUST_PASSING and _are_layers(first, second):
                    score[n] = _JUST_PASSING
        has_changed, has_merged = np.zeros(len(sums), np.bool_), False
        for n in sorted_order(score):
            a, b = owner[pairs[n, 0]], owner[pairs[n, 1]]
            if score[n] < 1 and not has_changed[a] and not has_changed[b]:
                add_moments(sums[a], sums[b])
                for plane in range(len(sums)):
                    if owner[plane] == a or owner[plane] == b:
                        owner[plane], has_changed[plane], has_merged = a, True, True
    return owner


def join_across_neighbours(
    xyz: XYZ, labels: Int1D, neighbours: Neighbours, harmless: float
) -> Int1D:
    """Where two ridges cross, each roof plane lies in two pieces that nearly touch."""
    sums = planes.moments(xyz, labels, labels.max() + 1)
    pairs = _coplanar_nearby(sums, adjacent_pairs(labels, neighbours), float(harmless))
    owner = [*range(len(sums)), -1]
    for first, second in pairs.tolist():
        if owner[first] == first and owner[second] == second and owner.count(second) == 1:
            closest = nearest_of(xyz[labels == first], xyz[labels == second], PLANES.widest_gap)
            owner[second] = first if closest.max() >= 0 else second
    return np.take(owner, labels) if len(pairs) else labels


@kernel
def _coplanar_nearby(sums: Float3D, pairs: Int2D, harmless: float) -> Int2D:
    """The pairs of planes that have a neighbour in common, and pass the test."""
    count, ends = len(sums), pairs.ravel()
    (order, starts), found = by_label(ends, count), 0
    passed = np.empty((count * count // 2 + 1, 2), np.int64)
    for own in range(count):
        is_near, (a, b, _, _) = np.zeros(count, np.bool_), best_plane(sums[own])
        for end in order[starts[own] : starts[own + 1]]:
            between = ends[end ^ 1]
            for farther in order[starts[between] : starts[between + 1]]:
                is_near[ends[farther ^ 1]] = True
        for other in range(own + 1, count):
            if is_near[other]:
                east, north, _, _ = best_plane(sums[other])
                passed[found, 0], passed[found, 1] = own, other
                if math.hypot(a - east, b - north) < PLANES.alike_slopes * math.hypot(a, b):
                    found += coplanarity(sums[own], sums[other], harmless) < 1
    return passed[:found]
