"""Gathers what the report of v.building.changes shows."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import shapely

from lidar_buildings.changes.standing import UNCHANGED, UNKNOWN
from lidar_buildings.core.array_types import Array
from lidar_buildings.core.solid import Attributes
from lidar_buildings.formats.report import page
from lidar_buildings.formats.tables import attributes
from lidar_buildings.tiling.engine import Engine
from lidar_buildings.tiling.survey import Survey
from lidar_buildings.workflow.cadastre.changes import STATUS_COLOURS, Changes
from lidar_buildings.workflow.outputs import portraits
from lidar_buildings.workflow.outputs.scenery import Facts, Scenery, place_of, run_facts
from lidar_buildings.workflow.site import Site

_MAX_LISTED = 1000  # changes; nobody works through more
_MAX_DRAWN = 10_000  # shapes; with more, a browser becomes slow


def write(
    path: Path, engine: Engine, survey: Survey, site: Site, changes: Changes, facts: Facts
) -> None:
    unit, symbol = facts.frame.unit, facts.symbol
    scenery, summary = Scenery.of(engine, survey, site, unit), changes.summary(unit)
    origin = np.array(scenery.grid.box[:2])
    ordered = sorted(changes.rows, key=lambda item: _rank(item[2]))
    drawn = [_drawn(shape, row, origin, unit) for _, shape, row in ordered[:_MAX_DRAWN]]
    to_list = len(ordered) - summary[UNCHANGED]["count"]
    counts = (
        ("The list", min(to_list, _MAX_LISTED), to_list),
        ("The map", len(drawn), len(ordered)),
    )
    east, north = summary["shift"].values()
    shift = (
        f"{east:.2f} {symbol} east and {north:.2f} {symbol} north, from the cadastre to the scan"
    )
    content = page.Page(
        title=f"Changes in {place_of(survey)}",
        totals=[(status, f"{summary[status]['count']:,}") for status in STATUS_COLOURS],
        omissions=[
            f"{what} shows the first {n} of {total}." for what, n, total in counts if n < total
        ],
        checks=drawn[: min(to_list, _MAX_LISTED)],
        table=page.as_download(
            [
                attributes.for_output(row, attributes.CHANGE, unit) | portraits.place(shape, unit)
                for _, shape, row in ordered[:to_list]
            ]
        ),
        facts=[
            ("Shift", shift),
            ("Eaves", f"{summary['eaves']:.2f} {symbol}"),
            *run_facts(survey, facts.frame),
        ],
        warnings=engine.messages.warnings,
        settings=[(key, str(value)) for key, value in facts.settings.items()],
        seconds=list(engine.seconds.items()),
        command=facts.command,
        data={
            "shapes": drawn,
            "relief": scenery.relief,
            "extent": scenery.extent(unit),
            "unit": symbol,
            "colours": {status: f"rgb{colour}" for status, colour in STATUS_COLOURS.items()},
        },
    )
    page.write(path, content, "changes")


def _rank(row: Attributes) -> tuple[bool, bool, float]:
    """The largest change is first. What is unknown follows the changes."""
    area = row.get("changed_area") or row["area"] or 0
    return row["status"] == UNCHANGED, row["status"] == UNKNOWN, -float(area)


def _drawn(shape: shapely.Geometry, row: Attributes, origin: Array, unit: float) -> dict[str, Any]:
    rings = (ring for part in portraits.polygons(shape, origin, unit) for ring in part)
    outline = "".join(f"M{' '.join(map(str, ring))}Z" for ring in rings)
    return attributes.for_output(row, attributes.CHANGE, unit) | {"outline": outline}
