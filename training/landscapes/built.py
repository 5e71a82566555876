"""Random buildings."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from training.landscapes.canvas import Material, Part, Rng, Shape, Thing, pair

ACROSS = math.pi / 2  # the turn of a part whose length lies along y


def pitch(rng: Rng, lowest: float, highest: float) -> float:
    """From degrees, in metres a metre."""
    return math.tan(math.radians(rng.uniform(lowest, highest)))


def one_of(rng: Rng, *shapes: Shape) -> Shape:
    return shapes[rng.integers(len(shapes))]


def building(rng: Rng, *parts: Part) -> Thing:
    """Tiles and sheets are not quite smooth. A few roofs are green, dark, or partly of glass."""
    material = Material(
        roughness=rng.choice([0, 0, 0.015, 0.035]),
        greenness=rng.normal(0, 3) + rng.uniform(8, 25) * (rng.random() < 0.05),
        absorbed=rng.uniform(0.3, 1) * (rng.random() < 0.04),
        passing=rng.uniform(0, 0.5) * (rng.random() < 0.03),
    )
    return Thing(parts, material)


def roofed(rng: Rng, shape: Shape, length: float, width: float, eaves: float) -> Part:
    """With a pitch that suits the shape and the span."""
    steepest = 60 if width < 14 else 45 if width < 25 else 14
    degrees = {Shape.SHED: (2, 15 if width < 14 else 5), Shape.MANSARD: (58, 74)}
    return Part(shape, length, width, eaves, pitch(rng, *degrees.get(shape, (6, steepest))))


def furnished(rng: Rng, body: Part, clutter: float) -> list[Part]:
    """A roof with its parapet, chimneys, dormers and plant. `clutter` is their number in 100 m²."""
    parts, is_flat = [body], body.shape == Shape.FLAT
    if is_flat and rng.random() < 0.55:
        parts.append(body._replace(shape=Shape.RIM, eaves=body.eaves + rng.uniform(0.2, 1.3)))
    cos, sin = math.cos(body.turn), math.sin(body.turn)
    for _ in range(min(rng.poisson(clutter * body.length * body.width / 100), 60)):
        length, width = rng.uniform(0.5, min(rng.choice([1.3, 4, 8]), 0.5 * body.width + 0.5), 2)
        u, v = rng.uniform(-0.5, 0.5, 2) * (body.length - length, body.width - width)
        rise = 0 if is_flat else body.pitch * (body.width / 2 - abs(v))
        rise = min(rise, 2 * body.pitch) if body.shape > Shape.HIP else rise
        top = body.eaves + rise + rng.uniform(0.3, 3 if is_flat else 1.4)
        x, y = body.x + cos * u - sin * v, body.y + sin * u + cos * v
        parts.append(Part(Shape.FLAT, length, width, top, 0, x, y, body.turn))
    return parts


def house(rng: Rng) -> Thing:
    shape = one_of(rng, Shape.FLAT, Shape.SHED, Shape.GABLE, Shape.GABLE, Shape.HIP, Shape.HIP)
    width, eaves = rng.uniform(5, 14), rng.uniform(2.3, rng.choice([3.5, 7, 10]))
    body = roofed(rng, shape, width * rng.uniform(1, 2.2), width, eaves)
    parts = furnished(rng, body, rng.choice([0, 1, 3]))
    for _ in range(rng.integers(0, 4)):
        x, y = rng.uniform(-0.45, 0.45) * body.length, rng.choice([-1, 1]) * 0.45 * width
        if rng.random() < 0.5:
            span = width * rng.uniform(0.4, 0.9)
            parts.append(body._replace(length=width, width=span, x=x, y=y, turn=ACROSS))
        else:
            along, across, top = rng.uniform([3, 4, 2.1], [10, 9, 3.2])
            parts.append(Part(Shape.SHED, along, across, top, rng.choice([0, 0.1]), x, y))
    return building(rng, *parts)


def shed(rng: Rng) -> Thing:
    shape = one_of(rng, Shape.FLAT, Shape.SHED, Shape.GABLE, Shape.GABLE)
    eaves = rng.uniform(1.9, 3.4 if shape == Shape.GABLE else 2.8)
    width = rng.uniform(2.4 if shape == Shape.GABLE else 2.8, 4.5)
    return building(rng, roofed(rng, shape, rng.uniform(2.5, 12), width, eaves))


def garage(rng: Rng) -> Thing:
    """As narrow and as tall as a lorry, but with a ridge."""
    length, width, eaves = rng.uniform([6, 2.4, 2.3], [14, 3.3, 3.5])
    return building(rng, Part(Shape.GABLE, length, width, eaves, pitch(rng, 14, 38)))


def hut(rng: Rng) -> Thing:
    """Low, under tin, slabs or thatch."""
    shape = one_of(rng, Shape.SHED, Shape.GABLE, Shape.GABLE, Shape.HIP, Shape.FLAT)
    width, eaves = rng.uniform(3.5, 9), rng.uniform(1.8, 3.3)
    slope = pitch(rng, 2, 10 if shape == Shape.SHED else 35)
    body = Part(shape, width * rng.uniform(1, 1.9), width, eaves, slope)
    return building(rng, body).of(roughness=rng.choice([0.01, 0.03, 0.06]))


def round_house(rng: Rng) -> Thing:
    width = rng.uniform(4, 12)
    cone = Part(Shape.CONE, width, width, rng.uniform(1.6, 3.2), pitch(rng, 20, 50))
    return building(rng, cone).of(roughness=rng.uniform(0, 0.06))


def silos(rng: Rng) -> Thing:
    """Or tanks."""
    width, shape = rng.uniform(4, rng.choice([12, 40])), one_of(rng, Shape.CONE, Shape.DOME)
    slope = pitch(rng, 0, 35 if width < 14 else 15)
    one = Part(shape, width, width, rng.uniform(5, 28), slope)
    count, step = rng.integers(1, 6 if width < 14 else 3), width + rng.uniform(0, 5)
    return building(rng, *(one._replace(x=(n - (count - 1) / 2) * step) for n in range(count)))


def flats(rng: Rng) -> Thing:
    """A slab, with wings or around a courtyard."""
    shape = one_of(rng, Shape.FLAT, Shape.FLAT, Shape.HIP, Shape.GABLE, Shape.MANSARD)
    depth, eaves = rng.uniform(9, 20), rng.uniform(3.5, rng.choice([10, 30]))
    body = roofed(rng, shape, rng.uniform(20, rng.choice([60, 140])), depth, eaves)
    if rng.random() < 0.3 and shape != Shape.GABLE:
        outer = rng.uniform(2 * depth + 6, 2 * depth + 45, 2)
        return building(rng, body._replace(length=outer.max(), width=outer.min(), band=depth))
    parts = furnished(rng, body, rng.choice([0, 0.5, 2]))
    for _ in range(rng.integers(0, 4)):
        length, height = rng.uniform(12, 40), eaves * rng.choice([1, rng.uniform(0.4, 1.3)])
        x, y = rng.uniform(-0.45, 0.45) * body.length, rng.choice([-1, 1]) * length / 2
        wing = body._replace(length=length, eaves=max(height, 3), x=x, y=y, turn=ACROSS)
        parts += furnished(rng, wing, 0.5)
    return building(rng, *parts)


def slab(rng: Rng) -> Thing:
    """Long, narrow and level, as a viaduct is; but it ends."""
    length, width, height = rng.uniform([40, 8, 4], [140, 20, 25])
    return Thing((Part(Shape.FLAT, length, width, height),), Material())


def wings(rng: Rng) -> Thing:
    """Plain boxes in a row, as of a school. Low ones may lie between high ones."""
    lengths, width = rng.uniform(8, 35, rng.integers(2, 6)), rng.uniform(8, 30)
    middles = np.cumsum(lengths) - lengths / 2 - lengths.sum() / 2
    heights = rng.uniform(3, rng.choice([5, 16], len(lengths)))
    widths = width * np.where(rng.random() < 0.5, 1, rng.uniform(0.5, 1.3, len(lengths)))
    sizes = zip(lengths + 0.5, widths, heights, middles, strict=True)
    return Thing(tuple(Part(Shape.FLAT, a, b, h, 0, x) for a, b, h, x in sizes), Material())


def courtyard_block(rng: Rng) -> Thing:
    """A plain, level ring, which may be as narrow as a viaduct."""
    band = rng.uniform(5, 14)
    length, width = 2 * band + rng.uniform(5, 45, 2)
    return Thing((Part(Shape.FLAT, length, width, rng.uniform(3.5, 18), band=band),), Material())


def tower(rng: Rng) -> Thing:
    """One to three towers, most on a podium."""
    length, width = rng.uniform(35, 130), rng.uniform(30, 95)
    podium = Part(Shape.FLAT, length, width, rng.uniform(4, 22))
    parts = furnished(rng, podium, rng.choice([0, 0.2])) if rng.random() < 0.75 else []
    for _ in range(rng.integers(1, 4)):
        size, top = (
            rng.uniform(16, [0.7 * length, 0.7 * width]),
            rng.uniform(25, rng.choice([70, 190])),
        )
        x, y = rng.uniform(-0.5, 0.5, 2) * ((length, width) - size)
        shaft = Part(Shape.FLAT, *pair(size), top, 0, x, y, rng.choice([0, 0, rng.uniform(0, 3)]))
        if rng.random() < 0.25:
            parts.append(shaft._replace(shape=Shape.CONE, band=rng.choice([math.inf, 11])))
            continue
        for _ in range(rng.integers(1, 4)):  # setbacks
            parts += furnished(rng, shaft, 0.4)
            inner = np.multiply(shaft[1:3], rng.uniform(0.5, 0.85, 2))
            shaft = shaft._replace(length=inner[0], width=inner[1], eaves=top * rng.uniform(1, 1.2))
    if rng.random() < 0.25:
        parts.append(
            Part(Shape.DOME, 0.5 * width, 0.5 * width, podium.eaves + 3, pitch(rng, 8, 30))
        )
    return building(rng, *parts)


def church(rng: Rng) -> Thing:
    """A steep or vaulted nave, with aisles, a transept, towers and perhaps a dome."""
    width = rng.uniform(8, 26)
    length, eaves = width * rng.uniform(2, 5), width * rng.uniform(0.35, 1.5)
    shape = one_of(rng, Shape.GABLE, Shape.GABLE, Shape.HIP, Shape.BARREL)
    nave = Part(shape, length, width, eaves, pitch(rng, 25, 66 if shape != Shape.BARREL else 40))
    parts = [nave]
    if rng.random() < 0.6:
        span = width * rng.uniform(1.6, 3.2)
        aisles = Part(Shape.GABLE, 0.9 * length, span, 0.55 * eaves + 2, pitch(rng, 0, 25))
        parts.append(aisles)
        bays = np.linspace(-0.4, 0.4, rng.integers(4, 9)) * length
        bay = bays[1] - bays[0]
        vault = Part(Shape.DOME, bay, bay, aisles.eaves + 0.2 * span * aisles.pitch)
        buttress = Part(Shape.SHED, 1.2, (span - width) / 2, aisles.eaves + 2, 0.5)
        for each in (vault._replace(pitch=0.5), buttress)[: rng.integers(0, 3)]:
            parts += [
                each._replace(x=x, y=side * (span + width) / 4, turn=math.pi * (side > 0))
                for x in bays
                for side in (-1, 1)
            ]
    if rng.random() < 0.7:
        parts.append(nave._replace(length=2.6 * width, x=0.2 * length, turn=ACROSS))
    for y in ([0], [-0.5 * width, 0.5 * width], [])[rng.integers(3)]:
        side, spire = width * rng.uniform(0.4, 0.8), one_of(rng, Shape.HIP, Shape.CONE)
        top = eaves * rng.uniform(1.6, 2.8) + 5
        parts.append(Part(spire, side, side, top, pitch(rng, 30, 81), -length / 2, y))
    if rng.random() < 0.3:
        parts.append(Part(Shape.DOME, width, width, 1.6 * eaves, pitch(rng, 35, 55), 0.2 * length))
    return building(rng, *parts)


def steeple(rng: Rng) -> Thing:
    """A slim tower, square or round, under a spire or a cap. Most adjoin a lower building."""
    side, shape = rng.uniform(3.5, 12), one_of(rng, Shape.HIP, Shape.CONE, Shape.DOME)
    slope = pitch(rng, 20, 60) if shape == Shape.DOME else pitch(rng, 25, 83)
    tower = Part(shape, side, side, side * rng.uniform(1, 5), slope)
    length, width, eaves = side * rng.uniform([1.5, 1, 0.5], [4, 2, 1.3])
    nave = Part(Shape.GABLE, length, width, max(eaves, 3), pitch(rng, 30, 60), (length + side) / 2)
    return building(rng, tower, *[nave] * (rng.random() < 0.65))


def hall(rng: Rng, longest: float = 70) -> Thing:
    length, width = sorted(rng.uniform(0.25 * longest, longest, 2), reverse=True)
    shapes = (
        *[Shape.FLAT] * 5,
        Shape.GABLE,
        Shape.GABLE,
        Shape.RIBBED,
        Shape.SAWTOOTH,
        Shape.BARREL,
    )
    shape, eaves = one_of(rng, *shapes), rng.uniform(3.5, 16)
    degrees = (12, 28) if shape in (Shape.RIBBED, Shape.SAWTOOTH) else (1, 4 + 900 / width)
    body = Part(shape, length, width, eaves, pitch(rng, degrees[0], min(degrees[1], 50)))
    parts = furnished(rng, body, rng.choice([0, 0, 0.05, 0.4]))
    for _ in range(rng.integers(0, 4)):
        size = rng.uniform(0.15, 0.6, 2) * (length, width)
        x, y = rng.uniform(-0.5, 0.5, 2) * (length, width)
        parts.append(Part(Shape.FLAT, *pair(size), max(eaves * rng.uniform(0.4, 1.5), 3), 0, x, y))
    return building(rng, *parts)


def works(rng: Rng, longest: float) -> Thing:
    """Halls of unlike heights that grew together, so that low roofs lie between higher ones."""
    counts, usual = rng.integers(2, 6, 2), rng.uniform(5, 13)
    xs, ys = (
        (np.cumsum([0, *rng.dirichlet(np.full(count, 3))]) - 0.5) * rng.uniform(0.45, 1) * longest
        for count in counts
    )
    parts: list[Part] = []
    clutter = rng.choice([0, 0.03, 0.2])
    for west, east in pairwise(xs):
        for south, north in pairwise(ys):
            is_outer = west == xs[0] or south == ys[0] or east == xs[-1] or north == ys[-1]
            if not parts or not is_outer or rng.random() < 0.8:
                shape = one_of(rng, Shape.FLAT, Shape.FLAT, Shape.GABLE)
                size = east - west + 0.6, north - south + 0.6
                eaves = max(usual + rng.choice([0, 1]) * rng.normal(0, 3), 3.5)
                body = Part(
                    shape, *size, eaves, pitch(rng, 0.5, 3), (west + east) / 2, (south + north) / 2
                )
                parts += furnished(rng, body, clutter)
    return building(rng, *parts)


def black_roof(rng: Rng) -> Thing:
    """Next to no echoes, but on its coping."""
    body = Part(Shape.FLAT, *pair(rng.uniform(9, 50, 2)), rng.uniform(3, 22))
    coping = body._replace(shape=Shape.RIM, eaves=body.eaves + rng.uniform(0.01, 0.6))
    return Thing((body, coping), Material(absorbed=rng.choice([0.9, 0.98, 1])))


def stands(rng: Rng) -> Thing:
    """A stadium, a horseshoe or one stand. Some have a roof over their upper rows."""
    depth, slope, foot = rng.uniform(9, 32), pitch(rng, 18, 35), rng.uniform(0.5, 3)
    length, width = rng.uniform([40, 25], [125, 80]) + 2 * depth
    if rng.random() < 0.35:
        one = Part(Shape.SHED, length - 2 * depth, depth, foot, slope, y=(width - depth) / 2)
        end = one._replace(length=width - 2 * depth, x=(length - depth) / 2, y=0, turn=-ACROSS)
        return building(
            rng, *(one, one._replace(y=-one.y, turn=math.pi), end)[: rng.integers(1, 4)]
        )
    parts = [Part(one_of(rng, Shape.STAND, Shape.BOWL), length, width, foot, slope, band=depth)]
    if rng.random() < 0.3:
        top, band = foot + slope * depth + 4, depth * rng.uniform(0.3, 0.9)
        parts.append(parts[0]._replace(eaves=top, pitch=0.02, band=band))
    return building(rng, *parts)


def estate(rng: Rng) -> Thing:
    """Blocks that stand close together on one deck. What looks like a lane is the deck's roof."""
    deck = Part(Shape.FLAT, *rng.uniform([55, 45, 3.5], [150, 120, 14]))
    parts, gap = furnished(rng, deck, rng.choice([0, 0.1])), rng.uniform(3, 14)
    length, width = rng.uniform(0.5, 0.9, 2) * deck[1:3]
    if rng.random() < 0.4:  # around a court, in which a hall may stand
        shape, band = one_of(rng, Shape.FLAT, Shape.CONE), rng.uniform(0.15, 0.3) * width
        parts.append(Part(shape, length, width, deck.eaves + rng.uniform(5, 80), band=band))
        inner = np.array([length, width]) - 2 * (band + gap)
        hall = Part(one_of(rng, shape, Shape.DOME), *pair(inner), deck.eaves + rng.uniform(3, 12))
        return building(rng, *parts, *[hall._replace(pitch=0.3)] * bool(inner.min() > 5))
    count = rng.integers(2, 5)
    for y in (np.arange(count) - (count - 1) / 2) * width / count:
        size = length * rng.uniform(0.6, 1), max(width / count - gap, 6)
        block = Part(Shape.FLAT, *size, deck.eaves + rng.uniform(4, rng.choice([15, 70])), y=y)
        parts += furnished(rng, block, 0.3)
    return building(rng, *parts)


def bays(rng: Rng) -> Thing:
    """A low hall of narrow bays, with the size and the stripes of a row of lorries."""
    shape = one_of(rng, Shape.RIBBED, Shape.SAWTOOTH, Shape.FLAT)
    length, width, eaves = rng.uniform([9, 10, 3], [20, 55, 5])
    return building(rng, Part(shape, length, width, eaves, pitch(rng, 10, 30)))


def greenhouse(rng: Rng) -> Thing:
    shape = one_of(rng, Shape.RIBBED, Shape.RIBBED, Shape.GABLE, Shape.BARREL)
    width = rng.uniform(12, 50) if shape == Shape.RIBBED else rng.uniform(5, 12)
    eaves = rng.uniform(1 if shape == Shape.BARREL else 2.2, 6)
    body = Part(shape, width * rng.uniform(1, 4), width, eaves, pitch(rng, 12, 32))
    glass = Material(has_walls=False, clear=rng.uniform(0, 0.65), passing=rng.uniform(0.1, 0.9))
    return Thing((body,), glass)


def shell(rng: Rng) -> Thing:
    """A dome or a vault, on walls or on the ground."""
    shape, width = one_of(rng, Shape.DOME, Shape.DOME, Shape.BARREL), rng.uniform(8, 42)
    length = width * (rng.uniform(1, 2.5) if shape == Shape.BARREL else 1)
    eaves = rng.choice([0, 1]) * rng.uniform(2.5, 12)
    body = Part(shape, length, width, eaves, pitch(rng, 15 if eaves else 33, 46))
    return Thing((body,), Material())


def dome(rng: Rng) -> Thing:
    """It rises straight from the ground, as a boulder does; but it is round and true."""
    width = rng.uniform(9, 26)
    return Thing((Part(Shape.DOME, width, width, 0, pitch(rng, 35, 46)),), Material())


def pavilion(rng: Rng) -> Thing:
    """A roof on posts, or a covered walk."""
    width, is_walk = rng.uniform(3, 12), rng.random() < 0.3
    shape = Shape.BARREL if is_walk else one_of(rng, Shape.HIP, Shape.FLAT)
    size = (5 * width, 0.5 * width + 1.5) if is_walk else (width * rng.uniform(1, 2), width)
    return building(rng, Part(shape, *size, rng.uniform(2.3, 4.5), pitch(rng, 12, 40))).of(
        has_walls=False
    )
