"""Turns what the user names (files, folders, a list) into files."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path, PurePosixPath

from lidar_buildings.core.errors import LidarBuildingsError, one_line
from lidar_buildings.core.messages import Messages
from lidar_buildings.formats.files import archives, text

LAS_SUFFIXES = (".las", ".laz")
EPT_FILE = "ept.json"
VIRTUAL_SUFFIXES = (".vpc", ".vpz")
_UNREAD_ARCHIVES = (".7z", ".rar", ".tar", ".tgz", ".zlas")
_SURE_SUFFIXES = (*LAS_SUFFIXES, ".xyz")
_TEXT_SUFFIXES = (".xyz", ".txt", ".csv", ".tsv", ".pts")
# A path has lost the second slash of an address. One letter before a colon is a Windows drive.
_WEB_ADDRESS = re.compile(r"[a-z][a-z0-9+]+:[/\\]|/vsi(curl|s3|gs|az)", re.IGNORECASE)
_PADDING = " \t;,\u00a0"
_SIGNATURE_BYTES = 8  # enough for the longest mark of a format


def point_files(paths: Iterable[str | Path], messages: Messages) -> list[Path]:
    """The files named, and the point files of the folders named, each once."""
    found: dict[Path, Path] = {}
    for path in (Path(os.path.expanduser(p)) for p in paths):
        try:
            if not path.exists():
                refuse_web_address(str(path))
                raise LidarBuildingsError(f"<{path}> does not exist. Check the path.")
            if not path.is_dir() and not path.is_file():
                raise LidarBuildingsError(f"<{path}> is a pipe or device. Save it to a file first.")
            for file in _in_folder(path, messages) if path.is_dir() else [path]:
                found.setdefault(file.resolve(), file.absolute())
        except OSError as error:
            raise LidarBuildingsError(
                f"<{path}> cannot be read ({one_line(error)}). Check its path and permissions."
            ) from None
    return list(found.values())


def refuse_web_address(name: str, where: str = "") -> None:
    if _WEB_ADDRESS.match(name):
        raise LidarBuildingsError(
            f"<{name[:200]}>{where} is an address on the web, and only local files are read. "
            "Download it first."
        )


def first_bytes(path: Path) -> bytes:
    """Enough to tell its format. Empty if it cannot be read: its reader then names the cause."""
    try:
        with path.open("rb") as stream:
            return stream.read(_SIGNATURE_BYTES)
    except OSError:
        return b""


def is_text(name: Path, start: bytes) -> bool:
    """Whether a file with this name and these first bytes goes to the reader of text."""
    return _suffix(name.name) not in LAS_SUFFIXES and not start.startswith(b"LASF")


def in_archive(path: Path) -> dict[archives.Member, PurePosixPath]:
    """The point files of a zip archive, chosen as those of a folder are."""
    names = archives.file_names(path)
    for suffixes in (_SURE_SUFFIXES, _TEXT_SUFFIXES):
        if chosen := {n: name for n, name in names.items() if name.suffix.lower() in suffixes}:
            return chosen
    raise LidarBuildingsError(
        f"<{path}> holds no LAS, LAZ or XYZ file. Name the archive that does."
    )


def _suffix(name: str) -> str:
    """Of what a gzipped file holds."""
    return Path(name.lower().removesuffix(".gz")).suffix


def _in_folder(folder: Path, messages: Messages) -> list[Path]:
    """LAS and LAZ if there are any, since text beside them is usually notes; else text."""
    files = sorted(p for p in folder.iterdir() if p.is_file() and not p.name.startswith("."))
    if loose := [path for path in files if path.suffix.lower() in _SURE_SUFFIXES]:
        unpacked = {_tile_name(path.name) for path in loose}
        return loose + [path for path in files if _packs_other_tiles(path, unpacked, messages)]
    kinds: tuple[Callable[[Path], bool], ...] = (
        lambda p: (
            p.name == EPT_FILE or _suffix(p.name) in _SURE_SUFFIXES or _holds(p, _SURE_SUFFIXES)
        ),
        lambda p: p.suffix.lower() in _TEXT_SUFFIXES,
        lambda p: (
            _suffix(p.name) in (*_TEXT_SUFFIXES, *VIRTUAL_SUFFIXES) or _holds(p, _TEXT_SUFFIXES)
        ),
    )
    for is_kind in kinds:
        if chosen := list(filter(is_kind, files)):
            return chosen
    raise LidarBuildingsError(
        f"The folder <{folder}> holds no LAS, LAZ or XYZ file. Name the folder that does."
    )


def _packs_other_tiles(path: Path, unpacked: set[str], messages: Messages) -> bool:
    """An archive often stays beside what was unpacked from it, and is then not read again."""
    names = [path.name] if path.suffix.lower() == ".gz" else []
    if _suffix(path.name) in _UNREAD_ARCHIVES and _tile_name(path.name) not in unpacked:
        messages.warning(f"Skipping <{path}>, whose format is not read. Unpack it if it has tiles.")
    elif path.suffix.lower() == ".zip":
        try:
            names = [name.name for name in archives.file_names(path).values()]
        except LidarBuildingsError as error:
            messages.warning(f"Skipping an archive that may hold tiles: {error}")
    return any(_suffix(n) in _SURE_SUFFIXES and _tile_name(n) not in unpacked for n in names)


def _tile_name(name: str) -> str:
    return Path(name.lower().removesuffix(".gz")).stem.removesuffix(".copc")


def _holds(path: Path, suffixes: tuple[str, ...]) -> bool:
    names = archives.file_names(path).values() if path.suffix.lower() == ".zip" else ()
    return any(name.suffix.lower() in suffixes for name in names)


def listed_paths(listing: Path) -> list[Path]:
    """One path a line, relative to the working folder or else to the list."""
    paths: list[Path] = []
    for number, line in text.lines(listing):
        name = line.strip(_PADDING)
        if not name or name.startswith("#"):
            continue
        path = _existing(name, listing.parent)
        if path is None:
            refuse_web_address(name.strip("\"'"), f", in <{listing}>,")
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
