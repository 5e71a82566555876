"""Random buildings, and the other solid things that may be taken for one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.cloud import BRIDGE, MEDIUM_VEGETATION, UNCLASSIFIED
from lidar_buildings.simulate.things import Structure, Wing
from lidar_buildings.simulate.town import DESIGNS

ROOF_LIKE = 65  # a class of our own: only its size and shape as a whole tell it from a building
Rng = np.random.Generator


def house(rng: Rng) -> Structure:
    if rng.random() < 0.25:
        return Structure("house", 0, 0, list(DESIGNS.values())[rng.integers(len(DESIGNS))])
    roof, width = rng.choice(["flat", "shed", "gable", "gable", "hip"]), rng.uniform(5, 16)
    slope = rng.uniform(4, 15) if roof == "shed" else rng.uniform(12, 55)
    eaves = rng.uniform(2.3, rng.choice([4, 7, 18]))
    wings = [Wing(roof, width * rng.uniform(1, 2.5), width, eaves, slope)]
    if rng.random() < 0.5:  # a low annex
        wings.append(Wing("flat", rng.uniform(3, 12), 6, rng.uniform(2, 3), y=width / 2))
    # Tiles, thatch and corrugated sheets are not quite smooth.
    return Structure("house", 0, 0, tuple(wings), roughness=rng.choice([0, 0, 0.02, 0.04]))


def terrace(rng: Rng) -> Structure:
    """Two rows of narrow old houses back to back, with dormers, chimneys and roof gardens."""
    wings, x, storeys = [], 0.0, rng.choice([4, 7, 13])
    depth, yard = rng.uniform(8, 14), rng.uniform(0, 14)
    for _ in range(rng.integers(4, 11)):
        width = rng.uniform(4, 9)
        for side in (-1, 1):
            y, eaves = side * (depth + yard) / 2, storeys * rng.uniform(0.7, 1.35)
            roof = rng.choice(["gable", "gable", "hip", "flat"])
            slope = rng.uniform(30, 62) * (roof != "flat")
            wings.append(Wing(roof, depth, width, eaves, slope, x + width / 2, y, across=True))
            top = eaves + width / 2 * np.tan(np.radians(slope))
            for _ in range(rng.integers(1, 8)):
                place = rng.uniform([x + 0.7, y - 0.4 * depth], [x + width - 0.7, y + 0.4 * depth])
                size = rng.uniform(0.3, rng.choice([1, 3]), 2)
                wings.append(_box(size, rng.uniform(eaves + 0.5, top + 1.8), place))
            annex = rng.uniform([2, 2, 2.5], [width, yard + 3, eaves + 1])
            wings.append(_box(annex[:2], annex[2], np.array([x + width / 2, side * yard / 3])))
        x += width
    centred = tuple(replace(wing, x=wing.x - x / 2) for wing in wings)
    return Structure("terrace", 0, 0, centred, roughness=rng.choice([0, 0.02, 0.05]))


def shed(rng: Rng) -> Structure:
    roof = rng.choice(["flat", "shed", "gable", "gable"])
    slope = rng.uniform(3, 12 if roof == "shed" else 40)
    length, eaves = rng.uniform(2.5, 12), rng.uniform(2, 3.4 if roof == "gable" else 2.7)
    return Structure("shed", 0, 0, (Wing(roof, length, rng.uniform(2.4, 4), eaves, slope),))


def tower(rng: Rng) -> Structure:
    """A nave, and a tower under a spire."""
    width, eaves = rng.uniform(4, 9), rng.uniform(5, 12)
    nave = Wing("gable", rng.uniform(12, 25), 1.4 * width, eaves, rng.uniform(40, 68))
    spire = Wing("hip", width, width, 2 * eaves, rng.uniform(60, 80), x=nave.length / 2)
    return Structure("tower", 0, 0, (nave, spire))


def pavilion(rng: Rng) -> Structure:
    """A roof on posts, or a covered walk. A rough one would teach that shrubs are roofs."""
    width, is_walk = rng.uniform(3, 9), rng.random() < 0.3
    shape = ("barrel", 6 * width, 0.7 * width) if is_walk else ("hip", width, width)
    wing = Wing(*shape, rng.uniform(2.2, 3.5), rng.uniform(15, 45))
    return Structure("pavilion", 0, 0, (wing,), has_walls=False)


def hall(rng: Rng, longest: float) -> Structure:
    length, width = rng.uniform(0.3 * longest, longest, 2)
    roof, eaves = rng.choice(["flat", "flat", "gable", "ribbed"]), rng.uniform(4, 14)
    wings = [Wing(roof, length, width, eaves, 20 if roof == "ribbed" else 2)]
    for _ in range(rng.choice([0, 5, 25]) * (roof == "flat")):  # plant on the roof
        place = rng.uniform(-0.4, 0.4, 2) * (length, width)
        wings.append(_box(rng.uniform(1, 5, 2), eaves + rng.uniform(0.5, 3), place))
    return Structure("hall", 0, 0, tuple(wings))


def greenhouse(rng: Rng) -> Structure:
    roof = rng.choice(["ribbed", "ribbed", "gable", "barrel"])
    width = rng.uniform(12, 45) if roof == "ribbed" else rng.uniform(5, 12)
    wing = Wing(roof, width * rng.uniform(1, 3), width, rng.uniform(2.2, 6), rng.uniform(18, 30))
    gaps, clear = rng.uniform(0.1, 0.9), rng.uniform(0, 0.65)
    return Structure("greenhouse", 0, 0, (wing,), gaps=gaps, has_walls=False, clear=clear)


def shell(rng: Rng) -> Structure:
    """A dome or a vault, on walls or on the ground."""
    roof, width = rng.choice(["dome", "dome", "barrel"]), rng.uniform(8, 40)
    length = width * (rng.uniform(1, 2.5) if roof == "barrel" else 1)
    eaves = rng.choice([0, 1, 1]) * rng.uniform(2.5, 12)
    slope = rng.uniform(15 if eaves else 35, 45)
    return Structure("shell", 0, 0, (Wing(roof, length, width, eaves, slope),))


def hedge(rng: Rng) -> Structure:
    """Or a clipped shrub, or a stack of timber."""
    is_shrub = rng.random() < 0.4
    length, width = rng.uniform(2.5, 8, 2) if is_shrub else rng.uniform([6, 0.8], [40, 4.5])
    wing = Wing("hip", length, width, rng.uniform(1, 4), rng.uniform(0, 50 if is_shrub else 15))
    texture = rng.uniform(0.05, 0.25), rng.choice([0, 0.03, 0.2])
    return Structure("hedge", 0, 0, (wing,), 0, MEDIUM_VEGETATION, *texture)


def vehicle(rng: Rng) -> Structure:
    is_lorry = rng.random() < 0.35
    body = (rng.uniform(8, 17), 2.5, rng.uniform(3.3, 4)) if is_lorry else (4.4, 1.8, 1.5)
    return Structure(
        "vehicle", 0, 0, (Wing("flat", *body),), label=ROOF_LIKE if is_lorry else UNCLASSIFIED
    )


def solar_rows(rng: Rng) -> Structure:
    width, length = rng.uniform(2, 7), rng.uniform(15, 60)
    table = Wing("shed", length, width, rng.uniform(0.5, 1.1), rng.uniform(12, 32))
    pitch = width + rng.uniform(2, 5)
    rows = tuple(replace(table, y=(n - 2) * pitch) for n in range(rng.integers(2, 6)))
    return Structure("solar", 0, 0, rows, label=ROOF_LIKE, has_walls=False)


def deck(length: float, width: float, height: float) -> Structure:
    """A bridge or a viaduct."""
    wing = Wing("flat", length, width, height)
    return Structure("bridge", 0, 0, (wing,), label=BRIDGE, has_walls=False)


def dug_in(building: Structure, uphill: float, rng: Rng) -> Structure:
    """Its eaves are about level with the ground behind it."""
    wing = replace(building.wings[0], eaves=max(uphill + rng.uniform(-0.2, 1), 2))
    return replace(building, wings=(wing,))


def _box(size: Array, height: float, place: Array) -> Wing:
    return Wing("flat", size[0], size[1], height, 0, place[0], place[1])
