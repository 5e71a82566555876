"""Compares a survey's classes, and its lack of them, with the shape of its points."""

from __future__ import annotations

import numpy as np
import shapely
from scipy import ndimage

from lidar_buildings.core.array_types import Array, Bool2D, Index2D
from lidar_buildings.features.rasters import filters, membrane
from lidar_buildings.features.rasters.rims import rim_of, squareness
from lidar_buildings.terrain.local_fit import plane_residuals
from lidar_buildings.terrain.lowest import Lowest, gradient
from lidar_buildings.terrain.patches import Patches

_MIN_ROOF_AREA = 20.0  # square metres: a garage
_ODD_ONE = 0.015  # of the other cells; where so much else is told from ground, it is a terrace
_MAX_WALLED_SHARE = 0.013  # of the cells; true ground, with terraces and rocks, has up to 0.01
_ROOF_RMS = 0.06  # m about a local plane
_CANOPY = 3.0  # m between the lowest and the highest point of a cell
_MIN_CANOPY_SHARE = 0.02  # of the cells

GUESSED_WALL = 3.0  # m from the lowest point of a roof down to its floor
_LARGEST_ROOF = 2500.0  # square metres; a larger island of points may be a field
_PLANAR = 0.08  # m about a local plane
_MIN_PLANAR_SHARE = 0.35  # of the cells; ridges and edges are not planar
_MIN_PITCH = 0.15  # m a metre
_MIN_PITCHED_SHARE = 0.6  # of the planar cells
_MAX_ONE_WAY = 0.7  # the length of the mean direction of slope; a hillside has nearly 1
_PLANE_CELLS = 5  # of nine; fewer fit some plane whatever they are
_LARGEST_FLAT_ROOF = 1200.0  # square metres; a larger level clip is more often a parcel
_SHEET = 0.025  # m about a local plane; a lawn is rougher
_CONVEX = 0.97  # cells for each unit of the hull through their middles; a box has over 1
_RIM_BLUR = 1.2  # cells to each side, over which the rim's direction is taken
_MIN_SQUARE = 0.3  # the squareness of its rim; a round clip has next to none
_MIN_ISLANDS = 3  # level ones, which are taken for flat roofs
_MAX_ISLAND_COVER = 0.5  # of their extent


def has_roofs(lowest: Lowest, is_ground: Bool2D) -> bool:
    """Whether what is said to be ground holds patches that walls enclose."""
    ground = lowest.only(is_ground)
    walled = (Patches(ground).walled() > 0) & ground.known
    if not walled.any():
        return False
    # Under a forest, a few ground points on a slope can look walled, but they show no exact plane.
    is_exact = plane_residuals(ground, ground.known, 1).rms < _ROOF_RMS
    is_exact &= filters.box_sum(ground.known, 1) > _PLANE_CELLS
    one_roof = _MIN_ROOF_AREA / ground.grid.size**2
    return bool(
        (walled & is_exact).sum() >= max(one_roof, _ODD_ONE * (lowest.known & ~is_ground).sum())
        or walled.sum() >= max(one_roof, _MAX_WALLED_SHARE * lowest.known.sum())
    )


def has_canopy(lowest: Lowest) -> bool:
    """Whether points lie high over others, as they do not in a file of bare ground."""
    is_level = plane_residuals(lowest, lowest.known, 1).slope < 1
    is_covered = is_level & (lowest.cover > _CANOPY)
    return bool(is_covered[lowest.known].mean() > _MIN_CANOPY_SHARE)


def shows_only_roofs(lowest: Lowest) -> bool:
    """Whether the points are roofs that were cut out of a scan, with no ground around them."""
    known, islands = lowest.known, _islands(lowest)
    areas = np.bincount(islands.ravel())[1:] * lowest.grid.size**2
    if areas.max() > _LARGEST_ROOF:
        return False
    fit = plane_residuals(lowest, known, 1)
    rms, slope = fit.rms, fit.slope
    is_planar = known & (rms < _PLANAR) & (filters.box_sum(known, 1) > _PLANE_CELLS)
    if is_planar.sum() < _MIN_PLANAR_SHARE * known.sum() or has_canopy(lowest):
        return False
    are_many = (areas > _MIN_ROOF_AREA).sum() >= _MIN_ISLANDS
    if are_many and (islands > 0).mean() < _MAX_ISLAND_COVER:
        return True
    is_pitched = is_planar & (slope > _MIN_PITCH)
    if is_pitched.sum() >= _MIN_PITCHED_SHARE * is_planar.sum():
        north, east = gradient(membrane.fill(lowest.z), lowest.grid.size)
        if np.abs(np.exp(1j * np.arctan2(north, east)[is_pitched]).mean()) < _MAX_ONE_WAY:
            return True
    return bool(
        areas.sum() < _LARGEST_FLAT_ROOF
        and np.median(rms[is_planar]) < _SHEET
        and _follows_walls(known)
    )


def _follows_walls(known: Array) -> bool:
    """A clip of a scan is convex. A roof may have wings and notches, with square corners."""
    solid = ndimage.binary_fill_holes(filters.closing(np.pad(known, 2), 1))
    rim, outward = rim_of(solid, _RIM_BLUR)
    is_convex = solid.sum() > _CONVEX * shapely.multipoints(rim).convex_hull.area
    return not is_convex and squareness(outward) > _MIN_SQUARE


def guessed_floors(lowest: Lowest) -> Array:
    """A terrain that lies level under each island of points."""
    islands = _islands(lowest)
    eaves = np.full(islands.max() + 1, np.inf, np.float32)
    np.minimum.at(eaves, islands[lowest.known], lowest.z[lowest.known])
    nearest = ndimage.distance_transform_edt(
        ~lowest.known, return_distances=False, return_indices=True
    )
    return eaves[islands[tuple(nearest)]] - np.float32(GUESSED_WALL)


def _islands(lowest: Lowest) -> Index2D:
    return ndimage.label(filters.dilate(lowest.known, 1))[0]
