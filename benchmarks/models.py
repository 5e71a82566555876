"""Figures of CityJSON models."""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np

from benchmarks.truth import Figures
from lidar_buildings.core.arrays import Array
from lidar_buildings.core.grid import Box
from lidar_buildings.core.solid import Solid
from lidar_buildings.model.fit import distances
from lidar_buildings.model.validation import fault
from lidar_buildings.tiling.batches import Cropper


def read_solids(path: Path, lod: str, unit: float = 1.0) -> dict[str, list[Solid]]:
    """Each building's solids at one level, from a CityJSON document."""
    city = json.loads(path.read_text())
    scale, shift = (np.array(city["transform"][key]) for key in ("scale", "translate"))
    vertices = np.rint((np.reshape(city["vertices"], (-1, 3)) * scale + shift) * unit * 1000)
    solids: dict[str, list[Solid]] = {}
    for name, item in city["CityObjects"].items():
        own = solids.setdefault(item.get("parents", [name])[0], [])
        for geometry in (g for g in item.get("geometry", []) if g["lod"] == lod):
            shell = geometry["boundaries"][0]
            used = sorted({v for face in shell for ring in face for v in ring})
            place = {v: n for n, v in enumerate(used)}
            faces = [[[place[v] for v in ring] for ring in face] for face in shell]
            own.append(
                Solid(vertices[used].astype(np.int64), faces, geometry["semantics"]["values"][0])
            )
    return solids


def model_figures(path: Path, points: Array) -> Figures:
    """`points` are those that the models should explain."""
    items = json.loads(path.read_text())["CityObjects"].values()
    rows = [item["attributes"] for item in items if item["type"] == "Building"]
    built = [row for row in rows if "rmse" in row]
    solids = [solid for own in read_solids(path, "2.2").values() for solid in own]
    nearest, crop = np.full(len(points), np.inf), Cropper(points)
    for solid in solids:
        near = crop(Box.around(solid.vertices / 1000).grown(0.3))
        nearest[near] = np.minimum(nearest[near], distances(solid, points[near]))
    median, high = np.percentile([row["rmse"] for row in built], [50, 95])
    return {
        "buildings": len(rows),
        "no solid": len(rows) - len(built),
        "fallbacks": sum(row["lod_reached"] != "2.2" for row in built),
        "invalid": sum(fault(solid) is not None for solid in solids),
        "median RMSE": median,
        "95 % RMSE": high,
        "within 30 cm": 100 * np.mean(nearest <= 0.3),
        "faces/100 m2": 100 * sum(len(s.faces) for s in solids) / sum(row["area"] for row in built),
    }
