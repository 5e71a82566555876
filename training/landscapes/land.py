"""Random terrain: hills, ridges, cliffs, cuttings and rock."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from lidar_buildings.core.arrays import Array

Surface = Callable[[Array], Array]  # heights at (n, 2) places


def waves(rng: np.random.Generator, lengths: list[float], heights: list[float]) -> Surface:
    """A sum of waves in random directions. A length is that of one radian."""
    turns, phases = rng.uniform(0, 2 * np.pi, (2, len(lengths)))
    numbers = np.array([np.cos(turns), np.sin(turns)]) / lengths * rng.uniform(0.6, 1.4, len(turns))
    return lambda xy: np.sin(xy @ numbers + phases) @ heights


def hills(rng: np.random.Generator, steep: float) -> Surface:
    """`steep` is about the mean slope. Half have sharp ridges or gullies."""
    scale = steep * rng.uniform(0.4, 1)
    broad = waves(rng, [40, 40, 25, 25, 12, 8], [scale * h for h in (20, 20, 9, 9, 2.5, 1)])
    fine = waves(rng, [3, 2, 1.2, 0.8], list(rng.choice([0, 0.05, 0.12]) * np.arange(4, 0, -1) / 3))
    folded, fold = waves(rng, [35, 22], [25, 9]), steep * rng.choice([0, 0, -0.8, 0.6])
    tilt = rng.normal(0, 0.4 * steep, 2)
    return lambda xy: xy @ tilt + broad(xy) + fine(xy) + fold * np.abs(folded(xy))


def with_knolls(rng: np.random.Generator, land: Surface, size: float) -> Surface:
    """Single hills that rise from the land, some with a level top."""
    count = rng.integers(1, 5)
    centres, radii = rng.uniform(0, size, (count, 2)), rng.uniform(8, 0.3 * size, count)
    heights, caps = radii * rng.uniform(0.3, 1.5, count), rng.choice([1, 1, 0.7], count)

    def surface(xy: Array) -> Array:
        away = ((xy[:, None] - centres) ** 2).sum(axis=2) / radii**2
        return land(xy) + np.minimum(np.exp(-away), caps) @ heights

    return surface


def with_cliffs(rng: np.random.Generator, land: Surface, size: float) -> Surface:
    """Two winding steps across the whole scene."""
    winding = waves(rng, [12, 4], [3, rng.uniform(0, 1)])
    edges = [
        (rng.uniform(0, 7), rng.uniform(-0.3, 0.3) * size, rng.uniform(3, 20), rng.choice([0.1, 3]))
        for _ in range(2)
    ]

    def surface(xy: Array) -> Array:
        z = land(xy)
        for turn, offset, drop, width in edges:
            along = (xy - size / 2) @ [np.cos(turn), np.sin(turn)] + winding(xy)
            z += drop * np.clip((along - offset) / width, 0, 1)
        return z

    return surface


def with_benches(rng: np.random.Generator, land: Surface) -> Surface:
    """A quarry or terraced fields: the land in steps that follow its contours."""
    step, face = rng.uniform(2, 18), rng.uniform(0.04, 0.3)  # the second is a share of the width
    edge, tilt = waves(rng, [9, 5, 3], [0.05, 0.03, 0.015]), rng.uniform(0, 0.3)

    def surface(xy: Array) -> Array:
        z = land(xy)
        bench, part = np.divmod(z / step + edge(xy), 1)
        return tilt * z + step * (bench + np.minimum(part / face, 1))

    return surface


def with_banks(rng: np.random.Generator, land: Surface, size: float) -> Surface:
    """Dykes, embankments and ditches across the whole scene."""
    bending = waves(rng, [70], [15])
    banks = [
        (
            rng.uniform(0, 7),
            rng.uniform(-0.4, 0.4) * size,
            *rng.uniform([1, -4, 0.5], [12, 10, 1.2]),
        )
        for _ in range(3)
    ]

    def surface(xy: Array) -> Array:
        z = land(xy)
        for turn, offset, half_width, height, slope in banks:
            away = np.abs((xy - size / 2) @ [np.cos(turn), np.sin(turn)] + bending(xy) - offset)
            z += height * np.clip(1 - (away - half_width) * slope / abs(height), 0, 1)
        return z

    return surface


def cutting(size: float, turn: float, span: float, depth: float, bank: float) -> Surface:
    """A straight trench through the middle of level land. `turn` is the way across it."""
    across = [np.cos(np.radians(turn)), np.sin(np.radians(turn))]
    bank = min(bank, span / 2)
    return lambda xy: -depth * np.clip((span / 2 - np.abs((xy - size / 2) @ across)) / bank, 0, 1)


def rocks(rng: np.random.Generator, size: float) -> Surface:
    """The height of boulders, tors and slabs over the land; 0 between them."""
    count = int(rng.choice([0.0005, 0.002, 0.004]) * size**2) + 2
    centres = rng.uniform(0, size, (count, 2))
    radii = np.exp(rng.uniform(np.log(2), np.log(rng.choice([8, 22])), count))
    heights = radii * rng.uniform(0.5, 1.6, count)
    stretch = rng.normal(0, 0.25, (count, 2, 2)) + np.eye(2)
    powers = rng.choice([0.35, 0.5, 0.5, 0.8, 1.2], count)  # from blocky to pointed
    warps = [waves(rng, [7, 4, 2], [1.5, 0.7, 0.2]) for _ in range(2)]
    relief = waves(rng, [4, 3, 2, 1.2, 0.7, 0.4], [1, 0.8, 0.5, 0.3, 0.15, 0.07])
    ruggedness, is_jointed = rng.uniform(0.15, 1), rng.random() < 0.5

    def surface(xy: Array) -> Array:
        warped = xy + ruggedness * np.column_stack([warp(xy) for warp in warps])
        z = np.zeros(len(xy))
        for n in range(count):
            near = np.flatnonzero(np.abs(warped[:, 0] - centres[n, 0]) < 2 * radii[n])
            away = (((warped[near] - centres[n]) @ stretch[n] / radii[n]) ** 2).sum(axis=1)
            z[near] = np.maximum(z[near], heights[n] * np.maximum(1 - away, 0) ** powers[n])
        bumps = np.abs(relief(xy)) if is_jointed else relief(xy)
        return z + ruggedness * bumps * np.minimum(z / 2, 1)

    return surface
