"""The features from which the networks tell whether a raised point belongs to a building.

All features are physical (lengths, areas, shares), and have a bounded reach. Surfaces are cut at
block borders to bound theirs; a second set of blocks, shifted by half, spares most of what
the first would cut.
"""

from __future__ import annotations

import math

import numpy as np

from lidar_buildings.core.arrays import FAR, Array, group_mean
from lidar_buildings.core.cloud import BRIDGE, WATER, Cloud, Sampling
from lidar_buildings.core.grid import Box, Grid, first_size
from lidar_buildings.features import filters, surfaces
from lidar_buildings.features.enclosure import first_met
from lidar_buildings.features.neighbours import nearest, thin
from lidar_buildings.features.network import Features, picked, probability, squash
from lidar_buildings.features.normals import local_planes, segment_planes
from lidar_buildings.features.rasterize import cell_min, lowest_index, max_by_cell
from lidar_buildings.terrain.local_fit import plane_residuals
from lidar_buildings.terrain.lowest import Lowest

RAISED = 1.0  # m above the terrain
STEEPEST_ROOF = 0.3  # the upward part of the normal: about 73 degrees
_NEAR_GROUND = 0.5  # m over the terrain, up to which a pulse has reached the ground
_VOXEL = 0.25  # m: a denser scan is thinned, so that foliage does not look smooth
_NEIGHBOURS = 10  # of a local plane: enough for a fit, and few enough to stay on one roof face
_USUAL_NOISE = 0.018  # m: up to this, a survey counts as clean
_ON_PLANE = 0.1  # m from a plane through three points, in a clean survey
_EXACT_FIT = 0.06  # m: the RMS of a roof face about its plane; a crown or a rock curves away
_FIT_SCALE = 0.1  # m of RMS, at which a feature of fit reaches half of its range
_MIN_BEND_CELLS = 5  # of nine; fewer fit some plane whatever they are
_FLAT_RADIUS = 3  # cells; about the half-width of a house
_WALL = 1.5  # m down to a neighbouring cell
_PLANE_AREA = 0.22  # on the scale of the feature: about 2 square metres
_ONE_SURFACE = surfaces.LinkLimits(roughness=0.12, distance=0.25, angle=40)  # this spans a ridge
_ONE_PLANE = surfaces.LinkLimits(roughness=0.05, distance=0.1, angle=12)
_CELL_SIZES = (0.5, 0.75, 1.0, 1.5, 2.0, 3.0)  # m
_MAX_CELLS_APART = 0.8  # between points, so that nearly each cell holds one
_RADII = {"near": 1, "mid": 3, "far": 7}  # cells over which features are averaged
_BLOCK_SHIFTS = (0.25, 0.75)  # of a block, for the two sets
_SEGMENT_MEANS = (
    *("facet roughness", "passed", "ground beneath", "height"),
    *("drop", "support", "top bend"),
)
_BLOCK = 24.0  # m: the side of the blocks at which surfaces are cut; a roof face fits in one
_SPARSE = 0.65  # m between pulses, beyond which a scan needs wider blocks
_SPARSE_BLOCK = 48.0  # m
_MIN_SPACING = 0.1  # m; points on a wall or in a column would give less
_USUAL_SPACING = 0.5  # m: up to this, the limits of smoothness need no slack
_MAX_SLACK = 2.5  # times those limits; with more, crowns would pass as surfaces
_MAX_SPACING = 3  # m; the networks know no sparser scan
_SURE_ROOF = 0.7  # the chance from which a point stands for the height of a roof
_MIN_LEVEL = 0.5  # the upward part of the normal: 60 degrees, beyond which points thin out in plan
_EVEN = 0.5  # the chance from which a cell counts as roof
_LOW = 0.15  # on the scale of the feature: about 1.5 m above the terrain
_MAX_AREA = 150  # square metres; a larger surface says no more
_LOG_SCALE = 5  # brings the logarithms of areas and counts to about 1
_MAX_POINTS = 100  # of a surface; more say no more
_HEIGHT_SCALE = 3  # m. This and the next scales are where a feature reaches half of its range.
_ROUGHNESS_SCALE = 0.08  # m
_FACET_SCALE = 0.05  # m
_WIDTH_SCALE = 0.8  # m
_LENGTH_SCALE = 2  # m
_ODDS_SCALE = 3  # log odds
_REACHES_A_BLOCK = 8  # a block over the reach of the neighbours, which keeps them within the margin
_RADII_A_BLOCK = 4  # the same for the widest filter


def block_size(spacing: float) -> float:
    """In metres."""
    return _BLOCK if spacing <= _SPARSE else _SPARSE_BLOCK


class PointFeatures:
    """Features for the raised points, thinned. `stand_in` gives each of `raised` its row."""

    def __init__(self, cloud: Cloud, height: Array, sampling: Sampling) -> None:
        possible = (cloud.classes != WATER) & (cloud.classes != BRIDGE)
        self.raised = np.flatnonzero((height > RAISED) & possible)
        kept, self.stand_in = thin(cloud.xyz.take(self.raised, axis=0), _VOXEL)
        self.kept = self.raised[kept]
        points = cloud.select(self.kept)
        self._xyz, self._block = points.xyz, block_size(sampling.spacing)
        self._spacing = spacing = max(sampling.spacing, _VOXEL)
        self._near = nearest(self._xyz, _NEIGHBOURS, spacing, self._block / _REACHES_A_BLOCK)
        planes = local_planes(self._xyz, self._near)
        facets = surfaces.facets(self._xyz, self._near, planes)
        # The spacing around each point, which in a mixed survey is not the survey's.
        self.spacing = np.maximum(facets.reach / math.sqrt(_NEIGHBOURS / math.pi), _MIN_SPACING)

        # Birds and haze: with no neighbours there is no evidence, only what lies below.
        self.is_adrift = planes.count <= 2
        slack = max(
            1 + max(spacing - _USUAL_SPACING, 0) / 2, min(sampling.noise / _USUAL_NOISE, _MAX_SLACK)
        )
        limits = [_ONE_SURFACE.widened(slack), _ONE_PLANE.widened(slack)]
        self._linked = surfaces.links(self._xyz, self._near, facets, limits)

        size = first_size(_CELL_SIZES, spacing, _MAX_CELLS_APART)
        self._grid = Grid.over(Box.around(cloud.xyz).grown(self._block / _RADII_A_BLOCK), size)
        self._cell = self._grid.index(self._xyz)
        self._blocks = np.array([self._block_numbers(shift) for shift in _BLOCK_SHIFTS])
        counts = self._cell_sums()
        self._has_points = counts > 0
        self._counts = {
            scale: self._at_points(filters.box_sum(counts, radius))
            for scale, radius in self._radii().items()
        }
        passed = (~points.is_last).astype(np.float32)
        self.first: Features = {
            "spacing": np.full(len(points), math.log(min(spacing, _MAX_SPACING)), np.float32),
            "has echoes": np.full(len(points), sampling.has_echoes, np.float32),
            "height": squash(height[self.kept] - RAISED, _HEIGHT_SCALE),
            "roughness": squash(planes.roughness, _ROUGHNESS_SCALE),
            "facet roughness": squash(facets.roughness, _FACET_SCALE),
            "smooth around": self._around(squash(facets.roughness, _FACET_SCALE)),
            "level": facets.normal[:, 2].astype(np.float32),
            "linear": (planes.width / (planes.length + 1e-6)).astype(np.float32),
            "scattered": squash(self.spacing / spacing, 1),
            "few neighbours": (1 - planes.count / (_NEIGHBOURS + 1)).astype(np.float32),
            "agreement": facets.agreement,
            "passed": passed,
            "passed around": self._around(passed),
            "split around": self._around(points.return_count > 1),
        }
        support, upright = surfaces.plane_support(self._xyz, self._near, _ON_PLANE * slack)
        self.first |= {"support": support, "support level": upright}
        self.first |= {"support around": self._around(support)}
        self.first |= self._column_features(cloud.xyz, height)
        self.first |= self._metre_features()
        means = (self.first[name] for name in _SEGMENT_MEANS)
        own = np.array([self.spacing, self.first["height"] < _LOW, *means], np.float32)
        for name, level in (("surface", 1), ("plane", 2)):
            self.first |= {f"{name} {k}": v for k, v in self._segment_features(level, own).items()}
        self.on_plane = self.first["plane area"] > _PLANE_AREA
        is_exact = self.first["plane fit"] < squash(np.array(_EXACT_FIT * slack), _FIT_SCALE)
        # Scan lines that lie far apart cut any crown into upright planes.
        self.on_flat = self.on_plane & is_exact & (self.first["plane level"] > STEEPEST_ROOF)
        self.first |= self._shares("planes", self.on_flat.astype(float))
        self.first |= self._shares("support", support)
        self.first |= self._shares("split", (points.return_count > 1).astype(float))

    def _block_numbers(self, shift: float) -> Array:
        side, corner = self._block, self._block * shift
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

    def inner_spacing(self) -> Array:
        """The minimum spacing nearby. At an edge, a point's own neighbours lie far off anyway.

        It is 0 on walls and clutter, whose sparse points say nothing of the scan.
        """
        return surfaces.neighbour_min(self.spacing, self._near) * (
            (self.first["level"] > _MIN_LEVEL) & (self.first["surface area"] > _PLANE_AREA)
        )

    def _around(self, values: Array) -> Array:
        return surfaces.neighbour_mean(values, self._near)

    def _at_points(self, raster: Array) -> Array:
        return raster.take(self._cell)

    def _radii(self) -> dict[str, int]:
        maximum = int(self._block / _RADII_A_BLOCK / self._grid.size) - 1
        return {name: min(radius, maximum) for name, radius in _RADII.items()}

    def _column_features(self, xyz: Array, height: Array) -> Features:
        """What lies under and over a point: a roof hides the ground, a crown does not."""
        grid, z = self._grid, self._xyz[:, 2]
        low = cell_min(grid, xyz, height)
        ground, seen = low < _NEAR_GROUND, np.isfinite(low)
        self._is_ground = ground
        top = np.fmax(max_by_cell(grid, self._cell, z), np.float32(-FAR))
        lowest_near = self._at_points(filters.erode(np.where(seen, low, np.inf), 1))
        highest_near = self._at_points(filters.dilate(top, self._radii()["mid"]))
        features = {
            "drop": squash(height[self.kept] - lowest_near, _WALL),
            "under highest": squash(highest_near - z, _HEIGHT_SCALE),
            "ground beneath": self._at_points(ground).astype(np.float32),
            "depth below": squash(height[self.kept] - self._at_points(low), 1),
            "cover above": squash(np.maximum(self._at_points(top) - z, 0), 1),
        }
        for name, radius in self._radii().items():
            around = self._at_points(filters.box_sum(seen, radius))
            features[f"ground {name}"] = self._at_points(filters.box_sum(ground, radius)) / around
        return features

    def _metre_features(self) -> Features:
        """How flat the top and the underside of what is raised are, from one point a square metre.

        In a dense scan a point's neighbours span less than a bough, and these span more.
        """
        grid, xyz = Grid.over(self._grid.box, max(1.0, self._grid.size)), self._xyz
        cell = grid.index(xyz)
        features: Features = {}
        far = min(_FLAT_RADIUS, int(self._block / _RADII_A_BLOCK / grid.size) - 2)
        for name, sign in (("top", -1), ("underside", 1)):
            surface = Lowest.of(xyz, grid, lowest_index(grid, xyz, sign * xyz[:, 2]))
            fit = plane_residuals(surface, surface.known, 1)
            is_told = surface.known & (filters.box_sum(surface.known, 1) > _MIN_BEND_CELLS)
            bend = np.where(
                is_told, squash(np.hypot(fit.rms, fit.residual / 2), _FIT_SCALE), np.float32(1)
            )
            flatness = (1 - bend) ** 2
            rasters = {
                "bend": bend,
                "least bend": filters.erode(bend, 1),
                "flat far": filters.box_sum(flatness, far)
                / np.maximum(filters.box_sum(surface.known, far), 1),
            }
            features |= {f"{name} {key}": values.ravel()[cell] for key, values in rasters.items()}
            features[f"off {name}"] = squash(np.abs(xyz[:, 2] - surface.z.ravel()[cell]), 1)
        return features

    def _segment_features(self, level: int, own: Array) -> Features:
        """Each point takes the larger of its two segments. `own` has what is averaged over them."""
        tables, labels, start = [], [], 0
        for label in surfaces.surfaces(self._near, self._linked, level, self._blocks):
            tables.append(self._describe(label, own))
            labels.append(label + 1 + start)
            start += len(tables[-1]["area"])
        table = {k: np.concatenate([t[k] for t in tables]).astype(np.float32) for k in tables[0]}
        row = np.where(table["area"][labels[0]] >= table["area"][labels[1]], *labels)
        self._segment = row  # the last to be described are the planes
        return {name: column.take(row) for name, column in table.items()}

    def _describe(self, label: Array, own: Array) -> Features:
        """One row a segment, after a row of zeros for points that are in none."""
        planes = segment_planes(self._xyz, label, int(label.max(initial=-1)) + 1)
        spacing, low, *means = surfaces.label_sums(label, len(planes.count), own) / planes.count
        area = planes.count * np.minimum(spacing, 2 * self._spacing) ** 2
        table = {
            "area": np.log1p(np.minimum(area, _MAX_AREA)) / _LOG_SCALE,
            "points": np.log(np.minimum(planes.count, _MAX_POINTS)) / _LOG_SCALE,
            "width": squash(planes.width, _WIDTH_SCALE),
            "length": squash(planes.length, _LENGTH_SCALE),
            "fit": squash(planes.roughness, _FIT_SCALE),
            "level": planes.normal[:, 2],
            "low": low,
        } | dict(zip(_SEGMENT_MEANS, means, strict=True))
        return {name: np.concatenate([[0], column]) for name, column in table.items()}

    def plane_mean(self, values: Array) -> Array:
        """For each point on a plane, the mean over that plane; 0 for the others."""
        return group_mean(self._segment, values)[self._segment] * self.on_plane

    def next_pass_features(self, odds: Array, rows: Array) -> Features:
        """What an earlier pass found nearby: this completes each roof."""
        grid, z, chance = self._grid, self._xyz[:, 2], probability(odds)
        along = surfaces.linked_mean(chance, self._near, self._linked)
        around = self._around(chance)
        of_points = {
            "odds": squash(odds, _ODDS_SCALE),
            "chance around": around,
            "chance further": self._around(around),
            "chance along": surfaces.linked_mean(along, self._near, self._linked),
        }
        best, sums = np.fmax(max_by_cell(grid, self._cell, chance), 0), self._cell_sums(chance)
        ground, steps = self._is_ground, self._radii()["far"]
        # What one meets first on the way out from a point: a roof, or the ground.
        ways = first_met((best > _EVEN) & ~ground, ground, self._has_points, steps)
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
