"""Messages and progress on standard error."""

from __future__ import annotations

import logging
import sys
import time

from lidar_buildings.core.messages import Messages
from lidar_buildings.shell.arguments import in_shell_words

_MARKS = {logging.WARNING: "WARNING: ", logging.ERROR: "ERROR: "}
_BAR = 25  # characters
_LOGGED_PAUSE = 1.0  # s between them, at least, so that a short stage has none
_LOGGED_STEP = 10  # percent between two lines of progress, where no terminal can redraw one


class ShellMessages(Messages):
    def __init__(self, verbosity: int = 0) -> None:
        super().__init__()
        self._least = {-1: logging.WARNING, 0: logging.INFO, 1: logging.DEBUG}[verbosity]
        self._shown, self._has_bar, self._said_at = -1, False, 0.0

    def warning(self, text: str) -> None:
        self.warnings.append(in_shell_words(text))
        self.emit(logging.WARNING, text)

    def error(self, text: str) -> None:
        self.emit(logging.ERROR, text)

    def emit(self, level: int, text: str) -> None:
        if level >= self._least:
            self._write(f"{_MARKS.get(level, '')}{in_shell_words(text)}\n")
            self._shown, self._has_bar = -1, False

    def progress(self, done: int, total: int) -> None:
        step = 1 if sys.stderr.isatty() else _LOGGED_STEP
        percent = 100 * done // total // step * step
        if total == 1 or self._least > logging.INFO or percent == self._shown:
            return
        self._shown = percent
        if sys.stderr.isatty():
            self._write(f"[{'#' * (_BAR * done // total):<{_BAR}}] {percent:3}%")
            self._has_bar = True
        elif time.monotonic() - self._said_at > _LOGGED_PAUSE:
            self._write(f"{percent:4}%\n")

    def _write(self, text: str) -> None:
        wipe = f"\r{' ' * (_BAR + 8)}\r" if self._has_bar else ""
        print(wipe + text, end="", file=sys.stderr, flush=True)
        self._said_at = time.monotonic()
