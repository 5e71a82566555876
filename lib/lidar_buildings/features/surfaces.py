"""Joins neighbouring points into smooth surfaces."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.kernel import kernel
from lidar_buildings.features.normals import Planes

_PLANE_SEEDS = 5  # nearest neighbours, whose pairs give the planes to try
_MIN_SINE = 0.4  # of the angle between such a pair; a thinner triangle gives no direction
_MIN_PLANE_POINTS = 6  # of a local plane that can be trusted
_MIN_WIDTH = 0.15  # of its length
_OFFSET_WEIGHT = 0.5  # of a point's distance from a neighbour's plane, against that plane's RMS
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

    normal: Array
    roughness: Array
    reach: Array  # distance to the farthest neighbour
    agreement: Array  # mean |cosine| between its own normal and its neighbours'


def facets(xyz: Array, neighbours: Array, planes: Planes) -> Facets:
    """For (n, 3) points, from their (n, k) neighbours and their own local planes."""
    return Facets(
        *_facets(xyz, neighbours, planes.centre, planes.normal, planes.spread, planes.count)
    )


def links(xyz: Array, neighbours: Array, f: Facets, limits: Sequence[LinkLimits]) -> Array:
    """For each point and neighbour, how many of the limits they meet. The loosest come first."""
    table = np.array(
        [(own.roughness, own.distance, np.cos(np.radians(own.angle))) for own in limits]
    )
    return _links(xyz, neighbours, f.normal, f.roughness, table)


def surfaces(neighbours: Array, linked: Array, level: int, block: Array) -> Array:
    """Label points joined by links of at least `level` within their block; -1 for loners."""
    return _surfaces(neighbours, linked, level, block)


def plane_support(xyz: Array, neighbours: Array, tolerance: float) -> tuple[Array, Array]:
    """Of the planes through a point and two near neighbours, the one that most others lie on:
    their share, and the upward part of its normal.

    This finds a roof face of a few points beside a ridge or a branch, where a fit to all fails.
    """
    return _plane_support(xyz, neighbours, tolerance)


def neighbour_mean(values: Array, neighbours: Array) -> Array:
    """For each point, the mean of its own value and those of its (n, k) neighbours."""
    return _neighbour_mean(np.ascontiguousarray(values, np.float32), neighbours)


def linked_mean(values: Array, neighbours: Array, linked: Array) -> Array:
    """The mean over a point and those neighbours that lie on one surface with it."""
    return _linked_mean(np.ascontiguousarray(values, np.float32), neighbours, linked)


@kernel
def _facets(
    xyz: Array, neighbours: Array, centre: Array, normal: Array, spread: Array, count: Array
) -> tuple[Array, Array, Array, Array]:
    best_normal, roughness = np.empty((len(xyz), 3)), np.empty(len(xyz))
    reach, agreement = np.empty(len(xyz), np.float32), np.empty(len(xyz), np.float32)
    # Few points, or points in a line, fit some plane whatever they are.
    own = np.where(
        (count >= _MIN_PLANE_POINTS) & (spread[:, 1] > _MIN_WIDTH * spread[:, 2]), spread[:, 0], 1.0
    )
    for n in range(len(xyz)):
        best, minimum, agreed, far = n, own[n], 0.0, 0.0
        for k in range(neighbours.shape[1]):
            m = neighbours[n, k]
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
def _plane_support(xyz: Array, neighbours: Array, tolerance: float) -> tuple[Array, Array]:
    count = neighbours.shape[1]
    share, level = np.zeros(len(xyz), np.float32), np.zeros(len(xyz), np.float32)
    x, y, z = np.empty(count, np.float32), np.empty(count, np.float32), np.empty(count, np.float32)
    for n in range(len(xyz)):
        held = 0
        for m in neighbours[n]:
            x[held], y[held] = xyz[m, 0] - xyz[n, 0], xyz[m, 1] - xyz[n, 1]
            z[held] = xyz[m, 2] - xyz[n, 2]
            held += m != n
        best = 2.0
        for a in range(1, min(held, _PLANE_SEEDS)):
            for b in range(a):
                nx, ny = y[a] * z[b] - z[a] * y[b], z[a] * x[b] - x[a] * z[b]
                nz = x[a] * y[b] - y[a] * x[b]
                squared = nx * nx + ny * ny + nz * nz
                sides = (x[a] ** 2 + y[a] ** 2 + z[a] ** 2) * (x[b] ** 2 + y[b] ** 2 + z[b] ** 2)
                if squared <= _MIN_SINE**2 * sides:
                    continue
                support, scale = 0.0, 1 / (squared * tolerance**2)
                for k in range(held):
                    support += max(1 - (nx * x[k] + ny * y[k] + nz * z[k]) ** 2 * scale, 0.0)
                if support > best:
                    best, level[n] = support, abs(nz) / math.sqrt(squared)
            if best > _GOOD_ENOUGH * count:
                break
        share[n] = (best - 2) / (count - 2)
    return share, level


@kernel
def _links(xyz: Array, neighbours: Array, normal: Array, roughness: Array, limits: Array) -> Array:
    linked = np.zeros(neighbours.shape, np.uint8)
    for n in range(len(xyz)):
        if roughness[n] > limits[0, 0]:
            continue
        for k in range(neighbours.shape[1]):
            m = neighbours[n, k]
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
def _surfaces(neighbours: Array, linked: Array, level: int, block: Array) -> Array:
    parent, joined = np.arange(len(block)), np.zeros(len(block), np.bool_)
    for n in range(len(block)):
        a = n
        for k in range(neighbours.shape[1]):
            b = int(neighbours[n, k])
            if linked[n, k] < level or block[b] != block[n]:
                continue
            joined[n] = joined[b] = True
            while parent[a] != a:
                parent[a] = parent[parent[a]]
                a = parent[a]
            while parent[b] != b:
                parent[b] = parent[parent[b]]
                b = parent[b]
            parent[max(a, b)] = min(a, b)
    found = 0
    for n in range(len(block)):
        if not joined[n]:
            parent[n] = -1
        elif parent[n] == n:
            parent[n] = found
            found += 1
        else:
            parent[n] = parent[parent[n]]
    return parent


@kernel
def _neighbour_mean(values: Array, neighbours: Array) -> Array:
    mean = np.empty(len(values), np.float32)
    for n in range(len(values)):
        total = values[n]
        for k in range(neighbours.shape[1]):
            total += values[neighbours[n, k]]
        mean[n] = total / (neighbours.shape[1] + 1)
    return mean


@kernel
def _linked_mean(values: Array, neighbours: Array, linked: Array) -> Array:
    mean = np.empty(len(values), np.float32)
    for n in range(len(values)):
        total, count = values[n], 1
        for k in range(neighbours.shape[1]):
            total += values[neighbours[n, k]] * np.float32(linked[n, k] > 0)
            count += linked[n, k] > 0
        mean[n] = total / count
    return mean
