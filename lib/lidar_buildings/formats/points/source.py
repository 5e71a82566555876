"""One input file, checked and ready to be read in metres."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyproj

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.cloud import HIGH_NOISE, LOW_NOISE, Cloud, excess_green
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.grid import Box
from lidar_buildings.formats.coordinates import crs, datums
from lidar_buildings.formats.limits import MAX_COORDINATE, MAX_HEIGHT
from lidar_buildings.formats.points import codes, las_header, las_points, no_data, rounding
from lidar_buildings.formats.points.las_points import Piece


@dataclass(frozen=True)
class Stored:
    """A LAS file on disk, and what it stands for."""

    name: Path  # for messages: as the user gave it, or a member of an archive
    origin: Path  # the file that the user has
    path: Path  # the LAS file: `origin` itself, or a copy that was unpacked or made of text
    crs: pyproj.CRS | None = None  # what a catalogue says of it
    is_ours: bool = False  # made here from bare coordinates, so its CRS is only the project's

    @classmethod
    def made(cls, name: str, path: Path) -> Stored:
        """A LAS file that stands for points which were in no file."""
        return cls(Path(name), path, path)


@dataclass(frozen=True)
class Source:
    """A checked LAS file, and how to read it. The three paths are those of `Stored`."""

    name: Path
    origin: Path
    path: Path
    count: int
    pieces: tuple[Piece, ...]
    conversion: crs.Conversion
    has_crs: bool
    stated_box: Box  # in the file's coordinates; headers can be wrong
    vertical: pyproj.CRS | None = None
    stated_crs: pyproj.CRS | None = None


@dataclass(frozen=True)
class Decoded:
    cloud: Cloud
    usable: Array  # false for noise, withheld and impossible points
    file_box: Box
    source_id: Array
    gps_time: Array  # 0 where the file has none
    without_height: int  # how many points hold a value that stands for no data
    rounding: rounding.Rounding


@contextmanager
def called(copy: Path, name: Path) -> Iterator[None]:
    """Errors name the user's file, and not our copy of it."""
    try:
        yield
    except LidarBuildingsError as error:
        raise LidarBuildingsError(str(error).replace(f"<{copy}>", f"<{name}>")) from None


def open_source(file: Stored, frame: crs.Frame, wanted: Box | None) -> Source:
    """Check the header and the CRS. `wanted`, in metres, spares reading the rest of a COPC file."""
    with called(file.path, file.name):
        path, header = file.path, las_header.checked_header(file.path)
        stated = Box(*header.mins[:2].tolist(), *header.maxs[:2].tolist())
        if not header.point_count:
            return Source(file.name, file.origin, path, 0, (), crs.Conversion(1, 1), True, stated)
        with las_header.reading(path):
            declared = crs.Declared() if file.is_ours else las_header.declared_frame(header)
        if file.crs and not declared.crs:
            vertical = datums.vertical_part(file.crs)
            declared = crs.Declared(file.crs, None, crs.height_unit(file.crs), vertical)
        pieces = las_points.pieces(path, header)
        sample = las_points.first_point(path, pieces[0])
        conversion = crs.conversion(file.name, declared, sample, frame)
        bands = {"red", "nir"}.intersection(header.point_format.dimension_names)
        conversion = replace(conversion, uses_intensity=frame.uses_intensity and bands == {"red"})
        if wanted and pieces[0].chunks:
            # One piece stays even so, to tell where the points are if the region misses them.
            pieces = las_points.pieces(path, header, conversion.in_file(wanted)) or pieces[:1]
    return Source(
        file.name,
        file.origin,
        path,
        header.point_count,
        tuple(pieces),
        conversion,
        declared.crs is not None,
        stated,
        None if frame.trust else declared.vertical,
        declared.crs,
    )


def with_heights(frame: crs.Frame, sources: Sequence[Source]) -> crs.Frame:
    """The frame with the height datum of the sources, if those that state one agree."""
    stated = {s.vertical.datum.name: s.vertical for s in sources if s.vertical and s.vertical.datum}
    return replace(frame, heights=stated.popitem()[1].to_wkt()) if len(stated) == 1 else frame


def decode(path: Path, piece: Piece, conversion: crs.Conversion) -> Decoded:
    """The points of one piece in metres, with standard classes, and which of them are usable."""
    points = las_points.read_piece(path, piece)
    x, y, z = (np.asarray(points[axis]) for axis in "xyz")
    file_box = Box(float(x.min()), float(y.min()), float(x.max()), float(y.max()))
    stored, (x, y, z) = (x, y, z), conversion.to_metres(x, y, z)
    classes = codes.standard(np.array(points.classification, np.uint8), conversion.codes)
    usable = (classes != LOW_NOISE) & (classes != HIGH_NOISE) & (np.asarray(points.withheld) == 0)
    usable &= (np.abs(x) < MAX_COORDINATE) & (np.abs(y) < MAX_COORDINATE) & (np.abs(z) < MAX_HEIGHT)

    number = np.array(points.return_number, np.uint8)
    count = np.array(points.number_of_returns, np.uint8)
    impossible = (number == 0) | (number > count)
    number[impossible] = count[impossible] = 1

    cloud = Cloud.of(np.column_stack([x, y, z]))
    is_gap = no_data.among_points(stored[2], cloud.xyz, usable)
    heights = stored[2][~is_gap] if is_gap.any() else stored[2]
    steps = rounding.of_points(*stored[:2], heights, conversion.plan_unit, conversion.height_scale)
    cloud = replace(cloud, return_number=number, return_count=count, classes=classes)
    dimensions = set(points.point_format.dimension_names)
    if "green" in dimensions:
        colours = (np.asarray(points[band]) for band in ("red", "green", "blue"))
        cloud = replace(cloud, greenness=excess_green(*colours))
    if "nir" in dimensions or conversion.uses_intensity:
        infrared = points.intensity if conversion.uses_intensity else points.nir
        cloud = replace(cloud, red=np.array(points.red), infrared=np.array(infrared))
    time = np.asarray(points.gps_time) if "gps_time" in dimensions else np.zeros(len(x))
    source_id, gaps = np.asarray(points.point_source_id), int((usable & is_gap).sum())
    return Decoded(cloud, usable & ~is_gap, file_box, source_id, time, gaps, steps)
