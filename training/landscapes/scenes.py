"""Puts land, buildings and trees together, and scans them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import shapely

from benchmarks import surveys
from lidar_buildings.core.cloud import BUILDING, GROUND, Cloud
from lidar_buildings.core.grid import Box
from lidar_buildings.simulate.scanner import Scene, scan
from lidar_buildings.simulate.things import Structure, Wire
from training.landscapes import built, land, woods
from training.landscapes.land import Surface

ROCK = 64  # a class of our own: ground that a filter may cut off
KINDS = (
    *("hall", "hills", "forest", "canal", "rock", "farm", "cliffs"),
    *("bridge", "forest", "village", "edge", "rock", "knolls", "quarry", "banks"),
    *("old town", "old town", "hamlet"),
)
_PULSES = 70_000  # at most, in a scene
_CLEARANCE = 1.5  # m between things

Maker = Callable[[np.random.Generator], Structure]
_IN_A_TOWN: dict[Maker, float] = {
    built.house: 0.35,
    built.shed: 0.15,
    built.hedge: 0.28,
    built.vehicle: 0.12,
    built.pavilion: 0.03,
    built.tower: 0.02,
    built.shell: 0.05,
}
_IN_AN_OLD_TOWN: dict[Maker, float] = {built.terrace: 0.7, built.shed: 0.1, built.vehicle: 0.2}
_ON_A_FARM: dict[Maker, float] = {
    built.greenhouse: 0.3,
    built.shell: 0.25,
    built.solar_rows: 0.15,
    built.house: 0.1,
    built.hedge: 0.2,
}


def landscape(seed: int) -> Cloud:
    """A scan with true classes. The seeds go through the kinds in turn."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    spacing = rng.choice([0.25, 0.33, 0.45, 0.7, 1.0, 1.6, 2.3])
    spacing = max(
        spacing, {"hall": 0.9, "edge": 0.45, "old town": 0.33, "hamlet": 0.45}.get(kind, 0)
    )
    spacing = min(spacing, 1.0) if kind == "rock" else spacing  # else a boulder is just a lump
    size = min(spacing * _PULSES**0.5, 320)
    ground, things = _setting(rng, kind, size)
    rock = land.rocks(rng, size) if kind == "rock" else None
    _settle(rng, kind, size, ground, things)

    cover = rng.uniform(0.8, 3) if kind in ("forest", "hamlet") else rng.choice([0.01, 0.1, 0.4])
    built_on = shapely.union_all([thing.footprint for thing in things])
    trees = woods.wood(rng, size, cover)
    houses = [thing for thing in things if thing.label == BUILDING]
    if kind == "village":
        trees = woods.palms(rng, houses) + trees
    trees = [tree for tree in trees if not shapely.contains_xy(built_on, tree.x, tree.y)]
    wire = Wire((0, rng.uniform(0, size)), (size, rng.uniform(0, size)), 14)
    surface = (lambda xy: ground(xy) + rock(xy)) if rock else ground
    scene = Scene(Box(0, 0, size, size), surface, tuple(things), tuple(trees), (wire,))
    cloud = scan(scene, spacing, rng.uniform(0.01, 0.04), rng.choice([0, 1e-3]), seed)
    if kind == "old town":
        cloud = surveys.cluttered(cloud, rng.uniform(0.1, 0.6))
    if kind == "old town" or rng.random() < 0.3:
        cloud = surveys.split_at_edges(cloud, rng.uniform(0.2, 1))
    if rock:
        cloud.classes[(cloud.classes == GROUND) & (rock(cloud.xyz[:, :2]) > 0.3)] = ROCK
    water = (kind == "canal") & (cloud.classes == GROUND) & (cloud.xyz[:, 2] < -0.7)
    return cloud.select(~water | (rng.random(len(cloud)) < rng.choice([0.03, 0.3, 1])))


def _setting(rng: np.random.Generator, kind: str, size: float) -> tuple[Surface, list[Structure]]:
    """The land, and the large things that make the kind."""
    if kind in ("bridge", "canal"):
        depth = rng.uniform(4, 12) if kind == "bridge" else rng.uniform(0.8, 3)
        turn, span = rng.uniform(0, 180), rng.uniform(0.1, 0.4) * size
        deck = built.deck(span + 2, rng.uniform(4, 22), depth + 0.05)
        ground = land.cutting(size, turn, span, depth, rng.choice([0.05, 0.05, depth]))
        return ground, [replace(deck, x=size / 2, y=size / 2, turn=turn)] * (kind == "bridge")
    steep = {
        "hills": 0.8,
        "cliffs": 0.6,
        "forest": 1.1,
        "rock": 0.4,
        "village": 0.3,
        "quarry": 0.5,
    }.get(kind, 0.05)
    ground = land.hills(rng, steep * rng.uniform(0.15, 1))
    if kind == "cliffs":
        ground = land.with_cliffs(rng, ground, size)
    if kind == "quarry":
        ground = land.with_benches(rng, ground)
    if kind == "banks":
        ground = land.with_banks(rng, ground, size)
    if kind in ("knolls", "hamlet") or (kind == "forest" and rng.random() < 0.4):
        ground = land.with_knolls(rng, ground, size)
    large = []
    if kind == "hall":
        large.append((built.hall(rng, 0.7 * size), *rng.normal(size / 2, size / 9, 2)))
    if kind == "edge":
        viaduct = built.deck(3 * size, rng.uniform(6, 25), rng.uniform(5, 15))
        large += [(viaduct, size / 2, size / 2)] * (rng.random() < 0.4)
        for place in ((0, 0), (size, size), (0, 0.7 * size), (0.7 * size, 0)):
            large += [(built.hall(rng, 0.6 * size), *place)] * (rng.random() < 0.6)
    return ground, [replace(t, x=x, y=y, turn=rng.uniform(0, 180)) for t, x, y in large]


def _settle(
    rng: np.random.Generator, kind: str, size: float, ground: Surface, things: list[Structure]
) -> None:
    """Add small things where they fit the slope and each other."""
    a_hectare = {
        "forest": [0, 3],
        "rock": [0],
        "quarry": [0, 4],
        "village": [25, 60],
        "hamlet": [12],
        "farm": [25],
        "old town": [80],
    }.get(kind, [6, 40])
    makers = {"farm": _ON_A_FARM, "old town": _IN_AN_OLD_TOWN}.get(kind, _IN_A_TOWN)
    plans = [thing.footprint for thing in things]
    for _ in range(min(int(rng.choice(a_hectare) * size**2 / 1e4), 200)):
        thing = list(makers)[rng.choice(len(makers), p=list(makers.values()))](rng)
        x, y = rng.uniform(0, size, 2)
        thing = replace(thing, x=x, y=y, turn=rng.uniform(0, 360))
        plan = thing.footprint.convex_hull
        rim = ground(np.array(plan.exterior.coords))
        if thing.name == "house" and np.ptp(rim) > 3 and rng.random() < 0.6:
            thing = built.dug_in(thing, rim.max() - ground(np.array([[x, y]]))[0], rng)
        fits = np.ptp(rim) < 2.4 * max(thing.wings[0].eaves, 0.6) < 45
        clearance = 0 if thing.name == "hedge" else _CLEARANCE
        if fits and all(plan.distance(other) > clearance for other in plans):
            things.append(thing)
            plans.append(plan)
