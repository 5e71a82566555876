"""method=auto for the ground."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import ndimage

from lidar_buildings.core.array_types import Bool2D
from lidar_buildings.core.arrays import group_mean
from lidar_buildings.core.view import View
from lidar_buildings.features.network import SHIPPED, load_weights
from lidar_buildings.features.rasters import filters, membrane
from lidar_buildings.terrain.auto.features import GroundFeatures
from lidar_buildings.terrain.auto.growth import Growth
from lidar_buildings.terrain.local_fit import plane_residuals
from lidar_buildings.terrain.lowest import Lowest
from lidar_buildings.terrain.mesas import MIN_MESA_AREA
from lidar_buildings.terrain.patches import Patches
from lidar_buildings.terrain.steps import smooth_patches

WEIGHTS = "ground.json"
_SPIKE = 5.0  # m over the cells around it, for each metre of cell; only a bird is so sharp
_EDGE = 2  # cells: the width of a spike, and of the rough rim of a plane
_PLANAR = 0.04  # m about a local plane: paving and roofs, but not grass
_SURE_ROOF = 4.0  # log odds, a chance of 98 %; a ramp can join such a roof to the open land
_LARGEST_YARD = 5000.0  # square metres; a larger one is a park, and may hold a hill
_STOREY = 2.5  # m
_BUILT_RIM = 0.75  # of its rim lies under roofs: three sides, which a terrace does not have
_STRAY_RIM = 0.1  # of the rim that looks down; so much may look up, at stray ground on a roof
_KERB = 0.1  # m; neighbours that differ by less lie on one pavement
_CLEARANCE = 3  # cells around a roof, so that the ground does not climb it by the undergrowth


@dataclass(frozen=True)
class AutoGround:
    """Neural networks that see each place in its surroundings; needs no tuning"""

    weights: Path = SHIPPED  # another folder, to judge a fit

    def find_ground(self, lowest: Lowest) -> Bool2D:
        features = GroundFeatures(lowest)
        odds = load_weights(self.weights / WEIGHTS).log_odds(features)
        return checked_ground(lowest, features.raster(odds, -1) > 0, features.view)


def checked_ground(lowest: Lowest, proposed: Bool2D, view: View) -> Bool2D:
    """What walls enclose is not ground, and what connects smoothly to the ground is, unless the
    wide view takes it for a roof.
    """
    patches, is_roof = Patches(lowest), view.roof > 0
    is_walled, is_raised = patches.walled() > 0, view.ground < 0
    is_spike = filters.over_opening(lowest.z, _EDGE) > _SPIKE * lowest.grid.size
    ground = (
        proposed & ~is_walled & ~is_spike & ~_rest_of_roofs(lowest, proposed, is_roof | is_raised)
    )
    ground |= patches.lost_land(proposed) & ~filters.dilate(view.roof > _SURE_ROOF, _CLEARANCE)
    ground &= ~_raised_yards(lowest, ground, is_roof)
    if not ground.any():
        return proposed
    ground |= _pavements(lowest, ground, is_roof)
    open_land = lowest.only(ground | ~filters.dilate(is_walled | is_roof, _CLEARANCE))
    return ground | Growth.of(open_land, ground, membrane.fill(lowest.only(ground).z)).cut_off()


def _raised_yards(lowest: Lowest, ground: Bool2D, is_roof: Bool2D) -> Bool2D:
    """A yard lies about as high as a street beside its block. One a storey over all is a roof.

    Specks of ground on a still higher roof would hide that, so a second look goes without them.
    """
    found = np.zeros(ground.shape, bool)
    for _ in range(2):
        if not ground.any() or not is_roof.any():
            break
        nearest = ndimage.distance_transform_edt(
            ~ground, return_distances=False, return_indices=True
        )
        flat, down, up = smooth_patches(lowest.z[tuple(nearest)], _STOREY)
        patch, count = flat.reshape(ground.shape), len(down)
        on_rim = filters.dilate(patch, 1) != filters.erode(patch, 1)
        is_built = group_mean(patch[on_rim], (is_roof & ~ground)[on_rim], count) > _BUILT_RIM
        area = np.bincount(patch[ground], minlength=count) * lowest.grid.size**2
        is_highest = up < _STRAY_RIM * down
        found |= (is_highest & is_built & (area < _LARGEST_YARD))[patch]
        is_speck = is_highest & (area < MIN_MESA_AREA)
        if not is_speck.any():
            break
        ground = ground & ~is_speck[patch]
    return found


def _pavements(lowest: Lowest, ground: Bool2D, is_roof: Bool2D) -> Bool2D:
    """What runs on level from the ground along a wall is ground, however narrow a quay it is."""
    beside = filters.dilate(is_roof, _CLEARANCE) & ~is_roof & lowest.known
    level = smooth_patches(np.where(beside, lowest.z, np.nan), _KERB)[0].reshape(ground.shape)
    return beside & (2 * group_mean(level.ravel(), ground.ravel()) > 1)[level]


def _rest_of_roofs(lowest: Lowest, proposed: Bool2D, is_doubted: Bool2D) -> Bool2D:
    """One plane is one thing. If most of it is no ground, nor is the rest that the view doubts."""
    fit = plane_residuals(lowest, lowest.known, 1)
    planes = ndimage.label(lowest.known & (np.maximum(fit.rms, np.abs(fit.residual)) < _PLANAR))[0]
    is_built = 2 * group_mean(planes.ravel(), proposed.ravel()) < 1
    is_built[0] = False
    return is_doubted & filters.dilate(is_built[planes], _EDGE)
