"""The Dempster-Shafer theory of evidence (Rottensteiner 2008, 4.2.4.1 and 4.2.4.2).

A set of classes is an integer whose bits are its members.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from lidar_buildings.core.array_types import Array

Masses = dict[int, Array]


def combine(sources: Iterable[Masses]) -> tuple[Masses, Array]:
    """Dempster's rule (equation 4.8): the combined masses, and the conflict."""
    joint: Masses = {-1: np.ones((), np.float32)}
    for source in sources:
        product: Masses = {}
        for first, a in joint.items():
            for second, b in source.items():
                product[first & second] = product.get(first & second, 0) + a * b
        joint = product
    conflict = joint.pop(0, np.zeros((), np.float32))
    return {subset: mass / (1 - conflict) for subset, mass in joint.items()}, conflict


def support(masses: Masses, subset: int) -> Array:
    """Equation 4.6."""
    return np.asarray(sum(mass for other, mass in masses.items() if not other & ~subset))


def plausibility(masses: Masses, subset: int) -> Array:
    """Equation 4.7."""
    return np.asarray(sum(mass for other, mass in masses.items() if other & subset))


def ramp(x: Array, low: float, high: float, minimum: float = 0.05, maximum: float = 0.95) -> Array:
    """The probability mass function of equation 4.9: a cubic between two levels."""
    t = np.clip((x - low) / (high - low), 0, 1)
    return minimum + (maximum - minimum) * t * t * (3 - 2 * t)
