"""The figures of the default methods on each survey."""

from __future__ import annotations

import csv
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import shapely

from benchmarks import pipeline, surveys, tables, truth
from benchmarks.surveys import Reference
from benchmarks.truth import Figures
from lidar_buildings.core.array_types import Array
from lidar_buildings.core.cloud import GROUND
from lidar_buildings.core.footprint import Footprint
from lidar_buildings.detect.auto.objects import LOW_CONFIDENCE
from lidar_buildings.features.network import SHIPPED

# Places that are clearly a roof, or clearly not. They are model-labelled.
MARKS = Path(__file__).with_name("marks")
KINDS = ("town", "sparse", "marked", "empty", "bare", "isprs")
Scores = dict[str, dict[str, Figures]]  # by the title of their table, and by survey
_ON_ROOF = 1.0  # m under a marked roof, within which the terrain lies on it


def figures_of(
    reference: Reference, weights: Path = SHIPPED, nprocs: int = 0
) -> dict[str, Figures]:
    """By the title of their table."""
    cloud, kind = reference.cloud(), reference.kind
    has_classes = kind not in ("marked", "bare")
    # Surveys with classes go without their colour, so that they compare like with like.
    given = surveys.unclassified(surveys.without_colour(cloud) if has_classes else cloud)
    with pipeline.opened(given, weights, nprocs) as run:
        if kind == "isprs":
            return {kind: truth.ground_figures(cloud.classes == GROUND, run.is_ground())}
        found = run.footprints()
        if kind == "marked":
            return {kind: _marked_figures(reference, found, run.terrain)}
        terrain = {"terrain": truth.terrain_figures(cloud, run.terrain)} if has_classes else {}
    outlines = [footprint.shape for footprint in found]
    if kind in ("empty", "bare"):
        sure = sum(f.shape.area for f in found if (f.confidence or 0) >= LOW_CONFIDENCE)
        return terrain | {kind: truth.false_figures(outlines) | {"sure m2": round(sure)}}
    return terrain | {kind: truth.footprint_figures(outlines, truth.reference_footprints(cloud))}


def scores_of(references: Sequence[Reference], weights: Callable[[Reference], Path]) -> Scores:
    """`weights` gives the folder for each survey."""
    scores: Scores = {title: {} for title in (*KINDS, "terrain")}
    for reference in references:
        for title, figures in figures_of(reference, weights(reference)).items():
            scores[title][reference.name] = figures
    return scores


def show(scores: Scores, remark: str = "") -> None:
    for title, rows in scores.items():
        note = ", model-labelled" if title == "marked" else remark
        tables.show(f"{title.capitalize()}{note}", rows, with_mean=True)


def _marked_figures(
    reference: Reference, found: Sequence[Footprint], terrain: Callable[[Array], Array]
) -> Figures:
    with (MARKS / f"{reference.name}.csv").open(encoding="utf-8") as stream:
        rows = list(csv.DictReader(stream))
    xyz = np.array([[row[axis] for axis in "xyz"] for row in rows], float) * reference.unit
    is_roof = np.array([row["label"] == "roof" for row in rows])
    covered = shapely.contains_xy(shapely.union_all([f.shape for f in found]), *xyz[:, :2].T)
    return {
        "roofs found": 100 * covered[is_roof].mean(),
        "others taken": 100 * covered[~is_roof].mean(),
        "on roofs": 100 * np.mean(~(xyz[is_roof, 2] - terrain(xyz[is_roof]) >= _ON_ROOF)),
        "largest, ha": max((f.shape.area for f in found), default=0) / 1e4,
    }
