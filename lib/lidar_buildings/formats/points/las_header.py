"""Opens LAS files safely, and reads what their headers declare."""

from __future__ import annotations

import os
import re
import struct
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import laspy
import numpy as np
import pyproj
from pyproj.exceptions import CRSError

from lidar_buildings.core.errors import LidarBuildingsError, one_line
from lidar_buildings.formats.coordinates import crs, datums, geokeys
from lidar_buildings.formats.limits import MAX_POINTS_PER_FILE

_WKT = 2112  # this and the next two are the ids of the records of a CRS
_KEYS = 34735
_DOUBLES = 34736
VLR_HEADER = 54  # bytes
EVLR_HEADER = 60  # bytes
_LAST_FORMAT_OF_VERSION = (1, 1, 3, 5, 10)  # for LAS 1.0 to 1.4
_FETCH_AGAIN = "Copy or export it again."
HEADER_SIZE = 375  # bytes, in LAS 1.4
_POINTS_AT = 96  # the place in the header of the offset to the points, and the count of records
FIRST_EVLR_AT = 235  # the same for the extended records
_MINOR_VERSION_AT = 25
_LENGTH_AT = 20  # the place of its length in a record's header


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever a decoder raises or prints, a Rust panic too, into one line."""
    sys.stderr.flush()
    saved, silent = os.dup(2), os.open(os.devnull, os.O_WRONLY)
    os.dup2(silent, 2)
    try:
        yield
    except (LidarBuildingsError, KeyboardInterrupt, SystemExit):
        raise
    except PermissionError:
        raise LidarBuildingsError(f"<{path}> may not be read. Check its permissions.") from None
    except BaseException as error:
        raise LidarBuildingsError(
            f"<{path}> is damaged or cut off ({one_line(error)}). {_FETCH_AGAIN}"
        ) from None
    finally:
        os.dup2(saved, 2)
        os.close(saved)
        os.close(silent)


def open_las(path: Path, *, evlrs: bool = False) -> laspy.LasReader:
    # One thread: the engine runs the processes, and a thread pool does not survive a fork.
    return laspy.open(path, laz_backend=laspy.LazBackend.Lazrs, read_evlrs=evlrs)


def checked_header(path: Path) -> laspy.LasHeader:
    """The header with its records, once its claims fit the file."""
    with reading(path):
        size = path.stat().st_size
        _check_records(path, size)
        with path.open("rb") as stream:
            header = laspy.LasHeader.read_from(stream, read_evlrs=True)
    if header.point_count > MAX_POINTS_PER_FILE:
        raise LidarBuildingsError(
            f"<{path}> claims {header.point_count} points, over the limit of "
            f"{MAX_POINTS_PER_FILE} a file. Split it, or repair its header."
        )
    if not (np.isfinite([header.scales, header.offsets]).all() and header.scales.all()):
        raise LidarBuildingsError(f"<{path}> has a zero or invalid scale or offset. {_FETCH_AGAIN}")
    if not header.are_points_compressed:
        end = header.start_of_first_evlr if header.number_of_evlrs else size
        held = max(end - header.offset_to_point_data, 0) // header.point_format.size
        if held < header.point_count:
            raise LidarBuildingsError(
                f"<{path}> holds {held} points where its header says {header.point_count}: "
                f"it is cut off. {_FETCH_AGAIN}"
            )
    return header


def _check_records(path: Path, size: int) -> None:
    """laspy trusts the counts and lengths of records, and would allocate what they claim."""
    with path.open("rb") as stream:
        start = stream.read(HEADER_SIZE)
        if start[:4] != b"LASF":
            raise LidarBuildingsError(
                f"<{path}> is not a LAS or LAZ file. Give LAS, LAZ, COPC or XYZ text."
            )
        points_at, records = struct.unpack_from("<II", start, _POINTS_AT)
        if points_at > size or records * VLR_HEADER > points_at:
            raise ValueError("its records do not fit in it")
        position, extended = (
            struct.unpack_from("<QI", start, FIRST_EVLR_AT)
            if start[_MINOR_VERSION_AT] >= 4
            else (0, 0)
        )
        for _ in range(extended):
            stream.seek(min(position, size) + _LENGTH_AT)
            position += EVLR_HEADER + int.from_bytes(stream.read(8), "little")
            if position > size:
                raise ValueError("its last records are missing")


def writable_version(header: laspy.LasHeader) -> laspy.header.Version:
    """laspy cannot write 1.0, nor a point format newer than the version. Later ones hold both."""
    needed = int(np.searchsorted(_LAST_FORMAT_OF_VERSION, header.point_format.id))
    return laspy.header.Version(1, max(header.version.minor, needed, 1))


def projection_records(header: laspy.LasHeader) -> dict[int, bytes]:
    records = [*header.vlrs, *(header.evlrs or [])]
    return {r.record_id: r.record_data_bytes() for r in records if r.user_id == "LASF_Projection"}


def declared_frame(header: laspy.LasHeader) -> crs.Declared:
    """WKT rules where the header's WKT bit is set, else the keys; the other fills gaps."""
    records = projection_records(header)
    keys = geokeys.parse_keys(records.get(_KEYS, b""), records.get(_DOUBLES, b""))
    wkt = _parse_wkt(records.get(_WKT, b"").split(b"\0")[0].decode("utf-8", "replace"))
    systems = [geokeys.plan_crs(keys), wkt]
    heights = [geokeys.height_unit(keys), crs.height_unit(wkt) if wkt else None]
    step = -1 if header.global_encoding.wkt else 1
    system = next((s for s in systems[::step] if s and not s.is_engineering), None)
    unit = None if wkt and system is wkt else geokeys.plan_unit(keys)
    verticals = [geokeys.vertical_crs(keys), datums.vertical_part(wkt)]
    height = next(filter(None, heights[::step]), None)
    return crs.Declared(system, unit, height, next(filter(None, verticals[::step]), None))


def _parse_wkt(text: str) -> pyproj.CRS | None:
    """The whole system, or its plan part where a writer botched the rest."""
    candidates = [text]
    if start := re.search(r"PROJCS\[", text):
        tail = text[start.start() :]
        depth = np.cumsum([(c == "[") - (c == "]") for c in tail])
        closed = np.flatnonzero(depth[len("PROJCS") :] == 0)
        candidates += [tail[: end + len("PROJCS") + 1] for end in closed[:1]]
    for candidate in candidates:
        try:
            return pyproj.CRS.from_wkt(candidate)
        except CRSError:
            continue
    return None
