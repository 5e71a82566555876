"""Writes CityJSON 2.0, as one document or as a sequence, without holding the city in memory."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.json_text import as_json
from lidar_buildings.core.shapes import MILLIMETRE
from lidar_buildings.core.solid import (
    ROOF_SURFACE,
    SURFACE_NAMES,
    Attributes,
    Model,
    Polyhedron,
    distinct_vertices,
)
from lidar_buildings.formats.coordinates.datums import Reference
from lidar_buildings.formats.tables import attributes

_EPSG = "https://www.opengis.net/def/crs/EPSG/0/"
PART_MARK = "-part-"  # between the id of a building and the number of its part


@dataclass(frozen=True)
class City:
    """What all buildings of one file share."""

    unit: float  # metres in a unit of the project
    origin: Array  # in whole metres
    is_sequence: bool = False  # CityJSONSeq has one building a line
    columns: Sequence[str] = attributes.MODEL
    names: Sequence[str] = ()  # of the buildings whose ids a part must avoid


@dataclass(frozen=True)
class CityPart:
    """Some buildings as text. Those of a sequence have their vertices among their objects."""

    objects: str
    vertices: str = ""
    extent: Array | None = None  # (2, 3), in the steps of the file


def city_part(models: Iterable[Model], city: City, first: int = 0) -> CityPart:
    """`first` is the number of vertices in the parts before it."""
    texts, chunks = [], [np.zeros((0, 3), np.int64)]
    for model in models:
        objects, vertices = _objects(model, city, 0 if city.is_sequence else first)
        if city.is_sequence:
            feature = {"type": "CityJSONFeature", "id": model.name, "CityObjects": objects}
            texts.append(as_json(feature | {"vertices": vertices.tolist()}) + "\n")
        else:
            texts.append(as_json(objects)[1:-1])
            chunks.append(vertices)
            first += len(vertices)
    every = np.vstack(chunks)
    extent = np.array([every.min(axis=0), every.max(axis=0)]) if len(every) else None
    return CityPart(
        ("" if city.is_sequence else ",").join(texts), as_json(every.tolist())[1:-1], extent
    )


def write(path: Path, parts: Iterable[CityPart], city: City, reference: Reference) -> None:
    """Join the parts, of which one at a time is in memory."""
    metadata: dict[str, Any] = {}
    if reference.whole:
        metadata["referenceSystem"] = f"{_EPSG}{reference.whole}"
    if reference.heights:
        # CityJSON has no member for a height system that shares no code with the plan.
        metadata["title"] = f"Buildings with heights in EPSG:{reference.heights}"
    with path.open("w", encoding="utf-8", newline="\n") as out:
        if not city.is_sequence:
            _write_document(out, metadata, parts, city, path.parent)
            return
        head = {"metadata": metadata, "CityObjects": {}, "vertices": []}
        out.write(_opening(city) + as_json(head)[1:] + "\n")
        out.writelines(part.objects for part in parts)


def _opening(city: City) -> str:
    """One step is a millimetre in any unit, so the solids are exactly those that were validated.

    Not through json, whose floats cjio cuts to six decimals for the whole process.
    """
    scale, translate = [MILLIMETRE / city.unit] * 3, (city.origin / city.unit).tolist()
    transform = f'{{"scale":{scale},"translate":{translate}}}'
    return f'{{"type":"CityJSON","version":"2.0","transform":{transform},'


def _write_document(
    out: TextIO, metadata: dict[str, Any], parts: Iterable[CityPart], city: City, scratch: Path
) -> None:
    extents: list[Array] = []
    comma = ""
    out.write(_opening(city) + '"CityObjects":{')
    with tempfile.TemporaryFile("w+", dir=scratch) as spool:
        for part in (part for part in parts if part.objects):
            out.write(comma + part.objects)
            comma = ","
            if part.extent is not None:
                spool.write("," * bool(extents) + part.vertices)
                extents.append(part.extent)
        out.write('},"vertices":[')
        spool.seek(0)
        shutil.copyfileobj(spool, out)
    if extents:
        steps = np.array([np.min(extents, axis=(0, 1)), np.max(extents, axis=(0, 1))])
        extent = (steps / 1000 + city.origin) / city.unit
        metadata["geographicalExtent"] = extent.round(3).ravel().tolist()
    out.write(f'],"metadata":{as_json(metadata)}}}\n')


def _known(values: Attributes, names: Sequence[str], unit: float) -> Attributes:
    row = attributes.for_output(values, names, unit)
    return {name: value for name, value in row.items() if value is not None}


def _objects(model: Model, city: City, first: int) -> tuple[dict[str, Any], Array]:
    """The building and its parts, with vertices numbered from `first`."""
    building: dict[str, Any] = {"type": "Building"}
    building["attributes"] = _known(model.attributes, city.columns, city.unit)
    objects, numbers = {model.name: building}, distinct_vertices(model)
    if not numbers:
        return objects, np.zeros((0, 3), np.int64)
    parts: dict[int, list[dict[str, Any]]] = {}
    for level, own in model.solids.items():
        for part, solid in enumerate(own):
            index = [numbers[place] + first for place in solid.places()]
            shell = [[[index[v] for v in ring] for ring in face] for face in solid.faces]
            has_planes = level == "2.2" and model.plane_of_face
            planes = model.plane_of_face[part].tolist() if has_planes else [-1] * len(shell)
            semantics = _semantics(solid, planes, model, city.unit)
            geometry = {
                "type": "Solid",
                "lod": level,
                "boundaries": [shell],
                "semantics": semantics,
            }
            parts.setdefault(part, []).append(geometry)
    if len(parts) == 1:
        building["geometry"] = parts[0]
    for part, geometries in parts.items() if len(parts) > 1 else ():
        name = f"{model.name}{PART_MARK}{part + 1}"
        while name in city.names:
            name += "_"
        building.setdefault("children", []).append(name)
        objects[name] = {"type": "BuildingPart", "parents": [model.name], "geometry": geometries}
    return objects, np.array(list(numbers)) - np.rint(city.origin * 1000).astype(np.int64)


def _semantics(solid: Polyhedron, planes: list[int], model: Model, unit: float) -> dict[str, Any]:
    """One surface for the ground, one for all walls, and one for each roof plane or flat top."""
    surfaces: list[Attributes] = [{"type": name} for name in SURFACE_NAMES[:ROOF_SURFACE]]
    values, of_plane = list(solid.kinds), {}
    for face, plane in enumerate(planes):
        if values[face] != ROOF_SURFACE:
            continue
        if plane < 0 or plane not in of_plane:
            facts = model.planes[plane].attributes if plane >= 0 else _of_face(solid, face)
            of_plane[plane] = len(surfaces)
            surfaces.append({"type": "RoofSurface"} | _known(facts, attributes.ROOF_SURFACE, unit))
        values[face] = of_plane[plane]
    return {"surfaces": surfaces, "values": [values]}


def _of_face(solid: Polyhedron, face: int) -> Attributes:
    """A flat top, which is no plane of the roof."""
    area = float(solid.shell.areas[face, 2])
    return {"slope": 0.0, "area": area, "true_area": area}
