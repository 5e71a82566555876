"""Mean shift segmentation in the joint space of position and normal (Melzer 2007)."""

from __future__ import annotations

import math

import numpy as np

from lidar_buildings.core.array_types import XYZ, Float2D, Index2D, Int1D, Neighbours
from lidar_buildings.core.graph import components
from lidar_buildings.core.kernel import kernel
from lidar_buildings.features.points.neighbours import nearest

_NEIGHBOURS = 16  # that a point may move towards
_STEPS = 6  # at most; on a plane, a point rests after a few
_BANDWIDTH = 3.0  # spacings: the kernel's radius in position
_NORMAL_BANDWIDTH = 0.5  # its radius in unit normals: about 29 degrees
_FINEST = 0.25  # m between points, to which they were thinned
_JOINED = 8  # of the nearest neighbours, whose modes are compared
_AT_REST = 0.01  # of the kernel's radius


def mean_shift_segments(xyz: XYZ, normal: Float2D, spacing: float) -> tuple[Int1D, Index2D]:
    """Each point's segment, and its neighbours. Neighbours whose modes are close are joined."""
    bandwidth = _BANDWIDTH * max(spacing, _FINEST)
    neighbours = nearest(xyz, _NEIGHBOURS, spacing, bandwidth)
    modes = find_modes(
        np.hstack([(xyz - xyz[0]) / bandwidth, normal / _NORMAL_BANDWIDTH]), neighbours
    )
    first, second = np.repeat(np.arange(len(xyz)), _JOINED), neighbours[:, :_JOINED].ravel()
    close = ((modes[first] - modes[second]) ** 2).sum(axis=1) < 1
    return components(len(xyz), first[close], second[close]), neighbours


@kernel
def find_modes(features: Float2D, neighbours: Neighbours) -> Float2D:
    """Move each row to the mean of its neighbours within distance 1, until it rests."""
    modes, mean = features.copy(), np.empty(features.shape[1])
    for n in range(len(features)):
        for _ in range(_STEPS):
            mean[:], count = 0, 0
            for k in range(-1, neighbours.shape[1]):
                m = n if k < 0 else neighbours[n, k]
                distance = 0.0
                for axis in range(len(mean)):
                    distance += (features[m, axis] - modes[n, axis]) ** 2
                if distance < 1 and (k < 0 or m != n):
                    for axis in range(len(mean)):
                        mean[axis] += features[m, axis]
                    count += 1
            shift = 0.0
            for axis in range(len(mean) if count else 0):
                shift += (mean[axis] / count - modes[n, axis]) ** 2
                modes[n, axis] = mean[axis] / count
            if math.sqrt(shift) < _AT_REST:
                break
    return modes
