"""simulate_town: a scan whose true buildings are known."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from lidar_buildings.api.points import FilePath
from lidar_buildings.api.results import Building
from lidar_buildings.formats import las_cloud
from lidar_buildings.simulate import scanner, town


def simulate_town(
    path: FilePath, *, seed: int = 0, spacing: float = 0.35, classified: bool = False
) -> list[Building]:
    """Write a scan of the simulated town, in EPSG:32633, and return its true buildings.

    Args:
        path: The LAS or LAZ file to write.
        seed: Another number turns the houses, and moves the trees and the pulses.
        spacing: The distance between pulses in metres.
        classified: Whether the points keep their true classes.

    Returns:
        The buildings, with the attributes `area` and `roof_type`, and with no solids.

    Example:
        >>> from lidar_buildings import simulate_town
        >>> [building.id for building in simulate_town("town.laz", spacing=0.5)][:4]
        ['flat', 'shed', 'gable', 'hip']
    """
    scene = town.town(seed)
    cloud = scanner.scan(scene, spacing, seed=seed)
    cloud = cloud if classified else replace(cloud, classes=np.zeros_like(cloud.classes))
    las_cloud.write_cloud(Path(path), cloud, town.EPSG)
    return [
        Building(b.name, b.footprint, {"area": b.footprint.area, "roof_type": b.wings[0].roof})
        for b in scene.buildings
    ]
