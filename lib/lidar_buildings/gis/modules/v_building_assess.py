"""v.building.assess"""

from __future__ import annotations

import json
from typing import Any

from lidar_buildings.assess.comparison import compare, far_beyond
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.formats.tables import attributes
from lidar_buildings.gis.run import ModuleRun

_COLOURS = {
    "true_positive": (190, 190, 190),
    "false_positive": (215, 48, 39),
    "false_negative": (49, 104, 190),
}
_SHARES = ("completeness", "correctness", "quality")


def main(run: ModuleRun) -> None:
    outputs = run.outputs("vector", "output")
    sizes = sorted({float(size) for size in run.options["sizes"].split(",")} | {0.0})
    if sizes[0] < 0:
        raise LidarBuildingsError("sizes= holds a negative area. Give square metres from 0 up.")
    found, reference = (
        [f.shape for f in run.polygons(key) if not f.problem] for key in ("input", "reference")
    )
    for name, own, others, counted in (
        ("reference", reference, found, "missed"),
        ("input", found, reference, "false"),
    ):
        if count := far_beyond(own, others):
            run.messages.warning(
                f"{count} of the {len(own)} objects of {name}= lie far beyond those of the other "
                f"map, and count as {counted}. If the scan and the reference cover different "
                "areas, set the region to what both cover, and use -r."
            )
    comparison = compare(found, reference)
    if outputs:
        parts = [(name, part) for name, own in comparison.outcomes.items() for part in own]
        areas = [(n, p, {"outcome": name, "area": p.area}) for n, (name, p) in enumerate(parts, 1)]
        run.vectors.areas(
            outputs["output"], "Errors of building detection", areas, attributes.ERROR
        )
        colours = {n: _COLOURS[name] for n, (name, _) in enumerate(parts, 1)}
        run.vectors.colours(outputs["output"], colours)
    figures = comparison.figures(sizes)
    print(json.dumps(figures, indent=2) if run.options["format"] == "json" else _plain(figures))


def _plain(figures: dict[str, Any]) -> str:
    def line(label: str, row: dict[str, Any]) -> str:
        shares = ("-" if row[key] is None else f"{row[key]:.1f}" for key in _SHARES)
        counts = (row.get(key, "") for key in ("reference", "found"))
        return f"{label:20}" + "".join(f"{value:>14}" for value in (*shares, *counts))

    lines = [" " * 20 + "".join(f"{word:>14}" for word in (*_SHARES, "reference", "found"))]
    lines += [line("by area", figures["area"]), line("by object", figures["object"])]
    for row in figures["size"]:
        span = f"{row['from']:g} to {row['to']:g}" if row["to"] else f"over {row['from']:g}"
        lines.append(line(f"  {span} m2", row))
    return "\n".join(line.rstrip() for line in lines)
