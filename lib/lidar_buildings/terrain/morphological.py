"""Hierarchical morphological filtering (Rottensteiner 2008, 3.3.1 and 4.2.3)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from lidar_buildings.core.array_types import Bool2D, Single2D
from lidar_buildings.core.arrays import group_mean
from lidar_buildings.core.parameters import parameter
from lidar_buildings.features.rasters import filters, membrane, polymorphic
from lidar_buildings.terrain.lowest import Lowest, steepness

_BUILDING_HEIGHT = 2.5  # m over the opened surface
_WALL_RADII = (2, 5)  # cells, of a narrow and a wide window
_WALL_SHARE = 2 / 3  # of the wide one's range of heights, in the narrow one; a slope has 0.4
_MIN_WINDOW = 7  # m: the last opening, which still removes cars and bushes
_GAP_RADIUS = 3  # cells across which gaps are filled by the median
_SMOOTH = 0.02  # the strength of texture in cells of 1 m, under which any surface is homogeneous
_TOLERANCE = 0.4  # m over the opened surface, beyond half the rise across a cell
_MIN_WALLED = 0.7  # of a building's rim
_MIN_HOMOGENEOUS = 0.2  # of its cells; a wood has fewer


@dataclass(frozen=True)
class Morphological:
    """Openings of falling size that keep large buildings out (Rottensteiner 3.3.1, 4.2.3)

    Departures:
    - The openings halve from `max_window` down to 7 m, so that small hills stay.
    - A large planar region must also have walls, or hilltops would count as buildings.
    - The filter only chooses points. The terrain is a membrane through them, since an opening
      has terraces.
    """

    max_window: float = parameter(
        220,
        "m",
        "Side of the first opening. It must be wider than any building",
        "Rottensteiner 3.2",
        limits=(_MIN_WINDOW, 300),
    )

    def find_ground(self, lowest: Lowest) -> Bool2D:
        size, z = lowest.grid.size, membrane.fill(filters.fill_by_median(lowest.z, _GAP_RADIUS))
        strength, _ = polymorphic.texture(z, size)
        homogeneous = strength <= max(2 * np.median(strength[lowest.known]), _SMOOTH / size**2)
        terrain, buildings = z, np.zeros(z.shape, bool)
        window = self.max_window
        while True:
            opened = filters.opening(z, max(round(window / size / 2), 1))
            terrain = np.where(buildings, terrain, opened)
            if window <= _MIN_WINDOW:
                break
            window = max(window / 2, _MIN_WINDOW)
            buildings |= _large_buildings(z, terrain, homogeneous, (window / size) ** 2 / 2)
        return is_on_terrain(lowest, terrain)


def is_on_terrain(lowest: Lowest, terrain: Single2D) -> Bool2D:
    """Which points lie on an opened surface."""
    size = lowest.grid.size
    return lowest.z - terrain < _TOLERANCE + 0.5 * size * np.minimum(steepness(terrain, size), 1)


def _large_buildings(z: Single2D, terrain: Single2D, homogeneous: Bool2D, minimum: float) -> Bool2D:
    """Raised regions that are mostly planar. A hilltop is too, so they must also have walls."""
    raised = filters.opening(z - terrain > _BUILDING_HEIGHT, 1)
    labels, count = ndimage.label(raised)
    rim = raised & ~filters.erode(raised, 1)
    near, wide = (filters.dilate(z, radius) - filters.erode(z, radius) for radius in _WALL_RADII)
    wall = near > _WALL_SHARE * np.abs(wide)
    walled = group_mean(labels[rim], wall[rim], count + 1) > _MIN_WALLED
    planar = group_mean(labels.ravel(), homogeneous.ravel()) > _MIN_HOMOGENEOUS
    return raised & (walled & planar & (np.bincount(labels.ravel()) >= minimum))[labels]
