"""Faces for formats that know no holes, and OBJ."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from urllib.parse import quote

import mapbox_earcut
import numpy as np

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.solid import Model, Polyhedron


def most_detailed(model: Model) -> list[Polyhedron]:
    """The solids of the highest level, one for each part; none if the model has no solid."""
    return model.solids[max(model.solids)] if model.solids else []


def face_triangles(solid: Polyhedron, face: int) -> Array:
    """(n, 3) vertex indices that turn the way the face does."""
    rings, normal = solid.faces[face], solid.normals[face]
    index = np.concatenate(rings)
    axis = int(np.abs(normal).argmax())
    flat = (solid.vertices[index] - solid.vertices[index[0]])[:, [axis - 2, axis - 1]].astype(float)
    ends = np.cumsum([len(ring) for ring in rings], dtype=np.uint32)
    corners = mapbox_earcut.triangulate_float64(np.ascontiguousarray(flat), ends).reshape(-1, 3)
    a, b = flat[corners[:, 1]] - flat[corners[:, 0]], flat[corners[:, 2]] - flat[corners[:, 0]]
    turn = (a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]).sum()
    return index[corners if turn * normal[axis] > 0 else corners[:, ::-1]]


def triangles(solid: Polyhedron) -> list[Array]:
    """Those of each face."""
    return [face_triangles(solid, face) for face in range(len(solid.faces))]


def simple_rings(solid: Polyhedron) -> list[list[int]]:
    """Each face's ring; one with holes is cut into triangles."""
    return [
        ring
        for n, face in enumerate(solid.faces)
        for ring in (face if len(face) == 1 else face_triangles(solid, n).tolist())
    ]


def write_obj(path: Path, models: Iterable[Model], unit: float) -> None:
    """Triangles in the project's coordinates, with z up; one object a building."""
    first = 1
    with path.open("w", encoding="ascii", newline="\n") as out:
        out.write("# lidar.buildings\n")
        for model in models:
            if model.solids:
                out.write(f"o {quote(model.name, safe='', errors='replace')}\n")
            for solid in most_detailed(model):
                vertices = (solid.vertices / 1000 / unit).tolist()
                out.writelines(f"v {x:.3f} {y:.3f} {z:.3f}\n" for x, y, z in vertices)
                corners = (np.vstack(triangles(solid)) + first).tolist()
                out.writelines(f"f {a} {b} {c}\n" for a, b, c in corners)
                first += len(vertices)
