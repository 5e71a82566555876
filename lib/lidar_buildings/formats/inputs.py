"""Turns what the user names (files, folders, a list) into files."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

from lidar_buildings.core.errors import LidarBuildingsError, one_line
from lidar_buildings.formats import text

LAS_SUFFIXES = (".las", ".laz")
_TEXT_SUFFIXES = (".xyz", ".txt", ".csv", ".tsv", ".pts")
_PADDING = " \t;,\u00a0"


def point_files(paths: Iterable[str | Path]) -> list[Path]:
    """The files named, and the point files of the folders named, each once."""
    found: dict[Path, Path] = {}
    for path in (Path(os.path.expanduser(p)) for p in paths):
        try:
            if not path.exists():
                raise LidarBuildingsError(f"<{path}> does not exist. Check the path.")
            if not path.is_dir() and not path.is_file():
                raise LidarBuildingsError(f"<{path}> is a pipe or device. Save it to a file first.")
            for file in _in_folder(path) if path.is_dir() else [path]:
                found.setdefault(file.resolve(), file.absolute())
        except OSError as error:
            raise LidarBuildingsError(
                f"<{path}> cannot be read ({one_line(error)}). Check its path and permissions."
            ) from None
    return list(found.values())


def is_text(path: Path) -> bool:
    if path.suffix.lower() in LAS_SUFFIXES:
        return False
    try:
        with path.open("rb") as stream:
            return stream.read(4) != b"LASF"
    except OSError:
        return True  # the text reader names the cause


def _in_folder(folder: Path) -> list[Path]:
    """LAS and LAZ if there are any, since text beside them is usually notes; else text."""
    files = sorted(p for p in folder.iterdir() if p.is_file() and not p.name.startswith("."))
    for suffixes in ((*LAS_SUFFIXES, ".xyz"), _TEXT_SUFFIXES):
        if chosen := [p for p in files if p.suffix.lower() in suffixes]:
            return chosen
    raise LidarBuildingsError(
        f"The folder <{folder}> holds no LAS, LAZ or XYZ file. Name the folder that does."
    )


def listed_paths(listing: Path) -> list[Path]:
    """One path a line, relative to the working folder or else to the list."""
    paths: list[Path] = []
    for number, line in text.lines(listing):
        name = line.strip(_PADDING)
        if not name or name.startswith("#"):
            continue
        path = _existing(name, listing.parent)
        looks_like_title = not paths and not any(mark in name for mark in "./\\")
        if path is None and not looks_like_title:
            raise LidarBuildingsError(
                f"{name!a}, on line {number} of <{listing}>, does not exist. Correct the line."
            )
        paths += [path] if path else []
    if not paths:
        raise LidarBuildingsError(f"<{listing}> names no file that exists. Put one on each line.")
    return paths


def _existing(name: str, beside: Path) -> Path | None:
    unquoted = name[1:-1].replace('""', '"') if name[0] == name[-1] and name[0] in "\"'" else name
    # A list saved by Windows may be in its Western code page; only a file that exists counts.
    raw = unquoted.encode("utf-8", "surrogateescape")
    legacy = raw.decode("cp1252", "replace")
    for spelling in filter(None, (name, os.fsdecode(raw), legacy, legacy.replace("\\", "/"))):
        for path in (Path(os.path.expanduser(spelling)), beside / spelling):
            if os.path.exists(path):
                return path
    return None
