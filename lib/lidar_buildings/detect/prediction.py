"""What a method that works on points says of each."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.array_types import Array, Bool1D

# The chance of being on a building in percent; what the wide view says, from -100 to 100; the
# local spacing in steps, or 0 for the survey's; whether the point lies on a smooth surface, which
# foliage does not; and whether that surface is one roof face, which that of a rock is not.
PREDICTION = np.dtype(
    [("chance", "u1"), ("view", "i1"), ("spacing", "u1"), ("smooth", "?"), ("on_face", "?")]
)
SPACING_STEP = 0.02  # m, so that one byte holds up to 5 m
_EVEN_CHANCE = 50  # percent


def certain(on_building: Bool1D) -> Array:
    prediction = np.zeros(len(on_building), PREDICTION)
    prediction["chance"] = 100 * on_building
    return prediction


def is_building(prediction: Array) -> Bool1D:
    """For each PREDICTION, whether the point is more likely on a building than not."""
    return prediction["chance"] > _EVEN_CHANCE
