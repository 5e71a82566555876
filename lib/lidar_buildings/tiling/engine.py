"""Runs a function over many items, and keeps each result so that a broken run can resume."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np

from lidar_buildings.core import threads
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.messages import Messages
from lidar_buildings.formats.files.scratch import Scratch, clear_dead
from lidar_buildings.tiling import machine, store
from lidar_buildings.tiling.digest import digest, library_digest
from lidar_buildings.tiling.forecast import Forecast
from lidar_buildings.tiling.pools import Cluster, Pool, Processes

Item = TypeVar("Item")
Result = TypeVar("Result")

_PROCESS_MB = 220  # the measured peak of an interpreter with the libraries loaded
_MAX_WORK_MB = 330  # for the work on one tile; larger tiles are no faster
_MIN_WORK_MB = 130  # the same for the smallest tile
MIN_MEMORY_MB = 500  # what one process needs for the smallest tile
_BYTES_PER_POINT = 330  # at the peak of the hungriest stage
_SPARE_MB = 50  # left for the modules of GRASS that a run starts


@dataclass(frozen=True)
class Resources:
    """What a run may use. None of it changes the result."""

    nprocs: int = 0  # 0 uses all cores, and a negative number leaves that many free
    memory: int | None = None  # MB for all processes together
    scheduler: str | None = None
    workdir: Path | None = None
    tile_size: int | None = None  # m; by default the largest that the memory allows

    def share(self) -> tuple[int, int]:
        """How many processes work, and how many points each may hold."""
        workers = self.nprocs if self.nprocs > 0 else max(machine.cores() + self.nprocs, 1)
        memory = self.memory or max(machine.memory_mb() // 2, MIN_MEMORY_MB)

        fitting = (memory - _PROCESS_MB) // (_PROCESS_MB + _MAX_WORK_MB)
        workers = max(min(workers, fitting), 1)
        work = min(max(memory - _PROCESS_MB - _SPARE_MB, _MIN_WORK_MB), _MAX_WORK_MB)
        return workers, work * 1_000_000 // _BYTES_PER_POINT


@dataclass(frozen=True)
class Results(Generic[Result]):
    """A stage's results in the order of its items, read from disk one at a time."""

    folder: Path
    count: int

    def __getitem__(self, number: int) -> Result:
        result: Result = store.load_result(_result_path(self.folder, number))
        return result

    def __iter__(self) -> Iterator[Result]:
        return (self[number] for number in range(self.count))


class Engine:
    """The workers of a run, and the folder of its results. Use it as a context manager."""

    def __init__(
        self, resources: Resources, messages: Messages, scratch: Path | None = None
    ) -> None:
        """Without a workdir, tiles go to a temporary folder under `scratch`."""
        self.resources, self.messages = resources, messages
        self.seconds: dict[str, float] = {}
        self._waiting: list[Callable[[], object]] = []
        self.workers, self.points_per_tile = resources.share()
        if resources.memory and resources.memory < MIN_MEMORY_MB:
            messages.warning(f"A run needs up to {MIN_MEMORY_MB} MB, whatever memory= says.")
        with ExitStack() as stack:
            folder = resources.workdir
            if folder is None:
                parent = scratch or Path(tempfile.gettempdir())
                clear_dead(parent)
                folder = stack.enter_context(closing(Scratch(parent))).path.resolve()
            if resources.workdir or resources.scheduler:  # only these can meet another version
                folder = stack.enter_context(store.opened_workdir(folder))
            self.folder = folder
            self._pool: Pool = Processes(self.workers)
            if resources.scheduler:
                self._pool = Cluster(resources.scheduler, partial(_check_worker, self.folder))
            stack.callback(self._pool.close)
            self._cleanup = stack.pop_all()

    def __enter__(self) -> Engine:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._cleanup.close()

    @contextmanager
    def stage(self, title: str) -> Iterator[None]:
        self.messages.begin(title)
        start = time.perf_counter()
        yield
        self.seconds[title] = self.seconds.get(title, 0) + time.perf_counter() - start
        self.messages.detail(f"{title}: {self.seconds[title]:.2f} s")

    def meanwhile(self, job: Callable[[], Result]) -> Callable[[], Result]:
        """This process does the job while the workers do the next stage, in place of waiting.

        The function that is returned gives the job's result, and does the job if it is not done.
        """
        once = cache(job)
        self._waiting.append(once)
        return once

    def _do_waiting_jobs(self) -> None:
        while self._waiting:
            self._waiting.pop(0)()

    def map(
        self,
        title: str,
        job: Callable[[Path, Item], Result],
        items: Sequence[Item],
        costs: Sequence[float] = (),
    ) -> Results[Result]:
        """Call job(folder, item) for each item; the job may write its own files to the folder.

        The folder is named after the job, its arguments and the items. Arguments name the
        folders of earlier stages, so a result is reused only if all that led to it is the same.
        Items with the highest `costs` start first, so that none is left running alone at the end.
        """
        with self.stage(title):
            folder = self.folder / digest((job, [digest(item) for item in items]))
            folder.mkdir(exist_ok=True)
            weights = np.add(costs, 1e-9) if len(costs) else np.ones(len(items))
            order = np.argsort(-weights, kind="stable").tolist()
            todo = [number for number in order if not _result_path(folder, number).exists()]
            cores = 1 if self.resources.scheduler else max(self.workers // max(len(todo), 1), 1)
            tasks = [partial(_run, job, folder, items[number], number, cores) for number in todo]
            kept, forecast = len(items) - len(tasks), Forecast(weights[todo])
            if kept:
                self.messages.detail(f"{title}: reusing {kept} of {len(items)} parts")
            for done, _ in enumerate(self._pool.run(tasks, self._do_waiting_jobs), kept + 1):
                self.messages.progress(done, len(items))
                if left := forecast.after(done - kept):
                    self.messages.info(f"{title}: about {left} left")
        return Results(folder, len(items))


def _result_path(folder: Path, number: int) -> Path:
    return folder / f"{number}.result"


def _run(
    job: Callable[[Path, Item], object], folder: Path, item: Item, number: int, cores: int
) -> None:
    with threads.allowed(cores):
        store.save_result(_result_path(folder, number), job(folder, item))


def _check_worker(folder: Path) -> None:
    if folder.name != library_digest():
        raise LidarBuildingsError("one has another version of the library")
    if not folder.is_dir():
        raise LidarBuildingsError(f"one does not see {folder.parent}")
