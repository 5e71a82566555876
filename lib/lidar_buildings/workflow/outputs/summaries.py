"""What a run says when it ends."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any

from lidar_buildings.workflow.cadastre.changes import STATUS_COLOURS
from lidar_buildings.workflow.modelling.buildings import Buildings


def count(buildings: int) -> str:
    return f"{buildings} buildings." if buildings else "No buildings found; the map is empty."


def of_buildings(buildings: Buildings) -> str:
    reached = sum((Counter(summary.reached) for summary in buildings.summaries), Counter())
    if not buildings.levels or not reached:
        return count(len(buildings.footprints))
    without = reached.pop(None, 0)
    parts = [f"{n} at LoD{level}" for level, n in sorted(reached.items(), reverse=True)]
    parts += [f"{without} with no solid (see the attribute reason)"] if without else []
    return f"{len(buildings.footprints)} buildings: {', '.join(parts)}."


def of_changes(summary: Mapping[str, Any]) -> str:
    lines = [f"{'status':12}{'count':>8}{'area':>12}"]
    lines += [f"{s:12}{summary[s]['count']:8}{summary[s]['area']:12.1f}" for s in STATUS_COLOURS]
    east, north = summary["shift"].values()
    lines.append(f"Shift from the cadastre to the scan: east {east:.2f}, north {north:.2f}")
    return "\n".join([*lines, f"Usual overhang of the eaves: {summary['eaves']:.2f}"])
