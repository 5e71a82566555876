"""Scenes as functions of x and y, in metres from the town's south-west corner."""

import numpy as np
import shapely

from lidar_buildings.core.cloud import Cloud
from lidar_buildings.simulate.town import SOUTH, WEST

NOTHING = -999.0


def within(x, y, west, south, east, north):
    return (x >= west) & (x < east) & (y >= south) & (y < north)


def block(x, y, box, height):
    return np.where(within(x, y, *box), height, NOTHING)


def gable(x, y, box, eaves, slope=0.7):
    """Its ridge runs from west to east."""
    return block(x, y, box, eaves + slope * np.minimum(y - box[1], box[3] - y))


def highest(*heights):
    return np.max(np.broadcast_arrays(*heights), axis=0)


def hamlet(x, y):
    """Three gables and a hall on 90 by 70 m, whose areas are HAMLET."""
    gables = (gable(x, y, box, 4.5) for box in ((8, 8, 22, 17), (34, 9, 52, 19), (66, 40, 79, 51)))
    return highest(0, *gables, block(x, y, (12, 36, 44, 54), 8))


HAMLET = [126, 143, 180, 576]


def cells(width, depth, size):
    return np.meshgrid(np.arange(size / 2, width, size), np.arange(size / 2, depth, size))


def noisy(z, deviation=0.02):
    return z + np.random.default_rng(0).normal(0, deviation, z.shape)


def scanned(top, width, depth, spacing=0.33, seed=0):
    """From straight above. Where the scene has NOTHING, there is no echo."""
    rng = np.random.default_rng(seed)
    x, y = (
        own.ravel() + rng.uniform(-0.5, 0.5, own.size) * spacing
        for own in cells(width, depth, spacing)
    )
    z = top(x, y) + rng.normal(0, 0.02, len(x))
    return Cloud.of(np.column_stack([x + WEST, y + SOUTH, z])[z > NOTHING / 2].round(3))


def footprint(west, south, east, north):
    return shapely.box(WEST + west, SOUTH + south, WEST + east, SOUTH + north)


def areas(buildings):
    return sorted(building.footprint.area for building in buildings)
