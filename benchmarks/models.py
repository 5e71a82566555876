"""Figures of CityJSON models."""

from __future__ import annotations

import json
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import shapely

from benchmarks.truth import Figures
from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import Array
from lidar_buildings.core.grid import Box
from lidar_buildings.core.solid import GROUND_SURFACE, WALL_SURFACE, Polyhedron
from lidar_buildings.model.measures.fit import distances
from lidar_buildings.model.measures.trust import LOW_MODEL_CONFIDENCE
from lidar_buildings.model.solids.validation import fault
from lidar_buildings.roofs.line_detection import directions
from lidar_buildings.tiling.batches import Cropper
from tools.cityjson_solids import read_solids

_LONG_WALL = 2.0  # m
_IN_LINE = np.radians(1.5)


def crooked_share(solids: Iterable[Polyhedron]) -> float:
    """The percentage of the walls on roofs, by length, that line up with no long outer wall."""
    total = crooked = 0.0
    for solid in solids:
        xyz, floor = solid.vertices / 1000, solid.faces[solid.kinds.index(GROUND_SURFACE)]
        outer = shapes.sides(shapely.Polygon(xyz[floor[0], :2], [xyz[r, :2] for r in floor[1:]]))
        lengths = shapes.lengths_of(outer)
        angles = directions.angles_of(outer[lengths >= min(_LONG_WALL, lengths.max())])
        for (ring, *_), kind, (east, north, _) in zip(
            solid.faces, solid.kinds, solid.normals, strict=True
        ):
            if kind == WALL_SURFACE and xyz[ring, 2].min() > xyz[:, 2].min():
                length = float(np.ptp(xyz[ring, :2] @ [north, -east]))
                turn = np.abs(directions.off_square(angles - np.arctan2(north, east))).min()
                total, crooked = total + length, crooked + length * (turn > _IN_LINE)
    return 100 * crooked / total if total else 0.0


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
        "crooked steps": crooked_share(solids),
        "to check": 100
        * np.mean([row["model_confidence"] < LOW_MODEL_CONFIDENCE for row in built]),
    }
