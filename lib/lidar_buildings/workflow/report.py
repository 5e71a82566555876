"""Gathers what the report shows, within limits that keep the page small."""

from __future__ import annotations

import heapq
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.arrays import Array
from lidar_buildings.core.grid import Grid
from lidar_buildings.core.solid import ROOF_SURFACE, WALL_SURFACE, Attributes, Model
from lidar_buildings.detect.auto.objects import LOW_CONFIDENCE
from lidar_buildings.formats import attributes, mesh
from lidar_buildings.formats.crs import HEIGHT_UNITS, Frame
from lidar_buildings.formats.report import page
from lidar_buildings.formats.staging import StagedFiles
from lidar_buildings.model.trust import LOW_MODEL_CONFIDENCE
from lidar_buildings.tiling.engine import Engine
from lidar_buildings.tiling.survey import Survey
from lidar_buildings.workflow.buildings import Buildings
from lidar_buildings.workflow.exports import building_rows
from lidar_buildings.workflow.site import Site
from lidar_buildings.workflow.surfaces import surface_models

POOR_FIT = 0.8  # m: the RMSE that the map shows in red
MAX_BUILDINGS = 5000  # on the map; with more, a browser becomes slow
MAX_VERTICES = 60_000  # in the 3D view, for the same reason
MAX_CHECKS = 200  # in the list; nobody works through more
_MAX_FILES = 12  # that are named
_RELIEF_CELLS = 1400  # along the longer side: about the width of a screen
_COARSEST_RELIEF = 48.0  # m: the engine's cell
_LEGEND_STEP = 5  # units of height, to which the top of the legend is rounded
_LEGEND_SHARE = 0.98  # of the buildings lie under it, so that one tower does not set it
_FINEST_RELIEF = 0.25  # m; finer cells show only noise
_RANK_OF_REASON = 3.0  # in the list to check, a reason comes before any low confidence
_RANK_OF_MODEL = 2.5  # less its confidence: a doubtful model comes next
_RANK_OF_DETECTION = 2  # less its confidence


@dataclass(frozen=True)
class Facts:
    command: str
    frame: Frame
    settings: Mapping[str, object]


def reserve(files: StagedFiles, path: Path | None) -> Path | None:
    if path:
        page.require_libraries()
    return files.reserve(path) if path else None


def write(
    path: Path, engine: Engine, survey: Survey, site: Site, buildings: Buildings, facts: Facts
) -> None:
    grid, relief = _relief(engine, survey, site)
    rows, unit = building_rows(buildings), facts.frame.unit
    doubts = {number: doubt for number, row in rows.items() if (doubt := _doubt(row))}
    to_check = sorted(doubts, key=lambda number: -doubts[number][0])[:MAX_CHECKS]
    others = heapq.nlargest(
        MAX_BUILDINGS, rows, key=lambda number: float(rows[number]["area"] or 0)
    )
    index = {n: i for i, n in enumerate(list(dict.fromkeys([*to_check, *others]))[:MAX_BUILDINGS])}

    origin = np.array([*grid.box[:2], 0])
    shown: list[dict[str, Any]] = [{} for _ in index]
    for footprint in (f for f in buildings.footprints if f.number in index):
        values = attributes.for_output(
            rows[footprint.number], attributes.MODEL[1:] + buildings.carried, unit
        )
        shown[index[footprint.number]] = {
            "id": footprint.name,
            "attributes": {name: value for name, value in values.items() if value is not None},
            "polygons": _polygons(footprint.shape, origin, unit),
        }
    sizes = {
        b.model.number: sum(len(s.vertices) for s in mesh.most_detailed(b.model)) for b in buildings
    }
    within = np.cumsum([sizes[number] for number in index]) <= MAX_VERTICES
    meshes = 0
    for model in (b.model for b in buildings):
        if model.solids and model.number in index and within[index[model.number]]:
            shown[index[model.number]]["mesh"] = _mesh(model, origin, unit)
            meshes += 1

    counts = (
        ("The map shows", len(shown), len(rows), "buildings: those to check, then the largest"),
        ("The 3D view shows", meshes, sum(map(bool, sizes.values())), "models, in the same order"),
        ("The list shows", len(to_check), len(doubts), "buildings to check, the worst first"),
    )
    is_foot = any(math.isclose(unit, HEIGHT_UNITS[name]) for name in ("feet", "us_feet"))
    symbol = "m" if unit == 1 else "ft" if is_foot else facts.frame.unit_name
    heights = [b["attributes"].get("height", 0) for b in shown] or [0]
    names = [source.name.name for source in survey.sources]
    content = page.Page(
        title=f"Buildings in {names[0]}" + (f" and {len(names) - 1} more" if names[1:] else ""),
        totals=_totals(rows, len(doubts), unit, symbol),
        omissions=[f"{a} {n} of {total} {b}." for a, n, total, b in counts if n < total],
        checks=[
            {"index": index[n], "name": rows[n]["building_id"], "why": doubts[n][1]}
            for n in to_check
        ],
        facts=_run_facts(survey, facts.frame),
        warnings=engine.messages.warnings,
        settings=[
            (k, "from the survey" if v is None else str(v)) for k, v in facts.settings.items()
        ],
        seconds=list(engine.seconds.items()),
        command=facts.command,
        data={
            "buildings": shown,
            "relief": relief,
            "extent": [0, 0, grid.cols * grid.dx / unit, grid.rows * grid.dy / unit],
            "metres": unit,
            "unit": symbol,
            "units": {
                n: symbol + " ²³"[c.power - 1].strip()
                for n, c in attributes.COLUMNS.items()
                if c.power
            },
            "tallest": max(
                _LEGEND_STEP * math.ceil(np.quantile(heights, _LEGEND_SHARE) / _LEGEND_STEP),
                _LEGEND_STEP,
            ),
            "poorFit": POOR_FIT / unit,
        },
    )
    page.write(path, content)


def _relief(engine: Engine, survey: Survey, site: Site) -> tuple[Grid, str]:
    box = survey.box
    size = max(box.east - box.west, box.north - box.south) / _RELIEF_CELLS
    grid = Grid.over(box, min(max(size, site.spacing, _FINEST_RELIEF), _COARSEST_RELIEF))
    surface = surface_models(engine, survey, site, grid, ["dsm"])["dsm"]
    return grid, page.shaded_relief(surface.read(grid), grid.size)


def _doubt(row: Attributes) -> tuple[float, str] | None:
    """How badly a building needs a look, and why."""
    found = [(_RANK_OF_REASON, str(row["reason"]))] if row.get("reason") else []
    confidence, trust = row.get("confidence"), row.get("model_confidence")
    if isinstance(confidence, float) and confidence < LOW_CONFIDENCE:
        found.append((_RANK_OF_DETECTION - confidence, f"low confidence ({confidence:.2f})"))
    if isinstance(trust, float) and trust < LOW_MODEL_CONFIDENCE:
        why = f"low model confidence ({trust:.2f}), with an RMSE of {row['rmse']:.2f} m"
        found.append((_RANK_OF_MODEL - trust, why))
    return (max(found)[0], "; ".join(why for _, why in found)) if found else None


def _totals(
    rows: Mapping[int, Attributes], doubts: int, unit: float, symbol: str
) -> list[tuple[str, str]]:
    area = sum(float(row["area"] or 0) for row in rows.values()) / unit**2
    fits = [float(row["rmse"] or 0) / unit for row in rows.values() if "rmse" in row]
    totals = [("buildings", f"{len(rows):,}"), (f"{symbol}² built on", f"{area:,.0f}")]
    totals += [("with a solid", f"{len(fits):,}")]
    totals += [(f"{symbol} median RMSE", f"{np.median(fits):.2f}")] if fits else []
    return [*totals, ("to check", f"{doubts:,}")]


def _run_facts(survey: Survey, frame: Frame) -> list[tuple[str, str]]:
    sampling = survey.points.sampling
    files = [str(source.name) for source in survey.sources]
    more = f", and {len(files) - _MAX_FILES} more" if len(files) > _MAX_FILES else ""
    return [
        ("Files", ", ".join(files[:_MAX_FILES]) + more),
        ("CRS", frame.name),
        ("Extent", survey.box.describe(frame.unit)),
        ("Points", f"{survey.count:,}"),
        ("Density", f"{sampling.spacing**-2:.1f} pulses/m², {sampling.spacing:.2f} m apart"),
        ("Echoes", "several a pulse" if sampling.has_echoes else "no return numbers; shape alone"),
    ]


def _flat(values: Array) -> list[float]:
    return list(values.round(2).ravel().tolist())


def _polygons(shape: shapely.Geometry, origin: Array, unit: float) -> list[list[list[float]]]:
    return [
        [
            _flat((shapely.get_coordinates(ring) - origin[:2]) / unit)
            for ring in shapely.get_rings(part)
        ]
        for part in shapes.polygons(shapely.orient_polygons(shape))
    ]


def _mesh(model: Model, origin: Array, unit: float) -> dict[str, Any]:
    """Roof triangles come first."""
    vertices, edges, first = [], [], 0
    triangles: dict[int, list[Array]] = {ROOF_SURFACE: [], WALL_SURFACE: []}
    for solid in mesh.most_detailed(model):
        for face, kind in enumerate(solid.kinds):
            if kind in triangles:
                triangles[kind].append(mesh.face_triangles(solid, face) + first)
        pairs = np.column_stack(
            [solid.corners.vertex, solid.corners.vertex[solid.corners.following]]
        )
        edges.append(pairs[pairs[:, 0] < pairs[:, 1]] + first)
        vertices.append((solid.vertices / 1000 - origin) / unit)
        first += len(solid.vertices)
    roofs, walls = (np.vstack(own) for own in triangles.values())
    return {
        "vertices": _flat(np.vstack(vertices)),
        "triangles": np.vstack([roofs, walls]).ravel().tolist(),
        "roofs": len(roofs),
        "edges": np.vstack(edges).ravel().tolist(),
    }
