"""Rows of houses, and large single buildings that could be taken for such rows."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from lidar_buildings.simulate.things import Wing

Building = tuple[Wing, ...]  # the street runs along x, and the facade is at y = 0
Random = np.random.Generator


def block(rng: Random) -> list[Building]:
    """The buildings of one random block."""
    kinds = (
        _terrace,
        _terrace,
        _old_row,
        _two_rows,
        _hall,
        _hall,
        _church,
        _flats,
        _villa,
        _villa,
        _school,
    )
    return kinds[rng.integers(len(kinds))](rng)


def _ridge(wing: Wing) -> float:
    return wing.eaves + wing.width / 2 * math.tan(math.radians(wing.slope)) * (wing.roof != "flat")


def _box(rng: Random, x: float, y: float, top: float, sizes: tuple[float, float]) -> Wing:
    length, width = rng.uniform(*sizes, 2)
    return Wing("flat", length, width, top, x=x, y=y)


def _annex(rng: Random, x: float, width: float, depth: float, eaves: float) -> Wing:
    narrow, long = width * rng.choice([0.5, 0.6, 1]), rng.uniform(2, 8)
    side = rng.choice([-1, 1]) * (width - narrow) / 2
    height = rng.uniform(2.6, max(0.7 * eaves, 3))
    return Wing("flat", narrow, long + 0.2, height, x=x + side, y=depth + long / 2 - 0.1)


def _terrace(rng: Random) -> list[Building]:
    """Like houses under one roof, which only chimneys, dormers, annexes and small steps part."""
    width, depth, eaves = rng.uniform((4, 7, 3), (7.5, 12, 9))
    roof, slope = rng.choice(["gable", "gable", "gable", "flat"]), rng.uniform(25, 50)
    every, dormers, annexes = (
        rng.choice([1, 1, 2]),
        rng.choice([0, 0.5, 1]),
        rng.choice([0, 0.6, 1]),
    )
    rise, stagger = rng.choice([0, 0, 0.15, 0.5]), rng.choice([0, 0, 0, 0.8])
    chimneys, houses = 1.0 if not dormers + annexes + rise else rng.choice([0.5, 1]), []
    for n in range(rng.integers(3, 12)):
        x, y, top = n * width, stagger * (n % 2), eaves + rise * rng.normal()
        wings = [Wing(roof, width + 0.02, depth, top, slope, x, y + depth / 2)]
        ridge = _ridge(wings[0])
        if n % every == 0 and rng.random() < chimneys:
            wings.append(
                _box(rng, x + width / 2, y + depth / 2, ridge + rng.uniform(0.5, 1.2), (0.5, 1))
            )
        for side in (0.22, 0.78) if roof == "gable" else ():
            if rng.random() < dormers:
                level = top + 0.7 * (ridge - top)
                wings.append(
                    Wing(
                        "flat",
                        width * rng.uniform(0.3, 0.7),
                        0.3 * depth,
                        level,
                        x=x,
                        y=y + side * depth,
                    )
                )
        if rng.random() < annexes:
            wings.append(_annex(rng, x, width, y + depth, top))
        houses.append(tuple(wings))
    return houses


def _old_row(rng: Random, count: int = 0, back: float = 0) -> list[Building]:
    """Houses of their own heights and roofs. Annexes reach to `back`, if that is given."""
    eaves, depth, variety = rng.uniform((4, 8, 0.3), (17, 20, 2.5))
    houses, west = [], 0.0
    for _ in range(count or rng.integers(3, 12)):
        width = rng.uniform(3.8, 8) if rng.random() < 0.8 else rng.uniform(8, 18)
        deep = min(depth * rng.uniform(0.75, 1.25), back or np.inf)
        top, x = max(eaves + variety * rng.normal(), 3), west + width / 2
        roof, slope = rng.choice(["gable", "hip", "flat"]), rng.uniform(25, 55) * min(7 / width, 1)
        if rng.random() < 0.7:
            wings = [Wing(roof, deep, width + 0.02, top, slope, x, deep / 2, across=True)]
        else:
            wings = [Wing("gable", width + 0.02, deep, top, slope / 2, x, deep / 2)]
        for _ in range(rng.poisson(width * deep / 50)):
            east, north = rng.uniform((west + 1.2, 1.5), (west + width - 1.2, deep - 1.5))
            wings.append(
                _box(rng, east, north, rng.uniform(top + 0.8, _ridge(wings[0]) + 2), (0.6, 2.4))
            )
        if back > deep:
            low = rng.uniform(3, max(0.6 * top, 3.5))
            wings.append(
                Wing("flat", width + 0.02, back - deep + 0.2, low, x=x, y=(back + deep) / 2)
            )
        elif rng.random() < 0.6:
            wings.append(_annex(rng, x, width, deep, top))
        houses.append(tuple(wings))
        west += width
    return houses


def _two_rows(rng: Random) -> list[Building]:
    back, count = rng.uniform(11, 28), int(rng.integers(5, 11))
    behind = [
        tuple(replace(wing, y=2 * back - wing.y) for wing in house)
        for house in _old_row(rng, count, back)
    ]
    return _old_row(rng, count, back) + behind


def _hall(rng: Random) -> list[Building]:
    """Like bays that are too long or too wide for houses, with rooflights and an office."""
    bay, length, eaves, slope = rng.uniform((5, 24, 4, 5), (18, 60, 11, 30))
    roof, count = rng.choice(["gable", "shed", "flat", "barrel"]), int(rng.integers(1, 7))
    wings = [
        Wing(roof, length, bay + 0.02, eaves, slope, n * bay, length / 2, True)
        for n in range(count)
    ]
    for _ in range(rng.integers(8)):
        east, north = rng.uniform((0, 3), (max(count - 1, 0.1) * bay, length - 3))
        wings.append(_box(rng, east, north, _ridge(wings[0]) + rng.uniform(0, 1.5), (1, 4)))
    if rng.random() < 0.6:
        wings.append(_box(rng, rng.uniform(0, count - 1) * bay, -2, rng.uniform(3, 8), (6, 12)))
    return [tuple(wings)]


def _church(rng: Random) -> list[Building]:
    length, width, eaves, slope = rng.uniform((22, 8, 7, 40), (60, 14, 20, 55))
    tower = rng.uniform(5, 9)
    wings = [
        Wing("gable", length, width, eaves, slope),
        Wing("gable", length - 6, 2 * width, eaves / 2, 20),
        Wing("gable", 2.4 * width, width, eaves, slope, x=length / 5, across=True),
        Wing("hip", tower, tower, 2.2 * eaves, 65, x=-length / 2),
    ]
    return [(wings[0], *(wing for wing in wings[1:] if rng.random() < 0.75))]


def _flats(rng: Random) -> list[Building]:
    """One long roof, with stair towers and lift housings far apart."""
    length, depth, eaves, gap = rng.uniform((25, 10, 8, 12), (80, 18, 30, 24))
    wings = [Wing(rng.choice(["flat", "flat", "hip", "gable"]), length, depth, eaves, 20)]
    y = rng.choice([0, depth / 2])
    for x in np.arange(gap / 2 - length / 2, length / 2 - 3, gap):
        wings.append(_box(rng, x, y, _ridge(wings[0]) + rng.uniform(0, 3), (2.5, 5)))
    return [tuple(wings)]


def _villa(rng: Random, scale: float = 1) -> list[Building]:
    """A house with wings, a garage and a porch."""
    length, width, eaves, slope = rng.uniform((10, 7, 2.6, 12), (22, 12, 6.5, 42))
    length, width, roof = (
        length * scale,
        width * scale**0.5,
        rng.choice(["gable", "hip", "hip", "flat"]),
    )
    wings = [Wing(roof, length, width, eaves, slope)]
    for _ in range(rng.integers(1, 5)):
        reach, span = rng.uniform((0.9, 0.5), (1.7, 1)) * width
        x, y = rng.uniform(-0.5, 0.5) * length, rng.choice([-0.4, 0.4]) * reach
        if rng.random() < 0.5:
            wings.append(Wing(roof, reach * scale**0.5, span, eaves, slope, x, y, across=True))
        else:
            low = rng.uniform(2.3, eaves + scale - 1)
            wings.append(Wing(rng.choice(["flat", "shed", "gable"]), span, reach, low, 8, x, y))
    return [tuple(wings)]


def _school(rng: Random) -> list[Building]:
    return _villa(rng, rng.uniform(2, 4))
