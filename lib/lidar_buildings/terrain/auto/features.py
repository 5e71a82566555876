"""Features of shape at several scales, for each cell that holds a point.

The first pass joins what the usual filters each use alone: openings, walls and smooth patches.
The second measures each point against the ground that the first found around it, which takes
the slope of the land out of the question.
"""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.arrays import Array, group_mean
from lidar_buildings.features import filters, membrane
from lidar_buildings.features.network import Features, picked, probability, squash
from lidar_buildings.terrain.auto.growth import Growth
from lidar_buildings.terrain.auto.roof_planes import RoofPlanes
from lidar_buildings.terrain.local_fit import plane_residuals
from lidar_buildings.terrain.lowest import Lowest, gradient
from lidar_buildings.terrain.steps import heights_over_walls, smooth_patches

_RADII = (1, 2, 4, 8, 16, 32)  # cells, of the openings: from a bush to a hall
_INNER_RADII = (4, 16)  # cells, of those that stay within the scan
_LEVEL_RADII = (2, 6)  # cells, of those on heights from which the slope of the land is taken
_PLANE_RADII = (1, 2, 4)  # cells, of the planes through the ground of the first pass
_WAYS = 8  # in which walls are sought
_NEAR = 3  # cells to each side, for local shares
_WIDE = 10  # the same, for the share of ground
_GAP_RADIUS = 3  # cells across which gaps are filled
_TIGHT_STEP = 0.4  # m a metre between the cells of one patch, as on paving
_LOOSE_STEP = 1.0  # the same, as on a pitched roof or a bank
_SURE = 0.8  # the chance from which a point carries the land
_SHARPENING = 3  # the power of the chance that weighs a point, so that doubtful ones count little
_TREND_SIGMA = 3  # cells over which the slope of the land is taken
_OPENING_SCALE = 0.4  # m. This and the next scales are where a feature reaches half of its range.
_OPENING_GROWTH = 0.1  # m more for each cell of the radius
_HEIGHT_SCALE = 3  # m
_CONVEXITY_SCALE = 0.6  # m
_WIDE_RMS_SCALE = 0.5  # m
_RESIDUAL_SCALE = 0.4  # m
_RMS_SCALE = 0.3  # m
_MIN_RMS_SCALE = 0.15  # m
_GROUND_RESIDUAL_SCALE = 0.3  # m
_GROUND_RMS_SCALE = 0.2  # m
_LEVEL_OPENING_SCALE = 0.5  # m
_SLOPE_SCALE = 0.7  # m a metre
_LAND_SLOPE_SCALE = 0.5  # m a metre
_WALLED_SCALE = 3  # the length of walls over the root of the area, which is 4 for a square
_ODDS_SCALE = 3  # log odds
_LOG_AREA_SCALE = 9  # brings the logarithm of a patch's cells to at most about 1
_LOG_GROWTH_SCALE = 6  # the same for a grown region


class GroundFeatures:
    def __init__(self, lowest: Lowest) -> None:
        self.lowest, self._at = lowest, np.flatnonzero(lowest.known)
        self._surface = filters.fill_by_median(lowest.z, _GAP_RADIUS)
        self.planes = RoofPlanes.of(lowest)
        self._patches: dict[str, Array] = {}
        self.first = self._opening_features() | self._wall_features() | self._local_features()
        for name, step in (("tight", _TIGHT_STEP), ("loose", _LOOSE_STEP)):
            self.first |= self._patch_features(name, step * lowest.grid.size)
        self.first |= self._plane_features()
        self.first["roof face"] = self._pick(self.planes.with_eave).astype(np.float32)
        self.first["pitched roof"] = self._pick(self.planes.pitched).astype(np.float32)

    def raster(self, values: Array, blank: float) -> Array:
        raster = np.full(self.lowest.z.size, blank, np.float32)
        raster[self._at] = values
        return raster.reshape(self.lowest.z.shape)

    def _pick(self, raster: Array) -> Array:
        return raster.take(self._at)

    def _over_opening(self, z: Array, radius: int, *, overhang: bool) -> Array:
        """With `overhang` the square may hang over the scan's edge, and so keeps a slope there."""
        solid = np.where(np.isnan(z), np.inf, z)
        if overhang:
            padded = np.pad(solid, radius, constant_values=np.inf)
            opened = filters.opening(padded, radius)[radius:-radius, radius:-radius]
        else:
            eroded = np.where(np.isnan(self._surface), -np.inf, filters.erode(solid, radius))
            opened = filters.dilate(eroded, radius)
        return self._pick(z) - self._pick(opened)

    def _opening_features(self) -> Features:
        z, features = self.lowest.z, {}
        for radius in _RADII:
            over = self._over_opening(z, radius, overhang=True)
            features[f"opening {radius}"] = squash(over, _OPENING_SCALE + _OPENING_GROWTH * radius)
        for radius in _INNER_RADII:
            features[f"inner opening {radius}"] = squash(
                self._over_opening(z, radius, overhang=False), _HEIGHT_SCALE
            )
        return features

    def _wall_features(self) -> Features:
        walks = heights_over_walls(self._surface, self.lowest.grid.size)
        walks = walks.reshape(_WAYS, -1).take(self._at, axis=1)
        is_raised = walks > 0
        told, raised = np.maximum(_ways(np.isfinite(walks)), 1), _ways(is_raised)
        return {
            "ways told": told / _WAYS,
            "ways raised": raised / _WAYS,
            "share raised": raised / told,
            "opposite ways raised": _ways(np.logical_and(*np.split(is_raised, 2))) / (_WAYS // 2),
            "least rise": squash(np.nan_to_num(np.fmin.reduce(walks)), _HEIGHT_SCALE),
            "mean rise": squash(np.nansum(walks, axis=0) / told, _HEIGHT_SCALE),
        }

    def _local_features(self) -> Features:
        known, cover = (
            self.lowest.known,
            squash(np.nan_to_num(self.lowest.cover), _HEIGHT_SCALE) * self.lowest.known,
        )
        fit = plane_residuals(self.lowest, known, 2)
        return {
            "over wide plane": squash(self._pick(self.planes.convexity), _CONVEXITY_SCALE),
            "wide plane rms": squash(self._pick(self.planes.wide_rms), _WIDE_RMS_SCALE),
            "over plane": squash(self._pick(fit.residual), _RESIDUAL_SCALE),
            "plane rms": squash(self._pick(fit.rms), _RMS_SCALE),
            "least rms": squash(
                self._pick(filters.erode(np.where(known, fit.rms, np.inf), 1)), _MIN_RMS_SCALE
            ),
            "slope": squash(self._pick(fit.slope), _SLOPE_SCALE),
            "filled": self._pick(filters.box_sum(known, _NEAR)) / (2 * _NEAR + 1) ** 2,
            "cover": self._pick(cover),
            "cover around": self._pick(filters.box_sum(cover, _NEAR))
            / self._pick(filters.box_sum(known, _NEAR)),
        }

    def _patch_features(self, name: str, step: float) -> Features:
        every, down, up = smooth_patches(self._surface, step)
        patch = self._patches[name] = self._pick(every)
        area = np.bincount(every)
        features = {
            "area": np.minimum(np.log(area) / _LOG_AREA_SCALE, 1),
            "looks down": (down + 0.5) / (down + up + 1),  # one half for a patch with no rim
            "walled": squash(down / np.sqrt(area), _WALLED_SCALE),
            "raised": group_mean(patch, self.first["share raised"], len(area)),
            "opening": group_mean(patch, self.first["opening 16"], len(area)),
        }
        return {f"{name} {key}": value.astype(np.float32)[patch] for key, value in features.items()}

    def _plane_features(self) -> Features:
        """A roof that is level with the slope behind it has no wall there, but it has a crease."""
        labels = self.planes.labels
        patch = self._pick(np.where(labels > 0, labels, filters.dilate(labels, 1)))
        self._patches["plane"] = patch
        features = {
            "area": np.minimum(np.log(np.maximum(np.bincount(patch), 1)) / _LOG_AREA_SCALE, 1)
        }
        for name in ("share raised", "opening 4", "opening 16", "slope"):
            features[name] = group_mean(patch, self.first[name])
        return {
            f"plane {k}": (v[patch] * (patch > 0)).astype(np.float32) for k, v in features.items()
        }

    def next_pass_features(self, odds: Array, rows: Array) -> Features:
        """The features that come from an earlier pass."""
        lowest, chance = self.lowest, probability(odds)
        weight = self.raster(chance**_SHARPENING, 0)
        features = {"odds": squash(odds, _ODDS_SCALE)}
        for radius in _PLANE_RADII:
            fit = plane_residuals(lowest, weight, radius)
            features[f"over ground {radius}"] = squash(
                self._pick(fit.residual), _GROUND_RESIDUAL_SCALE
            )
            features[f"ground rms {radius}"] = squash(self._pick(fit.rms), _GROUND_RMS_SCALE)
            features[f"ground around {radius}"] = self._pick(fit.support)
        for name, patch in self._patches.items():
            features[f"{name} chance"] = group_mean(patch, chance).astype(np.float32)[patch]
        features["plane chance"] = np.where(
            self._patches["plane"] > 0, features["plane chance"], chance
        )
        sure = self.raster(chance, 0) > _SURE
        land = np.nan_to_num(membrane.fill(lowest.only(sure).z))
        features["over land"] = squash(self._pick(lowest.above(land)), 1)
        trend = filters.smooth(land, _TREND_SIGMA)
        features["land slope"] = squash(
            self._pick(np.hypot(*gradient(trend, lowest.grid.size))), _LAND_SLOPE_SCALE
        )
        for radius in _LEVEL_RADII:
            over = self._over_opening(lowest.above(trend), radius, overhang=False)
            features[f"level opening {radius}"] = squash(over, _LEVEL_OPENING_SCALE)
        features["ground share"] = self._pick(filters.box_sum(weight, _WIDE)) / self._pick(
            filters.box_sum(lowest.known, _WIDE)
        )
        return picked(features | self._growth_features(sure, land), rows)

    def _growth_features(self, sure: Array, land: Array) -> Features:
        """Whether the sure ground can grow onto a cell, and how the region that it joins ends."""
        growth = Growth.of(self.lowest.only(sure | ~self.planes.with_eave), sure, land)
        label = self._pick(growth.labels)
        features = {
            "grown": growth.cells > 0,
            "grown cells": np.log1p(growth.cells) / _LOG_GROWTH_SCALE,
            "grown lift": squash(growth.lift, _HEIGHT_SCALE),
            "grown walls": growth.wall_share,
            "grown one side": growth.one_sidedness,
            "grown plane rms": group_mean(label, self.first["least rms"], len(growth.cells)),
        }
        return {name: (v[label] * (label > 0)).astype(np.float32) for name, v in features.items()}


def _ways(holds: Array) -> Array:
    """For each cell, in how many of the directions something holds."""
    return holds.sum(axis=0, dtype=np.uint8).astype(np.float32)
