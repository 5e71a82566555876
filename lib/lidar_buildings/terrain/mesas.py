"""The last check of a terrain: where does it still stand on walls?"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lidar_buildings.terrain.lowest import Lowest
from lidar_buildings.terrain.patches import Patches

_RIM_GAP = 4  # cells; a filter that takes a roof for ground still leaves out its eaves and parapets
MIN_MESA_AREA = 50.0  # square metres of ground points: a small house


class Mesa(NamedTuple):
    """A place on it, and its area in square metres."""

    x: float
    y: float
    area: float

    def describe(self, unit: float) -> str:
        """In coordinates whose unit is `unit` metres long."""
        return f"{self.x / unit:.0f},{self.y / unit:.0f} ({self.area:.0f} square metres)"


def mesas(ground: Lowest) -> list[Mesa]:
    """The parts of a terrain that look like roofs. `ground` holds only its ground points."""
    patch, found = Patches(ground, _RIM_GAP).walled(), []
    cells = np.flatnonzero((patch > 0) & ground.known)
    xyz, label = ground.points(cells), patch.ravel()[cells]
    for number in np.unique(label):
        xy = xyz[label == number, :2]
        if (area := len(xy) * ground.grid.size**2) >= MIN_MESA_AREA:
            x, y = xy[np.hypot(*(xy - xy.mean(axis=0)).T).argmin()]
            found.append(Mesa(float(x), float(y), area))
    return found
