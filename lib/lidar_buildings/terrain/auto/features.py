"""Features of shape at several scales, for each cell that holds a point.

The first pass joins what the usual filters each use alone: openings, walls and smooth patches.
The second measures each point against the ground that the first found around it, which takes
the slope of the land out of the question.
"""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.arrays import Array, group_mean
from lidar_buildings.features import filters, membrane
from lidar_buildings.features.network import Features, probability, squash
from lidar_buildings.terrain.auto.growth import Growth
from lidar_buildings.terrain.auto.roof_planes import RoofPlanes
from lidar_buildings.terrain.local_fit import plane_residuals
from lidar_buildings.terrain.lowest import Lowest, gradient
from lidar_buildings.terrain.steps import heights_over_walls, smooth_patches

_RADII = (1, 2, 4, 8, 16, 32)  # cells


class GroundFeatures:
    def __init__(self, lowest: Lowest) -> None:
        self.lowest, self._at = lowest, np.flatnonzero(lowest.known)
        self._surface = filters.fill_by_median(lowest.z, 3)
        self.planes = RoofPlanes.of(lowest)
        self._patches: dict[str, Array] = {}
        self.first = self._opening_features() | self._wall_features() | self._local_features()
        for name, step in (("tight", 0.4), ("loose", 1.0)):
            self.first |= self._patch_features(name, step * lowest.grid.size)
        self.first |= self._plane_features()
        self.first["roof face"] = self._pick(self.planes.with_eave).astype(np.float32)
        self.first["pitched roof"] = self._pick(self.planes.pitched).astype(np.float32)

    def raster(self, values: Array, blank: float) -> Array:
        raster = np.full(self.lowest.z.size, blank, np.float32)
        raster[self._at] = values
        return raster.reshape(self.lowest.z.shape)

    def _pick(self, raster: Array) -> Array:
        return raster.ravel()[self._at]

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
            features[f"opening {radius}"] = squash(over, 0.4 + 0.1 * radius)
        for radius in (4, 16):
            features[f"inner opening {radius}"] = squash(
                self._over_opening(z, radius, overhang=False), 3
            )
        return features

    def _wall_features(self) -> Features:
        walks = heights_over_walls(self._surface, self.lowest.grid.size).reshape(8, -1)[:, self._at]
        told = np.maximum(np.isfinite(walks).sum(axis=0), 1)
        raised = walks > 0
        return {
            "ways told": told / 8,
            "ways raised": raised.sum(axis=0) / 8,
            "share raised": raised.sum(axis=0) / told,
            "opposite ways raised": (raised[:4] & raised[4:]).sum(axis=0) / 4,
            "least rise": squash(np.nan_to_num(np.fmin.reduce(walks)), 3),
            "mean rise": squash(np.nansum(walks, axis=0) / told, 3),
        }

    def _local_features(self) -> Features:
        known, cover = (
            self.lowest.known,
            squash(np.nan_to_num(self.lowest.cover), 3) * self.lowest.known,
        )
        over, rms, slope, _ = plane_residuals(self.lowest, known, 2)
        return {
            "over wide plane": squash(self._pick(self.planes.convexity), 0.6),
            "wide plane rms": squash(self._pick(self.planes.wide_rms), 0.5),
            "over plane": squash(self._pick(over), 0.4),
            "plane rms": squash(self._pick(rms), 0.3),
            "least rms": squash(self._pick(filters.erode(np.where(known, rms, np.inf), 1)), 0.15),
            "slope": squash(self._pick(slope), 0.7),
            "filled": self._pick(filters.box_sum(known, 3)) / 49,
            "cover": self._pick(cover),
            "cover around": self._pick(filters.box_sum(cover, 3))
            / self._pick(filters.box_sum(known, 3)),
        }

    def _patch_features(self, name: str, step: float) -> Features:
        every, down, up = smooth_patches(self._surface, step)
        patch = self._patches[name] = self._pick(every)
        area = np.bincount(every)
        features = {
            "area": np.minimum(np.log(area) / 9, 1),
            "looks down": (down + 0.5) / (down + up + 1),
            "walled": squash(down / np.sqrt(area), 3),
            "raised": group_mean(patch, self.first["share raised"], len(area)),
            "opening": group_mean(patch, self.first["opening 16"], len(area)),
        }
        return {f"{name} {key}": value.astype(np.float32)[patch] for key, value in features.items()}

    def _plane_features(self) -> Features:
        """A roof that is level with the slope behind it has no wall there, but it has a crease."""
        labels = self.planes.labels
        patch = self._pick(np.where(labels > 0, labels, filters.dilate(labels, 1)))
        self._patches["plane"] = patch
        features = {"area": np.minimum(np.log(np.maximum(np.bincount(patch), 1)) / 9, 1)}
        for name in ("share raised", "opening 4", "opening 16", "slope"):
            features[name] = group_mean(patch, self.first[name])
        return {
            f"plane {k}": (v[patch] * (patch > 0)).astype(np.float32) for k, v in features.items()
        }

    def next_pass_features(self, odds: Array) -> Features:
        """The features, with those that come from an earlier pass."""
        lowest, chance = self.lowest, probability(odds)
        weight = self.raster(chance**3, 0)
        features = {"odds": squash(odds, 3)}
        for radius in (1, 2, 4):
            over, rms, _, support = plane_residuals(lowest, weight, radius)
            features[f"over ground {radius}"] = squash(self._pick(over), 0.3)
            features[f"ground rms {radius}"] = squash(self._pick(rms), 0.2)
            features[f"ground around {radius}"] = self._pick(support)
        for name, patch in self._patches.items():
            features[f"{name} chance"] = group_mean(patch, chance)[patch]
        features["plane chance"] = np.where(
            self._patches["plane"] > 0, features["plane chance"], chance
        )
        sure = self.raster(chance, 0) > 0.8
        land = np.nan_to_num(membrane.fill(lowest.only(sure).z))
        features["over land"] = squash(self._pick(lowest.above(land)), 1)
        trend = filters.smooth(land, 3)
        features["land slope"] = squash(
            self._pick(np.hypot(*gradient(trend, lowest.grid.size))), 0.5
        )
        for radius in (2, 6):
            over = self._over_opening(lowest.above(trend), radius, overhang=False)
            features[f"level opening {radius}"] = squash(over, 0.5)
        features["ground share"] = self._pick(filters.box_sum(weight, 10)) / self._pick(
            filters.box_sum(lowest.known, 10)
        )
        return self.first | features | self._growth_features(sure, land)

    def _growth_features(self, sure: Array, land: Array) -> Features:
        """Whether the sure ground can grow onto a cell, and how the region that it joins ends."""
        growth = Growth.of(self.lowest.only(sure | ~self.planes.with_eave), sure, land)
        label = self._pick(growth.labels)
        features = {
            "grown": growth.cells > 0,
            "grown cells": np.log1p(growth.cells) / 6,
            "grown lift": squash(growth.lift, 3),
            "grown walls": growth.wall_share,
            "grown one side": growth.one_sidedness,
            "grown plane rms": group_mean(label, self.first["least rms"], len(growth.cells)),
        }
        return {name: (v[label] * (label > 0)).astype(np.float32) for name, v in features.items()}
