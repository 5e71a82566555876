"""Fits all weights of the default ground filter and detection, from nothing.

Each step leaves its result in a folder of progress, and a step whose result is there is skipped.
"""

from __future__ import annotations

import pickle
import shutil
import zlib
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from benchmarks import surveys
from lidar_buildings.detect.auto.objects import WEIGHTS as OBJECTS
from lidar_buildings.detect.auto.points import WEIGHTS as POINTS
from lidar_buildings.overview.network import WEIGHTS as VIEW
from lidar_buildings.terrain.auto.method import WEIGHTS as GROUND
from lidar_buildings.tiling import machine
from training import (
    alterations,
    descent,
    ground,
    judging,
    objects,
    optimiser,
    pictures,
    roof_points,
)
from training.pictures import Picture
from training.view import ViewLessons

_LANDSCAPES = range(4000)  # seeds for the wide view
_PARTS = 3  # of the landscapes, which are drawn side by side with the surveys
_FOLD_STEPS = 1000
_FOLD_SHARE = 0.1  # of each in the view that ships; their fits are short, so they count for less
_SMALL_NETWORKS = {GROUND: ground, POINTS: roof_points, OBJECTS: objects}  # in the order of use


@dataclass(frozen=True)
class Fit:
    """One set of weights. Its name is that of its folder."""

    name: str
    steps: int  # of the wide view
    left_out: frozenset[str] = frozenset()  # producers


_SIMULATED, ALL = Fit("simulated", 6800), Fit("all", 5000)


@dataclass(frozen=True)
class Fitter:
    """Each small network learns from what the weights of a fold make of surveys that they never
    saw. So it learns how far to trust the networks before it in a place that is new to them.
    """

    data: Path
    progress: Path

    @cached_property
    def folds(self) -> list[Fit]:
        left_out = enumerate(judging.folds(surveys.references(self.data, *judging.KINDS)), 1)
        return [Fit(f"fold {n}", _FOLD_STEPS, frozenset(producers)) for n, producers in left_out]

    def fit(self, *, only_folds: bool = False) -> None:
        """Afterwards the folder of each fit has all four files."""
        for fit in (ALL, *self.folds):
            (self.progress / fit.name).mkdir(parents=True, exist_ok=True)
        _side_by_side([*(partial(self._draw_part, n) for n in range(_PARTS)), self._draw_surveys])
        _side_by_side([self._pretrain])
        _side_by_side([partial(self._refine, fit) for fit in self.folds])
        refinements = [] if only_folds else [partial(self._refine, ALL)]
        _side_by_side([self._fit_small_networks, *refinements])

    def install(self, folder: Path) -> None:
        shares = dict.fromkeys(self.folds, _FOLD_SHARE) | {ALL: 1 - len(self.folds) * _FOLD_SHARE}
        states = {self._state(fit): share for fit, share in shares.items()}
        descent.blend(ViewLessons(()).network(), states, folder / VIEW)
        for name in _SMALL_NETWORKS:
            shutil.copyfile(self.progress / ALL.name / name, folder / name)

    def weights_without(self, survey: str, producer: str) -> Path:
        """The folder of the fold that left this producer out. Landscapes are dealt to all folds."""
        dealt = self.folds[zlib.crc32(survey.encode()) % len(self.folds)]
        return self.progress / next((f for f in self.folds if producer in f.left_out), dealt).name

    def _draw_landscapes(self) -> list[Picture]:
        return [picture for part in range(_PARTS) for picture in self._draw_part(part)]

    def _draw_part(self, part: int) -> list[Picture]:
        drawn = (own for seed in _LANDSCAPES[part::_PARTS] for own in pictures.of_landscape(seed))
        return self._kept(f"landscapes {part + 1}", lambda: list(drawn))

    def _draw_surveys(self) -> list[Picture]:
        references = surveys.references(self.data, *alterations.KINDS)
        return self._kept("surveys", lambda: [p for r in references for p in pictures.of_survey(r)])

    def _pretrain(self) -> None:
        target = self.progress / f"{_SIMULATED.name} {VIEW}"
        if not target.exists():
            lessons = ViewLessons(self._draw_landscapes())
            descent.pretrain(lessons, _SIMULATED.steps, self._state(_SIMULATED), target)

    def _refine(self, fit: Fit) -> None:
        target = self.progress / fit.name / VIEW
        if not target.exists():
            real = [p for p in self._draw_surveys() if p.producer not in fit.left_out]
            lessons = ViewLessons(self._draw_landscapes(), real)
            descent.refine(lessons, fit.steps, self._state(_SIMULATED), self._state(fit), target)

    def _state(self, fit: Fit) -> Path:
        return self.progress / f"{fit.name}.pt"

    def _fit_small_networks(self) -> None:
        for name in _SMALL_NETWORKS:
            todo = [f for f in (*self.folds, ALL) if not (self.progress / f.name / name).exists()]
            if todo:
                self._fit_small_network(name, todo)

    def _fit_small_network(self, name: str, fits: Sequence[Fit]) -> None:
        step = _SMALL_NETWORKS[name]
        samples = self._kept(Path(name).stem, lambda: step.samples(self.data, self.weights_without))
        for fit in fits:
            weights = step.fitted([s for s in samples if s.producer not in fit.left_out])
            optimiser.save(self.progress / fit.name / name, weights)
            print(f"{fit.name}: {name} is fitted", flush=True)

    def _kept(self, name: str, make: Callable[[], list[Any]]) -> list[Any]:
        path = self.progress / f"{name}.pickle"
        if path.exists():
            with path.open("rb") as stream:
                return list(pickle.load(stream))
        made = make()
        with path.with_suffix(".new").open("wb") as stream:
            pickle.dump(made, stream)
        path.with_suffix(".new").replace(path)
        return made


def _side_by_side(jobs: Iterable[Callable[[], object]]) -> None:
    with ProcessPoolExecutor(machine.cores(), initializer=optimiser.prepare_process) as pool:
        for future in [pool.submit(_run, job) for job in jobs]:
            future.result()


def _run(job: Callable[[], object]) -> None:
    job()  # its result is on disk, and would be slow to send back
