"""Level planes for the parts of a roof that the planes found do not explain."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from lidar_buildings.core.arrays import Array, members, order_statistic
from lidar_buildings.core.graph import components
from lidar_buildings.features.points.neighbours import nearest
from lidar_buildings.features.points.normals import segment_planes
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.line_detection.roof_lines import Voronoi
from lidar_buildings.roofs.partitioning.ceiling import HEADROOM, REACH, Ceiling
from lidar_buildings.roofs.plane_detection.labelled_points import Segmentation

_MISFIT = 0.5  # m from the nearest plane, from which a point needs a roof of its own
_SAME_LEVEL = 0.6  # m between neighbouring points of one patch
_NEIGHBOURS = 6  # by which a patch is joined
_MIN_PATCH_AREA = 1.2  # square metres; what is smaller may still become a box
_MIN_PATCH_POINTS = 4  # fewer may be stray echoes
_MIN_PATCH_SPREAD = 0.22  # m across it, as a standard deviation; less is a wall or a railing
VOID = 1.5  # spacings from any point
_MAX_RISE = 0.6  # m that a plane may climb over its own points in a void
_MAX_FALL = 2.0  # m that it may sink under them
_MIN_VOID_AREA = 1.0  # square metres; a plane may run through a smaller one
_PATCH_REACH = 1.9  # spacings between neighbours, which spans one missing point


def clusters(xyz: Array, spacing: float, same_level: float) -> Array:
    """Labels points that lie together in plan, and at about one height."""
    reach = _PATCH_REACH * spacing
    near = nearest(xyz * [1, 1, 0.5 * reach / same_level], _NEIGHBOURS, spacing, reach)
    own, other = np.repeat(np.arange(len(xyz)), _NEIGHBOURS), near.ravel()
    is_level = np.abs(xyz[own, 2] - xyz[other, 2]) < same_level
    return components(len(xyz), own[is_level], other[is_level])


def with_rough_parts(roof: Segmentation, cells: Voronoi) -> Segmentation:
    """Terraces, plant and turrets are too rough for a plane, but they have a height."""
    stray = np.flatnonzero((roof.labels < 0) & ~roof.on_wall)
    plane = roof.planes[roof.labels[cells.grid.nearest(cells.point, roof.xyz[stray])]]
    miss = np.abs(roof.xyz[stray, 2] - planes.heights(plane, roof.xyz[stray]))
    stray = stray[miss > _MISFIT * planes.secant(plane)]
    minimum = max(_MIN_PATCH_AREA / roof.spacing**2, _MIN_PATCH_POINTS)
    if len(stray) < minimum:
        return roof
    patch = clusters(roof.xyz[stray], roof.spacing, _SAME_LEVEL)
    plan = segment_planes(roof.xyz[stray] * [1, 1, 0], patch, patch.max() + 1)
    is_kept = (plan.count >= minimum) & (plan.width > _MIN_PATCH_SPREAD)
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
    if (away > VOID * roof.spacing).sum() * cells.grid.size**2 < _MIN_VOID_AREA:
        return roof
    label = roof.labels[closest]
    low, high = (z[:, 2] for z in roof.ranges())
    guess = planes.heights(roof.planes[label], centres)
    highest = ceiling.at(centres)
    is_free_air = (highest < low[label]) & (guess > highest)
    added, levels = [], []
    for plane in np.unique(label[is_free_air]):
        own = np.flatnonzero((label == plane) & ((away > roof.spacing) | is_free_air))
        own = own[cKDTree(centres[is_free_air]).query(centres[own])[0] < REACH]
        added.append(centres[own])
        levels.append(highest[own].min() - HEADROOM)
        away[own] = 0
    for beyond, maximum, level in (
        (guess - high[label], _MAX_RISE, (low + high) / 2),
        (low[label] - guess, _MAX_FALL, low),
    ):
        is_astray = (beyond > maximum) & (away > VOID * roof.spacing)
        area = np.bincount(label[is_astray]) * cells.grid.size**2
        for plane in np.flatnonzero(area >= _MIN_VOID_AREA):
            added.append(centres[(label == plane) & (beyond > 0) & (away > roof.spacing / 2)])
            levels.append(level[plane])
    return roof.with_made_up_points(added, levels) if added else roof
