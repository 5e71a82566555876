"""Features for each cell that holds a point.

Each pass measures the point against the ground that was found around it: the first by the wide
view, and the second by the first. That takes the slope of the land out of the question.
"""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.array_types import Array, Int1D, Single1D, Single2D
from lidar_buildings.core.arrays import group_mean
from lidar_buildings.core.view import ANSWERS
from lidar_buildings.features.network import Features, picked, probability, squash, squash_odds
from lidar_buildings.features.rasters import filters, membrane
from lidar_buildings.terrain.local_fit import plane_residuals
from lidar_buildings.terrain.lowest import Lowest, gradient
from lidar_buildings.terrain.steps import smooth_patches

_RADII = (1, 2, 4)  # cells, of the planes and openings; what is wider is the view's work
_NEAR = 3  # cells to each side, for local shares and across gaps
_STEPS = {"paving": 0.4, "bank": 1.0}  # m a metre, up to which neighbours lie on one patch
_SURE = 0.8  # the chance from which a point carries the land
_SHARPENING = 3  # the power of the chance that weighs a point, so that doubtful ones count little
_BUMP = 0.3  # m: about the height at which a bump stops being ground


class GroundFeatures:
    def __init__(self, lowest: Lowest) -> None:
        if lowest.view is None:
            raise ValueError("this filter needs the wide view")
        self.lowest, self.view, self._at = lowest, lowest.view, np.flatnonzero(lowest.known)
        surface = filters.fill_by_median(lowest.z, _NEAR)
        self._patches = {
            name: self._pick(smooth_patches(surface, step * lowest.grid.size)[0])
            for name, step in _STEPS.items()
        }
        odds = {name: self._pick(getattr(lowest.view, name)) for name in ANSWERS}
        self.first = {f"view {name}": squash_odds(own) for name, own in odds.items()}
        self.first |= self._patch_means("roof", probability(odds["roof"]))
        self.first |= self._local_features() | self._against_ground(odds["ground"])

    def raster(self, values: Single1D, blank: float) -> Single2D:
        raster = np.full(self.lowest.z.size, blank, np.float32)
        raster[self._at] = values
        return raster.reshape(self.lowest.z.shape)

    def next_pass_features(self, odds: Single1D, rows: Int1D) -> Features:
        return picked(self._against_ground(odds), rows)

    def _pick(self, raster: Array) -> Array:
        return raster.take(self._at)

    def _over_opening(self, z: Single2D, radius: int) -> Single1D:
        return squash(self._pick(filters.over_opening(z, radius)), _BUMP * radius)

    def _patch_means(self, name: str, values: Single1D) -> Features:
        """One smooth patch is one thing, so a few cells on a wide roof cannot be ground."""
        return {
            f"{kind} {name}": group_mean(patch, values).astype(np.float32)[patch]
            for kind, patch in self._patches.items()
        }

    def _local_features(self) -> Features:
        lowest, known = self.lowest, self.lowest.known
        cover, fit = (
            squash(np.nan_to_num(lowest.cover), 1) * known,
            plane_residuals(lowest, known, 2),
        )
        around = self._pick(filters.box_sum(known, _NEAR))
        return {
            "over plane": squash(self._pick(fit.residual), _BUMP),
            "plane rms": squash(self._pick(fit.rms), _BUMP),
            "slope": squash(self._pick(fit.slope), 1),
            "filled": around / (2 * _NEAR + 1) ** 2,
            "cover": self._pick(cover),
            "cover around": self._pick(filters.box_sum(cover, _NEAR)) / around,
        } | {f"opening {radius}": self._over_opening(lowest.z, radius) for radius in _RADII}

    def _against_ground(self, odds: Single1D) -> Features:
        lowest, chance = self.lowest, probability(odds)
        weight = self.raster(chance**_SHARPENING, 0)
        land = np.nan_to_num(membrane.fill(lowest.only(self.raster(chance, 0) > _SURE).z))
        trend = filters.smooth(land, _NEAR)
        over_trend = lowest.above(trend)
        features = self._patch_means("chance", chance) | {
            "odds": squash_odds(odds),
            "over land": squash(self._pick(lowest.above(land)), 1),
            "over trend": squash(self._pick(over_trend), 1),
            "land slope": squash(self._pick(np.hypot(*gradient(trend, lowest.grid.size))), 1),
        }
        for radius in _RADII:
            fit = plane_residuals(lowest, weight, radius)
            features[f"over ground {radius}"] = squash(self._pick(fit.residual), _BUMP)
            features[f"ground rms {radius}"] = squash(self._pick(fit.rms), _BUMP)
            features[f"ground around {radius}"] = self._pick(fit.support)
            features[f"level opening {radius}"] = self._over_opening(over_trend, radius)
        return features
