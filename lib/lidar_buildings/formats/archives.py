"""Unpacks zipped tiles and gzipped files. No name from an archive ever becomes a path on disk."""

from __future__ import annotations

import gzip
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO

from lidar_buildings.core.errors import LidarBuildingsError, one_line
from lidar_buildings.formats.limits import MAX_ARCHIVE_MEMBERS, MAX_UNPACKED_RATIO, UNPACKED_ANYWAY

_ZIP_STARTS = (b"PK\3\4", b"PK\5\6")  # of an archive with files, and of an empty one
_GZIP_START = b"\x1f\x8b"
_BLOCK = 1 << 20  # bytes
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError)


def is_zip(start: bytes) -> bool:
    """From the first bytes of a file."""
    return start.startswith(_ZIP_STARTS)


def is_gzip(start: bytes) -> bool:
    """From the first bytes of a file."""
    return start.startswith(_GZIP_START)


def file_names(path: Path) -> dict[int, str]:
    """The files of a zip archive by their place in it, without folders and hidden files."""
    with _unpacking(path), zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    if len(members) > MAX_ARCHIVE_MEMBERS:
        raise LidarBuildingsError(
            f"<{path}> holds over {MAX_ARCHIVE_MEMBERS} files. Unpack it, and give the folder."
        )
    if sum(member.file_size for member in members) > _max_bytes(path):
        raise _too_large(path)
    names = (PurePosixPath(member.filename.replace("\\", "/")).name for member in members)
    return {
        place: name
        for place, name in enumerate(names)
        if name and not name.startswith(".") and not members[place].filename.endswith("/")
    }


def unpack(path: Path, member: int | None, target: Path) -> None:
    """A member of a zip archive, or with None a gzipped file."""
    left = _max_bytes(path)
    with target.open("wb") as out:
        for block in _blocks(path, member):
            left -= len(block)
            if left < 0:
                raise _too_large(path)
            out.write(block)


def _blocks(path: Path, member: int | None) -> Iterator[bytes]:
    with _unpacking(path), _opened(path, member) as stream:
        yield from iter(lambda: stream.read(_BLOCK), b"")


@contextmanager
def _opened(path: Path, member: int | None) -> Iterator[IO[bytes] | gzip.GzipFile]:
    if member is None:
        with gzip.open(path) as unzipped:
            yield unzipped
    else:
        with zipfile.ZipFile(path) as archive, archive.open(archive.infolist()[member]) as stream:
            yield stream


@contextmanager
def _unpacking(path: Path) -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:  # a password, or a compression that Python lacks
        raise LidarBuildingsError(
            f"<{path}> cannot be unpacked ({one_line(error)[-60:]}). Unpack it yourself."
        ) from None
    except _DAMAGE as error:
        raise LidarBuildingsError(
            f"<{path}> is damaged or cut off ({one_line(error)}). Copy or pack it again."
        ) from None


def _max_bytes(path: Path) -> int:
    return max(MAX_UNPACKED_RATIO * path.stat().st_size, UNPACKED_ANYWAY)


def _too_large(path: Path) -> LidarBuildingsError:
    return LidarBuildingsError(
        f"<{path}> unpacks to over {MAX_UNPACKED_RATIO} times its size, which is past the limit. "
        "If you trust it, unpack it yourself."
    )
