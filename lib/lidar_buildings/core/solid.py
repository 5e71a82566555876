"""A building's shell."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain

import numpy as np
import shapely

from lidar_buildings.core.array_types import XYZ, Array, Float2D, Int1D, Int2D
from lidar_buildings.core.kernel import kernel

GROUND_SURFACE, WALL_SURFACE, ROOF_SURFACE = range(3)
SURFACE_NAMES = ("GroundSurface", "WallSurface", "RoofSurface")  # of those, as in CityJSON
Face = list[list[int]]  # the outer ring, anticlockwise seen from outside, then the holes


@dataclass(frozen=True)
class Polyhedron:
    """The closed shell of a solid, rounded as it is written. Each face has one of the kinds."""

    vertices: Int2D  # (n, 3), in whole millimetres
    faces: list[Face]
    kinds: list[int]

    def __reduce__(self) -> tuple[type, tuple[Array, list[Face], list[int]]]:
        return Polyhedron, (self.vertices, self.faces, self.kinds)  # without what is cached

    @cached_property
    def corners(self) -> Corners:
        rings = list(chain.from_iterable(self.faces))
        sizes = np.array([len(ring) for ring in rings])
        ends = np.cumsum(sizes)
        following = np.arange(1, ends[-1] + 1)
        following[ends - 1] = ends - sizes
        ring = np.repeat(np.arange(len(rings)), sizes)
        face_of_ring = np.repeat(np.arange(len(self.faces)), [len(face) for face in self.faces])
        vertex = np.fromiter(chain.from_iterable(rings), np.int64)
        return Corners(vertex, following, ring, face_of_ring[ring], face_of_ring)

    @cached_property
    def local(self) -> Float2D:
        """Each corner in metres from the first vertex."""
        return (self.vertices[self.corners.vertex] - self.vertices[0]) / 1000

    @cached_property
    def _sums(self) -> tuple[Float2D, Float2D, Float2D]:
        c = self.corners
        return _face_sums(self.local, c.following, c.ring, c.face)

    @property
    def ring_areas(self) -> Float2D:
        """Each ring's normal times its area."""
        return self._sums[0]

    @property
    def face_areas(self) -> Float2D:
        return self._sums[1]

    @cached_property
    def normals(self) -> Float2D:
        areas = self.face_areas
        return areas / np.maximum(np.sqrt((areas**2).sum(axis=1)), 1e-12)[:, None]

    @property
    def centres(self) -> Float2D:
        """The mean of each face's corners, like `local`."""
        return self._sums[2]

    @property
    def volume(self) -> float:
        return float((self.face_areas * self.centres).sum()) / 3


@kernel
def _face_sums(
    xyz: XYZ, following: Int1D, ring: Int1D, face: Int1D
) -> tuple[Float2D, Float2D, Float2D]:
    """The area vectors of the rings and of the faces, and the centres of the faces."""
    rings, faces = np.zeros((ring[-1] + 1, 3)), np.zeros((face[-1] + 1, 3))
    centres, sizes = np.zeros_like(faces), np.zeros(len(faces))
    for n, m in enumerate(following):
        sizes[face[n]] += 1
        for axis in range(3):
            area = (xyz[n, axis - 2] * xyz[m, axis - 1] - xyz[n, axis - 1] * xyz[m, axis - 2]) / 2
            rings[ring[n], axis] += area
            faces[face[n], axis] += area
            centres[face[n], axis] += xyz[n, axis]
    for n in range(len(faces)):
        for axis in range(3):
            centres[n, axis] /= sizes[n]
    return rings, faces, centres


@dataclass(frozen=True)
class Corners:
    """All rings in a row."""

    vertex: Int1D
    following: Int1D  # the next corner of the same ring
    ring: Int1D
    face: Int1D
    face_of_ring: Int1D


Attributes = dict[str, float | int | str | None]


@dataclass(frozen=True)
class RoofFace:
    """One plane of a roof: its shape in plan, and its attributes."""

    shape: shapely.Geometry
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
    every = dict.fromkeys(tuple(vertex) for solid in solids for vertex in solid.vertices.tolist())
    return {vertex: number for number, vertex in enumerate(every)}
