"""The three ways to run tasks: here, in processes, and on Dask."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Protocol

from lidar_buildings.core.errors import LidarBuildingsError, one_line
from lidar_buildings.core.kernel import load_runtime
from lidar_buildings.tiling import machine

Task = Callable[[], None]
_MAX_ON_WINDOWS = 61  # processes; Windows cannot wait for more at once
_CONNECT_SECONDS = 15  # after which a scheduler counts as absent
_WORKER_SECONDS = 120  # for the first worker, which a cluster may have to start


class Pool(Protocol):
    def run(self, tasks: Sequence[Task], meanwhile: Task) -> Iterator[None]:
        """Yield once for each task that is done. This process calls `meanwhile` as they start."""

    def close(self) -> None: ...


class Processes:
    """Worker processes, started when first needed. They end with their parent, however it ends."""

    def __init__(self, count: int) -> None:
        self._count = min(count, _MAX_ON_WINDOWS) if sys.platform == "win32" else count
        self._executor: ProcessPoolExecutor | None = None

    def run(self, tasks: Sequence[Task], meanwhile: Task = lambda: None) -> Iterator[None]:
        if self._count == 1 or (len(tasks) <= 1 and not self._executor):
            meanwhile()
            yield from (task() for task in tasks)
            return
        if not self._executor:
            load_runtime()  # forked workers inherit it
            context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
            self._lifeline = context.Pipe(duplex=False)
            self._executor = ProcessPoolExecutor(
                self._count, context, _start_worker, self._lifeline
            )
        try:
            futures = [self._executor.submit(task) for task in tasks]
            meanwhile()
            for future in as_completed(futures):
                yield future.result()
        except BrokenProcessPool:
            raise LidarBuildingsError(
                "A worker process was killed, most likely for lack of memory. "
                "Lower memory= or nprocs=, and use workdir= to keep finished tiles."
            ) from None

    def close(self) -> None:
        if self._executor:
            for end in self._lifeline:
                end.close()
            self._executor.shutdown(cancel_futures=True)
            self._executor = None


def _start_worker(lifeline: Connection, parents_end: Connection) -> None:
    def exit_when_cut() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    parents_end.close()
    machine.keep_freed_memory()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent reports an interrupt, once
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=exit_when_cut, daemon=True).start()


class Cluster:
    """Dask workers, which need this library and the same paths, but not GRASS."""

    def __init__(self, address: str, check: Task) -> None:
        try:
            import distributed
        except ImportError:
            raise LidarBuildingsError(
                'scheduler= needs Dask. Install it with: python3 -m pip install "dask[distributed]"'
            ) from None
        self._dask = distributed
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise LidarBuildingsError(
                f"No Dask scheduler answers at <{address}> ({one_line(error)}). "
                "Check the address, and that it is running."
            ) from None
        try:
            self._client.wait_for_workers(1, timeout=_WORKER_SECONDS)
            self._client.run(check)
        except (TimeoutError, ImportError, LidarBuildingsError) as error:
            self._client.close()
            raise LidarBuildingsError(
                f"The workers at <{address}> are not ready ({one_line(error)}). Start them with "
                "this version of lidar.buildings, and give a workdir= that they all see."
            ) from None

    def run(self, tasks: Sequence[Task], meanwhile: Task) -> Iterator[None]:
        futures = [self._client.submit(_call, task, pure=False) for task in tasks]
        meanwhile()
        try:
            for future in self._dask.as_completed(futures, loop=self._client.loop):
                # A task leaves its result on disk, so one that finished needs no fetching.
                yield None if future.status in ("finished", "lost") else future.result()
                future.release()
        except (self._dask.KilledWorker, self._dask.CancelledError) as error:
            raise LidarBuildingsError(
                f"The cluster lost a tile ({one_line(error)}). Check the scheduler and the "
                "workers' memory, and run again with the same workdir= to resume."
            ) from None

    def close(self) -> None:
        self._client.close()


def _call(task: Task) -> None:
    task()
