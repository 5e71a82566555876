"""Random scenes with what the public surveys lack: huge roofs, cliffs, lorries, steep land."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.cloud import BRIDGE, GROUND, MEDIUM_VEGETATION, UNCLASSIFIED, Cloud
from lidar_buildings.core.grid import Box
from lidar_buildings.simulate.scanner import Scene, scan
from lidar_buildings.simulate.things import Structure, Tree, Wing, Wire
from lidar_buildings.simulate.town import DESIGNS

_KINDS = (
    "hall",
    "hills",
    "canal",
    "hills",
    "cliffs",
    "bridge",
    "hills",
    "plain",
    "cliffs",
    "canal",
)


def landscape(seed: int) -> tuple[Cloud, float]:
    """A scan with true classes, and its spacing."""
    rng = np.random.default_rng(seed)
    kind = _KINDS[seed % len(_KINDS)]
    size = 300 if kind == "hall" else rng.choice([70, 110, 160])
    spacing = rng.uniform(0.6, 1.2) if kind == "hall" else rng.choice([0.3, 0.45, 0.7, 1.0, 1.6])
    steep = rng.choice([0.15, 0.3, 0.5, 0.8]) if kind in ("hills", "cliffs") else 0.01
    ground = _land(rng, size, steep, cliffs=2 * (kind == "cliffs"))
    things = [_hall(rng, size)] if kind == "hall" else []
    if kind in ("bridge", "canal"):
        depth = rng.uniform(4, 12) if kind == "bridge" else rng.uniform(0.8, 3)
        bridge, ground = _bridge(rng, size, depth)
        things = [bridge] if kind == "bridge" else []
    for _ in range(int(rng.choice([0.0006, 0.004]) * size**2)):
        thing = _thing(rng, rng.uniform(0, size), rng.uniform(0, size), steep)
        rim = ground(np.array(thing.footprint.exterior.coords))
        if thing.name == "house" and np.ptp(rim) > 3 and rng.random() < 0.6:
            thing = _dug_in(thing, rim.max() - ground(np.array([[thing.x, thing.y]]))[0], rng)
        fits = np.ptp(rim) < 2.4 * thing.wings[0].eaves < 30
        if fits and all(thing.footprint.distance(t.footprint) > 1.5 for t in things):
            things.append(thing)
    trees = [
        Tree(*rng.uniform([0, 0, 2, 5, 0.1], [size, size, 7, 24, 0.9]))
        for _ in range(int(rng.choice([0.0001, 0.001, 0.005]) * min(size, 160) ** 2))
    ]
    wire = Wire((0, rng.uniform(0, size)), (size, rng.uniform(0, size)), 14)
    scene = Scene(Box(0, 0, size, size), ground, tuple(things), tuple(trees), (wire,))
    cloud = scan(scene, spacing, rng.uniform(0.01, 0.04), rng.choice([0, 1e-3]), seed)
    water = (kind == "canal") & (cloud.classes == GROUND) & (cloud.xyz[:, 2] < -0.7)
    return cloud.select(~water | (rng.random(len(cloud)) < rng.choice([0.03, 0.3, 1]))), spacing


def _land(
    rng: np.random.Generator, size: float, steep: float, cliffs: int
) -> Callable[[Array], Array]:
    waves = rng.normal(0, 1, (6, 2)) / np.array([40, 40, 25, 25, 12, 8])[:, None]
    heights = steep * np.array([14, 14, 6, 6, 2, 0.8]) * rng.uniform(0.2, 1)
    phases, tilt = rng.uniform(0, 7, 6), rng.normal(0, 0.6 * steep, 2)
    edges = [
        (rng.uniform(0, 7), rng.uniform(-0.3, 0.3) * size, rng.uniform(3, 20), rng.choice([0.1, 3]))
        for _ in range(cliffs)
    ]

    def ground(xy: Array) -> Array:
        z = xy @ tilt + np.sin(xy @ waves.T + phases) @ heights
        for turn, offset, drop, width in edges:
            along = (xy - size / 2) @ [np.cos(turn), np.sin(turn)] + 3 * np.sin(xy @ waves[4])
            z += drop * np.clip((along - offset) / width, 0, 1)
        return z

    return ground


def _hall(rng: np.random.Generator, size: float) -> Structure:
    length, width = rng.uniform(70, 220, 2)
    wing = Wing(rng.choice(["flat", "gable"]), length, width, rng.uniform(5, 14), 2)
    x, y = size / 2 + rng.normal(0, 35, 2)
    return Structure("hall", x, y, (wing,), rng.uniform(0, 90))


def _thing(rng: np.random.Generator, x: float, y: float, steep: float) -> Structure:
    size, turn, kind = rng.uniform, rng.uniform(0, 360), rng.random()
    if kind < 0.15:
        return Structure("house", x, y, list(DESIGNS.values())[rng.integers(len(DESIGNS))], turn)
    if kind < 0.35:
        roof, width = rng.choice(["flat", "shed", "gable", "hip"]), size(5, 18)
        slope = size(4, 15) if roof == "shed" else size(15, 55)
        wings = [Wing(roof, width * size(1, 3), width, size(2.5, 12), slope)]
        if rng.random() < 0.5:  # a low annex
            wings.append(Wing("flat", size(3, 12), 6, size(2, 3), y=width / 2))
        return Structure("house", x, y, tuple(wings), turn)
    if kind < 0.55:
        roof = rng.choice(["flat", "shed", "gable"])
        wing = Wing(
            roof, size(2.5, 6.5), size(2.2, 4), size(2, 2.7), size(3, 12 if roof == "shed" else 30)
        )
        return Structure("shed", x, y, (wing,), turn)
    if kind < 0.8:
        shrub = rng.random() < 0.4
        length, width = size(2.5, 8, 2) if shrub else (size(6, 40), size(0.8, 3.2))
        wing = Wing("hip", length, width, size(1, 4), size(0, 50 if shrub else 15))
        texture = size(0.06, 0.25), rng.choice([0, 0.03, 0.2])
        return Structure("hedge", x, y, (wing,), turn, MEDIUM_VEGETATION, *texture)
    lorry = kind < 0.88 and steep < 0.2
    body = (size(8, 17), 2.5, size(3.3, 4)) if lorry else (4.4, 1.8, 1.5)
    return Structure("vehicle", x, y, (Wing("flat", *body),), turn, UNCLASSIFIED)


def _dug_in(house: Structure, uphill: float, rng: np.random.Generator) -> Structure:
    """Its eaves are about level with the ground behind it."""
    wing = replace(house.wings[0], eaves=max(uphill + rng.uniform(-0.2, 1), 2))
    return replace(house, wings=(wing,))


def _bridge(
    rng: np.random.Generator, size: float, depth: float
) -> tuple[Structure, Callable[[Array], Array]]:
    """A level deck, and the cutting that it spans."""
    turn, span = rng.uniform(0, 180), rng.uniform(0.1, 0.4) * size
    across, bank = (
        [np.cos(np.radians(turn)), np.sin(np.radians(turn))],
        rng.choice([0.05, 0.05, depth]),
    )

    def cutting(xy: Array) -> Array:
        return -depth * np.clip(
            (span / 2 - np.abs((xy - size / 2) @ across)) / min(bank, span / 2), 0, 1
        )

    deck = Wing("flat", span + 2, rng.uniform(4, 22), depth + 0.05)
    return Structure("bridge", size / 2, size / 2, (deck,), turn, BRIDGE, has_walls=False), cutting
