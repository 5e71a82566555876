"""Joins neighbouring points into smooth surfaces."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lidar_buildings.core.array_types import (
    XYZ,
    Array,
    Byte2D,
    Float1D,
    Float2D,
    Int1D,
    Int2D,
    Neighbours,
    Single1D,
    Single2D,
    Single3D,
    UnsignedIndex1D,
)
from lidar_buildings.core.graph import join_sets
from lidar_buildings.core.kernel import kernel, subkernel
from lidar_buildings.features.points.normals import Planes

_PLANE_SEEDS = 5  # nearest neighbours, whose pairs give the planes to try
_MIN_SINE = 0.4  # of the angle between such a pair; a thinner triangle gives no direction
_MIN_PLANE_POINTS = 6  # of a local plane that can be trusted
_MIN_WIDTH = 0.15  # of its length
_OFFSET_WEIGHT = 0.5  # of a point's distance from a neighbour's plane, against that plane's RMS
_BATCH = 128  # points, whose neighbours then stay in the fastest cache
_GOOD_ENOUGH = 0.85  # of the neighbours; a plane with so many ends the search


class LinkLimits(NamedTuple):
    """What two neighbouring points must meet to lie on one surface."""

    roughness: float  # m, of each
    distance: float  # m from each other's plane
    angle: float  # degrees between their normals

    def widened(self, factor: float) -> LinkLimits:
        return LinkLimits(self.roughness * factor, self.distance * factor, self.angle)


@dataclass(frozen=True)
class Facets:
    """The best local plane for each point: its own, or a neighbour's that it lies on.

    A point on a ridge or an eave has a rough neighbourhood, but fits the face beside it.
    """

    normal: Float2D
    roughness: Float1D
    reach: Single1D  # distance to the farthest neighbour
    agreement: Single1D  # mean |cosine| between its own normal and its neighbours'


def facets(xyz: XYZ, neighbours: Neighbours, planes: Planes) -> Facets:
    """For (n, 3) points, from their (n, k) neighbours and their own local planes."""
    return Facets(
        *_facets(xyz, neighbours, planes.centre, planes.normal, planes.spread, planes.sizes)
    )


def links(xyz: XYZ, neighbours: Neighbours, f: Facets, limits: Sequence[LinkLimits]) -> Byte2D:
    """For each point and neighbour, how many of the limits they meet. The loosest come first."""
    table = np.array(
        [(own.roughness, own.distance, np.cos(np.radians(own.angle))) for own in limits]
    )
    return _links(xyz, neighbours, f.normal, f.roughness, table)


def surfaces(neighbours: Neighbours, linked: Byte2D, level: int, squares: Int2D) -> Int2D:
    """Label points joined by links of at least `level` within their square; -1 for loners.

    `squares` is (2, n): the square of each point in two divisions. Each gives a row of labels.
    """
    return _surfaces(neighbours, linked, level, squares)


def plane_support(xyz: XYZ, neighbours: Neighbours, tolerance: float) -> tuple[Single1D, Single1D]:
    """Of the planes through a point and two near neighbours, the one that most others lie on:
    their share, and the upward part of its normal.

    This finds a roof face of a few points beside a ridge or a branch, where a fit to all fails.
    """
    return _plane_support(xyz, neighbours, tolerance)


def label_sums(labels: Int1D, count: int, table: Single2D) -> Float2D:
    """The sum of each row of the table over each label. Labels of -1 are passed over."""
    return _label_sums(labels, count, table).T


def neighbour_mean(values: Array, neighbours: Neighbours) -> Single1D:
    """For each point, the mean of its own value and those of its (n, k) neighbours."""
    return _neighbour_mean(np.ascontiguousarray(values, np.float32), neighbours)


def neighbour_min(values: Single1D, neighbours: Neighbours) -> Single1D:
    """The same for the minimum."""
    return _neighbour_min(np.ascontiguousarray(values, np.float32), neighbours)


def linked_mean(values: Single1D, neighbours: Neighbours, linked: Byte2D) -> Single1D:
    """The mean over a point and those neighbours that lie on one surface with it."""
    return _linked_mean(np.ascontiguousarray(values, np.float32), neighbours, linked)


@kernel
def _facets(
    xyz: XYZ,
    neighbours: Neighbours,
    centre: Float2D,
    normal: Float2D,
    spread: Float2D,
    count: Float1D,
) -> tuple[Float2D, Float1D, Single1D, Single1D]:
    best_normal, roughness = np.empty((len(xyz), 3)), np.empty(len(xyz))
    reach, agreement = np.empty(len(xyz), np.float32), np.empty(len(xyz), np.float32)
    # Few points, or points in a line, fit some plane whatever they are.
    own = np.empty(len(xyz))
    for n in range(len(xyz)):
        is_wide = count[n] >= _MIN_PLANE_POINTS and spread[n, 1] > _MIN_WIDTH * spread[n, 2]
        own[n] = spread[n, 0] if is_wide else 1.0
    for n in range(len(xyz)):
        best, minimum, agreed, far = n, own[n], 0.0, 0.0
        for k in range(neighbours.shape[1]):
            m = np.uint32(neighbours[n, k])
            off = cos = length = 0.0
            for axis in range(3):
                off += normal[m, axis] * (xyz[n, axis] - centre[m, axis])
                cos += normal[m, axis] * normal[n, axis]
                length += (xyz[n, axis] - xyz[m, axis]) ** 2
            agreed, far = agreed + abs(cos), max(far, length)
            if own[m] + _OFFSET_WEIGHT * abs(off) < minimum:
                best, minimum = int(m), own[m] + _OFFSET_WEIGHT * abs(off)
        for axis in range(3):
            best_normal[n, axis] = normal[best, axis]
        roughness[n], reach[n] = minimum, math.sqrt(far)
        agreement[n] = agreed / neighbours.shape[1]
    return best_normal, roughness, reach, agreement


@kernel
def _plane_support(xyz: XYZ, neighbours: Neighbours, tolerance: float) -> tuple[Single1D, Single1D]:
    """A batch of points tries each pair of neighbours at once, which suits the processor."""
    count = neighbours.shape[1]
    share, level = np.zeros(len(xyz), np.float32), np.zeros(len(xyz), np.float32)
    offsets, trial = np.zeros((count, 4, _BATCH), np.float32), np.zeros((6, _BATCH), np.float32)
    best, is_open = np.empty(_BATCH, np.float32), np.empty(_BATCH, np.bool_)
    for first in range(0, len(xyz), _BATCH):
        size = min(_BATCH, len(xyz) - first)
        for place in range(size):
            own = np.uint32(first + place)
            for k in range(count):
                m = np.uint32(neighbours[own, k])
                for axis in range(3):
                    offsets[k, axis, place] = xyz[m, axis] - xyz[own, axis]
                offsets[k, 3, place] = m != own
        best[:], is_open[:], upright = 2, True, level[first:]
        for a in range(1, min(count, _PLANE_SEEDS)):
            for b in range(a):
                _try_planes(offsets, a, b, np.float32(tolerance), trial)
                for n in range(size):
                    is_better = is_open[n] & (trial[4, n] > best[n])
                    best[n] = trial[4, n] if is_better else best[n]
                    upright[n] = trial[5, n] if is_better else upright[n]
            for n in range(size):
                is_open[n] = best[n] <= _GOOD_ENOUGH * count
        for n in range(size):
            share[first + n] = (best[n] - 2) / (count - 2)
    return share, level


@subkernel
def _try_planes(offsets: Single3D, a: int, b: int, tolerance: np.float32, trial: Single2D) -> None:
    """The planes through each point and its neighbours a and b.

    `offsets` has x, y and z of each neighbour, and whether it exists. `trial` gets the normal in
    units of the tolerance, whether the plane counts, its support, and how level it is.
    """
    p, q, out = offsets[a].ravel(), offsets[b].ravel(), trial.ravel()
    zero, one, sine = np.float32(0), np.float32(1), np.float32(_MIN_SINE**2)
    for n in range(_BATCH):
        px, py, pz = p[n], p[_BATCH + n], p[2 * _BATCH + n]
        qx, qy, qz = q[n], q[_BATCH + n], q[2 * _BATCH + n]
        nx, ny, nz = py * qz - pz * qy, pz * qx - px * qz, px * qy - py * qx
        squared = nx * nx + ny * ny + nz * nz
        counts = squared > sine * (px * px + py * py + pz * pz) * (qx * qx + qy * qy + qz * qz)
        scale = one / (np.sqrt(squared) * tolerance) if counts else zero
        out[n], out[_BATCH + n], out[2 * _BATCH + n] = nx * scale, ny * scale, nz * scale
        out[3 * _BATCH + n], out[4 * _BATCH + n] = one if counts else zero, zero
        out[5 * _BATCH + n] = abs(nz) * scale * tolerance
    every = offsets.ravel()
    for k in range(len(offsets)):
        p = every[4 * _BATCH * k :]
        for n in range(_BATCH):
            off = out[n] * p[n] + out[_BATCH + n] * p[_BATCH + n]
            off += out[2 * _BATCH + n] * p[2 * _BATCH + n]
            weight = out[3 * _BATCH + n] * p[3 * _BATCH + n]
            out[4 * _BATCH + n] += weight * max(one - off * off, zero)


@kernel
def _links(
    xyz: XYZ, neighbours: Neighbours, normal: Float2D, roughness: Float1D, limits: Float2D
) -> Byte2D:
    linked = np.zeros(neighbours.shape, np.uint8)
    for n in range(len(xyz)):
        if roughness[n] > limits[0, 0]:
            continue
        for k in range(neighbours.shape[1]):
            m = np.uint32(neighbours[n, k])
            mine = theirs = cos = 0.0
            for axis in range(3):
                mine += normal[n, axis] * (xyz[m, axis] - xyz[n, axis])
                theirs += normal[m, axis] * (xyz[m, axis] - xyz[n, axis])
                cos += normal[n, axis] * normal[m, axis]
            rough, off = max(roughness[n], roughness[m]), max(abs(mine), abs(theirs))
            for row in range(len(limits) if m != n else 0):
                met = (rough <= limits[row, 0]) & (off <= limits[row, 1])
                linked[n, k] += met & (abs(cos) >= limits[row, 2])
    return linked


@kernel
def _surfaces(neighbours: Neighbours, linked: Byte2D, level: int, squares: Int2D) -> Int2D:
    """The links that no division cuts are followed once for both."""
    count = len(neighbours)
    shared, at_border = np.arange(count, dtype=np.uint32), np.zeros(count, np.bool_)
    for n in range(count):
        for k in range(neighbours.shape[1]):
            m = np.uint32(neighbours[n, k])
            if linked[n, k] >= level and shared[m] != shared[n]:
                if squares[0, m] == squares[0, n] and squares[1, m] == squares[1, n]:
                    _join(shared, np.uint32(n), m)
                else:
                    at_border[n] = True
    labels = np.empty(squares.shape, np.int64)
    for division in range(len(squares)):
        parent = shared.copy()
        for n in range(count):
            for k in range(neighbours.shape[1] if at_border[n] else 0):
                m = np.uint32(neighbours[n, k])
                if linked[n, k] >= level and squares[division, m] == squares[division, n]:
                    _join(parent, np.uint32(n), m)
        _number(parent, labels[division])
    return labels


@subkernel
def _join(parent: UnsignedIndex1D, first: np.uint32, second: np.uint32) -> None:
    """Both then have one parent, which lets most later links be passed over."""
    join_sets(parent, parent[first], parent[second])
    parent[first] = parent[second] = min(parent[parent[first]], parent[parent[second]])


@subkernel
def _number(parent: UnsignedIndex1D, labels: Int1D) -> None:
    """The sets of more than one point, in the order of their roots."""
    has_child, found = np.zeros(len(parent), np.bool_), 0
    for n in range(len(parent)):
        has_child[parent[n]] |= parent[n] != n
    for n in range(len(parent)):
        if parent[n] != n:
            labels[n] = labels[parent[n]]
        else:
            labels[n] = found if has_child[n] else -1
            found += has_child[n]


@kernel
def _label_sums(labels: Int1D, count: int, table: Single2D) -> Float2D:
    sums = np.zeros((count, len(table)))
    for n in range(len(labels)):
        for k in range(len(table) if labels[n] >= 0 else 0):
            sums[np.uint64(labels[n]), k] += table[k, n]
    return sums


@kernel
def _neighbour_mean(values: Single1D, neighbours: Neighbours) -> Single1D:
    mean = np.empty(len(values), np.float32)
    for n in range(len(values)):
        total = values[n]
        for k in range(neighbours.shape[1]):
            total += values[np.uint32(neighbours[n, k])]
        mean[n] = total / (neighbours.shape[1] + 1)
    return mean


@kernel
def _neighbour_min(values: Single1D, neighbours: Neighbours) -> Single1D:
    least = values.copy()
    for n in range(len(values)):
        for k in range(neighbours.shape[1]):
            least[n] = min(least[n], values[np.uint32(neighbours[n, k])])
    return least


@kernel
def _linked_mean(values: Single1D, neighbours: Neighbours, linked: Byte2D) -> Single1D:
    mean = np.empty(len(values), np.float32)
    for n in range(len(values)):
        total, count = values[n], 1
        for k in range(neighbours.shape[1]):
            total += values[np.uint32(neighbours[n, k])] * np.float32(linked[n, k] > 0)
            count += linked[n, k] > 0
        mean[n] = total / count
    return mean
