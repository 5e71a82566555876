"""Says how long a stage still takes."""

from __future__ import annotations

import time
from collections.abc import Callable

import numpy as np

from lidar_buildings.core.array_types import Float1D

_FIRST = 15.0  # s into a stage; before that, its pace is not known and nobody waits
_EVERY = 60.0  # s between two forecasts
_RARER = 0.1  # of the time gone, where that is more, so that a run of days has a short log
_MIN_LEFT = 15.0  # s; less is not worth a line


class Forecast:
    def __init__(self, costs: Float1D, clock: Callable[[], float] = time.monotonic) -> None:
        """`costs` are those of the tasks, in the order in which they start."""
        self._done = np.cumsum(costs)
        self._clock, self._start, self._next = clock, clock(), _FIRST

    def after(self, tasks: int) -> str | None:
        """The time left in words once so many tasks are done, if it is time to say it."""
        gone = self._clock() - self._start
        left = gone * (self._done[-1] / self._done[tasks - 1] - 1)
        if gone < self._next or left < _MIN_LEFT:
            return None
        self._next = gone + max(_EVERY, _RARER * gone)
        return in_words(left)


def in_words(seconds: float) -> str:
    if seconds < 90:
        return f"{round(seconds / 5) * 5} seconds"
    minutes = seconds / 60
    return f"{minutes:.0f} minutes" if minutes < 90 else f"{minutes / 60:.1f} hours"
