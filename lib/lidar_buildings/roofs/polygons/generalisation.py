"""Generalises the noisy points of a step edge into a polyline (Rottensteiner 2008, 7.3.3.2)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import XY, Float1D, Float2D
from lidar_buildings.core.line_fit import best_line
from lidar_buildings.roofs import uncertainty
from lidar_buildings.roofs.polygons.settings import POLYGONS

_TINY = 1e-9  # keeps a line through points that coincide solvable


@dataclass(frozen=True)
class Segment:
    """The adjusted line of some edge points, from the first of them to the last."""

    points: XY
    centre: Float1D
    way: Float1D  # a unit vector
    sigma: float  # m, of one point

    @classmethod
    def of(cls, points: XY, sigma: float) -> Segment:
        centre, angle = best_line(points)
        way = np.array([math.cos(angle), math.sin(angle)])
        return cls(points, centre, way if (points[-1] - points[0]) @ way >= 0 else -way, sigma)

    @property
    def normal(self) -> Float1D:
        return np.array([-self.way[1], self.way[0]])

    @property
    def ends(self) -> XY:
        return self.centre + np.outer((self.points[[0, -1]] - self.centre) @ self.way, self.way)

    @property
    def length(self) -> float:
        return math.dist(*self.ends)

    @property
    def rms(self) -> float:
        misses = (self.points - self.centre) @ self.normal
        return math.sqrt(misses @ misses / max(len(misses) - 2, 1))

    def covariance_at(self, place: Float1D) -> Float2D:
        """Of the line's direction, and of its offset beside that place."""
        along, lever = (self.points - self.centre) @ self.way, (place - self.centre) @ self.way
        turning = np.outer([1, lever], [1, lever]) / (along @ along + _TINY)
        return self.sigma**2 * (turning + np.diag([0, 1 / len(along)]))

    def joined(self, later: Segment) -> Segment:
        return Segment.of(np.vstack([self.points, later.points]), self.sigma)

    def identity(self, later: Segment) -> float:
        """Under 1 if the two are one line, by the test of 7.2.3."""
        place = (self.ends[1] + later.ends[0]) / 2
        turn = math.atan2(later.way @ self.normal, later.way @ self.way)
        offset = (later.centre - place) @ later.normal - (self.centre - place) @ self.normal
        joint = self.covariance_at(place) + later.covariance_at(place)
        return float(uncertainty.identical_lines(turn, offset, joint))


def generalised(points: XY, spacing: float, cell: float) -> list[Segment]:
    """None if the points are too few. A point's standard deviation is the point spacing."""
    is_near = np.pad(np.hypot(*np.diff(points, axis=0).T) <= POLYGONS.max_discarded, 1)
    points = points[(is_near[:-1] | is_near[1:])[: len(points)]]
    if len(points) < POLYGONS.min_segment_points:
        return []
    runs = shapes.straight_runs(points, spacing)
    found = [Segment.of(run, spacing) for run in runs if len(run) >= POLYGONS.min_segment_points]
    return _without_short(_merged(found, cell))


def _merged(segments: list[Segment], cell: float) -> list[Segment]:
    """The pair of neighbours with the best test goes first."""

    def test(first: Segment, second: Segment) -> float:
        ratio = first.identity(second)
        return ratio if ratio < 1 or first.joined(second).rms < cell else math.inf

    segments, tests = segments.copy(), [test(*pair) for pair in pairwise(segments)]
    while min(tests, default=math.inf) < math.inf:
        n = int(np.argmin(tests))
        segments[n : n + 2] = [segments[n].joined(segments[n + 1])]
        first = max(n - 1, 0)
        tests[first : n + 2] = [test(*pair) for pair in pairwise(segments[first : n + 2])]
    return segments


def _without_short(segments: list[Segment]) -> list[Segment]:
    """A short segment goes if its two neighbours are one line."""
    kept: list[Segment] = []
    for segment in segments:
        is_short = len(kept) > 1 and kept[-1].length < POLYGONS.max_discarded
        if is_short and kept[-2].identity(segment) < 1:
            kept[-2:] = [kept[-2].joined(segment)]
        else:
            kept.append(segment)
    return kept


def polyline(segments: list[Segment]) -> XY:
    corners = [corner for pair in pairwise(segments) for corner in _corner(*pair)]
    return np.array([segments[0].ends[0], *corners, segments[-1].ends[1]])


def _corner(first: Segment, second: Segment) -> list[Float1D]:
    """Their intersection, or both ends where that would cut too much off one of them."""
    end, start = first.ends[1], second.ends[0]
    if abs(sine := first.way @ second.normal) > _TINY:
        corner = end + first.way * ((start - end) @ second.normal) / sine
        cuts = (end - corner) @ first.way, (corner - start) @ second.way
        pairs = zip(cuts, (first, second), strict=True)
        if all(cut <= POLYGONS.max_cut_off * own.length for cut, own in pairs):
            return [corner]
    return [end, start]
