"""Level planes for the parts of a roof that the planes found do not explain."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from lidar_buildings.core.array_types import XYZ, Int1D
from lidar_buildings.core.arrays import members, order_statistic
from lidar_buildings.core.graph import components
from lidar_buildings.features.points.neighbours import nearest
from lidar_buildings.features.points.normals import segment_planes
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.line_detection.roof_lines import Voronoi
from lidar_buildings.roofs.partitioning.ceiling import Ceiling
from lidar_buildings.roofs.partitioning.settings import FACES
from lidar_buildings.roofs.plane_detection.labelled_points import Segmentation
from lidar_buildings.roofs.plane_detection.settings import PLANES


def clusters(xyz: XYZ, spacing: float, same_level: float) -> Int1D:
    """Labels points that lie together in plan, and at about one height."""
    reach = PLANES.patch_reach * spacing
    near = nearest(xyz * [1, 1, 0.5 * reach / same_level], PLANES.patch_neighbours, spacing, reach)
    own, other = np.repeat(np.arange(len(xyz)), PLANES.patch_neighbours), near.ravel()
    is_level = np.abs(xyz[own, 2] - xyz[other, 2]) < same_level
    return components(len(xyz), own[is_level], other[is_level])


def with_rough_parts(roof: Segmentation, cells: Voronoi) -> Segmentation:
    """Terraces, plant and turrets are too rough for a plane, but they have a height."""
    stray = np.flatnonzero((roof.labels < 0) & ~roof.on_wall)
    plane = roof.planes[roof.labels[cells.grid.nearest(cells.point, roof.xyz[stray])]]
    miss = np.abs(roof.xyz[stray, 2] - planes.heights(plane, roof.xyz[stray]))
    stray = stray[miss > PLANES.rough_misfit * planes.secant(plane)]
    minimum = max(PLANES.min_patch_area / roof.spacing**2, PLANES.min_patch_points)
    if len(stray) < minimum:
        return roof
    patch = clusters(roof.xyz[stray], roof.spacing, PLANES.same_level)
    plan = segment_planes(roof.xyz[stray] * [1, 1, 0], patch, patch.max() + 1)
    is_kept = (plan.sizes >= minimum) & (plan.width > PLANES.min_patch_spread)
    patches = [
        stray[own] for own, kept in zip(members(patch, len(is_kept)), is_kept, strict=True) if kept
    ]
    return roof.with_levels(patches, [order_statistic(roof.xyz[own, 2], 0.5) for own in patches])


def with_voids(roof: Segmentation, cells: Voronoi, ceiling: Ceiling) -> Segmentation:
    """A plane runs on through a gap in the scan only while it stays near its own heights.

    Beyond that, made-up points hold a level roof: at the plane's middle height past a ridge,
    at its lowest past an eave, and under the ceiling where the scan saw free air.
    """
    centres, closest, away = cells.centres, cells.closest, cells.away.copy()
    if (
        away > PLANES.void_spacings * roof.spacing
    ).sum() * cells.grid.size**2 < PLANES.min_void_area:
        return roof
    label = roof.labels[closest]
    low, high = (z[:, 2] for z in roof.ranges())
    guess = planes.heights(roof.planes[label], centres)
    highest = ceiling.at(centres)
    is_free_air = (highest < low[label]) & (guess > highest)
    added, levels = [], []
    for plane in np.unique(label[is_free_air]):
        own = np.flatnonzero((label == plane) & ((away > roof.spacing) | is_free_air))
        own = own[cKDTree(centres[is_free_air]).query(centres[own])[0] < FACES.ceiling_reach]
        added.append(centres[own])
        levels.append(highest[own].min() - FACES.headroom)
        away[own] = 0
    for beyond, maximum, level in (
        (guess - high[label], PLANES.max_rise, (low + high) / 2),
        (low[label] - guess, PLANES.max_fall, low),
    ):
        is_astray = (beyond > maximum) & (away > PLANES.void_spacings * roof.spacing)
        area = np.bincount(label[is_astray]) * cells.grid.size**2
        for plane in np.flatnonzero(area >= PLANES.min_void_area):
            added.append(centres[(label == plane) & (beyond > 0) & (away > roof.spacing / 2)])
            levels.append(level[plane])
    return roof.with_made_up_points(added, levels) if added else roof
