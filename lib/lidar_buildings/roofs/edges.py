"""The lines on which roof planes may meet: intersections and steps (Rottensteiner 2008, 7.3).

Borders come from the Voronoi diagram of the points on planes, so they close over chimneys
and under trees.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.arrays import Array, run_starts
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.roofs import directions, planes, uncertainty
from lidar_buildings.roofs.directions import Directions
from lidar_buildings.roofs.merging import coplanarity
from lidar_buildings.roofs.profiles import Surface, roof_grid
from lidar_buildings.roofs.segments import Segmentation
from lidar_buildings.roofs.step_lines import merge_lines, step_lines

_MAX_UNCERTAIN = 0.6  # m: the limit on equation 7.6 for planes that are nearly parallel
_MAX_LINES = 4000  # of one roof; it bounds the work
_MIN_RIDGE_POINTS = 3  # along a border; fewer only touch
_MIN_RIDGE_LENGTH = 0.3  # m; along less, two planes only touch
_MIN_CUT_OFF_POINTS = 6  # fewer give no plane to test
THINNEST_PART = 0.55  # m between parallel walls; what is thinner is a fin or a slot
_SHADOW = 0.6  # spacings from the upper roof's last point to its edge, at most
_BAND = 0.1  # m to each side of a line, within which step points lie on it
_BAND_SPACINGS = 0.45  # point spacings that are added to _BAND
_MIN_BORDER_SIGMA = 0.4  # spacings: the place of a border is known no better than this
_MAX_BORDER_SIGMA = 1.5  # spacings; a wider gap must not make any line a ridge


@dataclass(frozen=True)
class Voronoi:
    """The cells of a raster inside the footprint, with the nearest point on a plane."""

    grid: Grid
    point: Array  # (rows, cols)
    inside: Array


@dataclass(frozen=True)
class Edges:
    lines: Array  # (n, 4): the two ends of each stretch of border
    step_points: Array  # (m, 2): where steps were seen


def voronoi(roof: Segmentation, footprint: shapely.Polygon) -> Voronoi:
    """For the points that lie on planes, over the footprint."""
    grid = roof_grid(Box(*footprint.bounds), roof.spacing)
    on_plane = np.flatnonzero(roof.labels >= 0)
    nearest = Surface.of(roof.xyz[on_plane], grid).point
    return Voronoi(grid, on_plane[nearest], shapes.covers_cells(footprint, grid))


def find_edges(
    roof: Segmentation, cells: Voronoi, footprint: shapely.Polygon, main: Directions
) -> Edges:
    first, second = _border_points(roof.labels, cells)
    a, b = roof.labels[first], roof.labels[second]
    p, q = roof.xyz[first, :2], roof.xyz[second, :2]
    middle, gap = (p + q) / 2, np.hypot(*(p - q).T) / 2
    pair = np.minimum(a, b) * len(roof.planes) + np.maximum(a, b)
    difference = roof.planes[a] - roof.planes[b]
    meets = _on_intersections(roof, a, b, middle, gap)
    ridges, ridge_pairs = _ridge_lines(pair[meets], middle[meets], difference[meets])
    # Where the line is in doubt, the labelling gets both it and a step to choose from.
    meets &= np.isin(pair, ridge_pairs[_keep_their_points(roof, ridge_pairs)])

    is_a_upper = planes.heights(difference, middle)[:, None] > 0
    upper, lower = np.where(is_a_upper, p, q), np.where(is_a_upper, q, p)
    guessed = (
        upper + (middle - upper) * np.minimum(_SHADOW * roof.spacing / (gap + 1e-9), 1)[:, None]
    )
    steps = np.flatnonzero(~meets)[np.argsort(pair[~meets], kind="stable")]
    upper_planes = roof.planes[np.where(is_a_upper[:, 0], a, b)[steps]]
    seen = Surface.of(roof.xyz, cells.grid).step_points(
        upper[steps], lower[steps], upper_planes, roof.tolerance, roof.spacing
    )
    on_step = np.where(np.isnan(seen), guessed[steps], seen)

    walls = shapes.sides(footprint)
    bounds = np.append(run_starts(pair[steps]), len(steps))
    band = _BAND + _BAND_SPACINGS * roof.spacing
    usual = (
        np.logical_or.reduceat(main.usual(on_step), bounds[:-1])
        if len(steps)
        else np.ones((0, 1), bool)
    )
    angles = np.append(main.angles, main.angles + np.pi / 2)
    lines = step_lines(on_step, bounds, angles, np.tile(usual, 2), band)
    lines = merge_lines(walls, ridges, lines, max(_BAND + 0.5 * roof.spacing, THINNEST_PART))
    longest = np.argsort(-directions.lengths_of(lines), kind="stable")
    return Edges(lines[longest[:_MAX_LINES]], seen[np.isfinite(seen[:, 0])])


def _border_points(labels: Array, cells: Voronoi) -> tuple[Array, Array]:
    """The distinct pairs of points on different planes whose Voronoi cells touch."""
    keys = []
    for here, there in ((np.s_[:-1], np.s_[1:]), (np.s_[:, :-1], np.s_[:, 1:])):
        a, b = cells.point[here], cells.point[there]
        border = (labels[a] != labels[b]) & cells.inside[here] & cells.inside[there]
        a, b = a[border], b[border]
        keys.append(np.minimum(a, b).astype(np.int64) * len(labels) + np.maximum(a, b))
    return np.divmod(np.unique(np.concatenate(keys)), len(labels))


def _on_intersections(roof: Segmentation, a: Array, b: Array, xy: Array, gap: Array) -> Array:
    """Whether border points lie on the line where planes a and b meet (7.3.2).

    `gap` is the distance to the nearest points of the two.
    """
    sums = planes.moments(roof.xyz, roof.labels, len(roof.planes))
    covariance = uncertainty.plane_covariances(sums, roof.planes, roof.noise)
    difference = roof.planes[a] - roof.planes[b]
    tilt = np.maximum(np.hypot(difference[:, 0], difference[:, 1]), 1e-9)
    reach = np.clip(gap, _MIN_BORDER_SIGMA * roof.spacing, _MAX_BORDER_SIGMA * roof.spacing)
    sigma = np.hypot(np.minimum(roof.noise / tilt, _MAX_UNCERTAIN), reach)
    return uncertainty.on_intersection(difference, covariance[a] + covariance[b], xy, sigma) < 1


def _ridge_lines(pair: Array, xy: Array, difference: Array) -> tuple[Array, Array]:
    """The ends of each intersection, and its pair of planes.

    One that is too short, or lies farther from its border than it is long, is left out (7.3.2).
    """
    order = np.argsort(pair, kind="stable")
    starts = run_starts(pair[order])
    if not len(starts):
        return np.zeros((0, 4)), pair
    sizes = np.diff(starts, append=len(pair))
    line = difference[order[starts]]
    line = line / np.maximum(np.hypot(line[:, 0], line[:, 1]), 1e-9)[:, None]
    along, foot = line[:, [1, 0]] * [1, -1], -line[:, :2] * line[:, 2:]
    place = (xy[order] * np.repeat(along, sizes, axis=0)).sum(axis=1)
    low, high = np.minimum.reduceat(place, starts), np.maximum.reduceat(place, starts)
    away = np.abs(planes.heights(np.repeat(line, sizes, axis=0), xy[order]))
    minimum = np.maximum(np.add.reduceat(away, starts) / sizes, _MIN_RIDGE_LENGTH)
    kept = (sizes >= _MIN_RIDGE_POINTS) & (high - low > minimum)
    ends = np.hstack([foot + along * low[:, None], foot + along * high[:, None]])
    return ends[kept], pair[order[starts]][kept]


def _keep_their_points(roof: Segmentation, pairs: Array) -> Array:
    """Whether the points that each intersection cuts off a plane fit the other (figure 7.2)."""
    both = np.column_stack(np.divmod(pairs, len(roof.planes)))
    larger, smaller = planes.moments_by_side(roof.xyz, roof.labels, roof.planes, both)
    # Row 0 holds the parts of the first plane of each pair, and row 1 those of the second.
    is_tested = smaller[:, :, 2, 2] >= _MIN_CUT_OFF_POINTS
    fits = np.ones(is_tested.shape, bool)
    if is_tested.any():
        fits[is_tested] = (
            coplanarity(smaller[is_tested], larger[::-1][is_tested], roof.tolerance) < 1
        )
    return fits[0] & fits[1]
