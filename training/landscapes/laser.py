"""Scans a canvas at a slant, so that walls echo and cast shadows."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Annotated

import numpy as np

from lidar_buildings.core.array_types import Array, Float1D, Float2D, Index2D, Kind, Single2D
from lidar_buildings.core.cloud import GROUND, HIGH_VEGETATION, Cloud
from lidar_buildings.core.kernel import kernel, subkernel
from training.landscapes.canvas import LAND, POND, Canvas, Material

_MAX_ECHOES = 5  # of one pulse
_LONGEST_STEP = 2.0  # m down a ray
_GRAZE = 0.3  # m under a surface, from which a ray has come in by a wall
_STEP_DOWN = 1.5  # m under an edge, from which the rest of the beam gives an echo of its own
_LABEL, _ROUGHNESS, _GREEN, _WALLS, _ABSORBED, _CLEAR, _PASSING = range(len(Material._fields))


def scanned(c: Canvas, spacing: float) -> Cloud:
    """Points with their true classes and greenness, and with no noise yet."""
    rng, strips = c.rng, c.rng.choice([1, 1, 2, 3])
    slants = rng.normal(0, rng.choice([0.01, 0.12, 0.22], (strips, 1)), (strips, 2))
    return _seen(c, spacing, slants, partial_share=0.5)


def photographed(c: Canvas, spacing: float) -> Cloud:
    """What images from all sides show: crowns as shells, and the ground under their rims."""
    rng = c.rng
    is_crown = np.isfinite(c.foliage[..., 0])
    c.foliage[is_crown, 2:4] = rng.uniform(0.05, 0.5), 1
    c.materials[:] = [own._replace(passing=0, clear=0) for own in c.materials]
    turns = rng.uniform(0, 2 * np.pi) + np.arange(4) * np.pi / 2
    slants = rng.uniform(0.1, 0.5) * np.column_stack([np.cos(turns), np.sin(turns)])
    cloud = _seen(c, spacing, slants, partial_share=0)
    cloud = cloud.select(cloud.is_first)
    return replace(cloud, return_count=cloud.return_number)


def _seen(c: Canvas, spacing: float, slants: Array, partial_share: float) -> Cloud:
    """In one strip for each slant. That share of the later strips ends within the scene."""
    rng, materials = c.rng, np.array(c.materials, float)
    top = np.maximum(c.solid, c.land)
    tallest = float((np.maximum(top, c.foliage[..., 0].max(axis=0)) - c.land).max())
    # The width of the beam, the share of walls that echo, and the receiver's dead zone.
    sensor = rng.choice([0, 0.15, 0.35]), rng.choice([0.05, 0.4, 1]), rng.uniform(0.6, 2.5)
    parts = []
    for strip, slant in enumerate(slants):
        xy = _pulses(c, spacing * math.sqrt(len(slants)))
        if strip and rng.random() < partial_share:
            xy = xy[c.grid.nearest(c.frame(c.anywhere())[0], xy) > 0]
        rays = np.column_stack([xy, c.grid.nearest(c.land, xy)])
        flight = (*slant, tallest + 3, c.cell, *sensor)
        rasters = top, c.land, c.part, c.foliage
        parts.append(_trace(rays, np.array(flight), *rasters, materials, int(rng.integers(2**31))))
    echoes = np.vstack(parts)
    echoes = echoes[c.grid.index(echoes[:, :2]) >= 0]
    number, count, label = (echoes[:, n].astype(np.uint8) for n in (3, 4, 5))
    return replace(
        Cloud.of(echoes[:, :3]),
        return_number=number,
        return_count=count,
        classes=label,
        greenness=echoes[:, 6].astype(np.int8),
    )


def _pulses(c: Canvas, spacing: float) -> Array:
    """In lines, which may lie further apart than their pulses; or quite at random."""
    rng, place = c.rng, c.anywhere()
    stretch, reach = rng.choice([1, 1, 1.3, 1.9]), 0.72 * c.side
    u, v = np.meshgrid(*(np.arange(-reach, reach, spacing * s) for s in (stretch, 1 / stretch)))
    cos, sin = math.cos(place.turn), math.sin(place.turn)
    xy = np.column_stack([u.ravel(), v.ravel()]) @ [[cos, sin], [-sin, cos]] + c.side / 2
    xy = xy[c.grid.index(xy) >= 0]
    return xy + rng.uniform(-1, 1, xy.shape) * spacing * rng.choice([0.1, 0.45, 1.5])


@subkernel
def _cell(x: float, y: float, cell: float, count: int) -> tuple[int, int]:
    return min(max(int(y / cell), 0), count - 1), min(max(int(x / cell), 0), count - 1)


@subkernel
def _height(top: Single2D, part: Index2D, x: float, y: float, cell: float) -> float:
    """Interpolated within one part, so that slopes are smooth and walls are sheer."""
    row, col = _cell(x, y, cell, len(top))
    u, v, own = x / cell - col - 0.5, y / cell - row - 0.5, part[row, col]
    height = top[row, col]
    if max(abs(u), abs(v)) > 1:  # beyond the canvas, a slope must not run on under the ray
        return height
    for along, up, right in ((u, 0, 1), (v, 1, 0)):
        for side in (1, -1) if along > 0 else (-1, 1):
            r, c = row + side * up, col + side * right
            if 0 <= r < len(top) and 0 <= c < len(top) and part[r, c] == own:
                height += (top[r, c] - top[row, col]) * along * side
                break
    return height


@kernel
def _trace(
    rays: Float2D,
    flight: Float1D,
    top: Single2D,
    land: Single2D,
    part: Index2D,
    foliage: Annotated[Array, Kind(np.float32, 4)],
    materials: Float2D,
    seed: int,
) -> Float2D:
    """One row an echo: x, y, z, its number, the pulse's count, class and greenness."""
    np.random.seed(seed)  # noqa: NPY002 (the only generator in a kernel)
    east, north, ceiling, cell, beam, wall_share, dead_zone = flight
    step = min(cell / (math.hypot(east, north) + 1e-9), _LONGEST_STEP)
    echoes, count = np.empty((_MAX_ECHOES * len(rays), 7)), 0
    for ray in rays:
        first, z, deaf_to = count, ray[2] + ceiling + step * _chance(), np.inf
        x0, y0 = ray[0] - east * ray[2], ray[1] - north * ray[2]
        is_under_roof = is_over = False
        while not is_over and count - first < _MAX_ECHOES:
            z -= step
            x, y = x0 + east * z, y0 + north * z
            row, col = _cell(x, y, cell, len(top))
            hit, label, green = -np.inf, HIGH_VEGETATION, 0.0
            for layer in range(2):
                crown = foliage[layer, row, col]
                if crown[0] > z and hit == -np.inf:
                    depth = min(crown[0], z + step, deaf_to) + crown[2] * math.log(_chance())
                    if depth > max(crown[1], z, top[row, col] + 0.3):
                        hit, green, is_over = depth, crown[4], _chance() < crown[3]
            own = part[row, col]
            if hit == -np.inf and z < top[row, col] + 2:
                if is_under_roof and own > POND:
                    if z > land[row, col]:
                        continue
                    hit, label, is_over = land[row, col], GROUND, True
                else:
                    if z > _height(top, part, x, y, cell):
                        continue
                    z = _entry(top, part, (x0, y0, east, north), z, step, cell)
                    x, y = x0 + east * z, y0 + north * z
                    row, col = _cell(x, y, cell, len(top))
                    own, surface = part[row, col], _height(top, part, x, y, cell)
                    is_wall = surface > z + _GRAZE
                    hit = z if is_wall else surface
                    material = materials[own]
                    label, green, is_over = int(material[_LABEL]), material[_GREEN], True
                    if own > POND and (
                        (is_wall and not material[_WALLS]) or _chance() < material[_CLEAR]
                    ):
                        is_under_roof, is_over = True, False
                        continue
                    if own != LAND and _chance() < (
                        1 - wall_share if is_wall else material[_ABSORBED]
                    ):
                        break
                    if _chance() < material[_PASSING]:
                        is_under_roof, is_over = True, False
                    hit += material[_ROUGHNESS] * math.log(_chance())
            if hit == -np.inf:
                continue
            x, y = x0 + east * hit, y0 + north * hit
            echo = echoes[count]
            echo[0], echo[1], echo[2], echo[3] = x, y, hit, count - first + 1
            echo[5], echo[6], deaf_to = label, green, hit - dead_zone
            count += 1
            if is_over and own > POND and label != HIGH_VEGETATION and not is_under_roof:
                dx, dy = beam * (2 * _chance() - 1), beam * (2 * _chance() - 1)
                if _height(top, part, x + dx, y + dy, cell) < hit - _STEP_DOWN:
                    x0, y0, is_over = x0 + dx, y0 + dy, False
        for n in range(first, count):
            echoes[n, 4] = count - first
    return echoes[:count]


@subkernel
def _entry(
    top: Single2D, part: Index2D, ray: tuple[float, ...], z: float, step: float, cell: float
) -> float:
    """The height at which the ray enters a solid, within the last step."""
    x0, y0, east, north = ray
    for _ in range(6):
        step /= 2
        if z + step <= _height(top, part, x0 + east * (z + step), y0 + north * (z + step), cell):
            z += step
    return z


@subkernel
def _chance() -> float:
    return 1 - np.random.random()  # noqa: NPY002
