"""Surveys a random landscape with a laser, with a camera, or as a surface model."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.cloud import BUILDING, GROUND, HIGH_VEGETATION, UNCLASSIFIED, WATER, Cloud
from training import deliveries, matching
from training.deliveries import SIMULATED, Delivery
from training.landscapes import laser, scenes
from training.landscapes.canvas import LAND, POND, Canvas

# How often each comes. A camera gives the top surface alone; a drone also sees under things.
SENSORS = {"laser": 0.55, "camera": 0.2, "drone": 0.14, "surface model": 0.11}
_COLOURED = {"laser": 0.25, "camera": 0.7, "drone": 0.6, "surface model": 0}  # shares of those
_SPACINGS = {
    "laser": (0.25, 0.33, 0.45, 0.45, 0.6, 0.8, 1.0, 1.25, 1.6, 2.3),
    "camera": (0.22, 0.3, 0.3, 0.45, 0.7),
    "drone": (0.17, 0.22, 0.3, 0.45),
    "surface model": (0.5, 0.5, 1, 1, 1, 2),
}
_WIDE_KINDS = ("landmark", "centre", "dam", "viaduct", "quarry", "stadium", "estate", "fields")


def landscape(seed: int, pulses: int, kind: str = "", sensor: str = "") -> Delivery:
    """A square with at most about so many pulses. By default, the seed chooses all else."""
    rng, kind = np.random.default_rng(seed), kind or scenes.kind_of(seed)
    sensor = (
        sensor
        or ("laser" if kind in ("thicket", "winter wood") else "")
        or str(rng.choice(list(SENSORS), p=list(SENSORS.values())))
    )
    spacing = float(rng.choice(_SPACINGS[sensor]))
    side = rng.uniform(150, 320) if kind in _WIDE_KINDS else rng.uniform(90, 200)
    is_plain = kind.startswith("plain")
    side = (
        rng.uniform(45, 190) if is_plain else rng.uniform(35, 130) if kind == "bare plot" else side
    )
    side = rng.uniform(60, 330) if kind == "plain hall" else side
    if kind in (*_WIDE_KINDS, "plain hall"):
        spacing = max(spacing, min(side / pulses**0.5, 1))
    side = min(side, spacing * pulses**0.5)
    c = scenes.painted(kind, rng, side, float(np.clip(0.7 * spacing, 0.2, 0.5)))

    has_colour = rng.random() < _COLOURED[sensor]
    lawns = np.clip(c.noise(rng.uniform(8, 50)) * 4 + rng.normal(0, 3), 0, 1) * ~c.street
    lawns *= not is_plain
    if sensor == "laser":
        cloud, is_ground = _by_laser(c, spacing, lawns)
    elif sensor == "drone":
        cloud, is_ground = _by_drone(c, spacing, lawns)
    elif sensor == "camera":
        cloud, is_ground = matching.matched(_top(c, lawns, has_trees=True), spacing, rng)
    else:
        top = _top(c, lawns, has_trees=rng.random() < 0.7)
        cloud, is_ground = matching.gridded(top, spacing, rng)
    # Cameras differ in their cast and their saturation.
    green = cloud.greenness * rng.uniform(0.5, 1.3) + rng.normal(rng.normal(0, 2), 3, len(cloud))
    cloud = replace(cloud, greenness=(green * has_colour).astype(np.int8))
    roofs = partial(c.grid.nearest, (c.labels == BUILDING).astype(np.float32))
    delivery = Delivery(f"{kind} {seed}", SIMULATED, cloud, is_ground, roofs)
    if sensor == "laser":
        delivery = deliveries.with_strays(deliveries.with_some_echoes(delivery, rng), rng)
    return deliveries.clipped(delivery, rng)


def _by_laser(c: Canvas, spacing: float, lawns: Array) -> tuple[Cloud, Array]:
    rng, cloud = c.rng, laser.scanned(c, spacing)
    if rng.random() < 0.14:
        cloud = _with_points(cloud, _filled_in(c, spacing), GROUND)
    if rng.random() < 0.3:
        cloud = _with_points(cloud, _wires(c, spacing), UNCLASSIFIED)
    grass = c.grid.nearest(lawns, cloud.xyz) * (cloud.classes == GROUND)
    cloud.xyz[:, 2] += grass * rng.exponential(rng.choice([0, 0.02, 0.06]), len(cloud))
    noise = rng.choice([0.008, 0.02, 0.02, 0.035, 0.07]) * rng.uniform(0.7, 1.3)
    cloud.xyz[:] += rng.normal(0, noise, cloud.xyz.shape) * [*[rng.uniform(0, 2)] * 2, 1]
    if rng.random() < 0.04:  # the heights are over the ground already
        cloud.xyz[:, 2] -= c.grid.bilinear(c.land, cloud.xyz)
        cloud.xyz[cloud.classes == GROUND, 2] = 0
    cloud.greenness[:] += (grass * rng.uniform(0, 25)).astype(np.int8)
    return cloud, np.isin(cloud.classes, (GROUND, WATER)).astype(np.float32)


def _by_drone(c: Canvas, spacing: float, lawns: Array) -> tuple[Cloud, Array]:
    rng, cloud = c.rng, laser.photographed(c, spacing)
    noise = float(np.exp(rng.uniform(np.log(0.01), np.log(0.2))))
    blotches = c.grid.bilinear(c.noise(rng.uniform(0.6, 3)), cloud.xyz)
    cloud.xyz[:, 2] += noise * (blotches + rng.uniform(0.2, 1) * rng.standard_t(6, len(cloud)))
    is_ground = np.isin(cloud.classes, (GROUND, WATER))
    grass = c.grid.nearest(lawns, cloud.xyz) * is_ground
    cloud.greenness[:] += (grass * rng.uniform(0, 25)).astype(np.int8)
    return cloud, is_ground.astype(np.float32)


def _filled_in(c: Canvas, spacing: float) -> Array:
    """Some producers add ground points wherever they have none: under things, and in water."""
    step = round(max(c.rng.uniform(0.5, 2.2), 1.5 * spacing) / c.cell)
    is_filled = np.zeros(c.grid.shape, bool)
    is_filled[::step, ::step] = c.part[::step, ::step] != LAND
    return np.column_stack([c.grid.centre_points()[is_filled.ravel()], c.land[is_filled]])


def _wires(c: Canvas, spacing: float) -> Array:
    """A power line that sags between its poles."""
    rng, place = c.rng, c.anywhere()
    along, height = np.arange(-c.side, c.side, 1.5 * spacing), rng.uniform(7, 25)
    lines = [np.column_stack(place.moved(along, across)[:2]) for across in rng.uniform(-4, 4, 3)]
    xy, sag = np.vstack(lines), np.tile(2 * np.abs(np.sin(along / 20)), len(lines))
    xyz = np.column_stack([xy, c.grid.nearest(c.land, xy) + height - sag])
    return xyz[xyz[:, 2] > c.grid.nearest(c.solid, xy, np.inf)]


def _with_points(cloud: Cloud, added: Array, label: int) -> Cloud:
    def joined(values: Array, value: int) -> Array:
        return np.append(values, np.full(len(added), value, values.dtype))

    return replace(
        Cloud.of(np.vstack([cloud.xyz, added])),
        return_number=joined(cloud.return_number, 1),
        return_count=joined(cloud.return_count, 1),
        classes=joined(cloud.classes, label),
        greenness=joined(cloud.greenness, 0),
    )


def _top(c: Canvas, lawns: Array, *, has_trees: bool) -> matching.Top:
    rng, materials = c.rng, np.array(c.materials, np.float32)
    roughness, green = materials[:, 1][c.part], materials[:, 2][c.part]
    z = np.maximum(c.solid, c.land) + roughness * c.fractal(1.2, 0.6, 0.7)
    classes, green = c.labels, green + (c.part == LAND) * lawns * rng.uniform(0, 25)
    for crown in c.foliage if has_trees else ():
        is_top = crown[..., 0] > z
        z, green = np.where(is_top, crown[..., 0], z), np.where(is_top, crown[..., 4], green)
        classes[is_top] = HIGH_VEGETATION
    is_ground = np.isin(classes, (GROUND, WATER)).astype(np.float32)
    is_seen = (c.part != POND) | (rng.random() < 0.5)
    return matching.Top(c.grid, z, classes, green, is_ground, is_seen)
