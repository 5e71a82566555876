"""Unpacks zipped tiles and gzipped files. No name from an archive ever becomes a path on disk."""

from __future__ import annotations

import gzip
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, cast

from lidar_buildings.core.errors import LidarBuildingsError, one_line
from lidar_buildings.formats.limits import (
    MAX_ARCHIVE_DEPTH,
    MAX_ARCHIVE_MEMBERS,
    MAX_UNPACKED_RATIO,
    UNPACKED_ANYWAY,
)

Member = tuple[int, ...]  # its place in a zip archive, after those of the archives that hold it
_ZIP_STARTS = (b"PK\3\4", b"PK\5\6")  # of an archive with files, and of an empty one
_GZIP_START = b"\x1f\x8b"
_CHUNK = 1 << 20  # bytes
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError)


def is_zip(start: bytes) -> bool:
    """From the first bytes of a file."""
    return start.startswith(_ZIP_STARTS)


def is_gzip(start: bytes) -> bool:
    """From the first bytes of a file."""
    return start.startswith(_GZIP_START)


def file_names(path: Path) -> dict[Member, PurePosixPath]:
    """The files of a zip archive and of the archives in it, without folders and hidden files.

    The limits hold for all of them together.
    """
    found: dict[Member, PurePosixPath] = {}
    count = size = 0
    waiting: list[tuple[Member, PurePosixPath]] = [((), PurePosixPath())]
    for outer, prefix in waiting:
        with _unpacking(path), _opened(path, outer) as stream, zipfile.ZipFile(stream) as archive:
            members = archive.infolist()
        count, size = count + len(members), size + sum(member.file_size for member in members)
        if count > MAX_ARCHIVE_MEMBERS:
            raise LidarBuildingsError(
                f"<{path}> holds over {MAX_ARCHIVE_MEMBERS} files. Unpack it, and give the folder."
            )
        if size > _max_bytes(path):
            raise _too_large(path)
        for place, member in enumerate(members):
            name = PurePosixPath(member.filename.replace("\\", "/")).name
            if not name or name.startswith(".") or member.filename.endswith("/"):
                continue
            if not name.lower().endswith(".zip"):
                found[(*outer, place)] = prefix / name
            elif len(outer) + 1 < MAX_ARCHIVE_DEPTH:
                waiting.append(((*outer, place), prefix / name))
            else:
                raise LidarBuildingsError(
                    f"<{path}> holds archives over {MAX_ARCHIVE_DEPTH} deep. Unpack it yourself."
                )
    return found


def read(path: Path, member: Member, limit: int) -> bytes:
    """The start of a member, up to so many bytes."""
    with _unpacking(path), _opened(path, member) as stream:
        return stream.read(limit)


def unpack(path: Path, member: Member | None, target: Path) -> None:
    """A member of a zip archive, or with None a gzipped file."""
    left = _max_bytes(path)
    with target.open("wb") as out:
        for chunk in _chunks(path, member):
            left -= len(chunk)
            if left < 0:
                raise _too_large(path)
            out.write(chunk)


def _chunks(path: Path, member: Member | None) -> Iterator[bytes]:
    with _unpacking(path), _opened(path, member) as stream:
        yield from iter(lambda: stream.read(_CHUNK), b"")


@contextmanager
def _opened(path: Path, member: Member | None) -> Iterator[IO[bytes]]:
    with ExitStack() as stack:
        stream: IO[bytes] = stack.enter_context(path.open("rb"))
        if member is None:
            stream = cast(IO[bytes], stack.enter_context(gzip.GzipFile(fileobj=stream)))
        for place in member or ():
            archive = stack.enter_context(zipfile.ZipFile(stream))
            stream = stack.enter_context(archive.open(archive.infolist()[place]))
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
