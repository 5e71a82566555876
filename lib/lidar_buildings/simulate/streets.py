"""A simulated town with streets: terraces, old houses, villas on a hill, a church and trees."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.grid import Box
from lidar_buildings.simulate.scanner import Scene
from lidar_buildings.simulate.things import Structure, Tree, Wing
from lidar_buildings.simulate.town import DESIGNS, SOUTH, WEST

# The numbers below are the town's plan, in metres from its south-west corner, and in degrees.
_SIZE = (200, 150)
_HILL = (175, 135, 42, 13)  # its x, y, sigma and height
_CHURCH = (
    Wing("gable", 28, 11, 10, 50),
    Wing("gable", 21, 9, 10, 50, x=5, across=True),
    Wing("hip", 7, 7, 24, 64, x=-16),
)
_SINGLES = (
    ("church", 138, 44, 0, _CHURCH),
    ("school", 180, 14, 0, (Wing("hip", 28, 12, 7, 22), Wing("flat", 12, 8, 3.6, x=-6, y=9))),
    ("villa_1", 126, 96, 12, DESIGNS["l_shape"]),
    ("villa_2", 155, 92, 20, DESIGNS["dormers"]),
    ("villa_3", 183, 84, 28, DESIGNS["hip"]),
    ("villa_4", 128, 130, 100, DESIGNS["gable"]),
    ("villa_5", 158, 127, 15, DESIGNS["hip"]),
    ("villa_6", 186, 120, 200, DESIGNS["dormers"]),
)
_TREE_LINES = (  # from, to, and how many
    ((12, 68), (96, 68), 7),
    ((16, 34), (92, 35), 5),
    ((16, 104), (92, 103), 5),
    ((108, 8), (108, 142), 9),
    ((124, 66), (192, 58), 5),
    ((124, 18), (150, 16), 3),
    ((141, 112), (172, 105), 2),
    ((168, 40), (192, 38), 3),
    ((12, 139), (96, 141), 8),
)


def _ground(xy: Array) -> Array:
    x, y, (east, north, sigma, height) = xy[:, 0] - WEST, xy[:, 1] - SOUTH, _HILL
    return 200 + 0.01 * y + height * np.exp(-((x - east) ** 2 + (y - north) ** 2) / 2 / sigma**2)


def terrace(name: str, x: float, y: float, count: int, turn: float = 0) -> list[Structure]:
    """Like houses under one roof, each with a dormer, an annex and a chimney on its party wall."""
    width, way = 6.0, np.array([np.cos(np.radians(turn)), np.sin(np.radians(turn))])
    wings = (
        Wing("gable", width, 10, 5.5, 40),
        Wing("flat", 2.6, 3, 8.4, y=-2.8),
        Wing("flat", 3.2, 3.6, 3, x=-1.4, y=6.7),
        Wing("flat", 0.8, 1.2, 10.8, x=width / 2 - 0.4),
    )
    places = (np.array([x, y]) + n * width * way for n in range(count))
    return [Structure(f"{name}_{n}", xy[0], xy[1], wings, turn) for n, xy in enumerate(places, 1)]


def _old_row(name: str, y: float, turn: float, rng: np.random.Generator) -> Iterator[Structure]:
    """Houses of their own widths and heights, with their gables to the street."""
    west, number = 10.0, 1
    while west < 92:
        width, depth, eaves, slope = rng.uniform((5, 11, 6, 40), (8, 15, 12, 52)).round(1).tolist()
        roof = Wing(rng.choice(["gable", "gable", "hip"]), depth, width, eaves, slope, across=True)
        yield Structure(
            f"{name}_{number}", west + width / 2, y, (replace(roof, y=depth / 2),), turn
        )
        west, number = west + width, number + 1


def streets(seed: int = 0) -> Scene:
    """Each house is a structure of its own, so those of a row touch."""
    rng = np.random.default_rng(seed)
    houses = [
        *terrace("south", 13, 17, 6),
        *terrace("south_east", 60, 17, 6),
        *_old_row("market", 62, 180, rng),
        *_old_row("high_street", 75, 0, rng),
        *terrace("north", 43, 122, 6, 180),
        *terrace("north_east", 90, 122, 6, 180),
        *(Structure(name, x, y, wings, turn) for name, x, y, turn, wings in _SINGLES),
    ]
    places = np.vstack([np.linspace(*line) for line in _TREE_LINES])
    places += rng.uniform(-1, 1, places.shape) + np.array([WEST, SOUTH])
    trees = (Tree(x, y, *rng.uniform((2.6, 8, 0.2), (4.2, 14, 0.6))) for x, y in places.tolist())
    placed = (replace(house, x=house.x + WEST, y=house.y + SOUTH) for house in houses)
    box = Box(WEST, SOUTH, WEST + _SIZE[0], SOUTH + _SIZE[1])
    return Scene(box, _ground, tuple(placed), tuple(trees))
