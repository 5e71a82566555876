"""Finds the files of orientations among those that the user names, and reads them."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from pyproj.exceptions import ProjError

from lidar_buildings.core.camera import Lens, View
from lidar_buildings.core.errors import LidarBuildingsError, one_line
from lidar_buildings.formats.coordinates.crs import Frame
from lidar_buildings.formats.files import inputs
from lidar_buildings.formats.limits import MAX_COORDINATE
from lidar_buildings.formats.orientations import angles, colmap, opensfm

_JSON_FILES = ("reconstruction.json", "cameras.json", "camera_models.json")
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".opk")
_BINARY_MODEL = "images.bin"
_MALFORMED = (LookupError, TypeError, ValueError, AttributeError, OverflowError, RecursionError)
_MAX_SIDE = 1_000_000  # pixels; no frame has more, and no focal length is longer
_KINDS = "a COLMAP text model, a reconstruction.json, or a table of x, y, z, omega, phi and kappa"


def orientation_files(paths: Iterable[Path]) -> list[Path]:
    """The files named, and those of the folders named. A COLMAP model is its images.txt."""
    files = []
    for path in paths:
        if not path.exists():
            inputs.refuse_web_address(str(path))
            raise LidarBuildingsError(f"<{path}> does not exist. Check the path.")
        if path.suffix.lower() == ".bin" or (path / _BINARY_MODEL).exists():
            if not (path / colmap.IMAGES).exists():
                raise LidarBuildingsError(
                    f"<{path}> is a binary COLMAP model. Convert it with: "
                    "colmap model_converter --output_type TXT"
                )
        files += _in_folder(path) if path.is_dir() else [path]
    of_model = (colmap.CAMERAS, "points3D.txt")
    files = [file.with_name(colmap.IMAGES) if file.name in of_model else file for file in files]
    return list(dict.fromkeys(files))


def read_views(files: list[Path], frame: Frame) -> list[View]:
    """A table takes its cameras from the JSON files, and its poses win over theirs."""
    lenses: dict[str, Lens] = {}
    of_json: list[View] = []
    others: list[View] = []
    for path in sorted(files, key=lambda file: file.suffix.lower() != ".json"):
        with _reading(path):
            if path.suffix.lower() == ".json":
                for reconstruction in opensfm.load(path):
                    lenses |= opensfm.lenses(path, reconstruction)
                    is_alone = all(file.suffix.lower() == ".json" for file in files)
                    if is_alone:
                        of_json += _checked(opensfm.views(path, reconstruction, frame))
            elif path.name == colmap.IMAGES and path.with_name(colmap.CAMERAS).exists():
                others += _checked(colmap.read(path, frame.unit))
            else:
                others += _checked(angles.read(path, lenses, frame))
    if not (views := others or of_json):
        raise LidarBuildingsError(f"<{files[0]}> orients no image. Give {_KINDS}.")
    return views


def _in_folder(folder: Path) -> list[Path]:
    if (folder / colmap.IMAGES).is_file() and (folder / colmap.CAMERAS).is_file():
        return [folder / colmap.IMAGES]
    described = [folder / name for name in _JSON_FILES if (folder / name).is_file()][:1]
    tables = sorted(
        file
        for file in folder.iterdir()
        if file.suffix.lower() in _TABLE_SUFFIXES and file.is_file() and _names_angles(file)
    )
    if not described + tables:
        raise LidarBuildingsError(f"The folder <{folder}> holds no orientations. Give {_KINDS}.")
    return described + tables


def _names_angles(path: Path) -> bool:
    """Notes and lists of control points lie in such folders too."""
    with path.open("rb") as stream:
        start = stream.read(2048).replace(b"\0", b"").lower()
    return b"omega" in start or "opk" in path.name.lower()


def _checked(views: list[View]) -> list[View]:
    for view in views:
        lens = view.lens
        terms = (*lens.principal, *lens.radial, *lens.divisor, *lens.tangential)
        if not all(0 < value < _MAX_SIDE for value in (*lens.size, *lens.focal)):
            raise ValueError(f"the camera of {view.name!a} has no size or focal length")
        if not (np.abs([*terms, *view.centre, *view.rotation.ravel()]) < MAX_COORDINATE).all():
            raise ValueError(f"a value of {view.name!a} is no usable number")
    return views


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except (*_MALFORMED, csv.Error, ProjError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else one_line(error)
        raise LidarBuildingsError(
            f"<{path}> cannot be read as orientations ({cause[:80]}). Give {_KINDS}."
        ) from None
