"""Random trees, from open crowns to closed canopies."""

from __future__ import annotations

import math

import numpy as np

from lidar_buildings.core.array_types import Array, Float2D, Single2D, Single3D
from lidar_buildings.core.cloud import BUILDING
from lidar_buildings.core.kernel import kernel
from training.landscapes.canvas import POND, Canvas, Place

# The ranges of radius, height, the trunk's share of it, a pulse's free path in the crown, and the
# chance that an echo is the pulse's last.
_KINDS = {
    "open": ((2, 5, 0.2, 0.5, 0.15), (8, 26, 0.5, 2.5, 0.7)),
    "bare": ((3, 8, 0.2, 2, 0.05), (8, 26, 0.4, 9, 0.3)),
    "conifer": ((1.5, 7, 0.1, 0.2, 0.3), (4.5, 38, 0.5, 1.2, 0.9)),
    "dense": ((2.5, 4, -0.2, 0.06, 0.7), (10, 17, 0.5, 0.45, 1)),
    "rain": ((4, 15, 0.55, 0.1, 0.6), (12, 40, 0.8, 0.8, 1)),
    "palm": ((2.2, 7, 0.7, 0.3, 0.1), (4.5, 22, 0.85, 1.5, 0.6)),
    "pole": ((1.3, 6, 0.55, 0.15, 0.1), (2.8, 34, 0.88, 2, 0.95)),
    "bush": ((1, 1, -1, 0.06, 0.5), (4, 4.5, -0.5, 0.5, 1)),
}
_LOBES = 7  # of a crown that is not one round mass


class Planter:
    def __init__(self, c: Canvas) -> None:
        self._c, self._is_built = c, (c.labels == BUILDING) | (c.part == POND)
        self._boughs = c.fractal(c.rng.uniform(1.5, 3.5), 0.7, c.rng.uniform(0.4, 0.8))
        self._green = c.rng.uniform(6, 30) if c.rng.random() < 0.85 else 1  # else it is winter

    def wood(self, cover: float, kind: str | None = None) -> None:
        """Crowns of one kind that add up to `cover` times the scene, in clumps."""
        c, rng = self._c, self._c.rng
        kind = kind or str(rng.choice(list(_KINDS)))
        radius = (_KINDS[kind][0][0] + _KINDS[kind][1][0]) / 2
        xy = rng.uniform(0, c.side, (2 * int(cover * c.side**2 / np.pi / radius**2 + 1), 2))
        clumps = c.grid.nearest(c.noise(rng.uniform(15, 70)), xy)
        self._plant(kind, xy[clumps + rng.normal(0, rng.choice([0.2, 1, 5]), len(xy)) > 0], 1)

    def thicket(self) -> None:
        """A deep canopy with no single crowns, in which most pulses end."""
        c, rng = self._c, self._c.rng
        height = rng.uniform(12, 30)
        c.foliage[0, ..., 0], c.foliage[0, ..., 1] = c.land + height + self._boughs, c.land + 3
        c.foliage[0, ..., 2:] = height * rng.uniform(0.3, 0.8), rng.uniform(0.8, 1), self._green

    def orchard(self) -> None:
        """Like trees in rows, whose crowns may close to hedges."""
        c, rng = self._c, self._c.rng
        apart, place = rng.uniform(4, 14), c.anywhere(0.3 * c.side)
        half_length, half_width = rng.uniform(0.2, 0.7, 2) * c.side
        rows = [
            place.moved(along, across)[:2]
            for along in np.arange(-half_length, half_length, apart * rng.uniform(0.35, 1))
            for across in np.arange(-half_width, half_width, apart)
        ]
        xy = np.array(rows) + rng.normal(0, 0.3, (len(rows), 2))
        is_alive, variety = rng.random(len(xy)) < rng.choice([0.7, 0.95]), rng.choice([0.15, 0.6])
        self._plant("dense", xy[is_alive], variety, apart * rng.uniform(0.25, 0.6))

    def plantation(self) -> None:
        """Stands of one age, with level tops and straight sides, like halls."""
        c, rng = self._c, self._c.rng
        place, size = c.anywhere(), rng.uniform(0.3, 1.3, 2) * c.side
        apart, road = rng.uniform(2.2, 3.6), rng.uniform(4, 16)
        along, across = np.meshgrid(*(road / 2 + np.arange(0, side, apart) for side in size))
        for east, north in ((1, 1), (1, -1), (-1, 1), (-1, -1))[: rng.integers(1, 5)]:
            xy = np.column_stack(place.moved(east * along.ravel(), north * across.ravel())[:2])
            self._plant("pole", xy + rng.normal(0, 0.3, xy.shape), rng.uniform(0.03, 0.2))

    def hedges(self, a_hectare: float, turn: float) -> None:
        """Clipped to walls with a level top, along one to three sides of a garden."""
        c, rng = self._c, self._c.rng
        layer, land = c.foliage[1].reshape(-1, 5), c.land.ravel()
        for _ in range(rng.poisson(a_hectare * c.side**2 / 1e4)):
            place = Place(*c.anywhere()[:2], turn + rng.integers(4) * np.pi / 2)
            width, height, lumps = rng.uniform([1, 1.5, 0.03], [4.5, 5.5, 0.3])
            for length in rng.uniform(5, 40, rng.integers(1, 4)):
                cells = c.cells_of(place.moved(length / 2, 0), length + width, width)
                cells = cells[~self._is_built.ravel()[cells]]
                layer[cells, 0] = land[cells] + height + lumps * self._boughs.ravel()[cells]
                layer[cells, 1] = land[cells]
                layer[cells, 2:] = rng.uniform(0.04, 0.3), rng.uniform(0.85, 1), self._green
                place = place.moved(length, 0, np.pi / 2 + rng.normal(0, 0.1))

    def _plant(self, kind: str, xy: Array, variety: float, radius: float | None = None) -> None:
        c, rng = self._c, self._c.rng
        xy = xy[~c.grid.nearest(self._is_built, xy, outside=True)]
        low, high = np.array(_KINDS[kind], float)
        usual = np.array(rng.uniform(low, high))
        if radius:
            usual[:2] = radius, radius * rng.uniform(1, 2.2)
        own = usual + variety * rng.uniform(0.3, 1) * (rng.uniform(low, high, (len(xy), 5)) - usual)
        lumps = rng.uniform(0.1, 0.9) * rng.uniform(0.6, 1.3, len(xy))
        green = self._green * rng.uniform(0.4, 1.4, len(xy))
        trees = np.column_stack([xy, c.grid.nearest(c.land, xy), own, lumps, green])
        if kind not in ("conifer", "palm", "pole") and rng.random() < 0.6:
            trees = self._in_lobes(trees)
        layer = c.foliage[int(kind == "bush")]
        _crowns(layer, trees, self._boughs, c.solid, c.cell, kind == "conifer")

    def _in_lobes(self, trees: Array) -> Array:
        """Each crown as several smaller ones, which are lower towards its rim."""
        rng, lobes = self._c.rng, np.repeat(trees, _LOBES, axis=0)
        away, turn = rng.uniform(0, 0.7, len(lobes)) ** 0.5, rng.uniform(0, 2 * np.pi, len(lobes))
        lobes[:, :2] += (away * lobes[:, 3] * [np.cos(turn), np.sin(turn)]).T
        lobes[:, 3] *= rng.uniform(0.3, 0.65, len(lobes))
        lobes[:, 4] *= 1 - rng.uniform(0.1, 0.5) * (away**2 + rng.uniform(0, 0.4, len(lobes)))
        depth = np.minimum(rng.uniform(1.2, 2.5) * lobes[:, 3] / lobes[:, 4], 1)
        lobes[:, 5] = np.where(lobes[:, 5] > 0, 1 - depth, lobes[:, 5])
        return lobes


@kernel
def _crowns(
    layer: Single3D,
    trees: Float2D,
    boughs: Single2D,
    solid: Single2D,
    cell: float,
    is_conical: bool,
) -> None:
    for tree in trees:
        x, y, base, radius, height, trunk, path, stopping, lumps, green = tree
        middle, half = base + (1 + trunk) / 2 * height, (1 - trunk) / 2 * height
        reach = 1.3 * radius
        for row in range(max(int((y - reach) / cell), 0), min(int((y + reach) / cell), len(solid))):
            for col in range(
                max(int((x - reach) / cell), 0), min(int((x + reach) / cell), len(solid))
            ):
                away = (((col + 0.5) * cell - x) ** 2 + ((row + 0.5) * cell - y) ** 2) / radius**2
                inside = min(1 - away + 0.3 * lumps * boughs[row, col], 1)
                if inside <= 0:
                    continue
                rise = 1 - 2 * math.sqrt(1 - inside) if is_conical else math.sqrt(inside)
                top = middle + half * rise + lumps * min(height / 6, 1) * boughs[row, col]
                bottom = middle - half * (1 if is_conical else rise)
                own = layer[row, col]
                if top > max(own[0], solid[row, col] + 1):
                    own[1] = min(bottom, own[1]) if own[0] > bottom else bottom
                    own[0], own[2], own[3], own[4] = top, path, stopping, green
