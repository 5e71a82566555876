"""What stands in a simulated scene. Each thing works in its own frame, with z from its base."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely
from shapely import affinity

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.cloud import BUILDING


@dataclass(frozen=True)
class Wing:
    """A rectangle with a flat, shed, gable or hip roof. A ridge runs along its length."""

    roof: str
    length: float
    width: float
    eaves: float
    slope: float = 0.0  # degrees
    x: float = 0.0
    y: float = 0.0
    across: bool = False  # the length lies along y

    def height(self, x: Array, y: Array) -> Array:
        """The roof's height; -inf beside it."""
        u, v = (y - self.y, x - self.x) if self.across else (x - self.x, y - self.y)
        from_end, from_side = self.length / 2 - np.abs(u), self.width / 2 - np.abs(v)
        run = {
            "flat": 0 * u,
            "shed": v + self.width / 2,
            "gable": from_side,
            "hip": np.minimum(from_end, from_side),
        }[self.roof]
        top = self.eaves + run * math.tan(math.radians(self.slope))
        return np.where((from_end >= 0) & (from_side >= 0), top, -np.inf)

    @property
    def plan(self) -> shapely.Polygon:
        dx, dy = (self.width, self.length) if self.across else (self.length, self.width)
        return shapely.box(self.x - dx / 2, self.y - dy / 2, self.x + dx / 2, self.y + dy / 2)


@dataclass(frozen=True)
class Structure:
    """Something solid: a building, or with another class a vehicle, a hedge or a bridge."""

    name: str
    x: float
    y: float
    wings: tuple[Wing, ...]
    turn: float = 0.0  # degrees, anticlockwise
    label: int = BUILDING
    roughness: float = 0.0  # m
    gaps: float = 0.0  # the share of pulses that go on to the ground
    has_walls: bool = True

    def height(self, xy: Array) -> Array:
        cos, sin = math.cos(math.radians(self.turn)), math.sin(math.radians(self.turn))
        x, y = xy[:, 0] - self.x, xy[:, 1] - self.y
        u, v = cos * x + sin * y, cos * y - sin * x
        return np.max([wing.height(u, v) for wing in self.wings], axis=0)

    @property
    def footprint(self) -> shapely.Polygon:
        plan = shapely.union_all([wing.plan for wing in self.wings]).simplify(1e-6)
        return affinity.translate(affinity.rotate(plan, self.turn, (0, 0)), self.x, self.y)


@dataclass(frozen=True)
class Tree:
    x: float
    y: float
    radius: float
    height: float
    density: float = 0.5  # the chance that an echo in the crown is the pulse's last

    def crown(self, xy: Array) -> tuple[Array, Array]:
        """The bottom and top of the crown, an ellipsoid; NaN beside it."""
        inside = 1 - ((xy[:, 0] - self.x) ** 2 + (xy[:, 1] - self.y) ** 2) / self.radius**2
        half = np.sqrt(np.where(inside > 0, inside, np.nan)) * 0.3 * self.height
        return 0.7 * self.height - half, 0.7 * self.height + half


@dataclass(frozen=True)
class Wire:
    start: tuple[float, float]
    end: tuple[float, float]
    height: float
