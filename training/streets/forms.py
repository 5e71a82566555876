"""The roofs that a house can have, and what stands on them. Lengths are in metres."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import XY, Array, Float1D
from lidar_buildings.simulate.things import Structure, Wing

Random = np.random.Generator
Span = tuple[float, float]  # from the facade into the depth
FORMS = ("flat", "fronted", "mansard", "gabled", "gambrel", "ridged", "double", "crossed")
SEAM = 0.04  # m by which wings overlap, so that no pulse falls between them
_MIN_HOUSE = 14.0  # square metres; a smaller rest of a lot stays open


@dataclass(frozen=True)
class House:
    structure: Structure
    plan: shapely.Polygon  # the part of the structure that stands

    @classmethod
    def within(cls, structure: Structure, free: shapely.Geometry) -> House | None:
        parts = shapes.polygons(structure.footprint & free, _MIN_HOUSE)
        plan = max(parts, key=lambda part: part.area, default=None)
        return cls(structure, plan) if plan and plan.area > 0.8 * plan.length else None

    def height(self, xy: XY) -> Float1D:
        found, inside = np.full(len(xy), -np.inf), shapes.contains(self.plan, xy)
        found[inside] = self.structure.height(xy[inside])
        return found


@dataclass(frozen=True)
class Capped(Wing):
    """A steep roof with a flat top, such as a mansard."""

    top: float = math.inf

    def height(self, x: Array, y: Array) -> Array:
        return np.minimum(super().height(x, y), self.top)


@dataclass(frozen=True)
class Raised(Wing):
    """A wall that stands a little out of the roof that it crosses."""

    roof_under: tuple[Wing, ...] = ()

    def height(self, x: Array, y: Array) -> Array:
        return super().height(x, y) + np.max([w.height(x, y) for w in self.roof_under], axis=0)


def box(width: float, span: Span, top: float, x: float = 0) -> Wing:
    return Wing("flat", width + SEAM, span[1] - span[0] + SEAM, top, x=x, y=sum(span) / 2)


def body(rng: Random, form: str, width: float, span: Span, eaves: float, rise: float) -> list[Wing]:
    """A house's main part, with the facade along x."""
    depth, y, wide = span[1] - span[0] + SEAM, sum(span) / 2, width + SEAM
    steep, top = rng.uniform(48, 72), eaves + 0.7 * rise

    def slope(across: float) -> float:
        return min(math.degrees(math.atan2(rise, across / 2)), 60)

    def ridged(first: float, last: float) -> Wing:
        deep = last - first + SEAM
        return Wing("gable", wide, deep, eaves, slope(deep), 0, (first + last) / 2)

    # One roof spans about 9 m at most, so a wide house has several side by side.
    count = math.ceil(width / rng.uniform(8, 13))
    middles = (np.arange(count) + 0.5) * width / count - width / 2
    end = rng.choice(["gable", "hip"])
    gables = [
        Wing(end, depth, wide / count, eaves, slope(wide / count), x, y, True) for x in middles
    ]
    if form == "flat":
        return [Wing("shed", wide, depth, eaves, rng.choice([0, 0, 1.5, 4]), 0, y)]
    if form == "fronted":
        return [Capped("shed", wide, depth, eaves, steep, 0, y, top=top)]
    if form == "mansard":
        return [Capped("gable", wide, depth, eaves, steep, 0, y, top=top)]
    if form == "gambrel":
        return [Capped(end, depth, wide, eaves, steep, 0, y, True, top)]
    if form == "gabled":
        return gables
    if form == "double" and depth > 9:
        middle = y + rng.uniform(-0.1, 0.1) * depth
        return [ridged(span[0], middle), ridged(middle, span[1])]
    if form == "crossed" and depth > 9:
        behind = (replace(wing, length=depth - 3, y=y + 1.5) for wing in gables)
        return [ridged(span[0], span[0] + rng.uniform(5, 8)), *behind]
    return [ridged(*span)]


def height_at(wings: list[Wing], x: float, y: float) -> float:
    return max(0.0, *(float(wing.height(np.array(x), np.array(y))) for wing in wings))


def dormers(rng: Random, roof: list[Wing], width: float, span: Span) -> list[Wing]:
    """One or two at the front and at the back, each of which runs into the roof."""
    found, count = [], max(round(width / rng.uniform(3, 7)), 1)
    wide, deep = width / count * rng.uniform(0.25, 0.75), rng.uniform(1.8, 3.2)
    for near, far in ((span[0] + 0.6, span[0] + 0.6 + deep), (span[1] - 0.6, span[1] - 0.6 - deep)):
        if rng.random() < 0.7:
            for x in (np.arange(count) + 0.5) * width / count - width / 2:
                level = max(height_at(roof, x, far), height_at(roof, x, near) + 0.3)
                found.append(box(wide, (min(near, far), max(near, far)), level, x))
    return found


def clutter(rng: Random, roof: list[Wing], width: float, span: Span, each: float) -> list[Wing]:
    """Chimneys, stair heads, tanks and terraces: one on so many square metres."""
    found = []
    for _ in range(min(rng.poisson(width * (span[1] - span[0]) / each), 10)):
        wide, deep = np.minimum(rng.lognormal(0.3, 0.65, 2), (0.8 * width, (span[1] - span[0]) / 2))
        x = rng.choice([-0.5, 0.5, rng.uniform(-0.5, 0.5)]) * (width - wide)
        y = rng.uniform(span[0], span[1] - deep)
        level = height_at(roof, x, y + deep / 2) + rng.uniform(0.2, 2.4)
        found.append(box(wide, (y, y + deep), level, x))
    return found
