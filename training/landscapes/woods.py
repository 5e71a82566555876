"""Random trees, from open crowns to closed canopies."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lidar_buildings.simulate.things import Structure, Tree

KINDS = ("open", "dense", "conifer", "bush", "rain")


def tree(rng: np.random.Generator, kind: str, x: float, y: float) -> Tree:
    between = rng.uniform
    if kind == "open":
        return Tree(x, y, between(2, 7), between(5, 24), between(0.1, 0.9), lumps=between(0, 0.6))
    if kind == "conifer":
        size = between(1.5, 4), between(8, 40), between(0.3, 0.9)
        return Tree(x, y, *size, trunk=between(0.1, 0.5), is_conical=True)
    # The other kinds stop nearly every pulse near their surface.
    radius, height, trunk = {
        "dense": (between(3, 10), between(5, 16), between(-0.3, 0.5)),
        "bush": (between(1.5, 5), between(1.5, 5), -1),
        "rain": (between(4, 12), between(15, 40), between(0.55, 0.8)),
    }[kind]
    return Tree(x, y, radius, height, between(0.7, 1), between(0.06, 0.4), trunk, between(0.1, 0.7))


def wood(rng: np.random.Generator, size: float, cover: float) -> list[Tree]:
    """Trees of one or two kinds, whose crowns add up to `cover` times the scene. Tallest first."""
    kinds, trees, area = rng.choice(KINDS, 2), [], 0.0
    while area < cover * size**2:
        trees.append(tree(rng, rng.choice(kinds), *rng.uniform(0, size, 2)))
        area += np.pi * trees[-1].radius ** 2
    return sorted(trees, key=lambda t: -t.height)


def palms(rng: np.random.Generator, houses: Sequence[Structure]) -> list[Tree]:
    """Small, high and open crowns over and around roofs."""
    return [
        replace(
            Tree(*rng.normal([h.x, h.y], 6), *rng.uniform([2.5, 10, 0.1], [4.5, 20, 0.6])),
            trunk=0.75,
        )
        for h in houses
        for _ in range(rng.integers(1, 5))
    ]
