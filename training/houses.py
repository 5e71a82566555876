"""Fits the networks that tell houses in a block, on cadastres and on simulated blocks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from multiprocessing import Pool
from pathlib import Path

import numpy as np
import shapely

from benchmarks import surveys, tables
from benchmarks.houses import cadastre_of, house_figures
from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import Array
from lidar_buildings.features.network import Network, Weights
from lidar_buildings.houses.competitors import among_competitors
from lidar_buildings.houses.frontage import ROW
from lidar_buildings.houses.relief import CELL
from lidar_buildings.houses.splitting import split_block
from lidar_buildings.houses.sums import Sums
from training import optimiser
from training.scanned_blocks import (
    Block,
    Scan,
    simulated_block,
    simulated_closed_block,
    surveyed_scans,
)

_UNITS = (32, 16)
_MEMBERS = 4
_SCHEDULE = optimiser.Schedule(steps=6000, decay=3e-4)  # there are few houses to learn from
_SIMULATED_BLOCKS = 700
_CLOSED_BLOCKS = 100
_ROWS = 250_000  # drawn from the simulation, and for each 1,000 houses of a cadastre
_CLOSED_ROWS = 100_000
_MIN_ROWS = 70_000  # from a small cadastre, which still shows another kind of town
_ALTERED_HOUSES = 1000  # a smaller cadastre is altered again and again, up to so many
_OVERLAPS = (0.4, 0.8)  # the IoU with a true house at which a proposal is none, and is one
_WHOLE = 0.8  # of a block


def overlaps(block: Block) -> list[Array]:
    """Each proposal's best IoU with a true house; NaN where the cadastre does not reach.

    A house that is nearly the whole block does not count, since it must not be split.
    """
    relief, found = block.relief, []
    labels = np.zeros(relief.grid.shape, int)
    for number, house in enumerate(block.houses, 1):
        plan = shapely.MultiPolygon(shapes.polygons(house))
        labels[shapes.covers_cells(plan, relief.grid)] = number
    for proposals in block.proposals:
        inside, box = proposals.inside, (proposals.left, proposals.right, proposals.rows)
        label, size = labels.ravel()[proposals.cells] * inside, Sums(inside).over(*box)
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


@dataclass(frozen=True)
class Source:
    """Blocks of one origin, and the number of rows that a fit draws from them."""

    blocks: Sequence[Block]
    rows: int
    by_block: bool = False  # a small block counts nearly as much as a large one

    @cached_property
    def examples(self) -> optimiser.Examples:
        every = [proposals for block in self.blocks for proposals in block.proposals]
        overlap = np.concatenate([own for block in self.blocks for own in overlaps(block)])
        sizes = np.array(
            [sum(len(proposals.left) for proposals in block.proposals) for block in self.blocks]
        )
        weight = np.isfinite(overlap) / np.repeat(sizes, sizes) ** (0.7 * self.by_block)
        drawn = np.random.default_rng(0).choice(len(overlap), self.rows, p=weight / weight.sum())
        names = tuple(every[0].features)
        columns = (
            np.concatenate([proposals.features[name] for proposals in every])[drawn]
            for name in names
        )
        truth = np.interp(overlap[drawn], _OVERLAPS, (0, 1))
        return optimiser.Examples(names, np.column_stack(list(columns)).astype(np.float32), truth)

    def among_competitors(self, network: Network) -> Source:
        blocks = [
            replace(b, proposals=among_competitors(b.relief, b.proposals, network))
            for b in self.blocks
        ]
        return replace(self, blocks=blocks)


class Corpus:
    """The simulations, and each survey that has a cadastre."""

    def __init__(self, data: Path) -> None:
        given = [r for r in surveys.references(data, "town") if len(cadastre_of(r))]
        self.cadastres = {r.name: cadastre_of(r) for r in given}
        scans = {r.name: surveyed_scans(r) for r in given}
        self.towns: dict[str, list[Source]] = {}
        with Pool() as pool:
            for name, own in scans.items():
                count, rng = len(self.cadastres[name]), np.random.default_rng(0)
                rows = max(_ROWS * count // 1000, _MIN_ROWS)
                altered = [scan.altered(rng) for scan in own * (_ALTERED_HOUSES // count)]
                self.towns[name] = [
                    Source(pool.map(Scan.block, some), rows) for some in (own, altered) if some
                ]
            self.simulations = [
                Source(pool.map(simulated_block, range(_SIMULATED_BLOCKS)), _ROWS, by_block=True),
                Source(pool.map(simulated_closed_block, range(_CLOSED_BLOCKS)), _CLOSED_ROWS),
            ]

    def weights(self, left_out: str = "") -> Weights:
        towns = sorted(set(self.towns) - {left_out})
        sources = [own for town in towns for own in self.towns[town]] + self.simulations
        first = _fit(sources)
        second = _fit([source.among_competitors(first) for source in sources])
        return Weights((first, second), {"surveys": towns})

    def figures(self, town: str, weights: Weights) -> tables.Figures:
        blocks = self.towns[town][0].blocks
        found = [house for b in blocks for house in split_block(b.relief, b.proposals, weights)]
        return house_figures(found, self.cadastres[town])


def _fit(sources: Sequence[Source]) -> Network:
    return optimiser.fit([source.examples for source in sources], _UNITS, _MEMBERS, _SCHEDULE)


def fit_houses(data: Path) -> Weights:
    return Corpus(data).weights()


def judge_houses(data: Path) -> None:
    """Fit without each cadastre, and score that one."""
    corpus = Corpus(data)
    tables.show(
        "Left out", {town: corpus.figures(town, corpus.weights(town)) for town in corpus.towns}
    )
