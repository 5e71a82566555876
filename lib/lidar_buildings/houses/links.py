"""Parts buildings that only a passage or a canopy joins. No party wall shows on such a link."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from lidar_buildings.core.array_types import Single3D
from lidar_buildings.features.rasters import filters
from lidar_buildings.houses.affinities import ends_of_pairs
from lidar_buildings.houses.grouping import CANOPY
from lidar_buildings.houses.relief import CELL, Relief, nearest_label

_PASSAGE = 3  # cells: the radius of a square that fits any room, and no corridor
_MIN_BODY = 80.0  # square metres; a smaller part may be a garage or a stair tower


def cut_at_links(relief: Relief, affinity: Single3D) -> Single3D:
    """With no affinity across the middle of each link."""
    bodies = ndimage.label(filters.opening(relief.inside & (relief.top > CANOPY), _PASSAGE))[0]
    bodies *= (np.bincount(bodies.ravel()) * CELL**2 >= _MIN_BODY)[bodies]
    if len(np.unique(bodies)) <= 2:
        return affinity
    return np.where(np.equal(*ends_of_pairs(nearest_label(bodies))), affinity, np.float32(0))
