"""v.building.changes"""

from __future__ import annotations

import json

from lidar_buildings.formats.tables import attributes
from lidar_buildings.gis.run import ModuleRun
from lidar_buildings.workflow.cadastre.changes import STATUS_COLOURS
from lidar_buildings.workflow.outputs import summaries
from lidar_buildings.workflow.pipeline import run_changes


def main(run: ModuleRun) -> None:
    output, changes = run.outputs("vector", "output").get("output"), run_changes(run)
    if output:
        title = "Changes of buildings"
        run.vectors.areas(output, title, changes.rows, attributes.CHANGE, changes.carried)
        colours = {cat: STATUS_COLOURS[str(row["status"])] for cat, _, row in changes.rows}
        run.vectors.colours(output, colours)
    summary, as_json = changes.summary(run.frame.unit), run.options["format"] == "json"
    print(json.dumps(summary, indent=2) if as_json else summaries.of_changes(summary))
