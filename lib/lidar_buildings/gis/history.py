"""What a map says of its own making, which is the user's command and not our steps."""

from __future__ import annotations

import getpass
import os
import time
from contextlib import suppress
from pathlib import Path

from lidar_buildings.gis.mapset import Mapset

_LONGEST_COMMAND = 1000  # characters; GRASS reads a history through buffers of a fixed size
_RULE = "-" * 81  # parts the entries of a vector map's history


def command() -> str:
    """As g.parser recorded it."""
    return " ".join(os.environ.get("CMDLINE", "").splitlines())[:_LONGEST_COMMAND]


def rename_raster(mapset: Mapset, staged: str, name: str) -> None:
    """g.rename leaves the old name in the history."""
    _replace_in(mapset.path / "hist" / name, staged, name)


def rename_vector(mapset: Mapset, staged: str, name: str) -> None:
    """g.rename leaves the old name as the layer's. No module can shorten a vector's history."""
    folder = mapset.path / "vector" / name
    for file in ("dbln", "head"):
        _replace_in(folder / file, staged, name)
    user = "unknown"
    with suppress(OSError, KeyError, ImportError):  # a container's user may have no name
        user = getpass.getuser()
    project = mapset.path.parent
    lines = [
        f"COMMAND: {command()}",
        f"GISDBASE: {project.parent}",
        f"LOCATION: {project.name} MAPSET: {mapset.name} USER: {user} DATE: {time.asctime()}",
        _RULE,
    ]
    (folder / "hist").write_bytes(os.fsencode("\n".join(lines) + "\n"))


def _replace_in(path: Path, old: str, new: str) -> None:
    if path.exists():
        path.write_bytes(path.read_bytes().replace(old.encode(), new.encode()))
