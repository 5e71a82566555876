"""Roof planes that are too small for the scan, from homogeneous segments (Rottensteiner, 6.8.1).

Points that the roof does not explain say where to look, and how high. The photos are laid onto a
plane through them. Where that plane is real, each photo shows the same patch of even grey.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely
from scipy import ndimage

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import Array
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.imagery.photo import Photo
from lidar_buildings.imagery.visibility import Obstacles
from lidar_buildings.roofs import planes
from lidar_buildings.roofs.partitioning.partition import Partition
from lidar_buildings.roofs.plane_detection.labelled_points import Segmentation
from lidar_buildings.roofs.superstructures.insertion import Patch

_MIN_MISS = 0.3  # m from the roof, from which a point is not explained
_MAX_SEEDS = 60  # of one building, which bounds the work
_WINDOW = 5.0  # m around a seed; what is larger has had its chance in the scan
_EVEN = 0.012  # the change of grey in a pixel, under which a place is homogeneous
_NOISE_FACTOR = 2.5  # times the usual change, which raises that limit in a noisy photo
_RIM = 2.0  # pixels that the blur of an edge takes from each side of a segment
_SAME_SEGMENT = 0.7  # the overlap, as intersection over union, at which two photos agree
_MIN_PHOTOS = 2
_MIN_POINTS = 2  # on the plane; one may be a bird
_MIN_AREA = 1.0  # square metres
_MIN_WIDTH = 0.7  # m; a thinner face looks like a fin
_MIN_CONVEXITY = 0.85  # of its hull, which a segment must fill
_RECTANGULAR = 0.85  # of the rectangle around it, from which a segment is that rectangle
_SLOPE_PRIOR = 0.02  # square metres: keeps a plane level across the line of its few points
_LEVEL = 0.1  # m a metre; few points cannot show a lesser slope


def small_planes(
    roof: Partition, points: Segmentation, photos: Sequence[Photo], obstacles: Obstacles
) -> list[Patch]:
    """The planes that several photos support, and that fit all points on them."""
    xyz, face = points.xyz, roof.locate(points.xyz)
    miss = np.abs(xyz[:, 2] - planes.heights(roof.planes[roof.plane_of[face]], xyz))
    is_seed = (face >= 0) & (miss > _MIN_MISS) & ~points.is_made_up
    patches: list[Patch] = []
    for seed in np.flatnonzero(is_seed)[np.argsort(-miss[is_seed], kind="stable")][:_MAX_SEEDS]:
        if any(seed in patch.points for patch in patches):
            continue
        seeing = [p for p in photos if obstacles.in_sight(xyz[[seed]], p.view.centre)[0]]
        patch = _patch(xyz[seed], points, seeing) if len(seeing) >= _MIN_PHOTOS else None
        if patch and is_seed[patch.points].sum() >= _MIN_POINTS:
            if all((patch.plan & other.plan).area < patch.plan.area / 4 for other in patches):
                patches.append(patch)
    return patches


def _patch(seed: Array, points: Segmentation, photos: Sequence[Photo]) -> Patch | None:
    """The first round is on a level plane, and the second on that of the points it found."""
    plane, pixel = np.array([0, 0, seed[2]]), max(photo.pixel_size(seed) for photo in photos)
    for _ in range(2):
        if not (plan := _agreed_segment(seed, plane, photos, pixel)):
            return None
        own = np.flatnonzero(shapes.contains(plan.buffer(-pixel), points.xyz))
        own = own[~points.is_made_up[own]]
        if len(own) < _MIN_POINTS:
            return None
        plane = _plane_through(points.xyz[own])
    miss = np.abs(points.xyz[own, 2] - planes.heights(plane, points.xyz[own]))
    return Patch(plan, plane, own) if miss.max() < points.tolerance else None


def _plane_through(xyz: Array) -> Array:
    middle = xyz.mean(axis=0)
    plan, up = (xyz - middle)[:, :2], xyz[:, 2] - middle[2]
    slopes = np.linalg.solve(plan.T @ plan + _SLOPE_PRIOR * np.eye(2), plan.T @ up)
    slopes *= np.hypot(*slopes) > _LEVEL
    return np.append(slopes, middle[2] - slopes @ middle[:2])


def _agreed_segment(
    seed: Array, plane: Array, photos: Sequence[Photo], pixel: float
) -> shapely.Polygon | None:
    grid = Grid.over(Box.around(seed[None]).grown(_WINDOW), pixel)
    xy = grid.centre_points()
    places = np.column_stack([xy, planes.heights(plane, xy)]).reshape(*grid.shape, 3)
    start = np.unravel_index(grid.index(seed[None])[0], grid.shape)
    found = (_homogeneous_segment(photo.sample(places), start) for photo in photos)
    masks = [mask for mask in found if mask is not None]
    alike = [[b for b in masks if (a & b).sum() >= _SAME_SEGMENT * (a | b).sum()] for a in masks]
    if len(agreeing := max(alike, key=len, default=[])) < _MIN_PHOTOS:
        return None
    cells = xy[(np.mean(agreeing, axis=0) >= 0.5).ravel()]
    hull = shapely.multipoints(cells).convex_hull.buffer(pixel / 2, join_style="mitre")
    if len(cells) * pixel**2 < _MIN_CONVEXITY * hull.area:
        return None
    rectangle = hull.minimum_rotated_rectangle
    is_rectangle = hull.area >= _RECTANGULAR * rectangle.area
    core = rectangle if is_rectangle else hull.simplify(_RIM * pixel)
    plan = shapely.orient_polygons(core.buffer(_RIM * pixel, join_style="mitre"))
    return plan if plan.area >= _MIN_AREA and not plan.buffer(-_MIN_WIDTH / 2).is_empty else None


def _homogeneous_segment(grey: Array, start: tuple[np.intp, ...]) -> Array | None:
    """The one at the start, if edges close it all round."""
    change = np.hypot(*np.gradient(grey))
    if not np.isfinite(change[start]):
        return None
    is_even = change < max(_EVEN, _NOISE_FACTOR * np.nanquantile(change, 0.25))
    labels = ndimage.label(ndimage.binary_opening(is_even))[0]
    mask = labels == labels[start]
    if not labels[start] or mask[[0, -1]].any() or mask[:, [0, -1]].any():
        return None
    return ndimage.binary_fill_holes(mask)
