"""The first pass: each file is decoded once, and its points are sorted into cells on disk.

Spilling groups each piece of a file by cell. Gathering then puts each tile's points in an order
that depends on their coordinates alone, and merges duplicate points. All later work reads that
order, which is why it does not matter how the survey was split or shuffled.
"""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, TypeAlias

import numpy as np

from lidar_buildings.core.array_types import (
    XYZ,
    Array,
    Byte1D,
    Float2D,
    Index2D,
    Int1D,
    Kind,
    Short2D,
    SignedByte1D,
)
from lidar_buildings.core.arrays import run_starts
from lidar_buildings.core.cloud import CLASS_CODES
from lidar_buildings.core.grid import Box
from lidar_buildings.core.kernel import kernel
from lidar_buildings.formats.coordinates.crs import Conversion
from lidar_buildings.formats.points.las_points import Piece
from lidar_buildings.formats.points.rounding import Rounding
from lidar_buildings.formats.points.source import called, decode
from lidar_buildings.tiling import store
from lidar_buildings.tiling.passes import passes_of
from lidar_buildings.tiling.tiles import CELL, Tile

CELL_MM = CELL * 1000
# x and y are millimetres within the cell; `echo` holds the return number, then the count.
RECORD = np.dtype(
    [
        ("x", "u2"),
        ("y", "u2"),
        ("z", "i4"),
        ("red", "u2"),
        ("infrared", "u2"),
        ("strip", "u2"),
        ("echo", "u1"),
        ("classes", "u1"),
        ("greenness", "i1"),
        ("unused", "u1"),  # keeps the wider fields aligned
    ]
)
Records: TypeAlias = Annotated[Array, Kind(RECORD, 1)]
StoredRecords: TypeAlias = Annotated[Array, Kind(RECORD, 1, is_read_only=True)]
# Points of one cell from one piece: `start` in the piece's run, `place` in the tile's `where`.
SLICE = np.dtype([(name, "i4") for name in ("run", "row", "col", "start", "count", "place")])
ECHO_BITS = 4  # of each of the two
_SECOND_ECHO = 2 << ECHO_BITS
_MIN_FIRST_SHARE = 0.1  # of the echoes; with fewer, the first ones were taken out of the file
PATCH = 4  # m: the squares in which pulses are counted
PATCHES = (CELL // PATCH) ** 2
_MAX_PULSES = 20_000  # in a patch; it bounds the histogram


@dataclass(frozen=True)
class SpillRun:
    """A piece of a file. Its size and time of change keep stale tiles from being reused."""

    number: int
    name: Path
    path: Path
    stamp: tuple[int, int]
    piece: Piece
    conversion: Conversion
    shifts: Array | None = None  # (passes, 2): m by which each lies too far east and north


@dataclass(frozen=True)
class Spilled:
    slices: Array
    file_box: Box
    box: Box | None  # of all usable points, wanted or not
    passes: Int1D  # see passes.py
    without_height: int
    rounding: Rounding


@dataclass(frozen=True)
class Gathered:
    boxes: Float2D  # (cells, 4): the extent of the points in each cell
    counts: Int1D  # points in each cell
    pulses: Int1D  # how many patches hold 0, 1, 2, ... pulses
    patches: int  # that hold any point
    classes: Int1D  # points in each class
    strips: Int1D  # points in each strip
    later_echoes: int
    earlier_echoes: int
    with_infrared: int
    brightest: int
    band_sums: Int1D  # of red and near infrared


def spill(wanted: Box | None, folder: Path, run: SpillRun) -> Spilled:
    with called(run.path, run.name):
        decoded = decode(run.path, run.piece, run.conversion)
    cloud, index = decoded.cloud, np.flatnonzero(decoded.usable)
    xyz = cloud.xyz if len(index) == len(cloud) else cloud.xyz[index]
    box = Box.around(xyz) if len(index) else None
    if wanted:
        inside = wanted.holds(xyz)
        index, xyz = index[inside], xyz[inside]
    if not len(index):
        nothing = np.zeros(0, SLICE), decoded.file_box, box, np.zeros(0, np.int64)
        return Spilled(*nothing, decoded.without_height, decoded.rounding)

    passes, place = passes_of(decoded.source_id[index], decoded.gps_time[index])
    if run.shifts is not None:
        xyz[:, :2] -= run.shifts[place]
    millimetres, key, corner, width = _placed(xyz)
    order = np.argsort(key.astype(np.min_scalar_type(key.max())), kind="stable")
    index = index[order]
    records, echo = (
        np.zeros(len(index), RECORD),
        cloud.return_number << ECHO_BITS | cloud.return_count,
    )
    bands = np.stack([cloud.red, cloud.infrared])
    _fill(records, millimetres, order, index, (echo, cloud.classes, cloud.greenness, bands))
    store.save_array(folder / f"{run.number}.points", records)
    store.save_array(folder / f"{run.number}.passes", place[order])
    store.save_array(folder / f"{run.number}.index", index.astype(np.uint32))

    starts = run_starts(key[order])
    slices = np.zeros(len(starts), SLICE)
    slices["run"], slices["start"] = run.number, starts
    row, col = np.divmod(key[order[starts]], width)
    slices["row"], slices["col"] = row + corner[0], col + corner[1]
    slices["count"] = np.diff(starts, append=len(index))
    return Spilled(slices, decoded.file_box, box, passes, decoded.without_height, decoded.rounding)


@kernel
def _placed(xyz: XYZ) -> tuple[Index2D, Int1D, tuple[int, int], int]:
    """Each point in millimetres within its cell, and that cell's number in a grid around all.

    With them come the row and column of that grid's first cell, and its number of columns.
    """
    within, cells = np.empty((len(xyz), 3), np.int32), np.empty((2, len(xyz)), np.int64)
    col = row = 2**62
    last_col = -col
    for n in range(len(xyz)):
        for axis in range(2):
            cells[axis, n], within[n, axis] = divmod(
                np.int64(np.rint(xyz[n, axis] * 1000)), CELL_MM
            )
        within[n, 2] = np.rint(xyz[n, 2] * 1000)
        col, row, last_col = (
            min(col, cells[0, n]),
            min(row, cells[1, n]),
            max(last_col, cells[0, n]),
        )
    width, number = last_col - col + 1, np.empty(len(xyz), np.int64)
    for n in range(len(xyz)):
        number[n] = (cells[1, n] - row) * width + cells[0, n] - col
    return within, number, (row, col), width


@kernel
def _fill(
    records: Records,
    xyz: Index2D,
    order: Int1D,
    index: Int1D,
    columns: tuple[Byte1D, Byte1D, SignedByte1D, Short2D],
) -> None:
    """Record n takes row order[n] of `xyz`, and row index[n] of the columns."""
    echo, classes, greenness, bands = columns
    for n in range(len(records)):
        record, place, row = records[n], np.uint64(order[n]), np.uint64(index[n])
        record["x"], record["y"], record["z"] = xyz[place, 0], xyz[place, 1], xyz[place, 2]
        record["echo"], record["classes"], record["greenness"] = (
            echo[row],
            classes[row],
            greenness[row],
        )
        record["red"], record["infrared"] = bands[0, row], bands[1, row]


def gather(spilled: Path, folder: Path, item: tuple[Tile, Array, dict[int, Array]]) -> Gathered:
    """Write the tile's points, its cells, and where each spilled point went.

    The slices come sorted by row, then column. With them come the strips of each run's passes.
    """
    tile, slices, strips = item
    runs = {n: store.map_array(spilled / f"{n}.points") for n in strips}
    passes = {n: store.map_array(spilled / f"{n}.passes") for n in strips}
    cell_starts = run_starts(slices[["row", "col"]])
    points, where, cells, boxes, pulses = [], [], [], [], []
    total = patches = 0
    for group in np.split(slices, cell_starts[1:]):
        spans = [(s["run"], slice(s["start"], s["start"] + s["count"])) for s in group]
        records = join_records([runs[run][span] for run, span in spans])
        records["strip"] = np.concatenate([strips[run][passes[run][span]] for run, span in spans])
        records, position = _canonical(records)
        row, col = int(group["row"][0]), int(group["col"][0])
        points.append(records)
        where.append((position + total).astype(np.uint32))
        cells.append((row, col, total, len(records)))
        total += len(records)
        x, y = records["x"], records["y"]
        boxes.append(
            np.array([x.min(), y.min(), x.max(), y.max()]) / 1000 + [col * CELL, row * CELL] * 2
        )
        patch = (y // (PATCH * 1000)) * (CELL // PATCH) + x // (PATCH * 1000)
        first = patch[records["echo"] < _SECOND_ECHO]
        has_first = len(first) >= _MIN_FIRST_SHARE * len(patch)
        pulses.append(np.bincount(first if has_first else patch, minlength=PATCHES))
        patches += int(np.count_nonzero(np.bincount(patch)))
    records = join_records(points)
    store.save_array(folder / f"{tile.name}.where", np.concatenate(where))
    store.save_array(folder / f"{tile.name}.points", records)
    store.save_array(folder / f"{tile.name}.cells", np.array(cells, np.int64))
    return Gathered(
        np.array(boxes),
        np.array(cells)[:, 3],
        np.bincount(np.minimum(np.concatenate(pulses), _MAX_PULSES)),
        patches,
        np.bincount(records["classes"], minlength=CLASS_CODES),
        np.bincount(records["strip"]),
        int((records["echo"] >= _SECOND_ECHO).sum()),
        int((np.less(*return_numbers(records["echo"]))).sum()),
        int(np.count_nonzero(records["infrared"])),
        int(records["infrared"].max()),
        np.array([records[band].sum(dtype=np.int64) for band in ("red", "infrared")]),
    )


def return_numbers(echo: Byte1D) -> tuple[Byte1D, Byte1D]:
    """The return number and the return count."""
    return echo >> ECHO_BITS, echo & ((1 << ECHO_BITS) - 1)


def join_records(parts: list[Array], dtype: np.dtype = RECORD) -> Array:
    """As bytes, which numpy copies many times faster than records."""
    return np.concatenate([np.zeros(0, np.uint8), *(p.view(np.uint8) for p in parts)]).view(dtype)


def _canonical(records: Array) -> tuple[Array, Int1D]:
    """A cell's distinct points in order, and the position of each record among them."""
    x, y = records["x"].astype(np.uint64), records["y"].astype(np.uint64)
    z = (records["z"].astype(np.int64) + 2**31).astype(np.uint64)
    # Bands 2 m wide keep neighbours close in memory. The key's 64 bits are the band (5), x (16),
    # y within the band (11), and z (32).
    key = (y >> 11) << 59 | x << 43 | (y & 2047) << 32 | z
    order = np.argsort(key)
    starts = run_starts(key[order])
    position = np.zeros(len(key), np.int64)
    position[order] = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(key)))
    distinct = records.take(order[starts])
    if len(starts) < len(key):
        for name in ("red", "infrared", "strip", "echo", "classes", "greenness"):
            distinct[name] = np.maximum.reduceat(records[name][order], starts)
    return distinct, position
