"""COLMAP's text model: cameras.txt and images.txt (colmap.github.io/format.html)."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy

from lidar_buildings.core.camera import Lens, View
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.formats.files import text

CAMERAS, IMAGES = "cameras.txt", "images.txt"
_PARAMETERS = {
    "SIMPLE_PINHOLE": "f cx cy",
    "PINHOLE": "fx fy cx cy",
    "SIMPLE_RADIAL": "f cx cy k1",
    "RADIAL": "f cx cy k1 k2",
    "OPENCV": "fx fy cx cy k1 k2 p1 p2",
    "FULL_OPENCV": "fx fy cx cy k1 k2 p1 p2 k3 d1 d2 d3",
    "SIMPLE_RADIAL_FISHEYE": "f cx cy k1",
    "RADIAL_FISHEYE": "f cx cy k1 k2",
    "OPENCV_FISHEYE": "fx fy cx cy k1 k2 k3 k4",
}
_POSE_FIELDS = 9  # before the name: an id, a quaternion, a translation and a camera
_TELLING_FIELDS = 30  # of a line: more than a pose has, and a whole number of tie points
_FIRST_CENTRE = 0.5  # COLMAP's coordinates of the centre of the first pixel


def read(images: Path, unit: float) -> list[View]:
    """The model must be in the project's system, whose unit is `unit` metres long."""
    lenses, views = dict(_lenses(images.with_name(CAMERAS))), []
    for line in _pose_lines(images):
        *fields, name = line.split(maxsplit=_POSE_FIELDS)
        w, x, y, z, *translation = map(float, fields[1:-1])
        rotation = scipy.spatial.transform.Rotation.from_quat([x, y, z, w]).as_matrix()
        views.append(View(name, lenses[fields[-1]], -rotation.T @ translation * unit, rotation))
    return views


def _entries(path: Path) -> Iterator[str]:
    lines = (line.strip() for _, line in text.lines(path, cut_long=True))
    return (line for line in lines if line and not line.startswith("#"))


def _pose_lines(path: Path) -> Iterator[str]:
    """Each pose is followed by a line of tie points, which editors drop where it is empty.

    So the two are told apart by their fields: tie points are numbers alone, three for each point.
    """
    for line in _entries(path):
        fields = line.split()[:_TELLING_FIELDS]
        if len(fields) % 3 or not all(map(_is_number, fields)):
            yield line


def _is_number(word: str) -> bool:
    try:
        return "_" not in word and bool(np.isfinite(float(word)))
    except ValueError:
        return False


def _lenses(path: Path) -> Iterator[tuple[str, Lens]]:
    for line in _entries(path):
        number, model, width, height, *values = line.split()
        if model not in _PARAMETERS:
            raise LidarBuildingsError(
                f"<{path}> has the camera model {model[:40]!a}, which is not read. "
                "Undistort the images with COLMAP first."
            )
        given = dict(zip(_PARAMETERS[model].split(), map(float, values), strict=True))
        yield (
            number,
            Lens(
                (int(width), int(height)),
                (given["f"], given["f"]) if "f" in given else (given["fx"], given["fy"]),
                (given["cx"] - _FIRST_CENTRE, given["cy"] - _FIRST_CENTRE),
                tuple(value for key, value in given.items() if key[0] == "k"),
                tuple(value for key, value in given.items() if key[0] == "d"),
                (given.get("p1", 0), given.get("p2", 0)),
                model.endswith("FISHEYE"),
            ),
        )
