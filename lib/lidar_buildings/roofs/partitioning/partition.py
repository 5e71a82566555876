"""A footprint divided into roof faces."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import (
    XY,
    Array,
    Bool1D,
    EdgeRows,
    Float1D,
    Float2D,
    Int1D,
    Int2D,
    PlaneRows,
    Segments,
)
from lidar_buildings.core.arrays import by_label, run_starts
from lidar_buildings.core.geometry import height_at, step_at
from lidar_buildings.core.graph import components, join_sets, number_sets, single_sets
from lidar_buildings.core.kernel import kernel, subkernel
from lidar_buildings.roofs.partitioning import welding
from lidar_buildings.roofs.partitioning.arrangement import (
    END,
    ENDS,
    LEFT,
    OUTSIDE,
    RIGHT,
    START,
    Arrangement,
)
from lidar_buildings.roofs.partitioning.rings import Rings, rings_of, start_of

_SAME_PLACE = 1e-6  # m


@dataclass(frozen=True)
class Partition:
    """A planar graph. Each edge is (from, to, left face, right face); the left is never OUTSIDE."""

    xy: XY
    edges: EdgeRows
    plane_of: Int1D  # for each face, its row of `planes`
    planes: PlaneRows
    is_corner: Bool1D  # for each vertex: whether the footprint has it

    @classmethod
    def of(
        cls, cells: Arrangement, labels: Int1D, planes: PlaneRows, footprint: shapely.Polygon
    ) -> Partition:
        """Dissolve the cells that have the same plane."""
        return cls.with_corners(cells, labels, planes, shapes.ring_corners(footprint)[0])

    @classmethod
    def with_corners(
        cls, cells: Arrangement, labels: Int1D, planes: PlaneRows, corners: XY
    ) -> Partition:
        """The same, from the corners of the footprint."""
        edges, used, plane_of = _dissolved(cells.edges, labels, len(cells.xy))
        xy = cells.xy.take(used, axis=0)
        return cls(xy, edges, plane_of, planes, _among(xy, corners)).welded()

    @classmethod
    def of_cells(cls, cells: Arrangement, labels: Int1D, planes: PlaneRows) -> Partition:
        """Each cell is a face, and no vertex counts as a corner."""
        return cls(cells.xy, cells.edges, labels, planes, np.zeros(len(cells.xy), bool))

    def welded(self) -> Partition:
        """Join what rounding would not keep apart, and drop the slivers between."""
        close = welding.close_pairs(self.xy)
        roof = self._merged(close) if len(close) else self
        touched = welding.touched_edges(roof.xy, roof.edges)
        if (touched < 0).all():
            return roof
        first, second = roof.edges.copy(), roof.edges[touched >= 0]
        first[touched >= 0, END] = second[:, START] = touched[touched >= 0]
        return replace(roof, edges=np.vstack([first, second]))._merged(close[:0])

    def _merged(self, close: Int2D) -> Partition:
        """Make one vertex of each of the close pairs. Edges that then coincide cancel."""
        group = components(len(self.xy), *close.T)
        rank = 2 * self.is_corner + self.is_on_rim
        order = np.lexsort((-rank, group))
        edges = self.edges.copy()
        edges[:, ENDS] = order[run_starts(group[order])][group][edges[:, ENDS]]
        is_single = welding.single_edges(edges, len(self.xy))
        beside: dict[tuple[int, int], list[int]] = {}
        for a, b, left, right in edges[~is_single].tolist():
            for here, face in (((a, b), left), ((b, a), right)) if a != b else ():
                if face in beside.get(here[::-1], []):
                    beside[here[::-1]].remove(face)
                else:
                    beside.setdefault(here, []).append(face)
        left_over = [
            (a, b, own[0], beside[b, a][0])
            for (a, b), own in beside.items()
            if own and own[0] > beside[b, a][0]
        ]
        edges = np.vstack([edges[is_single], np.array(left_over, np.int64).reshape(-1, 4)])
        return replace(self, edges=edges).dissolved()

    def dissolved(self) -> Partition:
        """Join neighbouring faces of one plane, and drop the vertices that no edge uses."""
        edges, used, plane_of = _dissolved(self.edges, self.plane_of, len(self.xy))
        return Partition(
            self.xy.take(used, axis=0), edges, plane_of, self.planes, self.is_corner[used]
        )

    @property
    def cells(self) -> Arrangement:
        """The faces, without their planes."""
        return Arrangement(self.xy, self.edges, len(self.plane_of))

    def locate(self, xy: XY) -> Int1D:
        return self.cells.locate(xy)

    def areas(self) -> Float1D:
        return self.cells.areas()

    @cached_property
    def face_planes(self) -> PlaneRows:
        return self.planes.take(self.plane_of, axis=0)

    @cached_property
    def lines(self) -> Segments:
        """The two ends of each edge."""
        return self.cells.lines

    @cached_property
    def is_on_rim(self) -> Bool1D:
        """For each vertex: whether it lies on an outer wall."""
        return _on_rim(self.edges, len(self.xy))

    @property
    def is_outer_corner(self) -> Bool1D:
        return self.is_corner & self.is_on_rim

    def steps(self) -> Float2D:
        """(edges, 2): how far the left face lies over the right at each end; inf on the rim."""
        return _steps(self.xy, self.edges, self.face_planes)

    def tops(self) -> Float1D:
        """The height of the highest face at each vertex."""
        return _tops(self.xy, self.edges, self.face_planes)

    def bottoms(self) -> Float1D:
        """The same for the lowest face."""
        return -_tops(self.xy, self.edges, -self.face_planes)

    @cached_property
    def rings(self) -> Rings:
        """Those of OUTSIDE are the floor's."""
        return rings_of(self.xy, self.edges, len(self.plane_of))

    def rings_around(self, face: int) -> list[Int1D]:
        """The vertices of each, with the face on the left. The outer ring is first."""
        half_edges, starts, faces = self.rings
        own = (half_edges[starts[n] : starts[n + 1]] for n in (faces == face).nonzero()[0])
        return [self.edges[:, ENDS].take(halves) for halves in own]

    def outline(self) -> shapely.Polygon:
        """The footprint, without the vertices at which roof edges meet its walls."""
        outer, *holes = (
            self.xy[ring[self.is_corner[ring]][::-1]] for ring in self.rings_around(OUTSIDE)
        )
        return shapely.Polygon(outer, holes)

    def polygons(self, origin: tuple[float, float] = (0.0, 0.0)) -> Array:
        """One for each face. `origin` is added to their coordinates."""
        count = len(self.plane_of)
        xy, *offsets = _ragged(self.xy, self.edges, self.rings, count, origin)
        found = shapely.from_ragged_array(shapely.GeometryType.POLYGON, xy, tuple(offsets))
        for face in (~shapely.is_valid(found)).nonzero()[0]:
            found[face] = shapes.repaired(found[face])
        return np.asarray(found)


@kernel
def _among(xy: XY, corners: Float2D) -> Bool1D:
    found = np.zeros(len(xy), np.bool_)
    for n in range(len(xy)):
        for m in range(len(corners)):
            away = max(abs(xy[n, 0] - corners[m, 0]), abs(xy[n, 1] - corners[m, 1]))
            found[n] |= away < _SAME_PLACE
    return found


@kernel
def _on_rim(edges: EdgeRows, vertices: int) -> Bool1D:
    found = np.zeros(vertices, np.bool_)
    for e in range(len(edges)):
        found[edges[e, START]] |= edges[e, RIGHT] == OUTSIDE
    return found


@subkernel
def joined_cells(edges: EdgeRows, plane_of: Int1D) -> Int1D:
    """A number for each cell, which adjoining ones with the same plane share."""
    group = single_sets(len(plane_of))
    for e in range(len(edges)):
        left, right = edges[e, LEFT], edges[e, RIGHT]
        if right != OUTSIDE and plane_of[left] == plane_of[right]:
            join_sets(group, left, right)
    number_sets(group)
    return group


@kernel
def _dissolved(edges: EdgeRows, plane_of: Int1D, vertices: int) -> tuple[Int2D, Int1D, Int1D]:
    """The edges between the new faces, the vertices that they use, and the plane of each face."""
    face, kept, count = joined_cells(edges, plane_of), np.empty((len(edges), 4), np.int64), 0
    vertex, present = np.zeros(vertices, np.int64), np.zeros(len(face) + 1, np.int64)
    for e in range(len(edges)):
        left, right = (
            face[edges[e, LEFT]],
            OUTSIDE if edges[e, RIGHT] == OUTSIDE else face[edges[e, RIGHT]],
        )
        if left != right:
            kept[count, START], kept[count, END] = edges[e, START], edges[e, END]
            kept[count, LEFT], kept[count, RIGHT] = left, right
            vertex[edges[e, START]] = vertex[edges[e, END]] = present[left] = present[right] = 1
            count += 1
    used, faces = _count_off(vertex), _count_off(present[:-1])
    present[OUTSIDE], planes = OUTSIDE, np.empty(len(faces), np.int64)
    for old in range(len(face)):
        if present[face[old]] >= 0:
            planes[present[face[old]]] = plane_of[old]
    for e in range(count):
        kept[e, START], kept[e, END] = vertex[kept[e, START]], vertex[kept[e, END]]
        kept[e, LEFT], kept[e, RIGHT] = present[kept[e, LEFT]], present[kept[e, RIGHT]]
    return kept[:count], used, planes


@subkernel
def _count_off(marks: Int1D) -> Int1D:
    """The places that are marked. Each mark becomes its number among them, and the others -1."""
    places, count = np.empty(len(marks), np.int64), 0
    for n in range(len(marks)):
        places[count], is_marked = n, marks[n] > 0
        marks[n] = count if is_marked else -1
        count += is_marked
    return places[:count]


@kernel
def _steps(xy: XY, edges: EdgeRows, planes: PlaneRows) -> Float2D:
    steps = np.full((len(edges), 2), np.inf)
    for e in range(len(edges)):
        p, q = edges[e, LEFT], edges[e, RIGHT]
        for end in range(0 if q == OUTSIDE else 2):
            steps[e, end] = step_at(planes, p, q, xy[edges[e, end], 0], xy[edges[e, end], 1])
    return steps


@kernel
def _tops(xy: XY, edges: EdgeRows, planes: PlaneRows) -> Float1D:
    tops = np.full(len(xy), -np.inf)
    for e in range(len(edges)):
        for end in range(1 if edges[e, RIGHT] == OUTSIDE else 2):
            v, p = edges[e, end], edges[e, LEFT + end]
            tops[v] = max(tops[v], height_at(planes, p, xy[v, 0], xy[v, 1]))
    return tops


@kernel
def _ragged(
    xy: XY, edges: EdgeRows, rings: Rings, faces: int, origin: tuple[float, float]
) -> tuple[XY, Int1D, Int1D]:
    """As GeoArrow has polygons: closed rings, where each starts, and each face's first ring."""
    order, first_rings = by_label(rings.faces, faces)
    corners, count, kept = np.empty((2 * len(edges) + len(order), 2)), 0, 0
    ring_starts, face_starts = np.zeros(len(order) + 1, np.int64), np.zeros(faces + 1, np.int64)
    for face in range(faces):
        for ring in order[first_rings[face] : first_rings[face + 1]]:
            first, size = rings.starts[ring], rings.starts[ring + 1] - rings.starts[ring]
            if size >= 3:
                for k in range(size + 1):
                    v = start_of(edges, rings.half_edges[first + k % size])
                    corners[count, 0], corners[count, 1] = (
                        xy[v, 0] + origin[0],
                        xy[v, 1] + origin[1],
                    )
                    count += 1
                kept += 1
                ring_starts[kept] = count
        face_starts[face + 1] = kept
    return corners[:count], ring_starts[: kept + 1], face_starts
