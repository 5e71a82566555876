"""Reads XYZ text. The layout is found from the first rows, and all later rows must fit it."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import numpy as np

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.formats.files import text
from lidar_buildings.formats.points import grids, no_data

_SAMPLE_ROWS = 300  # from which the separator and the columns are told
_CHUNK_ROWS = 100_000  # that are parsed at a time
_SEPARATORS = (";", "\t", "|", " ", ",")  # the comma last: it may be a decimal mark
_NAMES = {
    "x": ("x", "e", "east", "easting", "xcoord", "coordx", "pointx", "rechtswert"),
    "y": ("y", "n", "north", "northing", "ycoord", "coordy", "pointy", "hochwert"),
    "z": ("z", "h", "height", "elevation", "elev", "alt", "altitude", "zcoord", "coordz", "pointz"),
    "classification": ("classification", "class"),
    "return_number": ("returnnumber", "return"),
    "number_of_returns": ("numberofreturns", "returns"),
    "intensity": ("intensity",),
}
_GROUP_MARKS = "' \u00a0\u202f\u2019"
_BLANK = ' \t,;|"\u00a0'
_NO_HEIGHT = ("nan", "-nan")  # as GDAL writes a cell with no data
_COMMENTS = ("#", "//")


@dataclass(frozen=True)
class _Layout:
    separator: str
    decimal: str
    columns: dict[str, int]


def read_chunks(path: Path) -> Iterator[dict[str, Array]]:
    """Chunks of columns, named as in LAS: x, y, z, and others where a header names them."""
    rows = ((n, line) for n, line in text.lines(path) if line.strip(_BLANK))
    sample = list(islice(rows, _SAMPLE_ROWS))
    if not sample:
        return
    if grids.has_grid_header([line for _, line in sample]):
        raise grids.refusal(path)
    layout, skip = _find_layout(path, sample)
    data = (row for row in chain(sample[skip:], rows) if not _is_comment(row[1]))
    header = sample[skip - 1][1] if skip else None
    while chunk := list(islice(data, _CHUNK_ROWS)):
        # Files that were joined repeat their header.
        if chunk := [row for row in chunk if row[1] != header]:
            values = _parse_quickly(chunk, layout)
            if values is None:
                values = np.array([_parse_row(path, *row, layout) for row in chunk])
            yield dict(zip(layout.columns, values.T, strict=True))


def _find_layout(path: Path, sample: list[tuple[int, str]]) -> tuple[_Layout, int]:
    """The layout, and how many rows precede the points."""
    best: tuple[str, str, list[int]] = ("", ".", [])
    for separator in _SEPARATORS:
        table = [[] if _is_comment(line) else _split(line, separator) for _, line in sample]
        for decimal in ".,":
            fitting = [n for n, fields in enumerate(table) if _is_point(fields, decimal)]
            if len(fitting) > len(best[2]):
                best = separator, decimal, fitting
    separator, decimal, fitting = best
    if not fitting:
        raise LidarBuildingsError(
            f"<{path}> is not a point cloud: no row near its start holds three numbers. "
            "Give LAS, LAZ, COPC, or text with x, y and z on each line."
        )
    table = [_split(line, separator) for _, line in sample]
    skip = fitting[0]
    # A row of mostly numbers is a broken point, not a title: reading it names the fault.
    while skip and _is_broken_point(table[skip - 1], decimal):
        skip -= 1
    named = next(filter(None, (_named_columns(row) for row in reversed(table[:skip]))), None)
    if not named and grids.is_matrix([[_number(f, decimal) for f in table[n]] for n in fitting]):
        raise grids.refusal(path)
    columns = named or _plain_columns(path, [table[n] for n in fitting], separator, decimal)
    coordinates = [
        table[n][c] for n in fitting for c in list(columns.values())[:3] if c < len(table[n])
    ]
    # 1,234 reads both ways; with no point beside it, the comma is the decimal mark.
    if any("," in field for field in coordinates) and not any("." in f for f in coordinates):
        decimal = ","
    return _Layout(separator, decimal, columns), skip


def _plain_columns(
    path: Path, table: list[list[str]], separator: str, decimal: str
) -> dict[str, int]:
    """Without a header, the first three numbers are x, y and z."""
    first = next(n for n, field in enumerate(table[0]) if _number(field, decimal) is not None)
    whole = all(re.fullmatch(r"[-+]?\d*", field) for row in table for field in row)
    advice = "Add a header row that names the columns x, y and z."
    if separator == "," and whole and max(map(len, table)) > 3:
        raise LidarBuildingsError(
            f"In <{path}> the comma may be the separator or the decimal mark. "
            f"Separate the columns with semicolons or spaces. Or: {advice}"
        )
    leading = [row[first] if first < len(row) else "" for row in table]
    if len(table) > 2 and len(table[0]) > first + 3 and all(map(str.isdecimal, leading)):
        if (np.diff([float(field) for field in leading]) == 1).all():
            raise LidarBuildingsError(
                f"The first column of <{path}> may be x or a point number. {advice}"
            )
    return {"x": first, "y": first + 1, "z": first + 2}


def _named_columns(header: list[str]) -> dict[str, int] | None:
    fields = [f for f in header if f not in _COMMENTS and not re.fullmatch(r"[(\[].*[)\]]", f)]
    words = [re.sub(r"[(\[].*|_(m|ft)$|[^a-z]", "", field.lower()) for field in fields]
    columns = {}
    for name, spellings in _NAMES.items():
        if found := [words.index(word) for word in spellings if word in words]:
            columns[name] = found[0]
    if "z" not in columns and list(columns.values())[:2] in ([0, 1], [1, 0]):
        columns = {"x": 0, "y": 0, "z": 2} | columns  # a height under a name we do not know
    return columns if list(columns)[:3] == ["x", "y", "z"] else None


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(_COMMENTS)


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [field.strip('"') for field in line.split()]
    try:
        fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []
    return [field.strip() for field in fields]


def _is_point(fields: list[str], decimal: str) -> bool:
    return sum(_number(field, decimal) is not None for field in fields) >= 3


def _is_broken_point(fields: list[str], decimal: str) -> bool:
    numbers = sum(_number(field, decimal) is not None for field in fields)
    return numbers >= max(2, len(fields) / 2) and not _is_comment(fields[0])


def _number(field: str, decimal: str) -> float | None:
    field = field.replace("\u2212", "-").lstrip("'")
    marks = _GROUP_MARKS + ("," if decimal == "." else ".")
    if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([{marks}]\d{{3}})+(\{decimal}\d*)?", field):
        field = re.sub(f"[{marks}]", "", field)
    if not re.fullmatch(rf"[-+]?(\d+\{decimal}?\d*|\{decimal}\d+)([eE][-+]?\d+)?", field):
        return None
    value = float(field.replace(",", "."))
    return value if math.isfinite(value) else None


def _parse_quickly(chunk: list[tuple[int, str]], layout: _Layout) -> Array | None:
    """numpy's parser, which takes plain rows only."""
    rows = [line for _, line in chunk]
    if layout.decimal == ",":
        if layout.separator == "," or any("." in row for row in rows):
            return None
        rows = [row.replace(",", ".") for row in rows]
    try:
        values = np.loadtxt(
            rows,
            delimiter=None if layout.separator == " " else layout.separator,
            usecols=list(layout.columns.values()),
            comments=None,
            quotechar='"',
            ndmin=2,
        )
    except ValueError:
        return None
    return values if len(values) == len(rows) and np.isfinite(values).all() else None


def _parse_row(path: Path, number: int, line: str, layout: _Layout) -> list[float]:
    fields = _split(line, layout.separator)
    values = []
    for name, column in layout.columns.items():
        field = fields[column] if column < len(fields) else ""
        value = _number(field, layout.decimal) if field or name in "xyz" else 0.0
        if name == "z" and field.lower() in _NO_HEIGHT:
            value = no_data.PLACEHOLDER
        if value is None:
            raise LidarBuildingsError(
                f"Line {number} of <{path}> has {field[:40]!a} where {name} should be a number. "
                "Correct or remove the line."
            )
        values.append(value)
    return values
