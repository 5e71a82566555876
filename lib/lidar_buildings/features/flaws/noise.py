"""Echoes from birds, haze and the like."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.array_types import XYZ, Bool1D, Float1D

_COMPANY = 2  # a point with no more than this many in the voxels around it is alone
_MIN_VOXEL = 4.0  # m; a wire or a thin crown has company within this
_VOXEL_SPACINGS = 3  # in a sparse scan
_MAX_VOXEL = 12.0  # m; it bounds the reach


def voxel_size(spacing: float) -> float:
    """In metres: the side of the cubes in which a point's company is counted."""
    return min(max(_MIN_VOXEL, _VOXEL_SPACINGS * spacing), _MAX_VOXEL)


def high_noise(xyz: XYZ, height: Float1D, spacing: float) -> Bool1D:
    """Points well above the terrain with almost nothing near them."""
    size = voxel_size(spacing)
    noise, raised = np.zeros(len(xyz), bool), np.flatnonzero(height > size / 2)
    if not len(raised):
        return noise
    voxel = np.floor(xyz[raised] / size).astype(np.int64)
    strides = np.array([1 << 42, 1 << 21, 1])
    key = (voxel - voxel.min(axis=0) + 1) @ strides
    keys, counts = np.unique(key, return_counts=True)
    sparse = keys[counts <= _COMPANY]
    around = sparse[:, None] + np.mgrid[-1:2, -1:2, -1:2].reshape(3, -1).T @ strides
    place = np.minimum(np.searchsorted(keys, around), len(keys) - 1)
    company = (counts[place] * (keys[place] == around)).sum(axis=1)
    noise[raised] = np.isin(key, sparse[company <= _COMPANY]) & (height[raised] > 2 * size)
    return noise
