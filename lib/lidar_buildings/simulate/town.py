"""The simulated town: the demo's data and the tests' truth."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.cloud import MEDIUM_VEGETATION, UNCLASSIFIED
from lidar_buildings.core.grid import Box
from lidar_buildings.simulate.scanner import Scene
from lidar_buildings.simulate.things import Structure, Tree, Wing, Wire

EPSG = 32633  # UTM zone 33 north
WEST = 500_000.0  # m
SOUTH = 5_400_000.0  # m
_PLOT = 32.0  # m: the side of each building's plot
_COLUMNS = 4  # of plots
_ROWS = 3

_COURTYARD_TURN = (-8, 8)  # degrees; turned further, it would leave its plot
_GARDEN = 13  # m from the middle of a house to its hedge and its car
_TREE_RANGES = ((2.5, 4.5), (8, 17), (0.2, 0.7))  # of the radius and height in m, and the density
_OVERHANGING_TREE = Tree(0, 0, radius=4, height=15, density=0.2)
_HEDGE = Structure("hedge", 0, 0, (), label=MEDIUM_VEGETATION, roughness=0.15, gaps=0.2)
_HEDGE_LENGTH = 14  # m
_HEDGE_RANGES = ((1.2, 2), (1.8, 2.8))  # m, of its width and height
_CAR = Structure("car", 0, 0, (Wing("flat", 4.4, 1.8, 1.5),), turn=90, label=UNCLASSIFIED)

# Each wing is a roof, a length, a width, the height of its eaves in metres, and a slope in degrees.
DESIGNS: dict[str, tuple[Wing, ...]] = {
    "flat": (Wing("flat", 16, 11, 7),),
    "shed": (Wing("shed", 12, 7, 3.5, 15),),
    "gable": (Wing("gable", 14, 9, 5, 35),),
    "hip": (Wing("hip", 15, 10, 5, 30),),
    "l_shape": (Wing("gable", 18, 8, 5, 40, y=-4), Wing("gable", 12, 8, 5, 40, -5, 2, True)),
    "courtyard": (
        Wing("flat", 22, 6, 9, y=8),
        Wing("flat", 22, 6, 9, y=-8),
        Wing("flat", 22, 6, 9, x=8, across=True),
        Wing("flat", 22, 6, 9, x=-8, across=True),
    ),
    "dormers": (
        Wing("gable", 16, 11, 4.5, 45),
        Wing("flat", 3, 3, 8.5, x=-3.5, y=-3),
        Wing("flat", 3, 3, 8.5, x=3.5, y=-3),
        Wing("flat", 0.7, 0.7, 11, x=6, y=1),
    ),
    "two_levels": (Wing("flat", 10, 12, 11, x=-5), Wing("flat", 10, 12, 4.5, x=5)),
    "gable_under_tree": (Wing("gable", 13, 8, 4, 30),),
    "hip_under_tree": (Wing("hip", 14, 9, 4, 25),),
    "garden_shed": (Wing("shed", 5, 3.5, 2.6, 8),),
    "hall": (Wing("gable", 22, 15, 6, 12),),
}

_WEST_RIM = 4  # m of open land to the west and the south of the plots
_RIMS = 10  # m of it on both sides together


def town_ground(xy: Array) -> Array:
    """A hillside at 200 m that rises to the north-east, with waves of 0.6 m on it."""
    x, y = xy[:, 0] - WEST, xy[:, 1] - SOUTH
    return 200 + 0.05 * x + 0.02 * y + 0.6 * np.sin(x / 19) * np.cos(y / 23)


def town(seed: int = 0) -> Scene:
    """One building of each design, turned at random, among trees, hedges, cars and a wire."""
    rng = np.random.default_rng(seed)
    structures, trees = [], []
    for plot, (name, wings) in enumerate(DESIGNS.items()):
        x = WEST + (plot % _COLUMNS + 0.5) * _PLOT + _WEST_RIM
        y = SOUTH + (plot // _COLUMNS + 0.5) * _PLOT + _WEST_RIM
        turn = rng.uniform(0, 180) if name != "courtyard" else rng.uniform(*_COURTYARD_TURN)
        structures.append(Structure(name, x, y, wings, turn))
        corner = x + _PLOT / 2, y + _PLOT / 2
        radius, height, density = (rng.uniform(*limits) for limits in _TREE_RANGES)
        trees.append(Tree(*corner, radius, height, density))
        if name.endswith("under_tree"):
            reach = wings[0].length / 2 + 1
            along = reach * np.cos(np.radians(turn)), reach * np.sin(np.radians(turn))
            trees.append(replace(_OVERHANGING_TREE, x=x + along[0], y=y + along[1]))
        if name in ("shed", "gable", "garden_shed"):
            width, height = (rng.uniform(*limits) for limits in _HEDGE_RANGES)
            hedge = (Wing("flat", _HEDGE_LENGTH, width, height),)
            structures.append(replace(_HEDGE, x=x, y=y - _GARDEN, wings=hedge))
            structures.append(replace(_CAR, x=x - _GARDEN, y=y))
    box = Box(WEST, SOUTH, WEST + _COLUMNS * _PLOT + _RIMS, SOUTH + _ROWS * _PLOT + _RIMS)
    wire = Wire((WEST, SOUTH + 2), (box.east, SOUTH + 3), height=10)
    return Scene(box, town_ground, tuple(structures), tuple(trees), (wire,))
