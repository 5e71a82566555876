"""Reads a survey: runs the first pass, and measures what headers only claim."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from lidar_buildings.core.array_types import Array, Float2D, Int1D, Int2D
from lidar_buildings.core.arrays import members, run_starts
from lidar_buildings.core.cloud import Sampling
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.grid import Box
from lidar_buildings.core.messages import Messages
from lidar_buildings.formats.coordinates.crs import Frame
from lidar_buildings.formats.points.source import Source
from lidar_buildings.tiling import spill, store
from lidar_buildings.tiling.engine import Engine, Results
from lidar_buildings.tiling.passes import strip_numbers
from lidar_buildings.tiling.points import Points, values_path
from lidar_buildings.tiling.sources import names, stamp
from lidar_buildings.tiling.tiles import CELL, Tile, largest_tile, tiles_holding, tiles_meeting

_STRAY_SHARE = 1e-4  # of the points; so few, far from all others, do not set the extent
_STRAY_DISTANCE = 1000  # m from the others
_FULL_CELL = 0.75  # the quantile of the cells' counts that stands for one inside the scan
_MIN_ECHO_SHARE = 0.002  # of the points; fewer may be errors in a file with no echoes
_EIGHT_BITS = 255  # some files keep their colours on this scale
_SIXTEEN_BITS = 65535  # that of the LAS specification
_FINEST_SPACING = 0.01  # m, to which the spacing is rounded
_BOUNDS_SLACK = 0.01  # of the extent, by which a header may be off with no warning


@dataclass(frozen=True)
class _FirstPass:
    """What it takes to read the same points again."""

    frame: Frame
    region: Box | None
    margin: float
    runs: list[spill.SpillRun]

    def spilled(self, engine: Engine) -> Results[spill.Spilled]:
        job = partial(spill.spill, self.region and self.region.grown(self.margin))
        return engine.map("Reading points", job, self.runs, [run.piece.count for run in self.runs])


@dataclass(frozen=True)
class Survey:
    """All the points of a run, sorted into tiles on disk, and what was measured of them."""

    points: Points
    sources: list[Source]
    cells: Int2D  # (n, 2): row and column of each cell that holds points
    cell_counts: Int1D
    box: Box
    area: float  # square metres that hold points
    count: int
    class_counts: Int1D
    strip_counts: Int1D
    _first_pass: _FirstPass
    _strips: list[Array]  # for each run, the strip of each of its passes
    _spilled: Path
    _slices: Array  # sorted by run
    _whole: Survey | None = None  # of which this is a part

    @property
    def points_read(self) -> int:
        """Before duplicate points were merged."""
        return int(self._slices["count"].sum())

    @property
    def whole(self) -> Survey:
        """The survey of which this is a part, or itself."""
        return self._whole or self

    def tiles(self, spread: int = 0, size: int | None = None) -> list[Tile]:
        return tiles_holding(self.cells, size or self.points.tile_size, spread)

    def sheet_size(self, points: int, widest: float) -> int:
        """The side in metres of sheets with at most so many points; the same for any part."""
        return largest_tile(self.whole.cells, self.whole.cell_counts, points, widest)

    def part(self, box: Box) -> Survey:
        """The tiles that meet the box, with all that was measured of the whole survey."""
        tiles = tiles_meeting(box.clipped(self.box), self.points.tile_size) or self.tiles()
        focus = Box.joining(np.array([tile.inner_box for tile in tiles]))
        is_kept = focus.holds(self.cells[:, ::-1] * CELL)
        places = np.column_stack([self._slices["col"], self._slices["row"]]) * CELL
        return replace(
            self,
            points=replace(self.points, focus=focus),
            cells=self.cells[is_kept],
            cell_counts=self.cell_counts[is_kept],
            box=self.box.clipped(focus),
            area=self.area * float(is_kept.mean()),
            count=int(self.cell_counts[is_kept].sum()),
            _slices=self._slices[focus.holds(places)],
            _whole=self,
        )

    def shifted(self, engine: Engine, shifts: Array) -> Survey:
        """With each strip moved back by its (east, north). All points are read again."""
        runs = zip(self._first_pass.runs, self._strips, strict=True)
        again = replace(self._first_pass, runs=[replace(r, shifts=shifts[own]) for r, own in runs])
        return _gathered(engine, self.sources, again, again.spilled(engine))

    def points_in(self, tiles: Sequence[Tile]) -> list[float]:
        """How many each of the tiles holds, which is about what the work on it costs."""
        if not tiles:
            return []
        keys, owner = np.unique(self.cells // (tiles[0].size // CELL), axis=0, return_inverse=True)
        sums = np.bincount(owner.ravel(), self.cell_counts).tolist()
        known = dict(zip(map(tuple, keys.tolist()), sums, strict=True))
        return [known.get(tile[:2], 0.0) for tile in tiles]

    def values_of_run(self, layer: Path, run: int) -> tuple[Array, Array] | None:
        """A stage's values for one piece of the input: the points' indices, and the values.

        Points that were removed have values only if the stage put them after the others'.
        """
        first, last = np.searchsorted(self._slices["run"], [run, run + 1])
        if first == last:
            return None
        size, indices, parts = self.points.tile_size, [], []
        index = np.load(self._spilled / f"{run}.index")
        for _, row, col, start, count, place in self._slices[first:last].tolist():
            tile = Tile(row * CELL // size, col * CELL // size, size)
            where = store.map_array(self.points.path(tile, "where"))[place : place + count]
            values = store.map_array(values_path(layer, tile))
            has_value = where < len(values)
            indices.append(index[start : start + count][has_value])
            parts.append(values[where[has_value]])
        return np.concatenate(indices), np.concatenate(parts)


def read_survey(
    engine: Engine, sources: list[Source], frame: Frame, region: Box | None, margin: float = 0
) -> Survey:
    """The first pass. With a region, only points in it and `margin` around it are kept."""
    pieces = [(source, piece) for source in sources for piece in source.pieces]
    runs = [
        spill.SpillRun(n, source.name, source.path, stamp(source.path), piece, source.conversion)
        for n, (source, piece) in enumerate(pieces)
    ]
    first_pass = _FirstPass(frame, region, margin, runs)
    stage = first_pass.spilled(engine)
    spilled = list(stage)
    _check_headers(sources, spilled, engine.messages)
    if gaps := sum(part.without_height for part in spilled):
        engine.messages.warning(
            f"{gaps} points of {names(sources)} have a height that stands for no data, such as "
            "-9999 or 0. They are taken as gaps."
        )
    for doubt in _of_rounding(sources, spilled):
        engine.messages.warning(doubt)
    survey = _gathered(engine, sources, first_pass, stage)
    sampling, size = survey.points.sampling, survey.points.tile_size
    engine.messages.detail(
        f"{survey.count} points, {sampling.spacing:.2f} m apart, in tiles of {size} m"
    )
    if sampling.intensity_gain:
        engine.messages.info("The points have no near infrared, so their intensity stands for it.")
    return survey


def _gathered(
    engine: Engine, sources: list[Source], first_pass: _FirstPass, stage: Results[spill.Spilled]
) -> Survey:
    spilled, frame, region = list(stage), first_pass.frame, first_pass.region
    slices = np.concatenate([part.slices for part in spilled])
    if not len(slices):
        raise _nothing_to_read(sources, spilled, frame, region)

    cells = np.column_stack([slices["row"], slices["col"]]).astype(np.int64)
    largest = math.sqrt(engine.points_per_tile) / 2  # rasters grow with the area alone
    size = engine.resources.tile_size or largest_tile(
        cells, slices["count"], engine.points_per_tile, largest
    )
    strips = strip_numbers([part.passes for part in spilled])
    items = [
        (tile, own, {run: strips[run] for run in np.unique(own["run"]).tolist()})
        for tile, own in _tile_slices(slices, cells, size)
    ]
    gathered = engine.map("Sorting points", partial(spill.gather, stage.folder), items)
    parts = list(gathered)
    boxes, counts = np.vstack([p.boxes for p in parts]), np.concatenate([p.counts for p in parts])
    if region and not any(region.meets(Box(*box)) for box in boxes.tolist()):
        raise _nothing_to_read(sources, spilled, frame, region)
    slices = np.concatenate([own for _, own, _ in items])
    step = max(max(part.rounding.plan, part.rounding.height) for part in spilled)
    return Survey(
        Points(gathered.folder, size, replace(_sampling(parts, sources), rounding=step)),
        sources,
        *_cell_table(boxes, counts),
        _extent(boxes, counts),
        float(sum(p.patches for p in parts) * spill.PATCH**2),
        int(counts.sum()),
        np.sum([p.classes for p in parts], axis=0),
        _summed([p.strips for p in parts]),
        first_pass,
        strips,
        stage.folder,
        slices[np.lexsort((slices["start"], slices["run"]))],
    )


def _tile_slices(slices: Array, cells: Int2D, size: int) -> list[tuple[Tile, Array]]:
    keys, owner = np.unique(cells // (size // CELL), axis=0, return_inverse=True)
    items = []
    for (row, col), index in zip(keys.tolist(), members(owner.ravel(), len(keys)), strict=True):
        own = np.sort(slices[index], order=["row", "col", "run"])
        own["place"] = np.cumsum(own["count"]) - own["count"]
        items.append((Tile(row, col, size), own))
    return items


def _cell_table(boxes: Float2D, counts: Int1D) -> tuple[Int2D, Int1D]:
    cells = np.floor(boxes[:, 1::-1] / CELL).astype(np.int64)
    order = np.lexsort(cells.T[::-1])
    return cells[order], counts[order]


def _summed(histograms: list[Array]) -> Int1D:
    total = np.zeros(max(map(len, histograms)), np.int64)
    for histogram in histograms:
        total[: len(histogram)] += histogram
    return total


def _sampling(parts: list[spill.Gathered], sources: Sequence[Source]) -> Sampling:
    patches = _summed([p.pulses for p in parts])
    counts = np.concatenate([p.counts for p in parts])
    total, later = counts.sum(), sum(p.later_echoes for p in parts)
    filled = np.cumsum(patches[1:])
    pulses = 1 + np.searchsorted(filled, filled[-1] / 2) if len(filled) else 0
    if pulses > 2:
        spacing = spill.PATCH / math.sqrt(pulses)
    else:  # too few pulses to count in patches
        spacing = CELL / math.sqrt(np.quantile(counts, _FULL_CELL))
    # Echoes count only if pulses have both a start and a sequel.
    has_echoes = (
        min(later, sum(p.earlier_echoes for p in parts), total - later) > _MIN_ECHO_SHARE * total
    )
    has_infrared = sum(p.with_infrared for p in parts) > total / 2
    full_scale = _EIGHT_BITS if max(p.brightest for p in parts) <= _EIGHT_BITS else _SIXTEEN_BITS
    red, infrared = np.sum([p.band_sums for p in parts], axis=0).tolist()
    is_pseudo = any(source.conversion.uses_intensity for source in sources)
    has_infrared &= bool(red) or not is_pseudo  # many files have the colour bands, but empty
    return Sampling(
        round(spacing, 2) or _FINEST_SPACING,
        bool(has_echoes),
        full_scale if has_infrared else 0,
        intensity_gain=red / infrared if has_infrared and is_pseudo else 0,
    )


def _extent(boxes: Float2D, counts: Int1D) -> Box:
    """The points' extent, less a few strays far from all others."""
    keep = np.ones(len(boxes), bool)
    for axis in (0, 1):
        order = np.argsort(boxes[:, axis], kind="stable")
        island = np.cumsum(np.diff(boxes[order, axis], prepend=-np.inf) > _STRAY_DISTANCE)
        sizes = np.add.reduceat(counts[order], run_starts(island))
        keep[order] &= sizes[island - 1] >= _STRAY_SHARE * counts.sum()
    return Box.joining(boxes[keep] if keep.any() else boxes)


def _check_headers(sources: list[Source], spilled: list[spill.Spilled], messages: Messages) -> None:
    parts, stale = iter(spilled), []
    for source in sources:
        true = Box.joining(np.array([next(parts).file_box for _ in source.pieces]))
        slack = max(_BOUNDS_SLACK * max(true.east - true.west, true.north - true.south), 1)
        whole = sum(piece.count for piece in source.pieces) == source.count
        if whole and not np.abs(np.subtract(true, source.stated_box)).max() <= slack:
            stale.append(source)
    if stale:
        messages.warning(f"The header bounds of {names(stale)} are wrong; using the points' own.")


def _of_rounding(sources: list[Source], spilled: list[spill.Spilled]) -> Iterator[str]:
    owners = [source for source in sources for _ in source.pieces]
    found = [(source, part.rounding) for source, part in zip(owners, spilled, strict=True)]
    if in_plan := {source: own for source, own in found if own.plan}:
        yield max(in_plan.values()).of_plan(names(list(in_plan)))
    if in_height := {source: own for source, own in found if own.height}:
        yield max(in_height.values(), key=lambda own: own.height).of_heights(names(list(in_height)))


def _nothing_to_read(
    sources: list[Source], spilled: list[spill.Spilled], frame: Frame, region: Box | None
) -> LidarBuildingsError:
    boxes = [part.box for part in spilled if part.box]
    if not boxes or not region:
        return LidarBuildingsError(
            f"All points of {names(sources)} are noise, withheld or out of range. "
            "Check their classes and coordinates."
        )
    return LidarBuildingsError(
        f"The region ({region.describe(frame.unit)}) holds no points of {names(sources)} "
        f"({Box.joining(np.array(boxes)).describe(frame.unit)}). "
        "Set it with g.region, or take the input's extent (-e, or no -r)."
    )
