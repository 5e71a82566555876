"""Fits the network that tells houses in a block, on cadastres and on simulated blocks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
from shapely import affinity

import lidar_buildings
from benchmarks import surveys, tables
from benchmarks.houses import cadastre_of, house_figures
from lidar_buildings.core import shapes
from lidar_buildings.core.arrays import Array
from lidar_buildings.core.cloud import BUILDING
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.features import coverage
from lidar_buildings.features.network import Network, Weights
from lidar_buildings.houses.frontage import ROW
from lidar_buildings.houses.lots import Lots, Sums
from lidar_buildings.houses.relief import CELL, Relief
from lidar_buildings.houses.splitting import MIN_BLOCK, all_lots, split_block
from lidar_buildings.simulate.things import Structure
from training import optimiser
from training.landscapes import blocks

_UNITS = (32, 16)
_MEMBERS = 3
_SCHEDULE = optimiser.Schedule(steps=6000, decay=3e-4)  # there are few houses to learn from
_SIMULATED_BLOCKS = 700
_ROWS = 250_000  # drawn from the simulation, and for each 1,000 houses of a cadastre
_MIN_ROWS = 70_000  # from a small cadastre, which still shows another kind of town
_OVERLAPS = (0.4, 0.8)  # the IoU with a true house at which a lot is none, and is one
_WHOLE = 0.8  # of a block
_SPACINGS = (0.25, 0.7)  # m, of the simulated scans
_NOISE = (0.015, 0.05)  # m
_RAGGED = 0.25  # m by which a simulated outline wanders


@dataclass(frozen=True)
class Block:
    relief: Relief
    lots: list[Lots]
    houses: Sequence[shapely.Geometry]  # the true ones


def surveyed_blocks(reference: surveys.Reference) -> list[Block]:
    """The blocks as the default method finds them, with the producer's roof points."""
    cloud, houses = reference.cloud(), cadastre_of(reference)
    roofs, found = cloud.xyz[cloud.classes == BUILDING], []
    for building in lidar_buildings.find_buildings(
        reference.files, crs=reference.epsg, override_crs=True
    ):
        shape = shapely.orient_polygons(building.footprint)
        xyz = roofs[Box(*shape.bounds).holds(roofs)]
        xyz = xyz[shapes.contains(shape, xyz)] - [0, 0, building.attributes["ground_height"]]
        if len(xyz):
            relief = Relief.of(shape, xyz, coverage.plan_spacing(xyz, shape.area))
            lots = all_lots(relief) if shape.area >= MIN_BLOCK else []
            found.append(Block(relief, lots, houses[shapely.intersects(houses, shape)].tolist()))
    return found


def simulated_block(seed: int) -> Block:
    rng = np.random.default_rng(seed)
    turn, spacing = rng.uniform(0, 360), rng.uniform(*_SPACINGS)
    things = [Structure("", 0, 0, wings, turn) for wings in blocks.block(rng)]
    whole = shapely.union_all([thing.footprint for thing in things])
    whole = max(shapes.polygons(whole), key=lambda part: part.area)
    xy = Grid.over(Box(*whole.bounds), spacing).centre_points()
    xy += rng.uniform(-0.5, 0.5, xy.shape) * spacing
    z = np.max([thing.height(xy) for thing in things], axis=0)
    xyz = np.column_stack([xy, z + rng.normal(0, rng.uniform(*_NOISE), len(z))])[np.isfinite(z)]
    outline = affinity.translate(whole.simplify(_RAGGED), *rng.normal(0, _RAGGED / 2, 2))
    relief = Relief.of(shapely.orient_polygons(outline), xyz, spacing)
    return Block(relief, all_lots(relief), [thing.footprint for thing in things])


def overlaps(block: Block) -> list[Array]:
    """Each lot's best IoU with a true house; NaN where the cadastre does not reach.

    A house that is nearly the whole block does not count, since it must not be split.
    """
    relief, found = block.relief, []
    labels = np.zeros(relief.grid.shape, int)
    for number, house in enumerate(block.houses, 1):
        plan = shapely.MultiPolygon(shapes.polygons(house))
        labels[shapes.covers_cells(plan, relief.grid)] = number
    for lots in block.lots:
        inside, box = lots.frontage.sampled(relief)[1], (lots.left, lots.right, lots.rows)
        label, size = labels.ravel()[lots.frontage.cells(relief)] * inside, Sums(inside).over(*box)
        best = np.zeros(len(size))
        for own in np.unique(label[label > 0]):
            if block.houses[own - 1].area > _WHOLE * relief.footprint.area:
                continue
            shared = Sums(label == own).over(*box)
            best = np.maximum(
                best, shared / (size + block.houses[own - 1].area / CELL / ROW - shared)
            )
        found.append(np.where(Sums(label > 0).over(*box) > size / 2, best, np.nan))
    return found


def examples(some: Sequence[Block], rows: int, *, by_block: bool = False) -> optimiser.Examples:
    """With `by_block`, a small block counts nearly as much as a large one."""
    every = [lots for block in some for lots in block.lots]
    overlap = np.concatenate([own for block in some for own in overlaps(block)])
    sizes = np.array([sum(len(lots.left) for lots in block.lots) for block in some])
    weight = np.isfinite(overlap) / np.repeat(sizes, sizes) ** (0.7 * by_block)
    drawn = np.random.default_rng(0).choice(len(overlap), rows, p=weight / weight.sum())
    names = tuple(every[0].features)
    columns = (np.concatenate([lots.features[name] for lots in every])[drawn] for name in names)
    truth = np.interp(overlap[drawn], _OVERLAPS, (0, 1))
    return optimiser.Examples(names, np.column_stack(list(columns)).astype(np.float32), truth)


class Corpus:
    """The simulation, and each survey that has a cadastre."""

    def __init__(self, data: Path) -> None:
        given = [r for r in surveys.references(data, "town") if len(cadastre_of(r))]
        self.towns = {r.name: (surveyed_blocks(r), cadastre_of(r)) for r in given}
        simulated = [simulated_block(seed) for seed in range(_SIMULATED_BLOCKS)]
        self.examples = {
            name: examples(own, max(_ROWS * len(houses) // 1000, _MIN_ROWS))
            for name, (own, houses) in self.towns.items()
        } | {"simulation": examples(simulated, _ROWS, by_block=True)}

    def network(self, left_out: str = "") -> Network:
        used = [own for name, own in self.examples.items() if name != left_out]
        return optimiser.fit(used, _UNITS, _MEMBERS, _SCHEDULE)

    def figures(self, town: str, network: Network) -> tables.Figures:
        some, houses = self.towns[town]
        found = [house for b in some for house in split_block(b.relief, b.lots, network)]
        return house_figures(found, houses)


def fit_houses(data: Path) -> Weights:
    corpus = Corpus(data)
    return Weights((corpus.network(),), {"surveys": sorted(corpus.towns)})


def judge_houses(data: Path) -> None:
    """Fit without each cadastre, and score that one."""
    corpus = Corpus(data)
    tables.show(
        "Left out", {town: corpus.figures(town, corpus.network(town)) for town in corpus.towns}
    )
