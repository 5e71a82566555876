"""The points of blocks whose houses are known."""

from __future__ import annotations

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely
from scipy import ndimage

import lidar_buildings
from benchmarks import surveys
from benchmarks.houses import cadastre_of
from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import XY, XYZ, Bool1D, Float1D, Index2D
from lidar_buildings.core.cloud import BUILDING
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.features.points import coverage
from lidar_buildings.houses.relief import Relief, nearest_label
from training.streets import quarters, rows, single
from training.streets.forms import House, Random

_KINDS = {
    rows.street_block: 0.37,
    rows.terrace: 0.25,
    quarters.courtyard_quarter: 0.035,
    quarters.low_settlement: 0.035,
    single.detached: 0.26,
    single.linked: 0.05,
}
_SPACINGS = (0.25, 0.8)  # m, of simulated and thinned scans
_LITTER = 0.5  # the largest share of a roof's points on railings, aerials, plants and furniture
_WALL = 1.0  # m; a lower step has no hits on its side
_LOW_ROOF = 7.0  # m; few trees hang over a higher one
_MATCHED_SHARE = 0.15  # of the scans, which come from images
_EAVES = 3  # cells by which a roof may reach beyond its house in a cadastre


@dataclass(frozen=True)
class Scan:
    """Heights are over the floor."""

    outline: shapely.Polygon
    roof: XYZ
    others: XYZ
    spacing: float
    houses: Sequence[shapely.Geometry]  # the true ones

    def relief(self, turn: float = 0) -> Relief:
        outline = shapely.orient_polygons(self.outline)
        return Relief.of(outline, self.roof, self.others, self.spacing, turn)

    def labels(self, relief: Relief) -> Index2D:
        """The true house of each cell, from 1; 0 where there is none or none is known."""
        labels = np.zeros(relief.grid.shape, np.int32)
        for number, house in enumerate(self.houses, 1):
            plan = shapely.transform(
                shapely.MultiPolygon(shapes.polygons(house)), relief.axes.inward
            )
            labels[shapes.covers_cells(plan, relief.grid)] = number
        is_near = ndimage.binary_dilation(labels > 0, iterations=_EAVES)
        return nearest_label(labels) * (is_near & relief.inside)

    def altered(self, rng: Random) -> Scan:
        """As it might be in a town with other houses, from a sparser scan."""
        scale, stretch, lift = rng.uniform((0.85, 0.8, -1), (1.25, 1.4, 6))
        spacing = max(self.spacing * scale, rng.uniform(*_SPACINGS))
        roof, others = (
            xyz[rng.random(len(xyz)) < (self.spacing * scale / spacing) ** 2]
            * [scale, scale, stretch]
            for xyz in (self.roof, self.others)
        )
        outline, *houses = shapely.transform([self.outline, *self.houses], lambda xy: xy * scale)
        return Scan(outline, roof + np.array([0, 0, lift]), others, spacing, houses)


def surveyed_scans(reference: surveys.Reference) -> list[Scan]:
    """The blocks and their points as the default method finds them."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "classified.las")
        buildings = lidar_buildings.find_buildings(
            reference.files, crs=reference.epsg, override_crs=True, classified=path
        )
        cloud = replace(reference, files=(path,)).cloud()
    houses, found = cadastre_of(reference), []
    for building in buildings:
        shape = building.footprint
        near = np.flatnonzero(Box(*shape.bounds).holds(cloud.xyz))
        near = near[shapes.contains(shape, cloud.xyz[near])]
        xyz = cloud.xyz[near] - [0, 0, building.attributes["ground_height"]]
        is_roof, own = cloud.classes[near] == BUILDING, houses[shapely.intersects(houses, shape)]
        if is_roof.any() and len(own):
            spacing = coverage.plan_spacing(xyz[is_roof], shape.area)
            found.append(Scan(shape, xyz[is_roof], xyz[~is_roof], spacing, own.tolist()))
    return found


def simulated_scan(seed: int) -> Scan:
    """Its outline has eaves and misses narrow yards, as a found one does."""
    rng, houses = np.random.default_rng(seed), list[House]()
    while not houses:
        houses = list(_KINDS)[rng.choice(len(_KINDS), p=list(_KINDS.values()))](rng)
    closed, eaves, ragged, spacing = rng.uniform(
        (0.5, 0, 0.1, _SPACINGS[0]), (1.8, 0.4, 0.8, _SPACINGS[1])
    )
    whole = shapely.union_all([house.plan for house in houses]).buffer(closed, join_style="mitre")
    whole = whole.buffer(eaves - closed, join_style="mitre").simplify(ragged)
    whole = max(shapes.polygons(whole), key=shapely.area)
    xyz, is_roof = _points(rng, houses, whole, spacing)
    outline = shapes.moved(whole, rng.normal(0, 0.1, 2))
    return Scan(outline, xyz[is_roof], xyz[~is_roof], spacing, [house.plan for house in houses])


def _points(
    rng: Random, houses: Sequence[House], whole: shapely.Polygon, spacing: float
) -> tuple[XYZ, Bool1D]:
    """The points in the outline, and which of them lie on the building."""
    (west, south, east, north), turn = whole.bounds, rng.uniform(0, np.pi)
    radius, stretch = np.hypot(east - west, north - south) / 2 + 1, rng.uniform(1, 1.5)
    u, v = np.meshgrid(*(np.arange(-radius, radius, spacing * s) for s in (stretch, 1 / stretch)))
    lattice = (u + 1j * v) * np.exp(1j * turn) + complex(west + east, south + north) / 2
    xy = np.column_stack([lattice.real.ravel(), lattice.imag.ravel()])
    xy += rng.normal(0, rng.choice([0.05, 0.25, 0.7]) * spacing, xy.shape)
    z = _heights(rng, houses, xy)
    if rng.random() < _MATCHED_SHARE:
        z = ndimage.gaussian_filter(z.reshape(u.shape), rng.uniform(0.1, 0.5) / spacing).ravel()
        z += ndimage.gaussian_filter(rng.normal(0, rng.uniform(0, 0.6), u.shape), 1.5).ravel()
    else:
        # A slanted pulse hits the wall of the house beside its place.
        step = np.roll(z, rng.choice([-1, 1, -u.shape[1], u.shape[1]])) - z
        is_on_wall = (np.abs(step) > _WALL) & (rng.random(len(z)) < rng.uniform(0, 0.7))
        z += is_on_wall * step * rng.random(len(z)) + rng.normal(0, rng.uniform(0.01, 0.05), len(z))
    z += _crowns(rng, xy, z)
    # Strips never agree exactly, and dark or wet patches give no echo.
    xy += rng.normal(0, rng.uniform(0, 0.12), xy.shape)
    grid = Grid.over(Box(west, south, east, north), 1)
    patches = ndimage.gaussian_filter(rng.normal(size=grid.shape), 1.2)
    is_kept = (grid.nearest(patches, xy) < rng.uniform(0.4, 1.2)) & shapes.contains(whole, xy)
    xyz = np.column_stack([xy, z])[is_kept]
    return xyz, xyz[:, 2] > 1.5


def _crowns(rng: Random, xy: XY, z: Float1D) -> Float1D:
    """By how much bushes and trees raise some points of low roofs and yards."""
    raised = np.zeros(len(z))
    for middle in xy[rng.choice(len(xy), rng.poisson(np.ptp(xy[:, 0]) ** 2 / 800))]:
        near = (np.hypot(*(xy - middle).T) < rng.uniform(1, 3.5)) & (z < _LOW_ROOF)
        raised[near] = rng.exponential(rng.uniform(0.3, 2), np.count_nonzero(near))
    return raised


def _heights(rng: Random, houses: Sequence[House], xy: XY) -> Float1D:
    """With litter on parts of some roofs."""
    z, litter = np.zeros(len(xy)), rng.uniform(0, _LITTER) * (rng.random() < 0.8)
    for house in houses:
        near = np.flatnonzero(Box(*house.plan.bounds).holds(xy))
        middle, reach = xy[rng.choice(near)] if len(near) else 0, rng.uniform(2, 9)
        is_raised = rng.random(len(near)) < litter * rng.random() ** 2
        is_raised &= np.hypot(*(xy[near] - middle).T) < reach
        own = house.height(xy[near]) + is_raised * rng.exponential(0.6, len(near))
        z[near] = np.maximum(z[near], own)
    return z
