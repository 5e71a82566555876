"""A landscape as fine rasters: the land, the solid things on it, and two layers of foliage."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from lidar_buildings.core.array_types import Array, Float1D, Int1D
from lidar_buildings.core.cloud import BUILDING, GROUND, WATER
from lidar_buildings.core.grid import Grid
from lidar_buildings.core.kernel import kernel, subkernel

Rng = np.random.Generator
LAND, POND = 0, 1  # the numbers of the first two parts
_BAY = 4.0  # m between the ridges of a ribbed roof
_RIM = 0.45  # m: the width of a parapet, or of a ruin's wall


class Shape(IntEnum):
    FLAT = 0
    SHED = 1
    GABLE = 2
    HIP = 3
    MANSARD = 4
    RIBBED = 5
    SAWTOOTH = 6
    BARREL = 7
    RIM = 8  # a wall along the edge, and nothing within
    STAND = 9  # steps that rise outward
    DOME = 10  # this and the next shapes are round in plan
    CONE = 11
    BOWL = 12  # a round stand


class Part(NamedTuple):
    """One roof over a rectangle or an ellipse. Ridges run along its length."""

    shape: int
    length: float
    width: float
    eaves: float  # m over the thing's base
    pitch: float = 0.0  # m a metre
    x: float = 0.0
    y: float = 0.0
    turn: float = 0.0  # radians
    band: float = math.inf  # m from the edge, beyond which it has a courtyard


class Material(NamedTuple):
    """How a surface answers a pulse. The last four are shares of the pulses."""

    label: int = BUILDING
    roughness: float = 0.0  # m
    greenness: float = 0.0  # percent
    has_walls: bool = True
    absorbed: float = 0.0
    clear: float = 0.0  # pass with no echo
    passing: float = 0.0  # echo, and go on


@dataclass(frozen=True)
class Thing:
    """Parts in the thing's own frame. The first is its body."""

    parts: tuple[Part, ...]
    material: Material

    @property
    def extent(self) -> tuple[float, float]:
        """Length and width of a box about its origin that holds it."""
        boxes = [
            (p.x, p.y, *((p.width, p.length) if abs(math.sin(p.turn)) > 0.7 else p[1:3]))
            for p in self.parts
        ]
        return (
            max(2 * abs(x) + along for x, _, along, _ in boxes),
            max(2 * abs(y) + across for _, y, _, across in boxes),
        )

    def of(self, **changes: float) -> Thing:
        """The same thing in another material."""
        return replace(self, material=self.material._replace(**changes))  # type: ignore[arg-type]


class Place(NamedTuple):
    x: float
    y: float
    turn: float = 0.0

    def moved(self, along: Any, across: Any, turn: float = 0.0) -> Place:
        cos, sin = math.cos(self.turn), math.sin(self.turn)
        x, y = self.x + cos * along - sin * across, self.y + sin * along + cos * across
        return Place(x, y, self.turn + turn)


class Canvas:
    """A square from the origin. Change the land first, and then put things on it."""

    def __init__(self, rng: Rng, side: float, cell: float) -> None:
        count = math.ceil(side / cell)
        self.rng, self.side, self.cell = rng, side, cell
        self.grid = Grid(cell, cell, rows=count, cols=count)
        x, y = (centres.astype(np.float32) for centres in self.grid.centres())
        self.x, self.y = x[None], y[:, None]
        self.land = self.blank(0)
        self.solid = self.blank(-np.inf)  # the top of what stands on the land
        self.part = np.zeros(self.grid.shape, np.int32)
        self.materials = [Material(GROUND), Material(WATER, absorbed=rng.choice([0, 0.7, 0.97, 1]))]
        self.taken = np.zeros(self.grid.shape, bool)
        self.street = np.zeros(self.grid.shape, bool)  # no building is painted here
        # For trees and for undergrowth: top, bottom, free path, chance of stopping, greenness.
        self.foliage = np.full((2, *self.grid.shape, 5), -np.inf, np.float32)

    def blank(self, value: float) -> Array:
        return np.full(self.grid.shape, value, np.float32)

    def noise(self, length: float) -> Array:
        """A smooth random field with a deviation of about 1, and bumps about so wide."""
        return smooth_noise(self.rng, self.grid.shape, length / self.cell)

    def fractal(self, longest: float, shortest: float, persistence: float = 0.5) -> Array:
        """Octaves of noise, each half as wide as the last and `persistence` times as high."""
        octaves = range(max(int(math.log2(longest / shortest)), 0) + 1)
        layers = (np.float32(persistence**n) * self.noise(longest / 2**n) for n in octaves)
        return reduce(np.add, layers)

    def anywhere(self, margin: float = 0) -> Place:
        return Place(
            *pair(self.rng.uniform(margin, self.side - margin, 2)), self.rng.uniform(0, 6.283)
        )

    def frame(self, place: Place) -> tuple[Array, Array]:
        """Each cell's distance along and across, from the place."""
        cos, sin = math.cos(place.turn), math.sin(place.turn)
        x, y = self.x - np.float32(place.x), self.y - np.float32(place.y)
        return cos * x + sin * y, cos * y - sin * x

    def at(self, raster: Array, place: Place) -> float:
        last = self.grid.rows - 1
        row, col = (min(max(int(v / self.cell), 0), last) for v in (place.y, place.x))
        return float(raster[row, col])

    def cells_of(self, place: Place, length: float, width: float) -> Array:
        """The flat indices of a rectangle's cells."""
        return self._heights(Part(Shape.FLAT, length, width, 0), place)[0]

    def put(self, thing: Thing, place: Place, base: float | None = None) -> None:
        """With no `base`, the thing stands on the land at its middle."""
        base = self.at(self.land, place) if base is None else base
        solid, land, street = self.solid.ravel(), self.land.ravel(), self.street.ravel()
        for part in thing.parts:
            cells, top = self._heights(part, place)
            top += base
            shows = (top > solid[cells]) & (top > land[cells])
            if thing.material.label == BUILDING:
                shows &= ~street[cells]
            cells = cells[shows]
            solid[cells], self.part.ravel()[cells] = top[shows], len(self.materials)
            self.taken.ravel()[cells] = True
            # A black roof still echoes on its coping.
            is_rim = part.shape == Shape.RIM
            self.materials.append(thing.material._replace(absorbed=0) if is_rim else thing.material)

    def put_if_free(self, thing: Thing, place: Place, clearance: float = 1.0) -> bool:
        """Unless something is in the way, or the slope would bury half of it."""
        length, width = thing.extent
        cells = self.cells_of(place, length + 2 * clearance, width + 2 * clearance)
        if not len(cells) or self.taken.ravel()[cells].any():
            return False
        fits = bool(np.ptp(self.land.ravel()[cells]) < 2.2 * max(thing.parts[0].eaves, 0.6))
        if fits:
            self.put(thing, place)
        return fits

    def flood(self, where: Array, level: float) -> None:
        self.land[where], self.part[where], self.taken[where] = level, POND, True

    @property
    def labels(self) -> Array:
        return np.array([material.label for material in self.materials], np.uint8)[self.part]

    def _heights(self, part: Part, place: Place) -> tuple[Array, Array]:
        numbers = (*part[1:5], *place.moved(part.x, part.y, part.turn), part.band, self.cell)
        return _roof(int(part.shape), np.array(numbers, float), self.grid.rows)


def pair(values: Array) -> tuple[float, float]:
    first, second = values
    return first, second


def smooth_noise(rng: Rng, shape: tuple[int, int], length: float) -> Array:
    """Cubic splines over random knots that lie `length` cells apart."""
    bases = []
    for count in shape:
        place = (np.arange(count) / max(length, 1) + 1 + rng.random()).astype(np.float32)
        away = np.abs(place[:, None] - np.arange(int(place[-1]) + 3, dtype=np.float32))
        outer, inner = np.maximum(2 - away, 0), np.maximum(1 - away, 0)
        bases.append((outer * outer * outer - 4 * inner * inner * inner) / 4.15)
    knots = rng.standard_normal((bases[0].shape[1], bases[1].shape[1]), np.float32)
    return bases[0] @ knots @ bases[1].T


@kernel
def _roof(shape: int, numbers: Float1D, count: int) -> tuple[Int1D, Float1D]:
    """The cells under a part, and its height over each."""
    length, width, eaves, pitch, x, y, turn, band, cell = numbers
    cos, sin = math.cos(turn), math.sin(turn)
    dx, dy = (abs(cos) * length + abs(sin) * width) / 2, (abs(sin) * length + abs(cos) * width) / 2
    rows = range(max(int((y - dy) / cell), 0), min(int((y + dy) / cell) + 1, count))
    cols = range(max(int((x - dx) / cell), 0), min(int((x + dx) / cell) + 1, count))
    cells, top = np.empty(len(rows) * len(cols), np.int64), np.empty(len(rows) * len(cols))
    found = 0
    for row in rows:
        for col in cols:
            east, north = (col + 0.5) * cell - x, (row + 0.5) * cell - y
            u, v = cos * east + sin * north, cos * north - sin * east
            from_side = width / 2 - abs(v)
            inward = min(length / 2 - abs(u), from_side)
            if shape >= Shape.DOME.value:
                inward = from_side = width / 2 * (1 - math.hypot(2 * u / length, 2 * v / width))
            if 0 <= inward <= (_RIM if shape == Shape.RIM else band):
                cells[found] = row * count + col
                top[found] = eaves + pitch * _run(shape, v, from_side, inward, width, band)
                found += 1
    return cells[:found], top[:found]


@subkernel
def _run(shape: int, v: float, from_side: float, inward: float, width: float, band: float) -> float:
    """The roof's rise over its eaves, for a pitch of 1."""
    if shape == Shape.SHED:
        return v + width / 2
    if shape == Shape.GABLE:
        return from_side
    if shape == Shape.HIP or shape == Shape.CONE:
        return min(inward, band - inward)
    if shape == Shape.MANSARD:
        return min(inward, band - inward, 1.4 + 0.08 * inward)
    if shape == Shape.RIBBED:
        return abs(v % _BAY - _BAY / 2)
    if shape == Shape.SAWTOOTH:
        return v % (1.7 * _BAY)
    if shape == Shape.BARREL or shape == Shape.DOME:
        return math.sqrt(max(from_side * (width - from_side), 0))
    if shape == Shape.STAND or shape == Shape.BOWL:
        return 0.8 * math.floor((min(band, width / 2) - inward) / 0.8)
    return 0.0
