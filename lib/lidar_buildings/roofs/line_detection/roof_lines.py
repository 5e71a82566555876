"""The lines on which roof planes may meet: intersections and steps (Rottensteiner 2008, 7.3).

Borders come from the Voronoi diagram of the points on planes, so they close over chimneys
and under trees.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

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
    Index1D,
    Int1D,
    Int2D,
    PlaneRows,
    Segments,
)
from lidar_buildings.core.arrays import by_label, rows_at, where_true
from lidar_buildings.core.geometry import sorted_order, step_at
from lidar_buildings.core.grid import Grid, Layout
from lidar_buildings.core.kernel import kernel
from lidar_buildings.roofs import planes, uncertainty
from lidar_buildings.roofs.line_detection.directions import Directions
from lidar_buildings.roofs.line_detection.settings import LINES
from lidar_buildings.roofs.line_detection.step_lines import by_length, merge_lines, step_lines
from lidar_buildings.roofs.line_detection.step_profiles import Surface, roof_grid
from lidar_buildings.roofs.plane_detection.labelled_points import Segmentation
from lidar_buildings.roofs.plane_detection.merging import coplanarity
from lidar_buildings.roofs.planes import add_point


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


class _Borders(NamedTuple):
    """Pairs of points on different planes whose Voronoi cells touch, sorted by their two planes.

    The upper one is that whose plane is the higher between them.
    """

    pair: Int1D  # a number for the two planes
    upper_plane: Int1D
    lower_plane: Int1D
    upper: XY
    lower: XY
    middle: XY
    gap: Float1D  # m from the middle to each


def voronoi(roof: Segmentation, footprint: shapely.Polygon) -> Voronoi:
    """For the points that lie on planes, over the footprint."""
    grid = roof_grid(shapes.box_around(footprint), roof.spacing)
    point = Surface.of(roof.xyz, grid, roof.labels >= 0).point
    inside = shapes.covers_cells(footprint, grid)
    return Voronoi(grid, point, inside, *_inner_cells(grid.layout, point, inside, roof.xyz))


def find_edges(
    roof: Segmentation, cells: Voronoi, footprint: shapely.Polygon, main: Directions
) -> Edges:
    """The footprint runs anticlockwise."""
    xyz, labels, fitted = roof.xyz, roof.labels, roof.planes
    keys = _border_keys(labels, cells.point, cells.inside)
    keys.sort()
    borders = _borders(keys, xyz, labels, fitted)
    sums = planes.moments(xyz, labels, len(fitted))
    covariances = uncertainty.plane_covariances(sums, fitted, roof.noise)
    both = borders.upper_plane, borders.lower_plane
    meets = on_intersections(roof, covariances, *both, borders.middle, borders.gap)
    ridges, ridge_pairs = _ridge_lines(borders, meets, fitted)
    # Where the line is in doubt, the labelling gets both it and a step to choose from.
    sure = ridge_pairs[
        _keep_their_points(xyz, *by_label(labels, len(fitted)), fitted, ridge_pairs, roof.tolerance)
    ]
    upper, lower, upper_planes, bounds = _steps(borders, meets, sure, fitted)
    seen = upper
    if len(upper):
        surface = Surface.of(xyz, cells.grid)
        seen = surface.step_points(upper, lower, upper_planes, roof.tolerance, roof.spacing)
    on_step, seen = _seen_or_guessed(seen, upper, lower, LINES.shadow * roof.spacing)
    lines = step_lines(on_step, bounds, main, LINES.band + LINES.band_spacings * roof.spacing)
    lines = merge_lines(shapes.sides(footprint), ridges, lines, roof.spacing)
    return Edges(by_length(lines)[: LINES.max_lines], seen)


@kernel
def _inner_cells(
    grid: Layout, point: Int2D, inside: Bool2D, xyz: XYZ
) -> tuple[Float2D, Int1D, Float1D]:
    centres, closest = np.empty((point.size, 2)), np.empty(point.size, np.int64)
    away, count = np.empty(point.size), 0
    for row in range(grid.rows):
        for col in range(grid.cols):
            if inside[row, col]:
                x = centres[count, 0] = grid.x0 + (grid.col0 + col + 0.5) * grid.dx
                y = centres[count, 1] = grid.y0 + (grid.row0 + row + 0.5) * grid.dy
                n = closest[count] = point[row, col]
                away[count] = math.sqrt((x - xyz[n, 0]) ** 2 + (y - xyz[n, 1]) ** 2)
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
def _borders(keys: Int1D, xyz: XYZ, labels: Int1D, fitted: PlaneRows) -> _Borders:
    """One for each distinct one of the sorted keys."""
    distinct, pairs, count = np.empty_like(keys), np.empty(len(keys)), 0
    for n, key in enumerate(keys):
        a, b = labels[key // len(labels)], labels[key % len(labels)]
        distinct[count], pairs[count] = key, min(a, b) * len(fitted) + max(a, b)
        count += n == 0 or key != keys[n - 1]
    numbers, places, gap = np.empty((3, count), np.int64), np.empty((3, count, 2)), np.empty(count)
    for n, place in enumerate(sorted_order(pairs[:count])):
        p, q = divmod(distinct[place], len(labels))
        x, y = (xyz[p, 0] + xyz[q, 0]) / 2, (xyz[p, 1] + xyz[q, 1]) / 2
        if not step_at(fitted, labels[p], labels[q], x, y) > 0:
            p, q = q, p
        numbers[0, n], numbers[1, n], numbers[2, n] = pairs[place], labels[p], labels[q]
        for axis, middle in enumerate((x, y)):
            places[0, n, axis], places[1, n, axis], places[2, n, axis] = (
                xyz[p, axis],
                xyz[q, axis],
                middle,
            )
        gap[n] = math.sqrt((xyz[p, 0] - x) ** 2 + (xyz[p, 1] - y) ** 2)
    return _Borders(numbers[0], numbers[1], numbers[2], places[0], places[1], places[2], gap)


def on_intersections(
    roof: Segmentation, covariances: Float3D, a: Int1D, b: Int1D, xy: XY, gap: Float1D
) -> Bool1D:
    """Whether border points lie on the line where planes a and b meet (7.3.2).

    `gap` is the distance to the nearest points of the two.
    """
    tested = _to_test(roof.planes, covariances, a, b, gap, roof.noise, roof.spacing)
    return uncertainty.on_intersection(*tested[:2], xy, tested[2]) < 1


@kernel
def _to_test(
    fitted: PlaneRows,
    covariances: Float3D,
    a: Int1D,
    b: Int1D,
    gap: Float1D,
    noise: float,
    spacing: float,
) -> tuple[Float2D, Float3D, Float1D]:
    """For each place the difference of its planes, its covariance, and the place's sigma."""
    difference, joint, sigma = np.empty((len(a), 3)), np.empty((len(a), 3, 3)), np.empty(len(a))
    for n in range(len(a)):
        for i in range(3):
            difference[n, i] = fitted[a[n], i] - fitted[b[n], i]
            for j in range(3):
                joint[n, i, j] = covariances[a[n], i, j] + covariances[b[n], i, j]
        tilt = max(math.sqrt(difference[n, 0] ** 2 + difference[n, 1] ** 2), 1e-9)
        reach = min(max(gap[n], LINES.min_border_sigma * spacing), LINES.max_border_sigma * spacing)
        sigma[n] = math.sqrt(min(noise / tilt, LINES.max_uncertain) ** 2 + reach**2)
    return difference, joint, sigma


@kernel
def _ridge_lines(borders: _Borders, meets: Bool1D, fitted: PlaneRows) -> tuple[Float2D, Int1D]:
    """The ends of each intersection, and its pair of planes.

    One that is too short, or lies farther from its border than it is long, is left out (7.3.2).
    """
    pair, xy = borders.pair, borders.middle
    ends, pairs, count, first = np.empty((len(pair), 4)), np.empty(len(pair), np.int64), 0, 0
    for last in range(1, len(pair) + 1):
        if last < len(pair) and pair[last] == pair[first]:
            continue
        p, q = borders.upper_plane[first], borders.lower_plane[first]
        a, b, c = (
            fitted[p, 0] - fitted[q, 0],
            fitted[p, 1] - fitted[q, 1],
            fitted[p, 2] - fitted[q, 2],
        )
        tilt = max(math.hypot(a, b), 1e-9)
        a, b, c = a / tilt, b / tilt, c / tilt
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


@kernel
def _keep_their_points(
    xyz: XYZ, order: Index1D, starts: Index1D, fitted: PlaneRows, pairs: Int1D, tolerance: float
) -> Bool1D:
    """Whether the points that each intersection cuts off a plane fit the other (figure 7.2).

    `order` and `starts` list the points of each plane.
    """
    fits = np.ones(len(pairs), np.bool_)
    for k, pair in enumerate(pairs):
        p, q = divmod(pair, len(fitted))
        sums, larger = np.zeros((4, 4, 4)), np.empty(2, np.int64)  # the two sides of each plane
        for member, plane in enumerate((p, q)):
            for n in order[starts[plane] : starts[plane + 1]]:
                side = step_at(fitted, p, q, xyz[n, 0], xyz[n, 1]) > 0
                add_point(sums, 2 * member + side, xyz, np.int64(n), 1.0)
            larger[member] = 2 * member + (sums[2 * member + 1, 2, 2] > sums[2 * member, 2, 2])
        for member in range(2):
            cut_off = sums[larger[member] ^ 1]
            if cut_off[2, 2] >= LINES.min_cut_off_points:
                fits[k] &= coplanarity(cut_off, sums[larger[1 - member]], tolerance) < 1
    return fits


@kernel
def _steps(
    borders: _Borders, meets: Bool1D, sure: Int1D, fitted: PlaneRows
) -> tuple[XY, XY, PlaneRows, Int1D]:
    """The borders that are on no sure ridge: the two points and the upper plane of each, and where
    those of each pair of planes start.
    """
    steps, bounds = np.empty(len(meets), np.int64), np.empty(len(meets) + 1, np.int64)
    planes_of_steps, count, pairs, ridge = np.empty_like(steps), 0, 0, 0
    for n, pair in enumerate(borders.pair):
        while ridge < len(sure) and sure[ridge] < pair:
            ridge += 1
        if not (meets[n] and ridge < len(sure) and sure[ridge] == pair):
            bounds[pairs] = count
            pairs += count == 0 or borders.pair[steps[count - 1]] != pair
            steps[count], planes_of_steps[count], count = n, borders.upper_plane[n], count + 1
    bounds[pairs], steps = count, steps[:count]
    upper_planes = rows_at(fitted, planes_of_steps[:count])
    return (
        rows_at(borders.upper, steps),
        rows_at(borders.lower, steps),
        upper_planes,
        bounds[: pairs + 1],
    )


@kernel
def _seen_or_guessed(seen: XY, upper: XY, lower: XY, shadow: float) -> tuple[XY, XY]:
    """A place for each step, near its upper point where none was seen, and then the seen ones."""
    places, is_seen = seen.copy(), np.empty(len(seen), np.bool_)
    for n in range(len(seen)):
        is_seen[n] = not math.isnan(seen[n, 0])
        dx, dy = lower[n, 0] - upper[n, 0], lower[n, 1] - upper[n, 1]
        share = min(shadow / (math.sqrt(dx * dx + dy * dy) + 1e-9), 0.5)
        if not is_seen[n]:
            places[n, 0], places[n, 1] = upper[n, 0] + share * dx, upper[n, 1] + share * dy
    return places, rows_at(seen, where_true(is_seen))
