"""Completeness, correctness and quality (Rottensteiner 2008, 4.3.2 and 5.5)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import Array

SIZES = (0.0, 10.0, 30.0, 50.0, 100.0, 200.0)  # square metres
_COVERED = 0.5  # above it an overlap is partial or strong, and an object counts as matched
_FAR_OUTSIDE = 50.0  # m beyond the hull of the other map: more than the next row of houses
_FAR_WITHIN = 300.0  # m from any of its objects, as in the notch of an L-shaped scan
_MATTERS = 0.05  # of the area of all objects


@dataclass(frozen=True)
class Side:
    """The objects of one map, and the share of each that its counterparts cover (eq. 4.15)."""

    area: Array
    coverage: Array

    def matched(self, low: float = 0, high: float = np.inf) -> tuple[int, int]:
        """Of the objects in this range of areas: how many are matched, and how many there are."""
        chosen = (self.area >= low) & (self.area < high)
        return int((self.coverage[chosen] > _COVERED).sum()), int(chosen.sum())


@dataclass(frozen=True)
class Comparison:
    found: Side
    reference: Side
    outcomes: dict[str, list[shapely.Polygon]]  # true_positive, false_positive, false_negative

    def figures(self, sizes: Sequence[float] = SIZES) -> dict[str, Any]:
        """Shares in percent, None where there is nothing to take a share of; areas in m2."""
        area = {name: sum(p.area for p in parts) for name, parts in self.outcomes.items()}
        both, extra, missed = area["true_positive"], area["false_positive"], area["false_negative"]
        by_area = {
            "completeness": _percent(both, both + missed),
            "correctness": _percent(both, both + extra),
            "quality": _percent(both, both + missed + extra),
        }
        bounds = list(zip(sizes, [*sizes[1:], None], strict=True))
        return {
            "area": by_area | {name: round(value, 2) for name, value in area.items()},
            "object": self._by_object(0, None),
            "size": [{"from": a, "to": b} | self._by_object(a, b) for a, b in bounds],
            "larger_than": [{"from": low} | self._by_object(low, None) for low in sizes],
        }

    def _by_object(self, low: float, high: float | None) -> dict[str, Any]:
        detected, references = self.reference.matched(low, high or np.inf)
        correct, found = self.found.matched(low, high or np.inf)
        # The two sides count different true positives, so quality comes from their shares.
        quality = 0.0 if references or found else None
        if detected and correct:
            quality = _percent(1, references / detected + found / correct - 1)
        elif not (references and found) and (detected or correct):
            quality = None
        return {
            "completeness": _percent(detected, references),
            "correctness": _percent(correct, found),
            "quality": quality,
            "reference": references,
            "detected": detected,
            "found": found,
            "correct": correct,
        }


def compare(found: Sequence[shapely.Geometry], reference: Sequence[shapely.Geometry]) -> Comparison:
    """Match two sets of valid polygons, which are in metres."""
    ours, theirs = np.array(found, object), np.array(reference, object)
    our, their = shapely.STRtree(theirs).query(ours, "intersects")
    shared = shapely.area(shapely.intersection(ours[our], theirs[their]))
    our_area, their_area = shapely.area(ours), shapely.area(theirs)
    # A pair that is weak from both sides is spurious (eq. 4.13).
    shared = shared * (shared > _COVERED * np.minimum(our_area[our], their_area[their]))
    return Comparison(
        Side(our_area, np.bincount(our, shared, len(ours)) / our_area),
        Side(their_area, np.bincount(their, shared, len(theirs)) / their_area),
        _outcomes(ours, theirs),
    )


def _outcomes(ours: Array, theirs: Array) -> dict[str, list[shapely.Polygon]]:
    both, extra, missed = [], [], []
    every = np.concatenate([ours, theirs])
    for group in shapes.touching_groups(list(every)):
        found = shapely.union_all(every[group[group < len(ours)]])
        reference = shapely.union_all(every[group[group >= len(ours)]])
        both += shapes.polygons(found & reference)
        extra += shapes.polygons(found - reference)
        missed += shapes.polygons(reference - found)
    return {"true_positive": both, "false_positive": extra, "false_negative": missed}


def _percent(part: float, whole: float) -> float | None:
    return round(100 * part / whole, 2) if whole else None


def far_beyond(objects: Sequence[shapely.Geometry], others: Sequence[shapely.Geometry]) -> int:
    """How many lie outside the area that the others cover; 0 if they are too few to matter."""
    if not objects or not others:
        return 0
    hull = shapely.GeometryCollection(list(others)).convex_hull
    is_near = np.zeros(len(objects), bool)
    is_near[shapely.STRtree(others).query_nearest(objects, _FAR_WITHIN)[0]] = True
    is_far, areas = ~is_near | ~shapely.dwithin(hull, objects, _FAR_OUTSIDE), shapely.area(objects)
    return int(is_far.sum()) if areas[is_far].sum() > _MATTERS * areas.sum() else 0
