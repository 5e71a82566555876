"""Dempster-Shafer fusion per cell, then per region (Rottensteiner 2008, chapters 4 and 5)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.parameters import parameter
from lidar_buildings.detect import common, dempster
from lidar_buildings.detect.dempster import Masses, ramp
from lidar_buildings.detect.method import Cells, Method
from lidar_buildings.features.network import Features
from lidar_buildings.features.rasters import filters, polymorphic
from lidar_buildings.features.tile_rasters import TileRasters

BUILDING, TREE, GRASS, SOIL = CLASSES = (1, 2, 4, 8)  # one bit each, so that sets can be joined
ANY = sum(CLASSES)
_HOMOGENEOUS = 0.2  # of the strength of foliage
_SURE_TREE = 0.9  # the support of a tree into which no building grows
_ROUNDS = 3  # of post-classification
_FILTER_REACH = 6  # cells that the texture and the other filters look
_ROUND_REACH = 3  # cells that one round of post-classification looks
_MIN_TREE_SHARE = 0.005  # of the cells; the ramp of the ranks needs some width
_MIN_ISOTROPY_MASS = 0.1  # for a tree, where the texture has one direction
_MAX_ISOTROPY_MASS = 0.7  # the same where it has none; corners of roofs have none either
_MAX_NDVI_SIGMA = 0.25  # a noisier NDVI, as in shadow, is not used
_NDVI_SIGMA = 0.05  # at which a cell has half its weight in the mean of its region
_HIGH_CONFLICT = 0.5  # from which a cell follows its wider neighbourhood
_NDVI_RAMP = 0.2  # to each side of max_ndvi, over which the evidence turns
_MIN_NDVI_MASS = 0.1  # for vegetation, where the NDVI is low
_MAX_NDVI_MASS = 0.9  # the same where it is high
_ROOF_HOMOGENEOUS = 0.2  # of a region's cells, from which it is no tree
_ROOF_POINT_LIKE = 0.25  # of a region's cells, up to which it is no tree
_TREE_POINT_LIKE = 0.75  # the same, from which it is one
_POINT_LIKE_TRUST = 0.5  # where the share of homogeneous cells speaks too
_MIN_GROWTH = 1.5  # cells, so that a region also grows across corners
_SURROUNDED = 8  # of nine cells, whose class the ninth then takes


def _split(subset: int, mass: Array, known: Array | float = 1.0) -> Masses:
    """`mass` for a subset and the rest against it, as far as the feature is known."""
    return {subset: known * mass, ANY - subset: known * (1 - mass), ANY: 1 - known + 0 * mass}


@dataclass(frozen=True)
class Evidence(Method):
    """Dempster-Shafer fusion of height, roughness, echoes and NDVI (Rottensteiner 4, 5)

    Departures:
    - The terrain is ours.
    - A cell is as smooth as the smoothest within `edge_width`, as in `rules`.
    - A lack of echo difference speaks against a tree, by `echo_trust`.
    - `max_difference` is 0.5 m, not 2, and `tree_share` is measured.
    - Regions are also judged by chapter 4's share of homogeneous cells.
    - In place of the last closing, regions grow by `grow`, but not into sure trees.
    """

    needed_rasters: ClassVar = ("ndsm",)
    feature_names: ClassVar = (
        "height",
        "homogeneous",
        "point_like",
        "weighted_ndvi",
        "ndvi_weight",
    )
    makes: ClassVar = ("landcover",)
    needs_histogram: ClassVar = True
    echo_window: ClassVar[int] = 1  # cells around each cell, over which split pulses are averaged

    min_height: float = common.min_height(2, "Rottensteiner 5.4.1.1")
    min_area: float = common.min_area(6, "Rottensteiner 4.3.3")
    min_width: float = common.min_width(2.5, "Rottensteiner 5.4.2")
    grow: float = common.grow(2)
    tree_share: float | None = parameter(
        None,
        "%",
        "Share of the scene that is under trees; by default the share that is rough",
        "Rottensteiner 5.4.1.2",
        limits=(0.5, 99),
    )
    max_ndvi: float = common.max_ndvi(0.2, "Rottensteiner 5.4.1.5")
    max_difference: float = common.max_difference(0.5, "Rottensteiner 5.4.1.4")
    edge_width: float = common.edge_width(1)
    echo_trust: float = parameter(
        0.8,
        "",
        "Weight of single echoes as evidence against a tree. Chapter 4 has 1, and chapter 5 has 0",
        "Rottensteiner 5.4.1.4",
        limits=(0, 1),
    )
    roughness_from: str = parameter(
        "last",
        "",
        "The echoes whose surface gives the roughness",
        "Rottensteiner 5.4.1.2",
        choices=("first", "last"),
    )

    def reach(self, spacing: float, size: float) -> float:
        return (_FILTER_REACH + _ROUND_REACH * _ROUNDS) * size + self.min_width + self.edge_width

    def _texture(self, rasters: TileRasters) -> tuple[Array, Array]:
        surface = rasters.dsm if self.roughness_from == "first" else rasters.last_dsm
        return polymorphic.inner_texture(surface, rasters.grid.size, self.edge_width)

    def tile_histogram(self, rasters: TileRasters, own: tuple[slice, slice]) -> Array:
        return polymorphic.histogram(
            np.where(rasters.is_seen, self._texture(rasters)[0], np.nan)[own]
        )

    def cells(self, rasters: TileRasters, histogram: Array | None) -> Cells:
        assert histogram is not None
        strength, directedness = self._texture(rasters)
        rough = polymorphic.foliage_strength(rasters.grid.size)
        histogram, share = self._roughness_and_trees(histogram, rough)
        trees = (self.tree_share or 0) / 100 or max(share, _MIN_TREE_SHARE)
        rank = polymorphic.rank(histogram, strength)
        significant = rank > 1 - trees
        height = np.nan_to_num(rasters.last_ndsm)
        sources = [
            _split(BUILDING | TREE, ramp(height, 0, 2 * self.min_height)),
            _split(TREE, ramp(rank, 1 - 2 * trees, 1)),
            _split(
                TREE,
                ramp(np.nan_to_num(directedness), 0, 1, _MIN_ISOTROPY_MASS, _MAX_ISOTROPY_MASS),
                1.0 * significant,
            ),
        ]
        if rasters.has_difference and rasters.difference is not None:
            split = ramp(np.nan_to_num(rasters.difference), 0, 2 * self.max_difference)
            split = filters.box_sum(split, self.echo_window) / (2 * self.echo_window + 1) ** 2
            trust = self.echo_trust
            sources.append(
                {TREE: split, ANY - TREE: trust * (1 - split), ANY: (1 - trust) * (1 - split)}
            )
        ndvi = weight = np.zeros(rasters.grid.shape)
        if index := self._ndvi(rasters):
            ndvi, sigma = np.nan_to_num(index[0]), np.nan_to_num(index[1] + 0 * index[0], nan=1)
            weight = (sigma <= _MAX_NDVI_SIGMA) * self._ndvi_weight(sigma)
            sources.append(
                _split(
                    TREE | GRASS, self._green(ndvi), (sigma <= _MAX_NDVI_SIGMA) * (1 - 2 * sigma)
                )
            )
        masses, conflict = dempster.combine(sources)
        best, second = _decide(masses)
        cover = post_classify(best, second, conflict > _HIGH_CONFLICT) * np.isfinite(rasters.ndsm)
        mask = filters.opening(cover == 1, common.radius(self.min_width, rasters.grid))
        point_like = significant & (directedness > polymorphic.ISOTROPY)
        features = {
            "height": height,
            "homogeneous": strength < _HOMOGENEOUS * rough,
            "point_like": point_like,
            "weighted_ndvi": ndvi * weight,
            "ndvi_weight": weight,
        }
        room = (height > self.min_height) & (dempster.support(masses, TREE) < _SURE_TREE)
        return Cells(mask, features, room, {"landcover": cover})

    def _roughness_and_trees(self, histogram: Array, rough: float) -> tuple[Array, float]:
        """The histogram of the strength, and the share of the scene that seems to be trees."""
        return histogram, 1 - float(polymorphic.rank(histogram, np.array(rough)))

    def _ndvi(self, rasters: TileRasters) -> tuple[Array, Array] | None:
        return rasters.ndvi

    def _ndvi_weight(self, sigma: Array) -> Array:
        return 1 / (1 + (sigma / _NDVI_SIGMA) ** 2)

    @property
    def _ndvi_ramp(self) -> tuple[float, float]:
        return self.max_ndvi - _NDVI_RAMP, self.max_ndvi + _NDVI_RAMP

    def _green(self, ndvi: Array) -> Array:
        return ramp(ndvi, *self._ndvi_ramp, _MIN_NDVI_MASS, _MAX_NDVI_MASS)

    def region_confidence(self, area: Array, means: Features, spacing: float) -> Array:
        """As in 5.4.3. Chapter 4's share of homogeneous cells counts too, if walls are ignored."""
        height, weight = means["height"], means["ndvi_weight"]
        ndvi = means["weighted_ndvi"] / np.maximum(weight, 1e-6)
        sources = [
            _split(BUILDING | TREE, ramp(height, self.min_height - 1, self.min_height + 1)),
            _split(
                ANY - TREE,
                ramp(means["homogeneous"], 0, _ROOF_HOMOGENEOUS),
                1.0 * (self.edge_width > 0),
            ),
            _split(
                TREE,
                ramp(means["point_like"], _ROOF_POINT_LIKE, _TREE_POINT_LIKE),
                _POINT_LIKE_TRUST if self.edge_width else 1.0,
            ),
            _split(TREE | GRASS, self._green(ndvi), 1.0 * (weight > 0)),
        ]
        masses, _ = dempster.combine(sources)
        return np.where(_decide(masses)[0] == 1, dempster.support(masses, BUILDING), 0)

    def growth(self, size: float) -> float:
        return self.grow and max(self.grow, _MIN_GROWTH * size)


def _decide(masses: Masses) -> tuple[Array, Array]:
    """The best and second class, from 1 to 4.

    Without NDVI nothing supports grass or soil alone, so support and plausibility count equally.
    """
    score = [dempster.support(masses, c) + dempster.plausibility(masses, c) for c in CLASSES]
    order = np.argsort(np.broadcast_arrays(*score), axis=0, kind="stable") + 1
    return order[-1].astype(np.uint8), order[-2].astype(np.uint8)


def post_classify(best: Array, second: Array, conflicting: Array) -> Array:
    """A cell takes its second class where its neighbours have that (5.4.2)."""
    cover = best
    for _ in range(_ROUNDS):
        cover = np.where(conflicting & (_majority(cover, 2)[0] == second), second, cover)
        common_class, count = _majority(cover, 1)
        cover = np.where((common_class == second) | (count >= _SURROUNDED), common_class, cover)
    return cover


def _majority(cover: Array, radius: int) -> tuple[Array, Array]:
    counts = np.array([filters.box_sum(cover == c, radius) for c in range(1, len(CLASSES) + 1)])
    return (counts.argmax(axis=0) + 1).astype(np.uint8), counts.max(axis=0)
