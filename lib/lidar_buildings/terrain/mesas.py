"""Land does not stand on walls. This finds ground that does, with no help from any network.

A wall that encloses nothing is a cliff or a quay, and the land above it is ground.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from lidar_buildings.core.arrays import Array, group_mean
from lidar_buildings.features import filters
from lidar_buildings.features.rims import rim_of, squareness
from lidar_buildings.terrain.local_fit import plane_residuals
from lidar_buildings.terrain.lowest import Lowest
from lidar_buildings.terrain.steps import smooth_patches

_STEP = 0.8  # m for each metre of cell, up to which neighbours lie on one patch
_WALL = 2.0  # m from one cell to the next
_MIN_WALL_CELLS = 12  # with fewer there is no house, and no need for a closer look
_MIN_WALL_SHARE = 0.7  # of a patch's rim; the rest may be a porch or a higher wing
_MIN_WALLS = 1.5  # times the root of its area: 4 for a square, and 2 for one in a corner
_MAX_UPHILL_SHARE = 0.4  # of the rim; a terrace on a slope looks up as much as down
_RIM_BLUR = 1.2  # cells to each side, over which the rim's direction is taken
MIN_SQUARE = 0.3  # a rock has up to 0.25
_MAX_CLUTTER_AREA = 30.0  # square metres; a smaller patch is a branch, a chimney or a car
# How much of a patch its rim within the scan encloses: 1 for a whole roof, 0.5 for one in the
# corner of a scan, and 0.25 for the land above a straight cliff.
_MIN_ENCLOSED = 0.42
_MAX_OPEN = 0.3  # the same; a patch that is enclosed by less is open land
_MIN_LAND_SHARE = 0.25  # of the scan; a smaller open patch may be a roof along its edge
_THREE_SIDES = 0.62  # the same; two sides give 0.5, and three 0.75
_NARROWEST_BOX = 6.0  # m: two lorries side by side
_ROOF_RMS = 0.05  # m about a local plane
_MIN_PLANAR_SHARE = 0.6  # of a patch; the top of a tor is rougher
_WIDE_RADIUS = 4  # cells, over which a rock shows its curve
_INNER_RMS = 0.4  # m about a plane so wide; more means that a wall is near
_CONVEX = 0.06  # m over that plane: a radius of about 40 m
_MAX_CONVEX_SHARE = 0.6  # of the inner cells
_MAX_ROOF_AREA = 100_000.0  # square metres; a larger walled patch is a plateau
WALL_GAP = 2  # empty cells at the foot of a wall, in its shadow
_RIM_GAP = 4  # cells; a filter that takes a roof for ground still leaves out its eaves and parapets
_MIN_MESA_AREA = 50.0  # square metres of ground points: a small house


class Mesa(NamedTuple):
    """A place on it, and its area in square metres."""

    x: float
    y: float
    area: float

    def describe(self, unit: float) -> str:
        """In coordinates whose unit is `unit` metres long."""
        return f"{self.x / unit:.0f},{self.y / unit:.0f} ({self.area:.0f} square metres)"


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


def mesas(ground: Lowest) -> list[Mesa]:
    """The parts of a terrain that look like roofs. `ground` holds only its ground points."""
    patch, found = walled_patches(ground, _RIM_GAP), []
    cells = np.flatnonzero((patch > 0) & ground.known)
    xyz, label = ground.points(cells), patch.ravel()[cells]
    for number in np.unique(label):
        xy = xyz[label == number, :2]
        if (area := len(xy) * ground.grid.size**2) >= _MIN_MESA_AREA:
            x, y = xy[np.hypot(*(xy - xy.mean(axis=0)).T).argmin()]
            found.append(Mesa(float(x), float(y), area))
    return found


def lost_land(lowest: Lowest, ground: Array) -> Array:
    """The cells of a planar patch that fills much of the scan, and that its walls do not enclose,
    if most of it was not taken for ground. That is the land above a quay or a cliff.
    """
    size, z = lowest.grid.size, filters.fill_by_median(lowest.z, WALL_GAP)
    patch = smooth_patches(z, _STEP * size)[0].reshape(z.shape)
    cells, rims = np.bincount(patch.ravel()), _Rims.of(patch, z)
    is_open = cells > _MIN_LAND_SHARE * np.isfinite(z).sum()
    is_open &= np.bincount(rims.patch, rims.enclosed, len(cells)) < _MAX_OPEN * cells
    is_open &= 2 * group_mean(patch[lowest.known], ground[lowest.known], len(cells)) < 1
    if not is_open.any():
        return np.zeros(z.shape, bool)
    return (is_open & _are_planar(lowest, patch, len(cells)))[patch] & lowest.known


def boxes(lowest: Lowest) -> Array:
    """The cells of wide patches with walls on three sides or more. Nothing but a building has that
    shape: a viaduct has two, and a lorry or a solar table is narrow.
    """
    patch = walled_patches(lowest, WALL_GAP, _THREE_SIDES)
    is_wide = filters.erode(patch > 0, lowest.grid.cells(_NARROWEST_BOX / 2))
    return np.isin(patch, patch[is_wide])


def walled_patches(ground: Lowest, gap: int, min_enclosed: float = _MIN_ENCLOSED) -> Array:
    """Numbers from 1 for the patches from which one looks down nearly all round, as far as the
    scan shows, and which are planar or square. Walls are sought across `gap` empty cells.
    """
    size, known, z = ground.grid.size, ground.known, filters.fill_by_median(ground.z, gap)
    if sum(int((np.abs(np.diff(z, axis=axis)) > _WALL).sum()) for axis in (0, 1)) < _MIN_WALL_CELLS:
        return np.zeros(z.shape, np.int32)
    patch = smooth_patches(z, _STEP * size)[0].reshape(z.shape)
    count, area, rims = patch.max() + 1, np.bincount(patch.ravel()) * size**2, _Rims.of(patch, z)

    def rim_length(where: Array) -> Array:
        # A branch or a chimney hides the rim, and a puddle or a stairwell is none.
        is_told = where & (area[rims.other] >= _MAX_CLUTTER_AREA)
        return np.bincount(rims.patch[is_told], minlength=count) * size

    walls, down, up = map(rim_length, (rims.drop > _WALL, rims.drop > 0, rims.drop < 0))
    enclosed = np.bincount(rims.patch, rims.enclosed, count) * size**2
    is_walled = (walls > _MIN_WALLS * np.sqrt(area)) & (walls > _MIN_WALL_SHARE * down)
    is_walled &= (enclosed > min_enclosed * area) & (area < _MAX_ROOF_AREA)
    if not is_walled.any():
        return np.zeros(z.shape, np.int32)
    is_planar = _are_planar(ground, patch, count)
    is_walled &= walls > _MIN_WALL_SHARE * (
        down + rim_length((rims.drop < 0) & is_planar[rims.other])
    )
    is_roof = is_walled & is_planar
    # Thatch and vaults are not planar, but their walls are square, as no rock's are.
    in_doubt = is_walled & ~is_planar & (up < _MAX_UPHILL_SHARE * (up + down))
    in_doubt &= (area >= _MAX_CLUTTER_AREA) & (np.bincount(patch[known], minlength=count) > 0)
    windows = ndimage.find_objects((np.cumsum(in_doubt) * in_doubt)[patch])
    for number, window in zip(np.flatnonzero(in_doubt), windows, strict=True):
        is_roof[number] = squareness(rim_of(patch[window] == number, _RIM_BLUR)[1]) > MIN_SQUARE
    return (np.cumsum(is_roof) * is_roof)[patch]


def _are_planar(ground: Lowest, patch: Array, count: int) -> Array:
    known = ground.known
    near, wide = (plane_residuals(ground, known, radius) for radius in (1, _WIDE_RADIUS))
    # The top of a large boulder is as smooth as a roof, but curves all over.
    is_inner, is_convex = (
        known & (wide.rms < _INNER_RMS),
        wide.residual > _CONVEX * ground.grid.size**2,
    )
    return (group_mean(patch[known], near.rms[known] < _ROOF_RMS, count) > _MIN_PLANAR_SHARE) & (
        group_mean(patch[is_inner], is_convex[is_inner], count) < _MAX_CONVEX_SHARE
    )
