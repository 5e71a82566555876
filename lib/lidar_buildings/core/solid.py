"""A building's shell."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from lidar_buildings.core.arrays import Array

GROUND_SURFACE, WALL_SURFACE, ROOF_SURFACE = range(3)
SURFACE_NAMES = ("GroundSurface", "WallSurface", "RoofSurface")  # of those, as in CityJSON
Face = list[list[int]]  # the outer ring, anticlockwise seen from outside, then the holes


@dataclass(frozen=True)
class Polyhedron:
    """The closed shell of a solid, rounded as it is written. Each face has one of the kinds."""

    vertices: Array  # (n, 3), in whole millimetres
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
    def local(self) -> Array:
        """Each corner in metres from the first vertex."""
        return (self.vertices[self.corners.vertex] - self.vertices[0]) / 1000

    @cached_property
    def ring_areas(self) -> Array:
        """Each ring's normal times its area."""
        a, b = self.local, self.local[self.corners.following]
        cross = (a[:, n - 2] * b[:, n - 1] - a[:, n - 1] * b[:, n - 2] for n in range(3))
        return np.column_stack([np.bincount(self.corners.ring, part) for part in cross]) / 2

    @cached_property
    def face_areas(self) -> Array:
        owner = self.corners.face_of_ring
        return np.column_stack([np.bincount(owner, part) for part in self.ring_areas.T])

    @cached_property
    def normals(self) -> Array:
        areas = self.face_areas
        return areas / np.maximum(np.sqrt((areas**2).sum(axis=1)), 1e-12)[:, None]

    @cached_property
    def centres(self) -> Array:
        """The mean of each face's corners, like `local`."""
        face = self.corners.face
        sums = np.column_stack([np.bincount(face, part) for part in self.local.T])
        return sums / np.bincount(face)[:, None]

    @property
    def volume(self) -> float:
        return float((self.face_areas * self.centres).sum()) / 3


@dataclass(frozen=True)
class Corners:
    """All rings in a row."""

    vertex: Array
    following: Array  # the next corner of the same ring
    ring: Array
    face: Array
    face_of_ring: Array


Attributes = dict[str, float | int | str | None]


@dataclass(frozen=True)
class Model:
    """A building: for each level of detail, one solid for each part of its footprint."""

    number: int
    name: str
    solids: dict[str, list[Polyhedron]]
    attributes: Attributes
