"""Chimneys, lift housings and small dormers: too small for planes, so they become boxes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import cKDTree

from lidar_buildings.core import shapes
from lidar_buildings.core.arrays import Array, members, order_statistic
from lidar_buildings.core.kernel import kernel
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.line_detection import directions
from lidar_buildings.roofs.line_detection.directions import Directions
from lidar_buildings.roofs.line_detection.roof_lines import THINNEST_PART
from lidar_buildings.roofs.partitioning.arrangement import ENDS, OUTSIDE, RIGHT, arrange
from lidar_buildings.roofs.partitioning.partition import Partition
from lidar_buildings.roofs.plane_detection.completion import clusters
from lidar_buildings.roofs.plane_detection.labelled_points import Segmentation

_MIN_RISE = 0.4  # m over the roof, square to it
_SAME_BOX = 1.2  # m in height between neighbouring points; some lie on its sides
_MIN_POINTS = 6  # fewer may be a bird or an aerial
_MIN_AREA = 0.3  # square metres of points
_MAX_AREA = 30.0  # square metres; anything larger has had its chance as a plane
_TOP_SHARE = 0.7  # of its points, which lie under its top
_MIN_ON_TOP = 0.4  # of its points; with fewer it is a wall, an aerial or a bough
_STEP_REACH = 0.5  # m from a step, within which points are of its wall or its eave
_MIN_WIDTH = 0.62  # m; a thinner box looks like a fin
_MAX_WIDENING = 0.45  # m; what is thinner still is a railing or an aerial
_MIN_SOLID = 0.65  # of the points on its plan, which must lie on it; a crown lets more through
_MIN_FILL = 0.4  # of the points that its area would get
_MIN_GAIN = 0.5  # square metres times squared metres of misfit that it must remove
_MAX_HEIGHT = 5.0  # m over the roof; what is small and higher is a treetop or a crane
_HAIR = 0.003  # m by which a side passes the wall that it is set against
_OVERLAP = 0.02  # m by which lines pass their corners, so that they cross
_STEP_SPACINGS = 0.7  # point spacings, where that is more than _STEP_REACH
_EDGE_DIVISOR = 3  # the edge lies a spacing over this beyond the outermost points
_PARALLEL = 0.1  # m a metre by which a wall may run off a side
_LEVEL = 1e-3  # m a metre; a flatter plane has no line of one height


@dataclass(frozen=True)
class _Box:
    axes: Array  # two unit vectors
    low: Array  # along them
    high: Array
    top: float

    @cached_property
    def corners(self) -> Array:
        (a, b), (c, d) = self.low, self.high
        return np.array([[a, b], [c, b], [c, d], [a, d]]) @ self.axes

    def holds(self, xy: Array, margin: float = 0) -> Array:
        local = xy[:, :2] @ self.axes.T
        is_within = (local >= self.low - margin) & (local <= self.high + margin)
        return is_within[:, 0] & is_within[:, 1]

    def lines(self) -> Array:
        start, end = self.corners, self.corners[[1, 2, 3, 0]]
        beyond = _OVERLAP * np.vstack([self.axes, -self.axes])
        return np.hstack([start - beyond, end + beyond])


def with_boxes(roof: Partition, points: Segmentation, main: Directions) -> Partition | None:
    """The roof with a box on each cluster of points over it, or None if there is none."""
    xyz = points.xyz[~points.is_made_up]
    face = roof.locate(xyz)
    plane = roof.planes[roof.plane_of[face]]
    rise = np.where(face >= 0, (xyz[:, 2] - planes.heights(plane, xyz)) / planes.secant(plane), 0)
    if not (groups := _raised_clusters(roof, xyz, rise, points.spacing)):
        return None
    footprint, tree = roof.outline(), cKDTree(xyz[:, :2], balanced_tree=False)
    boxes: list[_Box] = []
    walls = shapes.sides(footprint)
    walls = walls[np.argsort(-directions.lengths_of(walls), kind="stable")]
    is_step = np.abs(roof.steps()).max(axis=1) > _MIN_RISE
    steps = roof.xy[roof.edges[is_step, ENDS]].reshape(-1, 4)
    for own in groups:
        box = _around(xyz[own], _nearest_angle(walls, main.main(xyz[own[:1]])[0]), points.spacing)
        if box is None:
            continue
        near = tree.query_ball_point(box.corners.mean(axis=0), np.hypot(*(box.high - box.low)))
        under = np.array(near)[box.holds(xyz[near], -points.spacing / 4)]
        if (rise[under] > _MIN_RISE / 2).sum() < _MIN_SOLID * len(under):
            continue
        box = _snapped(box, steps)
        if (box.high - box.low).min() >= THINNEST_PART:
            boxes.append(box)
            steps = np.vstack([steps, box.lines()])
    return _inserted(roof, footprint, boxes) if boxes else None


def _raised_clusters(roof: Partition, xyz: Array, rise: Array, spacing: float) -> list[Array]:
    """The points of each cluster over the roof that is worth a box, the largest first."""
    raised, minimum = np.flatnonzero(rise > _MIN_RISE), max(_MIN_POINTS, _MIN_AREA / spacing**2)
    if len(raised) >= minimum:
        raised = raised[~_beside_higher_faces(roof, xyz[raised], spacing)]
    if len(raised) < minimum:
        return []
    cluster = clusters(xyz[raised], spacing, _SAME_BOX)
    groups = (raised[own] for own in members(cluster, cluster.max() + 1) if len(own) >= minimum)
    worthwhile = (
        own
        for own in groups
        if (rise[own] ** 2).sum() * spacing**2 >= _MIN_GAIN and np.median(rise[own]) <= _MAX_HEIGHT
    )
    return sorted(worthwhile, key=len, reverse=True)


def _beside_higher_faces(roof: Partition, xyz: Array, spacing: float) -> Array:
    """Points on the wall of a step, or just over its edge, belong to the roof that is there."""
    around = max(_STEP_SPACINGS * spacing, _STEP_REACH) * np.array(
        [[1, 0], [0, 1], [-1, 0], [0, -1]]
    )
    places = (xyz[:, None, :2] + around).reshape(-1, 2)
    face = roof.locate(places)
    z = np.where(face >= 0, planes.heights(roof.planes[roof.plane_of[face]], places), -np.inf)
    is_other = face.reshape(-1, 4) != roof.locate(xyz)[:, None]
    return (is_other & (z.reshape(-1, 4) > xyz[:, 2:] - _MIN_RISE)).any(axis=1)


def _nearest_angle(walls: Array, angle: float) -> float:
    """That of the wall which gave the angle, and which the adjustment may have turned since."""
    angles = directions.angles_of(walls)
    return float(
        angles[np.argmin(np.abs(directions.off_square(angles - angle)) // directions.ALIGNED)]
    )


def _around(xyz: Array, angle: float, spacing: float) -> _Box | None:
    """The box in a direction that holds the points."""
    axes = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    local = xyz[:, :2] @ axes.T
    low, high = (
        local.min(axis=0) - spacing / _EDGE_DIVISOR,
        local.max(axis=0) + spacing / _EDGE_DIVISOR,
    )
    widening = np.maximum(_MIN_WIDTH - (high - low), 0)
    area = float(np.prod(high - low))
    is_filled = len(xyz) * spacing**2 > _MIN_FILL * area
    if widening.max() > _MAX_WIDENING or area > _MAX_AREA or not is_filled:
        return None
    top = order_statistic(xyz[:, 2], _TOP_SHARE)
    if (np.abs(xyz[:, 2] - top) < _MIN_RISE).mean() < _MIN_ON_TOP:
        return None
    return _Box(axes, low - widening / 2, high + widening / 2, top)


def _snapped(box: _Box, walls: Array) -> _Box:
    """Each side moves onto a wall that runs close beside it, so that no slot is left."""
    bounds = np.array([box.low, box.high])
    ends = (walls.reshape(-1, 2) @ box.axes.T).reshape(-1, 2, 2)
    for axis in range(2):
        gaps = _gaps(ends, box.low, box.high, axis)
        if gaps is None:
            continue
        for side, (outward, gap) in enumerate(zip((-1, 1), gaps, strict=True)):
            bounds[side, axis] += outward * (gap + _HAIR) if gap > -THINNEST_PART else 0
        if (short := _MIN_WIDTH - (bounds[1, axis] - bounds[0, axis])) > 0:
            is_high_fixed = bounds[1, axis] != box.high[axis]
            bounds[1 - is_high_fixed, axis] += -short if is_high_fixed else short
    return _Box(box.axes, bounds[0], bounds[1], box.top)


@kernel
def _gaps(ends: Array, low: Array, high: Array, axis: int) -> tuple[float, float] | None:
    """The widest slot beyond the low and the high side of an axis. None if no wall runs along.

    `ends` are those of the walls, along the box's axes.
    """
    other, is_any, before, beyond = 1 - axis, False, -np.inf, -np.inf
    for n in range(len(ends)):
        first, last = ends[n, 0, other], ends[n, 1, other]
        slope = (ends[n, 1, axis] - ends[n, 0, axis]) / (last - first)
        if (
            abs(slope) < _PARALLEL
            and max(first, last) > low[other]
            and min(first, last) < high[other]
        ):
            a = ends[n, 0, axis] + slope * (low[other] - first)
            b = ends[n, 0, axis] + slope * (high[other] - first)
            under, over, is_any = low[axis] - min(a, b), max(a, b) - high[axis], True
            before = max(before, under) if abs(under) < THINNEST_PART else before
            beyond = max(beyond, over) if abs(over) < THINNEST_PART else beyond
    return (before, beyond) if is_any else None


def _inserted(roof: Partition, footprint: shapely.Polygon, boxes: list[_Box]) -> Partition:
    """A box takes the cells under its top. Where the roof rises through it, the two meet."""
    lines = [roof.xy[roof.edges[roof.edges[:, RIGHT] != OUTSIDE, ENDS]].reshape(-1, 4)]
    rim, *courtyards = (roof.xy[ring] for ring in roof.rings()[OUTSIDE])
    for box in boxes:
        faces = np.unique(roof.locate(box.corners))
        lines += [box.lines(), _level_lines(box, roof.planes[roof.plane_of[faces[faces >= 0]]])]
    cells = arrange(shapely.Polygon(rim, courtyards), np.vstack(lines))
    places = cells.inner_points()
    labels = roof.plane_of[roof.locate(places)]
    every = np.vstack([roof.planes, planes.level_planes(np.array([box.top for box in boxes]))])
    for label, box in enumerate(boxes, len(roof.planes)):
        labels[box.holds(places) & (planes.heights(every[labels], places) < box.top)] = label
    return Partition.of(cells, labels, every, footprint)


def _level_lines(box: _Box, under: Array) -> Array:
    """Across the box, where each of the planes under it has the height of its top."""
    middle, reach = box.corners.mean(axis=0), np.hypot(*(box.high - box.low)) / 2 + _OVERLAP
    crossing = under[planes.heights(under[:, None], box.corners).max(axis=1) > box.top]
    tilt = np.maximum(np.hypot(crossing[:, 0], crossing[:, 1]), 1e-9)[:, None]
    uphill = crossing[:, :2] / tilt
    foot = middle + uphill * (box.top - planes.heights(crossing, middle))[:, None] / tilt
    along = uphill[:, ::-1] * [-reach, reach]
    return np.hstack([foot - along, foot + along])[tilt[:, 0] > _LEVEL]
