"""Blocks of an old town: houses on all four streets, with rear houses and built-over yards."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import Array
from lidar_buildings.simulate.things import Structure, Wing

Random = np.random.Generator
_SKEW = 0.1  # of a side, by which a corner leaves the rectangle
_MIN_HOUSE = 18.0  # square metres; a smaller rest of a lot stays open


@dataclass(frozen=True)
class House:
    structure: Structure
    plan: shapely.Polygon  # the part of the structure that stands

    def height(self, xy: Array) -> Array:
        found, inside = np.full(len(xy), -np.inf), shapes.contains(self.plan, xy)
        found[inside] = self.structure.height(xy[inside])
        return found


@dataclass(frozen=True)
class _Capped(Wing):
    """A steep roof with a flat top, such as a mansard."""

    top: float = math.inf

    def height(self, x: Array, y: Array) -> Array:
        return np.minimum(super().height(x, y), self.top)


@dataclass(frozen=True)
class _Style:
    """What the houses of one block have in common. Lengths are in metres."""

    width: float
    depth: float
    eaves: float
    variety: float  # the sigma of the eaves
    flat_share: float
    built_share: float  # of the yards
    large_share: float  # of the lots, on which a school, a store or an office stands


def closed_block(rng: Random) -> list[House]:
    """The houses of the long streets come first, and so take the corners."""
    size = rng.uniform((35, 18), (75, 65))
    corners = size * (np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) + rng.normal(0, _SKEW / 2, (4, 2)))
    style = _Style(*rng.uniform((4.2, 8, 5, 0.6, 0.1, 0.3, 0), (7.5, 20, 20, 3.5, 0.7, 1, 0.2)))
    free, houses = shapely.Polygon(corners), []
    for side in (0, 2, 1, 3):
        start, end = corners[side], corners[(side + 1) % 4]
        length, turn = math.dist(start, end), math.degrees(math.atan2(*(end - start)[::-1]))
        turn += rng.choice([0, 0, rng.normal(0, 6)])
        along = 0.0 if side % 2 == 0 else -rng.uniform(0, 4)
        reach = size[1] / 2 if side % 2 == 0 else 1.3 * style.depth
        while along < length:
            width = style.width * rng.lognormal(0, 0.2) * rng.choice([1, 2, 3], p=[0.8, 0.15, 0.05])
            # A corner house is often shallow, which leaves the side street its own houses.
            is_corner = min(along, length - along - width) < style.depth / 2
            lot = rng.uniform(6, style.depth + 2) if is_corner else reach * rng.uniform(0.6, 1.2)
            is_large = rng.random() < style.large_share
            if is_large:
                width, lot = rng.uniform(14, 40), max(lot, reach * rng.uniform(0.7, 1.5))
            wings = (_large if is_large else _wings)(rng, style, width, lot)
            x, y = start + (end - start) * (along + width / 2) / length
            structure = Structure("", x, y, wings, turn)
            parts = shapes.polygons(structure.footprint & free)
            plan = max(parts, key=lambda part: part.area, default=None)
            if plan and plan.area >= _MIN_HOUSE and not plan.buffer(-1.2).is_empty:
                houses.append(House(structure, plan))
                free -= plan
            along += width
    return houses


def _wings(rng: Random, style: _Style, width: float, lot: float) -> tuple[Wing, ...]:
    """The front house, and behind it perhaps a link, a rear house and a shop in the yard."""
    eaves = max(style.eaves + style.variety * rng.normal(), 3)
    depth = max(min(style.depth * rng.lognormal(0, 0.25), lot), 5)
    wings = _body(rng, style, width, (-1, depth), eaves)
    if lot - depth > 8 and rng.random() < 0.4:
        gap, deep = rng.uniform((1.5, 5), (4, lot - depth - 1.5))
        share = rng.choice([0.5, 1])
        link = eaves * rng.uniform(0.3, 1)
        wings.append(
            Wing(
                "flat", share * width, gap + 0.2, link, 0, (1 - share) * width / 2, depth + gap / 2
            )
        )
        rear = (depth + gap, depth + gap + deep)
        wings += _body(rng, style, width, rear, eaves * rng.uniform(0.6, 1.05))
        depth = rear[1]
    for highest in (0.8 * eaves, 5):
        if lot - depth > 1.5 and rng.random() < style.built_share * (0.5 if highest > 5 else 1):
            deep = (lot - depth) * (rng.uniform(0.2, 0.6) if highest > 5 else 1)
            level = rng.uniform(2.8, max(highest, 3))
            wings.append(Wing("flat", width + 0.02, deep + 0.2, level, y=depth + deep / 2))
            wings += _clutter(rng, width, (depth, depth + deep), level)
            depth += deep
    return tuple(wings)


def _large(rng: Random, style: _Style, width: float, lot: float) -> tuple[Wing, ...]:
    """One building with several roofs, which are no houses."""
    eaves, depth = style.eaves + rng.uniform(-2, 6), min(rng.uniform(9, 22), lot)
    wings = _body(rng, style, width, (-1, depth), eaves)
    wings.append(Wing("flat", width, lot, rng.uniform(3, eaves), y=lot / 2))
    for _ in range(rng.integers(1, 5)):
        wide, deep = rng.uniform((4, 4), (width / 2, max(lot, 4)))
        x, y = (
            rng.choice([-0.5, 0.5, rng.uniform(-0.5, 0.5)]) * (width - wide),
            rng.uniform(0, lot - deep),
        )
        own = _body(rng, style, wide, (y, y + deep), eaves + rng.uniform(-4, 3))
        wings += [replace(wing, x=wing.x + x) for wing in own]
    return tuple(wings)


def _body(
    rng: Random, style: _Style, width: float, span: tuple[float, float], eaves: float
) -> list[Wing]:
    depth, y, wide = span[1] - span[0], sum(span) / 2, width + 0.02
    rise, kind = rng.uniform(1.5, 5.5), rng.random()
    if rng.random() < style.flat_share:
        steep, top = rng.uniform(50, 70), eaves + rise * rng.choice([0, 0.7])
        wings: list[Wing] = [
            _Capped("gable", wide, depth, eaves, steep, 0, y, top=top)
            if kind < 0.6
            else _Capped("hip", depth, wide, eaves, steep, 0, y, True, top)
        ]
        return wings + _clutter(rng, width, span, top)
    if kind < 0.2:
        slope = math.degrees(math.atan2(rise, depth / 2))
        wings = [Wing("gable", wide, depth, eaves, slope, 0, y)]
    else:
        # One roof spans about 9 m at most, so a wide house has several side by side.
        count = math.ceil(width / 9) if kind < 0.7 else 1
        slope, roof = (
            math.degrees(math.atan2(rise, width / count / 2)),
            rng.choice(["gable", "hip"]),
        )
        wings = [
            Wing(roof, depth, wide / count, eaves, slope, x, y, True)
            for x in (np.arange(count) + 0.5) * width / count - width / 2
        ]
    return wings + _clutter(rng, width, span, eaves + rise / 2)


def _clutter(rng: Random, width: float, span: tuple[float, float], level: float) -> list[Wing]:
    """Chimneys, dormers, stair heads and terraces."""
    wings = []
    for _ in range(rng.poisson(width * (span[1] - span[0]) / 45)):
        wide, deep = np.minimum(rng.lognormal(0.4, 0.6, 2), (0.8 * width, (span[1] - span[0]) / 2))
        x = rng.uniform(-0.5, 0.5) * (width - wide)
        y = rng.uniform(span[0] + deep / 2, span[1] - deep / 2)
        wings.append(Wing("flat", wide, deep, level + rng.uniform(0.3, 2.6), x=x, y=y))
    return wings
