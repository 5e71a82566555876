"""A footprint divided into roof faces."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import (
    XY,
    Bool1D,
    EdgeRows,
    Float1D,
    Float2D,
    Index1D,
    Int1D,
    Int2D,
    PlaneRows,
)
from lidar_buildings.core.arrays import run_starts
from lidar_buildings.core.geometry import height_at, step_at
from lidar_buildings.core.graph import components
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
        roof = cls.of_cells(cells, labels, planes).dissolved()
        return replace(roof, is_corner=_among(roof.xy, shapely.get_coordinates(footprint))).welded()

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
        rank = 2 * self.is_corner
        rank[self.edges[self.edges[:, RIGHT] == OUTSIDE, START]] += 1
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
        face = components(len(self.plane_of), *_on_one_plane(self.edges, self.plane_of))
        edges, used, plane_of = _renumbered(self.edges, face, self.plane_of, len(self.xy))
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

    def steps(self) -> Float2D:
        """(edges, 2): how far the left face lies over the right at each end; inf on the rim."""
        return _steps(self.xy, self.edges, self.planes.take(self.plane_of, axis=0))

    def tops(self) -> Float1D:
        """The height of the highest face at each vertex."""
        return _tops(self.xy, self.edges, self.planes.take(self.plane_of, axis=0))

    def bottoms(self) -> Float1D:
        """The same for the lowest face."""
        return -_tops(self.xy, self.edges, -self.planes.take(self.plane_of, axis=0))

    def rings(self) -> dict[int, list[list[int]]]:
        """Each face's rings of vertices, with the face on the left; the outer ring is first.

        Those of OUTSIDE are the floor's. No face may touch itself.
        """
        return self._rings

    @cached_property
    def _rings(self) -> dict[int, list[list[int]]]:
        following: dict[int, dict[int, int]] = {}
        for start, end, left, right in self.edges.tolist():
            following.setdefault(left, {})[start] = end
            following.setdefault(right, {})[end] = start
        faces = {}
        for face, links in following.items():
            rings = []
            for start in (vertex for vertex in list(links) if vertex in links):
                ring = [start]
                while (vertex := links.pop(ring[-1], ring[0])) != ring[0]:
                    ring.append(vertex)
                rings.append(ring)
            if len(rings) > 1:
                rings.sort(key=lambda ring: -abs(shapes.ring_area(self.xy[ring])))
            faces[face] = rings
        return faces

    def outline(self) -> shapely.Polygon:
        """The footprint, without the vertices at which roof edges meet its walls."""
        outer, *holes = (
            self.xy[[v for v in ring[::-1] if self.is_corner[v]]] for ring in self.rings()[OUTSIDE]
        )
        return shapely.Polygon(outer, holes)

    def polygons(self) -> list[shapely.Geometry]:
        """One for each face."""
        rings, found = self.rings(), np.full(len(self.plane_of), shapely.Polygon())
        loops = [
            (f, ring) for f in range(len(found)) for ring in rings.get(f, []) if len(ring) >= 3
        ]
        if loops:
            faces, every = zip(*loops, strict=True)
            number = np.repeat(np.arange(len(every)), [len(ring) for ring in every])
            lines = shapely.linearrings(self.xy[list(chain.from_iterable(every))], indices=number)
            shapely.polygons(lines, indices=faces, out=found)
        is_valid = shapely.is_valid(found).tolist()
        return [
            own if ok else shapes.repaired(own) for own, ok in zip(found, is_valid, strict=True)
        ]


@kernel
def _among(xy: XY, corners: Float2D) -> Bool1D:
    found = np.zeros(len(xy), np.bool_)
    for n in range(len(xy)):
        for m in range(len(corners)):
            away = max(abs(xy[n, 0] - corners[m, 0]), abs(xy[n, 1] - corners[m, 1]))
            found[n] |= away < _SAME_PLACE
    return found


@kernel
def _on_one_plane(edges: EdgeRows, plane_of: Int1D) -> tuple[Index1D, Index1D]:
    """The two faces of each edge that has the same plane on both sides."""
    pairs, count = np.empty((2, len(edges)), np.int32), 0
    for e in range(len(edges)):
        left, right = edges[e, LEFT], edges[e, RIGHT]
        pairs[0, count], pairs[1, count] = left, right
        count += right != OUTSIDE and plane_of[left] == plane_of[right]
    return pairs[0, :count], pairs[1, :count]


@kernel
def _renumbered(
    edges: EdgeRows, face: Int1D, plane_of: Int1D, vertices: int
) -> tuple[Int2D, Int1D, Int1D]:
    """The edges between the new faces, the vertices that they use, and the plane of each face."""
    kept, count = np.empty((len(edges), 4), np.int64), 0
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
