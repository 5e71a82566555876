"""Text points become LAS once, so that one reader and one writer serve all input."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import laspy
import numpy as np
from laspy.vlrs.known import WktCoordinateSystemVlr

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.formats.coordinates.crs import Frame
from lidar_buildings.formats.points import no_data
from lidar_buildings.formats.points.xyz import read_chunks

_SCALE = 0.001  # units; the millimetres to which the engine rounds anyway
_LARGEST = {"classification": 255, "return_number": 15, "number_of_returns": 15, "intensity": 65535}


def convert(source: Path, target: Path, frame: Frame) -> None:
    """Write the points of the text file `source` as LAS 1.4."""
    write_chunks(read_chunks(source), source, target, frame)


def write_chunks(
    chunks: Iterator[dict[str, Array]], source: Path, target: Path, frame: Frame
) -> None:
    """The file states the project's CRS, which classified= then carries. `source` is for errors."""
    chunks = (chunk | {"z": no_data.within_range(chunk["z"])} for chunk in chunks)
    first = next(chunks, None)
    header = laspy.LasHeader(version="1.4", point_format=6)
    header.global_encoding.wkt = True  # point format 6 must have it, even with no CRS
    if frame.crs:
        header.vlrs.append(WktCoordinateSystemVlr(frame.las_wkt))
    header.scales = np.full(3, _SCALE)
    if first:
        header.offsets = np.round([np.median(first[axis]) for axis in "xyz"], -3)
    with laspy.open(target, "w", header=header, do_compress=False) as writer:
        for chunk in chain([first] if first else [], chunks):
            points = laspy.ScaleAwarePointRecord.zeros(len(chunk["x"]), header=header)
            for axis, offset in zip("xyz", header.offsets, strict=True):
                if np.abs(chunk[axis] - offset).max() >= (2**31 - 1) * _SCALE:
                    raise LidarBuildingsError(
                        f"The {axis} values of <{source}> lie over two million units apart. "
                        "Remove the stray rows, or check the decimal mark."
                    )
                points[axis.upper()] = np.rint((chunk[axis] - offset) / _SCALE)
            for name, largest in _LARGEST.items():
                default = np.full(len(points), int("return" in name))
                points[name] = np.clip(chunk.get(name, default), 0, largest).astype(np.uint16)
            writer.write_points(points)
