"""Runs a module as a user does, and measures its time and memory."""

from __future__ import annotations

import re
import resource
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass

import psutil

from tools.grass_project import GrassProject

_STAGE = re.compile(r"^(.+): ([\d.]+) s$", re.MULTILINE)
_INTERVAL = 0.1  # s between samples; listing the processes takes CPU time from them


@dataclass(frozen=True)
class Usage:
    seconds: float
    busy_cores: float  # the processor time of all its processes, over the seconds
    peak_mb: int  # of the processes' summed resident memory
    main_mb: int  # the peak of the module's own process
    stages: dict[str, float]  # seconds


def measure(project: GrassProject, *command: str) -> Usage:
    start, used = time.perf_counter(), _processor_seconds()
    peak = main_peak = 0
    words = ("grass", project.mapset, "--exec", *command, "--overwrite", "--verbose")
    with tempfile.TemporaryFile("w+") as log:  # a pipe would fill, and stop a long run
        with project.start(*words, stderr=log) as run:
            parent = psutil.Process(run.pid)
            while run.poll() is None:
                with suppress(psutil.Error):
                    sizes = {p: p.memory_info().rss for p in parent.children(recursive=True)}
                    own = [sizes[p] for p in sizes if p.ppid() == run.pid]
                    peak, main_peak = max(peak, sum(sizes.values())), max([main_peak, *own])
                time.sleep(_INTERVAL)
        log.seek(0)
        said = log.read()
    if run.returncode:
        raise RuntimeError(said)
    seconds = time.perf_counter() - start
    stages = {name: float(own) for name, own in _STAGE.findall(said)}
    busy = (_processor_seconds() - used) / seconds
    return Usage(seconds, busy, peak // 1_000_000, main_peak // 1_000_000, stages)


def _processor_seconds() -> float:
    ended = resource.getrusage(resource.RUSAGE_CHILDREN)
    return ended.ru_utime + ended.ru_stime
