"""Writes CityJSON 2.0, as one document or as a sequence, without holding the city in memory."""

from __future__ import annotations

import json
import shutil
import tempfile
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.shapes import MILLIMETRE
from lidar_buildings.core.solid import SURFACE_NAMES, Model, Polyhedron
from lidar_buildings.formats import attributes
from lidar_buildings.formats.crs import Frame

_EPSG = "https://www.opengis.net/def/crs/EPSG/0/"
_SURFACES = [{"type": kind} for kind in SURFACE_NAMES]


@dataclass(frozen=True)
class City:
    """What all buildings of one file share."""

    frame: Frame
    origin: Array  # in whole metres
    names: Container[str]  # of all buildings, so that a part's id can avoid them
    columns: Sequence[str] = attributes.MODEL


def write(path: Path, models: Iterable[Model], city: City, *, sequence: bool) -> None:
    """Write the models one at a time. `sequence` gives CityJSONSeq, with one building a line."""
    reference = city.frame.reference
    metadata: dict[str, Any] = {}
    if reference.whole:
        metadata["referenceSystem"] = f"{_EPSG}{reference.whole}"
    if reference.heights:
        # CityJSON has no member for a height system that shares no code with the plan.
        metadata["title"] = f"Buildings with heights in EPSG:{reference.heights}"
    with path.open("w", encoding="utf-8", newline="\n") as out:
        if not sequence:
            _write_document(out, metadata, models, city, path.parent)
            return
        head = {"metadata": metadata, "CityObjects": {}, "vertices": []}
        out.write(_opening(city) + _text(head)[1:] + "\n")
        for model in models:
            objects, vertices = _objects(model, city, 0)
            feature = {"type": "CityJSONFeature", "id": model.name, "CityObjects": objects}
            out.write(_text(feature | {"vertices": vertices.tolist()}) + "\n")


def _opening(city: City) -> str:
    """One step is a millimetre in any unit, so the solids are exactly those that were validated.

    Not through json, whose floats cjio cuts to six decimals for the whole process.
    """
    scale, translate = [MILLIMETRE / city.frame.unit] * 3, (city.origin / city.frame.unit).tolist()
    transform = f'{{"scale":{scale},"translate":{translate}}}'
    return f'{{"type":"CityJSON","version":"2.0","transform":{transform},'


def _write_document(
    out: TextIO, metadata: dict[str, Any], models: Iterable[Model], city: City, scratch: Path
) -> None:
    count = 0
    low, high = np.full(3, np.inf), np.full(3, -np.inf)
    out.write(_opening(city) + '"CityObjects":{')
    with tempfile.TemporaryFile("w+", dir=scratch) as spool:
        for number, model in enumerate(models):
            objects, vertices = _objects(model, city, count)
            out.write("," * bool(number) + _text(objects)[1:-1])
            if len(vertices):
                spool.write("," * bool(count) + _text(vertices.tolist())[1:-1])
                count += len(vertices)
                low, high = np.minimum(low, vertices.min(0)), np.maximum(high, vertices.max(0))
        out.write('},"vertices":[')
        spool.seek(0)
        shutil.copyfileobj(spool, out)
    if count:
        extent = (np.array([low, high]) / 1000 + city.origin) / city.frame.unit
        metadata["geographicalExtent"] = extent.round(3).ravel().tolist()
    out.write(f'],"metadata":{_text(metadata)}}}\n')


def _objects(model: Model, city: City, first: int) -> tuple[dict[str, Any], Array]:
    """The building and its parts, with vertices numbered from `first`."""
    values = attributes.for_output(model.attributes, city.columns, city.frame.unit)
    building: dict[str, Any] = {"type": "Building"}
    building["attributes"] = {name: value for name, value in values.items() if value is not None}
    objects = {model.name: building}
    solids = [solid for level in model.solids.values() for solid in level]
    if not solids:
        return objects, np.zeros((0, 3), np.int64)
    vertices = np.vstack([solid.vertices for solid in solids])
    numbers: dict[tuple[int, ...], int] = {}
    index = [numbers.setdefault(v, len(numbers)) + first for v in map(tuple, vertices.tolist())]
    parts: dict[int, list[dict[str, Any]]] = {}
    start = 0
    for level, own in model.solids.items():
        for part, solid in enumerate(own):
            parts.setdefault(part, []).append(_geometry(solid, level, index[start:]))
            start += len(solid.vertices)
    if len(parts) == 1:
        building["geometry"] = parts[0]
    for part, geometry in parts.items() if len(parts) > 1 else ():
        name = f"{model.name}-part-{part + 1}"
        while name in city.names:
            name += "_"
        building.setdefault("children", []).append(name)
        objects[name] = {"type": "BuildingPart", "parents": [model.name], "geometry": geometry}
    return objects, np.array(list(numbers)) - np.rint(city.origin * 1000).astype(np.int64)


def _geometry(solid: Polyhedron, level: str, index: list[int]) -> dict[str, Any]:
    shell = [[[index[v] for v in ring] for ring in face] for face in solid.faces]
    semantics = {"surfaces": _SURFACES, "values": [solid.kinds]}
    return {"type": "Solid", "lod": level, "boundaries": [shell], "semantics": semantics}


def _text(value: object) -> str:
    # ASCII escapes keep characters such as U+2028 from breaking a sequence's lines.
    return json.dumps(value, separators=(",", ":"), allow_nan=False)
