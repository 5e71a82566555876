"""What a detection method is. Adding one takes a file, and a line in `methods.py`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar

import numpy as np

from lidar_buildings.core.array_types import Array, Bool2D, Float1D, Int1D, Int2D
from lidar_buildings.core.cloud import Cloud, Sampling
from lidar_buildings.core.grid import Grid, first_size
from lidar_buildings.core.view import View
from lidar_buildings.detect import prediction as predictions
from lidar_buildings.features.network import Features
from lidar_buildings.features.tile_rasters import TileRasters
from lidar_buildings.outline import cover
from lidar_buildings.outline.candidate import ON_GROUND, Candidate
from lidar_buildings.terrain.methods import GroundFilter

_CELL_SIZES = (0.5, 1.0, 2.0, 4.0)  # m
_MAX_CELLS_APART = 1.3  # between points; with more, over a third of the cells would be empty
_REACH_IN_SPACINGS = 5  # closing a gap looks this far, and that must stay within the tile's margin


@dataclass(frozen=True)
class Cells:
    """What a method says of each cell of a tile. All arrays are rasters."""

    mask: Bool2D  # its connected regions are the candidates
    features: Features = field(default_factory=dict)  # one for each of `Method.feature_names`
    room: Bool2D | None = None  # where regions may grow
    maps: dict[str, Array] = field(default_factory=dict)  # further outputs, as 8-bit rasters
    parts: Bool2D | None = None  # each is judged by itself too, and taken out before `reshaped`


class Method(ABC):
    """Subclasses are frozen dataclasses whose fields are their parameters.

    The engine calls `cells` on each tile, joins the regions of the masks across tiles, and calls
    `region_confidence` once for all of them. The class variables ask for further steps.
    """

    needed_rasters: ClassVar[tuple[str, ...] | None] = None  # in place of points; None if none do
    feature_names: ClassVar[tuple[str, ...]] = ("confidence",)
    outline: ClassVar[str] = "regular"  # the outline method that goes with it
    makes: ClassVar[tuple[str, ...]] = ()  # the names of its `maps`
    block_height: ClassVar[str] = "p70"  # its default for the option of that name
    ground_filter: ClassVar[type[GroundFilter] | None] = None  # its own, in place of the default
    uses_echoes: ClassVar[bool] = True
    uses_intensity: ClassVar[bool] = False  # as near infrared, where the points have only colour
    needs_histogram: ClassVar[bool] = False  # `tile_histogram` then runs before `cells`
    learns: ClassVar[bool] = False  # from training=, with `training_cells` and `trained`
    tests_objects: ClassVar[bool] = False  # `object_confidence` then runs on each region
    min_area: float

    def cell_size(self, spacing: float) -> float:
        """For runs that do not follow a region."""
        return first_size(_CELL_SIZES, spacing, _MAX_CELLS_APART)

    @abstractmethod
    def reach(self, spacing: float, size: float) -> float:
        """How far in metres `cells` looks, beyond what the tile's rasters need."""

    def tile_histogram(self, rasters: TileRasters, own: tuple[slice, slice]) -> Array:
        """Counts over the cells `own`; `cells` gets their sum over all tiles as `histogram`."""
        raise NotImplementedError

    @abstractmethod
    def cells(self, rasters: TileRasters, histogram: Array | None) -> Cells: ...

    def region_confidence(self, area: Float1D, means: Features, spacing: float) -> Float1D:
        """From each region's area and the mean of each feature in it. 0 rejects a region."""
        return means["confidence"]

    def object_confidence(self, candidate: Candidate) -> float:
        """The last word on a region that was kept, from its own points: a new confidence."""
        raise NotImplementedError

    def warnings(self, sampling: Sampling) -> Iterator[str]:
        """Warnings, if the survey is not of a kind that the method knows."""
        return iter(())

    def training_cells(self, rasters: TileRasters) -> Cells:
        """The cells and features of whatever a user may have labelled."""
        raise NotImplementedError

    def trained(self, features: Array, is_building: Array) -> Method:
        """A copy that has learnt from the mean features of labelled regions."""
        raise NotImplementedError

    def reshaping_reach(self, size: float) -> float:
        """How far in metres `reshaped` looks; 0 if the method has no such step."""
        return 0.0

    def reshaped(self, kept: Bool2D, grid: Grid) -> Bool2D:
        """The last filter, on the cells of the regions and parts that were kept."""
        raise NotImplementedError

    def growth(self, size: float) -> float:
        """How far in metres the regions that were kept grow into `room`."""
        return 0.0


class PointMethod(Method):
    """A method that decides for each point, and takes the cells that roof points cover."""

    def cell_size(self, spacing: float) -> float:
        return cover.cell_size(spacing)

    def reach(self, spacing: float, size: float) -> float:
        return cover.reach(spacing)

    @abstractmethod
    def point_reach(self, spacing: float) -> float: ...

    @property
    def view_weights(self) -> Path | None:
        """The folder with the weights of the wide view, if `points` needs that."""
        return None

    @abstractmethod
    def points(
        self, cloud: Cloud, height: Array, sampling: Sampling, view: View | None, ndvi: Array | None
    ) -> Array:
        """One PREDICTION a point. `ndvi` has a value for each, where the survey has one."""

    def class_warnings(self, class_counts: Int1D) -> Iterator[str]:
        """Warnings, if the survey lacks a class that the method needs."""
        return iter(())

    def covering_points(self, rasters: TileRasters) -> Int2D:
        """For each cell, the index of the roof point that covers it, or -1."""
        data, usual = rasters.data, rasters.sampling.spacing
        chosen = np.flatnonzero(predictions.is_building(data.prediction))
        local = data.prediction["spacing"][chosen] * predictions.SPACING_STEP
        local = np.minimum(local, cover.reach(usual) / _REACH_IN_SPACINGS)
        ground = data.cloud.xyz.compress(data.height < ON_GROUND, axis=0)
        nearest = cover.cover(
            rasters.grid, data.cloud.xyz.take(chosen, axis=0), ground, usual, local
        )
        return np.append(chosen, -1)[nearest]

    def cells(self, rasters: TileRasters, histogram: Array | None) -> Cells:
        mask = self.covering_points(rasters) >= 0
        return Cells(mask, {"confidence": mask})
