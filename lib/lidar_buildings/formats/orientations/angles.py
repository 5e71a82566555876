"""A table of each image's name, x, y, z, omega, phi and kappa, and perhaps its camera."""

from __future__ import annotations

import csv
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from lidar_buildings.core.camera import Lens, View
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.formats import text
from lidar_buildings.formats.crs import Frame

# What programs call each column. A table with no header has them in this order.
_TITLES = {
    "name": "filename file imagename image imageid name photo photoid label id",
    "x": "x easting east e",
    "y": "y northing north n",
    "z": "z altitude elevation height h",
    "omega": "omega o",
    "phi": "phi p",
    "kappa": "kappa k",
    "camera": "camera cameraid",
}
_POSE = ("x", "y", "z", "omega", "phi", "kappa")
_DEGREES_IN = {"rad": 180 / np.pi, "gon": 0.9, "grad": 0.9}  # where a title names its unit
# The camera of photogrammetry has y up and looks along minus z.
_FLIP = np.diag([1.0, -1.0, -1.0])


def read(path: Path, lenses: Mapping[str, Lens], frame: Frame) -> list[View]:
    """Positions are in the project's system, and angles in degrees unless their title says not."""
    titles, rows = _table(path)
    keys = [_key(title) for title in titles] or list(_TITLES)
    if missing := [key for key in ("name", *_POSE) if key not in keys]:
        raise LidarBuildingsError(
            f"<{path}> has no column {missing[0]}. Give filename, x, y, z, omega, phi and kappa."
        )
    unit = titles[keys.index("omega")].lower() if titles else ""
    degrees = next((_DEGREES_IN[w] for w in re.findall("[a-z]+", unit) if w in _DEGREES_IN), 1)
    scale, views = (frame.unit, frame.unit, frame.z_unit or frame.unit), []
    for row in rows:
        given = {key: value for key, value in zip(keys[::-1], _padded(row, keys), strict=True)}
        pose = np.array([_number(given[key], key, row) for key in _POSE])
        to_world = Rotation.from_euler("XYZ", pose[3:] * degrees, degrees=True).as_matrix() @ _FLIP
        lens = _lens(path, given.get("camera", ""), lenses)
        views.append(View(given["name"], lens, pose[:3] * scale, to_world.T))
    return views


def _number(value: str, key: str, row: list[str]) -> float:
    try:
        return float(value.replace(",", "."))
    except ValueError:
        raise ValueError(f"the row {row[0][:30]!a} has {value[:20]!a} for {key}") from None


def _padded(row: list[str], keys: list[str]) -> list[str]:
    """As long as the keys, and backwards, so that the first of two like titles counts."""
    return (row + [""] * len(keys))[: len(keys)][::-1]


def _key(title: str) -> str:
    word = re.sub(r"[\[(].*|[^a-z]", "", title.lower())
    return next((key for key, names in _TITLES.items() if word in names.split()), "")


def _table(path: Path) -> tuple[list[str], list[list[str]]]:
    """The titles, which may stand in a comment, and the rows."""
    titles: list[str] = []
    rows: list[list[str]] = []
    for _, line in text.lines(path):
        fields = _fields(line.strip().lstrip("#").strip())
        if {"omega", "phi", "kappa"} & set(map(_key, fields[1:])) and not titles:
            titles, rows = fields, []  # what stood above was a heading
        elif any(fields) and not line.lstrip().lower().startswith(("#", "sep=")):
            rows.append(fields)
    return titles, rows


def _fields(line: str) -> list[str]:
    line = line.replace("\u00a0", " ")
    marks = (mark for mark in "\t;," if line.count(mark) >= len(_POSE))
    # In a table that spaces divide, commas are decimal ones and have no field between them.
    delimiter = next((m for m in marks if m != "," or not re.search(r"\d +-?\d+,\d", line)), " ")
    quote = "'" if line.startswith("'") else '"'
    reader = csv.reader([line], delimiter=delimiter, quotechar=quote, skipinitialspace=True)
    return [field.strip() for field in next(reader, [])]


def _lens(path: Path, name: str, lenses: Mapping[str, Lens]) -> Lens:
    if len(set(lenses.values())) == 1:
        return next(iter(lenses.values()))
    if not lenses:
        raise LidarBuildingsError(
            f"<{path}> does not describe the camera. Give an OpenSfM cameras.json or "
            "reconstruction.json in cameras= too."
        )
    # OpenDroneMap writes the names with and without this prefix.
    known = {key.removeprefix("v2 "): lens for key, lens in lenses.items()}
    if name.removeprefix("v2 ") not in known:
        raise LidarBuildingsError(
            f"<{path}> names the camera {name[:80]!a}, which is not known. "
            f"In its column camera, use one of: {', '.join(known)[:300]}."
        )
    return known[name.removeprefix("v2 ")]
