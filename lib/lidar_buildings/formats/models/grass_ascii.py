"""Areas and faces in the text format that GRASS's v.in.ascii reads."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import Array
from lidar_buildings.core.arrays import members
from lidar_buildings.core.solid import Model
from lidar_buildings.formats.models import mesh

Area = tuple[int, shapely.Geometry]  # a category, and a shape in metres
_NODING = 1e-5  # m; borders this close are one, and it is far under the rounding of outputs


def area_records(areas: Sequence[Area], unit: float, others: Sequence[Area] = ()) -> str:
    """GRASS wants each shared border once, and a centroid in each part of an overlap.

    `others` are written by another call. What two areas share goes with the lower category.
    """
    drawn = [(cat, part) for cat, shape in areas for part in shapes.polygons(shape)]
    count = len(drawn)
    if others and drawn:
        foreign = [(cat, part) for cat, shape in others for part in shapes.polygons(shape)]
        tree = shapely.STRtree([part for _, part in foreign])
        touching = tree.query([part for _, part in drawn], "dwithin", _NODING)[1]
        drawn += [foreign[n] for n in np.unique(touching)]
    cats, parts = np.array([cat for cat, _ in drawn]), np.array([p for _, p in drawn], object)
    records: list[str] = []
    for group in shapes.touching_groups(parts.tolist(), _NODING):
        records += _group_records(cats[group], parts[group], group < count, unit)
    return "".join(records)


def _group_records(cats: Array, parts: Array, is_own: Array, unit: float) -> Iterator[str]:
    rings, owner = shapely.get_rings(parts, return_index=True)
    if len(parts) == 1 and (len(rings) == 1 or parts[0].boundary.is_simple):
        yield from (_boundary(ring, unit) for ring in rings)
        yield _centroid(parts[0].point_on_surface(), cats.tolist(), unit)
        return
    lines = shapely.get_parts(shapely.line_merge(shapely.union_all(rings, grid_size=_NODING)))
    centres = shapely.point_on_surface(shapely.get_parts(shapely.polygonize(lines)))
    if not is_own.all():
        middles = shapely.line_interpolate_point(lines, 0.5, normalized=True)
        line, ring = shapely.STRtree(rings).query(middles, "dwithin", 2 * _NODING)
        beside = (owner[ring[index]] for index in members(line, len(lines)))
        lines = lines[[bool(len(own) and is_own[own[cats[own].argmin()]]) for own in beside]]
    yield from (_boundary(line, unit) for line in lines)
    face, part = shapely.STRtree(parts).query(centres, "within")
    for centre, index in zip(centres, members(face, len(centres)), strict=True):
        if len(own := part[index]) and is_own[own[cats[own].argmin()]]:
            yield _centroid(centre, sorted(set(cats[own].tolist())), unit)


def _boundary(line: shapely.Geometry, unit: float) -> str:
    xy = shapely.get_coordinates(line)
    return f"B {len(xy)}\n{_rows(xy, unit)}"


def _centroid(point: shapely.Point, cats: list[int], unit: float) -> str:
    place = _rows(shapely.get_coordinates(point), unit)
    return f"C 1 {len(cats)}\n{place}" + "".join(f" 1 {cat}\n" for cat in cats)


def _rows(xy: Array, unit: float) -> str:
    return "".join([f" {x!r} {y!r}\n" for x, y in (xy / unit).tolist()])


def face_records(models: Iterable[Model], unit: float) -> str:
    """The faces of the most detailed solids."""
    records = []
    for model in models:
        for solid in model.most_detailed:
            xyz = (solid.vertices / 1000 / unit).tolist()
            rows = [f" {x:.4f} {y:.4f} {z:.4f}\n" for x, y, z in xyz]
            for ring in mesh.simple_rings(solid):
                corners = "".join([rows[v] for v in ring])
                records.append(f"F {len(ring) + 1} 1\n{corners}{rows[ring[0]]} 1 {model.number}\n")
    return "".join(records)
