"""Random terrain. Each function adds one kind of relief to a canvas."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.array_types import Array
from training.landscapes import clutter
from training.landscapes.canvas import Canvas, Place


def hills(c: Canvas, steep: float) -> None:
    """`steep` is about the mean slope. Half have sharp ridges or gullies."""
    rng, length = c.rng, c.rng.uniform(30, 110)
    c.land += steep * rng.uniform(0.2, 0.7) * length * c.fractal(length, 8, rng.uniform(0.2, 0.42))
    c.land += rng.normal(0, 0.6 * steep) * c.frame(c.anywhere())[0]
    if fold := rng.choice([0, 0, -0.8, 0.6]):
        c.land += float(fold * steep * 30) * np.abs(c.fractal(60, 15, 0.35))


def bumps(c: Canvas, height: float) -> None:
    """Tussocks and ruts, in patches."""
    patches = np.clip(c.noise(40) + c.rng.uniform(-0.3, 1), 0, 1)
    c.land += height * patches * c.fractal(c.rng.uniform(2, 6), 1, 0.6)


def knolls(c: Canvas) -> None:
    """Single hills, dunes and tips, some with a level top."""
    rng, warp = c.rng, c.fractal(20, 5)
    for _ in range(rng.integers(1, 6)):
        u, v = c.frame(c.anywhere())
        radius = rng.uniform(5, 45)
        away = np.hypot(u / rng.uniform(1, 2), v) / radius + rng.uniform(0, 0.15) * warp
        form = np.exp(-away * away) if rng.random() < 0.6 else np.maximum(1 - away, 0)
        c.land += radius * rng.uniform(0.3, 1.2) * np.minimum(form, float(rng.choice([1, 0.6])))


def cliffs(c: Canvas) -> None:
    """Winding steps across the whole scene, with broken faces."""
    rng = c.rng
    winding, broken = c.fractal(rng.uniform(15, 60), 2, rng.uniform(0.4, 0.65)), c.fractal(4, 1)
    for _ in range(rng.integers(1, 4)):
        drop, across = rng.uniform(3, rng.choice([10, 45])), c.frame(c.anywhere(0.2 * c.side))[1]
        share = _ramp(across + rng.uniform(2, 14) * winding, drop * rng.uniform(0.02, 0.6))
        c.land += drop * share + rng.uniform(0, 4) * share * (1 - share) * broken


def mesas(c: Canvas) -> None:
    """Stacks and table hills: cliffs all round, but no straight ones."""
    rng = c.rng
    field = c.fractal(rng.uniform(18, 60), 2, rng.uniform(0.42, 0.6))
    relief = c.fractal(9, 1, 0.55)
    for level in rng.uniform(0, 1.3, rng.integers(1, 4)).tolist():
        share = _ramp(field - level, rng.uniform(0.02, 0.25))
        c.land += share * (rng.uniform(3, 18) + rng.uniform(0.1, 0.9) * relief)


def benches(c: Canvas) -> None:
    """A quarry or terraced fields: steps along contours, some straight, with berms on the edge."""
    rng = c.rng
    u, v = c.frame(c.anywhere(0.2 * c.side))
    plans = (np.maximum(np.abs(u), np.abs(v)), np.hypot(u, v), np.maximum(u, v), np.abs(u), u)
    away = plans[rng.integers(len(plans))] + rng.uniform(0, 14) * c.fractal(70, 17, 0.4)
    away += rng.uniform(0.15, 1.2) * c.fractal(7, 1.5, 0.6)
    is_quarry = rng.random() < 0.7
    width = rng.uniform(12, 55) if is_quarry else rng.uniform(5, 22)
    step = rng.uniform(4, 20) if is_quarry else rng.uniform(1, 4)
    face = min(step * rng.uniform(0.08, 0.9), 0.7 * width)
    bench, part = np.divmod(rng.choice([-1, 1]).item() * away, width)
    share, broken = _ramp(part, face), c.fractal(4, 1, 0.6)
    c.land += step * (bench + share) + is_quarry * rng.uniform(0, 3) * share * (1 - share) * broken
    if is_quarry:
        berm = np.maximum(rng.uniform(0, 2) - 0.7 * np.abs(part - face - 2.5), 0)
        scree = np.maximum(rng.uniform(0, 4) - 0.7 * np.minimum(width - part, 9), 0)
        c.land += (berm + scree) * np.clip(0.7 + 0.5 * c.noise(12), 0, 1.3)


def rocks(c: Canvas) -> None:
    """Boulders, tors and tilted slabs with flat faces."""
    rng = c.rng
    ruggedness, largest = rng.uniform(0.2, 1), rng.choice([6, 14, 30])
    east, north = (c.fractal(9, 2, 0.5) * ruggedness for _ in range(2))
    relief = c.fractal(5, 0.8, 0.55)
    relief = (np.abs(relief) if rng.random() < 0.5 else relief) * ruggedness
    height, slabs = c.blank(0), rng.choice([0, 0.5, 1])
    for _ in range(int(rng.choice([0.0005, 0.002, 0.004]) * c.side**2) + 2):
        place, radius = c.anywhere(), float(np.exp(rng.uniform(np.log(1.5), np.log(largest))))
        cells = c.cells_of(Place(*place[:2]), 4 * radius + 6, 4 * radius + 6)
        row, col = np.divmod(cells, c.grid.cols)
        x = (c.x[0, col] + east.ravel()[cells] - place.x) / radius
        y = (c.y[row, 0] + north.ravel()[cells] - place.y) / radius
        if rng.random() < slabs:
            turns = np.arange(7) * 0.9 + rng.uniform(0, 0.7, 7) + place.turn
            sides = rng.uniform(0.6, 1.4, (7, 1)) - np.outer(np.cos(turns), x)
            sides = (sides - np.outer(np.sin(turns), y)) * rng.uniform(1, 7, (7, 1))
            form = np.minimum(sides.min(axis=0), 0.7 + rng.normal(0, 0.25, 2) @ [x, y])
        else:
            u, v = (rng.normal(0, 0.25, (2, 2)) + np.eye(2)) @ [x, y]
            form = np.maximum(1 - u * u - v * v, 0) ** rng.choice([0.35, 0.5, 0.5, 0.8, 1.2])
        top = form * min(radius, 12) * rng.uniform(0.4, 1.5)
        height.ravel()[cells] = np.maximum(height.ravel()[cells], top)
    c.land += height + 0.6 * relief * np.minimum(height / 2, 1)


def banks(c: Canvas) -> None:
    """Dykes, ditches, and embankments for roads, some between retaining walls."""
    rng = c.rng
    for _ in range(rng.integers(1, 4)):
        along, across = _course(c, c.anywhere(0.1 * c.side))
        height, half = rng.uniform(-5, 10), rng.uniform(1, 16)
        slope = rng.choice([rng.uniform(0.4, 1.1), 20], 2, p=[0.7, 0.3]).astype(np.float32)
        share = np.clip(
            1 - (np.abs(across) - half) * np.where(across > 0, *slope) / abs(height), 0, 1
        )
        if rng.random() < 0.3:  # it comes down to the land, as the approach of a bridge does
            share *= np.clip(0.6 + along * rng.uniform(0.03, 0.08) / abs(height), 0, 1)
        c.land += height * share
        c.taken |= (share > 0) & (np.abs(across) < half + 3)


def terraces(c: Canvas) -> None:
    """Level yards that were cut into a slope, with retaining walls or banks."""
    rng = c.rng
    for _ in range(rng.integers(2, 9)):
        place, (length, width) = c.anywhere(), rng.uniform(6, 35, 2)
        u, v = c.frame(place)
        out = np.maximum(np.maximum(np.abs(u) - length, np.abs(v) - width), 0)
        reach, level = float(rng.choice([0.5, 0.8, 0.8, 12])) * out, c.at(c.land, place)
        if np.ptp(c.land[out == 0]) < 9:
            c.land = np.clip(c.land, level - reach, level + reach)


def crossing(c: Canvas, depth: float, widest: float = 48, *, is_wet: bool) -> None:
    """A canal, a river or a sunken road, with bridges and boats."""
    rng, middle = c.rng, c.anywhere(0.3 * c.side)
    half, level = rng.uniform(4, widest / 2), c.at(c.land, middle)
    across = np.abs(c.frame(middle)[1])
    bank = float(rng.choice([0.1, 0.1, 1.6 * depth]))
    c.land += (level - c.land) * np.clip((half + 25 - across) / 20, 0, 1)
    c.land -= depth * np.clip((half - across) / min(bank, 0.7 * half), 0, 1)
    c.street |= across < half + rng.choice([0, 4, 9])
    if is_wet:
        c.flood(c.land + (across > half) * 1e4 < level - 0.9 * depth, level - 0.9 * depth)
    for along in rng.uniform(-0.5, 0.5, rng.integers(0, 4)) * c.side:
        size = 2 * half + 3, rng.uniform(3, rng.choice([8, 25]))
        place = middle.moved(along, 0, np.pi / 2 + rng.normal(0, 0.1))
        frames = clutter.trusses(rng, *size) if rng.random() < 0.35 else []
        for thing in (clutter.deck(rng, *size, 0.05), *frames):
            c.put(thing, place, level)
    for along in np.arange(-0.7 * c.side, 0.7 * c.side, 27) if is_wet and bank < 1 else ():
        if rng.random() < 0.6:
            place = middle.moved(along, rng.choice([-1, 1]) * (half - 3.2))
            c.put(clutter.boat(rng), place, level - 0.9 * depth)
    c.taken |= c.street


def ditches(c: Canvas) -> None:
    """Between wide fields, which lie level with each other or a little apart."""
    rng = c.rng
    for away in c.frame(c.anywhere()):
        apart, width, depth = rng.uniform([40, 1.5, 0.2], [300, 8, 2])
        c.land -= np.float32(depth) * np.clip(1 - np.abs(away % apart - width) / width, 0, 1)


def retaining_walls(c: Canvas) -> None:
    """Straight, sheer steps across the whole scene, which enclose nothing; or a sunken yard."""
    rng, place = c.rng, c.anywhere(0.2 * c.side)
    place = place._replace(turn=rng.choice([0, place.turn]))
    along, across = c.frame(place)
    drop, apart = rng.uniform(2, rng.choice([5, 18])), rng.uniform(12, 50)
    if rng.random() < 0.2:
        away = (
            np.hypot(along, across) if rng.random() < 0.5 else np.maximum(abs(along), abs(across))
        )
        c.land -= drop * (away < 0.6 * apart).astype(np.float32)
        return
    for step in range(rng.choice([1, 1, 2, 4])):
        c.land += drop * (across > (step - 1) * apart * bool(step)).astype(np.float32)
        c.taken |= np.abs(across - (step - 1) * apart * bool(step)) < 2


def dam(c: Canvas) -> None:
    """A wall of concrete or earth, with a lake behind it."""
    rng, middle = c.rng, c.anywhere(0.3 * c.side)
    along, across = _course(c, middle)
    height, half = rng.uniform(6, 40), rng.uniform(2, 8)
    c.land += np.maximum(np.abs(along) - rng.uniform(30, 150), 0) * rng.uniform(0.3, 0.9)
    crest = c.at(c.land, middle) + height
    slope = np.where(across > 0, *rng.choice(np.array([[20, 1.3], [20, 4], [0.4, 0.5]], "f4")))
    wall = crest - np.maximum(np.abs(across) - half, 0) * slope
    if rng.random() < 0.5:  # buttresses, or the piers of a spillway
        wall += rng.uniform(1, 4) * ((along % rng.uniform(8, 16) < 2) & (across < -half))
    c.taken |= wall > c.land
    c.land = np.maximum(c.land, wall)
    level = crest - rng.uniform(1.5, 6)
    c.flood((across > 0) & (c.land < level), level)


def basins(c: Canvas) -> None:
    """Ponds, lagoons and pits. One behind a bank is like a stadium, but has no outer wall."""
    rng = c.rng
    for _ in range(rng.integers(1, 4)):
        place, (length, width) = c.anywhere(), rng.uniform(4, rng.choice([15, 50]), 2)
        u, v = c.frame(place)
        out = np.maximum(np.abs(u) - length, np.abs(v) - width)
        if rng.random() < 0.5:
            out = (np.hypot(u / length, v / width) - 1) * float(min(length, width))
        depth, bank = rng.uniform(1, 10), float(rng.choice([0, 1]) * rng.uniform(1, 7))
        slope, level = rng.uniform(0.3, 0.8), c.at(c.land, place)
        inner = bank - depth + np.clip(out * slope, 0, depth)
        outer = np.maximum(bank - (out - depth / slope - 3) * slope, 0)
        is_dug = out < depth / slope
        if c.taken[is_dug].any():
            continue
        c.land = np.where(is_dug, level + inner, c.land + np.minimum(outer, bank))
        c.taken |= is_dug | (outer > 0)
        if rng.random() < 0.6:
            water = level + bank - depth * rng.uniform(0.1, 0.9)
            c.flood(is_dug & (c.land < water), water)


def lakes(c: Canvas) -> None:
    level = float(np.quantile(c.land[::4, ::4], c.rng.uniform(0.05, 0.45)))
    c.flood(c.land < level, level)


def _course(c: Canvas, place: Place) -> tuple[Array, Array]:
    """Along and across a line that may bend."""
    along, across = c.frame(place)
    return along, across + float(c.rng.choice([0, 1]) * c.rng.normal(0, 0.002)) * along * along


def _ramp(values: Array, width: float) -> Array:
    return np.clip(values / np.float32(width), 0, 1)
