"""The simulated town: the demo's data and the tests' truth."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.cloud import MEDIUM_VEGETATION, UNCLASSIFIED
from lidar_buildings.core.grid import Box
from lidar_buildings.simulate.scanner import Scene
from lidar_buildings.simulate.things import Structure, Tree, Wing, Wire

EPSG = 32633
WEST, SOUTH = 500_000.0, 5_400_000.0
_PLOT, _COLUMNS, _ROWS = 32.0, 4, 3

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


def town_ground(xy: Array) -> Array:
    x, y = xy[:, 0] - WEST, xy[:, 1] - SOUTH
    return 200 + 0.05 * x + 0.02 * y + 0.6 * np.sin(x / 19) * np.cos(y / 23)


def town(seed: int = 0) -> Scene:
    """One building of each design, turned at random, among trees, hedges, cars and a wire."""
    rng = np.random.default_rng(seed)
    structures, trees = [], []
    for plot, (name, wings) in enumerate(DESIGNS.items()):
        x = WEST + (plot % _COLUMNS + 0.5) * _PLOT + 4
        y = SOUTH + (plot // _COLUMNS + 0.5) * _PLOT + 4
        turn = rng.uniform(0, 180) if name != "courtyard" else rng.uniform(-8, 8)
        structures.append(Structure(name, x, y, wings, turn))
        corner = x + _PLOT / 2, y + _PLOT / 2
        trees.append(
            Tree(*corner, rng.uniform(2.5, 4.5), rng.uniform(8, 17), rng.uniform(0.2, 0.7))
        )
        if name.endswith("under_tree"):
            reach = wings[0].length / 2 + 1
            along = reach * np.cos(np.radians(turn)), reach * np.sin(np.radians(turn))
            trees.append(Tree(x + along[0], y + along[1], 4, 15, 0.2))
        if name in ("shed", "gable", "garden_shed"):
            hedge = (Wing("flat", 14, rng.uniform(1.2, 2), rng.uniform(1.8, 2.8)),)
            structures.append(Structure("hedge", x, y - 13, hedge, 0, MEDIUM_VEGETATION, 0.15, 0.2))
            car = (Wing("flat", 4.4, 1.8, 1.5),)
            structures.append(Structure("car", x - 13, y, car, 90, UNCLASSIFIED))
    box = Box(WEST, SOUTH, WEST + _COLUMNS * _PLOT + 10, SOUTH + _ROWS * _PLOT + 10)
    wire = Wire((WEST, SOUTH + 2), (box.east, SOUTH + 3), 10)
    return Scene(box, town_ground, tuple(structures), tuple(trees), (wire,))
