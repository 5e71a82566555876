"""Runs the command lidar-buildings, and passes on what it says."""

from __future__ import annotations

import os
import queue
import re
import shlex
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import IO

from processing.core.ProcessingConfig import ProcessingConfig
from qgis.core import QgsProcessingException, QgsProcessingFeedback

PATH_SETTING = "LIDAR_BUILDINGS_COMMAND"
_NAME = "lidar-buildings"
_WHERE_TO_SET = "Settings > Options > Processing > Providers > lidar.buildings"
# These name QGIS's own Python, PROJ and GDAL, whose versions differ from the command's.
_OF_QGIS = ("PYTHONHOME", "PYTHONPATH", "PROJ_LIB", "PROJ_DATA", "GDAL_DATA", "GDAL_DRIVER_PATH")
_POLL_SECONDS = 0.2  # within which Cancel takes effect
_PERCENT = re.compile(r" *(\d+)%")


def path() -> str:
    chosen = os.path.expanduser(ProcessingConfig.getSetting(PATH_SETTING) or "")
    # A desktop often starts QGIS with a PATH that lacks the folder of pip and pipx.
    folders = os.pathsep.join([os.environ.get("PATH", ""), os.path.expanduser("~/.local/bin")])
    if found := shutil.which(chosen or _NAME, path=folders):
        return found
    if chosen:
        raise QgsProcessingException(f"<{chosen}> is no program. Correct it in {_WHERE_TO_SET}.")
    raise QgsProcessingException(
        f"The command {_NAME} was not found. In the folder of lidar.buildings, install it with: "
        f'python3 -m pip install ".[all]". If it is installed, give its path in {_WHERE_TO_SET}.'
    )


def run(arguments: Sequence[str], feedback: QgsProcessingFeedback) -> bool:
    """False if it was cancelled. It then leaves no output."""
    words = [path(), *arguments]
    feedback.pushCommandInfo(shlex.join(words))
    env = {name: value for name, value in os.environ.items() if name not in _OF_QGIS}
    with subprocess.Popen(
        words,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env=env | {"PYTHONIOENCODING": "utf-8"},
        encoding="utf-8",
        errors="replace",
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    ) as process:
        last = _follow(process, feedback)
    if process.returncode and not feedback.isCanceled():
        raise QgsProcessingException(last.removeprefix("ERROR: "))
    return not process.returncode


def _follow(process: subprocess.Popen[str], feedback: QgsProcessingFeedback) -> str:
    """Until it ends. Returns its last line."""
    lines: queue.Queue[str | None] = queue.Queue()
    threading.Thread(target=_read, args=(process.stdout, lines), daemon=True).start()
    last, is_stopping = f"{_NAME} ended with no message.", False
    while True:
        if feedback.isCanceled() and not is_stopping:
            process.send_signal(signal.SIGTERM if sys.platform == "win32" else signal.SIGINT)
            is_stopping = True
        with suppress(queue.Empty):
            if (line := lines.get(timeout=_POLL_SECONDS)) is None:
                return last
            last = line or last
            _show(line, feedback)


def _read(stream: IO[str], lines: queue.Queue[str | None]) -> None:
    for line in stream:
        lines.put(line.rstrip())
    lines.put(None)


def _show(line: str, feedback: QgsProcessingFeedback) -> None:
    if percent := _PERCENT.fullmatch(line):
        feedback.setProgress(int(percent[1]))
    elif line.endswith("..."):
        feedback.setProgressText(line)
        feedback.setProgress(0)
    elif line.startswith("WARNING: "):
        feedback.pushWarning(line.removeprefix("WARNING: "))
    elif not line.startswith("ERROR: "):
        feedback.pushInfo(line)
