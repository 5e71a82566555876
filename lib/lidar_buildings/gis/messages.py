"""Messages and progress through GRASS."""

from __future__ import annotations

import logging
import os
import subprocess
import sys

import grass.script as gs

from lidar_buildings.core.messages import Messages

_FLAGS = {logging.ERROR: "-e", logging.WARNING: "-w", logging.DEBUG: "-v"}
_MIN_VERBOSITY = {logging.INFO: 2, logging.DEBUG: 3}
_LONGEST = 1900  # bytes that GRASS's buffer holds
_STEP = 5  # percent between two reports, as GRASS's own modules have it


class GrassMessages(Messages):
    """On a console, plain text and progress are printed here: a process for each would cost
    more than some stages do.
    """

    def __init__(self) -> None:
        super().__init__()
        self._shown = -1
        self._on_console = os.environ.get("GRASS_MESSAGE_FORMAT", "plain") in ("standard", "plain")

    def error(self, text: str) -> None:
        self.emit(logging.ERROR, text)

    def emit(self, level: int, text: str) -> None:
        if gs.verbosity() < _MIN_VERBOSITY.get(level, -1):
            return
        if self._on_console and 0 <= self._shown < 100:
            print(file=sys.stderr, flush=True)  # ends the line of percentages
        self._shown = -1
        safe = text.encode("utf-8", "backslashreplace")[:_LONGEST].decode("utf-8", "ignore")
        if self._on_console and level < logging.WARNING:
            print(safe, file=sys.stderr, flush=True)
            return
        # The standard format would break a path over lines.
        env = os.environ | ({"GRASS_MESSAGE_FORMAT": "plain"} if self._on_console else {})
        flags = [_FLAGS[level]] if level in _FLAGS else []
        subprocess.run(["g.message", *flags, f"message={safe}"], env=env, check=False)

    def progress(self, done: int, total: int) -> None:
        percent = 100 * done // total // _STEP * _STEP
        if total == 1 or gs.verbosity() < 1 or percent == self._shown:
            return
        self._shown = percent
        if self._on_console:
            start = "\r" if sys.stderr.isatty() else ""
            print(f"{start}{percent:4}%", end="\n" * (done == total), file=sys.stderr, flush=True)
        else:
            gs.percent(percent, 100, _STEP)
