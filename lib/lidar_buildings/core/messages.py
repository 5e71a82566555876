"""How the library speaks to whoever runs it."""

from __future__ import annotations

import logging

_log = logging.getLogger("lidar_buildings")


class Messages:
    """Sends all to the `lidar_buildings` logger, and keeps the warnings for the report."""

    def __init__(self) -> None:
        self.warnings: list[str] = []

    def warning(self, text: str) -> None:
        self.warnings.append(text)
        self.emit(logging.WARNING, text)

    def detail(self, text: str) -> None:
        self.emit(logging.DEBUG, text)

    def info(self, text: str) -> None:
        self.emit(logging.INFO, text)

    def emit(self, level: int, text: str) -> None:
        _log.log(level, text)

    def begin(self, stage: str) -> None:
        self.info(f"{stage}...")

    def progress(self, done: int, total: int) -> None:
        """Of the stage that began last."""
        _log.debug("%d of %d done", done, total)


class Silence(Messages):
    """For work whose warnings the user must not see, or will see again."""

    def emit(self, level: int, text: str) -> None:
        super().emit(logging.DEBUG, text)
