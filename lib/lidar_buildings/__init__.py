"""From raw airborne laser scans to terrain, footprints, roof planes and 3D building models.

What this file exports is the public interface. It loads on first use, so that a module's
--help does not pay for the numerical libraries.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from lidar_buildings.core.errors import LidarBuildingsError

if TYPE_CHECKING:
    from lidar_buildings.api.finding import find_buildings
    from lidar_buildings.api.modelling import model_building
    from lidar_buildings.api.results import Building, RoofPlane, Solid
    from lidar_buildings.api.simulation import simulate_town

__version__ = "1.0.0"
__all__ = [
    "Building",
    "LidarBuildingsError",
    "RoofPlane",
    "Solid",
    "__version__",
    "find_buildings",
    "model_building",
    "simulate_town",
]
_FILE_OF = {
    "Building": "results",
    "RoofPlane": "results",
    "Solid": "results",
    "find_buildings": "finding",
    "model_building": "modelling",
    "simulate_town": "simulation",
}


def __getattr__(name: str) -> object:
    if name not in _FILE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"lidar_buildings.api.{_FILE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
