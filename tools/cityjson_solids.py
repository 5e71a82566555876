"""Reads solids back from CityJSON, for tests, figures and benchmarks."""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np

from lidar_buildings.core.solid import SURFACE_NAMES, Polyhedron


def read_solids(path: Path, lod: str, unit: float = 1.0) -> dict[str, list[Polyhedron]]:
    """Each building's solids at one level, from a CityJSON document."""
    city = json.loads(path.read_text())
    scale, shift = (np.array(city["transform"][key]) for key in ("scale", "translate"))
    vertices = np.rint((np.reshape(city["vertices"], (-1, 3)) * scale + shift) * unit * 1000)
    solids: dict[str, list[Polyhedron]] = {}
    for name, item in city["CityObjects"].items():
        own = solids.setdefault(item.get("parents", [name])[0], [])
        for geometry in (g for g in item.get("geometry", []) if g["lod"] == lod):
            shell = geometry["boundaries"][0]
            used = sorted({v for face in shell for ring in face for v in ring})
            place = {v: n for n, v in enumerate(used)}
            faces = [[[place[v] for v in ring] for ring in face] for face in shell]
            surfaces, (values,) = (geometry["semantics"][key] for key in ("surfaces", "values"))
            kinds = [SURFACE_NAMES.index(surfaces[value]["type"]) for value in values]
            own.append(Polyhedron(vertices[used].astype(np.int64), faces, kinds))
    return solids
