"""Houses along streets: pairs, terraces, deep canal houses, and closed blocks of flats."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import shapely

from lidar_buildings.core.array_types import Float1D
from lidar_buildings.simulate.things import Structure, Wing
from training.streets import single
from training.streets.forms import (
    FORMS,
    House,
    Raised,
    Random,
    Span,
    body,
    box,
    clutter,
    dormers,
    height_at,
)

_SKEW = 0.07  # of a side: the sigma by which a corner leaves the rectangle


@dataclass(frozen=True)
class Style:
    """What the houses of one block have in common. Lengths are in metres."""

    width: float
    depth: float
    eaves: float
    variety: float  # the sigma of the eaves
    rise: float
    forms: Float1D  # the chance of each of FORMS
    alike: float  # the mean count of houses that were built together
    built_share: float  # of the yards
    large_share: float  # of the lots, on which a school, a store or an office stands
    clutter: float  # square metres of roof for each thing on it

    @classmethod
    def drawn(cls, rng: Random, is_terrace: bool = False) -> Style:
        # Width, depth, eaves, variety, rise and houses alike, at their least and at their most.
        terraces = (3.6, 5, 2.4, 0.1, 2, 2), (6.5, 13, 8, 1.5, 5, 9)
        small_town = (3.8, 7, 3, 0.5, 2, 1), (7.5, 15, 9, 2, 5, 2.5)
        old_city = (4.2, 9, 8, 0.8, 2, 1), (7.5, 19, 18, 3, 5, 2.5)
        flats = (7, 10, 9, 1, 1, 1), (17, 22, 24, 4, 4, 2)
        other = (terraces, small_town, old_city, flats)[rng.choice(4, p=[0.15, 0.25, 0.5, 0.1])]
        kind = terraces if is_terrace else other
        width, depth, eaves, variety, rise, alike = np.array(rng.uniform(*kind))
        forms = rng.dirichlet(np.array([2, 1, 1, 3, 0.7, 2 + 5 * is_terrace, 0.4, 0.6]) * 0.7)
        large_share = rng.uniform(0, 0.05 if kind is terraces else 0.3)
        rest = rng.uniform(0.1, 1), large_share, rng.uniform(20, 120)
        return cls(width, depth, eaves, variety, rise, forms, alike, *rest)


@dataclass(frozen=True)
class _Design:
    """Houses that were built together share it, and draw their parts from its seed."""

    width: float
    depth: float
    eaves: float
    form: str
    seed: int


def terrace(rng: Random) -> list[House]:
    return _block(rng, Style.drawn(rng, is_terrace=True), (0,) if rng.random() < 0.7 else (0, 1))


def street_block(rng: Random) -> list[House]:
    """A row, a corner, two rows back to back, or a closed block with buildings in its yard."""
    sides = (0,), (0, 1), (0, 2), (0, 2, 1, 3)
    return _block(rng, Style.drawn(rng), sides[rng.choice(4, p=[0.25, 0.1, 0.15, 0.5])])


def _block(rng: Random, style: Style, streets: tuple[int, ...]) -> list[House]:
    is_double = 2 in streets
    size = rng.uniform((35, 1.7 * style.depth), (95, 2 * style.depth + 36))
    if streets == (0,):
        size[0] = style.width * rng.choice([2, 2, 3, 4, 5, 6, 8, 10, 12])
    corners = size * np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    corners += rng.normal(0, _SKEW * size.min(), (4, 2)) * rng.choice([0, 1, 1, 2]) * is_double
    free, houses = shapely.Polygon(corners).buffer(0), []
    if is_double and rng.random() < 2 * style.large_share:
        houses = [house] if (house := House.within(_complex(rng, style, size), free)) else []
        free -= shapely.union_all([house.plan for house in houses])
    for side in streets:
        reach = size[1] / 2 if side % 2 == 0 and is_double else style.depth + rng.uniform(2, 12)
        for structure in _street(rng, style, corners[side], corners[(side + 1) % 4], reach):
            if house := House.within(structure, free):
                houses.append(house)
                free -= house.plan
    for _ in range(rng.poisson(style.built_share) * is_double):
        if house := House.within(_in_the_yard(rng, style, size), free):
            houses.append(house)
            free -= house.plan
    return houses


def _street(
    rng: Random, style: Style, start: Float1D, end: Float1D, reach: float
) -> Iterator[Structure]:
    length, turn = math.dist(start, end), math.degrees(math.atan2(*(end - start)[::-1]))
    skew = rng.choice([0, rng.normal(0, 4), rng.uniform(-30, 30)], p=[0.65, 0.2, 0.15])
    along, stretch = 0.0, 1 / math.cos(math.radians(skew))
    is_sawn = rng.random() < 0.3  # the facades of oblique houses may be square to their walls
    while along < length - 2:
        is_corner = min(along, length - along - style.width) < style.depth / 2
        # A corner house is often shallow, which leaves the side street its own houses.
        lot = rng.uniform(6, style.depth + 4) if is_corner else reach * rng.uniform(0.65, 1.15)
        for width, wings in _built_together(rng, style, lot, length - along):
            front = 0 if is_sawn else abs(math.tan(math.radians(skew))) * width / 2
            x, y = start + (end - start) * (along + stretch * width / 2) / length
            yield Structure("", x, y, tuple(replace(w, y=w.y - front) for w in wings), turn + skew)
            along += stretch * width
        if rng.random() < 0.04:
            along += rng.uniform(0.6, 3)  # an alley


def _built_together(
    rng: Random, style: Style, lot: float, room: float
) -> Iterator[tuple[float, list[Wing]]]:
    """The width and the wings of each house."""
    if rng.random() < style.large_share and room > 14:
        width = rng.uniform(13, 42)
        yield width, _large(rng, style, width, max(lot * rng.uniform(0.9, 1.6), 11))
        return
    count = int(rng.geometric(1 / style.alike))
    wider = rng.choice([1, 1.5, 2, 2.7], p=[0.6, 0.2, 0.14, 0.06]) if count == 1 else 1
    design = _Design(
        max(style.width * rng.lognormal(0, 0.17) * wider, 3.2),
        max(min(style.depth * rng.lognormal(0, 0.22), lot), 4.8),
        max(style.eaves + style.variety * rng.normal(), 2.6),
        FORMS[rng.choice(len(FORMS), p=style.forms)],
        int(rng.integers(2**31)),
    )
    uneven, fall, stagger = rng.choice([0, 0.04, 0.15, 0.5]), *rng.normal(0, (0.4, 0.9))
    fall, stagger = fall * (rng.random() < 0.15), abs(stagger) * (rng.random() < 0.12)
    is_mirrored, changed = rng.random() < 0.6, rng.choice([0, 0.15, 0.4])
    for n in range(max(min(count, round(room / design.width)), 1)):
        own = replace(design, eaves=max(design.eaves + fall * n + uneven * rng.normal(), 2.5))
        wings = _house(rng, style, own, lot, changed)
        side = -1 if is_mirrored and n % 2 else 1
        yield own.width, [_placed(wing, side, stagger * (n % 2)) for wing in wings]


def _placed(wing: Wing, side: int, back: float) -> Wing:
    if isinstance(wing, Raised):  # it takes its heights where the roof under it was
        wing = replace(wing, roof_under=tuple(_placed(w, side, back) for w in wing.roof_under))
    return replace(wing, x=side * wing.x, y=wing.y + back)


def _house(rng: Random, style: Style, design: _Design, lot: float, changed: float) -> list[Wing]:
    """`changed` is the chance that an owner has made a part unlike that of the neighbours."""

    def source(part: int) -> Random:
        return rng if rng.random() < changed else np.random.default_rng([design.seed, part])

    width, span, shared = design.width, (0.0, design.depth), np.random.default_rng(design.seed)
    rise = style.rise * shared.uniform(0.7, 1.3)
    roof = body(shared, design.form, width, span, design.eaves, rise)
    wings = roof + clutter(source(1), roof, width, span, style.clutter)
    wings += clutter(rng, roof, width, span, 2 * style.clutter)
    if design.form not in ("flat", "gabled") and (own := source(2)).random() < 0.6:
        wings += dormers(own, roof, width, span)
    if shared.random() < 0.25:
        wall = Raised("flat", 0.2, design.depth, shared.uniform(0.1, 0.8), y=design.depth / 2)
        wings += [replace(wall, x=s * (width / 2 - 0.1), roof_under=tuple(roof)) for s in (-1, 1)]
    for y in shared.uniform(0.2, 0.8, shared.choice([0, 1, 1, 2])) * design.depth:
        if rng.random() > changed:
            x, top = width / 2 - 0.25, height_at(roof, width / 2 - 0.25, y)
            wings.append(box(0.5, (y - 0.4, y + 0.4), top + shared.uniform(0.7, 2), x))
    if (own := source(3)).random() < 0.13:  # a storey is added on a part of the roof
        first, last = own.uniform((0, 0.6), (0.5, 1)) * design.depth
        level = height_at(roof, 0, (first + last) / 2) + own.uniform(0, 2.5)
        wings.append(box(width * own.choice([0.7, 1]), (first, last), level))
    return wings + _behind(source(4), style, design, lot)


def _behind(rng: Random, style: Style, design: _Design, lot: float) -> list[Wing]:
    """Perhaps a link and a rear house, a narrow wing, and a shop in the yard."""
    width, depth, eaves, wings = design.width, design.depth, design.eaves, []

    def wing(share: float, span: Span, top: float) -> list[Wing]:
        form = rng.choice(["flat", "gabled"], p=[0.8, 0.2])
        roof = body(rng, form, share * width, span, top, rng.uniform(1, 2.5))
        own = roof + clutter(rng, roof, share * width, span, style.clutter)
        return [replace(part, x=part.x + (1 - share) * width / 2) for part in own]

    if lot - depth > 8 and rng.random() < 0.3:
        gap, deep = rng.uniform((1.5, 5), (4, min(lot - depth - 1.5, 12)))
        wings += wing(rng.choice([0.45, 1]), (depth, depth + gap), eaves * rng.uniform(0.3, 1))
        rear, form = (depth + gap, depth + gap + deep), rng.choice([design.form, "flat", "gabled"])
        wings += body(rng, form, width, rear, eaves * rng.uniform(0.6, 1.05), style.rise)
        depth = rear[1]
    if lot - depth > 2 and rng.random() < 0.5:
        span = depth, depth + min(lot - depth, rng.uniform(2, 7))
        wings += wing(
            rng.choice([0.4, 0.55, 0.7, 1]), span, max(rng.uniform(0.3, 1.1) * eaves, 2.5)
        )
    if lot - depth > 1.5 and rng.random() < style.built_share:
        span = depth, depth + max((lot - depth) * rng.choice([rng.random(), 1]), 1.5)
        wings += wing(1, span, rng.uniform(2.5, max(0.4 * eaves, 3.2)))
        if span[1] - depth > 6 and rng.random() < 0.5:  # it was built in two goes
            span = depth, rng.uniform(depth + 2, span[1] - 2)
            wings += wing(rng.choice([0.5, 1]), span, rng.uniform(3, max(0.7 * eaves, 4)))
    return wings


def _large(rng: Random, style: Style, width: float, lot: float) -> list[Wing]:
    """One building with several roofs, which are no houses."""
    eaves, span = max(style.eaves + rng.uniform(-2, 6), 4), (0, min(rng.uniform(9, 22), lot))
    form = rng.choice(["flat", "flat", "mansard", "ridged", "ridged", "double", "gabled"])
    roof = body(rng, form, width, span, eaves, style.rise * rng.uniform(1, 1.6))
    wings = roof + clutter(rng, roof, width, span, style.clutter)
    if rng.random() < 0.4:
        wings += dormers(rng, roof, width, span)
    if rng.random() < 0.7:
        wings.append(low := box(width, (0, lot), rng.uniform(3, eaves)))
        wings += clutter(rng, [low], width, (0, lot), style.clutter)
    for _ in range(rng.integers(4)):
        wide, deep = rng.uniform((4, 4), (width / 2, lot))
        x = rng.choice([-0.5, 0.5, 0, rng.uniform(-0.5, 0.5)]) * (width - wide)
        y, form = rng.uniform(0, lot - deep), rng.choice(["flat", "gabled"])
        own = body(rng, form, wide, (y, y + deep), max(eaves + rng.uniform(-4, 3), 3), style.rise)
        wings += [replace(wing, x=wing.x + x) for wing in own]
    return wings


def _complex(rng: Random, style: Style, size: Float1D) -> Structure:
    """A store, a bank or a school that has grown through the block, with wings of many heights."""
    width, depth = (
        rng.uniform(0.3, 0.9) * size[0],
        size[1] * rng.choice([rng.uniform(0.5, 0.8), 1.1]),
    )
    eaves, deep = max(style.eaves + rng.uniform(0, 6), 6), rng.uniform(9, 18)
    form = rng.choice(["flat", "flat", "mansard", "ridged"])
    wings = [box(width, (0, depth), rng.uniform(3.5, 0.7 * eaves))] * (rng.random() < 0.8)
    for span in ((0, deep), (depth - deep, depth))[: rng.integers(1, 3)]:
        wings += body(rng, form, width, span, eaves, style.rise)
    for _ in range(rng.integers(2, 8)):
        wide, long = np.minimum(rng.uniform(5, (20, 35)), (width, depth))
        x = rng.choice([-0.5, 0.5, rng.uniform(-0.5, 0.5)]) * (width - wide)
        y, top = rng.uniform(0, depth - long), eaves * rng.choice([1, rng.uniform(0.3, 1.2)])
        own = body(rng, rng.choice(["flat", "flat", "gabled"]), wide, (y, y + long), top, 2)
        own += clutter(rng, own, wide, (y, y + long), 40)
        wings += [replace(wing, x=wing.x + x) for wing in own]
    wings += clutter(rng, wings, width, (0, depth), 30)
    return Structure("", width / 2 + rng.uniform(0, size[0] - width), 0, tuple(wings))


def _in_the_yard(rng: Random, style: Style, size: Float1D) -> Structure:
    """A workshop or a garden house, and now and then a church or a hall."""
    x, y = size * rng.uniform((0.15, 0.4), (0.85, 0.6))
    if rng.random() < 0.15:
        return Structure("", x, y, single.large(rng), rng.choice([0, 90]))
    width, depth, eaves = rng.uniform((4, 4, 2.5), (22, 14, max(0.7 * style.eaves, 4)))
    form = rng.choice(["flat", "flat", "ridged", "gabled"])
    return Structure("", x, y, tuple(body(rng, form, width, (-depth / 2, depth / 2), eaves, 2.5)))
