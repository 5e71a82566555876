"""A footprint divided into roof faces."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.arrays import Array, distinct, run_starts
from lidar_buildings.core.graph import components
from lidar_buildings.core.kernel import kernel
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.arrangement import (
    END,
    ENDS,
    LEFT,
    OUTSIDE,
    RIGHT,
    SIDES,
    START,
    Arrangement,
)

_WELD = 0.01  # m between vertices
_TOUCH = 0.003  # m between a vertex and an edge


@dataclass(frozen=True)
class Partition:
    """A planar graph. Each edge is (from, to, left face, right face); the left is never OUTSIDE."""

    xy: Array
    edges: Array
    plane_of: Array  # for each face, its row of `planes`
    planes: Array
    is_corner: Array  # for each vertex: whether the footprint has it

    @classmethod
    def of(
        cls, cells: Arrangement, labels: Array, planes: Array, footprint: shapely.Polygon
    ) -> Partition:
        """Dissolve the cells that have the same plane."""
        corners = shapely.get_coordinates(footprint).round(6).view(complex).ravel()
        is_corner = np.isin(cells.xy.round(6).view(complex).ravel(), corners)
        return cls(cells.xy, cells.edges, labels, planes, is_corner).dissolved().welded()

    def welded(self) -> Partition:
        """Join what rounding would not keep apart, and drop the slivers between."""
        close = _close_pairs(self.xy)
        roof = self._merged(close) if len(close) else self
        touched = _touched_edges(roof.xy, roof.edges)
        if (touched < 0).all():
            return roof
        first, second = roof.edges.copy(), roof.edges[touched >= 0]
        first[touched >= 0, END] = second[:, START] = touched[touched >= 0]
        return replace(roof, edges=np.vstack([first, second]))._merged(close[:0])

    def _merged(self, close: Array) -> Partition:
        """Make one vertex of each of the close pairs. Edges that then coincide cancel."""
        group = components(len(self.xy), *close.T)
        rank = 2 * self.is_corner
        rank[self.edges[self.edges[:, RIGHT] == OUTSIDE, START]] += 1
        order = np.lexsort((-rank, group))
        leader = order[run_starts(group[order])][group].tolist()
        beside: dict[tuple[int, int], list[int]] = {}
        for start, end, left, right in self.edges.tolist():
            a, b = leader[start], leader[end]
            for here, face in (((a, b), left), ((b, a), right)) if a != b else ():
                if face in beside.get(here[::-1], []):
                    beside[here[::-1]].remove(face)
                else:
                    beside.setdefault(here, []).append(face)
        edges = [
            (a, b, own[0], beside[b, a][0])
            for (a, b), own in beside.items()
            if own and own[0] > beside[b, a][0]
        ]
        return replace(self, edges=np.array(edges)).dissolved()

    def dissolved(self) -> Partition:
        """Join neighbouring faces of one plane, and drop the vertices that no edge uses."""
        left, right = self.edges[:, LEFT], self.edges[:, RIGHT]
        same = (right != OUTSIDE) & (self.plane_of[left] == self.plane_of[right])
        face = components(len(self.plane_of), left[same], right[same])
        plane_of = np.zeros(face.max() + 1, np.int64)
        plane_of[face] = self.plane_of
        edges = self.edges[~same]
        used, ends = distinct(edges[:, ENDS])
        sides = np.append(face, OUTSIDE)[edges[:, SIDES]]
        present = np.bincount(sides.ravel() + 1, minlength=len(plane_of) + 1)[1:] > 0
        edges = np.hstack([ends.reshape(-1, 2), np.append(np.cumsum(present) - 1, OUTSIDE)[sides]])
        plane_of = plane_of[present]
        return replace(
            self, xy=self.xy[used], edges=edges, plane_of=plane_of, is_corner=self.is_corner[used]
        )

    def locate(self, xy: Array) -> Array:
        return Arrangement(self.xy, self.edges, len(self.plane_of)).locate(xy)

    def areas(self) -> Array:
        return Arrangement(self.xy, self.edges, len(self.plane_of)).areas()

    def steps(self) -> Array:
        """(edges, 2): how far the left face lies over the right at each end; inf on the rim."""
        left, right = (self.planes[self.plane_of[self.edges[:, side]]] for side in (LEFT, RIGHT))
        step = planes.heights((left - right)[:, None], self.xy[self.edges[:, ENDS]])
        return np.where(self.edges[:, RIGHT:] == OUTSIDE, np.inf, step)

    def tops(self) -> Array:
        """The height of the highest face at each vertex."""
        tops = np.full(len(self.xy), -np.inf)
        for side in (LEFT, RIGHT):
            own = self.edges[self.edges[:, side] != OUTSIDE]
            vertex, plane = own[:, side - LEFT], self.planes[self.plane_of[own[:, side]]]
            np.maximum.at(tops, vertex, planes.heights(plane, self.xy[vertex]))
        return tops

    def rings(self) -> dict[int, list[list[int]]]:
        """Each face's rings of vertices, with the face on the left; the outer ring is first.

        Those of OUTSIDE are the floor's. No face may touch itself.
        """
        following: dict[int, dict[int, int]] = {}
        for start, end, left, right in self.edges.tolist():
            following.setdefault(left, {})[start] = end
            following.setdefault(right, {})[end] = start
        faces = {}
        for face, links in following.items():
            rings = []
            while links:
                ring = [next(iter(links))]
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
        rings = self.rings()
        found = []
        for face in range(len(self.plane_of)):
            loops = [self.xy[ring] for ring in rings.get(face, []) if len(ring) >= 3]
            found.append(shapes.repaired(shapely.Polygon(*loops[:1], holes=loops[1:] or None)))
        return found


@kernel
def _close_pairs(xy: Array) -> Array:
    """(n, 2): the vertices that are to be welded."""
    order, pairs = np.argsort(xy[:, 0]), [0][:0]
    for place, a in enumerate(order):
        for b in order[place + 1 :]:
            if xy[b, 0] - xy[a, 0] > _WELD:
                break
            if math.hypot(xy[b, 0] - xy[a, 0], xy[b, 1] - xy[a, 1]) <= _WELD:
                pairs.extend((a, b))
    return np.array(pairs).reshape(-1, 2)


@kernel
def _touched_edges(xy: Array, edges: Array) -> Array:
    """For each edge, a vertex that nearly lies on it, or -1."""
    order = np.argsort(xy[:, 0])
    east, touched = xy[order, 0], np.full(len(edges), -1, np.int64)
    for e in range(len(edges)):
        (x, y), (x1, y1) = xy[edges[e, START]], xy[edges[e, END]]
        dx, dy, length = x1 - x, y1 - y, math.hypot(x1 - x, y1 - y)
        first, last = (
            np.searchsorted(east, min(x, x1) - _TOUCH),
            np.searchsorted(east, max(x, x1) + _TOUCH),
        )
        for vertex in order[first:last]:
            along = ((xy[vertex, 0] - x) * dx + (xy[vertex, 1] - y) * dy) / length
            across = ((xy[vertex, 1] - y) * dx - (xy[vertex, 0] - x) * dy) / length
            if abs(across) < _TOUCH and _TOUCH < along < length - _TOUCH:
                touched[e] = vertex
    return touched
