"""A building's outline in plan."""

from __future__ import annotations

from dataclasses import dataclass, field

import shapely

from lidar_buildings.core.solid import Attributes


@dataclass(frozen=True)
class Footprint:
    """One building's outline, found or given, with what is known of it before it is modelled."""

    number: int  # its category in a map
    name: str  # its id in CityJSON
    shape: shapely.Geometry  # in metres: a polygon or several, and empty if it has a problem
    confidence: float | None = None
    problem: str | None = None
    max_shift: float = 0.0  # m that a model may move its walls; those of a given footprint stay
    columns: Attributes = field(default_factory=dict)  # carried from the cadastre
