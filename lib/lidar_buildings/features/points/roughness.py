"""The robust roughness of Höfle et al. (2009, 3.3)."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.array_types import XYZ, Float1D, Index2D
from lidar_buildings.core.cloud import Sampling
from lidar_buildings.features.points.neighbours import nearest, thin
from lidar_buildings.features.points.normals import Planes, local_planes
from lidar_buildings.features.points.robust_normals import robust_planes

NEIGHBOURS = 32  # the paper's number
NEAR_GROUND = 0.5  # m from the terrain, within which a point is ground
RAISED = 2.0  # m over it, from which a point may be on a roof
_VOXEL = 0.25  # m to which points are thinned, as detection thins them
_MIN_NOISE = 0.002  # m; no real surface is measured so well
_MIN_REACH = 2.5  # m, so that a dense scan finds neighbours across a gap too
_REACH = 5  # spacings, which hold all neighbours even at a corner
_MAX_REACH = 15  # m; it bounds the margin of a tile
_COLUMN = 1.4  # spacings; it only makes the search faster
_PLAIN_NEIGHBOURS = 10  # as detection has
_PAVED_SHARE = 0.25  # of the ground; about so much is paved or bare
_ROOF_SHARE = 0.08  # of the raised points; at least so many lie on smooth roofs
_MAX_ROOF_NOISE = 0.03  # m; what is rougher is a forest with no roof


def reach(spacing: float) -> float:
    """How far neighbours are sought, in metres."""
    return min(max(_MIN_REACH, _REACH * spacing), _MAX_REACH)


def robust_fit(xyz: XYZ, spacing: float, count: int = NEIGHBOURS) -> tuple[Planes, Index2D]:
    """Each point's robust plane among `count` points, itself included, and its neighbours."""
    neighbours = nearest(xyz, count - 1, _COLUMN * spacing, reach(spacing))
    return robust_planes(xyz, neighbours), neighbours


def plain_roughness(xyz: XYZ, spacing: float) -> Float1D:
    """Of points thinned as detection thins its own."""
    xyz, spacing = xyz[thin(xyz, _VOXEL)[0]], max(spacing, _VOXEL)
    planes = local_planes(xyz, nearest(xyz, _PLAIN_NEIGHBOURS, spacing, reach(spacing)))
    return planes.roughness[planes.sizes > _PLAIN_NEIGHBOURS]


def noise_level(of_ground: Float1D, of_raised: Float1D) -> float:
    """A low quantile of the ground's roughness: paving shows the sensor's noise, grass its own.

    Heights that are above ground already have none there, so the smoothest roofs must tell.
    """
    noise = float(np.quantile(of_ground, _PAVED_SHARE)) if len(of_ground) >= NEIGHBOURS else 0.0
    if noise < _MIN_NOISE:
        enough = len(of_raised) >= NEIGHBOURS
        noise = (
            min(float(np.quantile(of_raised, _ROOF_SHARE)), _MAX_ROOF_NOISE)
            if enough
            else Sampling.noise
        )
    return round(max(noise, _MIN_NOISE), 4)
