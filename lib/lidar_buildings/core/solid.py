"""A building's shell."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np
import shapely

from lidar_buildings.core.array_types import XYZ, Array, Float2D, Int1D, Int2D
from lidar_buildings.core.kernel import kernel, subkernel

GROUND_SURFACE, WALL_SURFACE, ROOF_SURFACE = range(3)
SURFACE_NAMES = ("GroundSurface", "WallSurface", "RoofSurface")  # of those, as in CityJSON
Face = list[list[int]]  # the outer ring, anticlockwise seen from outside, then the holes


class Shell(NamedTuple):
    """A polyhedron as flat arrays. Its corners are those of all rings in a row."""

    xyz: XYZ  # each corner in metres from the first vertex
    vertex: Int1D
    following: Int1D  # the next corner of the same ring
    ring: Int1D
    face: Int1D
    starts: Int1D  # the first corner of each face, and then the number of corners
    kinds: Int1D
    areas: Float2D  # each face's normal times its area
    normals: Float2D
    centres: XYZ  # the mean of each face's corners
    ring_areas: Float2D


@dataclass(frozen=True)
class Polyhedron:
    """The closed shell of a solid, rounded as it is written. Each face has one of the kinds."""

    vertices: Int2D  # (n, 3), in whole millimetres
    faces: list[Face]
    kinds: list[int]

    def __reduce__(self) -> tuple[type, tuple[Array, list[Face], list[int]]]:
        return Polyhedron, (self.vertices, self.faces, self.kinds)  # without what is cached

    @cached_property
    def shell(self) -> Shell:
        rings = list(chain.from_iterable(self.faces))
        lists = chain.from_iterable(rings), map(len, rings), map(len, self.faces), self.kinds
        return _shell(self.vertices, *(np.fromiter(own, np.int64) for own in lists))

    def places(self) -> Iterator[tuple[int, ...]]:
        """The vertices, as keys."""
        return zip(*self.vertices.T.tolist(), strict=True)

    @property
    def normals(self) -> Float2D:
        return self.shell.normals

    @property
    def volume(self) -> float:
        return float((self.shell.areas * self.shell.centres).sum()) / 3


@kernel
def _shell(vertices: Int2D, vertex: Int1D, sizes: Int1D, rings: Int1D, kinds: Int1D) -> Shell:
    """`sizes` has the number of each ring's corners, and `rings` that of each face's rings."""
    xyz, starts = np.empty((len(vertex), 3)), np.zeros(len(rings) + 1, np.int64)
    following, ring, face = np.empty_like(vertex), np.empty_like(vertex), np.empty_like(vertex)
    n = own_ring = 0
    for own in range(len(rings)):
        for _ in range(rings[own]):
            first, end = n, n + sizes[own_ring]
            while n < end:
                following[n], ring[n], face[n] = n + 1 if n + 1 < end else first, own_ring, own
                for axis in range(3):
                    xyz[n, axis] = (vertices[vertex[n], axis] - vertices[0, axis]) / 1000
                n += 1
            own_ring += 1
        starts[own + 1] = n
    ring_areas, areas = np.zeros((len(sizes), 3)), np.zeros((len(rings), 3))
    centres, normals = np.zeros((len(rings), 3)), np.empty((len(rings), 3))
    for n, m in enumerate(following):
        for axis in range(3):
            area = (xyz[n, axis - 2] * xyz[m, axis - 1] - xyz[n, axis - 1] * xyz[m, axis - 2]) / 2
            ring_areas[ring[n], axis] += area
            areas[face[n], axis] += area
            centres[face[n], axis] += xyz[n, axis]
    for own in range(len(rings)):
        area = math.sqrt(areas[own, 0] ** 2 + areas[own, 1] ** 2 + areas[own, 2] ** 2)
        for axis in range(3):
            normals[own, axis] = areas[own, axis] / max(area, 1e-12)
            centres[own, axis] /= starts[own + 1] - starts[own]
    return Shell(
        xyz, vertex, following, ring, face, starts, kinds, areas, normals, centres, ring_areas
    )


@subkernel
def face_boxes(shell: Shell) -> Float2D:
    """(faces, 6): the least x, y and z of each, and then the greatest."""
    boxes = np.empty((len(shell.kinds), 6))
    for n, face in enumerate(shell.face):
        for axis in range(3):
            own, is_first = shell.xyz[n, axis], n == shell.starts[face]
            boxes[face, axis] = own if is_first else min(boxes[face, axis], own)
            boxes[face, 3 + axis] = own if is_first else max(boxes[face, 3 + axis], own)
    return boxes


Attributes = dict[str, float | int | str | None]


@dataclass(frozen=True)
class RoofFace:
    """One plane of a roof: its shape in plan, and its attributes."""

    shape: shapely.Geometry | None  # None if no output needs it
    attributes: Attributes


@dataclass(frozen=True)
class Model:
    """A building: for each level of detail, one solid for each part of its footprint."""

    number: int
    name: str
    solids: dict[str, list[Polyhedron]]
    attributes: Attributes
    planes: list[RoofFace] = field(default_factory=list)
    # For each solid of LoD2.2 and each of its faces, the place in `planes`, or -1.
    plane_of_face: list[Array] = field(default_factory=list)

    @property
    def most_detailed(self) -> list[Polyhedron]:
        """The solids of the highest level, one for each part; none if it has no solid."""
        return self.solids[max(self.solids)] if self.solids else []

    def number_planes(self, first: int) -> int:
        """Give each plane its plane_id, counted from `first`. Returns the next free number."""
        for number, plane in enumerate(self.planes, first):
            plane.attributes["plane_id"] = number
        return first + len(self.planes)


@dataclass(frozen=True)
class Counts:
    """What the files number through all buildings, so that batches can be written apart."""

    meshes: int = 0  # buildings with a solid
    planes: int = 0
    mesh_vertices: int = 0  # of the most detailed solids
    vertices: int = 0  # of all levels, each once for a building
    batches_with_meshes: int = 0

    @classmethod
    def of(cls, models: Sequence[Model]) -> Counts:
        solid = [model for model in models if model.solids]
        return cls(
            len(solid),
            sum(len(model.planes) for model in models),
            sum(len(part.vertices) for model in solid for part in model.most_detailed),
            sum(len(distinct_vertices(model)) for model in solid),
            bool(solid),
        )

    def __add__(self, other: Counts) -> Counts:
        return Counts(*map(sum, zip(vars(self).values(), vars(other).values(), strict=True)))


def distinct_vertices(model: Model) -> dict[tuple[int, ...], int]:
    """Each vertex of all its solids, with a number from 0."""
    solids = (solid for level in model.solids.values() for solid in level)
    every = dict.fromkeys(chain.from_iterable(solid.places() for solid in solids))
    return dict(zip(every, range(len(every)), strict=True))
