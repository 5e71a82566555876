"""Roofs assembled from flat, shed, gable and hip solids (Wang and Zhao, 3.3)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import XYZ, Bool1D, Float2D, Int1D
from lidar_buildings.core.parameters import parameter
from lidar_buildings.features.points.neighbours import nearest, thin
from lidar_buildings.features.points.normals import local_planes
from lidar_buildings.features.points.surfaces import facets
from lidar_buildings.model.crop import Crop
from lidar_buildings.model.primitive_fit import Primitive, best_primitive
from lidar_buildings.model.roof import Roof, RoofMethod
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.partitioning.arrangement import arrange
from lidar_buildings.roofs.partitioning.junctions import untangled
from lidar_buildings.roofs.partitioning.partition import Partition
from lidar_buildings.roofs.partitioning.settings import FACES
from lidar_buildings.roofs.partitioning.simplify import simplified

_FINEST = 0.5  # m between points; so plain a shape needs no more
_MAX_POINTS = 20_000  # of one building, which bounds the work
_MAX_DEPTH = 8  # of cuts within cuts
_MAX_CORNER_CUTS = 4  # that are tried along each axis
_FLAT_NORMAL = math.cos(math.radians(8))  # a flatter point has no aspect
_ON_ROOF = 0.5  # m from its primitive, within which a point belongs to it
_TOLERANCE = 0.05  # m by which a vertex may move; primitives have no needless ones
_MIN_PART_POINTS = 4  # one more than a plane needs
_CORNER = 0.5  # m; a smaller kink in the footprint is no place for a cut
_FACINGS = 5  # flat, and the four quarters of the aspect
_NEIGHBOURS = 8  # of each normal
_MIN_REACH = 2.5  # m within which they are sought
_REACH = 4  # spacings, in a sparse scan
_STEEPEST = 0.3  # the upward part of a roof's normal: about 73 degrees
_MIN_ROOF_SHARE = 0.3  # of the points; with fewer, the steep ones are the roof


@dataclass(frozen=True)
class _Points:
    """In the frame of the footprint's main direction."""

    xyz: XYZ
    facing: Int1D  # 0 for flat, else the quarter of the aspect from 1 to 4

    def select(self, keep: Bool1D) -> _Points:
        return _Points(self.xyz[keep], self.facing[keep])


@dataclass(frozen=True)
class Primitives(RoofMethod):
    """Flat, shed, gable and hip solids, for sparse scans (Wang and Zhao)

    Where the paper is silent:
    - The footprint is cut along its main directions, where it turns a corner or the roof's aspect
      or height changes.
    - A cut stays if two primitives explain the points better than one, by the Bayesian information
      criterion.
    """

    min_part_width: float = parameter(2.5, "m", "Minimum width of a primitive", limits=(0.5, 100))

    def roofs(self, crop: Crop) -> Iterator[Roof]:
        footprint, xyz, floor, spacing = crop.footprint, crop.xyz, crop.floor, crop.spacing
        axes = _main_axes(footprint)
        turned = shapely.transform(footprint, lambda xy: xy @ axes.T)
        local = np.column_stack([xyz[:, :2] @ axes.T, xyz[:, 2]])
        points = _facing(
            local[thin(local, max(_FINEST, (footprint.area / _MAX_POINTS) ** 0.5))[0]], spacing
        )
        for depth in (_MAX_DEPTH, 2, 0):
            parts = self._assemble(turned, points, floor + FACES.min_wall, depth)
            roof = _partition(footprint, parts, axes)
            face = roof.locate(xyz)
            labels = np.where(face >= 0, roof.plane_of[face], 0)
            close = np.abs(planes.heights(roof.planes[labels], xyz) - xyz[:, 2]) < _ON_ROOF
            described = [part.describe(axes, floor) for part in parts]
            yield Roof(
                untangled(simplified(roof, _TOLERANCE, 0)), np.where(close, labels, -1), described
            )

    def _assemble(
        self, shape: shapely.Geometry, points: _Points, minimum: float, depth: int
    ) -> list[Primitive]:
        whole = best_primitive(shape.bounds, points.xyz, minimum)
        best: tuple[float, list[tuple[shapely.Geometry, _Points]]] = (np.inf, [])
        for axis, place in self._cuts(shape, points) if depth and whole.is_poor else []:
            halves = _halves(shape, points, axis, place)
            if all(len(own.xyz) >= _MIN_PART_POINTS and part.area > 1 for part, own in halves):
                cost = sum(
                    best_primitive(part.bounds, own.xyz, minimum).cost for part, own in halves
                )
                best = min(best, (cost, halves), key=lambda trial: trial[0])
        parts = [p for part, own in best[1] for p in self._assemble(part, own, minimum, depth - 1)]
        return parts if parts and sum(p.cost for p in parts) < whole.cost else [whole]

    def _cuts(self, shape: shapely.Geometry, points: _Points) -> list[tuple[int, float]]:
        """Inner corners of the footprint, and the places that separate aspects and heights best."""
        cuts = []
        corners = shapely.get_coordinates(shape.simplify(_CORNER))
        for axis in (0, 1):
            low, high = (
                shape.bounds[axis] + self.min_part_width,
                shape.bounds[axis + 2] - self.min_part_width,
            )
            places = [*np.unique(corners[:, axis].round(3))]
            places = [p for p in places if low < p < high]
            places = places[:: -(-len(places) // _MAX_CORNER_CUTS) or 1]
            order = np.argsort(points.xyz[:, axis], kind="stable")
            along, size = points.xyz[order, axis], np.arange(1, len(order))
            between = (along[1:] + along[:-1]) / 2
            allowed = (between > low) & (between < high)
            for values in (
                (np.eye(_FACINGS)[points.facing], points.xyz[:, 2:]) if allowed.any() else ()
            ):
                lead = np.cumsum(values[order] - values.mean(axis=0), axis=0)[:-1]
                places.append(
                    between[np.argmax(allowed * (lead**2).sum(axis=1) / size / size[::-1])]
                )
            cuts += [(axis, float(place)) for place in places]
        return cuts


def _main_axes(footprint: shapely.Polygon) -> Float2D:
    walls = np.diff(shapely.get_coordinates(footprint.exterior), axis=0) @ np.array([1, 1j])
    angle = float(np.angle((walls**4 / np.abs(walls) ** 2).sum())) / 4
    return np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])


def _facing(xyz: XYZ, spacing: float) -> _Points:
    near = nearest(xyz, _NEIGHBOURS, max(spacing, _FINEST), max(_MIN_REACH, _REACH * spacing))
    normal = facets(xyz, near, local_planes(xyz, near)).normal
    quarter = np.rint(np.arctan2(normal[:, 1], normal[:, 0]) / (math.pi / 2)).astype(int) % 4 + 1
    points = _Points(xyz, np.where(normal[:, 2] > _FLAT_NORMAL, 0, quarter))
    on_roof = normal[:, 2] > _STEEPEST
    return points.select(on_roof) if on_roof.mean() > _MIN_ROOF_SHARE else points


def _halves(
    shape: shapely.Geometry, points: _Points, axis: int, place: float
) -> list[tuple[shapely.Geometry, _Points]]:
    halves = []
    for side, keep in ((2, points.xyz[:, axis] < place), (0, points.xyz[:, axis] >= place)):
        box = list(shape.bounds)
        box[axis + side] = place
        inside = shapes.polygons(shape & shapely.box(*box))
        halves.append((shapely.MultiPolygon(inside), points.select(keep)))
    return halves


def _partition(footprint: shapely.Polygon, parts: list[Primitive], axes: Float2D) -> Partition:
    lines = np.vstack([part.lines() for part in parts]).reshape(-1, 2) @ axes
    cells = arrange(footprint, lines.reshape(-1, 4))
    inner = cells.inner_points() @ axes.T
    owner = np.argmin([part.distance(inner) for part in parts], axis=0)
    first, labels = np.cumsum([0] + [len(p.planes) for p in parts]), np.zeros(cells.cells, int)
    for n, part in enumerate(parts):
        labels[owner == n] = first[n] + planes.heights(part.planes, inner[owner == n, None]).argmin(
            axis=1
        )
    every = np.vstack([part.planes for part in parts])
    return Partition.of(
        cells, labels, np.column_stack([every[:, :2] @ axes, every[:, 2]]), footprint
    )
