"""Decodes text as people, Windows and spreadsheets save it."""

from __future__ import annotations

import codecs
from collections.abc import Iterator
from pathlib import Path

from lidar_buildings.core.errors import LidarBuildingsError, one_line
from lidar_buildings.formats.limits import MAX_LINE_LENGTH

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 4096  # from which the encoding is told
_MOSTLY = 0.6  # of the bytes


def lines(path: Path, *, cut_long: bool = False) -> Iterator[tuple[int, str]]:
    """Numbered lines with no ending. Bytes that are not UTF-8 stay, as surrogates.

    A very long line is an error. With `cut_long`, its start is given.
    """
    try:
        with path.open("rb") as stream:
            encoding = _encoding(stream.read(_SAMPLE_BYTES))
        errors = "surrogateescape" if encoding == "utf-8-sig" else "replace"
        with path.open(encoding=encoding, errors=errors) as text:
            for number, line in enumerate(iter(lambda: text.readline(MAX_LINE_LENGTH + 1), ""), 1):
                line = line.rstrip("\n")
                if "\0" in line:
                    raise LidarBuildingsError(
                        f"<{path}> is neither LAS nor text. Give LAS, LAZ, COPC or XYZ text, "
                        "or a raster map as surface=."
                    )
                if len(line) > MAX_LINE_LENGTH and cut_long:
                    while (rest := text.readline(MAX_LINE_LENGTH)) and not rest.endswith("\n"):
                        pass
                elif len(line) > MAX_LINE_LENGTH:
                    raise LidarBuildingsError(
                        f"Line {number} of <{path}> is over {MAX_LINE_LENGTH} characters long. "
                        "Put one entry on each line."
                    )
                yield number, line.strip("\ufeff\x1a")
    except OSError as error:
        raise LidarBuildingsError(
            f"<{path}> cannot be read ({one_line(error)}). Check its path and permissions."
        ) from None


def _encoding(start: bytes) -> str:
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    # UTF-16 with no mark shows in the zero half of its ASCII characters.
    for name, half in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if half.count(0) > _MOSTLY * len(half) and start.count(0) < _MOSTLY * len(start):
            return name
    return "utf-8-sig"
