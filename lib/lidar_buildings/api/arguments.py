"""Turns Python arguments into the options of v.lidar.buildings, and messages into calls."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Collection, Mapping

from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.messages import Messages
from lidar_buildings.options.entries import names_a_map, step_of
from lidar_buildings.options.modules import module_named
from lidar_buildings.options.values import Options

Progress = Callable[[str, int, int], object]  # the stage, its parts that are done, and all of them
MODULE = module_named("v.lidar.buildings")


def checked_options(
    arguments: Mapping[str, object],
    options: Mapping[str, object] | None,
    sections: Collection[str],
    flags: Mapping[str, bool] | None = None,
) -> Options:
    """`options` may name what the module's dialog has in these sections, and wins a conflict."""
    allowed = [
        entry["key"]
        for entry in MODULE.options
        if step_of(entry) in sections and not names_a_map(entry)
    ]
    for name in (name for name in options or () if name not in allowed):
        raise LidarBuildingsError(
            f"options cannot take {name!r}. {_remedy(name, arguments, allowed)}"
        )
    return Options.checked(MODULE, {**arguments, **(options or {})}, flags or {})


def _remedy(name: str, arguments: Collection[str], allowed: list[str]) -> str:
    if name in arguments:
        return "Give it as an argument of its own."
    if any(entry["key"] == name and names_a_map(entry) for entry in MODULE.options):
        return "It names a GRASS map, so only the module has it."
    close = difflib.get_close_matches(str(name), allowed, 1)
    return f"Did you mean {close[0]!r}?" if close else f"Use one of {', '.join(allowed)}."


class ProgressMessages(Messages):
    """Also calls the user's function, where there is one."""

    def __init__(self, report: Progress | None) -> None:
        super().__init__()
        self._report, self._stage = report, ""

    def begin(self, stage: str) -> None:
        super().begin(stage)
        self._stage = stage

    def progress(self, done: int, total: int) -> None:
        super().progress(done, total)
        if self._report:
            self._report(self._stage, done, total)
