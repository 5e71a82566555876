"""Ways in which buildings stand together."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from training.landscapes import built, clutter
from training.landscapes.canvas import Canvas, Part, Place, Rng, Shape, Thing, pair

Maker = Callable[[Rng], Thing]
Mix = Mapping[Maker, float]  # how often each kind of thing comes


def scatter(c: Canvas, mix: Mix, a_hectare: float, turn: float | None = None) -> None:
    """Things at random places where they fit; square to `turn`, if it is given."""
    rng = c.rng
    for _ in range(rng.poisson(a_hectare * c.side**2 / 1e4)):
        maker, place = _drawn(rng, mix), c.anywhere()
        if turn is not None:
            place = place._replace(turn=turn + built.ACROSS * rng.integers(4))
        touches = maker in (clutter.hedge, built.shed) and rng.random() < 0.5
        c.put_if_free(maker(rng), place, 0 if touches else 1.2)


def suburb(c: Canvas, turn: float) -> None:
    """Plots along streets, with a house, and walls or hedges between them."""
    rng = c.rng
    width, depth, built_share = rng.uniform(14, 32), rng.uniform(20, 42), rng.uniform(0.4, 1)
    wall = clutter.hedge(rng) if rng.random() < 0.5 else clutter.yard_wall(rng)
    fenced, model = rng.choice([0, 0.3, 0.9]), built.house(rng) if rng.random() < 0.2 else None
    plots = [
        place.moved(0, side * depth / 2)
        for place in _lattice(c, turn, width, 2 * depth + rng.uniform(6, 14))
        for side in (-1, 1)
    ]
    for place in plots:
        if rng.random() < built_share:
            own = place.moved(*pair(rng.normal(0, 1.5, 2)), built.ACROSS * rng.integers(4))
            c.put_if_free(model or built.house(rng), own, 0.5)
    for place in plots:
        for piece in np.arange(-0.5 * depth, 0.5 * depth, 6) if rng.random() < fenced else ():
            thickness = 0.4 if wall.parts[0].shape == Shape.RIM else min(wall.parts[0].width, 2)
            length = Part(Shape.FLAT, thickness, 6, min(wall.parts[0].eaves, 2.8))
            c.put(replace(wall, parts=(length,)), place.moved(width / 2, piece + 3))


def old_town(c: Canvas, turn: float) -> None:
    """Closed blocks of narrow houses, with light wells, courts and lanes."""
    rng = c.rng
    narrowest = rng.choice([2.2, 3, 3, 6, 10])
    _cut_streets(c, turn, rng.uniform(24, 75), narrowest)
    storeys, flat_share = rng.uniform(4.5, rng.choice([10, 26])), rng.choice([0.1, 0.5, 0.95])
    uneven, roof_clutter = rng.uniform(0.03, 0.3), rng.choice([0, 1.5, 4, 7])
    width, depth, yards = rng.uniform(6, 15), rng.uniform(9, 20), rng.uniform(0, 0.3)
    pitched = built.one_of(rng, Shape.GABLE, Shape.GABLE, Shape.HIP, Shape.MANSARD)
    for place in _lattice(c, turn, width, depth):
        if rng.random() < yards / 2:
            continue
        eaves = max(storeys * rng.normal(1, uneven), 3)
        eaves = rng.uniform(2.6, 6) if rng.random() < yards else eaves
        shape = Shape.FLAT if rng.random() < flat_share else pitched
        body = built.roofed(rng, shape, width + 0.6, depth + 0.6, eaves)
        if rng.random() < 0.6:
            body = built.roofed(rng, shape, depth + 0.6, width + 0.6, eaves)
            body = body._replace(turn=built.ACROSS)
        if shape == Shape.FLAT and rng.random() < 0.3:  # a light well
            body = body._replace(band=min(width, depth) / 2 - rng.uniform(0.5, 1.5))
        c.put(built.building(rng, *built.furnished(rng, body, roof_clutter)), place)


def gabled_rows(c: Canvas, turn: float) -> None:
    """Tall, narrow houses with their gables to the street. From afar, such rows are like crowns."""
    rng = c.rng
    length, width, depth, eaves = rng.uniform([35, 4, 9, 5], [130, 7.5, 20, 19])
    lot, street = depth + rng.uniform(0, 22), rng.uniform(5, rng.choice([12, 40]))
    shapes = (Shape.GABLE, Shape.HIP, Shape.MANSARD, Shape.FLAT)
    shares, uneven = rng.dirichlet([3, 2, 1, 1]), rng.uniform(0.03, 0.2)
    roof_clutter = rng.uniform(1, 9)

    def body(span: float, deep: float, top: float, start: float) -> list[Part]:
        shape = shapes[rng.choice(len(shapes), p=shares)]
        slope = built.pitch(rng, 55, 72) if shape == Shape.MANSARD else built.pitch(rng, 38, 64)
        roof = Part(shape, deep, span + 0.3, max(top, 2.6), slope, start + deep / 2)
        return built.furnished(rng, roof, roof_clutter)

    for middle in _lattice(c, turn, length + rng.uniform(4, 12), 2 * lot + street, length):
        for side in (middle, middle.moved(0, 0, math.pi)):
            spans = width * rng.lognormal(0, 0.22, int(length / width))
            for along, span in zip(np.cumsum(spans) - spans / 2 - length / 2, spans, strict=True):
                deep, top = min(depth * rng.lognormal(0, 0.2), lot), eaves * rng.normal(1, uneven)
                parts = body(span, deep, top, 0)
                if lot - deep > 3 and rng.random() < 0.6:
                    rear = rng.uniform(3, min(lot - deep, 12))
                    parts += body(span * rng.choice([0.6, 1]), rear, top * rng.random(), deep)
                c.put(built.building(rng, *parts), side.moved(along, -lot, built.ACROSS))


def low_quarter(c: Canvas, turn: float) -> None:
    """Low houses that nearly touch, along winding paths."""
    rng = c.rng
    width, depth = rng.uniform(6, 12), rng.uniform(8, 17)
    gap, crooked = rng.uniform(0.2, 2.2), rng.choice([0.02, 0.08, 0.2])
    c.street |= np.abs(c.noise(rng.uniform(50, 120))) < rng.uniform(0.01, 0.06)
    is_open, swirl = c.noise(50) > rng.uniform(0.3, 2), c.noise(60)
    shapes = (Shape.GABLE, Shape.HIP, Shape.SHED, Shape.FLAT)
    shares, upper = rng.dirichlet(np.ones(4)), rng.choice([0, 0.1, 0.5])
    for place in _lattice(c, turn, width + gap, depth + gap):
        if c.at(is_open, place) or rng.random() < 0.06:
            continue
        shape, size = shapes[rng.choice(4, p=shares)], rng.uniform(0.75, 1.1, 2) * (depth, width)
        eaves = rng.uniform(2.1, 3.4) + 2.8 * rng.binomial(2, upper)
        slope = built.pitch(rng, 2, 9) if shape == Shape.SHED else built.pitch(rng, 7, 28)
        parts = built.furnished(rng, Part(shape, *pair(size), eaves, slope), rng.choice([0, 0.7]))
        own_turn = built.ACROSS + crooked * (rng.normal() + 2 * c.at(swirl, place))
        c.put(built.building(rng, *parts), place.moved(*pair(rng.normal(0, 0.7, 2)), own_turn))


def rows(c: Canvas, turn: float) -> None:
    """Terraces along streets, with annexes and sheds behind."""
    rng = c.rng
    length, depth, eaves = rng.uniform([25, 7, 3], [70, 13, 10])
    shape = built.one_of(rng, Shape.GABLE, Shape.GABLE, Shape.FLAT, Shape.MANSARD)
    body = built.roofed(rng, shape, length, depth, eaves)
    for place in _lattice(c, turn, length + rng.uniform(3, 14), depth + rng.uniform(10, 28)):
        parts = built.furnished(rng, body, 2)
        for x in np.arange(2.5 - length / 2, length / 2 - 2, 5.5):
            along, across, top = rng.uniform([2.5, 3, 2.3], [5.5, 10, 3.4])
            annex = Part(Shape.FLAT, along, across, top, 0, x, depth / 2)
            parts += [annex] * (rng.random() < 0.5)
        c.put_if_free(built.building(rng, *parts), place, 0)


def car_park(c: Canvas, turn: float) -> None:
    rng, middle = c.rng, c.anywhere()._replace(turn=turn)
    filled = rng.uniform(0.2, 1)
    for across in np.arange(rng.integers(1, 6)) * 8.0:
        for along in np.arange(rng.integers(5, 22)) * 2.6:
            if rng.random() < filled:
                c.put_if_free(clutter.car(rng), middle.moved(along, across, built.ACROSS), 0)


def with_ramp(c: Canvas, turn: float) -> None:
    """A level roof that cars can drive onto."""
    rng, place = c.rng, c.anywhere(0.15 * c.side)._replace(turn=turn)
    body = Part(Shape.FLAT, *rng.uniform([25, 18, 3], [130, 110, 9]))
    base, roof = c.at(c.land, place), built.building(rng, *built.furnished(rng, body, 0.1))
    if not c.put_if_free(roof, place):
        return
    for _ in range(rng.choice([0, 0, 1, 2])):  # it is the podium of a tower
        shaft = Part(Shape.FLAT, *pair(rng.uniform(0.2, 0.5, 2) * body[1:3]), rng.uniform(12, 100))
        c.put(built.building(rng, shaft), place.moved(*rng.uniform(-0.2, 0.2, 2) * body[1:3]), base)
    for end in (0, math.pi)[: rng.choice([1, 1, 2])]:
        ramp, top = clutter.ramp(rng, body.eaves), place.moved(0, 0, end)
        if rng.random() < 0.5:
            top = top.moved(-body.length / 2, rng.uniform(-0.4, 0.4) * body.width)
        else:  # along a wall
            top = top.moved(0.3 * body.length, (body.width + ramp.parts[0].length) / 2)
        c.put(ramp, top, base)


def dug_in(c: Canvas, widest: float = 22) -> None:
    """A building on a slope, whose roof meets the land behind it with its eaves or its gable."""
    rng, place = c.rng, c.anywhere()
    east, north = (
        c.at(c.land, Place(place.x + dx, place.y + dy)) - c.at(c.land, Place(*place[:2]))
        for dx, dy in ((5, 0), (0, 5))
    )
    place = place._replace(turn=math.atan2(north, east) - built.ACROSS)
    shape, width = built.one_of(rng, Shape.FLAT, Shape.GABLE, Shape.SHED), rng.uniform(4, widest)
    length = width * rng.uniform(0.6, 2.2)
    foot, back = (c.at(c.land, place.moved(0, side * width / 2)) for side in (-1, 1))
    cells = c.cells_of(place, length + 2, width + 2)
    if 1.2 < back - foot < 10 and not c.taken.ravel()[cells].any():
        eaves = max(back - foot + rng.uniform(-0.3, 0.8), 1.9)
        body = built.roofed(rng, shape, length, width, eaves)
        if shape == Shape.GABLE and rng.random() < 0.5:
            body = built.roofed(rng, shape, width, length, eaves)._replace(turn=built.ACROSS)
        c.put(built.building(rng, body), place, foot)


def _drawn(rng: Rng, mix: Mix) -> Maker:
    shares = np.array(list(mix.values()))
    return list(mix)[rng.choice(len(mix), p=shares / shares.sum())]


def _lattice(
    c: Canvas, turn: float, along: float, across: float, margin: float = 0
) -> Iterator[Place]:
    """The nodes of a turned lattice that lie on the canvas, or just beside it."""
    middle, reach = Place(c.side / 2, c.side / 2, turn), 0.75 * c.side + max(along, across)
    for v in np.arange(-reach, reach, across) + c.rng.uniform(0, across):
        for u in np.arange(-reach, reach, along) + c.rng.uniform(0, along):
            place = middle.moved(u, v)
            if (
                max(abs(place.x - middle.x), abs(place.y - middle.y))
                < (c.side + along + margin) / 2
            ):
                yield place


def _cut_streets(c: Canvas, turn: float, block: float, narrowest: float) -> None:
    """Two sets of streets that may wind, and some squares."""
    rng = c.rng
    winding = float(rng.choice([0, 1.5, 5]))
    for away in c.frame(Place(c.side / 2, c.side / 2, turn + rng.choice([0, 0, 0.15]))):
        away = away + winding * c.noise(70)
        for middle in np.cumsum(block * rng.uniform(0.6, 1.5, int(3 * c.side / block) + 2)):
            width = narrowest * rng.uniform(1, 1.5) * rng.choice([1, 1, 1, 3])
            c.street |= np.abs(away - float(middle - 0.8 * c.side)) < width / 2
    for _ in range(rng.poisson(c.side**2 / 2e4)):
        square = c.cells_of(c.anywhere()._replace(turn=turn), *rng.uniform(12, 60, 2))
        c.street.ravel()[square] = True
