"""Merges neighbouring segments that are coplanar (Rottensteiner 2008, 7.3.1)."""

from __future__ import annotations

import numpy as np
from scipy import special
from scipy.spatial import cKDTree

from lidar_buildings.core.array_types import (
    XYZ,
    Bool1D,
    Float1D,
    Float3D,
    Int1D,
    Int2D,
    Neighbours,
)
from lidar_buildings.core.kernel import kernel
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.plane_detection.settings import PLANES

_JUST_PASSING = 0.99  # the score of layers, which merge after all true pairs
_PLANE_UNKNOWNS = 3  # each takes a degree of freedom


def adjacent_pairs(labels: Int1D, neighbours: Neighbours) -> Int2D:
    """(n, 2): the pairs of labels that have neighbouring points, the smaller first."""
    return _adjacency(labels, neighbours, labels.max() + 1)


@kernel
def _adjacency(labels: Int1D, neighbours: Neighbours, count: int) -> Int2D:
    touches = np.zeros((count, count), np.bool_)
    for n in range(len(labels)):
        for k in range(neighbours.shape[1]):
            own, other = labels[n], labels[np.uint32(neighbours[n, k])]
            if own != other and min(own, other) >= 0:
                touches[min(own, other), max(own, other)] = True
    pairs, found = np.empty((count * count // 2 + 1, 2), np.int64), 0
    for own in range(count):
        for other in range(own + 1, count):
            pairs[found, 0], pairs[found, 1] = own, other
            found += touches[own, other]
    return pairs[:found].copy()


def coplanarity(first: Float3D, second: Float3D, harmless: float) -> Float1D:
    """Under 1 for pairs of moments that are one plane.

    It is the paper's ratio of F to its quantile. The test alone is too strict for real roofs,
    so a pair also passes if the joint plane moves neither part by `harmless` metres RMS.
    """
    first, second = np.ascontiguousarray(first), np.ascontiguousarray(second)
    joint, separate, moved = planes.joint_fits(first, second)
    score = moved / harmless**2
    # A small face barely changes the joint fit of a large one, so F alone would swallow it.
    if len(near := np.flatnonzero(score < PLANES.max_merge_move**2)):
        count = first[near, 2, 2] + second[near, 2, 2]
        freedom = np.maximum(count - 2 * _PLANE_UNKNOWNS, 1)
        ratio = (joint[near] / (count - _PLANE_UNKNOWNS)) / (separate[near] / freedom + 1e-12)
        quantile = special.fdtri(count - _PLANE_UNKNOWNS, freedom, 1 - PLANES.merge_significance)
        score[near] = np.minimum(score[near], ratio / quantile)
    return score


def _are_layers(first: Float3D, second: Float3D) -> Bool1D:
    """Flight strips that disagree in height give two parallel planes over the same ground."""
    (a, _), (b, _) = planes.solve(first), planes.solve(second)
    centres = [m[:, :2, 2] / m[:, 2:3, 2] for m in (first, second)]
    spreads = [
        m[:, :2, :2] / m[:, 2:3, 2:3] - c[:, :, None] * c[:, None, :]
        for m, c in zip((first, second), centres, strict=True)
    ]
    gap = centres[0] - centres[1]
    along = np.einsum("ni,nij,nj->n", gap, spreads[0] + spreads[1], gap)
    overlap = (gap**2).sum(axis=1) ** 2 <= PLANES.layer_overlap * along
    offset = np.maximum(*(np.abs(planes.heights(a - b, centre)) for centre in centres))
    parallel = np.hypot(*(a - b)[:, :2].T) < PLANES.layer_angle * planes.secant(a) ** 2
    return (
        parallel & (offset < PLANES.layer_offset) & (overlap | (planes.slope(a) > PLANES.pitched))
    )


def merge_coplanar(xyz: XYZ, labels: Int1D, neighbours: Neighbours, harmless: float) -> Int1D:
    """Merge the best pairs first, and test again, until none passes."""
    sums = planes.moments(xyz, labels, labels.max() + 1)
    pairs, owner = adjacent_pairs(labels, neighbours), np.arange(len(sums))
    while len(pairs):
        first, second = sums[pairs[:, 0]], sums[pairs[:, 1]]
        score = coplanarity(first, second, harmless)
        tilt = planes.solve(sums)[0][:, :2]
        alike = np.flatnonzero(
            np.hypot(*(tilt[pairs[:, 0]] - tilt[pairs[:, 1]]).T) < PLANES.alike_slopes
        )
        if len(alike):
            layers = alike[_are_layers(first[alike], second[alike])]
            score[layers] = np.minimum(score[layers], _JUST_PASSING)
        passed, used = np.flatnonzero(score < 1), set()
        if not len(passed):
            break
        for a, b in pairs[passed[np.argsort(score[passed], kind="stable")]].tolist():
            if a not in used and b not in used:
                used |= {a, b}
                sums[a] += sums[b]
                owner[owner == b] = a
        pairs = owner[pairs]
        pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    return np.append(owner, -1)[labels]


def join_across_neighbours(
    xyz: XYZ, labels: Int1D, neighbours: Neighbours, harmless: float
) -> Int1D:
    """Where two ridges cross, each roof plane lies in two pieces that nearly touch."""
    sums = planes.moments(xyz, labels, labels.max() + 1)
    fitted, pairs = planes.solve(sums)[0], adjacent_pairs(labels, neighbours)
    around: dict[int, list[int]] = {}
    for a, b in np.vstack([pairs, pairs[:, ::-1]]).tolist():
        around.setdefault(a, []).append(b)
    near = {(a, c) for a, own in around.items() for b in own for c in around[b] if a < c}
    a, b = np.array(sorted(near), int).reshape(-1, 2).T
    alike = np.hypot(*(fitted[a] - fitted[b])[:, :2].T) < PLANES.alike_slopes * np.hypot(
        *fitted[a, :2].T
    )
    a, b = a[alike], b[alike]
    if not len(a):
        return labels
    passed = coplanarity(sums[a], sums[b], harmless) < 1
    owner = np.arange(len(sums))
    for first, second in zip(a[passed].tolist(), b[passed].tolist(), strict=True):
        if owner[first] == first and owner[second] == second and (owner == second).sum() == 1:
            gap = cKDTree(xyz[labels == first]).query(xyz[labels == second])[0].min()
            owner[second] = first if gap < PLANES.widest_gap else second
    return np.append(owner, -1)[labels]
