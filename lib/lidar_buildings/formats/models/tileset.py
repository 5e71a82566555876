"""3D Tiles 1.1: a glTF file for each batch of buildings, under a tree of empty tiles."""

from __future__ import annotations

import io
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.json_text import as_json
from lidar_buildings.core.solid import ROOF_SURFACE, Attributes, Model
from lidar_buildings.formats.coordinates.globe import Globe, geocentric, near
from lidar_buildings.formats.models import gltf, mesh
from lidar_buildings.formats.tables import attributes
from lidar_buildings.formats.tables.sql_names import plain_names

TILESET = "tileset.json"
FILE_NAMES = r"\d+\.glb|tileset(-\d)*\.json"
_EARTH_RADIUS = 6_378_137.0  # m
_CHILDREN = 4  # of a tile
_MAX_LEAVES = 1024  # in one JSON file; a larger tree has further files, which load when needed
_ERROR_SHARE = 0.1  # of a tile's width: its geometric error, so that children load from 500 m on
_MIN_ERROR = 50.0  # m; a viewer then shows the buildings from about 2 km
_NO_DATA = {float: -9999.0, int: -(2**31)}
_NUMBERS = {float: ("FLOAT64", "<f8"), int: ("INT32", "<i4")}
_REGION_MARGIN = 0.05  # m, for the rounding of 32-bit floats


@dataclass(frozen=True)
class Tile:
    content: bytes
    region: Array  # west, south, east and north in radians, then the lowest and highest height
    centre: Array  # geocentric; the content is relative to it


class _Buffer:
    def __init__(self) -> None:
        self.stream = io.BytesIO()
        self.views: list[dict[str, int]] = []

    def add(self, content: bytes, **more: int) -> int:
        """The number of its view."""
        self.stream.write(b"\0" * (-self.stream.tell() % 8))
        offset = self.stream.tell()
        self.views.append({"buffer": 0, "byteOffset": offset, "byteLength": len(content)} | more)
        self.stream.write(content)
        return len(self.views) - 1


def tile(models: Iterable[Model], globe: Globe, columns: Mapping[str, type]) -> Tile | None:
    """None if no building has a solid."""
    if not (solid := [model for model in models if model.solids]):
        return None
    meshes = [mesh.surface_triangles(model.most_detailed) for model in solid]
    geodetic = globe.geodetic(np.vstack([vertices for vertices, _, _ in meshes]) / 1000)
    xyz = geocentric(geodetic)
    centre = xyz.mean(axis=0).round(3)
    firsts = np.cumsum([0, *(len(vertices) for vertices, _, _ in meshes)])
    corners = (xyz - centre)[
        np.vstack([m[1] + first for m, first in zip(meshes, firsts, strict=False)])
    ]
    feature = np.repeat(np.arange(len(solid)), [len(kinds) for _, _, kinds in meshes])
    is_roof = np.concatenate([kinds for _, _, kinds in meshes]) == ROOF_SURFACE
    rows = [
        attributes.for_output(m.attributes | {"building_id": m.name}, columns, globe.unit)
        for m in solid
    ]
    margin = _REGION_MARGIN * np.array([2 / _EARTH_RADIUS, 1 / _EARTH_RADIUS, 1])
    places = np.column_stack([np.radians(geodetic[:, :2]), geodetic[:, 2]])
    places[:, 0] = near(places[:, 0], places[0, 0], 2 * math.pi)
    low, high = places.min(axis=0) - margin, places.max(axis=0) + margin
    region = np.array([*low[:2], *high[:2], low[2], high[2]])
    return Tile(_content(corners, is_roof, feature, rows, columns), _wrapped(region), centre)


def _wrapped(region: Array) -> Array:
    """With longitudes from -180 to 180 degrees. Across that meridian, west is then the larger."""
    return np.where([1, 0, 1, 0, 0, 0], near(region, 0, 2 * math.pi), region)


def _content(
    corners: Array,
    is_roof: Array,
    feature: Array,
    rows: list[Attributes],
    columns: Mapping[str, type],
) -> bytes:
    """`corners` has the shape (triangles, 3, 3). Web viewers need normals to shade them."""
    buffer, primitives = _Buffer(), []
    accessors: list[dict[str, Any]] = []
    normal = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    size = np.linalg.norm(normal, axis=1, keepdims=True)
    for material, chosen in enumerate((is_roof, ~is_roof)):
        chosen = chosen & (size[:, 0] > 0)
        xyz = gltf.y_up(corners[chosen].reshape(-1, 3))
        normals = gltf.y_up(np.repeat(normal[chosen] / size[chosen], 3, axis=0))
        ids = np.repeat(feature[chosen], 3).astype("<f4")
        views = [buffer.add(own.tobytes(), target=gltf.VERTICES) for own in (xyz, normals, ids)]
        names = {
            name: len(accessors) + n
            for n, name in enumerate(("POSITION", "NORMAL", "_FEATURE_ID_0"))
        }
        accessors.append(gltf.position_accessor(views[0], 0, xyz))
        accessors.append(gltf.accessor(views[1], 0, len(xyz), gltf.FLOAT, "VEC3"))
        accessors.append(gltf.accessor(views[2], 0, len(xyz), gltf.FLOAT, "SCALAR"))
        features = [{"featureCount": len(np.unique(ids)), "attribute": 0, "propertyTable": 0}]
        extension = {"EXT_mesh_features": {"featureIds": features}}
        primitives.append({"attributes": names, "material": material, "extensions": extension})
    metadata = _metadata(buffer, rows, columns)
    document = {
        "asset": gltf.ASSET,
        "extensionsUsed": ["EXT_mesh_features", "EXT_structural_metadata"],
        "extensions": {"EXT_structural_metadata": metadata},
        "scene": 0,
        "scenes": [{"nodes": [0]}],
        "nodes": [{"mesh": 0}],
        "meshes": [{"primitives": primitives}],
        "materials": gltf.MATERIALS,
        "accessors": accessors,
        "bufferViews": buffer.views,
        "buffers": [{"byteLength": gltf.padded_length(buffer.stream)}],
    }
    out, text = io.BytesIO(), io.BytesIO()
    text.write(as_json(document).encode())
    gltf.write_container(out, text, buffer.stream)
    return out.getvalue()


def _metadata(
    buffer: _Buffer, rows: list[Attributes], columns: Mapping[str, type]
) -> dict[str, Any]:
    """The buildings' attributes as a property table.

    A column with no value is left out, of the schema too. The standard allows only ASCII in a
    property's id, so its true name stands beside that.
    """
    declared: dict[str, dict[str, Any]] = {}
    table: dict[str, dict[str, int]] = {}
    for key, (name, kind) in zip(plain_names(columns, in_ascii=True), columns.items(), strict=True):
        values = [row[name] for row in rows]
        if all(value in (None, "") for value in values):
            continue
        if kind is str:
            declared[key] = {"type": "STRING", "noData": ""}
            texts = [str(value or "").encode("utf-8", "replace") for value in values]
            offsets = np.cumsum([0, *map(len, texts)]).astype("<u4").tobytes()
            table[key] = {"values": buffer.add(b"".join(texts))}
            table[key]["stringOffsets"] = buffer.add(offsets)
        else:
            (component, stored), blank = _NUMBERS[kind], _NO_DATA[kind]
            declared[key] = {"type": "SCALAR", "componentType": component, "noData": blank}
            numbers = np.array([blank if value is None else value for value in values], stored)
            table[key] = {"values": buffer.add(numbers.tobytes())}
        declared[key] |= {"name": name} if key != name else {}
    return {
        "schema": {"id": "lidar_buildings", "classes": {"building": {"properties": declared}}},
        "propertyTables": [{"class": "building", "count": len(rows), "properties": table}],
    }


def write(folder: Path, tiles: Iterable[Tile | None]) -> None:
    """The tiles' files, and the tree over them."""
    leaves = []
    for number, own in enumerate(filter(None, tiles)):
        (folder / f"{number}.glb").write_bytes(own.content)
        leaves.append(
            {
                "boundingVolume": {"region": own.region.tolist()},
                "geometricError": 0,
                "transform": [*np.eye(4)[:3].ravel().tolist(), *own.centre.tolist(), 1],
                "content": {"uri": f"{number}.glb"},
            }
        )
    nothing = {"boundingVolume": {"region": [0] * 6}, "geometricError": 0}
    _write_tileset(folder / TILESET, _tree(leaves, folder, "tileset") if leaves else nothing)


def _tree(leaves: Sequence[dict[str, Any]], folder: Path, name: str) -> dict[str, Any]:
    """Each tile is halved twice, across its longer side."""
    regions = np.array([leaf["boundingVolume"]["region"] for leaf in leaves])
    regions[:, [0, 2]] = near(regions[:, [0, 2]], regions[0, 0], 2 * math.pi)
    region = np.where([1, 1, 0, 0, 1, 0], regions.min(axis=0), regions.max(axis=0))
    children = list(leaves)
    if len(leaves) > _CHILDREN:
        quarters = [
            q for half in _halves(regions, np.arange(len(leaves))) for q in _halves(regions, half)
        ]
        children = [
            _tree([leaves[k] for k in q], folder, f"{name}-{n}") for n, q in enumerate(quarters)
        ]
    for n, child in enumerate(children if len(leaves) > _MAX_LEAVES else ()):
        _write_tileset(folder / f"{name}-{n}.json", child)
        children[n] = {key: child[key] for key in ("boundingVolume", "geometricError")}
        children[n]["content"] = {"uri": f"{name}-{n}.json"}
    error = max(_ERROR_SHARE * math.hypot(*_sides(region)), _MIN_ERROR)
    return {
        "boundingVolume": {"region": _wrapped(region).tolist()},
        "geometricError": error,
        "children": children,
    }


def _sides(region: Array) -> tuple[float, float]:
    """In metres."""
    west, south, east, north = region[:4]
    return (east - west) * math.cos(south) * _EARTH_RADIUS, (north - south) * _EARTH_RADIUS


def _halves(regions: Array, index: Array) -> list[Array]:
    middles = (regions[index, :2] + regions[index, 2:4]) / 2
    axis = int(np.argmax(_sides(np.append(middles.min(axis=0), middles.max(axis=0)))))
    return np.array_split(index[np.argsort(middles[:, axis], kind="stable")], 2)


def _write_tileset(path: Path, root: dict[str, Any]) -> None:
    asset = {"version": "1.1", "generator": gltf.ASSET["generator"]}
    document = {
        "asset": asset,
        "geometricError": 2 * root["geometricError"],
        "root": root | {"refine": "ADD"},
    }
    path.write_text(as_json(document), "ascii")
