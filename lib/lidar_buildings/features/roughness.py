"""The robust roughness of Höfle et al. (2009, 3.3)."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.cloud import Sampling
from lidar_buildings.features.neighbours import nearest, thin
from lidar_buildings.features.normals import Planes, local_planes, robust_planes

NEIGHBOURS = 32
NEAR_GROUND, RAISED, _VOXEL, _MIN_NOISE = 0.5, 2.0, 0.25, 0.002  # m


def reach(spacing: float) -> float:
    """How far neighbours are sought, in metres."""
    return min(max(2.5, 5 * spacing), 15)


def robust_fit(xyz: Array, spacing: float, count: int = NEIGHBOURS) -> tuple[Planes, Array]:
    """Each point's robust plane among `count` points, itself included, and its neighbours."""
    neighbours = nearest(xyz, count - 1, 1.4 * spacing, reach(spacing))
    return robust_planes(xyz, neighbours), neighbours


def plain_roughness(xyz: Array, spacing: float) -> Array:
    """Of points thinned as detection thins its own."""
    xyz, spacing = xyz[thin(xyz, _VOXEL)[0]], max(spacing, _VOXEL)
    planes = local_planes(xyz, nearest(xyz, 10, spacing, reach(spacing)))
    return planes.roughness[planes.count > 10]


def noise_level(of_ground: Array, of_raised: Array) -> float:
    """A low quantile of the ground's roughness: paving shows the sensor's noise, grass its own.

    Heights that are above ground already have none there, so the smoothest roofs must tell.
    """
    noise = float(np.quantile(of_ground, 0.25)) if len(of_ground) >= NEIGHBOURS else 0.0
    if noise < _MIN_NOISE:
        enough = len(of_raised) >= NEIGHBOURS
        noise = min(float(np.quantile(of_raised, 0.08)), 0.03) if enough else Sampling.noise
    return round(max(noise, _MIN_NOISE), 4)
