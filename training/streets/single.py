"""Buildings that stand alone, but whose roofs could be taken for those of several houses."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.simulate.things import Structure, Wing
from training.streets.forms import SEAM, House, Random, clutter, dormers

Building = tuple[Wing, ...]


def large(rng: Random) -> Building:
    kinds = _hall, _hall, _church, _flats, _school, _school
    return kinds[rng.integers(len(kinds))](rng)


def detached(rng: Random) -> list[House]:
    structure = Structure("", 0, 0, large(rng) if rng.random() < 0.4 else _villa(rng))
    return [House(structure, max(shapes.polygons(structure.footprint), key=shapely.area))]


def linked(rng: Random) -> list[House]:
    """Two buildings that only a passage or a canopy joins. Half of the link counts for each."""
    gap, is_canopy = rng.uniform(2.5, 10), rng.random() < 0.5
    wide, top = rng.uniform((4, 2.4), (8, 3.2)) if is_canopy else rng.uniform((1.8, 2.6), (3.5, 6))
    houses = []
    for side in (-1, 1):
        length, width, eaves, slope = rng.uniform((9, 9, 4.5, 15), (24, 15, 10, 40))
        roof = rng.choice(["gable", "hip", "flat"])
        main = Wing(roof, length, width, eaves, slope, side * (gap + length) / 2)
        structure = Structure(
            "", 0, 0, (main, Wing("flat", gap / 2 + SEAM, wide, top, x=side * gap / 4))
        )
        houses.append(House(structure, structure.footprint))
    return houses


def _ridge(wing: Wing) -> float:
    return wing.eaves + wing.width / 2 * math.tan(math.radians(wing.slope)) * (wing.roof != "flat")


def _box(rng: Random, x: float, y: float, top: float, sizes: tuple[float, float]) -> Wing:
    length, width = rng.uniform(*sizes, 2)
    return Wing("flat", length, width, top, x=x, y=y)


def _hall(rng: Random) -> Building:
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
    return tuple(wings)


def _church(rng: Random) -> Building:
    length, width, eaves, slope = rng.uniform((22, 8, 7, 40), (60, 14, 20, 55))
    tower = rng.uniform(5, 9)
    wings = [
        Wing("gable", length, width, eaves, slope),
        Wing("gable", length - 6, 2 * width, eaves / 2, 20),
        Wing("gable", 2.4 * width, width, eaves, slope, x=length / 5, across=True),
        Wing("hip", tower, tower, 2.2 * eaves, 65, x=-length / 2),
    ]
    return (wings[0], *(wing for wing in wings[1:] if rng.random() < 0.75))


def _flats(rng: Random) -> Building:
    """One long roof, with stair towers and lift housings far apart."""
    length, depth, eaves, gap = rng.uniform((25, 10, 8, 12), (80, 18, 30, 24))
    wings = [Wing(rng.choice(["flat", "flat", "hip", "gable"]), length, depth, eaves, 20)]
    y = rng.choice([0, depth / 2])
    for x in np.arange(gap / 2 - length / 2, length / 2 - 3, gap):
        wings.append(_box(rng, x, y, _ridge(wings[0]) + rng.uniform(0, 3), (2.5, 5)))
    return tuple(wings)


def _end_wings(rng: Random, main: Wing) -> list[Wing]:
    """Garages and extensions that carry a house on beyond its gables, mostly lower or narrower."""
    wings = []
    for side in (-1, 1)[: rng.choice(3, p=[0.35, 0.5, 0.15])]:
        length, share, shift, drop = rng.uniform((3.5, 0.55, -0.3, -0.5), (8, 1.05, 0.3, 3))
        eaves = max(main.eaves - drop * (rng.random() < 0.7), 2.4)
        x, y = side * (main.length + length - 1) / 2, shift * main.width
        wings.append(
            replace(main, length=length + 1, width=share * main.width, eaves=eaves, x=x, y=y)
        )
    return wings


def _villa(rng: Random, scale: float = 1) -> Building:
    """A house with wings, dormers, a garage and a porch."""
    length, width, eaves, slope = rng.uniform((8, 7, 2.6, 12), (22, 13, 7, 45))
    length, width, roof = (
        length * scale,
        width * scale**0.5,
        rng.choice(["gable", "gable", "hip", "hip", "flat"]),
    )
    main, span = [Wing(roof, length, width, eaves, slope)], (-width / 2, width / 2)
    wings = main + clutter(rng, main, length, span, 120) + _end_wings(rng, main[0])
    if roof != "flat" and rng.random() < 0.4:
        wings += dormers(rng, main, length * rng.uniform(0.5, 0.9), span)
    for _ in range(rng.integers(4)):
        reach, wide = rng.uniform((0.9, 0.5), (1.7, 1)) * width
        x, y = rng.uniform(-0.5, 0.5) * length, rng.choice([-0.4, 0.4]) * reach
        if rng.random() < 0.5:
            wings.append(Wing(roof, reach * scale**0.5, wide, eaves, slope, x, y, across=True))
        else:
            low = rng.uniform(2.3, eaves + scale - 1)
            wings.append(Wing(rng.choice(["flat", "shed", "gable"]), wide, reach, low, 8, x, y))
    return tuple(wings)


def _school(rng: Random) -> Building:
    """Many wings, or one long flat roof with a higher part at an end or two."""
    if rng.random() < 0.5:
        return _villa(rng, rng.uniform(2, 4))
    length, width, eaves = rng.uniform((35, 12, 4), (80, 25, 14))
    wings = [Wing("flat", length, width, eaves)]
    for side in (-1, 1)[: rng.integers(1, 3)]:
        end, wider, rise = rng.uniform((7, -6, 1), (18, 8, 6))
        x = side * (length - end) / 2
        wings.append(Wing("flat", end, width + max(wider, 0), eaves + rise, x=x))
    return tuple(wings)
