"""The lines on which roof planes may meet: intersections and steps (Rottensteiner 2008, 7.3).

Borders come from the Voronoi diagram of the points on planes, so they close over chimneys
and under trees.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage

from lidar_buildings.core import shapes
from lidar_buildings.core.arrays import Array, run_starts
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.features.rasterize import lowest_index
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.segmentation import Segmentation
from lidar_buildings.roofs.step_lines import merge_lines, step_lines

_CHI_SQUARE = 3.84  # 95 %, one degree of freedom
_MOST_UNCERTAIN = 0.6  # m: the limit on equation 7.6 for planes that are nearly parallel
_MOST_CELLS, _MOST_LINES = 2_000_000, 4000


@dataclass(frozen=True)
class Voronoi:
    """The cells of a raster inside the footprint, with the nearest point on a plane."""

    grid: Grid
    point: Array  # (rows, cols)
    inside: Array


def voronoi(roof: Segmentation, footprint: shapely.Polygon) -> Voronoi:
    box = Box(*footprint.bounds)
    coarsest = math.sqrt((box.east - box.west) * (box.north - box.south) / _MOST_CELLS)
    grid = Grid.over(box, max(roof.spacing * 0.6, 0.15, coarsest))
    on_plane = np.flatnonzero(roof.labels >= 0)
    xyz = roof.xyz[on_plane]
    top = lowest_index(grid, xyz, -xyz[:, 2])
    rows, cols = ndimage.distance_transform_edt(
        top < 0, return_distances=False, return_indices=True
    )
    inside = shapes.covers_cells(footprint, grid)
    return Voronoi(grid, on_plane[top[rows, cols]], inside)


def is_intersection(difference: Array, xy: Array, noise: float, gap: Array) -> Array:
    """Whether border points lie on the line where two planes meet (7.3.2).

    `difference` is one plane less the other, and `gap` the distance to the nearest points.
    """
    tilt = np.maximum(np.hypot(difference[:, 0], difference[:, 1]), 1e-9)
    variance = np.minimum(noise / tilt, _MOST_UNCERTAIN) ** 2 + gap**2
    return (planes.heights(difference, xy) / tilt) ** 2 < _CHI_SQUARE * variance


def candidate_lines(roof: Segmentation, cells: Voronoi, footprint: shapely.Polygon) -> Array:
    """(n, 4): the two ends of each stretch of border."""
    first, second = _border_points(roof.labels, cells)
    a, b = roof.labels[first], roof.labels[second]
    p, q = roof.xyz[first, :2], roof.xyz[second, :2]
    middle, gap = (p + q) / 2, np.hypot(*(p - q).T) / 2
    difference = roof.planes[a] - roof.planes[b]
    reach = np.clip(gap, 0.4 * roof.spacing, 1.5 * roof.spacing)
    meets = is_intersection(difference, middle, roof.noise, reach)
    # A wall casts a shadow, so a step lies near the upper roof's last point.
    upper = np.where(planes.heights(difference, middle)[:, None] > 0, p, q)
    on_step = upper + (middle - upper) * np.minimum(0.6 * roof.spacing / (gap + 1e-9), 1)[:, None]

    pair = np.minimum(a, b) * len(roof.planes) + np.maximum(a, b)
    ridges = _ridge_lines(pair[meets], middle[meets], difference[meets])
    order = np.flatnonzero(~meets)[np.argsort(pair[~meets], kind="stable")]
    walls = np.vstack([np.hstack([r, np.roll(r, -1, axis=0)]) for r in shapes.rings(footprint)])
    bounds = np.append(run_starts(pair[order]), len(order))
    directions = _directions(walls, roof)
    steps = step_lines(on_step[order], bounds, directions, 0.1 + 0.45 * roof.spacing)
    lines = merge_lines(walls, ridges, steps, 0.1 + 0.5 * roof.spacing)
    longest = np.argsort(-np.hypot(*(lines[:, 2:] - lines[:, :2]).T), kind="stable")
    return lines[longest[:_MOST_LINES]]


def _border_points(labels: Array, cells: Voronoi) -> tuple[Array, Array]:
    """The distinct pairs of points on different planes whose Voronoi cells touch."""
    keys = []
    for here, there in ((np.s_[:-1], np.s_[1:]), (np.s_[:, :-1], np.s_[:, 1:])):
        a, b = cells.point[here], cells.point[there]
        border = (labels[a] != labels[b]) & cells.inside[here] & cells.inside[there]
        a, b = a[border], b[border]
        keys.append(np.minimum(a, b) * len(labels) + np.maximum(a, b))
    return np.divmod(np.unique(np.concatenate(keys)), len(labels))


def _ridge_lines(pair: Array, xy: Array, difference: Array) -> Array:
    order = np.argsort(pair, kind="stable")
    starts = run_starts(pair[order])
    if not len(starts):
        return np.zeros((0, 4))
    sizes = np.diff(starts, append=len(pair))
    line = difference[order[starts]]
    line = line / np.maximum(np.hypot(line[:, 0], line[:, 1]), 1e-9)[:, None]
    along, foot = line[:, [1, 0]] * [1, -1], -line[:, :2] * line[:, 2:]
    place = (xy[order] * np.repeat(along, sizes, axis=0)).sum(axis=1)
    low, high = np.minimum.reduceat(place, starts), np.maximum.reduceat(place, starts)
    ends = np.hstack([foot + along * low[:, None], foot + along * high[:, None]])
    return ends[(sizes >= 3) & (high - low > 0.3)]


def _directions(walls: Array, roof: Segmentation) -> Array:
    """The directions that steps mostly take: those of long walls, and of large sloping roofs."""
    dx, dy = (walls[:, 2:] - walls[:, :2]).T
    sloping = planes.slope(roof.planes) > 10
    sizes = np.bincount(roof.labels + 1, minlength=len(roof.planes) + 1)[1:]
    angle = np.concatenate([np.arctan2(dy, dx), np.arctan2(*roof.planes[sloping, 1::-1].T)])
    weight = np.concatenate([np.hypot(dx, dy), np.sqrt(sizes[sloping]) * roof.spacing / 2])
    chosen: list[float] = []
    for n in np.argsort(-weight, kind="stable")[:60]:
        if weight[n] > 2.5 or not chosen:
            if all(abs(math.sin(2 * (angle[n] - other))) > 0.2 for other in chosen):
                chosen.append(angle[n])
    return np.concatenate([chosen, np.add(chosen, math.pi / 2)])
