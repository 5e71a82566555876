"""The lines on which roof planes may meet: intersections and steps (Rottensteiner 2008, 7.3).

Borders come from the Voronoi diagram of the points on planes, so they close over chimneys
and under trees.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import (
    XY,
    XYZ,
    Bool1D,
    Bool2D,
    Float1D,
    Float2D,
    Float3D,
    Int1D,
    Int2D,
    PlaneRows,
    Segments,
)
from lidar_buildings.core.arrays import run_starts
from lidar_buildings.core.geometry import step_at
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.core.kernel import kernel
from lidar_buildings.roofs import planes, uncertainty
from lidar_buildings.roofs.line_detection import directions
from lidar_buildings.roofs.line_detection.directions import Directions
from lidar_buildings.roofs.line_detection.settings import LINES
from lidar_buildings.roofs.line_detection.step_lines import merge_lines, step_lines
from lidar_buildings.roofs.line_detection.step_profiles import Surface, roof_grid
from lidar_buildings.roofs.plane_detection.labelled_points import Segmentation
from lidar_buildings.roofs.plane_detection.merging import coplanarity


@dataclass(frozen=True)
class Voronoi:
    """The cells of a raster inside the footprint, with the nearest point on a plane."""

    grid: Grid
    point: Int2D  # (rows, cols)
    inside: Bool2D
    centres: XY  # (n, 2), of the cells inside
    closest: Int1D  # the point of each of those
    away: Float1D  # m from it


@dataclass(frozen=True)
class Edges:
    lines: Segments  # (n, 4): the two ends of each stretch of border
    step_points: Float2D  # (m, 2): where steps were seen


def voronoi(roof: Segmentation, footprint: shapely.Polygon) -> Voronoi:
    """For the points that lie on planes, over the footprint."""
    grid = roof_grid(Box(*footprint.bounds), roof.spacing)
    on_plane = np.flatnonzero(roof.labels >= 0)
    nearest = Surface.of(roof.xyz[on_plane], grid).point
    point, inside = on_plane[nearest], shapes.covers_cells(footprint, grid)
    return Voronoi(grid, point, inside, *_inner_cells(point, inside, *grid.centres(), roof.xyz))


def find_edges(
    roof: Segmentation, cells: Voronoi, footprint: shapely.Polygon, main: Directions
) -> Edges:
    keys = _border_keys(roof.labels, cells.point, cells.inside)
    keys.sort()
    both, sides = _upper_and_lower(keys, roof.xyz, roof.labels, roof.planes)
    pair = both.min(axis=0) * len(roof.planes) + both.max(axis=0)
    order = np.argsort(pair, kind="stable")
    pair, (a, b), (upper, lower) = pair[order], both.take(order, axis=1), sides.take(order, axis=1)
    middle, gap = (upper + lower) / 2, np.hypot(*(upper - lower).T) / 2
    difference = roof.planes.take(a, axis=0) - roof.planes.take(b, axis=0)
    sums = planes.moments(roof.xyz, roof.labels, len(roof.planes))
    covariances = uncertainty.plane_covariances(sums, roof.planes, roof.noise)
    meets = on_intersections(roof, covariances, a, b, middle, gap)
    ridges, ridge_pairs = _ridge_lines(pair, meets, middle, difference)
    # Where the line is in doubt, the labelling gets both it and a step to choose from.
    sure = np.append(ridge_pairs[_keep_their_points(roof, ridge_pairs)], -1)
    steps = np.flatnonzero(~meets | (sure[np.searchsorted(sure[:-1], pair)] != pair))

    upper, lower, middle, upper_planes = (
        values.take(steps, axis=0) for values in (upper, lower, middle, roof.planes.take(a, axis=0))
    )
    share = np.minimum(LINES.shadow * roof.spacing / (gap[steps] + 1e-9), 1)
    guessed = upper + (middle - upper) * share[:, None]
    seen = Surface.of(roof.xyz, cells.grid).step_points(
        upper, lower, upper_planes, roof.tolerance, roof.spacing
    )
    on_step = np.where(np.isnan(seen), guessed, seen)

    walls = shapes.sides(footprint)
    bounds = np.append(run_starts(pair[steps]), len(steps))
    band = LINES.band + LINES.band_spacings * roof.spacing
    usual = (
        np.logical_or.reduceat(main.usual(on_step), bounds[:-1])
        if len(steps)
        else np.ones((0, 1), bool)
    )
    angles = np.append(main.angles, main.angles + np.pi / 2)
    lines = step_lines(on_step, bounds, angles, np.tile(usual, 2), band)
    lines = merge_lines(walls, ridges, lines, roof.spacing)
    longest = np.argsort(-directions.lengths_of(lines), kind="stable")
    return Edges(lines[longest[: LINES.max_lines]], seen[np.isfinite(seen[:, 0])])


@kernel
def _inner_cells(
    point: Int2D, inside: Bool2D, x: Float1D, y: Float1D, xyz: XYZ
) -> tuple[Float2D, Int1D, Float1D]:
    centres, closest = np.empty((point.size, 2)), np.empty(point.size, np.int64)
    away, count = np.empty(point.size), 0
    for row in range(len(y)):
        for col in range(len(x)):
            if inside[row, col]:
                n = closest[count] = point[row, col]
                centres[count, 0], centres[count, 1] = x[col], y[row]
                away[count] = math.sqrt((x[col] - xyz[n, 0]) ** 2 + (y[row] - xyz[n, 1]) ** 2)
                count += 1
    return centres[:count], closest[:count], away[:count]


@kernel
def _border_keys(labels: Int1D, point: Int2D, inside: Bool2D) -> Int1D:
    """A number for each pair of points on different planes whose Voronoi cells touch."""
    (rows, cols), keys, count = point.shape, np.empty(2 * point.size, np.int64), 0
    for row in range(rows):
        for col in range(cols):
            for r, c in ((row + 1, col), (row, col + 1)):
                if r < rows and c < cols and inside[row, col] and inside[r, c]:
                    a, b = point[row, col], point[r, c]
                    keys[count] = min(a, b) * len(labels) + max(a, b)
                    count += labels[a] != labels[b]
    return keys[:count]


@kernel
def _upper_and_lower(
    keys: Int1D, xyz: XYZ, labels: Int1D, fitted: PlaneRows
) -> tuple[Int2D, Float3D]:
    """For each distinct one of the sorted keys, the (2, n) planes and the (2, n, 2) places of its
    points. The first is that whose plane is the higher between them.
    """
    both, places, count = np.empty((2, len(keys)), np.int64), np.empty((2, len(keys), 2)), 0
    for n in range(len(keys)):
        if n and keys[n] == keys[n - 1]:
            continue
        p, q = divmod(keys[n], len(labels))
        a, b = labels[p], labels[q]
        x, y = (xyz[p, 0] + xyz[q, 0]) / 2, (xyz[p, 1] + xyz[q, 1]) / 2
        is_upper = step_at(fitted, a, b, x, y) > 0
        for side in range(2):
            own = p if is_upper != side else q
            both[side, count] = labels[own]
            places[side, count, 0], places[side, count, 1] = xyz[own, 0], xyz[own, 1]
        count += 1
    return both[:, :count], places[:, :count]


def on_intersections(
    roof: Segmentation, covariances: Float3D, a: Int1D, b: Int1D, xy: XY, gap: Float1D
) -> Bool1D:
    """Whether border points lie on the line where planes a and b meet (7.3.2).

    `gap` is the distance to the nearest points of the two.
    """
    difference = roof.planes.take(a, axis=0) - roof.planes.take(b, axis=0)
    tilt = np.maximum(np.hypot(difference[:, 0], difference[:, 1]), 1e-9)
    reach = gap.clip(LINES.min_border_sigma * roof.spacing, LINES.max_border_sigma * roof.spacing)
    sigma = np.hypot(np.minimum(roof.noise / tilt, LINES.max_uncertain), reach)
    joint = covariances.take(a, axis=0) + covariances.take(b, axis=0)
    return uncertainty.on_intersection(difference, joint, xy, sigma) < 1


@kernel
def _ridge_lines(pair: Int1D, meets: Bool1D, xy: XY, difference: Float2D) -> tuple[Float2D, Int1D]:
    """The ends of each intersection, and its pair of planes. The pairs are sorted.

    One that is too short, or lies farther from its border than it is long, is left out (7.3.2).
    """
    ends, pairs, count, first = np.empty((len(pair), 4)), np.empty(len(pair), np.int64), 0, 0
    for last in range(1, len(pair) + 1):
        if last < len(pair) and pair[last] == pair[first]:
            continue
        tilt = max(math.hypot(difference[first, 0], difference[first, 1]), 1e-9)
        a, b, c = (
            difference[first, 0] / tilt,
            difference[first, 1] / tilt,
            difference[first, 2] / tilt,
        )
        low, high, away, size = np.inf, -np.inf, 0.0, 0
        for n in range(first, last):
            if meets[n]:
                along = xy[n, 0] * b - xy[n, 1] * a
                low, high, size = min(low, along), max(high, along), size + 1
                away += abs(a * xy[n, 0] + b * xy[n, 1] + c)
        if size >= LINES.min_ridge_points and high - low > max(away / size, LINES.min_ridge_length):
            for k, along in enumerate((low, high)):
                ends[count, 2 * k], ends[count, 2 * k + 1] = b * along - a * c, -a * along - b * c
            pairs[count] = pair[first]
            count += 1
        first = last
    return ends[:count], pairs[:count]


def _keep_their_points(roof: Segmentation, pairs: Int1D) -> Bool1D:
    """Whether the points that each intersection cuts off a plane fit the other (figure 7.2)."""
    both = np.column_stack(np.divmod(pairs, len(roof.planes)))
    larger, smaller = planes.moments_by_side(roof.xyz, roof.labels, roof.planes, both)
    # Row 0 holds the parts of the first plane of each pair, and row 1 those of the second.
    is_tested = smaller[:, :, 2, 2] >= LINES.min_cut_off_points
    fits = np.ones(is_tested.shape, bool)
    if is_tested.any():
        fits[is_tested] = (
            coplanarity(smaller[is_tested], larger[::-1][is_tested], roof.tolerance) < 1
        )
    return fits[0] & fits[1]
