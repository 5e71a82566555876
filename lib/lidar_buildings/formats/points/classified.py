"""Writes the input's points again, with new classes and one more dimension, and all else kept."""

from __future__ import annotations

import copy
import errno
import shutil
import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import laspy
import lazrs
import numpy as np
from laspy.vlrs.vlrlist import VLRList

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.cloud import HIGH_NOISE, LOW_NOISE
from lidar_buildings.core.errors import LidarBuildingsError, one_line
from lidar_buildings.formats.files.inputs import LAS_SUFFIXES
from lidar_buildings.formats.points import codes, extra_bytes, las_header
from lidar_buildings.formats.points.las_points import Piece, read_piece
from lidar_buildings.formats.points.source import Source

KEEP = 255  # in place of a new class
_FIRST_FORMAT_WITH_HIGH_NOISE = 6  # before it, class 18 is reserved
_USE_A_FOLDER = "Give classified= a folder, which gets one file for each input."
_WAVEFORM_OFFSET_AT = 227  # the place in the header, in bytes
_WAVEFORM_RECORD = 65535  # its id
_WHOLE_STEPS = 1e-3  # of the scale, within which two offsets lie on one lattice


@dataclass(frozen=True)
class Extra:
    """A dimension to add."""

    name: str
    dtype: str
    description: str


@dataclass(frozen=True)
class Update:
    """New values for some points of a piece."""

    index: Array
    classes: Array
    extra: Array | None
    keep: Callable[[Array], Array] | None  # which points to write, from xy in metres


def labels_type(extra: str) -> np.dtype:
    """A new class, or KEEP, and a value of the extra dimension."""
    return np.dtype([("classes", "u1"), ("extra", extra)])


def plan_targets(target: Path, sources: Sequence[Source]) -> dict[Path, list[Source]]:
    """Which inputs go to which file. Refuses before any work what would lose something."""
    if target.suffix.lower() in LAS_SUFFIXES and not target.is_dir():
        _check_alike(sources)
        plan = {target: list(sources)}
    elif target.exists() and not target.is_dir():
        raise LidarBuildingsError(f"<{target}> is a file. Name a .las or .laz file, or a folder.")
    else:
        plan = {}
        for source in sources:
            plain = Path(source.name.name.removesuffix(".gz"))
            stem = plain.stem.removesuffix(".copc")
            suffix = plain.suffix if plain.suffix.lower() in LAS_SUFFIXES else ".laz"
            names = (f"{stem}{f'_{n}' if n > 1 else ''}{suffix}" for n in range(1, len(plan) + 2))
            plan[next(target / name for name in names if target / name not in plan)] = [source]
    inputs = {(stat.st_dev, stat.st_ino) for stat in (source.origin.stat() for source in sources)}
    for path in plan:
        if path.exists() and (path.stat().st_dev, path.stat().st_ino) in inputs:
            raise LidarBuildingsError(f"<{path}> is an input. Give classified= another place.")
    return plan


def _check_alike(sources: Sequence[Source]) -> None:
    first = las_header.checked_header(sources[0].path)
    for source in sources[1:]:
        header = las_header.checked_header(source.path)
        steps = (header.offsets - first.offsets) / first.scales
        differences = {
            "point format": _dimensions(header) != _dimensions(first),
            "scale": not np.allclose(header.scales, first.scales, rtol=1e-12, atol=0),
            "offset": np.abs(steps - np.rint(steps)).max() > _WHOLE_STEPS,
            "CRS": source.conversion != sources[0].conversion
            or source.has_crs > sources[0].has_crs,
            "kind of GPS time": _time_base(header) != _time_base(first),
            "waveforms": header.point_format.has_waveform_packet,
        }
        for what in (what for what, differs in differences.items() if differs):
            raise LidarBuildingsError(
                f"<{source.name}> and <{sources[0].name}> differ in {what}, so one file "
                f"cannot hold both. {_USE_A_FOLDER}"
            )


def _time_base(header: laspy.LasHeader) -> tuple[int, int]:
    return header.global_encoding.gps_time_type, header.gps_time_offset


def _dimensions(header: laspy.LasHeader) -> list[str]:
    return [
        repr(dimension._replace(description="")) for dimension in header.point_format.dimensions
    ]


def write(
    target: Path,
    sources: Sequence[Source],
    update: Callable[[Source, Piece], Update],
    extra: Extra | None,
    *,
    compress: bool,
) -> None:
    """Copy the sources' points into one file, with what `update` gives for each piece."""
    original = las_header.checked_header(sources[0].path)
    header = _output_header(original, sources[1:], extra)
    evlrs = VLRList(
        r for r in original.evlrs or [] if r.user_id != "copc" and not extra_bytes.is_record(r)
    )
    try:
        with laspy.open(target, "w", header=header, do_compress=compress) as writer:
            for source in sources:
                for piece in source.pieces:
                    writer.write_points(
                        _updated(source, piece, update(source, piece), header, extra)
                    )
            if evlrs:
                writer.write_evlrs(evlrs)
    except lazrs.LazrsError as error:  # it hides the system's error in one of its own
        raise OSError(errno.EIO, one_line(error)) from None
    if original.start_of_waveform_data_packet_record:
        _carry_waveforms(sources[0].path, target, original, evlrs)


def _output_header(
    original: laspy.LasHeader, others: Sequence[Source], extra: Extra | None
) -> laspy.LasHeader:
    header = copy.copy(original)
    header.evlrs = None
    # The octree of a COPC file does not describe the file that we write.
    header._vlrs = VLRList(r for r in original.vlrs if r.user_id != "copc")
    header = copy.deepcopy(header)
    header.version = las_header.writable_version(header)
    known = {(record.user_id, record.record_id) for record in header.vlrs}
    for source in others:
        for record in las_header.checked_header(source.path).vlrs:
            key = record.user_id, record.record_id
            if extra_bytes.is_record(record):
                continue
            if key not in known and key[0] not in ("copc", "laszip encoded", "LASF_Projection"):
                header.vlrs.append(record)
                known.add(key)
    if extra:
        if extra.name in header.point_format.extra_dimension_names:
            header.remove_extra_dim(extra.name)
        header.add_extra_dim(laspy.ExtraBytesParams(extra.name, extra.dtype, extra.description))
    extra_bytes.restore(header, original, extra.name if extra else None, is_merged=bool(others))
    return header


def _updated(
    source: Source, piece: Piece, update: Update, header: laspy.LasHeader, extra: Extra | None
) -> laspy.ScaleAwarePointRecord:
    old = read_piece(source.path, piece)
    new = laspy.ScaleAwarePointRecord.zeros(len(old), header=header)
    for name in old.array.dtype.names:
        if not extra or name != extra.name:
            new.array[name] = old.array[name]
    shifts = np.rint((old.offsets - header.offsets) / header.scales).astype(np.int64)
    for axis, shift in zip("XYZ", shifts, strict=True):
        moved = old.array[axis].astype(np.int64) + shift
        if moved.min() < -(2**31) or moved.max() >= 2**31:
            raise LidarBuildingsError(
                f"<{source.name}> lies too far from the first input for one file. {_USE_A_FOLDER}"
            )
        new.array[axis] = moved
    classes = np.array(new.classification)
    given, own = update.classes, classes[update.index]
    if header.point_format.id < _FIRST_FORMAT_WITH_HIGH_NOISE:
        given = np.where(given == HIGH_NOISE, LOW_NOISE, given)
    # A survey's own code stays where it means the same as ours.
    stays = (given == KEEP) | (codes.standard(own, source.conversion.codes) == given)
    classes[update.index] = np.where(stays, own, given)
    new.classification = classes
    if extra:
        new.array[extra.name][update.index] = update.extra
    if update.keep is None:
        return new
    x, y, _ = source.conversion.to_metres(*(np.asarray(old[axis]) for axis in "xyz"))
    return new[update.keep(np.column_stack([x, y]))]


def _carry_waveforms(source: Path, target: Path, header: laspy.LasHeader, evlrs: VLRList) -> None:
    """laspy neither copies LAS 1.3's waveform record nor mends the offset to it."""
    with target.open("r+b") as out:
        if header.version.minor < 4:
            position = out.seek(0, 2)
            with source.open("rb") as stream:
                stream.seek(header.start_of_waveform_data_packet_record)
                shutil.copyfileobj(stream, out)
        else:
            out.seek(las_header.FIRST_EVLR_AT)
            (position,) = struct.unpack("<Q", out.read(8))
            for record in evlrs:
                if record.record_id == _WAVEFORM_RECORD:
                    break
                position += las_header.EVLR_HEADER + len(record.record_data_bytes())
        out.seek(_WAVEFORM_OFFSET_AT)
        out.write(struct.pack("<Q", position))
