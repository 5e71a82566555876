"""Level planes for the parts of a roof that the planes found do not explain."""

from __future__ import annotations

from itertools import compress

import numpy as np

from lidar_buildings.core.array_types import XYZ, Bool1D, Int1D, Int2D, Neighbours, PlaneRows
from lidar_buildings.core.arrays import members, order_statistic, where_true
from lidar_buildings.core.geometry import IN_PLAN, rise_over
from lidar_buildings.core.graph import join_sets, number_sets, single_sets
from lidar_buildings.core.grid import Layout, cell_at
from lidar_buildings.core.kernel import kernel
from lidar_buildings.features.points.neighbours import nearest
from lidar_buildings.features.points.normals import segment_planes
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.line_detection.roof_lines import Voronoi
from lidar_buildings.roofs.nearness import nearest_of
from lidar_buildings.roofs.partitioning.ceiling import Ceiling
from lidar_buildings.roofs.partitioning.settings import FACES
from lidar_buildings.roofs.plane_detection.labelled_points import Segmentation
from lidar_buildings.roofs.plane_detection.settings import PLANES


def clusters(xyz: XYZ, spacing: float, same_level: float) -> Int1D:
    """Labels points that lie together in plan, and at about one height."""
    reach = PLANES.patch_reach * spacing
    near = nearest(xyz * [1, 1, 0.5 * reach / same_level], PLANES.patch_neighbours, spacing, reach)
    return _linked(xyz, near, same_level)


@kernel
def _linked(xyz: XYZ, near: Neighbours, same_level: float) -> Int1D:
    sets = single_sets(len(xyz))
    for n in range(len(xyz)):
        for m in near[n]:
            if abs(xyz[n, 2] - xyz[m, 2]) < same_level:
                join_sets(sets, n, np.int64(m))
    number_sets(sets)
    return sets


def with_rough_parts(roof: Segmentation, cells: Voronoi) -> Segmentation:
    """Terraces, plant and turrets are too rough for a plane, but they have a height."""
    stray = _stray(roof.xyz, roof.labels, roof.on_wall, roof.planes, cells.grid.layout, cells.point)
    minimum = max(PLANES.min_patch_area / roof.spacing**2, PLANES.min_patch_points)
    if len(stray) < minimum:
        return roof
    xyz = roof.xyz.take(stray, axis=0)
    patch = clusters(xyz, roof.spacing, PLANES.same_level)
    plan = segment_planes(xyz * IN_PLAN, patch, patch.max() + 1)
    is_kept = (plan.sizes >= minimum) & (plan.width > PLANES.min_patch_spread)
    patches = [stray[own] for own in compress(members(patch, len(is_kept)), is_kept)]
    return roof.with_levels(patches, [order_statistic(roof.xyz[own, 2], 0.5) for own in patches])


@kernel
def _stray(
    xyz: XYZ, labels: Int1D, on_wall: Bool1D, fitted: PlaneRows, grid: Layout, closest: Int2D
) -> Int1D:
    """The points that lie far from the plane of the closest point that has one."""
    is_stray = np.zeros(len(xyz), np.bool_)
    for n in range(len(xyz)):
        if labels[n] < 0 and not on_wall[n]:
            plane = labels[closest.ravel()[cell_at(grid, xyz[n, 0], xyz[n, 1])]]
            is_stray[n] = abs(rise_over(fitted, plane, xyz, n)) > PLANES.rough_misfit
    return where_true(is_stray)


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
        free, places = (np.pad(centres[chosen], ((0, 0), (0, 1))) for chosen in (is_free_air, own))
        own = own[nearest_of(free, places, FACES.ceiling_reach) >= 0]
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
