"""What a building is modelled from."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import XYZ, Array, Float1D, Float2D
from lidar_buildings.core.grid import Box
from lidar_buildings.features.points import coverage
from lidar_buildings.imagery.photo import Photo


def _no_points() -> Float2D:
    return np.zeros((0, 3))


@dataclass(frozen=True)
class Crop:
    """A footprint, and what the scan shows on it. Points are (n, 3), and all is in metres."""

    footprint: shapely.Geometry
    xyz: XYZ  # the building's own points
    floor: float
    spacing: float
    others: XYZ = field(default_factory=_no_points)  # the rest, on the footprint and around it
    bare: XYZ = field(default_factory=_no_points)  # those that show open ground on the footprint
    max_shift: float = 0.0  # how far the outer walls may move; 0 for a given footprint
    rounding: float = 0.0  # the step of the points' coordinates, if it is a coarse one
    photos: tuple[Photo, ...] = ()
    surroundings: Array = field(
        default_factory=_no_points
    )  # like `others`, as far as they may hide it

    @cached_property
    def box(self) -> Box:
        return shapes.box_around(self.footprint)

    @cached_property
    def gap_share(self) -> float:
        """The share of the footprint with none of its points near."""
        return coverage.gap_share(self.footprint, self.xyz, self.spacing)

    def relative_to(self, origin: Float1D) -> Crop:
        return replace(
            self,
            footprint=shapes.moved(self.footprint, -origin[:2]),
            xyz=self.xyz - origin,
            floor=self.floor - origin[2],
            others=self.others - origin,
            bare=self.bare - origin,
            photos=tuple(photo.relative_to(origin) for photo in self.photos),
            surroundings=self.surroundings - origin,
        )
