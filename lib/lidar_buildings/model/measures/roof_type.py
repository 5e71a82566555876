"""Names a roof's shape."""

from __future__ import annotations

import numpy as np

from lidar_buildings.roofs import planes
from lidar_buildings.roofs.partitioning.arrangement import END, LEFT, RIGHT, SIDES, START
from lidar_buildings.roofs.partitioning.partition import Partition

FLAT = 5.0  # degrees of slope; a flat roof needs some to drain
_MINOR = 0.07  # of the plan; a smaller face is a dormer or a porch
_SAME_WAY = 20.0  # degrees by which aspects may differ from a right angle or a half turn
_FLAT_SHARE = 0.85  # of the plan, from which the roof is flat
_SLOPING_SHARE = 0.8  # of the plan, which the main faces of a plain roof cover
_MAX_VALLEY = 0.3  # m: its length times the change of slope across it; more is a real valley


def roof_type(roof: Partition) -> str:
    """flat, shed, gable, hip or complex, by the faces that are not minor, as dormers are."""
    area = np.bincount(roof.plane_of, roof.areas(), len(roof.planes))
    major = area >= _MINOR * area.sum()
    sloping = planes.slope(roof.planes) > FLAT
    if area[~sloping].sum() > _FLAT_SHARE * area.sum():
        return "flat"
    if area[major & sloping].sum() < _SLOPING_SHARE * area.sum():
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
    inner = roof.edges[roof.edges[:, RIGHT] >= 0]
    inner = inner[major[roof.plane_of[inner[:, SIDES]]].all(axis=1)]
    along = roof.xy[inner[:, END]] - roof.xy[inner[:, START]]
    left, right = (roof.planes[roof.plane_of[inner[:, side]]] for side in (LEFT, RIGHT))
    bend = (left - right)[:, 1] * along[:, 0] - (left - right)[:, 0] * along[:, 1]
    return bool((bend < _MAX_VALLEY).all())
