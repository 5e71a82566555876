"""The ways to find a roof's faces, by the name that method= takes."""

from __future__ import annotations

from lidar_buildings.model.free_planes import FreePlanes
from lidar_buildings.model.primitives import Primitives
from lidar_buildings.model.published_planes import PublishedFreePlanes
from lidar_buildings.model.roof import RoofMethod

METHODS: dict[str, type[RoofMethod]] = {"planes": FreePlanes, "primitives": Primitives}
PUBLISHED: dict[str, type[RoofMethod]] = {"planes": PublishedFreePlanes}
