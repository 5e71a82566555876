"""What users are told of a model and its roof faces."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.arrays import Array, members
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.core.solid import Attributes
from lidar_buildings.features import filters
from lidar_buildings.features.rasterize import cell_sum
from lidar_buildings.model import fit
from lidar_buildings.model.building import Part
from lidar_buildings.model.roof_type import roof_type
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.partition import Partition

_ON_FACE = 0.3  # m
_NO_ASPECT = 1.0  # degrees of slope under which a face has no direction


@dataclass(frozen=True)
class RoofFace:
    shape: shapely.Geometry
    attributes: Attributes


def gaps(footprint: shapely.Geometry, xyz: Array, spacing: float) -> float:
    """The share of the footprint with no roof point within about one and a half spacings."""
    grid = Grid.over(Box(*footprint.bounds), max(spacing, 0.25))
    inside = shapes.covers_cells(footprint, grid)
    seen = filters.box_sum(cell_sum(grid, xyz), 1) > 0
    return float((inside & ~seen).sum() / max(inside.sum(), 1))


def quality(parts: Sequence[Part], levels: Sequence[str], xyz: Array) -> Attributes:
    """Of the most detailed level."""
    level = max(levels)
    solids = [part.solids[level] for part in parts]
    miss = np.min([fit.distances(solid, xyz) for solid in solids], axis=0)
    largest = max(parts, key=lambda part: part.polygon.area)
    fallen = [(asked, part) for part in parts for asked in levels if part.reached[asked] != asked]
    reasons = {
        f"LoD{asked} is LoD{part.reached[asked]}: {part.trouble or 'no roof plane was found'}"
        for asked, part in fallen
    }
    return {
        "lod_reached": min(part.reached[level] for part in parts),
        "rmse": float(np.sqrt(np.mean(miss**2))),
        "volume": sum(solid.volume for solid in solids),
        "roof_type": roof_type(largest.roof.partition) if largest.roof else "unknown",
        "reason": "; ".join(sorted(reasons)) or None,
    }


def roof_faces(parts: Sequence[Part], xyz: Array) -> tuple[list[RoofFace], Array]:
    """The faces, and for each point its face or -1."""
    faces: list[RoofFace] = []
    face_of_point = np.full(len(xyz), -1)
    for part in parts:
        if not part.roof:
            continue
        roof, local = part.roof.partition, xyz[part.points] - part.origin
        polygons = roof.polygons()
        face = _faces_of_points(roof, polygons, local, part.roof.labels)
        for n, own in enumerate(members(face, len(polygons))):
            if shapes.polygons(polygons[n]):
                face_of_point[part.points[own]] = len(faces)
                found = _face(
                    roof.planes[roof.plane_of[n]], polygons[n], local[own], part.origin[2]
                )
                faces.append(RoofFace(shapes.moved(polygons[n], part.origin[:2]), found))
    return faces, face_of_point


def _faces_of_points(
    roof: Partition, polygons: list[shapely.Geometry], xyz: Array, labels: Array
) -> Array:
    """A point goes to the nearest face of its own plane, which near an edge it may not lie over.
    One whose plane got no face goes to the face that it lies on, if it does.
    """
    face = roof.locate(xyz)
    miss = planes.heights(roof.planes[roof.plane_of[face]], xyz) - xyz[:, 2]
    face[np.abs(miss) > _ON_FACE] = -1
    for plane in np.unique(roof.plane_of):
        own, choices = np.flatnonzero(labels == plane), np.flatnonzero(roof.plane_of == plane)
        if len(choices) == 1:
            face[own] = choices[0]
        elif len(own):
            points = shapely.points(xyz[own, :2])
            away = np.nan_to_num(
                [shapely.distance(polygons[n], points) for n in choices], nan=np.inf
            )
            face[own] = choices[away.argmin(axis=0)]
    return face


def _face(plane: Array, polygon: shapely.Geometry, xyz: Array, base: float) -> Attributes:
    slope, secant = float(planes.slope(plane)), float(planes.secant(plane))
    miss = (xyz[:, 2] - planes.heights(plane, xyz)) / secant
    return {
        "slope": slope,
        "aspect": float(planes.aspect(plane)) if slope >= _NO_ASPECT else None,
        "area": polygon.area,
        "true_area": polygon.area * secant,
        "roof_height": float(planes.heights(plane, np.array(polygon.centroid.coords[0]))) + base,
        "rmse": float(np.sqrt(np.mean(miss**2))) if len(xyz) else None,
        "point_count": len(xyz),
    }
