"""The robust roughness of Höfle et al. (2009, 3.3)."""

from __future__ import annotations

from lidar_buildings.core.arrays import Array
from lidar_buildings.features.neighbours import nearest
from lidar_buildings.features.normals import Planes, robust_planes

NEIGHBOURS = 32


def reach(spacing: float) -> float:
    """How far neighbours are sought, in metres."""
    return min(max(2.5, 5 * spacing), 15)


def robust_fit(xyz: Array, spacing: float, count: int = NEIGHBOURS) -> tuple[Planes, Array]:
    """Each point's robust plane among `count` points, itself included, and its neighbours."""
    neighbours = nearest(xyz, count - 1, 1.4 * spacing, reach(spacing))
    return robust_planes(xyz, neighbours), neighbours
