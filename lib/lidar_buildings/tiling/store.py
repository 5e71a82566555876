"""The folder in which a run keeps its tiles."""

from __future__ import annotations

import io
import json
import mmap
import os
import pickle
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.errors import LidarBuildingsError, one_line
from lidar_buildings.formats.files.scratch import Scratch, clear_dead
from lidar_buildings.tiling.digest import library_digest

FORMAT_VERSION = 1
MARKER = "lidar.buildings.json"
_PREFIX = 10  # bytes of an array's file; the last two give the length of its header
_CACHED_HEADERS = 256  # enough for the files of neighbouring tiles


@contextmanager
def opened_workdir(folder: Path) -> Iterator[Path]:
    """Mark the folder, and give the part of it that belongs to this version of the library."""
    marker = folder / MARKER
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not marker.exists():
            with written_aside(marker) as aside:
                aside.write_text(json.dumps({"format": FORMAT_VERSION}))
        if json.loads(marker.read_text())["format"] > FORMAT_VERSION:
            raise LidarBuildingsError(
                f"The folder <{folder}> was written by a newer version. "
                "Upgrade, or give workdir= another folder."
            )
        root = folder.resolve() / library_digest()
        root.mkdir(exist_ok=True)
        _clear_parts(root)
        presence = Scratch(root)  # tells other runs that some of the parts here are alive
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise LidarBuildingsError(
            f"The folder <{folder}> cannot keep tiles ({one_line(error)}). "
            "Give workdir= a new folder that you may write to."
        ) from None
    with closing(presence):
        yield root


def _clear_parts(root: Path) -> None:
    """Remove half-written files, unless a live run may be writing them.

    They are listed first: a run that starts after the check has none in the list.
    """
    parts = [*root.glob(".*.part"), *root.glob("*/.*.part")]
    if not clear_dead(root):
        for path in parts:
            path.unlink(missing_ok=True)


@contextmanager
def written_aside(path: Path) -> Iterator[Path]:
    """A killed worker leaves no part of a file under its real name."""
    aside = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        yield aside
        os.replace(aside, path)
    finally:
        aside.unlink(missing_ok=True)


def save_array(path: Path, values: Array) -> None:
    """In NumPy's format. The file appears whole or not at all."""
    with written_aside(path) as aside, aside.open("wb") as stream:
        np.lib.format.write_array(stream, np.asarray(values), (1, 0))


def map_array(path: Path) -> Array:
    """The array, paged in only where it is read."""
    with path.open("rb") as stream:
        start = stream.read(_PREFIX)
        shape, is_fortran, dtype = _header(
            start[-2:] + stream.read(int.from_bytes(start[-2:], "little"))
        )
        mapped = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
        return np.ndarray(shape, dtype, mapped, stream.tell(), order="F" if is_fortran else "C")


@lru_cache(_CACHED_HEADERS)
def _header(text: bytes) -> tuple[tuple[int, ...], bool, np.dtype]:
    """Parsing it takes longer than reading a building's points."""
    return np.lib.format.read_array_header_1_0(io.BytesIO(text))


def save_result(path: Path, result: object) -> None:
    with written_aside(path) as aside:
        aside.write_bytes(pickle.dumps(result, protocol=pickle.HIGHEST_PROTOCOL))


def load_result(path: Path) -> Any:
    return pickle.loads(path.read_bytes())
