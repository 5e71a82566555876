"""simulate_town: a scan whose true buildings are known."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from lidar_buildings.api.points import FilePath
from lidar_buildings.api.results import Building
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.formats.points import las_cloud
from lidar_buildings.simulate import scanner, streets, town

_LAYOUTS = {"plots": town.town, "streets": streets.streets}


def simulate_town(
    path: FilePath,
    *,
    seed: int = 0,
    spacing: float = 0.35,
    classified: bool = False,
    layout: str = "plots",
) -> list[Building]:
    """Write a scan of the simulated town, in EPSG:32633, and return its true buildings.

    Args:
        path: The LAS or LAZ file to write.
        seed: Another number turns the houses, and moves the trees and the pulses.
        spacing: The distance between pulses in metres.
        classified: Whether the points keep their true classes.
        layout: "plots" has twelve buildings that stand apart, one of each kind of roof. "streets"
            is a small town with terraces, a church and a hill.

    Returns:
        The buildings, with the attributes `area` and `roof_type`, and with no solids.

    Example:
        >>> from lidar_buildings import simulate_town
        >>> [building.id for building in simulate_town("town.laz", spacing=0.5)][:4]
        ['flat', 'shed', 'gable', 'hip']
    """
    if layout not in _LAYOUTS:
        raise LidarBuildingsError(f"layout={layout!r} is not known. Use plots or streets.")
    scene = _LAYOUTS[layout](seed)
    cloud = scanner.scan(scene, spacing, seed=seed)
    cloud = cloud if classified else replace(cloud, classes=np.zeros_like(cloud.classes))
    las_cloud.write_cloud(Path(path), cloud, town.EPSG)
    return [
        Building(b.name, b.footprint, {"area": b.footprint.area, "roof_type": b.wings[0].roof})
        for b in scene.buildings
    ]
