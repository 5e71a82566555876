"""Planes by iterating over significance levels (Rottensteiner 2008, 6.4), for preset=published."""

from __future__ import annotations

import numpy as np
from scipy.special import chdtri

from lidar_buildings.core.array_types import XYZ, Int1D, Neighbours
from lidar_buildings.core.arrays import members
from lidar_buildings.core.graph import components
from lidar_buildings.features.points.normals import Planes, segment_planes
from lidar_buildings.roofs.plane_detection.region_growing import grow_planes
from lidar_buildings.roofs.plane_detection.settings import PLANES

_ANY_ANGLE = 90  # degrees; the thesis grows planes by distance alone


def planes_by_significance(
    xyz: XYZ, near: Neighbours, local: Planes, noise: float, tolerance: float, minimum: int
) -> Int1D:
    """Each point's plane or -1. Each round accepts less homogeneous regions as seeds."""
    labels, freedom = np.full(len(xyz), -1), np.maximum(local.sizes - 3, 1)
    statistic = local.sizes * (local.roughness / noise) ** 2
    first, second = np.repeat(np.arange(len(xyz)), near.shape[1]), near.ravel()
    for level in PLANES.significance_levels:
        is_seed = (statistic < chdtri(freedom, level)) & (labels < 0)
        joined = is_seed[first] & is_seed[second]
        region = np.where(is_seed, components(len(xyz), first[joined], second[joined]), -1)
        if not is_seed.any():
            continue
        region[is_seed] = np.unique(region[is_seed], return_inverse=True)[1]
        fits, normal, seeds = segment_planes(xyz, region, region.max() + 1), local.normal.copy(), []
        for number, own in enumerate(members(region, len(fits.sizes))):
            if len(own) >= PLANES.min_seed_points and fits.roughness[number] < PLANES.max_seed_rms:
                seeds.append(own[local.roughness[own].argmin()])
                normal[seeds[-1]] = fits.normal[number]
        order = np.array(sorted(seeds, key=lambda seed: local.roughness[seed]), np.int64)
        labels = grow_planes(xyz, near, normal, order, tolerance, minimum, _ANY_ANGLE, labels)
    return labels
