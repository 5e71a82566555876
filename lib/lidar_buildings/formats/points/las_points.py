"""Reads a LAS, LAZ or COPC file in pieces that workers can decode independently."""

from __future__ import annotations

import io
import struct
from dataclasses import dataclass
from pathlib import Path

import laspy
import lazrs
import numpy as np

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.grid import Box
from lidar_buildings.formats.points.las_header import HEADER_SIZE, VLR_HEADER, open_las, reading

PIECE_POINTS = 400_000  # a multiple of the usual LAZ chunk, so that a seek decodes nothing twice
_PIECE_BYTES = 24_000_000  # at most, for point formats with many extra bytes
_COPC_INFO = struct.Struct("<5d2Q")  # the cube's centre and half side, a spacing, the root page
_POINTWISE_COMPRESSOR = 1  # the code of LASzip 1
_MAX_PAGE = 1 << 26  # bytes of a COPC page; a damaged size must not fill the memory
_OFFSET_SIZE = 8  # bytes of the offset to the chunk table, with which the points begin


@dataclass(frozen=True)
class Piece:
    """`count` points from the `start`th on."""

    start: int
    count: int
    offset: int = 0  # where `chunks` begin in the file
    chunks: tuple[tuple[int, int], ...] = ()  # (points, bytes), for chunks of varying size


def pieces(path: Path, header: laspy.LasHeader, wanted: Box | None = None) -> list[Piece]:
    """Cover the file; of a COPC file, only what meets `wanted` (in the file's coordinates)."""
    total = header.point_count
    if header.are_points_compressed:
        with reading(path), path.open("rb") as stream:
            record = _laszip_record(header)
            if int.from_bytes(record[:2], "little") == _POINTWISE_COMPRESSOR:
                raise LidarBuildingsError(
                    f"<{path}> was compressed by LASzip 1, which is too old to decode. "
                    "Convert it with a current laszip or PDAL."
                )
            laszip = lazrs.LazVlr(record)
            if laszip.uses_variable_size_chunks():
                stream.seek(header.offset_to_point_data)
                table = lazrs.read_chunk_table(stream, laszip)
                if sum(points for points, _ in table) != total:
                    raise ValueError("its chunks and its header count different points")
                return _chunk_pieces(table, header, _copc_offsets(path, header, wanted))
            _check_chunk_count(stream, header, laszip.chunk_size())
    step = min(PIECE_POINTS, _PIECE_BYTES // header.point_format.size)
    return [Piece(start, min(step, total - start)) for start in range(0, total, step)]


def read_piece(path: Path, piece: Piece) -> laspy.ScaleAwarePointRecord:
    with reading(path), open_las(path) as reader:
        header = reader.header
        if piece.chunks:
            raw = np.frombuffer(_decode_chunks(path, header, piece), header.point_format.dtype())
            return laspy.ScaleAwarePointRecord(
                raw, header.point_format, header.scales, header.offsets
            )
        if piece.start:
            reader.seek(piece.start)
        points = reader.read_points(piece.count)
        if len(points) != piece.count:
            raise ValueError("it holds fewer points than its header says")
        return points


def first_point(path: Path, piece: Piece) -> Array:
    point = read_piece(path, Piece(piece.start, 1, piece.offset, piece.chunks[:1]))
    return np.array([point.x[0], point.y[0], point.z[0]])


def _laszip_record(header: laspy.LasHeader) -> bytes:
    return bytes(header.vlrs.get("LasZipVlr")[0].record_data)


def _check_chunk_count(stream: io.BufferedReader, header: laspy.LasHeader, size: int) -> None:
    """A decoder asked for more points than there are may invent them."""
    stream.seek(header.offset_to_point_data)
    (table_at,) = struct.unpack("<q", stream.read(_OFFSET_SIZE))
    if table_at == -1:  # a streaming writer leaves the offset at the end
        stream.seek(-_OFFSET_SIZE, io.SEEK_END)
        (table_at,) = struct.unpack("<q", stream.read(_OFFSET_SIZE))
    length = stream.seek(0, io.SEEK_END)
    if not 0 < table_at <= length - _OFFSET_SIZE:
        raise ValueError("its chunk table is missing")
    stream.seek(table_at + 4)
    (chunks,) = struct.unpack("<I", stream.read(4))
    if chunks > length or chunks * size < header.point_count:
        raise ValueError("it holds fewer points than its header says")


def _chunk_pieces(
    table: list[tuple[int, int]], header: laspy.LasHeader, wanted: set[int] | None
) -> list[Piece]:
    found: list[Piece] = []
    start, offset = 0, header.offset_to_point_data + _OFFSET_SIZE
    for points, size in table:
        if points and (wanted is None or offset in wanted):
            last = found[-1] if found else None
            follows = last and last.offset + sum(b for _, b in last.chunks) == offset
            if last and follows and last.count + points <= PIECE_POINTS:
                chunks = (*last.chunks, (points, size))
                found[-1] = Piece(last.start, last.count + points, last.offset, chunks)
            else:
                found.append(Piece(start, points, offset, ((points, size),)))
        start, offset = start + points, offset + size
    return found


def _copc_offsets(path: Path, header: laspy.LasHeader, wanted: Box | None) -> set[int] | None:
    """Where the octree nodes that meet the box begin; None if all must be read."""
    if wanted is None or not header.vlrs.get_by_id("copc", [1]):
        return None
    offsets = set()
    with path.open("rb") as stream:
        stream.seek(HEADER_SIZE + VLR_HEADER)  # COPC fixes its info record as the first one
        x, y, _, half, _, *root = _COPC_INFO.unpack(stream.read(_COPC_INFO.size))
        pages, seen = [tuple(root)], set()
        while pages:
            page = pages.pop()
            if page in seen:
                raise ValueError("its COPC hierarchy has a loop")
            seen.add(page)
            stream.seek(page[0])
            entries = struct.iter_unpack("<4iQ2i", stream.read(min(page[1], _MAX_PAGE)))
            for level, col, row, _, offset, size, count in entries:
                side = 2 * half / 2**level
                west, south = x - half + col * side, y - half + row * side
                if Box(west, south, west + side, south + side).meets(wanted):
                    pages += [(offset, size)] if count == -1 else []
                    offsets.add(offset)
    return offsets


def _decode_chunks(path: Path, header: laspy.LasHeader, piece: Piece) -> bytearray:
    """Wrap the chunks as a stream of their own, so that nothing else of the file is read."""
    record, size = _laszip_record(header), sum(size for _, size in piece.chunks)
    stream = io.BytesIO()
    stream.write(struct.pack("<q", _OFFSET_SIZE + size))
    with path.open("rb") as source:
        source.seek(piece.offset)
        stream.write(source.read(size))
    lazrs.write_chunk_table(stream, list(piece.chunks), lazrs.LazVlr(record))
    stream.seek(0)
    raw = bytearray(piece.count * header.point_format.size)
    lazrs.LasZipDecompressor(stream, record).decompress_many(raw)
    return raw
