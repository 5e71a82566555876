"""Land does not stand on walls. This finds the smooth patches that do, with no network.

A wall that encloses nothing is a cliff or a quay, and the land above it is ground.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from lidar_buildings.core.array_types import (
    Bool1D,
    Bool2D,
    Float1D,
    Int1D,
    Int2D,
    Single1D,
    Single2D,
)
from lidar_buildings.core.arrays import group_mean
from lidar_buildings.features.rasters import filters
from lidar_buildings.features.rasters.rims import rim_of, squareness
from lidar_buildings.terrain.local_fit import plane_residuals
from lidar_buildings.terrain.lowest import Lowest
from lidar_buildings.terrain.steps import smooth_patches

_STEP = 0.8  # m for each metre of cell, up to which neighbours lie on one patch
_WALL = 2.0  # m from one cell to the next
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
_WALL_GAP = 2  # empty cells at the foot of a wall, in its shadow


@dataclass(frozen=True)
class _Rims:
    """One row for each side of each cell edge between two patches."""

    patch: Int1D
    other: Int1D
    drop: Single1D  # m down to the other
    enclosed: Float1D  # cells; by the divergence theorem, a closed rim sums to its patch's area

    @classmethod
    def of(cls, patch: Int2D, z: Single2D) -> _Rims:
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


class Patches:
    """Parts of the points within which no neighbours differ by a step.

    Walls are sought across `gap` empty cells. Each answer is a raster.
    """

    def __init__(self, lowest: Lowest, gap: int = _WALL_GAP) -> None:
        self._lowest, self._size = lowest, lowest.grid.size
        z = filters.fill_by_median(lowest.z, gap)
        self._patch = smooth_patches(z, _STEP * self._size)[0].reshape(z.shape)
        self._cells, self._rims = np.bincount(self._patch.ravel()), _Rims.of(self._patch, z)
        self._count, self._area = len(self._cells), self._cells * self._size**2
        self._scanned_cells = np.isfinite(z).sum()
        self._enclosed = (
            np.bincount(self._rims.patch, self._rims.enclosed, self._count) / self._cells
        )

    def walled(self) -> Int2D:
        """Numbers from 1 for the patches from which one looks down nearly all round, as far as
        the scan shows, and which are planar or square.
        """
        is_roof = self._are_roofs(self._enclosed > _MIN_ENCLOSED)
        return (np.cumsum(is_roof) * is_roof)[self._patch]

    def boxes(self) -> Bool2D:
        """Wide patches with walls on three sides or more. Nothing but a building has that shape:
        a viaduct has two, and a lorry or a solar table is narrow.
        """
        # The lowest point of a cell on a wall is the ground's, so a roof loses about one cell.
        patch, radius = self._patch, max(self._lowest.grid.cells(_NARROWEST_BOX / 2) - 1, 1)
        is_inner = filters.erode(patch, radius) == filters.dilate(patch, radius)
        is_wide = np.bincount(patch[is_inner], minlength=self._count) > 0
        is_possible = is_wide & (self._enclosed > _THREE_SIDES)
        is_box = self._are_roofs(is_possible)
        # A wing between two higher boxes has theirs for its other walls.
        is_beside = self._rim_length(is_box[self._rims.other]) > 0
        if (is_wing := is_possible & is_beside & ~is_box).any():
            is_box |= self._are_roofs(is_wing, is_box)
        return is_box[patch]

    def lost_land(self, ground: Bool2D) -> Bool2D:
        """A planar patch that fills much of the scan, and that its walls do not enclose, if most
        of it was not taken for ground. That is the land above a quay or a cliff.
        """
        known = self._lowest.known
        is_open = (self._cells > _MIN_LAND_SHARE * self._scanned_cells) & (
            self._enclosed < _MAX_OPEN
        )
        is_open &= 2 * self._mean(ground, known) < 1
        return (is_open & self._are_planar if is_open.any() else is_open)[self._patch] & known

    def _are_roofs(self, among: Bool1D, is_box: Bool1D | None = None) -> Bool1D:
        drop, area = self._rims.drop, self._area
        walls, down, up = map(self._rim_length, (drop > _WALL, drop > 0, drop < 0))
        is_walled = among & (walls > _MIN_WALLS * np.sqrt(area)) & (walls > _MIN_WALL_SHARE * down)
        is_walled &= area < _MAX_ROOF_AREA
        if not is_walled.any():
            return is_walled
        may_be_land = self._are_planar if is_box is None else self._are_planar & ~is_box
        under_planes = self._rim_length((drop < 0) & may_be_land[self._rims.other])
        is_walled &= walls > _MIN_WALL_SHARE * (down + under_planes)
        is_roof = is_walled & self._are_planar
        # Thatch and vaults are not planar, but their walls are square, as no rock's are.
        in_doubt = is_walled & ~is_roof & (up < _MAX_UPHILL_SHARE * (up + down))
        in_doubt &= area >= _MAX_CLUTTER_AREA
        in_doubt &= np.bincount(self._patch[self._lowest.known], minlength=self._count) > 0
        windows = ndimage.find_objects((np.cumsum(in_doubt) * in_doubt)[self._patch])
        for number, window in zip(np.flatnonzero(in_doubt), windows, strict=True):
            outward = rim_of(self._patch[window] == number, _RIM_BLUR)[1]
            is_roof[number] = squareness(outward) > MIN_SQUARE
        return is_roof

    def _rim_length(self, where: Bool1D) -> Float1D:
        # A branch or a chimney hides the rim, and a puddle or a stairwell is none.
        is_told = where & (self._area[self._rims.other] >= _MAX_CLUTTER_AREA)
        return np.bincount(self._rims.patch[is_told], minlength=self._count) * self._size

    def _mean(self, values: Bool2D, where: Bool2D) -> Float1D:
        return group_mean(self._patch[where], values[where], self._count)

    @cached_property
    def _are_planar(self) -> Bool1D:
        known = self._lowest.known
        near, wide = (plane_residuals(self._lowest, known, radius) for radius in (1, _WIDE_RADIUS))
        # The top of a large boulder is as smooth as a roof, but curves all over.
        convex = self._mean(
            wide.residual > _CONVEX * self._size**2, known & (wide.rms < _INNER_RMS)
        )
        planar = self._mean(near.rms < _ROOF_RMS, known)
        return (planar > _MIN_PLANAR_SHARE) & (convex < _MAX_CONVEX_SHARE)
