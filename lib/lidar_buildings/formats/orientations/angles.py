"""A table of each image's name, x, y, z, omega, phi and kappa, and perhaps its camera."""

from __future__ import annotations

import csv
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import scipy

from lidar_buildings.core.camera import Lens, View
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.formats.coordinates.crs import HEIGHT_UNITS, Frame
from lidar_buildings.formats.files import text

# What programs call each column, the surest title first. A table with no header has this order.
_TITLES = {
    "name": "filename file imagename photoname image name photo label imageid photoid id",
    "x": "x easting east e",
    "y": "y northing north n",
    "z": "z altitude elevation height h",
    "omega": "omega o",
    "phi": "phi p",
    "kappa": "kappa k",
    "camera": "camera cameraid",
}
_POSE = ("x", "y", "z", "omega", "phi", "kappa")
# Where a title names its unit: degrees for an angle, and metres for a length.
_ANGLE_UNITS = {
    "rad(ian)?": 180 / np.pi,
    "mrad": 0.18 / np.pi,
    "gon|grad(ian|e)?": 0.9,
    "deg(ree)?": 1,
}
_LENGTH_UNITS = {
    "m|met(re|er)": 1.0,
    "usft|ftus": HEIGHT_UNITS["us_feet"],
    "ft|feet": HEIGHT_UNITS["feet"],
}
# The camera of photogrammetry has y up and looks along minus z.
_FLIP = np.diag([1.0, -1.0, -1.0])


def read(path: Path, lenses: Mapping[str, Lens], frame: Frame) -> list[View]:
    """Positions are in the project's system, and angles in degrees unless their title says not."""
    titles, rows = _table(path)
    columns = _columns(titles or list(_TITLES))
    if missing := [key for key in ("name", *_POSE) if key not in columns]:
        raise LidarBuildingsError(
            f"<{path}> has no column {missing[0]}. Give filename, x, y, z, omega, phi and kappa."
        )
    told = [titles[columns[key]] if titles else "" for key in _POSE]
    lengths = frame.unit, frame.unit, frame.z_unit or frame.unit
    # One title often gives the unit for all three angles.
    angle = next(filter(None, (_unit(title, _ANGLE_UNITS) for title in told[3:])), 1)
    scale = [_length_unit(title, usual) for title, usual in zip(told, lengths, strict=False)]
    scale += [_unit(title, _ANGLE_UNITS) or angle for title in told[3:]]
    views = []
    for row in rows:
        given = {key: row[n] if n < len(row) else "" for key, n in columns.items()}
        pose = np.array([_number(given[key], key, row) for key in _POSE]) * scale
        to_world = (
            scipy.spatial.transform.Rotation.from_euler("XYZ", pose[3:], degrees=True).as_matrix()
            @ _FLIP
        )
        lens = _lens(path, given.get("camera", ""), lenses)
        views.append(View(given["name"], lens, pose[:3], to_world.T))
    return views


def _number(value: str, key: str, row: list[str]) -> float:
    try:
        return float(value.replace(",", "."))
    except ValueError:
        raise ValueError(f"the row {row[0][:30]!a} has {value[:20]!a} for {key}") from None


def _columns(titles: list[str]) -> dict[str, int]:
    """The place of each key that the table has."""
    words = [_word(title) for title in titles]
    places = {
        key: [words.index(name) for name in names.split() if name in words]
        for key, names in _TITLES.items()
    }
    return {key: own[0] for key, own in places.items() if own}


def _word(title: str) -> str:
    """Without its unit, as in "Omega (radians)" or "omega_rad"."""
    units = "|".join([*_ANGLE_UNITS, *_LENGTH_UNITS])
    return re.sub(f"[\\[(].*|[ _/]({units})s?$|[^a-z]", "", title.lower())


def _unit(title: str, units: Mapping[str, float]) -> float | None:
    words = re.findall("[a-z]+", title.lower())[1:]
    named = (size for unit, size in units.items() for w in words if re.fullmatch(f"({unit})s?", w))
    return next(named, None)


def _length_unit(title: str, usual: float) -> float:
    """A title in feet does not say which foot, so it means the project's if that has one."""
    unit = _unit(title, _LENGTH_UNITS) or usual
    return usual if np.isclose(unit, usual, rtol=1e-4) else unit


def _table(path: Path) -> tuple[list[str], list[list[str]]]:
    """The titles, which may stand in a comment, and the rows."""
    titles: list[str] = []
    rows: list[list[str]] = []
    for _, line in text.lines(path):
        fields = _fields(line.strip().lstrip("#").strip())
        if {"omega", "phi", "kappa"} & set(_columns(fields[1:])) and not titles:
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
