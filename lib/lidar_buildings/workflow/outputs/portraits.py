"""One building as the report's script takes it: its outline, its mesh and its points."""

from __future__ import annotations

import base64
from typing import Any

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import Array
from lidar_buildings.core.solid import ROOF_SURFACE, WALL_SURFACE, Model
from lidar_buildings.formats.models import mesh
from lidar_buildings.model.measures import fit

_STEPS = 65535  # of a 16-bit coordinate, across the building's points
_MAX_DISTANCE = 255  # cm, which one byte holds


def flat(values: Array) -> list[float]:
    return list(values.round(2).ravel().tolist())


def polygons(shape: shapely.Geometry, origin: Array, unit: float) -> list[list[list[float]]]:
    return [
        [flat((shapely.get_coordinates(r) - origin[:2]) / unit) for r in shapely.get_rings(part)]
        for part in shapes.polygons(shapely.orient_polygons(shape))
    ]


def solid_mesh(model: Model, origin: Array, unit: float) -> dict[str, Any]:
    """Roof triangles come first."""
    vertices, triangles, kinds = mesh.surface_triangles(model.most_detailed)
    edges, first = [], 0
    for solid in model.most_detailed:
        shell = solid.shell
        pairs = np.column_stack([shell.vertex, shell.vertex[shell.following]])
        edges.append(pairs[pairs[:, 0] < pairs[:, 1]] + first)
        first += len(solid.vertices)
    roofs, walls = triangles[kinds == ROOF_SURFACE], triangles[kinds == WALL_SURFACE]
    return {
        "vertices": flat((vertices / 1000 - origin) / unit),
        "triangles": np.vstack([roofs, walls]).ravel().tolist(),
        "roofs": len(roofs),
        "edges": np.vstack(edges).ravel().tolist(),
    }


def points(model: Model, xyz: Array, count: int, origin: Array, unit: float) -> dict[str, Any]:
    """Up to `count` of the points, each with its distance from the solids, packed as text."""
    xyz = xyz[np.sort(np.random.default_rng(0).permutation(len(xyz))[:count])]
    distance = np.full(len(xyz), np.inf)
    for solid in model.most_detailed:
        distance = np.minimum(distance, fit.distances(solid, xyz))
    low, step = xyz.min(axis=0), max(np.ptp(xyz, axis=0).max(), 1) / _STEPS
    return {
        "low": flat((low - origin) / unit),
        "step": step / unit,
        "xyz": _packed(np.rint((xyz - low) / step).astype("<u2")),
        "centimetres": _packed(np.minimum(np.rint(100 * distance), _MAX_DISTANCE).astype("u1")),
    }


def _packed(values: Array) -> str:
    return base64.b64encode(values.tobytes()).decode()


def place(shape: shapely.Geometry, unit: float) -> dict[str, float | None]:
    """The coordinates of a point in the shape."""
    if shape.is_empty:
        return {"east": None, "north": None}
    point = shape.point_on_surface()
    return {"east": round(point.x / unit, 1), "north": round(point.y / unit, 1)}
