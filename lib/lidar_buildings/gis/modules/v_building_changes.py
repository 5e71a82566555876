"""v.building.changes"""

from __future__ import annotations

import json
from typing import Any

from lidar_buildings.detect.auto.method import AutoDetection
from lidar_buildings.formats.tables import attributes
from lidar_buildings.gis.run import ModuleRun
from lidar_buildings.workflow import compiling, steps
from lidar_buildings.workflow.cadastre.changes import STATUS_COLOURS, find_changes
from lidar_buildings.workflow.cadastre.columns import column_types
from lidar_buildings.workflow.outputs import change_report, report
from lidar_buildings.workflow.outputs.scenery import Facts


def main(run: ModuleRun) -> None:
    options, unit = run.options, run.frame.unit
    outputs, page = (
        run.outputs("vector", "output"),
        report.reserve(run.files, options.path("report")),
    )
    run.compile(*compiling.FOOTPRINTS)
    # Footprints beyond the region get no status, but what they cover is not new either.
    cadastre = run.polygons("footprints", "id_column", in_region=False)
    judged = cadastre.part(run.region) if run.region else cadastre
    cadastre.check_place(run.survey.box, unit, run.messages)
    recipe = steps.Recipe(AutoDetection())
    site, found = steps.find_footprints(run.engine, run.survey, run.site(), recipe, run.limit)
    changes = find_changes(
        run.engine, site, found, list(cadastre), list(judged), options.number("min_area") or 0
    )
    if outputs:
        title, carried = "Changes of buildings", column_types(cadastre.columns)
        run.vectors.areas(outputs["output"], title, changes.rows, attributes.CHANGE, carried)
        colours = {cat: STATUS_COLOURS[str(row["status"])] for cat, _, row in changes.rows}
        run.vectors.colours(outputs["output"], colours)
    if page:
        facts = Facts(run.command(), run.frame, options.given())
        change_report.write(page, run.engine, run.survey, site, changes, facts)
    summary = changes.summary(unit)
    print(json.dumps(summary, indent=2) if options["format"] == "json" else _plain(summary))


def _plain(summary: dict[str, Any]) -> str:
    lines = [f"{'status':12}{'count':>8}{'area':>12}"]
    lines += [f"{s:12}{summary[s]['count']:8}{summary[s]['area']:12.1f}" for s in STATUS_COLOURS]
    east, north = summary["shift"].values()
    lines.append(f"Shift from the cadastre to the scan: east {east:.2f}, north {north:.2f}")
    return "\n".join([*lines, f"Usual overhang of the eaves: {summary['eaves']:.2f}"])
