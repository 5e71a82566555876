"""Real surveys with their truth, as other flights over other land might have given them."""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage

from benchmarks import surveys
from lidar_buildings.core import cloud as classes
from lidar_buildings.core.array_types import Array
from lidar_buildings.core.cloud import Cloud
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.features.flaws import noise_layers, strips
from lidar_buildings.features.rasters.rasterize import lowest_index
from lidar_buildings.outline import cover
from lidar_buildings.terrain import lowest
from training import deliveries, matching
from training.deliveries import Delivery
from training.landscapes.canvas import Rng, smooth_noise

KINDS = ("town", "sparse", "colour", "empty", "bare", "isprs")  # the marked ones are for judging
# Many producers leave points on the ground unclassified, so heights over their ground decide.
_SURELY_GROUND, _SURELY_RAISED = 0.15, 0.4  # m
_SPARSE_SPACINGS = (0.5, 0.8, 1.1, 1.5, 2.2)  # m
_DENSEST = 0.17  # m between pulses; a denser scan would only cost time
_WIDEST = 320  # m: the side of a piece


def pieces(reference: surveys.Reference, count: int, points: int, seed: int) -> Iterator[Delivery]:
    """Squares of at most so many points. All are turned, and most are altered in other ways too."""
    whole = _with_truth(reference)
    rng = np.random.default_rng([seed, zlib.crc32(reference.name.encode())])
    is_roof = whole.cloud.classes == classes.BUILDING
    centres = whole.cloud.xyz[is_roof] if is_roof.any() else whole.cloud.xyz
    for number in range(count):
        is_plain = number % 4 == 0
        wanted = rng.choice(_SPARSE_SPACINGS) if number % 4 == 1 else _DENSEST
        keep = rng.random(len(whole.cloud)) < (whole.spacing / wanted) ** 2
        away = np.abs(whole.cloud.xyz[:, :2] - centres[rng.integers(len(centres)), :2]).max(axis=1)
        reach = np.partition(away[keep], points)[points] if keep.sum() > points else np.inf
        piece = _moved(whole.select(keep & (away < min(reach, _WIDEST / 2))), rng, is_plain)
        if rng.random() < 0.6:
            piece = replace(piece, cloud=surveys.without_colour(piece.cloud))
        yield piece if is_plain else _altered(piece, rng)


def _with_truth(reference: surveys.Reference) -> Delivery:
    cloud = _cleaned(reference.cloud())
    cloud = cloud if deliveries.has_echoes(cloud) else surveys.without_echoes(cloud)
    spacing, is_ground = surveys.pulse_spacing(cloud), _ground_truth(cloud, reference.kind)
    grid = Grid.over(Box.around(cloud.xyz).grown(12), max(cover.cell_size(spacing), 0.25))
    roof, ground = cloud.xyz[cloud.classes == classes.BUILDING], cloud.xyz[is_ground == 1]
    roofs = (cover.cover(grid, roof, ground, spacing) >= 0).astype(np.float32)
    if reference.kind == "isprs":
        # These tell only ground from all else. Their one answer for roofs would be "never".
        roofs[:] = np.nan
    return Delivery(
        reference.name,
        reference.producer,
        cloud,
        is_ground,
        lambda xy: grid.nearest(roofs, xy),
        knows_foliage=bool((cloud.classes == classes.HIGH_VEGETATION).any()),
    )


def _cleaned(cloud: Cloud) -> Cloud:
    """With its strips aligned, and with no layers of noise."""
    spacing = surveys.pulse_spacing(cloud)
    offsets = strips.offsets(strips.ties(cloud, spacing), np.bincount(cloud.strip))
    cloud = replace(cloud, xyz=cloud.xyz - offsets[cloud.strip])
    under, over = noise_layers.noise_layers(cloud.xyz, spacing)
    return cloud.select(~under & ~over)


def _ground_truth(cloud: Cloud, kind: str) -> Array:
    is_ground = np.isin(cloud.classes, (classes.GROUND, classes.WATER))
    if kind == "isprs":
        return is_ground.astype(np.float32)
    if not is_ground.any():
        return np.full(len(cloud), np.nan, np.float32)
    grid = Grid.over(Box.around(cloud.xyz), 1)
    land = lowest.surface_through(lowest.Lowest.of(cloud.xyz[is_ground], grid))
    height = np.abs(cloud.xyz[:, 2] - grid.bilinear(land, cloud.xyz))
    is_known = is_ground | (height < _SURELY_GROUND) | (height > _SURELY_RAISED)
    return np.where(is_known, is_ground | (height < _SURELY_GROUND), np.nan).astype(np.float32)


def _moved(piece: Delivery, rng: Rng, is_plain: bool) -> Delivery:
    """Turned; and unless it is plain, also larger or smaller, steeper, and on other hills."""
    turn, centre = rng.uniform(0, 2 * np.pi), piece.cloud.xyz.mean(axis=0)
    scale, rise = (1, 1) if is_plain else np.exp(rng.uniform([-0.3, -0.2], [0.3, 0.35]))
    matrix = scale * np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    xyz = piece.cloud.xyz - centre
    xyz = np.column_stack([xyz[:, :2] @ matrix, xyz[:, 2] * scale * rise])
    if not is_plain and rng.random() < 0.4:
        grid, length = Grid.over(Box.around(xyz).grown(4), 2), rng.uniform(80, 200)
        hills = rng.uniform(0, 0.15) * length * smooth_noise(rng, grid.shape, length / grid.size)
        xyz[:, 2] += grid.bilinear(hills, xyz)
    back, roofs = np.linalg.inv(matrix), piece.roofs
    return replace(
        piece, cloud=replace(piece.cloud, xyz=xyz), roofs=lambda xy: roofs(xy @ back + centre[:2])
    )


def _altered(piece: Delivery, rng: Rng) -> Delivery:
    cloud, draw = piece.cloud, rng.random()
    if draw < 0.45 and piece.spacing < 0.75:
        top = _top(piece)
        cloud, is_ground = (
            matching.matched(top, max(piece.spacing, rng.uniform(0.25, 0.5)), rng)
            if draw < 0.33
            else matching.gridded(top, rng.choice([0.5, 1]), rng)
        )
        return replace(piece, cloud=cloud, is_ground=is_ground)
    if rng.random() < 0.3:
        cloud = replace(cloud, xyz=cloud.xyz + rng.normal(0, rng.uniform(0, 0.06), cloud.xyz.shape))
    piece = deliveries.with_busy_roofs(replace(piece, cloud=cloud), rng)
    cloud = piece.cloud
    if rng.random() < 0.2:  # in summer, or with a narrow beam, most pulses end in the crown
        ends = cloud.is_first & (rng.random(len(cloud)) < 0.65)
        counts = np.where(ends, np.uint8(1), cloud.return_count)
        kept = cloud.is_first | (cloud.classes == classes.BUILDING) | (rng.random(len(cloud)) < 0.3)
        piece = replace(piece, cloud=replace(cloud, return_count=counts)).select(kept)
    return deliveries.with_some_echoes(piece, rng)


def _top(piece: Delivery) -> matching.Top:
    cloud = piece.cloud
    grid = Grid.over(Box.around(cloud.xyz), max(piece.spacing, 0.25))
    top = lowest_index(grid, cloud.xyz, -cloud.xyz[:, 2])
    away, nearest = ndimage.distance_transform_edt(top < 0, return_indices=True)
    top = top[tuple(nearest)]
    z, seen = cloud.xyz[top, 2].astype(np.float32), away < 4
    return matching.Top(
        grid, z, cloud.classes[top], cloud.greenness[top], piece.is_ground[top], seen
    )
