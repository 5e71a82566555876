"""One input file, checked and ready to be read in metres."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.cloud import HIGH_NOISE, LOW_NOISE, Cloud, excess_green
from lidar_buildings.core.grid import Box
from lidar_buildings.formats import crs, las_header, las_points
from lidar_buildings.formats.las_points import Piece
from lidar_buildings.formats.limits import MAX_COORDINATE, MAX_HEIGHT


@dataclass(frozen=True)
class Source:
    name: Path  # as the user gave it
    path: Path  # the LAS file: `name` itself, or the copy made of text
    count: int
    pieces: tuple[Piece, ...]
    conversion: crs.Conversion
    has_crs: bool
    stated_box: Box  # in the file's coordinates; headers can be wrong


@dataclass(frozen=True)
class Decoded:
    cloud: Cloud
    usable: Array  # false for noise, withheld and impossible points
    file_box: Box
    source_id: Array
    gps_time: Array  # 0 where the file has none


def open_source(name: Path, path: Path, frame: crs.Frame, wanted: Box | None) -> Source:
    """Check the header and the CRS. `wanted`, in metres, spares reading the rest of a COPC file."""
    header = las_header.checked_header(path)
    stated = Box(*header.mins[:2].tolist(), *header.maxs[:2].tolist())
    if not header.point_count:
        return Source(name, path, 0, (), crs.Conversion(1, 1), True, stated)
    with las_header.reading(path):
        declared = las_header.declared_frame(header)
    pieces = las_points.pieces(path, header)
    conversion = crs.conversion(name, declared, las_points.first_point(path, pieces[0]), frame)
    if wanted and pieces[0].chunks:
        # One piece stays even so, to tell where the points are if the region misses them.
        pieces = las_points.pieces(path, header, conversion.in_file(wanted)) or pieces[:1]
    has_crs = declared.crs is not None
    return Source(name, path, header.point_count, tuple(pieces), conversion, has_crs, stated)


def decode(path: Path, piece: Piece, conversion: crs.Conversion) -> Decoded:
    points = las_points.read_piece(path, piece)
    x, y, z = (np.asarray(points[axis]) for axis in "xyz")
    file_box = Box(float(x.min()), float(y.min()), float(x.max()), float(y.max()))
    x, y, z = conversion.to_metres(x, y, z)
    classes = np.array(points.classification, np.uint8)
    usable = (classes != LOW_NOISE) & (classes != HIGH_NOISE) & (np.asarray(points.withheld) == 0)
    usable &= (np.abs(x) < MAX_COORDINATE) & (np.abs(y) < MAX_COORDINATE) & (np.abs(z) < MAX_HEIGHT)

    number = np.array(points.return_number, np.uint8)
    count = np.array(points.number_of_returns, np.uint8)
    impossible = (number == 0) | (number > count)
    number[impossible] = count[impossible] = 1

    cloud = Cloud.of(np.column_stack([x, y, z]))
    cloud = replace(cloud, return_number=number, return_count=count, classes=classes)
    dimensions = set(points.point_format.dimension_names)
    if "green" in dimensions:
        colours = (np.asarray(points[band]) for band in ("red", "green", "blue"))
        cloud = replace(cloud, greenness=excess_green(*colours))
    if "nir" in dimensions:
        cloud = replace(cloud, red=np.array(points.red), infrared=np.array(points.nir))
    time = np.asarray(points.gps_time) if "gps_time" in dimensions else np.zeros(len(x))
    return Decoded(cloud, usable, file_box, np.asarray(points.point_source_id), time)
