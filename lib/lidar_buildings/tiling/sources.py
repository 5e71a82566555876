"""From the files that the user named to checked LAS files, before any long work starts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate
from pathlib import Path

import numpy as np
import pyproj

from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.grid import Box
from lidar_buildings.core.messages import Messages
from lidar_buildings.formats.coordinates import crs
from lidar_buildings.formats.coordinates.crs import Frame
from lidar_buildings.formats.files import archives, catalogues, inputs
from lidar_buildings.formats.points import grids, xyz_to_las
from lidar_buildings.formats.points.source import Source, Stored, called, open_source
from lidar_buildings.tiling import store
from lidar_buildings.tiling.engine import Engine

_NAMED_FILES = 3  # in a message; the others are counted


@dataclass(frozen=True)
class _Copy:
    """A file that must be unpacked or turned into LAS before it can be read in pieces."""

    number: int
    name: Path
    origin: Path
    stamp: tuple[int, int]
    is_packed: bool
    member: archives.Member | None = None


def open_sources(
    engine: Engine,
    given: Sequence[Path | Stored],
    frame: Frame,
    wanted: Box | None,
    *,
    may_be_empty: bool = False,
) -> list[Source]:
    """Unpack and check the files, and give those that hold points.

    `wanted`, in metres, spares the parts of catalogues and COPC files that lie outside it.
    """
    files = [file for file in given if isinstance(file, Path)]
    ready = [file for file in given if isinstance(file, Stored)]
    listed = list(dict.fromkeys(_listed(files, frame, wanted)))
    if files and not listed and not ready:
        where = f" in the region ({wanted.describe(frame.unit)})" if wanted else ""
        raise LidarBuildingsError(
            f"<{files[0]}> lists no points{where}. Check the file, and the region with g.region."
        )
    stored = _stored(engine, listed, frame) + ready
    sources = [open_source(file, frame, wanted) for file in stored]
    empty = [s for s in sources if not s.count]
    if len(empty) == len(sources) and not may_be_empty:
        raise LidarBuildingsError(f"There are no points in {names(empty)}. Give a file with some.")
    if empty:
        engine.messages.warning(f"Skipping {names(empty)}, with no points.")
    sources = [s for s in sources if s.count]
    _warn_of_systems(sources, frame, engine.messages)
    return sources


def are_smaller(given: Sequence[Path | Stored], frame: Frame, limit: int) -> bool:
    """Whether all the files, and all that catalogues list, are here and have fewer bytes."""
    files = [file for file in given if isinstance(file, Path)]
    try:
        sizes = accumulate(file.path.stat().st_size for file in _listed(files, frame, None))
        return all(size < limit for size in sizes)
    except (OSError, LidarBuildingsError):
        return False


def stamp(path: Path) -> tuple[int, int]:
    """Its size and time of change, which keep stale tiles from being reused."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def names(sources: Sequence[Source]) -> str:
    """The first few files, for a message."""
    named = ", ".join(f"<{source.name}>" for source in sources[:_NAMED_FILES])
    more = len(sources) - _NAMED_FILES
    return f"{named} and {more} more" if more > 0 else named


def _listed(files: Sequence[Path], frame: Frame, wanted: Box | None) -> Iterator[catalogues.Listed]:
    boxes: dict[pyproj.CRS | None, Box] = {}

    def is_wanted(path: Path, box: Box, system: pyproj.CRS | None) -> bool:
        is_in_degrees = bool(system and system.is_geographic)
        if wanted is None or (is_in_degrees and (frame.trust or not frame.crs)):
            return True
        if system not in boxes:
            middle = np.reshape(box, (2, 2)).mean(axis=0)
            # The files themselves decide whether they may be reprojected.
            free = replace(frame, reproject=True)
            boxes[system] = crs.conversion(path, crs.Declared(system), middle, free).in_file(wanted)
        return box.meets(boxes[system])

    for path in files:
        if catalogues.is_catalogue(path):
            yield from catalogues.listed(path, partial(is_wanted, path))
        else:
            yield catalogues.Listed(path)


def _stored(engine: Engine, listed: Sequence[catalogues.Listed], frame: Frame) -> list[Stored]:
    stored: list[Stored] = []
    copies: list[_Copy] = []
    for file in listed:
        path, start = file.path, inputs.first_bytes(file.path)
        if grids.is_binary_grid(start):
            raise grids.refusal(path)
        members: dict[archives.Member | None, Path] = {None: path}
        if archives.is_zip(start):
            members = {place: path / name for place, name in inputs.in_archive(path).items()}
        is_packed = archives.is_zip(start) or archives.is_gzip(start)
        for member, name in members.items():
            if is_packed or inputs.is_text(name, start):
                copies.append(_Copy(len(stored), name, path, stamp(path), is_packed, member))
            stored.append(Stored(name, path, path, file.crs))
    if copies:
        title = "Unpacking" if any(copy.is_packed for copy in copies) else "Reading text"
        for copy, (path, is_text) in zip(
            copies, engine.map(title, partial(_copy, frame), copies), strict=True
        ):
            stored[copy.number] = replace(stored[copy.number], path=path, is_ours=is_text)
    return stored


def _copy(frame: Frame, folder: Path, copy: _Copy) -> tuple[Path, bool]:
    """Where the LAS file is, and whether it was made of text."""
    target, source = folder / f"{copy.number}.las", copy.origin
    if copy.is_packed:
        source = folder / f"{copy.number}.unpacked"
        with store.written_aside(source) as aside:
            archives.unpack(copy.origin, copy.member, aside)
    start = inputs.first_bytes(source)
    if grids.is_binary_grid(start):
        raise grids.refusal(copy.name)
    if not inputs.is_text(copy.name, start):
        return source, False
    with called(source, copy.name), store.written_aside(target) as aside:
        xyz_to_las.convert(source, aside, frame)
    if copy.is_packed:
        source.unlink()
    return target, True


def _warn_of_systems(sources: Sequence[Source], frame: Frame, messages: Messages) -> None:
    if (bare := [s for s in sources if not s.has_crs]) and not frame.trust:
        messages.warning(f"No CRS is stated in {names(bare)}; taking the project's CRS.")
    for doubt in dict.fromkeys(doubt for s in sources for doubt in s.conversion.doubts):
        concerned = [s for s in sources if doubt in s.conversion.doubts]
        messages.warning(f"For {names(concerned)}, {doubt}")
    datums = {s.vertical.datum.name: s for s in sources if s.vertical and s.vertical.datum}
    if len(datums) > 1:
        (first, one), (second, other), *_ = datums.items()
        messages.warning(
            f"The heights of <{one.name}> are on the datum {first}, and those of <{other.name}> on "
            f"{second}. They are used as they are, so convert one first if they differ."
        )
