"""Solid things that are no buildings, but may be taken for one."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lidar_buildings.core.cloud import BRIDGE, MEDIUM_VEGETATION, UNCLASSIFIED
from training.landscapes.built import ACROSS, one_of, pitch
from training.landscapes.canvas import Material, Part, Rng, Shape, Thing, pair

_PLAIN = Material(UNCLASSIFIED)


def car(rng: Rng) -> Thing:
    if rng.random() < 0.2:  # a van or a caravan
        return Thing((Part(Shape.FLAT, *rng.uniform([4.8, 1.9, 1.9], [7, 2.2, 2.8])),), _PLAIN)
    top = rng.uniform(1.35, 1.8)
    body = Part(Shape.BARREL, 4.4, 1.8, 0.5 * top, 0.2)
    cabin = Part(Shape.MANSARD, 3, 1.7, top - 0.45, 0.3, -0.3)
    return Thing((body, cabin), _PLAIN._replace(absorbed=rng.choice([0, 0.1, 0.6])))


def lorries(rng: Rng, counts: Sequence[int] = (1, 1, 3, 6, 12, 18)) -> Thing:
    """One, or a row of them side by side. Buses and wagons look the same."""
    count, step = rng.choice(counts), rng.uniform(3.1, rng.choice([3.6, 4.4]))
    length, height, ragged = rng.uniform(8, 17), rng.uniform(3, 4.2), rng.choice([0, 0.3, 1])
    parts = []
    for n in range(count):
        x, y = ragged * rng.normal(), (n - count / 2) * step + 0.15 * ragged * rng.normal()
        if not n or rng.random() > 0.2 * ragged:
            parts.append(
                Part(Shape.FLAT, length, 2.55, height + 0.1 * ragged * rng.normal(), 0, x, y)
            )
            if rng.random() < 0.4 * ragged:
                parts.append(Part(Shape.FLAT, 2.3, 2.4, 3.2, 0, x + length / 2 + 1.6, y))
    return Thing(tuple(parts), _PLAIN)


def containers(rng: Rng) -> Thing:
    length, step = rng.choice([6.1, 12.2, 12.2]), rng.uniform(2.7, 4)
    rows, bays, highest = rng.integers(3, 9), rng.integers(1, 5), rng.integers(1, 5)
    parts = [
        Part(Shape.FLAT, length, 2.44, 2.6 * int(rng.integers(1, int(highest) + 1)), 0, x, y)
        for x in (np.arange(bays) - bays / 2) * (length + rng.uniform(0.5, 2))
        for y in (np.arange(rows) - rows / 2) * step
    ]
    return Thing((parts[0], *(part for part in parts[1:] if rng.random() < 0.8)), _PLAIN)


def hedge(rng: Rng) -> Thing:
    """Or a clipped shrub."""
    is_shrub = rng.random() < 0.4
    length, width = rng.uniform(2, 7, 2) if is_shrub else rng.uniform([6, 0.8], [40, 3.5])
    shape = (
        one_of(rng, Shape.DOME, Shape.HIP) if is_shrub else one_of(rng, Shape.FLAT, Shape.BARREL)
    )
    body = Part(shape, length, width, rng.uniform(0.9, 3.8), pitch(rng, 5, 40))
    roughness, passing = rng.uniform(0.06, 0.25), rng.choice([0, 0.03, 0.2])
    return Thing(
        (body,), Material(MEDIUM_VEGETATION, roughness, rng.uniform(6, 28), passing=passing)
    )


def yard_wall(rng: Rng) -> Thing:
    """A wall around a yard, or what is left of a house."""
    wall = Part(Shape.RIM, *pair(rng.uniform(5, rng.choice([10, 35]), 2)), rng.uniform(1, 3))
    return Thing((wall,), _PLAIN._replace(roughness=rng.choice([0, 0.2])))


def heap(rng: Rng) -> Thing:
    """Rubble, silage or timber: a few mounds that run into each other."""
    size, slope, stretch = rng.uniform(4, 16), pitch(rng, 22, 38), rng.choice([1, 1, 3])
    mounds = [
        Part(
            one_of(rng, Shape.CONE, Shape.CONE, Shape.DOME),
            *pair(size * rng.uniform(0.5, 1.2, 2) * (stretch, 1)),
            0,
            slope * rng.uniform(0.6, 1),
            *pair(rng.normal(0, 0.25 * size, 2)),
        )
        for _ in range(rng.integers(2, 7))
    ]
    return Thing(tuple(mounds), _PLAIN._replace(roughness=rng.uniform(0.04, 0.25)))


def clamps(rng: Rng) -> Thing:
    """Silage under sheets: long mounds side by side, some between walls."""
    length, width, side = (
        rng.uniform(20, 65),
        rng.uniform(6, 15),
        rng.choice([0, 1]) * rng.uniform(1, 2.5),
    )
    count, step = rng.integers(1, 5), width + rng.uniform(0.4, 5)
    parts = []
    for y in (np.arange(count) - count / 2) * step:
        own, rise = length * rng.uniform(0.6, 1), rng.uniform(1.2, 3.5) / (width / 2)
        shape = one_of(rng, Shape.BARREL, Shape.DOME, Shape.MANSARD)
        slope = rng.uniform(0.7, 1.6) if shape == Shape.MANSARD else rise
        parts.append(Part(shape, own, width, side * rng.random(), slope, (own - length) / 2, y))
        parts += [Part(Shape.RIM, length, width, side, 0, 0, y)] * bool(side)
    return Thing(tuple(parts), _PLAIN._replace(roughness=rng.uniform(0.03, 0.12)))


def solar_rows(rng: Rng) -> Thing:
    width, length = rng.uniform(2, 7), rng.uniform(15, 80)
    slope = pitch(rng, 8, 32)
    table = Part(Shape.SHED, length, width, rng.uniform(0.5, 1.1 if slope > 0.25 else 2.3), slope)
    count, step = rng.integers(3, 11), width + rng.uniform(2, 6)
    rows = tuple(table._replace(y=(n - count / 2) * step) for n in range(count))
    return Thing(rows, _PLAIN._replace(has_walls=rng.random() < 0.3))


def deck(rng: Rng, length: float, width: float, height: float) -> Thing:
    """A bridge, a pier or a viaduct, with parapets and traffic."""
    parts, parapet = [Part(Shape.FLAT, length, width, height)], rng.uniform(0.5, 1.3)
    for side in (-1, 1) if rng.random() < 0.6 else ():
        parts.append(Part(Shape.FLAT, length, 0.4, height + parapet, 0, 0, side * width / 2))
    for _ in range(rng.poisson(rng.choice([0, 0.002]) * length * width)):
        x, y = rng.uniform(-0.4, 0.4, 2) * (length, width)
        parts.append(Part(Shape.FLAT, 4.4, 1.8, height + 1.5, 0, x, y))
    return Thing(tuple(parts), Material(BRIDGE, has_walls=rng.random() < 0.3))


def trusses(rng: Rng, length: float, width: float) -> list[Thing]:
    """The girders or the cables along the sides of a deck, and perhaps their pylons."""
    top, sides = rng.uniform(1.2, 7), (-width / 2, width / 2)
    girders = tuple(Part(Shape.FLAT, length, 0.8, top, 0, 0, y) for y in sides)
    lattice = Material(BRIDGE, top / 3, has_walls=False, clear=rng.uniform(0, 0.5), passing=0.6)
    size = rng.uniform(1.5, 4), width + 2, top + rng.uniform(1, 6)
    pylons = tuple(Part(Shape.FLAT, *size, 0, x * length) for x in (-0.38, 0.38))
    return [Thing(girders, lattice), *[Thing(pylons, Material(BRIDGE))] * (rng.random() < 0.3)]


def ramp(rng: Rng, height: float) -> Thing:
    """It rises along x, and reaches its height at the origin."""
    slope = rng.uniform(0.07, 0.2)
    run = height / slope
    body = Part(Shape.SHED, rng.uniform(3.5, 9), run, 0, slope, -run / 2, 0, -ACROSS)
    return Thing((body,), Material(BRIDGE))


def boat(rng: Rng) -> Thing:
    length, width, board = rng.uniform([7, 2.2, 0.5], [26, 5.2, 1.6])
    hull = Part(Shape.CONE, length, width, board)
    cabin = Part(Shape.BARREL, length * rng.uniform(0.2, 0.75), 0.8 * width, board + 1.3, 0.15)
    return Thing((hull, cabin), _PLAIN._replace(roughness=rng.uniform(0, 0.08)))
