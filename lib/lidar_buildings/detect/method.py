"""What a detection method is. Adding one takes a file, and a line in `methods.py`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.cloud import Cloud, Sampling
from lidar_buildings.detect import verdict as verdicts
from lidar_buildings.features.scene import Scene
from lidar_buildings.outline import cover
from lidar_buildings.outline.candidate import ON_GROUND, Candidate


@dataclass(frozen=True)
class Cells:
    """A method's view of each cell of a scene."""

    mask: Array  # its connected regions are the candidates
    cues: tuple[Array, ...] = ()  # the engine gives `judge` their means over each region
    room: Array | None = None  # where regions may grow
    maps: dict[str, Array] = field(default_factory=dict)  # further outputs, as 8-bit rasters


class Method(ABC):
    """Subclasses are frozen dataclasses whose fields are their parameters.

    The engine calls `survey` and `cells` on each tile, and `judge` once on the whole regions.
    If the method `inspects`, it then calls `inspect` on each region that is left.
    """

    rasters: ClassVar[tuple[str, ...] | None] = None  # what it needs in place of points
    outline: ClassVar[str] = "regular"
    makes: ClassVar[tuple[str, ...]] = ()  # the names of its `maps`
    block_height: ClassVar[str] = "p70"
    surveys: ClassVar[bool] = False
    learns: ClassVar[bool] = False
    inspects: ClassVar[bool] = False
    min_area: float

    def cell_size(self, spacing: float) -> float:
        """For runs that do not follow a region."""
        return next((size for size in (0.5, 1.0, 2.0) if spacing <= 1.3 * size), 4.0)

    @abstractmethod
    def reach(self, spacing: float, size: float) -> float:
        """How far in metres `cells` looks, beyond what the scene's rasters need."""

    def survey(self, scene: Scene, own: tuple[slice, slice]) -> Array:
        """Counts over the cells `own`; `cells` gets their sum over all tiles as `census`."""
        raise NotImplementedError

    @abstractmethod
    def cells(self, scene: Scene, census: Array | None) -> Cells: ...

    def judge(self, area: Array, cues: Array, spacing: float) -> Array:
        """A confidence for each region; 0 rejects it. By default the mean of the first cue."""
        return cues[:, 0]

    def inspect(self, candidate: Candidate) -> float:
        """The last word on a region that `judge` kept, from its own points: a new confidence."""
        raise NotImplementedError

    def doubts(self, sampling: Sampling) -> Iterator[str]:
        """Warnings, if the survey is not of a kind that the method knows."""
        return iter(())

    def examples(self, scene: Scene) -> Cells:
        """The cells and cues of whatever a user may have labelled."""
        raise NotImplementedError

    def taught(self, cues: Array, is_building: Array) -> Method:
        """A copy that has learnt from the mean cues of labelled regions."""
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

    @abstractmethod
    def points(self, cloud: Cloud, height: Array, sampling: Sampling, ndvi: Array | None) -> Array:
        """One VERDICT a point. `ndvi` has a value for each, where the survey has one."""

    def covering_points(self, scene: Scene) -> Array:
        """For each cell, the index of the roof point that covers it, or -1."""
        supply, usual = scene.supply, scene.sampling.spacing
        chosen = np.flatnonzero(verdicts.is_building(supply.verdict))
        local = supply.verdict["spacing"][chosen] * verdicts.SPACING_STEP
        local = np.minimum(local, cover.reach(usual) / 5)
        ground = supply.cloud.xyz.compress(supply.height < ON_GROUND, axis=0)
        nearest = cover.cover(
            scene.grid, supply.cloud.xyz.take(chosen, axis=0), ground, usual, local
        )
        return np.append(chosen, -1)[nearest]

    def cells(self, scene: Scene, census: Array | None) -> Cells:
        mask = self.covering_points(scene) >= 0
        return Cells(mask, (mask,))
