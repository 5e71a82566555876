"""method=auto for the ground."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from lidar_buildings.core.arrays import Array
from lidar_buildings.features import filters, membrane
from lidar_buildings.features.network import Weights, load_weights
from lidar_buildings.terrain.auto.enclosure import shells, walled_islands, walled_patches
from lidar_buildings.terrain.auto.features import GroundFeatures
from lidar_buildings.terrain.auto.growth import Growth
from lidar_buildings.terrain.lowest import Lowest

WEIGHTS = Path(__file__).with_name("weights.json")
_CLEARANCE = 3  # cells around a roof, so that the ground does not climb it by the undergrowth


@dataclass(frozen=True)
class AutoGround:
    """Small neural networks, checked by tests of the whole; needs no tuning"""

    weights: Weights | None = None  # in place of the stored ones, to judge a fit

    def find_ground(self, lowest: Lowest) -> Array:
        features = GroundFeatures(lowest)
        return checked_ground(features, self.proposed(features))

    def proposed(self, features: GroundFeatures) -> Array:
        return features.raster((self.weights or load_weights(WEIGHTS)).log_odds(features), -1) > 0


def checked_ground(features: GroundFeatures, proposed: Array) -> Array:
    """The ground that the networks propose, less what is built, and with what they cut off."""
    lowest, planes = features.lowest, features.planes
    roofs, land = walled_patches(lowest, planes, proposed)
    built = roofs | planes.pitched | shells(lowest, planes, proposed)
    built |= walled_islands(lowest.only((proposed | land) & ~built))
    ground = (proposed | land) & ~built
    if not ground.any():
        return proposed
    terrain = membrane.fill(lowest.only(ground).z)
    open_land = lowest.only(ground | ~filters.dilate(built | planes.with_eave, _CLEARANCE))
    return ground | Growth.of(open_land, ground, terrain).cut_off()
