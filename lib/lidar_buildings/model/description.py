"""What users are told of a model and its roof faces."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.arrays import Array, members
from lidar_buildings.core.graph import components
from lidar_buildings.core.solid import Attributes
from lidar_buildings.features import coverage
from lidar_buildings.model import fit, trust
from lidar_buildings.model.building import BlockParameters, Part
from lidar_buildings.model.plot import Plot
from lidar_buildings.model.roof_type import roof_type
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.partition import Partition

_ON_FACE = 0.15  # m in height, within which a point lies on a face
_TOUCHING = 0.2  # m between two faces of one plane that count as one
_NO_ASPECT = 1.0  # degrees of slope under which a face has no direction


@dataclass(frozen=True)
class RoofFace:
    shape: shapely.Geometry
    attributes: Attributes


def measures(plot: Plot, blocks: BlockParameters) -> Attributes:
    """What is known with no model."""
    top = blocks.top(plot.xyz[coverage.on_top(plot.xyz, plot.spacing), 2])
    return {
        "ground_height": plot.floor,
        "roof_height": top,
        "height": top - plot.floor,
        "point_count": len(plot.xyz),
        "nodata_share": coverage.gap_share(plot.footprint, plot.xyz, plot.spacing),
    }


def quality(
    parts: Sequence[Part], levels: Sequence[str], plot: Plot, bare_share: float
) -> Attributes:
    """Of the most detailed level. `bare_share` of the footprint was left out of the plot."""
    level = max(levels)
    solids = [part.solids[level] for part in parts]
    miss = np.min([fit.distances(solid, plot.xyz) for solid in solids], axis=0)
    largest = max(parts, key=lambda part: part.polygon.area)
    fallen = [(asked, part) for part in parts for asked in levels if part.reached[asked] != asked]
    reasons = {
        f"LoD{asked} is LoD{part.reached[asked]}: {part.trouble or 'no roof plane was found'}"
        for asked, part in fallen
    }
    reasons |= {part.roof.remark for part in parts if part.roof and part.roof.remark}
    if bare_share > 0:
        share = max(round(100 * bare_share), 1)
        reasons.add(f"{share} % of the footprint is bare ground, and is left out of the solid")
    return {
        "lod_reached": min(part.reached[level] for part in parts),
        "rmse": float(np.sqrt(np.mean(miss**2))),
        "volume": sum(solid.volume for solid in solids),
        "roof_type": roof_type(largest.roof.partition) if largest.roof else "unknown",
        "model_confidence": trust.model_confidence(solids, plot, miss, level),
        "image_count": max((part.roof.image_count for part in parts if part.roof), default=0),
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
        plane_of, polygons, group = _joined_faces(roof)
        face = _faces_of_points(plane_of, polygons, local, part.roof.labels)
        # On both sides of an edge a point may fit; then the edge decides, which keeps it straight.
        under = roof.locate(local)
        miss = np.abs(planes.heights(roof.planes[roof.plane_of[under]], local) - local[:, 2])
        face = np.where(
            (under >= 0) & (miss < np.where(face < 0, 2, 1) * _ON_FACE), group[under], face
        )
        for n, own in enumerate(members(face, len(polygons))):
            if shapes.polygons(polygons[n]):
                face_of_point[part.points[own]] = len(faces)
                found = _face(roof.planes[plane_of[n]], polygons[n], local[own], part.origin[2])
                faces.append(RoofFace(shapes.moved(polygons[n], part.origin[:2]), found))
    return faces, face_of_point


def _joined_faces(roof: Partition) -> tuple[Array, list[shapely.Geometry], Array]:
    """Faces of one plane that meet at a point, as under crossing ridges, count as one.

    Gives the plane and the shape of each, and for each face of the partition its place in them.
    """
    polygons = np.array(roof.polygons(), object)
    a, b = shapely.STRtree(polygons).query(polygons, "dwithin", _TOUCHING)
    same = roof.plane_of[a] == roof.plane_of[b]
    group = components(len(polygons), a[same], b[same])
    groups = members(group, group.max() + 1)
    joined = [
        shapely.union_all(polygons[own]) if len(own) > 1 else polygons[own[0]] for own in groups
    ]
    return roof.plane_of[[own[0] for own in groups]], joined, group


def _faces_of_points(
    plane_of: Array, polygons: list[shapely.Geometry], xyz: Array, labels: Array
) -> Array:
    """The nearest face of each point's own plane, which near an edge it may not lie over."""
    face = np.full(len(xyz), -1)
    for plane in np.unique(plane_of):
        own, choices = np.flatnonzero(labels == plane), np.flatnonzero(plane_of == plane)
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
