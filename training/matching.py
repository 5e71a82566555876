"""What image matching, or a surface model, makes of the top of a scene."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.cloud import Cloud
from lidar_buildings.core.grid import Grid
from lidar_buildings.features.rasters import filters
from training.landscapes.canvas import Rng, smooth_noise

_SKIRT = 0.35  # m by which blurring may lift the ground before it is the skirt of a wall or a tree


@dataclass(frozen=True)
class Top:
    """Rasters of what is seen from above. `is_ground` is 1, 0, or NaN where nobody knows."""

    grid: Grid
    z: Array
    classes: Array
    greenness: Array
    is_ground: Array
    is_seen: Array


def matched(top: Top, spacing: float, rng: Rng) -> tuple[Cloud, Array]:
    """Rounded edges, filled lanes, blotches of noise and holes. Gives `is_ground` too."""
    cell, shape = top.grid.size, top.z.shape
    blur, noise = rng.uniform(0.05, 0.7), float(np.exp(rng.uniform(np.log(0.01), np.log(0.45))))
    z = top.z + rng.random() * (filters.closing(top.z, int(rng.uniform(0, 1.3) / cell)) - top.z)
    z = ndimage.gaussian_filter(z, blur / cell, truncate=2.5)
    # Newer software keeps a jump sharp, and puts no skirt around a crown.
    reach = _SKIRT if rng.random() < 0.3 else np.inf
    z = np.where(np.abs(z - top.z) < reach, z, top.z)
    steepness = np.minimum(np.hypot(*np.gradient(z, cell)), 4)
    # Oblique images put points on walls too; upright ones leave holes there.
    density = np.hypot(1, steepness) ** rng.choice([-0.7, 0, 0, 0.8]) * (cell / spacing) ** 2
    holes = smooth_noise(rng, shape, rng.uniform(2, 9) / cell) + 0.3 * steepness
    density *= top.is_seen & (holes < rng.choice([1.8, 3, 9, 9]))
    cells = np.repeat(np.arange(z.size), (density + rng.random(shape)).astype(int).ravel())
    xy = top.grid.centre_points()[cells] + rng.uniform(-0.5, 0.5, (len(cells), 2)) * cell
    unsure = noise * np.exp(0.4 * smooth_noise(rng, shape, 15 / cell))
    blotches = rng.uniform(0.2, 0.9) * smooth_noise(rng, shape, rng.uniform(0.6, 3) / cell)
    heights, own = top.grid.bilinear(z + unsure * blotches, xy), z.ravel()[cells]
    heights = np.where(np.abs(heights - own) < reach + 2 * noise, heights, own)
    scatter = rng.uniform(0.15, 1) * unsure * (1 + rng.uniform(0, 1) * steepness)
    heights += scatter.ravel()[cells] * rng.standard_t(6, len(cells))
    return _cloud(top, z, cells, np.column_stack([xy, heights]))


def gridded(top: Top, size: float, rng: Rng) -> tuple[Cloud, Array]:
    """The cell centres of a surface model: sampled, smoothed, or the highest of each cell."""
    z, radius = top.z, size / top.grid.size
    if (how := rng.random()) < 0.3:
        z = filters.dilate(z, round(radius / 2))
    elif how < 0.6:
        z = ndimage.gaussian_filter(z, rng.uniform(0.2, 0.7) * radius, truncate=2.5)
    shift = rng.choice([0, rng.uniform(0, size)])
    xy = Grid(size, size, shift, shift).touching(top.grid.box).centre_points()
    xy = xy[top.grid.nearest(top.is_seen, xy)]
    cells, smooth = top.grid.index(xy), top.grid.bilinear(z, xy)
    # Interpolation must not round a wall off.
    heights = np.where(np.abs(smooth - z.ravel()[cells]) < top.grid.size, smooth, z.ravel()[cells])
    heights += rng.normal(0, rng.choice([0, 0.02, 0.02, 0.06]), len(xy))
    return _cloud(top, z, cells, np.column_stack([xy, heights]))


def _cloud(top: Top, z: Array, cells: Array, xyz: Array) -> tuple[Cloud, Array]:
    slack = _SKIRT + top.grid.size * np.minimum(np.hypot(*np.gradient(z, top.grid.size)), 1)
    is_ground = np.where(z - top.z > slack, 0, top.is_ground).ravel()[cells]
    classes, greenness = top.classes.ravel()[cells], top.greenness.ravel()[cells]
    return replace(Cloud.of(xyz), classes=classes, greenness=greenness.astype(np.int8)), is_ground
