"""The command's start. It imports the large libraries only once it needs them."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from functools import partial

import lidar_buildings
from lidar_buildings.core.commands import exit_status
from lidar_buildings.shell.usage import USAGE


def main(words: Sequence[str] | None = None) -> int:
    """The exit status: 0, 1 for bad input, 2 for bad usage, or 130 after Ctrl-C."""
    words = sys.argv[1:] if words is None else words
    if not words:
        print(USAGE, end="", file=sys.stderr)
        return 2
    if {"-h", "--help"} & set(words):
        print(USAGE, end="")
        return 0
    if "--version" in words:
        print(f"lidar-buildings {lidar_buildings.__version__}")
        return 0
    work = _prepare if list(words) == ["--prepare"] else partial(_run, words)
    return exit_status(work, _complain, "the temporary folder")


def _complain(text: str) -> None:
    from lidar_buildings.shell.messages import ShellMessages

    if sys.stderr.isatty():
        print(file=sys.stderr)  # a progress bar may hold the line
    ShellMessages().error(text)


def _prepare() -> None:
    from lidar_buildings.shell.messages import ShellMessages
    from lidar_buildings.workflow.compiling import compile_all

    compile_all(ShellMessages())


def _run(words: Sequence[str]) -> None:
    from lidar_buildings.shell import arguments, jobs

    jobs.do(arguments.parsed(words))
