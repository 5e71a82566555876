"""Fits all weights of the default ground filter and detection, from nothing.

Each step leaves its result in a folder of progress, and a step whose result is there is skipped.
"""

from __future__ import annotations

import pickle
import shutil
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks import surveys
from lidar_buildings.detect.auto.objects import WEIGHTS as OBJECTS
from lidar_buildings.detect.auto.points import WEIGHTS as POINTS
from lidar_buildings.overview.network import WEIGHTS as VIEW
from lidar_buildings.terrain.auto.method import WEIGHTS as GROUND
from lidar_buildings.tiling import machine
from training import alterations, descent, ground, objects, optimiser, pictures, roof_points
from training.pictures import Picture
from training.view import ViewLessons

_LANDSCAPES = range(4000)  # seeds for the wide view
_PARTS = 3  # of the landscapes, which are drawn side by side with the surveys
_PRETRAINING_STEPS = 4600
_SMALL_NETWORKS = {GROUND: ground, POINTS: roof_points, OBJECTS: objects}  # in the order of use


@dataclass(frozen=True)
class Fit:
    """One set of weights. Its name is that of its folder."""

    name: str
    steps: int  # of the wide view with real surveys
    left_out: frozenset[str] = frozenset()  # producers


ALL = Fit("all", 8000)


@dataclass(frozen=True)
class Fitter:
    data: Path
    progress: Path

    def fit(self, fits: Sequence[Fit]) -> None:
        """Afterwards `progress / fit.name` has all four files of each."""
        for name in ("simulated", ALL.name, *(fit.name for fit in fits)):
            (self.progress / name).mkdir(parents=True, exist_ok=True)
        _side_by_side([*(partial(self._draw_part, n) for n in range(_PARTS)), self._draw_surveys])
        _side_by_side([self._pretrain])
        jobs = [partial(self._refine, fit) for fit in fits]
        _side_by_side([partial(self._fit_small_networks, fits), *jobs])

    def install(self, folder: Path) -> None:
        for name in (VIEW, *_SMALL_NETWORKS):
            shutil.copyfile(self.progress / ALL.name / name, folder / name)

    def _draw_landscapes(self) -> list[Picture]:
        return [picture for part in range(_PARTS) for picture in self._draw_part(part)]

    def _draw_part(self, part: int) -> list[Picture]:
        drawn = (own for seed in _LANDSCAPES[part::_PARTS] for own in pictures.of_landscape(seed))
        return self._kept(f"landscapes {part + 1}", lambda: list(drawn))

    def _draw_surveys(self) -> list[Picture]:
        references = surveys.references(self.data, *alterations.KINDS)
        return self._kept("surveys", lambda: [p for r in references for p in pictures.of_survey(r)])

    def _pretrain(self) -> None:
        target = self.progress / "simulated" / VIEW
        if not target.exists():
            state = self.progress / "simulated.pt"
            lessons = ViewLessons(self._draw_landscapes())
            descent.pretrain(lessons, _PRETRAINING_STEPS, state, target)

    def _refine(self, fit: Fit) -> None:
        target = self.progress / fit.name / VIEW
        if not target.exists():
            real = [p for p in self._draw_surveys() if p.producer not in fit.left_out]
            start, state = self.progress / "simulated.pt", self.progress / f"{fit.name}.pt"
            lessons = ViewLessons(self._draw_landscapes(), real)
            descent.refine(lessons, fit.steps, start, state, target)

    def _fit_small_networks(self, fits: Sequence[Fit]) -> None:
        """Their samples come from the view that saw only simulations, so they serve all fits."""
        simulated = self.progress / "simulated"
        for name in _SMALL_NETWORKS:
            todo = [f for f in {ALL, *fits} if not (self.progress / f.name / name).exists()]
            if todo:
                self._fit_small_network(name, todo, simulated)
            shutil.copyfile(self.progress / ALL.name / name, simulated / name)

    def _fit_small_network(self, name: str, fits: Sequence[Fit], earlier: Path) -> None:
        step = _SMALL_NETWORKS[name]
        samples = self._kept(Path(name).stem, partial(step.samples, self.data, earlier))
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
