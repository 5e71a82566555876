"""Chimneys, lift housings and small dormers: too small for planes, so they become boxes."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from lidar_buildings.core.array_types import (
    XY,
    XYZ,
    Array,
    Bool1D,
    Float1D,
    Float2D,
    Int1D,
    PlaneRows,
    Segments,
)
from lidar_buildings.core.arrays import label_count, members, where_true
from lidar_buildings.core.geometry import angle_of, height_at, offset, rise_over, sorted_order
from lidar_buildings.core.kernel import kernel, subkernel
from lidar_buildings.roofs.line_detection.directions import Directions, off_square
from lidar_buildings.roofs.line_detection.settings import LINES
from lidar_buildings.roofs.line_detection.step_lines import by_length
from lidar_buildings.roofs.partitioning.arrangement import OUTSIDE, RIGHT
from lidar_buildings.roofs.partitioning.partition import Partition
from lidar_buildings.roofs.plane_detection.completion import clusters
from lidar_buildings.roofs.plane_detection.labelled_points import Segmentation
from lidar_buildings.roofs.superstructures.insertion import cut_by
from lidar_buildings.roofs.superstructures.settings import BOXES

_BESIDE = np.array([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]])


class _Box(NamedTuple):
    cos: float  # of the direction of its first axis
    sin: float
    bounds: Float2D  # (2, 2): its low and its high side, along each of its axes
    top: float


def with_boxes(roof: Partition, points: Segmentation, main: Directions) -> Partition | None:
    """The roof with a box on each cluster of points over it, or None if there is none."""
    xyz, spacing = points.xyz, points.spacing
    rise = _rises(xyz, points.is_made_up, roof.locate(xyz), roof.face_planes)
    if not (groups := _raised_clusters(roof, xyz, rise, spacing)):
        return None
    boxes: list[_Box] = []
    walls = by_length(roof.lines[roof.edges[:, RIGHT] == OUTSIDE])
    steps = roof.lines[np.abs(roof.steps()).max(axis=1) > BOXES.min_rise]
    for own, angle in zip(groups, main.main(xyz[[own[0] for own in groups]]), strict=True):
        box, is_plausible = _around(xyz.take(own, axis=0), _nearest_angle(walls, angle), spacing)
        if is_plausible and _is_solid(box, xyz, rise, spacing):
            _snap(box, steps)
            if (box.bounds[1] - box.bounds[0]).min() >= BOXES.min_width:
                boxes.append(box)
                steps = np.concatenate([steps, _sides(box, BOXES.line_overlap)])
    return _inserted(roof, boxes) if boxes else None


@kernel
def _rises(xyz: XYZ, is_made_up: Bool1D, face: Int1D, fitted: PlaneRows) -> Float1D:
    """How far each point lies over its face; NaN for one that is made up."""
    rise = np.empty(len(xyz))
    for n in range(len(xyz)):
        rise[n] = 0.0 if face[n] == OUTSIDE else rise_over(fitted, face[n], xyz, n)
        rise[n] = np.nan if is_made_up[n] else rise[n]
    return rise


def _raised_clusters(roof: Partition, xyz: XYZ, rise: Float1D, spacing: float) -> list[Array]:
    """The points of each cluster over the roof that is worth a box, the largest first."""
    raised = (rise > BOXES.min_rise).nonzero()[0]
    minimum = max(BOXES.min_points, BOXES.min_area / spacing**2)
    if len(raised) >= minimum:
        own = xyz.take(raised, axis=0)
        reach = max(BOXES.step_spacings * spacing, BOXES.step_reach)
        places = (own[:, None, :2] + reach * _BESIDE).reshape(-1, 2)
        raised = raised[_are_free(own, places, roof.locate(places), roof.face_planes)]
    if len(raised) < minimum:
        return []
    cluster = clusters(xyz.take(raised, axis=0), spacing, BOXES.same_box)
    worthwhile = _worthwhile(cluster, rise[raised], float(minimum), spacing)
    groups = members(cluster, cluster.max() + 1)
    return sorted((raised[groups[own]] for own in worthwhile), key=len, reverse=True)


@kernel
def _are_free(xyz: XYZ, places: XY, face: Int1D, fitted: PlaneRows) -> Bool1D:
    """Points on the wall of a step, or just over its edge, belong to the roof that is there.

    Each point has some of the places: its own, and then those beside it.
    """
    is_free = np.ones(len(xyz), np.bool_)
    for place, other in enumerate(face):
        n = place // len(_BESIDE)
        if other != OUTSIDE and other != face[n * len(_BESIDE)]:
            z = height_at(fitted, other, places[place, 0], places[place, 1])
            is_free[n] &= z <= xyz[n, 2] - BOXES.min_rise
    return is_free


@kernel
def _worthwhile(cluster: Int1D, rise: Float1D, minimum: float, spacing: float) -> Int1D:
    count = label_count(cluster)
    sizes, gain, low = np.zeros(count), np.zeros(count), np.zeros(count)
    for n, own in enumerate(cluster):
        sizes[own] += 1
        gain[own] += (rise[n] * spacing) ** 2
        low[own] += rise[n] <= BOXES.max_height
    is_kept = np.empty(count, np.bool_)
    for own, size in enumerate(sizes):
        is_kept[own] = size >= minimum and gain[own] >= BOXES.min_gain and 2 * low[own] >= size
    return where_true(is_kept)


@kernel
def _nearest_angle(walls: Segments, angle: float) -> float:
    """That of the wall which gave the angle, and which the adjustment may have turned since."""
    best, least = angle, np.inf
    for n in range(len(walls)):
        off = abs(off_square(angle_of(walls, n) - angle)) // LINES.aligned_angle
        if off < least:
            best, least = angle_of(walls, n), off
    return best


@subkernel
def _along_axes(box: _Box, x: float, y: float) -> tuple[float, float]:
    return x * box.cos + y * box.sin, y * box.cos - x * box.sin


@subkernel
def _in_plan(box: _Box, u: float, v: float) -> tuple[float, float]:
    return u * box.cos - v * box.sin, u * box.sin + v * box.cos


@subkernel
def _holds(box: _Box, x: float, y: float, inset: float) -> bool:
    (u, v), bounds = _along_axes(box, x, y), box.bounds
    is_along = bounds[0, 0] + inset <= u <= bounds[1, 0] - inset
    return bool(is_along and bounds[0, 1] + inset <= v <= bounds[1, 1] - inset)


@kernel
def _around(xyz: XYZ, angle: float, spacing: float) -> tuple[_Box, bool]:
    """The box in a direction that holds the points, and whether they look like one."""
    z, bounds = np.empty(len(xyz)), np.full((2, 2), np.inf)
    for n in range(len(xyz)):
        z[n] = xyz[n, 2]
    top = z[sorted_order(z)[int(BOXES.top_share * len(z))]]
    box, margin, on_top = (
        _Box(math.cos(angle), math.sin(angle), bounds, top),
        spacing / BOXES.edge_divisor,
        0,
    )
    bounds[1, 0] = bounds[1, 1] = -np.inf
    for n in range(len(xyz)):
        on_top += abs(z[n] - top) < BOXES.min_rise
        for axis, own in enumerate(_along_axes(box, xyz[n, 0], xyz[n, 1])):
            bounds[0, axis] = min(bounds[0, axis], own - margin)
            bounds[1, axis] = max(bounds[1, axis], own + margin)
    length, width = bounds[1, 0] - bounds[0, 0], bounds[1, 1] - bounds[0, 1]
    # One row of points shows no width: it may as well be a railing or an aerial.
    is_wide = min(length, width) - 2 * margin >= BOXES.min_spread * spacing
    is_filled = len(xyz) * spacing**2 > BOXES.min_fill * length * width
    is_flat = on_top / len(xyz) >= BOXES.min_on_top
    return box, is_wide and is_filled and is_flat and length * width <= BOXES.max_area


@kernel
def _is_solid(box: _Box, xyz: XYZ, rise: Float1D, spacing: float) -> bool:
    """Whether few pulses went through it."""
    under = raised = 0
    for n in range(len(xyz)):
        if _holds(box, xyz[n, 0], xyz[n, 1], spacing / 4) and not math.isnan(rise[n]):
            under, raised = under + 1, raised + (rise[n] > BOXES.min_rise / 2)
    return raised >= BOXES.min_solid * under


@kernel
def _snap(box: _Box, walls: Segments) -> None:
    """Each side moves onto a wall that runs close beside it, so that no slot is left."""
    bounds, gaps = box.bounds, np.full((2, 2), -np.inf)
    for n in range(len(walls)):
        start, end = (
            _along_axes(box, walls[n, 0], walls[n, 1]),
            _along_axes(box, walls[n, 2], walls[n, 3]),
        )
        for axis in range(2):
            first, last, low, high = (
                start[1 - axis],
                end[1 - axis],
                bounds[0, 1 - axis],
                bounds[1, 1 - axis],
            )
            slope = (end[axis] - start[axis]) / (last - first)
            if (
                abs(slope) < BOXES.parallel_slope
                and max(first, last) > low
                and min(first, last) < high
            ):
                a, b = start[axis] + slope * (low - first), start[axis] + slope * (high - first)
                for side, gap in enumerate(
                    (bounds[0, axis] - min(a, b), max(a, b) - bounds[1, axis])
                ):
                    if abs(gap) < LINES.thinnest_part:
                        gaps[side, axis] = max(gaps[side, axis], gap)
    for side in range(2):
        for axis in range(2):
            if gaps[side, axis] > -np.inf:
                bounds[side, axis] += (2 * side - 1) * (gaps[side, axis] + BOXES.wall_overlap)


@kernel
def _sides(box: _Box, overlap: float) -> Segments:
    """Anticlockwise. Each passes its corners by the overlap."""
    west, south, east, north = (
        box.bounds[0, 0],
        box.bounds[0, 1],
        box.bounds[1, 0],
        box.bounds[1, 1],
    )
    lines, sides = (
        np.empty((4, 4)),
        (
            (west - overlap, south, east + overlap, south),
            (east, south - overlap, east, north + overlap),
            (east + overlap, north, west - overlap, north),
            (west, north + overlap, west, south - overlap),
        ),
    )
    for n, (u0, v0, u1, v1) in enumerate(sides):
        lines[n, 0], lines[n, 1] = _in_plan(box, u0, v0)
        lines[n, 2], lines[n, 3] = _in_plan(box, u1, v1)
    return lines


def _inserted(roof: Partition, boxes: list[_Box]) -> Partition:
    """A box takes the cells under its top. Where the roof rises through it, the two meet."""
    lines, outlines = [], [_sides(box, 0.0) for box in boxes]
    faces = roof.locate(np.concatenate(outlines)).reshape(-1, 4)
    for box, corners, under in zip(boxes, outlines, faces, strict=True):
        lines += [
            _sides(box, BOXES.line_overlap),
            _level_lines(corners, box.top, under, roof.face_planes),
        ]
    cells, places, labels = cut_by(roof, lines)
    every = np.concatenate([roof.planes, [(0, 0, box.top) for box in boxes]])
    for label, box in enumerate(boxes, len(roof.planes)):
        _cover(box, label, places, every, labels)
    return Partition.with_corners(cells, labels, every, roof.xy[roof.is_outer_corner])


@kernel
def _cover(box: _Box, label: int, places: XY, fitted: PlaneRows, labels: Int1D) -> None:
    for n in range(len(places)):
        x, y = places[n, 0], places[n, 1]
        if _holds(box, x, y, 0.0) and height_at(fitted, labels[n], x, y) < box.top:
            labels[n] = label


@kernel
def _level_lines(corners: XY, top: float, faces: Int1D, fitted: PlaneRows) -> Segments:
    """Across a box, where the face under each of its corners has the height of its top."""
    (dx, dy), lines, count = offset(corners, 0, 2), np.empty((4, 4)), 0
    x, y = corners[0, 0] + dx / 2, corners[0, 1] + dy / 2
    reach = math.hypot(dx, dy) / 2 + BOXES.line_overlap
    for n, face in enumerate(faces):
        is_new, highest = face != OUTSIDE, -np.inf
        for m in range(4):
            is_new &= m >= n or faces[m] != face
            highest = max(highest, height_at(fitted, face, corners[m, 0], corners[m, 1]))
        tilt = math.hypot(fitted[face, 0], fitted[face, 1])
        if is_new and highest > top and tilt > BOXES.level_slope:
            cos, sin = fitted[face, 0] / tilt, fitted[face, 1] / tilt
            uphill = (top - height_at(fitted, face, x, y)) / tilt
            for end, along in enumerate((-reach, reach)):
                lines[count, 2 * end] = x + uphill * cos - along * sin
                lines[count, 2 * end + 1] = y + uphill * sin + along * cos
            count += 1
    return lines[:count]
