"""A scan with its truth, and what any kind of delivery may do to one."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from benchmarks import surveys
from lidar_buildings.core.array_types import Array
from lidar_buildings.core.cloud import LOW_NOISE, Cloud
from training.landscapes.canvas import Rng

SIMULATED = "simulated"  # in place of a producer


@dataclass(frozen=True)
class Delivery:
    """The cloud has true classes. Truths are from 0 to 1, or NaN where nobody knows."""

    survey: str
    producer: str
    cloud: Cloud
    is_ground: Array  # for each point
    roofs: Callable[[Array], Array]  # at (n, 2) places
    knows_foliage: bool = True  # whether all vegetation is in its classes

    @cached_property
    def spacing(self) -> float:
        return surveys.pulse_spacing(self.cloud)

    def select(self, keep: Array) -> Delivery:
        return replace(self, cloud=self.cloud.select(keep), is_ground=self.is_ground[keep])


def with_some_echoes(delivery: Delivery, rng: Rng) -> Delivery:
    """Some files lose their return numbers, and some hold only first or last echoes."""
    cloud, draw = delivery.cloud, rng.random()
    if draw < 0.12:
        delivery = delivery.select(cloud.is_last if draw < 0.07 else cloud.is_first)
    if draw < 0.03 or 0.09 < draw < 0.3:
        delivery = replace(delivery, cloud=surveys.without_echoes(delivery.cloud))
    return delivery


def with_busy_roofs(delivery: Delivery, rng: Rng) -> Delivery:
    """Some have the clutter of an old city centre, and some the split echoes of a wide beam."""
    cloud = delivery.cloud
    if rng.random() < 0.15:
        cloud = surveys.cluttered(cloud, rng.uniform(0.1, 0.5))
    if rng.random() < 0.2 and has_echoes(cloud):
        cloud = surveys.split_at_edges(cloud, rng.uniform(0.3, 0.8))
    return replace(delivery, cloud=cloud)


def with_strays(delivery: Delivery, rng: Rng) -> Delivery:
    """A few points under the ground, and birds."""
    cloud = delivery.cloud
    chosen = np.flatnonzero(rng.random(len(cloud)) < rng.choice([0, 0, 1e-4, 1e-3]))
    xyz, classes, is_ground = cloud.xyz.copy(), cloud.classes.copy(), delivery.is_ground.copy()
    xyz[chosen, 2] += rng.choice([-1, -1, 5], len(chosen)) * rng.uniform(1.5, 20, len(chosen))
    classes[chosen], is_ground[chosen] = LOW_NOISE, 0
    return replace(delivery, cloud=replace(cloud, xyz=xyz, classes=classes), is_ground=is_ground)


def clipped(delivery: Delivery, rng: Rng) -> Delivery:
    """Some scans end along a slanted or a winding line."""
    xy = delivery.cloud.xyz[:, :2]
    if rng.random() > 0.25 or not len(xy):
        return delivery
    u, v = (rng.normal(0, 1, (2, 2)) @ (xy - xy.mean(axis=0)).T) / (xy.std(axis=0).max() + 1)
    away = u + rng.choice([0, 0.3]) * (v * v + np.sin(4 * v))
    return delivery.select(away < np.quantile(away[::17], rng.uniform(0.55, 0.95)))


def has_echoes(cloud: Cloud) -> bool:
    return min((~cloud.is_last).mean(), (~cloud.is_first).mean(), cloud.is_first.mean()) > 0.002
