"""What the wide view says of each cell."""

from __future__ import annotations

from typing import NamedTuple

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.grid import Grid

ANSWERS = ("ground", "roof", "foliage")


class View(NamedTuple):
    """Rasters of log odds. A cell may be both ground and roof, as under glass, or neither."""

    grid: Grid
    ground: Array  # that its lowest point lies on the ground
    roof: Array  # that a building covers it, whether the scan shows that or not
    foliage: Array  # that its highest point lies on a plant
