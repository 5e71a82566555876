"""Binary glTF 2.0: metres from a local origin, with y up, and one named node a building.

A library would hold all nodes in memory, so the file is joined here from parts of text and bytes.
"""

from __future__ import annotations

import shutil
import struct
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.json_text import as_json
from lidar_buildings.core.solid import ROOF_SURFACE, Counts, Model
from lidar_buildings.formats.models import mesh
from lidar_buildings.formats.tables import attributes

FLOAT, UNSIGNED_INT = 5126, 5125  # component types
VERTICES, INDICES = 34962, 34963  # targets of buffer views
ASSET = {"version": "2.0", "generator": "lidar.buildings"}
MATERIALS = [
    {
        "name": name,
        "pbrMetallicRoughness": {
            "baseColorFactor": colour,
            "metallicFactor": 0,
            "roughnessFactor": 0.9,
        },
    }
    for name, colour in (("roof", [0.58, 0.14, 0.08, 1]), ("wall", [0.81, 0.78, 0.72, 1]))
]
_ACCESSORS = 1 + len(MATERIALS)  # of one building
_LISTS = ("nodes", "meshes", "accessors")
_MAX_BYTES = 2**32 - 1


@dataclass(frozen=True)
class GltfPart:
    lists: dict[str, str]  # the members of each of the JSON's lists, as text
    vertices: bytes
    indices: bytes
    count: int  # of buildings


def y_up(xyz: Array) -> Array:
    """As 32-bit floats in glTF's axes, in which north is minus z."""
    return np.ascontiguousarray(xyz[..., [0, 2, 1]] * [1, 1, -1], "<f4")


def position_accessor(view: int, offset: int, xyz: Array) -> dict[str, Any]:
    limits = {"min": xyz.min(axis=0).tolist(), "max": xyz.max(axis=0).tolist()}
    return accessor(view, offset, len(xyz), FLOAT, "VEC3") | limits


def accessor(view: int, offset: int, count: int, component: int, kind: str) -> dict[str, Any]:
    place = {"bufferView": view, "byteOffset": offset}
    return place | {"componentType": component, "count": count, "type": kind}


def gltf_part(
    models: Iterable[Model], origin: Array, columns: Sequence[str], unit: float, before: Counts
) -> GltfPart:
    """Vertices are shared and have no normals, so each mesh is closed and is shaded flat."""
    lists: dict[str, list[Any]] = {name: [] for name in _LISTS}
    vertices, indices, view = bytearray(), bytearray(), 2 * before.batches_with_meshes
    for number, model in enumerate((m for m in models if m.solids), before.meshes):
        millimetres, triangles, kinds = mesh.surface_triangles(model.most_detailed)
        xyz, first = y_up(millimetres / 1000 - origin), _ACCESSORS * number
        lists["accessors"].append(position_accessor(view, len(vertices), xyz))
        vertices += xyz.tobytes()
        for own in (triangles[kinds == ROOF_SURFACE], triangles[kinds != ROOF_SURFACE]):
            lists["accessors"].append(
                accessor(view + 1, len(indices), own.size, UNSIGNED_INT, "SCALAR")
            )
            indices += own.astype("<u4").tobytes()
        primitives = [
            {"attributes": {"POSITION": first}, "indices": first + 1 + n, "material": n}
            for n in range(len(MATERIALS))
        ]
        row = attributes.for_output(model.attributes | {"building_id": model.name}, columns, unit)
        extras = {name: value for name, value in row.items() if value is not None}
        lists["meshes"].append({"name": model.name, "primitives": primitives})
        lists["nodes"].append({"name": model.name, "mesh": number, "extras": extras})
    texts = {name: as_json(own)[1:-1] for name, own in lists.items()}
    return GltfPart(texts, bytes(vertices), bytes(indices), len(lists["nodes"]))


def write(path: Path, parts: Iterable[GltfPart], place: Mapping[str, object]) -> None:
    """`place` says where the origin lies, and goes into the asset's extras."""
    views, count = [], 0
    with ExitStack() as stack:
        *lists, text, binary = (
            stack.enter_context(tempfile.TemporaryFile(dir=path.parent))
            for _ in range(len(_LISTS) + 2)
        )
        for part in (part for part in parts if part.count):
            for spool, name in zip(lists, _LISTS, strict=True):
                spool.write(b"," * bool(count) + part.lists[name].encode())
            views.append(_view(binary, part.vertices) | {"byteStride": 12, "target": VERTICES})
            views.append(_view(binary, part.indices) | {"target": INDICES})
            count += part.count
        head: dict[str, Any] = {"asset": ASSET | {"extras": place}, "scene": 0, "scenes": [{}]}
        if count:
            head["scenes"] = [{"nodes": list(range(count))}]
            head |= {"materials": MATERIALS, "bufferViews": views}
            head["buffers"] = [{"byteLength": padded_length(binary)}]
        text.write(as_json(head)[:-1].encode())
        for spool, name in zip(lists, _LISTS, strict=True) if count else ():
            text.write(f',"{name}":['.encode())
            spool.seek(0)
            shutil.copyfileobj(spool, text)
            text.write(b"]")
        text.write(b"}")
        with path.open("wb") as out:
            write_container(out, text, binary)


def padded_length(binary: IO[bytes]) -> int:
    """Of the buffer, as `write_container` stores it."""
    return -(-binary.tell() // 8) * 8


def _view(binary: IO[bytes], content: bytes) -> dict[str, int]:
    return {"buffer": 0, "byteOffset": binary.tell(), "byteLength": binary.write(content)}


def write_container(out: IO[bytes], text: IO[bytes], binary: IO[bytes]) -> None:
    """A GLB file from its JSON and its buffer. Both streams stand at their ends."""
    # Eight bytes, which the tables of 3D Tiles need; the headers before the buffer have 28.
    text.write(b" " * (-(text.tell() + 28) % 8))
    binary.write(b"\0" * (-binary.tell() % 8))
    chunks = [(kind, s) for kind, s in ((b"JSON", text), (b"BIN\0", binary)) if s.tell()]
    size = 12 + sum(8 + stream.tell() for _, stream in chunks)
    if size > _MAX_BYTES:
        raise LidarBuildingsError("The glTF file would be over its limit of 4 GB. Use tiles=.")
    out.write(struct.pack("<4sII", b"glTF", 2, size))
    for kind, stream in chunks:
        out.write(struct.pack("<I4s", stream.tell(), kind))
        stream.seek(0)
        shutil.copyfileobj(stream, out)
