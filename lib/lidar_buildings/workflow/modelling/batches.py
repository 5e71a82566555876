"""Footprints on disk, in batches. The main process holds only a few numbers for each."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import shapely

from lidar_buildings.core.array_types import Array, Float1D, Float2D, Int1D
from lidar_buildings.core.footprint import Footprint
from lidar_buildings.core.grid import Box
from lidar_buildings.tiling import store
from lidar_buildings.tiling.batches import batches, by_area
from lidar_buildings.tiling.digest import digest
from lidar_buildings.tiling.engine import Engine
from lidar_buildings.workflow.cadastre.columns import column_types
from lidar_buildings.workflow.cadastre.footprints import Cadastre


@dataclass(frozen=True)
class Batch:
    """Footprints that lie together, and are one task."""

    path: Path
    places: Int1D  # of its footprints in that file
    box: Box | None  # None for footprints that have a problem, and no shape
    area: float = 0.0
    numbers: Int1D | None = None  # in place of their own; one with no name is named by its number

    def footprint_numbers(self) -> list[int]:
        return [f.number for f in self.load()] if self.numbers is None else self.numbers.tolist()

    def load(self) -> list[Footprint]:
        stored = store.load_result(self.path)
        own = [stored[place] for place in self.places.tolist()]
        if self.numbers is None:
            return own
        numbered = zip(own, self.numbers.tolist(), strict=True)
        return [replace(f, number=number, name=f.name or str(number)) for f, number in numbered]


@dataclass(frozen=True)
class Listing:
    """What the main process learns of a file of footprints."""

    path: Path
    boxes: Float2D  # (n, 4)
    areas: Float1D

    @classmethod
    def saved(cls, path: Path, footprints: Sequence[Footprint]) -> Listing:
        store.save_result(path, list(footprints))
        outlines = np.array([footprint.shape for footprint in footprints], object)
        return cls(path, shapely.bounds(outlines).reshape(-1, 4), shapely.area(outlines))

    def batch(self, places: Int1D, numbers: Int1D | None = None) -> Batch:
        """Of the footprints at those places. `numbers` has one for each in the file."""
        box, area = Box.joining(self.boxes[places]), float(self.areas[places].sum())
        return Batch(self.path, places, box, area, None if numbers is None else numbers[places])

    def batches(self, places: Int1D, numbers: Int1D | None = None) -> Iterator[Batch]:
        """The same in several, so that a large building has a task of its own."""
        return (self.batch(own, numbers) for own in by_area(places, self.areas[places]))


@dataclass(frozen=True)
class Footprints:
    batches: list[Batch]
    carried: dict[str, type] = field(default_factory=dict)  # the types of their own columns
    may_touch: bool = False
    beyond: list[Batch] = field(default_factory=list)  # found too, but not in the region

    @classmethod
    def given(cls, engine: Engine, cadastre: Cadastre, spacing: float) -> Footprints:
        found = _saved_batches(engine, cadastre, cadastre.boxes, spacing)
        return cls(found, column_types(cadastre.columns), may_touch=True)

    @classmethod
    def stored(cls, engine: Engine, footprints: Sequence[Footprint], spacing: float) -> Footprints:
        """From a list. Its columns go to no output."""
        boxes = np.reshape([footprint.shape.bounds for footprint in footprints], (-1, 4))
        return cls(_saved_batches(engine, footprints, boxes, spacing), may_touch=True)

    @classmethod
    def numbered(cls, parts: Iterable[tuple[Listing, Array]]) -> Footprints:
        """From files whose footprints each have a rank, by which they are numbered from 1.

        Those with a negative rank lie beyond the region.
        """
        listed = list(parts)
        ranks = np.sort(np.concatenate([np.zeros(0, np.int64), *(r[r >= 0] for _, r in listed)]))
        inside: list[Batch] = []
        beyond: list[Batch] = []
        for listing, rank in listed:
            inside += listing.batches(np.flatnonzero(rank >= 0), np.searchsorted(ranks, rank) + 1)
            beyond += listing.batches(np.flatnonzero(rank < 0))
        return cls(inside, beyond=beyond)

    def __len__(self) -> int:
        return sum(len(batch.places) for batch in self.batches)

    def __iter__(self) -> Iterator[Footprint]:
        for batch in self.batches:
            yield from batch.load()

    @property
    def areas(self) -> list[float]:
        """Of each batch. The work on it grows with that."""
        return [batch.area for batch in self.batches]

    def near(self, box: Box) -> list[int]:
        """The places of the batches whose boxes meet the box."""
        return sorted(self._tree.query(shapely.box(*box)).tolist())

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree([batch.box and shapely.box(*batch.box) for batch in self.batches])


def _saved_batches(
    engine: Engine, footprints: Sequence[Footprint], boxes: Float2D, spacing: float
) -> list[Batch]:
    """One batch is in memory at a time. A footprint with a problem has a box of NaN."""
    has_shape, folder = np.isfinite(boxes[:, 0]), engine.folder / "footprints"
    usable = np.flatnonzero(has_shape)
    found: list[Batch] = []
    folder.mkdir(exist_ok=True)
    for group in batches(boxes[usable], spacing):
        own = [footprints[n] for n in usable[group].tolist()]
        found += Listing.saved(folder / digest(own), own).batches(np.arange(len(own)))
    if others := [footprints[n] for n in np.flatnonzero(~has_shape).tolist()]:
        path = Listing.saved(folder / digest(others), others).path
        found.append(Batch(path, np.arange(len(others)), None))
    return found
