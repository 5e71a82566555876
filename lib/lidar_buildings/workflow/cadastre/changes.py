"""Compares the scan with given footprints, for v.building.changes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from lidar_buildings.changes.additions import EXTENSION, NEW, Addition, additions
from lidar_buildings.changes.alignment import MAX_EAVES, Alignment, align
from lidar_buildings.changes.standing import DEMOLISHED, REDUCED, UNCHANGED, UNKNOWN, standing
from lidar_buildings.core import shapes
from lidar_buildings.core.footprint import Footprint
from lidar_buildings.core.solid import Attributes
from lidar_buildings.detect import lorries
from lidar_buildings.model.building import MIN_POINTS, PrismParameters
from lidar_buildings.model.measures import description
from lidar_buildings.tiling.engine import Engine
from lidar_buildings.workflow.modelling.batches import Batch, Footprints
from lidar_buildings.workflow.modelling.crops import Crops, Cut
from lidar_buildings.workflow.site import Site

# Colours that readers who are colour-blind can tell apart.
STATUS_COLOURS = {
    UNCHANGED: (200, 200, 200),
    NEW: (33, 102, 172),
    EXTENSION: (103, 169, 207),
    REDUCED: (244, 165, 130),
    DEMOLISHED: (178, 24, 43),
    UNKNOWN: (254, 224, 139),
}
_SMOOTH = (0.03, 0.3)  # of its points on smooth surfaces: from a crown, to a cluttered roof
_LARGEST_BALCONY = 25.0  # square metres; a rough addition that is larger may be a house
_ROUGH_CONFIDENCE = 0.1  # of such an addition, so that it is checked and not lost
_SHOWS_FACES = 1.0  # m between pulses, up to which a small roof shows as smooth
_LARGE_SHIFT = 2.5  # m, from which the search for the shift is not sure
_MOSTLY_GONE = 0.5  # of the footprints; more are not demolished, but in another place
_MANY = 10  # footprints, from which such a share says something
_REACH = "its reach"  # among an addition's columns; with a space, it clashes with no carried one
_Task = tuple[shapely.Geometry, list[shapely.Geometry]]  # an outline, and the footprints near it


@dataclass(frozen=True)
class Changes:
    """Each row is a category, a shape in metres, and attributes."""

    rows: list[tuple[int, shapely.Geometry, Attributes]]
    alignment: Alignment
    carried: dict[str, type] = field(default_factory=dict)  # the types of the cadastre's columns

    def summary(self, unit: float) -> dict[str, Any]:
        """In a unit that is `unit` metres long. Areas are what changed, or else the footprints'."""
        east, north = (self.alignment.shift / unit).round(2).tolist()
        found: dict[str, Any] = {"shift": {"east": east + 0.0, "north": north + 0.0}}
        found["eaves"] = round(self.alignment.eaves / unit, 2)
        for status in STATUS_COLOURS:
            own = [row for _, _, row in self.rows if row["status"] == status]
            area = sum(float(row.get("changed_area") or row["area"] or 0) for row in own)
            found[status] = {"count": len(own), "area": round(area / unit**2, 1)}
        return found


def find_changes(
    engine: Engine,
    site: Site,
    found: Footprints,
    cadastre: Sequence[Footprint],
    judged: Sequence[Footprint],
    min_area: float,
) -> Changes:
    """`judged` are those of the cadastre that get a status; with a region, not all do."""
    cadastre = [footprint for footprint in cadastre if not footprint.problem]
    with engine.stage("Aligning the cadastre"):
        alignment = align([f.shape for f in cadastre], [f.shape for f in found])
    moved = {f.number: replace(f, shape=shapes.moved(f.shape, alignment.shift)) for f in cadastre}
    tasks = Footprints.stored(
        engine, [moved[f.number] for f in judged if not f.problem], site.spacing
    )
    stage = engine.map("Checking footprints", partial(_statuses, site), tasks.batches)
    status = {number: row for part in stage for number, row in part}
    rows = [
        (f.number, f.shape, f.columns | _given_row(f) | status.get(f.number, {})) for f in judged
    ]
    left = [f for f in moved.values() if status.get(f.number, {}).get("status") != DEMOLISHED]
    first = max((f.number for f in (*cadastre, *judged)), default=0) + 1
    added = _added(engine, found, left, alignment.eaves, min_area, first)
    tasks = Footprints.stored(engine, added, site.spacing)
    stage = engine.map("Measuring additions", partial(_measures, site), tasks.batches)
    measured = {number: row for part in stage for number, row in part}
    rows += [
        (f.number, f.shape, f.columns | measured[f.number]) for f in added if f.number in measured
    ]
    _warn_of_a_misfit(engine, alignment, [row["status"] for row in status.values()])
    return Changes(rows, alignment)


def _given_row(footprint: Footprint) -> Attributes:
    known: Attributes = {"building_id": footprint.name, "area": footprint.shape.area}
    return known | {"status": UNKNOWN, "reason": footprint.problem}


def _heights(cut: Cut) -> Attributes:
    if len(cut.crop.xyz) < MIN_POINTS or np.isnan(cut.crop.floor):
        return {}
    return description.measures(cut.crop, PrismParameters())


def _statuses(site: Site, folder: Path, batch: Batch) -> list[tuple[int, Attributes]]:
    crops, found = Crops(site, batch.load(), are_given=True), []
    for cut in crops:
        roof, others = crops.over_land(cut)
        state = standing(cut.footprint.shape, roof, others, site.spacing)
        row: Attributes = {"status": state.status, "changed_area": state.lost_area or None}
        if state.status == UNKNOWN:
            row["reason"] = state.reason if cut.is_scanned else "not scanned"
        elif state.status != DEMOLISHED:
            row |= _heights(cut)
        found.append((cut.footprint.number, row))
    return found


def _measures(site: Site, folder: Path, batch: Batch) -> list[tuple[int, Attributes]]:
    """An addition shares the confidence of its whole block, so its own points must bear it out."""
    crops, found = Crops(site, batch.load()), []
    for cut in crops:
        if (row := _heights(cut)) and not _is_parked(cut, crops):
            smooth = crops.data.prediction["smooth"][cut.points].mean()
            own = 1.0 if site.spacing > _SHOWS_FACES else float(np.interp(smooth, _SMOOTH, (0, 1)))
            if cut.footprint.shape.area > _LARGEST_BALCONY:
                own = max(own, _ROUGH_CONFIDENCE)
            confidence = own * float(cut.footprint.columns["confidence"] or 1)
            if own > 0:
                found.append((cut.footprint.number, row | {"confidence": confidence}))
    return found


def _is_parked(cut: Cut, crops: Crops) -> bool:
    """Trailers stand out from a dock. An annex of their size lies along its wall."""
    roof = crops.over_land(cut)[0]
    stands_out = float(cut.footprint.columns[_REACH] or 0) > lorries.MIN_LENGTH
    return lorries.count(roof[:, :2], roof[:, 2]) > (0 if stands_out else 1)


def _added(
    engine: Engine,
    found: Footprints,
    given: Sequence[Footprint],
    eaves: float,
    min_area: float,
    first: int,
) -> list[Footprint]:
    """The additions, numbered from `first`, with their attributes as their columns."""
    tree = shapely.STRtree([footprint.shape for footprint in given])
    groups = [batch.load() for batch in found.batches]
    near = {f.number: np.sort(tree.query(f.shape, "dwithin", 2 * MAX_EAVES)) for f in found}
    tasks = [[(f.shape, tree.geometries[near[f.number]].tolist()) for f in own] for own in groups]
    stage = engine.map("Finding additions", partial(_additions, eaves, min_area), tasks)
    added: list[Footprint] = []
    for group, results in zip(groups, stage, strict=True):
        for roof, own in zip(group, results, strict=True):
            for addition in own:
                host = None if addition.host is None else given[near[roof.number][addition.host]]
                area, number = addition.shape.area, first + len(added)
                row: Attributes = {
                    "building_id": host and host.name,
                    "status": EXTENSION if host else NEW,
                }
                row |= {"area": area, "changed_area": area, "confidence": roof.confidence}
                row[_REACH] = addition.reach
                added.append(Footprint(number, str(number), addition.shape, columns=row))
    return added


def _additions(
    eaves: float, min_area: float, folder: Path, tasks: list[_Task]
) -> list[list[Addition]]:
    return [list(additions(roof, near, eaves, min_area)) for roof, near in tasks]


def _warn_of_a_misfit(engine: Engine, alignment: Alignment, statuses: list[Any]) -> None:
    shift, seen = float(np.hypot(*alignment.shift)), [s for s in statuses if s != UNKNOWN]
    changed = sum(status != UNCHANGED for status in seen)
    if len(seen) >= _MANY and changed > _MOSTLY_GONE * len(seen):
        engine.messages.warning(
            f"{changed} of {len(seen)} footprints seem demolished or reduced. If that is not so, "
            "the cadastre lies over 3 m beside the scan: check its CRS and datum."
        )
    elif shift > _LARGE_SHIFT:
        engine.messages.warning(
            f"The cadastre lies {shift:.1f} m beside the scan, which is allowed for. "
            "So much often means another datum: check its CRS."
        )
