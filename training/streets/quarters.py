"""Quarters that grew with no plan: houses around courtyards, and dense low settlements."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import shapely

from lidar_buildings.core.array_types import Float2D
from lidar_buildings.simulate.things import Structure, Wing
from training.streets.forms import House, Random, body, box, clutter


def courtyard_quarter(rng: Random) -> list[House]:
    side, storeys, flat_share = rng.uniform((11, 1, 0), (26, 4, 1))
    houses = []
    for lot in _lots(rng, side):
        (x, y), width, depth, turn = _frame(lot)
        eaves = max(3.1 * round(storeys + rng.normal(0, 0.7)), 3) + rng.normal(0, 0.5)
        wings = _around_a_yard(rng, width + 1, depth + 1, eaves, rng.random() < flat_share)
        houses.append(House.within(Structure("", x, y, tuple(wings), turn), shapely.Polygon(lot)))
    return [house for house in houses if house]


def low_settlement(rng: Random) -> list[House]:
    """Roofs of sheet metal or concrete, which nearly touch."""
    side, gap, flat_share, variety, askew = rng.uniform((7, 0, 0, 0.2, 0), (15, 0.7, 0.7, 1.8, 7))
    houses = []
    for lot in _lots(rng, side):
        (x, y), width, depth, turn = _frame(lot)
        eaves, slope = 2.5 + abs(variety * rng.normal()), rng.uniform(8, 30)
        form = "shed" if rng.random() < flat_share else rng.choice(["gable", "hip"])
        share = rng.choice([1, rng.uniform(0.55, 0.8)])
        slope /= 4 if form == "shed" else 1
        wings = [Wing(form, width * share, depth, eaves, slope, width * (share - 1) / 2)]
        wings.append(Wing("shed", width, depth * rng.choice([0.6, 1]), eaves - 0.6, 2))
        structure = Structure("", x, y, tuple(wings), turn + askew * rng.normal())
        plot = shapely.Polygon(lot).buffer(-gap * rng.random(), join_style="mitre")
        houses.append(House.within(structure, plot) if rng.random() < 0.93 else None)
    return [house for house in houses if house]


def _lots(rng: Random, side: float) -> list[Float2D]:
    """Quadrilaterals about so many metres wide, from cutting a block in two again and again."""
    size = rng.uniform(2, 5, 2) * side
    corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) + rng.normal(0, 0.06, (4, 2))
    waiting, lots = [corners * np.minimum(size, 75)], []
    while waiting:
        lot = waiting.pop()
        if math.dist(lot[0], lot[1]) < math.dist(lot[1], lot[2]):
            lot = np.roll(lot, 1, axis=0)
        a, b, c, d = lot
        if math.dist(a, b) < side * rng.uniform(1, 1.7):
            lots.append(lot)
            continue
        near, far = rng.uniform(0.36, 0.64) + rng.normal(0, 0.015, 2)
        start, end = a + near * (b - a), d + far * (c - d)
        waiting += [np.array([a, start, end, d]), np.array([start, b, c, end])]
    return lots


def _frame(lot: Float2D) -> tuple[tuple[float, float], float, float, float]:
    """The middle, the long and the short side, and the turn in degrees."""
    (x, y), (east, north) = lot.mean(axis=0), lot[1] - lot[0] + lot[2] - lot[3]
    width, turn = math.hypot(east, north) / 2, math.degrees(math.atan2(north, east))
    return (x, y), width, shapely.Polygon(lot).area / width, turn


def _around_a_yard(
    rng: Random, width: float, depth: float, eaves: float, is_flat: bool
) -> list[Wing]:
    deep, slope = min(rng.uniform(3.5, 7), depth / 2), rng.uniform(15, 32)
    form = "flat" if is_flat else rng.choice(["gable", "hip"])
    span = -depth / 2, depth / 2
    if depth < 9 or rng.random() < 0.25:
        roof = body(rng, "flat" if is_flat else "ridged", width, span, eaves, 2)
        return roof + clutter(rng, roof, width, span, 50)
    ranges = [Wing(form, width, deep, eaves, slope, 0, s * (depth - deep) / 2) for s in (-1, 1)]
    ranges += [
        Wing(form, depth, deep, eaves, slope, s * (width - deep) / 2, 0, True) for s in (-1, 1)
    ]
    wings = [replace(w, eaves=max(eaves - 3 * (rng.random() < 0.2), 2.6)) for w in ranges]
    if rng.random() < 0.3:
        wings.append(box(width, span, eaves * rng.uniform(0.6, 0.95)))  # a roof over the yard
    if is_flat:
        wings += clutter(rng, wings, width, (span[0], span[0] + deep), 25)
    return wings
