"""What stands in a simulated scene. Each thing works in its own frame, with z from its base."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely
from shapely import affinity

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.cloud import BUILDING

_BOUGH_WAVES = ((1.3, 0.6), (-0.5, 1.1))  # radians a metre, east and north: boughs 2 m wide
_BAY = 4.0  # m between the ridges of a ribbed roof, as on a greenhouse
_RAGGEDNESS = 0.3  # of the squared radius for each metre of lumps, by which gaps cut into the rim


@dataclass(frozen=True)
class Wing:
    """A rectangle with a flat, shed, gable, hip, ribbed or barrel roof, or an ellipse with a dome.

    Ridges run along its length. A curved roof rises as high as a gable of its slope would.
    """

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
        across = 1 - (2 * v / self.width) ** 2
        if self.roof == "dome":
            from_end = across = across - (2 * u / self.length) ** 2
        curve = self.width / 2 * np.sqrt(np.maximum(across, 0))
        run = {
            "flat": 0 * u,
            "shed": v + self.width / 2,
            "gable": from_side,
            "hip": np.minimum(from_end, from_side),
            "ribbed": np.abs(v % _BAY - _BAY / 2),
            "barrel": curve,
            "dome": curve,
        }[self.roof]
        top = self.eaves + run * math.tan(math.radians(self.slope))
        return np.where((from_end >= 0) & (from_side >= 0), top, -np.inf)

    @property
    def plan(self) -> shapely.Polygon:
        dx, dy = (self.width, self.length) if self.across else (self.length, self.width)
        if self.roof == "dome":
            return affinity.scale(shapely.Point(self.x, self.y).buffer(0.5), dx, dy)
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
    clear: float = 0.0  # the share of pulses that pass with no echo, as through glass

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
    depth: float = 0.45  # m that a pulse goes into the crown, on the mean, before its first echo
    trunk: float = 0.4  # the share of the height that lies under the crown; -1 gives a mound
    lumps: float = 0.0  # m by which boughs stand out of the crown
    is_conical: bool = False

    def crown(self, xy: Array) -> tuple[Array, Array]:
        """The bottom and top of the crown, an ellipsoid or a cone; NaN beside it."""
        east, north = xy[:, 0] - self.x, xy[:, 1] - self.y
        first, second = (along * east + across * north for along, across in _BOUGH_WAVES)
        boughs = np.sin(first + self.x) * np.sin(second + self.y)
        inside = 1 - (east**2 + north**2) / self.radius**2 - _RAGGEDNESS * self.lumps * (1 - boughs)
        inside = np.where(inside > 0, inside, np.nan)
        middle, half = (1 + self.trunk) / 2 * self.height, (1 - self.trunk) / 2 * self.height
        if self.is_conical:
            return middle - half + 0 * inside, middle + half * (1 - 2 * np.sqrt(1 - inside))
        depth = np.sqrt(inside) * half
        return middle - depth, middle + depth + self.lumps * boughs


@dataclass(frozen=True)
class Wire:
    start: tuple[float, float]
    end: tuple[float, float]
    height: float
