"""method=auto for the ground."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import ndimage

from lidar_buildings.core.arrays import Array, group_mean
from lidar_buildings.features.network import SHIPPED, load_weights
from lidar_buildings.features.rasters import filters, membrane
from lidar_buildings.terrain.auto.features import GroundFeatures
from lidar_buildings.terrain.auto.growth import Growth
from lidar_buildings.terrain.local_fit import plane_residuals
from lidar_buildings.terrain.lowest import Lowest
from lidar_buildings.terrain.patches import Patches

WEIGHTS = "ground.json"
_SPIKE = 5.0  # m over the cells around it, for each metre of cell; only a bird is so sharp
_EDGE = 2  # cells: the width of a spike, and of the rough rim of a plane
_PLANAR = 0.04  # m about a local plane: paving and roofs, but not grass
_CLEARANCE = 3  # cells around a roof, so that the ground does not climb it by the undergrowth


@dataclass(frozen=True)
class AutoGround:
    """Neural networks that see each place in its surroundings; needs no tuning"""

    weights: Path = SHIPPED  # another folder, to judge a fit

    def find_ground(self, lowest: Lowest) -> Array:
        features = GroundFeatures(lowest)
        odds = load_weights(self.weights / WEIGHTS).log_odds(features)
        return checked_ground(lowest, features.raster(odds, -1) > 0, features.view.roof > 0)


def checked_ground(lowest: Lowest, proposed: Array, is_roof: Array) -> Array:
    """What walls enclose is not ground, and what connects smoothly to the ground is, unless the
    wide view takes it for a roof.
    """
    patches = Patches(lowest)
    is_walled = patches.walled() > 0
    is_spike = filters.over_opening(lowest.z, _EDGE) > _SPIKE * lowest.grid.size
    ground = proposed & ~is_walled & ~is_spike & ~_rest_of_roofs(lowest, proposed, is_roof)
    ground |= patches.lost_land(proposed)
    if not ground.any():
        return proposed
    open_land = lowest.only(ground | ~filters.dilate(is_walled | is_roof, _CLEARANCE))
    return ground | Growth.of(open_land, ground, membrane.fill(lowest.only(ground).z)).cut_off()


def _rest_of_roofs(lowest: Lowest, proposed: Array, is_roof: Array) -> Array:
    """One plane is one thing. If most of it is a roof, so is the part that meets a hillside."""
    fit = plane_residuals(lowest, lowest.known, 1)
    planes = ndimage.label(lowest.known & (np.maximum(fit.rms, np.abs(fit.residual)) < _PLANAR))[0]
    is_built = 2 * group_mean(planes.ravel(), (is_roof & ~proposed).ravel()) > 1
    is_built[0] = False
    return is_roof & filters.dilate(is_built[planes], _EDGE)
