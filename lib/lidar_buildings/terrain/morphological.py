"""Hierarchical morphological filtering (Rottensteiner 2008, 3.3.1 and 4.2.3)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from lidar_buildings.core.arrays import Array, group_mean
from lidar_buildings.core.parameters import parameter
from lidar_buildings.features import filters, membrane, polymorphic
from lidar_buildings.terrain.lowest import Lowest, steepness

_BUILDING_HEIGHT, _MIN_WINDOW = 2.5, 7  # m


@dataclass(frozen=True)
class Morphological:
    """Openings of falling size that keep large buildings out (Rottensteiner 3.3.1, 4.2.3)"""

    max_window: float = parameter(
        220,
        "m",
        "Side of the first opening; wider than any building",
        "Rottensteiner 3.2",
        limits=(_MIN_WINDOW, 300),
    )

    def find_ground(self, lowest: Lowest) -> Array:
        size, z = lowest.grid.size, membrane.fill(filters.fill_by_median(lowest.z, 3))
        strength, _ = polymorphic.texture(z, size)
        homogeneous = strength <= max(2 * np.median(strength[lowest.known]), 0.02 / size**2)
        terrain, buildings = z, np.zeros(z.shape, bool)
        window = self.max_window
        while True:
            opened = filters.opening(z, max(round(window / size / 2), 1))
            terrain = np.where(buildings, terrain, opened)
            if window <= _MIN_WINDOW:
                break
            window = max(window / 2, _MIN_WINDOW)
            buildings |= _large_buildings(z, terrain, homogeneous, (window / size) ** 2 / 2)
        return lowest.z - terrain < 0.4 + 0.5 * size * np.minimum(steepness(terrain, size), 1)


def _large_buildings(z: Array, terrain: Array, homogeneous: Array, minimum: float) -> Array:
    """Raised regions that are mostly planar. A hilltop is too, so they must also have walls."""
    raised = filters.opening(z - terrain > _BUILDING_HEIGHT, 1)
    labels, count = ndimage.label(raised)
    rim = raised & ~filters.erode(raised, 1)
    wall = (
        filters.dilate(z, 2) - filters.erode(z, 2)
        > 4 * np.abs(filters.dilate(z, 5) - filters.erode(z, 5)) / 6
    )
    walled = group_mean(labels[rim], wall[rim], count + 1) > 0.7
    planar = group_mean(labels.ravel(), homogeneous.ravel()) > 0.2
    return raised & (walled & planar & (np.bincount(labels.ravel()) >= minimum))[labels]
