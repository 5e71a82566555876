"""Gabor segmentation, co-occurrence features and rough-set rules (Wang and Zhao, 3.2)."""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar

import numpy as np

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.parameters import parameter
from lidar_buildings.detect import common
from lidar_buildings.detect.method import Cells, Method
from lidar_buildings.detect.rough_sets import RuleSet, induce
from lidar_buildings.features.network import Features
from lidar_buildings.features.rasters import filters, texture
from lidar_buildings.features.tile_rasters import TileRasters

RULES = Path(__file__).with_name("texture.json")
_WINDOW = 2  # cells around each cell
_CROWN_RADIUS = 2.0  # m: a rough patch this wide is not the band along a wall
_GREY_STEP = 0.12  # m of relief for each grey level, in cells of 0.5 m
_FILTER_REACH = 8  # cells that the Gabor filter and its smoothing look
_USUAL_CELL = 0.5  # m, for which max_energy and the grey step are stated
_RELIEF_GROWTH = 0.75  # the power of the cell size by which the relief of a roof grows
_MINORITY = 4  # of nine cells
_MIN_CERTAINTY = 0.5  # of a rule, for a building


@dataclass(frozen=True)
class Texture(Method):
    """Gabor segmentation, co-occurrence features and rough-set rules (Wang and Zhao)

    Departures:
    - The surface is that of the highest points, not a TIN, and the terrain is ours.
    - `min_height` is 2 m, not 3.5, and regions grow by `grow`.

    Where the paper is silent:
    - The Gabor filters have four directions and a wavelength of three cells.
    - The grey levels are eight levels of local relief.
    - Without `training=`, the rules come from the simulated town.
    """

    needed_rasters: ClassVar = ("ndsm",)
    feature_names: ClassVar = ("contrast", "energy", "entropy", "homogeneity")
    learns: ClassVar = True

    min_height: float = common.min_height(2, "Wang and Zhao 3.2")
    min_area: float = common.min_area(15, "Wang and Zhao 3.2")
    min_width: float = common.min_width(1.5)
    grow: float = common.grow(2.5)
    max_energy: float = parameter(
        0.12,
        "m",
        "Maximum Gabor amplitude of a roof. Cells over it in every direction are trees",
        "Wang and Zhao 3.2.2",
    )
    rules: RuleSet | None = None

    def reach(self, spacing: float, size: float) -> float:
        return (_FILTER_REACH + _WINDOW) * size + self.min_width + 2 * _CROWN_RADIUS

    def _heights(self, rasters: TileRasters) -> Array:
        return rasters.ndsm

    def cells(self, rasters: TileRasters, histogram: Array | None) -> Cells:
        z = np.nan_to_num(self._heights(rasters)).astype(float)
        grid, high = rasters.grid, z > self.min_height
        scale = (grid.size / _USUAL_CELL) ** _RELIEF_GROWTH
        # An eave or a ridge is rough across itself only; a crown is rough every way.
        calmest = texture.gabor_energy(z).min(axis=0)
        crown = filters.box_sum(calmest > self.max_energy * scale, 1) > _MINORITY
        room = high & ~filters.opening(crown, grid.cells(_CROWN_RADIUS))
        mask = filters.opening(high & ~crown, common.radius(self.min_width, grid))
        # Grey levels of height would describe the pitch of a roof; those of relief, its surface.
        relief = z - filters.box_sum(z, 1) / 9
        levels = np.clip(
            np.rint(relief / _GREY_STEP / scale) + texture.LEVELS // 2, 0, texture.LEVELS - 1
        )
        measures = texture.cooccurrence(levels, mask, _WINDOW)
        return Cells(mask, dict(zip(self.feature_names, measures, strict=True)), room)

    def region_confidence(self, area: Array, means: Features, spacing: float) -> Array:
        rules = self.rules or RuleSet(**json.loads(RULES.read_text()))
        certainty = rules.apply(np.column_stack([means[name] for name in self.feature_names]))
        return np.where(certainty >= _MIN_CERTAINTY, certainty, 0)

    def trained(self, features: Array, is_building: Array) -> Texture:
        return replace(self, rules=induce(features, is_building))

    def training_cells(self, rasters: TileRasters) -> Cells:
        return replace(self, max_energy=np.inf, min_width=0).cells(rasters, None)

    def growth(self, size: float) -> float:
        return self.grow and max(self.grow, size)
