"""Rocks from a formula that the fits never use."""

import numpy as np


def waves(rng, lengths, heights):
    """A sum of waves in random directions. A length is that of one radian."""
    turns, phases = rng.uniform(0, 2 * np.pi, (2, len(lengths)))
    numbers = np.array([np.cos(turns), np.sin(turns)]) / lengths * rng.uniform(0.6, 1.4, len(turns))
    return lambda xy: np.sin(xy @ numbers + phases) @ heights


def rocks(rng, size):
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

    def surface(xy):
        warped = xy + ruggedness * np.column_stack([warp(xy) for warp in warps])
        z = np.zeros(len(xy))
        for n in range(count):
            near = np.flatnonzero(np.abs(warped[:, 0] - centres[n, 0]) < 2 * radii[n])
            away = (((warped[near] - centres[n]) @ stretch[n] / radii[n]) ** 2).sum(axis=1)
            z[near] = np.maximum(z[near], heights[n] * np.maximum(1 - away, 0) ** powers[n])
        bumps = np.abs(relief(xy)) if is_jointed else relief(xy)
        return z + ruggedness * bumps * np.minimum(z / 2, 1)

    return surface
