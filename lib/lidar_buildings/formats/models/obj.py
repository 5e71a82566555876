"""Wavefront OBJ: triangles in the project's coordinates, with z up, and one object a building."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from urllib.parse import quote

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.solid import Model
from lidar_buildings.formats.models import mesh


def obj_part(models: Iterable[Model], unit: float, origin: Array, first: int = 0) -> str:
    """`origin` is in metres. `first` is the number of vertices in the parts before it."""
    lines = []
    for model in (model for model in models if model.solids):
        vertices, triangles, _ = mesh.surface_triangles(model.most_detailed)
        lines.append(f"o {quote(model.name, safe='', errors='replace')}\n")
        places = ((vertices / 1000 - origin) / unit).tolist()
        lines += [f"v {x:.3f} {y:.3f} {z:.3f}\n" for x, y, z in places]
        lines += [f"f {a} {b} {c}\n" for a, b, c in (triangles + first + 1).tolist()]
        first += len(vertices)
    return "".join(lines)


def write(path: Path, parts: Iterable[str], origin: Array) -> None:
    """`origin` is in the project's unit."""
    with path.open("w", encoding="ascii", newline="\n") as out:
        out.write("# lidar.buildings\n")
        if origin.any():
            out.write("# origin {:.3f} {:.3f} {:.3f}\n".format(*origin))
        out.writelines(parts)
