"""Compares found houses with those of a cadastre."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from benchmarks.surveys import Reference
from benchmarks.tables import Figures
from lidar_buildings.core.array_types import Array

_MIN_AREA = 20  # square metres; smaller ones are sheds
_MIN_IOU = 0.5  # over it, a house can have only one match


def cadastre_of(reference: Reference) -> Array:
    """Its polygons; none if the survey has no cadastre."""
    path = reference.files[0].with_name("cadastre.geojson")
    parts = shapely.get_parts(shapely.from_geojson(path.read_text())) if path.exists() else []
    return shapely.make_valid(np.array(parts, object))


def house_figures(found: Sequence[shapely.Geometry], houses: Array) -> Figures:
    """The cadastre covers a part of the scan, so what lies mostly outside it does not count."""
    known = shapely.union_all(houses)
    judged = [shape for shape in found if shape.intersection(known).area > shape.area / 2]
    recall, precision = _matched(houses.tolist(), judged), _matched(judged, houses.tolist())
    return {
        "recall": recall,
        "precision": precision,
        "F1": 2 * recall * precision / (recall + precision or 1),
    }


def _matched(some: Sequence[shapely.Geometry], others: Sequence[shapely.Geometry]) -> float:
    tree = shapely.STRtree(others)
    has_match = [
        any(
            (shape & others[n]).area > _MIN_IOU * (shape | others[n]).area
            for n in tree.query(shape)
        )
        for shape in some
        if shape.area >= _MIN_AREA
    ]
    return 100 * sum(has_match) / max(len(has_match), 1)
