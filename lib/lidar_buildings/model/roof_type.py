"""Names a roof's shape."""

from __future__ import annotations

import numpy as np

from lidar_buildings.roofs import planes
from lidar_buildings.roofs.partition import Partition

_FLAT, _MINOR, _SAME_WAY = 5.0, 0.07, 20.0  # degrees, share of the plan, degrees


def roof_type(roof: Partition) -> str:
    """flat, shed, gable, hip or complex, by the faces that are not minor, as dormers are."""
    area = np.bincount(roof.plane_of, roof.areas(), len(roof.planes))
    major = area >= _MINOR * area.sum()
    sloping = planes.slope(roof.planes) > _FLAT
    if area[~sloping].sum() > 0.85 * area.sum():
        return "flat"
    if area[major & sloping].sum() < 0.8 * area.sum():
        return "complex"
    aspect = planes.aspect(roof.planes[major & sloping])
    quarter = (aspect - aspect[0]) / 90
    if (np.abs(quarter - np.rint(quarter)) * 90 > _SAME_WAY).any():
        return "complex"
    ways = sorted((np.rint(quarter) % 4).astype(int).tolist())
    if len(set(ways)) < len(ways):
        return "complex"
    if len(ways) > 2:
        return "hip" if _all_ridges(roof, major) else "complex"
    return {(0,): "shed", (0, 2): "gable"}.get(tuple(ways), "complex")


def _all_ridges(roof: Partition, major: np.ndarray) -> bool:
    """Whether the main faces meet in ridges alone; an L-shaped gable has a valley."""
    inner = roof.edges[roof.edges[:, 3] >= 0]
    inner = inner[major[roof.plane_of[inner[:, 2:]]].all(axis=1)]
    along = roof.xy[inner[:, 1]] - roof.xy[inner[:, 0]]
    left, right = (roof.planes[roof.plane_of[inner[:, side]]] for side in (2, 3))
    bend = (left - right)[:, 1] * along[:, 0] - (left - right)[:, 0] * along[:, 1]
    return bool((bend < 0.3).all())
