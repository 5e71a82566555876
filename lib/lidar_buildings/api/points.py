"""Points that are given in memory."""

from __future__ import annotations

import copy
import os
import uuid
from collections.abc import Iterable
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias

import laspy
import numpy as np
from laspy.vlrs.vlrlist import VLRList
from numpy.typing import ArrayLike

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.formats.coordinates.crs import Frame
from lidar_buildings.formats.points import las_header, xyz_to_las
from lidar_buildings.formats.points.source import Stored
from lidar_buildings.tiling.digest import file_digest

FilePath: TypeAlias = str | os.PathLike[str]
PointInput: TypeAlias = FilePath | ArrayLike | laspy.LasData
_CHUNK_POINTS = 1_000_000  # converted at a time, so that no copy of a large array is made


def as_inputs(given: PointInput | Iterable[PointInput]) -> list[Any]:
    """One item for each path, array or LasData. Nested lists of numbers are one array."""
    if is_path(given) or isinstance(given, laspy.LasData) or not isinstance(given, Iterable):
        return [given]
    if hasattr(given, "__array__") and np.asarray(given).ndim != 1:
        return [given]
    items = list(given)
    first = items[0] if items else None
    is_row = isinstance(first, list | tuple | np.ndarray) and len(first) and np.ndim(first[0]) == 0
    return [items] if is_row or isinstance(first, Real) else items


def is_path(item: object) -> bool:
    return isinstance(item, str | os.PathLike)


def as_xyz(points: object, name: str) -> Array:
    """(n, 3) floats. A height may be NaN, which is a gap."""
    try:
        xyz = np.asarray(points, float)
    except (TypeError, ValueError):
        raise LidarBuildingsError(
            f"{name} cannot be read as points ({type(points).__name__}). "
            "Give an array of numbers with the shape (n, 3)."
        ) from None
    if xyz.ndim != 2 or xyz.shape[1] != 3:
        raise LidarBuildingsError(
            f"{name} has the shape {xyz.shape}. Give one row of x, y and z for each point."
        )
    if not np.isfinite(xyz[:, :2]).all():
        raise LidarBuildingsError(f"{name} has an x or a y that is no number. Remove those rows.")
    return xyz


def stored(points: object, folder: Path, frame: Frame) -> Stored:
    """As a LAS file in the folder. It is named after its content, so that a run can resume."""
    aside = folder / f".{uuid.uuid4().hex}.part"
    try:
        if isinstance(points, laspy.LasData):
            name = "LasData"
            _write_las(points, aside)
        else:
            name, xyz = "array", as_xyz(points, "input")
            chunks = (xyz[n : n + _CHUNK_POINTS].T for n in range(0, len(xyz), _CHUNK_POINTS))
            columns = (dict(zip("xyz", chunk, strict=True)) for chunk in chunks)
            xyz_to_las.write_chunks(columns, Path(name), aside, frame)
        path = folder / f"{file_digest(aside)}.las"
        if not path.exists():
            os.replace(aside, path)
    finally:
        aside.unlink(missing_ok=True)
    return Stored.made(name, path)


def _write_las(las: laspy.LasData, path: Path) -> None:
    """The user's object stays as it is. It may have come from COPC, which this file is not."""
    header = copy.deepcopy(las.header)
    header.vlrs[:] = [record for record in header.vlrs if record.user_id != "copc"]
    header.version = las_header.writable_version(header)
    late = VLRList(record for record in las.evlrs or [] if record.user_id != "copc")
    with laspy.open(path, "w", header=header, do_compress=False) as writer:
        writer.write_points(las.points)
        if late:
            writer.write_evlrs(late)
