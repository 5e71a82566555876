"""What is enclosed by walls is not ground, and nor is a dome or a vault that stands on it.

A wall that encloses nothing is a cliff or a quay, and the land above it is ground.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from lidar_buildings.core.arrays import FAR, Array, group_mean, members
from lidar_buildings.features import filters
from lidar_buildings.features.rims import rim_of, squareness
from lidar_buildings.features.shells import shell_rms
from lidar_buildings.terrain.auto.roof_planes import RoofPlanes
from lidar_buildings.terrain.lowest import Lowest
from lidar_buildings.terrain.steps import smooth_patches

_STEP = 0.8  # m for each metre of cell, up to which neighbours lie on one patch
_WALL = 2.0  # m from one cell to the next
_MIN_WALL_SHARE = 0.7  # of a patch's rim; the rest may be a porch or a higher wing
_MIN_WALLS = 1.5  # times the root of its area: 4 for a square, and 2 for one in a corner
_MAX_UPHILL_SHARE = 0.4  # of the rim; a terrace on a slope looks up as much as down
_RIM_BLUR = 1.2  # cells to each side, over which the rim's direction is taken
_MIN_SQUARE = 0.3  # a rock has up to 0.25
_MAX_CLUTTER_AREA = 30.0  # square metres; a smaller patch is a branch, a chimney or a car
# How much of a patch its rim within the scan encloses: 1 for a whole roof, 0.5 for one in the
# corner of a scan, and 0.25 for the land above a straight cliff.
_MIN_ENCLOSED = 0.42
_MAX_OPEN = 0.3  # a patch that is enclosed by less is open land
_MIN_LAND_SHARE = 0.25  # of the scan; a smaller open patch may be a roof along its edge
_LOST_SHARE = 0.5  # of a patch; if more is ground, the rest is bridges and ramps
_ROOF_RMS = 0.05  # m about a local plane
_MIN_PLANAR_SHARE = 0.6  # of a patch; the top of a mesa or a tor is rougher
_INNER_RMS = 0.4  # m about a wide plane; more means that a wall is near
_MAX_CONVEX_SHARE = 0.6  # of those inner cells
_MAX_ROOF_AREA = 100_000.0  # square metres; a larger walled patch is a plateau

_ISLAND_AREA = (25.0, 400.0)  # square metres: from a hut to a large house
_ISLAND_STEP = 1.0  # m for each metre of cell; thatch is steep
_ISLAND_HEIGHT = 8.0  # m on the mean; what is higher, and has no plane, is the top of a rock
_ISLAND_GAP = 4  # cells, over which the ground on both sides of a wall is compared
_ISLAND_WALL_SHARE = 0.9  # of the rim
_ISLAND_WALLS = 3.0  # times the root of its area, so that the scan shows most of its rim

_CONVEX = 0.06  # m over the plane of its neighbours within four cells: a radius of about 40 m
_SHELL_LOCAL_RMS = 0.25  # m about a local plane; more is foliage
_MIN_SHELL_CELLS = 25  # any smaller lump fits some shell
_MIN_SHELL_RISE = 2.0  # m; a lower one is a heap
_MIN_SHELL_SHARE = 0.5  # of its height over the land around; any bump on a rock fits some shell
_MIN_SHELL_SLOPE = 0.75  # near its foot; earth does not keep an exact shape at that
_MAX_SHELL_RMS = 0.035  # m about one quadric
_SHELL_FOOT = 3  # cells around the convex part, where the foot bends the other way


@dataclass(frozen=True)
class _Rims:
    """One row for each side of each cell edge between two patches."""

    patch: Array
    other: Array
    drop: Array  # m down to the other
    enclosed: Array  # cells; by the divergence theorem, a closed rim sums to its patch's area

    @classmethod
    def of(cls, patch: Array, z: Array) -> _Rims:
        parts = []
        for own, heights in ((patch, z), (patch.T, z.T)):
            rise = heights[1:] - heights[:-1]
            is_rim = (own[1:] != own[:-1]) & np.isfinite(rise)
            first, second, rise = own[:-1][is_rim], own[1:][is_rim], rise[is_rim]
            place = np.nonzero(is_rim)[0] + 0.5
            middle = group_mean(own.ravel(), np.arange(own.size) // len(own[0]))
            parts.append((first, second, -rise, (place - middle[first]) / 2))
            parts.append((second, first, rise, (middle[second] - place) / 2))
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def walled_patches(lowest: Lowest, planes: RoofPlanes, ground: Array) -> tuple[Array, Array]:
    """The cells of roofs, from which one looks down nearly all round as far as the scan shows;
    and those of wide, open land that was not taken for ground.
    """
    size, z = lowest.grid.size, filters.fill_by_median(lowest.z, 2)
    patch = smooth_patches(z, _STEP * size)[0].reshape(z.shape)
    count = patch.max() + 1
    known, area = lowest.known, np.bincount(patch.ravel()) * size**2
    is_planar = (
        group_mean(patch[known], planes.local_rms[known] < _ROOF_RMS, count) > _MIN_PLANAR_SHARE
    )
    # The top of a large boulder is as smooth as a roof, but curves all over.
    is_inner = known & (planes.wide_rms < _INNER_RMS)
    is_convex = planes.convexity > _CONVEX * size**2
    is_planar &= group_mean(patch[is_inner], is_convex[is_inner], count) < _MAX_CONVEX_SHARE
    rims = _Rims.of(patch, z)
    enclosed = np.bincount(rims.patch, rims.enclosed, count) * size**2

    def rim_length(where: Array) -> Array:
        # A branch or a chimney hides the rim, and a puddle or a stairwell is none.
        is_told = where & (area[rims.other] >= _MAX_CLUTTER_AREA)
        return np.bincount(rims.patch[is_told], minlength=count) * size

    walls, down, up = map(rim_length, (rims.drop > _WALL, rims.drop > 0, rims.drop < 0))
    rim = down + rim_length((rims.drop < 0) & is_planar[rims.other])
    is_walled = (walls > _MIN_WALL_SHARE * rim) & (walls > _MIN_WALLS * np.sqrt(area))
    is_walled &= (enclosed > _MIN_ENCLOSED * area) & (area < _MAX_ROOF_AREA)
    is_roof = is_walled & is_planar
    # Thatch and vaults are not planar, but their walls are square, as no rock's are.
    in_doubt = is_walled & ~is_planar & (up < _MAX_UPHILL_SHARE * (up + down))
    in_doubt &= (area >= _MAX_CLUTTER_AREA) & (np.bincount(patch[ground], minlength=count) > 0)
    doubtful = np.flatnonzero(in_doubt)
    windows = ndimage.find_objects((np.cumsum(in_doubt) * in_doubt)[patch])
    for number, window in zip(doubtful, windows, strict=True):
        is_roof[number] = squareness(rim_of(patch[window] == number, _RIM_BLUR)[1]) > _MIN_SQUARE
    is_open = (enclosed < _MAX_OPEN * area) & (
        area > _MIN_LAND_SHARE * np.isfinite(z).sum() * size**2
    )
    is_open &= group_mean(patch[known], ground[known], count) < _LOST_SHARE
    return is_roof[patch], is_open[patch] & known


def walled_islands(ground: Lowest) -> Array:
    """The cells of small patches of ground that stand over the other ground all round.

    This finds rough roofs, such as thatch, also where undergrowth hides their walls.
    """
    size = ground.grid.size
    z = filters.fill_by_median(ground.z, _ISLAND_GAP)
    patch, down, up = smooth_patches(z, _ISLAND_STEP * size)
    cells = np.bincount(patch)
    is_island = (down > _ISLAND_WALL_SHARE * (down + up)) & (down > _ISLAND_WALLS * np.sqrt(cells))
    is_island &= (cells * size**2 >= _ISLAND_AREA[0]) & (cells * size**2 <= _ISLAND_AREA[1])
    solid = np.where(np.isnan(z), np.float32(FAR), z)
    height = solid - filters.opening(solid, ground.grid.cells(_ISLAND_AREA[1] ** 0.5 / 2))
    is_island &= group_mean(patch, height.ravel()) < _ISLAND_HEIGHT
    return is_island[patch].reshape(z.shape)


def shells(lowest: Lowest, planes: RoofPlanes, ground: Array) -> Array:
    """The cells of domes and vaults that were taken for ground. No rock is so exact."""
    known, found = lowest.known, np.zeros(ground.shape, bool)
    is_convex = known & (planes.convexity > _CONVEX * lowest.grid.size**2)
    is_convex &= planes.local_rms < _SHELL_LOCAL_RMS
    labels, count = ndimage.label(is_convex | (~known & filters.dilate(is_convex, 1)))
    cells = np.flatnonzero(is_convex)
    label = labels.ravel()[cells]
    is_suspect = np.bincount(label, minlength=count + 1) >= _MIN_SHELL_CELLS
    is_suspect &= np.bincount(label, ground.ravel()[cells], count + 1) > 0
    is_suspect &= (
        np.bincount(label, planes.wide_slope.ravel()[cells] > _MIN_SHELL_SLOPE, count + 1) > 0
    )
    cells, label = cells[is_suspect[label]], label[is_suspect[label]]
    xyz = lowest.points(cells)
    foot = filters.erode(np.where(known, lowest.z, np.inf), 2 * _SHELL_FOOT).ravel()[cells]
    for own in members(np.cumsum(is_suspect)[label] - 1, is_suspect.sum()):
        rise, height = np.ptp(xyz[own, 2]), xyz[own, 2].max() - foot[own].min()
        is_whole = rise > max(_MIN_SHELL_RISE, _MIN_SHELL_SHARE * height)
        if is_whole and shell_rms(xyz[own]) < _MAX_SHELL_RMS:
            found.ravel()[cells[own]] = True
    return filters.dilate(found, _SHELL_FOOT) if found.any() else found
