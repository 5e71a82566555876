"""The features from which the networks tell whether a raised point belongs to a building.

All features are physical (lengths, areas, shares), and have a bounded reach. Surfaces are cut at
square borders to bound theirs; a second set of squares, shifted by half, spares most of what
the first would cut.
"""

from __future__ import annotations

import math

import numpy as np

from lidar_buildings.core.array_types import XYZ, Array, Bool1D, Float1D, Int1D, Single1D, Single2D
from lidar_buildings.core.arrays import FAR, group_mean
from lidar_buildings.core.cloud import BRIDGE, GREENNESS, WATER, Cloud, Sampling
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.core.view import View
from lidar_buildings.features.network import Features, picked, probability, squash, squash_odds
from lidar_buildings.features.points import surfaces
from lidar_buildings.features.points.neighbours import nearest, thin
from lidar_buildings.features.points.normals import local_planes, segment_planes
from lidar_buildings.features.rasters import filters
from lidar_buildings.features.rasters.enclosure import first_met
from lidar_buildings.features.rasters.rasterize import cell_min, max_by_cell
from lidar_buildings.outline.candidate import ON_GROUND

RAISED = 1.0  # m above the terrain, under which nothing is a roof
STEEPEST_ROOF = 0.3  # the upward part of the normal: about 73 degrees
_VOXEL = 0.25  # m: a denser scan is thinned, so that foliage does not look smooth
_INNER_VOXEL = 0.75  # m: the same within a roof, where only its planes are left to find
_INNER_ROOF = 2.0  # log odds of the view, a chance of 88 %, in a cell and all around it
_NEIGHBOURS = 10  # of a local plane: enough for a fit, and few enough to stay on one roof face
_USUAL_NOISE = 0.018  # m: up to this, a survey counts as clean
_USUAL_SPACING = 0.5  # m: up to this, the limits of smoothness need no slack
_MAX_SLACK = 2.5  # times those limits; with more, crowns would pass as surfaces
_ONE_SURFACE = surfaces.LinkLimits(roughness=0.12, distance=0.25, angle=40)  # this spans a ridge
_ONE_PLANE = surfaces.LinkLimits(roughness=0.05, distance=0.1, angle=12)
_EXACT_FIT = 0.06  # m: the RMS of a roof face about its plane; a crown or a rock curves away
_PLANE_AREA = 2.0  # square metres; leaves make smaller planes by chance
_MAX_AREA = 150  # square metres of a surface, or points in it; more say nothing new
STOREY = 3  # m: the scale of heights
_CELL_SPACINGS = 1.25  # along a cell's side, so that nearly each cell holds a point
_RADII = {"near": 1, "mid": 3, "far": 7}  # cells over which features are averaged
_SQUARE = 24.0  # m: the side of the squares at which surfaces are cut; a roof face fits in one
_SPARSE = 0.65  # m between pulses, beyond which a scan needs squares twice as wide
_REACHES_A_SQUARE = 8  # its side over the reach of the neighbours, which then stay in the margin
_SURE_ROOF = 0.7  # the chance from which a point stands for the height of a roof
_MIN_LEVEL = 0.5  # the upward part of the normal: 60 degrees, beyond which points thin out in plan
_NO_ROOF = -4.0  # log odds of the view, a chance of 2 %, under which a crown needs no closer look
_SEGMENT_MEANS = (
    *("facet roughness", "passed", "ground beneath", "height"),
    *("drop", "support", "view roof", "view foliage"),
)


def square_size(spacing: float) -> float:
    """In metres."""
    return _SQUARE if spacing <= _SPARSE else 2 * _SQUARE


def point_reach(spacing: float) -> float:
    """The metres beyond which other points hardly change a point's prediction."""
    return square_size(spacing) / 3


def possible_roofs(cloud: Cloud, height: Float1D, view: View | None) -> Int1D:
    """The indices of the raised points, less those that the view knows for foliage."""
    raised = np.flatnonzero(
        (height > RAISED) & (cloud.classes != WATER) & (cloud.classes != BRIDGE)
    )
    if view is None:
        return raised
    is_crown = (view.foliage > 0) & ~filters.dilate(view.roof > _NO_ROOF, 2)
    return raised[~view.grid.nearest(is_crown, cloud.xyz.take(raised, axis=0))]


def _thinned(xyz: XYZ, view: View | None) -> tuple[Int1D, Int1D]:
    """Like `thin`. Well inside a roof that the view is sure of, few points stand for all."""
    is_inner = np.zeros(len(xyz), bool)
    if view is not None:
        is_inner = view.grid.nearest(filters.erode(view.roof > _INNER_ROOF, 1), xyz)
    leader = np.empty(len(xyz), np.int64)
    for own, voxel in (
        (np.flatnonzero(~is_inner), _VOXEL),
        (np.flatnonzero(is_inner), _INNER_VOXEL),
    ):
        if len(own):
            kept, stand_in = thin(xyz.take(own, axis=0), voxel)
            leader[own] = own[kept][stand_in]
    is_kept = leader == np.arange(len(xyz))
    return np.flatnonzero(is_kept), (np.cumsum(is_kept) - 1)[leader]


class PointFeatures:
    """Features for the points `raised`, thinned. `stand_in` gives each of those its row."""

    def __init__(
        self, cloud: Cloud, height: Float1D, raised: Int1D, sampling: Sampling, view: View | None
    ) -> None:
        kept, self.stand_in = _thinned(cloud.xyz.take(raised, axis=0), view)
        self.kept = raised[kept]
        points = cloud.select(self.kept)
        self._xyz, self._square = points.xyz, square_size(sampling.spacing)
        self._spacing = spacing = max(sampling.spacing, _VOXEL)
        self._near = nearest(self._xyz, _NEIGHBOURS, spacing, self._square / _REACHES_A_SQUARE)
        planes = local_planes(self._xyz, self._near)
        facets = surfaces.facets(self._xyz, self._near, planes)
        # The spacing around each point, which in a mixed survey is not the survey's.
        self.spacing = facets.reach / math.sqrt(_NEIGHBOURS / math.pi)

        # Birds and haze: with no neighbours there is no evidence, only what lies below.
        self.is_adrift = planes.sizes <= 2
        slack = max(
            1 + max(spacing - _USUAL_SPACING, 0) / 2, min(sampling.noise / _USUAL_NOISE, _MAX_SLACK)
        )
        self.is_too_noisy = spacing <= _USUAL_SPACING and sampling.noise > _MAX_SLACK * _USUAL_NOISE
        limits = [_ONE_SURFACE.widened(slack), _ONE_PLANE.widened(slack)]
        self._linked = surfaces.links(self._xyz, self._near, facets, limits)

        self._reach = 2 * self._square / _REACHES_A_SQUARE  # of the widest filter
        size = min(math.ceil(_CELL_SPACINGS * spacing / _VOXEL) * _VOXEL, self._reach / 4)
        self._grid = Grid.over(Box.around(cloud.xyz).grown(self._reach), size)
        self._cell = self._grid.index(self._xyz)
        self._squares = np.array([self._square_numbers(shift) for shift in (1 / 4, 3 / 4)])
        counts = self._cell_sums()
        self._has_points = counts > 0
        self._counts = {
            scale: self._at_points(filters.box_sum(counts, radius))
            for scale, radius in self._radii().items()
        }
        passed = (~points.is_last).astype(np.float32)
        self.first: Features = {
            "spacing": np.full(len(points), spacing / (1 + spacing), np.float32),
            "noise": np.full(len(points), squash(np.array(sampling.noise), _EXACT_FIT)),
            "has echoes": np.full(len(points), sampling.has_echoes, np.float32),
            "height": squash(height[self.kept] - RAISED, STOREY),
            "roughness": squash(planes.roughness, _EXACT_FIT),
            "facet roughness": squash(facets.roughness, _EXACT_FIT),
            "smooth around": self._around(squash(facets.roughness, _EXACT_FIT)),
            "level": facets.normal[:, 2].astype(np.float32),
            "linear": (planes.width / (planes.length + 1e-6)).astype(np.float32),
            "scattered": squash(self.spacing / spacing, 1),
            "few neighbours": (1 - planes.sizes / (_NEIGHBOURS + 1)).astype(np.float32),
            "agreement": facets.agreement,
            "passed": passed,
            "passed around": self._around(passed),
            "split around": self._around(points.return_count > 1),
            "green": self._around(np.clip(points.greenness, *GREENNESS) / 100),
        } | self._view_features(view)
        support, upright = surfaces.plane_support(self._xyz, self._near, limits[1].distance)
        self.first |= {"support": support, "support level": upright}
        self.first |= {"support around": self._around(support)}
        self.first |= self._column_features(cloud.xyz, height)
        means = (self.first[name] for name in _SEGMENT_MEANS)
        own = np.array([self.spacing, height[self.kept] < 2 * RAISED, *means], np.float32)
        for name, level in (("surface", 1), ("plane", 2)):
            self.first |= {f"{name} {k}": v for k, v in self._segment_features(level, own).items()}
        self.on_plane = self.first["plane area"] > _log_share(_PLANE_AREA)
        is_exact = self.first["plane fit"] < squash(np.array(_EXACT_FIT * slack), _EXACT_FIT)
        # Scan lines that lie far apart cut any crown into upright planes.
        self.on_flat = self.on_plane & is_exact & (self.first["plane level"] > STEEPEST_ROOF)
        self.first |= self._shares("planes", self.on_flat.astype(float))
        self.first |= self._shares("support", support)
        self.first |= self._shares("split", (points.return_count > 1).astype(float))

    def _square_numbers(self, shift: float) -> Int1D:
        side, corner = self._square, self._square * shift
        return Grid(side, side, corner, corner).touching(self._grid.box).index(self._xyz)

    def _shares(self, name: str, values: Array) -> Features:
        """The mean value of the raised points nearby, at three scales."""
        sums = self._cell_sums(values)
        return {
            f"{name} {scale}": self._at_points(filters.box_sum(sums, radius)) / self._counts[scale]
            for scale, radius in self._radii().items()
        }

    def _cell_sums(self, values: Array | None = None) -> Array:
        grid = self._grid
        return np.bincount(self._cell, values, grid.rows * grid.cols).reshape(grid.shape)

    def inner_spacing(self) -> Single1D:
        """The minimum spacing nearby. At an edge, a point's own neighbours lie far off anyway.

        It is 0 on walls and clutter, whose sparse points say nothing of the scan.
        """
        return surfaces.neighbour_min(self.spacing, self._near) * (
            (self.first["level"] > _MIN_LEVEL)
            & (self.first["surface area"] > _log_share(_PLANE_AREA))
        )

    def _around(self, values: Array) -> Single1D:
        return surfaces.neighbour_mean(values, self._near)

    def _at_points(self, raster: Array) -> Array:
        return raster.take(self._cell)

    def _radii(self) -> dict[str, int]:
        maximum = int(self._reach / self._grid.size) - 1
        return {name: min(radius, maximum) for name, radius in _RADII.items()}

    def _column_features(self, xyz: XYZ, height: Float1D) -> Features:
        """What lies under and over a point: a roof hides the ground, a crown does not."""
        grid, z = self._grid, self._xyz[:, 2]
        low = cell_min(grid, xyz, height)
        ground, seen = low < ON_GROUND, np.isfinite(low)
        self._is_ground = ground
        top = np.fmax(max_by_cell(grid, self._cell, z), np.float32(-FAR))
        lowest_near = self._at_points(filters.erode(np.where(seen, low, np.inf), 1))
        highest_near = self._at_points(filters.dilate(top, self._radii()["mid"]))
        features = {
            "drop": squash(height[self.kept] - lowest_near, 1),
            "under highest": squash(highest_near - z, STOREY),
            "ground beneath": self._at_points(ground).astype(np.float32),
            "depth below": squash(height[self.kept] - self._at_points(low), 1),
            "cover above": squash(np.maximum(self._at_points(top) - z, 0), 1),
        }
        for name, radius in self._radii().items():
            around = self._at_points(filters.box_sum(seen, radius))
            features[f"ground {name}"] = self._at_points(filters.box_sum(ground, radius)) / around
        return features

    def _view_features(self, view: View | None) -> Features:
        """All 0 where there is no view."""
        names = (
            "view roof",
            "view ground",
            "view foliage",
            "view roof near",
            "view roof all round",
        )
        if view is None:
            return dict.fromkeys((*names, "has view"), np.zeros(len(self._xyz), np.float32))
        roof, ground, foliage = (
            np.nan_to_num(odds) for odds in (view.roof, view.ground, view.foliage)
        )
        rasters = roof, ground, foliage, filters.dilate(roof, 1), filters.erode(roof, 1)
        return {
            name: squash_odds(view.grid.bilinear(odds, self._xyz))
            for name, odds in zip(names, rasters, strict=True)
        } | {"has view": np.ones(len(self._xyz), np.float32)}

    def _segment_features(self, level: int, own: Single2D) -> Features:
        """Each point takes the larger of its two segments. `own` has what is averaged over them."""
        tables, labels, start = [], [], 0
        for label in surfaces.surfaces(self._near, self._linked, level, self._squares):
            tables.append(self._describe(label, own))
            labels.append(label + 1 + start)
            start += len(tables[-1]["area"])
        table = {k: np.concatenate([t[k] for t in tables]).astype(np.float32) for k in tables[0]}
        row = np.where(table["area"][labels[0]] >= table["area"][labels[1]], *labels)
        self._segment = row  # the last to be described are the planes
        return {name: column.take(row) for name, column in table.items()}

    def _describe(self, label: Int1D, own: Single2D) -> Features:
        """One row a segment, after a row of zeros for points that are in none."""
        planes = segment_planes(self._xyz, label, int(label.max(initial=-1)) + 1)
        spacing, low, *means = surfaces.label_sums(label, len(planes.sizes), own) / planes.sizes
        area = planes.sizes * np.minimum(spacing, 2 * self._spacing) ** 2
        table = {
            "area": _log_share(area),
            "points": _log_share(planes.sizes),
            "width": squash(planes.width, 1),
            "length": squash(planes.length, STOREY),
            "fit": squash(planes.roughness, _EXACT_FIT),
            "level": planes.normal[:, 2],
            "low": low,
        } | dict(zip(_SEGMENT_MEANS, means, strict=True))
        return {name: np.concatenate([[0], column]) for name, column in table.items()}

    def beside(self, chosen: Bool1D) -> Bool1D:
        """Which points have one of the chosen in their own cell, or in the next."""
        return self._at_points(filters.dilate(self._cell_sums(chosen) > 0, 1))

    def plane_mean(self, values: Array) -> Float1D:
        """For each point on a plane, the mean over that plane; 0 for the others."""
        return group_mean(self._segment, values)[self._segment] * self.on_plane

    def next_pass_features(self, odds: Single1D, rows: Int1D) -> Features:
        """What an earlier pass found nearby: this completes each roof."""
        grid, z, chance = self._grid, self._xyz[:, 2], probability(odds)
        along = surfaces.linked_mean(chance, self._near, self._linked)
        around = self._around(chance)
        of_points = {
            "odds": squash_odds(odds),
            "plane chance": self.plane_mean(chance),
            "chance around": around,
            "chance further": self._around(around),
            "chance along": surfaces.linked_mean(along, self._near, self._linked),
        }
        best, sums = np.fmax(max_by_cell(grid, self._cell, chance), 0), self._cell_sums(chance)
        ground, steps = self._is_ground, self._radii()["far"]
        # What one meets first on the way out from a point: a roof, or the ground.
        ways = first_met((2 * best > 1) & ~ground, ground, self._has_points, steps)
        names = ("roof here", "ways to roof", "ways to ground", "between roofs")
        cell = self._cell.take(rows)
        features = {
            name: raster.take(cell) for name, raster in zip(names, (best, *ways), strict=True)
        }
        for name, radius in self._radii().items():
            counts, cells = self._counts[name].take(rows), (2 * radius + 1) ** 2
            features[f"roof share {name}"] = filters.box_sum(sums, radius).take(cell) / counts
            features[f"roof {name}"] = filters.box_sum(best, radius).take(cell) / cells
        is_roof = (chance > _SURE_ROOF) & (self.first["level"] > STEEPEST_ROOF)
        top = np.fmax(max_by_cell(grid, self._cell, np.where(is_roof, z, -FAR)), -FAR)
        for name, radius in (("near", 1), ("mid", self._radii()["mid"])):
            highest = filters.dilate(top, radius).take(cell)
            found, over = highest > -FAR, z[rows] - highest
            features[f"has roof {name}"] = found.astype(np.float32)
            features[f"over roof {name}"] = squash(np.maximum(over, 0), 1) * found
            features[f"under roof {name}"] = squash(np.maximum(-over, 0), 2)
        return picked(of_points, rows) | features


def _log_share(size: Array | float) -> Array:
    """From 0 to 1, for an area or a count."""
    return np.log1p(np.minimum(size, _MAX_AREA)) / math.log1p(_MAX_AREA)
