"""Fits the networks that tell houses in a block, on simulated blocks and on cadastres."""

from __future__ import annotations

import shutil
from collections.abc import Sequence
from functools import cached_property
from multiprocessing import Pool
from pathlib import Path

import numpy as np

from benchmarks import surveys, tables
from benchmarks.houses import cadastre_of, house_figures, matches
from lidar_buildings.features.network import Weights
from lidar_buildings.houses import affinities, certainty
from lidar_buildings.houses.splitting import MIN_BLOCK, House, houses_and_doubts, split_block
from training import descent, optimiser
from training.streets.lessons import HouseLessons, Picture, Town
from training.streets.scans import Scan, simulated_scan, surveyed_scans

_SIMULATED_BLOCKS = range(6000)  # seeds
_RATED_BLOCKS = range(10_000, 10_300)  # those of other blocks, on which the confidence is fitted
_PRETRAINING_STEPS, _REFINING_STEPS = 5000, 900
_ALTERED_HOUSES = 6000  # a cadastre is altered again and again, up to so many
_RATING = optimiser.Schedule(steps=1500, decay=3e-3)  # there are few houses to learn from


def _simulated_picture(seed: int) -> Picture:
    return Picture.of(simulated_scan(seed), np.random.default_rng(seed))


class HouseFitter:
    """Each finished step stays in `progress`, so that a second run goes on from there."""

    def __init__(self, data: Path, progress: Path) -> None:
        given = [r for r in surveys.references(data, "town") if len(cadastre_of(r))]
        self._progress, self._cadastres = progress, {r.name: cadastre_of(r) for r in given}
        self._scans = {r.name: surveyed_scans(r) for r in given}

    def install(self, target: Path) -> None:
        folder = self._fitted("all", sorted(self._scans))
        for name in (affinities.WEIGHTS, certainty.WEIGHTS):
            shutil.copyfile(folder / name, target / name)

    def judge(self) -> None:
        """Fit without each cadastre, and score that one."""
        figures = {}
        for town in self._scans:
            folder = self._fitted(f"without {town}", sorted(set(self._scans) - {town}))
            found = [house for scan in self._scans[town] for house in _houses(scan, folder)]
            figures[town] = house_figures(found, self._cadastres[town])
        tables.show("Left out", figures)

    @cached_property
    def _simulated(self) -> list[Picture]:
        with Pool() as pool:
            return pool.map(_simulated_picture, _SIMULATED_BLOCKS, 20)

    def _pretrained(self) -> Path:
        folder = self._folder("simulated")
        if not (weights := folder / affinities.WEIGHTS).exists():
            lessons = HouseLessons(self._simulated)
            descent.pretrain(lessons, _PRETRAINING_STEPS, folder.with_suffix(".pt"), weights)
        return folder

    def _fitted(self, name: str, towns: Sequence[str]) -> Path:
        folder, start = self._folder(name), self._pretrained()
        if not (weights := folder / affinities.WEIGHTS).exists():
            lessons = HouseLessons(self._simulated, [self._town(town) for town in towns])
            states = start.with_suffix(".pt"), folder.with_suffix(".pt")
            descent.refine(lessons, _REFINING_STEPS, *states, weights)
        # The first network has seen no real town, so its errors are those of a place that is new.
        scans = [[simulated_scan(seed) for seed in _RATED_BLOCKS], *(self._scans[t] for t in towns)]
        network = optimiser.fit([_rated(own, start) for own in scans], (8,), 3, _RATING)
        optimiser.save(folder / certainty.WEIGHTS, Weights((network,), {"surveys": list(towns)}))
        return folder

    def _folder(self, name: str) -> Path:
        (folder := self._progress / f"houses {name}").mkdir(parents=True, exist_ok=True)
        return folder

    def _town(self, name: str) -> Town:
        scans, count, rng = self._scans[name], len(self._cadastres[name]), np.random.default_rng(0)
        altered = [scan.altered(rng) for scan in scans * (_ALTERED_HOUSES // count)]
        return Town([Picture.of(scan, rng) for scan in (*scans, *altered)], count)


def _houses(scan: Scan, folder: Path) -> list[House]:
    if scan.outline.area < MIN_BLOCK:
        return [House(scan.outline)]
    return split_block(scan.relief(), folder)


def _rated(scans: Sequence[Scan], folder: Path) -> optimiser.Examples:
    """The doubts of each house that is found, and whether it is right."""
    doubts, are_right = [], []
    for scan in scans:
        found, own = houses_and_doubts(scan.relief(), folder)
        if len(found) > 1:
            doubts.append(own)
            are_right.append(matches(found, scan.houses))
    features = {name: np.concatenate([own[name] for own in doubts]) for name in doubts[0]}
    truth = np.concatenate(are_right)
    is_known = np.isfinite(truth)
    return optimiser.Examples.drawn(features, truth, 1.0 * is_known, 0.2, is_known)
