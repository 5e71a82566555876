"""Chimneys, lift housings and small dormers: too small for planes, so they become boxes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import (
    XY,
    XYZ,
    Array,
    Bool1D,
    Float1D,
    Float2D,
    Float3D,
    Segments,
)
from lidar_buildings.core.arrays import group_mean, members, order_statistic
from lidar_buildings.core.grid import Box
from lidar_buildings.core.kernel import kernel
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.line_detection import directions
from lidar_buildings.roofs.line_detection.directions import Directions
from lidar_buildings.roofs.line_detection.settings import LINES
from lidar_buildings.roofs.nearness import Bands
from lidar_buildings.roofs.partitioning.arrangement import ENDS, OUTSIDE, RIGHT, arrange
from lidar_buildings.roofs.partitioning.partition import Partition
from lidar_buildings.roofs.plane_detection.completion import clusters
from lidar_buildings.roofs.plane_detection.labelled_points import Segmentation
from lidar_buildings.roofs.superstructures.settings import BOXES


@dataclass(frozen=True)
class _Box:
    axes: Float2D  # two unit vectors
    low: Float1D  # along them
    high: Float1D
    top: float

    @cached_property
    def corners(self) -> Float2D:
        (a, b), (c, d) = self.low, self.high
        return np.array([[a, b], [c, b], [c, d], [a, d]]) @ self.axes

    def holds(self, xy: XY, margin: float = 0) -> Bool1D:
        local = xy[:, :2] @ self.axes.T
        is_within = (local >= self.low - margin) & (local <= self.high + margin)
        return is_within[:, 0] & is_within[:, 1]

    def lines(self) -> Float2D:
        start, end = self.corners, self.corners[[1, 2, 3, 0]]
        beyond = BOXES.line_overlap * np.vstack([self.axes, -self.axes])
        return np.hstack([start - beyond, end + beyond])


def with_boxes(roof: Partition, points: Segmentation, main: Directions) -> Partition | None:
    """The roof with a box on each cluster of points over it, or None if there is none."""
    xyz = points.xyz[~points.is_made_up]
    face = roof.locate(xyz)
    plane = roof.planes[roof.plane_of[face]]
    rise = np.where(face >= 0, (xyz[:, 2] - planes.heights(plane, xyz)) / planes.secant(plane), 0)
    if not (groups := _raised_clusters(roof, xyz, rise, points.spacing)):
        return None
    footprint, bands = roof.outline(), Bands(xyz)
    boxes: list[_Box] = []
    walls = shapes.sides(footprint)
    walls = walls[np.argsort(-directions.lengths_of(walls), kind="stable")]
    is_step = np.abs(roof.steps()).max(axis=1) > BOXES.min_rise
    steps = roof.xy[roof.edges[is_step, ENDS]].reshape(-1, 4)
    for own in groups:
        box = _around(xyz[own], _nearest_angle(walls, main.main(xyz[own[:1]])[0]), points.spacing)
        if box is None:
            continue
        near = bands.between(*Box.around(box.corners)[::2])
        under = near[box.holds(xyz.take(near, axis=0), -points.spacing / 4)]
        if (rise[under] > BOXES.min_rise / 2).sum() < BOXES.min_solid * len(under):
            continue
        box = _snapped(box, steps)
        if (box.high - box.low).min() >= BOXES.min_width:
            boxes.append(box)
            steps = np.vstack([steps, box.lines()])
    return _inserted(roof, footprint, boxes) if boxes else None


def _raised_clusters(roof: Partition, xyz: XYZ, rise: Float1D, spacing: float) -> list[Array]:
    """The points of each cluster over the roof that is worth a box, the largest first."""
    raised, minimum = (
        np.flatnonzero(rise > BOXES.min_rise),
        max(BOXES.min_points, BOXES.min_area / spacing**2),
    )
    if len(raised) >= minimum:
        raised = raised[~_beside_higher_faces(roof, xyz[raised], spacing)]
    if len(raised) < minimum:
        return []
    cluster = clusters(xyz[raised], spacing, BOXES.same_box)
    sizes, own = np.bincount(cluster), rise[raised]
    is_kept = (sizes >= minimum) & (np.bincount(cluster, own**2) * spacing**2 >= BOXES.min_gain)
    is_kept &= 2 * group_mean(cluster, own <= BOXES.max_height) >= 1
    worthwhile = (raised[own] for own in compress(members(cluster, len(sizes)), is_kept))
    return sorted(worthwhile, key=len, reverse=True)


def _beside_higher_faces(roof: Partition, xyz: XYZ, spacing: float) -> Bool1D:
    """Points on the wall of a step, or just over its edge, belong to the roof that is there."""
    around = max(BOXES.step_spacings * spacing, BOXES.step_reach) * np.array(
        [[1, 0], [0, 1], [-1, 0], [0, -1]]
    )
    places = (xyz[:, None, :2] + around).reshape(-1, 2)
    face = roof.locate(places)
    z = np.where(face >= 0, planes.heights(roof.planes[roof.plane_of[face]], places), -np.inf)
    is_other = face.reshape(-1, 4) != roof.locate(xyz)[:, None]
    return (is_other & (z.reshape(-1, 4) > xyz[:, 2:] - BOXES.min_rise)).any(axis=1)


def _nearest_angle(walls: Segments, angle: float) -> float:
    """That of the wall which gave the angle, and which the adjustment may have turned since."""
    angles = directions.angles_of(walls)
    return float(
        angles[np.argmin(np.abs(directions.off_square(angles - angle)) // LINES.aligned_angle)]
    )


def _around(xyz: XYZ, angle: float, spacing: float) -> _Box | None:
    """The box in a direction that holds the points."""
    axes = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    local = xyz[:, :2] @ axes.T
    low, high = (
        local.min(axis=0) - spacing / BOXES.edge_divisor,
        local.max(axis=0) + spacing / BOXES.edge_divisor,
    )
    # One row of points shows no width: it may as well be a railing or an aerial.
    is_wide = np.ptp(local, axis=0).min() >= BOXES.min_spread * spacing
    area = float(np.prod(high - low))
    is_filled = len(xyz) * spacing**2 > BOXES.min_fill * area
    if not is_wide or area > BOXES.max_area or not is_filled:
        return None
    top = order_statistic(xyz[:, 2], BOXES.top_share)
    if (np.abs(xyz[:, 2] - top) < BOXES.min_rise).mean() < BOXES.min_on_top:
        return None
    return _Box(axes, low, high, top)


def _snapped(box: _Box, walls: Segments) -> _Box:
    """Each side moves onto a wall that runs close beside it, so that no slot is left."""
    bounds = np.array([box.low, box.high])
    ends = (walls.reshape(-1, 2) @ box.axes.T).reshape(-1, 2, 2)
    for axis in range(2):
        gaps = _gaps(ends, box.low, box.high, axis)
        if gaps is None:
            continue
        for side, (outward, gap) in enumerate(zip((-1, 1), gaps, strict=True)):
            bounds[side, axis] += (
                outward * (gap + BOXES.wall_overlap) if gap > -LINES.thinnest_part else 0
            )
    return _Box(box.axes, bounds[0], bounds[1], box.top)


@kernel
def _gaps(ends: Float3D, low: Float1D, high: Float1D, axis: int) -> tuple[float, float] | None:
    """The widest slot beyond the low and the high side of an axis. None if no wall runs along.

    `ends` are those of the walls, along the box's axes.
    """
    other, is_any, before, beyond = 1 - axis, False, -np.inf, -np.inf
    for n in range(len(ends)):
        first, last = ends[n, 0, other], ends[n, 1, other]
        slope = (ends[n, 1, axis] - ends[n, 0, axis]) / (last - first)
        if (
            abs(slope) < BOXES.parallel_slope
            and max(first, last) > low[other]
            and min(first, last) < high[other]
        ):
            a = ends[n, 0, axis] + slope * (low[other] - first)
            b = ends[n, 0, axis] + slope * (high[other] - first)
            under, over, is_any = low[axis] - min(a, b), max(a, b) - high[axis], True
            before = max(before, under) if abs(under) < LINES.thinnest_part else before
            beyond = max(beyond, over) if abs(over) < LINES.thinnest_part else beyond
    return (before, beyond) if is_any else None


def _inserted(roof: Partition, footprint: shapely.Polygon, boxes: list[_Box]) -> Partition:
    """A box takes the cells under its top. Where the roof rises through it, the two meet."""
    lines = [roof.xy[roof.edges[roof.edges[:, RIGHT] != OUTSIDE, ENDS]].reshape(-1, 4)]
    rim, *courtyards = (roof.xy[ring] for ring in roof.rings_around(OUTSIDE))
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


def _level_lines(box: _Box, under: Float2D) -> Float2D:
    """Across the box, where each of the planes under it has the height of its top."""
    middle, reach = (
        box.corners.mean(axis=0),
        np.hypot(*(box.high - box.low)) / 2 + BOXES.line_overlap,
    )
    crossing = under[planes.heights(under[:, None], box.corners).max(axis=1) > box.top]
    tilt = np.maximum(np.hypot(crossing[:, 0], crossing[:, 1]), 1e-9)[:, None]
    uphill = crossing[:, :2] / tilt
    foot = middle + uphill * (box.top - planes.heights(crossing, middle))[:, None] / tilt
    along = uphill[:, ::-1] * [-reach, reach]
    return np.hstack([foot - along, foot + along])[tilt[:, 0] > BOXES.level_slope]
