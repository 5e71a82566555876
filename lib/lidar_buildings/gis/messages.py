"""Messages and progress through GRASS."""

from __future__ import annotations

import logging
import os
import subprocess
import sys

import grass.script as gs

from lidar_buildings.core.messages import Messages

_FLAGS = {logging.ERROR: "-e", logging.WARNING: "-w", logging.DEBUG: "-v"}
_LEAST_VERBOSITY = {logging.INFO: 2, logging.DEBUG: 3}
_LONGEST = 1900  # bytes that GRASS's buffer holds
_STEP = 5  # percent


class GrassMessages(Messages):
    def __init__(self) -> None:
        super().__init__()
        self._shown = -1

    def error(self, text: str) -> None:
        self.emit(logging.ERROR, text)

    def emit(self, level: int, text: str) -> None:
        if 0 <= self._shown < 100:
            print(file=sys.stderr, flush=True)  # ends the line of percentages
        self._shown = -1
        if gs.verbosity() < _LEAST_VERBOSITY.get(level, -1):
            return
        env = os.environ.copy()
        if env.get("GRASS_MESSAGE_FORMAT", "standard") == "standard":
            env["GRASS_MESSAGE_FORMAT"] = "plain"  # the standard format breaks paths over lines
        safe = text.encode("utf-8", "backslashreplace")[:_LONGEST].decode("utf-8", "ignore")
        flags = [_FLAGS[level]] if level in _FLAGS else []
        subprocess.run(["g.message", *flags, f"message={safe}"], env=env, check=False)

    def progress(self, done: int, total: int) -> None:
        percent = 100 * done // total // _STEP * _STEP
        if percent > self._shown and total > 1 and gs.verbosity() > 0:
            self._shown = percent
            gs.percent(percent, 100, _STEP)
