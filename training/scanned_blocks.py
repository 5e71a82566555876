"""Blocks whose houses are known: from surveys with a cadastre, and from simulations."""

from __future__ import annotations

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely
from shapely import affinity

import lidar_buildings
from benchmarks import surveys
from benchmarks.houses import cadastre_of
from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import Array
from lidar_buildings.core.cloud import BUILDING
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.features.points import coverage
from lidar_buildings.houses.proposals import Proposals
from lidar_buildings.houses.relief import Relief
from lidar_buildings.houses.splitting import MIN_BLOCK, all_proposals
from lidar_buildings.simulate.things import Structure
from training.landscapes import blocks
from training.landscapes.closed_blocks import House, closed_block

Random = np.random.Generator
_SPACINGS = (0.25, 0.7)  # m, of simulated and thinned scans
_NOISE = (0.015, 0.05)  # m
_LITTER = 0.5  # the largest share of a roof's points on railings, aerials, plants and furniture
_LITTER_HEIGHT = 0.6  # m, on the mean
_WALL = 1.5  # m; a lower step has no hits on its side
_WALL_HITS = 0.8  # the largest share of the pulses beside a wall that hit it
_NARROW_YARD = 2.5  # m; a found outline closes narrower ones
_EAVES = (0.0, 0.6)  # m
_RAGGED = 0.25  # m by which a simulated outline wanders
_SCALES = (0.9, 1.25)  # by which a surveyed block grows, to stand for another town
_STRETCHES = (0.8, 1.6)  # the same for its heights alone
_STOREYS = (-1, 8)  # m by which its roofs are lifted


@dataclass(frozen=True)
class Block:
    relief: Relief
    proposals: list[Proposals]
    houses: Sequence[shapely.Geometry]  # the true ones


@dataclass(frozen=True)
class Scan:
    outline: shapely.Polygon
    xyz: Array  # of the roof, with heights over the floor
    spacing: float
    houses: Sequence[shapely.Geometry]

    def block(self) -> Block:
        relief = Relief.of(shapely.orient_polygons(self.outline), self.xyz, self.spacing)
        return Block(
            relief, all_proposals(relief) if self.outline.area >= MIN_BLOCK else [], self.houses
        )

    def altered(self, rng: Random) -> Scan:
        """As it might be in a town with larger houses, from a sparser scan."""
        scale = rng.uniform(*_SCALES)
        spacing = max(self.spacing * scale, rng.uniform(*_SPACINGS))
        xyz = self.xyz[rng.random(len(self.xyz)) < (self.spacing * scale / spacing) ** 2] * scale
        xyz[:, 2] = xyz[:, 2] * rng.uniform(*_STRETCHES) + rng.uniform(*_STOREYS)
        outline, *houses = shapely.transform([self.outline, *self.houses], lambda xy: xy * scale)
        return Scan(outline, xyz, spacing, houses)


def surveyed_scans(reference: surveys.Reference) -> list[Scan]:
    """The blocks and their roof points as the default method finds them."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "classified.las")
        buildings = lidar_buildings.find_buildings(
            reference.files, crs=reference.epsg, override_crs=True, classified=path
        )
        cloud = replace(reference, files=(path,)).cloud()
    roofs, houses, found = cloud.xyz[cloud.classes == BUILDING], cadastre_of(reference), []
    for building in buildings:
        shape = building.footprint
        xyz = roofs[Box(*shape.bounds).holds(roofs)]
        xyz = xyz[shapes.contains(shape, xyz)] - [0, 0, building.attributes["ground_height"]]
        own = houses[shapely.intersects(houses, shape)].tolist()
        if len(xyz) and own:
            found.append(Scan(shape, xyz, coverage.plan_spacing(xyz, shape.area), own))
    return found


def simulated_block(seed: int) -> Block:
    """A row of houses, or a single building."""
    rng = np.random.default_rng(seed)
    turn, spacing = rng.uniform(0, 360), rng.uniform(*_SPACINGS)
    things = [Structure("", 0, 0, wings, turn) for wings in blocks.block(rng)]
    houses = [House(thing, thing.footprint) for thing in things]
    return _scanned(rng, houses, shapely.union_all([house.plan for house in houses]), spacing)


def simulated_closed_block(seed: int) -> Block:
    """Its outline has eaves and misses narrow yards, as a found one does."""
    rng = np.random.default_rng(seed)
    houses = closed_block(rng)
    whole = shapely.union_all([house.plan for house in houses])
    whole = whole.buffer(_NARROW_YARD / 2, join_style="mitre")
    whole = whole.buffer(rng.uniform(*_EAVES) - _NARROW_YARD / 2, join_style="mitre")
    return _scanned(rng, houses, whole.simplify(_NARROW_YARD / 3), rng.uniform(*_SPACINGS))


def _scanned(
    rng: Random, houses: Sequence[House], whole: shapely.Geometry, spacing: float
) -> Block:
    whole = max(shapes.polygons(whole), key=lambda part: part.area)
    xy = Grid.over(Box(*whole.bounds), spacing).centre_points()
    xy += rng.uniform(-0.5, 0.5, xy.shape) * spacing
    z = _heights(rng, houses, xy, spacing)
    xyz = np.column_stack([xy, z + rng.normal(0, rng.uniform(*_NOISE), len(z))])[np.isfinite(z)]
    outline = affinity.translate(whole.simplify(_RAGGED), *rng.normal(0, _RAGGED / 2, 2))
    return Scan(outline, xyz, spacing, [house.plan for house in houses]).block()


def _heights(rng: Random, houses: Sequence[House], xy: Array, spacing: float) -> Array:
    """As a real scan has them: with hits on walls, and with litter on some roofs."""
    beside = xy + rng.normal(0, spacing / 2, xy.shape)
    z, other = np.full((2, len(xy)), -np.inf)
    litter = rng.uniform(0, _LITTER)
    for house in houses:
        is_raised = rng.random(len(xy)) < litter * rng.random() ** 2
        z = np.maximum(z, house.height(xy) + is_raised * rng.exponential(_LITTER_HEIGHT, len(xy)))
        other = np.maximum(other, house.height(beside))
    step = np.maximum(other, 0) - np.maximum(z, 0)
    is_on_wall = (np.abs(step) > _WALL) & (rng.random(len(xy)) < rng.uniform(0, _WALL_HITS))
    return z + is_on_wall * step * rng.random(len(xy))
