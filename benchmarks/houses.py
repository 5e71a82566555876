"""Compares found houses with those of a cadastre."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from benchmarks.surveys import Reference
from benchmarks.tables import Figures
from lidar_buildings.core.array_types import Array, Float1D
from lidar_buildings.detect.auto.objects import LOW_CONFIDENCE
from lidar_buildings.houses.splitting import House

_MIN_AREA = 20  # square metres; smaller ones are sheds
_MIN_IOU = 0.5  # over it, a house can have only one match


def cadastre_of(reference: Reference) -> Array:
    """Its polygons; none if the survey has no cadastre."""
    path = reference.files[0].with_name("cadastre.geojson")
    parts = shapely.get_parts(shapely.from_geojson(path.read_text())) if path.exists() else []
    return shapely.make_valid(np.array(parts, object))


def house_figures(found: Sequence[House], houses: Array) -> Figures:
    """In per cent. The last two are of the houses with a high split_confidence."""
    shapes = [house.shape for house in found]
    is_right = matches(shapes, houses.tolist())
    is_judged = np.isfinite(is_right)
    is_sure = np.array([(house.confidence or 0) >= LOW_CONFIDENCE for house in found])[is_judged]
    is_right = is_right[is_judged] > 0
    large = houses[shapely.area(houses) >= _MIN_AREA].tolist()
    recall, precision = _percent(_have_a_match(large, shapes)), _percent(is_right)
    return {
        "recall": recall,
        "precision": precision,
        "F1": 2 * recall * precision / (recall + precision or 1),
        "sure: precision": _percent(is_right[is_sure]),
        "sure: share of the right": _percent(is_sure[is_right]),
    }


def matches(found: Sequence[shapely.Geometry], houses: Sequence[shapely.Geometry]) -> Float1D:
    """1 for each that is right, and else 0. NaN for a shed, and where the cadastre has nothing."""
    known, areas = shapely.union_all(houses), shapely.area(found)
    is_judged = (shapely.area(shapely.intersection(found, known)) > areas / 2) & (
        areas >= _MIN_AREA
    )
    return np.where(is_judged, _have_a_match(found, houses), np.nan)


def _have_a_match(some: Sequence[shapely.Geometry], others: Sequence[shapely.Geometry]) -> Array:
    one, other = shapely.STRtree(others).query(some)
    a, b = np.array(some, object)[one], np.array(others, object)[other]
    shared = shapely.area(shapely.intersection(a, b))
    is_match = shared > _MIN_IOU * (shapely.area(a) + shapely.area(b) - shared)
    return np.bincount(one, is_match, len(some)) > 0


def _percent(flags: Array) -> float:
    return 100 * np.count_nonzero(flags) / max(len(flags), 1)
