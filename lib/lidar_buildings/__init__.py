"""From raw airborne laser scans to terrain, footprints, roof planes and 3D building models.

What this file exports is the public interface. It loads on first use, so that a module's
--help does not pay for the numerical libraries.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from lidar_buildings.core.errors import LidarBuildingsError

if TYPE_CHECKING:
    from lidar_buildings.workflow.api import Building, find_buildings, simulate_town

__version__ = "1.0.0"
__all__ = ["Building", "LidarBuildingsError", "__version__", "find_buildings", "simulate_town"]


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module("lidar_buildings.workflow.api"), name)
