"""Gathers what the report shows, within limits that keep the page small."""

from __future__ import annotations

import heapq
import math
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import Array
from lidar_buildings.core.solid import Attributes
from lidar_buildings.formats.files.staging import StagedFiles
from lidar_buildings.formats.report import page
from lidar_buildings.formats.tables import attributes
from lidar_buildings.model.reconstruction import Reconstruction
from lidar_buildings.tiling.engine import Engine
from lidar_buildings.tiling.survey import Survey
from lidar_buildings.workflow.modelling.buildings import Buildings, Part
from lidar_buildings.workflow.modelling.crops import Crops
from lidar_buildings.workflow.outputs import advice, portraits
from lidar_buildings.workflow.outputs.scenery import Facts, Scenery, place_of, run_facts
from lidar_buildings.workflow.site import Site

POOR_FIT = 0.8  # m: the RMSE that the map shows in red
MAX_BUILDINGS = 5000  # on the map; with more, a browser becomes slow
MAX_VERTICES = 60_000  # in the 3D view, for the same reason
MAX_CHECKS = 200  # in the list; nobody works through more
MAX_SAVED_CHECKS = 20_000  # in its CSV file, which then adds about 4 MB
_SAVED_COLUMNS = ("area", "confidence", "model_confidence")
MAX_POINTS = 300_000  # of all buildings, which add 2.8 MB
_POINTS_EACH = (1000, 8000)  # the least that shows a roof, and the most that leaves it visible
_LEGEND_STEP = 5  # units of height, to which the top of the legend is rounded
_LEGEND_SHARE = 0.98  # of the buildings lie under it, so that one tower does not set it
_POWERS = {1: "{}", 2: "{}²", 3: "{}³", -2: "/{}²"}
# What the choice of buildings needs to know of each.
_OVERVIEW = np.dtype(
    [
        ("number", "i8"),
        ("doubt", "f4"),
        ("area", "f4"),
        ("rmse", "f4"),
        ("vertices", "i4"),
        ("points", "i4"),
    ]
)


@dataclass(frozen=True)
class _Wanted:
    """What the page has of one building."""

    place: int
    has_mesh: bool
    points: int


def reserve(files: StagedFiles, path: Path | None) -> Path | None:
    if path:
        page.require_libraries()
    return files.reserve(path) if path else None


def write(
    path: Path, engine: Engine, survey: Survey, site: Site, buildings: Buildings, facts: Facts
) -> None:
    unit, symbol = facts.frame.unit, facts.symbol
    scenery = Scenery.of(engine, survey, site, unit)
    tables = list(buildings.prepared(engine, "Ranking buildings", _overview))
    table = np.concatenate([np.zeros(0, _OVERVIEW), *tables])
    wanted, doubts = _wanted(table), int(np.count_nonzero(table["doubt"]))
    chosen = ({n: wanted[n] for n in own["number"].tolist() if n in wanted} for own in tables)
    tasks = [(part, own) for part, own in zip(buildings.parts, chosen, strict=True) if own]
    origin = np.array([*scenery.grid.box[:2], 0])
    job = partial(_portraits, site, list(buildings.columns)[1:], origin, unit, symbol)
    drawn = dict(item for part in engine.map("Drawing buildings", job, tasks) for item in part)
    shown = [drawn[place] for place in range(len(drawn))]
    checks = [
        {"index": n, "name": b["id"], **b["doubt"]}
        for n, b in enumerate(shown[: min(doubts, MAX_CHECKS)])
    ]
    counts = (
        ("The map shows", len(shown), len(table), "buildings: those to check, then the largest"),
        (
            "The 3D view shows",
            sum("mesh" in b for b in shown),
            np.count_nonzero(table["vertices"]),
            "models, in the same order",
        ),
        (
            "It has the points of",
            sum(own.points > 0 for own in wanted.values()),
            np.count_nonzero(table["points"]),
            "buildings",
        ),
        ("The list shows", len(checks), doubts, "buildings to check, the worst first"),
    )
    content = page.Page(
        title=f"Buildings in {place_of(survey)}",
        totals=_totals(table, unit, symbol),
        omissions=[f"{a} {n} of {total} {b}." for a, n, total, b in counts if n < total],
        checks=checks,
        table=page.as_download(_to_check(engine, buildings, unit, symbol)),
        mesas=[mesa.describe(unit) for mesa in site.mesas],
        facts=run_facts(survey, facts.frame),
        warnings=engine.messages.warnings,
        settings=[
            (k, "from the survey" if v is None else str(v)) for k, v in facts.settings.items()
        ],
        seconds=list(engine.seconds.items()),
        command=facts.command,
        data=_script_data(shown, scenery, unit, symbol)
        | {"corner": (origin[:2] / unit).tolist()}
        | {"mesas": [((mesa[:2] - origin[:2]) / unit).round(1).tolist() for mesa in site.mesas]},
    )
    page.write(path, content)


def _overview(part: Part) -> Array:
    rows = []
    for building in part.load():
        model, found = building.model, building.row
        doubt = advice.doubt(found, 1, "")
        vertices = sum(len(solid.vertices) for solid in model.most_detailed)
        measures = found["area"], found.get("rmse", math.nan), vertices, found.get("point_count", 0)
        rows.append((model.number, doubt.rank if doubt else 0, *measures))
    return np.array(rows, _OVERVIEW)


def _to_check(engine: Engine, buildings: Buildings, unit: float, symbol: str) -> list[Attributes]:
    """The worst first."""
    parts = buildings.prepared(engine, "Listing what to check", partial(_doubts, unit, symbol))
    worst = heapq.nsmallest(MAX_SAVED_CHECKS, chain.from_iterable(parts), key=lambda own: own[:2])
    return [row for *_, row in worst]


def _doubts(unit: float, symbol: str, part: Part) -> list[tuple[float, int, Attributes]]:
    found = []
    for building in part.load():
        if doubt := advice.doubt(building.row, unit, symbol):
            row: Attributes = {"building_id": building.model.name}
            row |= portraits.place(building.footprint.shape, unit)
            split = building.row.keys() & {"split_confidence"}
            row |= attributes.for_output(building.row, (*_SAVED_COLUMNS, *split), unit)
            row |= {"why": doubt.why, "remedy": doubt.remedy}
            found.append((-doubt.rank, building.model.number, row))
    return found


def _wanted(table: Array) -> dict[int, _Wanted]:
    """By the buildings' numbers. Those to check come first, and then the largest."""
    worst = np.lexsort((table["number"], -table["doubt"]))[:MAX_CHECKS]
    rank = np.zeros(len(table))
    rank[worst] = table["doubt"][worst]
    own = table[np.lexsort((table["number"], -table["area"], -rank))[:MAX_BUILDINGS]]
    each = int(np.clip(MAX_POINTS / max(len(own), 1), *_POINTS_EACH))
    points = np.minimum(np.maximum(own["points"], _POINTS_EACH[0] * (own["vertices"] == 0)), each)
    points *= (np.cumsum(points) <= MAX_POINTS) & (own["area"] > 0)
    has_mesh = np.cumsum(own["vertices"]) <= MAX_VERTICES
    rows = zip(own["number"].tolist(), has_mesh.tolist(), points.tolist(), strict=True)
    return {number: _Wanted(place, *shows) for place, (number, *shows) in enumerate(rows)}


def _portraits(
    site: Site,
    columns: list[str],
    origin: Array,
    unit: float,
    symbol: str,
    folder: Path,
    task: tuple[Part, dict[int, _Wanted]],
) -> list[tuple[int, dict[str, Any]]]:
    part, wanted = task
    chosen = {b.model.number: b for b in part.load() if b.model.number in wanted}
    shown = {n: _portrait(b, columns, origin, unit, symbol) for n, b in chosen.items()}
    for number, building in chosen.items():
        if building.model.solids and wanted[number].has_mesh:
            shown[number]["mesh"] = portraits.solid_mesh(building.model, origin, unit)
    with_points = [b.footprint for number, b in chosen.items() if wanted[number].points]
    for cut in Crops(site, with_points) if with_points else ():
        number, crop = cut.footprint.number, cut.crop
        model = chosen[number].model
        # Where no solid stands, all that the scan shows in the footprint explains why.
        xyz = (
            crop.xyz
            if model.solids
            else np.vstack([crop.xyz, crop.others[shapes.contains(crop.footprint, crop.others)]])
        )
        if len(xyz):
            shown[number]["points"] = portraits.points(
                model, xyz, wanted[number].points, origin, unit
            )
    return [(wanted[number].place, own) for number, own in shown.items()]


def _portrait(
    building: Reconstruction, columns: list[str], origin: Array, unit: float, symbol: str
) -> dict[str, Any]:
    values = attributes.for_output(building.row, columns, unit)
    doubt = advice.doubt(building.row, unit, symbol)
    return {
        "id": building.model.name,
        "attributes": {name: value for name, value in values.items() if value is not None},
        "polygons": portraits.polygons(building.footprint.shape, origin, unit),
        "doubt": doubt and {"why": doubt.why, "remedy": doubt.remedy},
    }


def _script_data(
    shown: list[dict[str, Any]], scenery: Scenery, unit: float, symbol: str
) -> dict[str, Any]:
    height = np.quantile([b["attributes"].get("height", 0) for b in shown] or [0], _LEGEND_SHARE)
    units = {n: _POWERS[c.power].format(symbol) for n, c in attributes.COLUMNS.items() if c.power}
    return {
        "buildings": shown,
        "relief": scenery.relief,
        "terrain": scenery.terrain,
        "extent": scenery.extent(unit),
        "metres": unit,
        "unit": symbol,
        "units": units,
        "tallest": _LEGEND_STEP * max(math.ceil(height / _LEGEND_STEP), 1),
        "poorFit": POOR_FIT / unit,
    }


def _totals(table: Array, unit: float, symbol: str) -> list[tuple[str, str]]:
    area, fits = table["area"].sum(dtype=float) / unit**2, table["rmse"][table["vertices"] > 0]
    totals = [("buildings", f"{len(table):,}"), (f"{symbol}² built on", f"{area:,.0f}")]
    totals += [("with a solid", f"{len(fits):,}")]
    totals += [(f"{symbol} median RMSE", f"{np.median(fits) / unit:.2f}")] if len(fits) else []
    return [*totals, ("to check", f"{np.count_nonzero(table['doubt']):,}")]
