"""The overall adjustment of planes, walls and vertices (Rottensteiner 2008, chapter 8).

Roof points, step-edge points, image edges, the topology and regularities are all observations in
one least-squares problem. One that the others contradict gets a large residual, and loses its
weight.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from lidar_buildings.core.array_types import (
    Bool1D,
    Float1D,
    Float2D,
    Int1D,
)
from lidar_buildings.core.arrays import distinct
from lidar_buildings.core.kernel import kernel
from lidar_buildings.roofs.adjusting import observations
from lidar_buildings.roofs.adjusting.image_observations import Sightings
from lidar_buildings.roofs.adjusting.limits import Limits
from lidar_buildings.roofs.adjusting.normal_equations import (
    Linearised,
    Prior,
    Solver,
    block_places,
)
from lidar_buildings.roofs.adjusting.point_observations import (
    RoofPoints,
    StepPoints,
    of_points,
    robust_weight,
    wall_covariances,
)
from lidar_buildings.roofs.adjusting.settings import ADJUSTMENT
from lidar_buildings.roofs.adjusting.walls import walls_of
from lidar_buildings.roofs.partitioning.arrangement import ENDS
from lidar_buildings.roofs.partitioning.ceiling import Ceiling
from lidar_buildings.roofs.partitioning.partition import Partition
from lidar_buildings.roofs.plane_detection.labelled_points import Segmentation


@dataclass(frozen=True)
class ScanData:
    """What the scan says of a roof."""

    points: Segmentation
    step_points: Float2D  # (n, 2): places on the edges of steps and of the outline
    ceiling: Ceiling
    floor: float


def adjusted(
    roof: Partition,
    scan: ScanData,
    max_shift: float,
    sightings: Sightings | None = None,
    shortest: float = 0.0,
) -> Partition | None:
    """None if it fails. The outer walls may move by `max_shift` metres.

    An edge that ends up under `shortest` metres is taken out, as where a hip runs into a corner.
    """
    used, plane_of = distinct(roof.plane_of)
    local = Partition(roof.xy, roof.edges, plane_of, roof.planes[used], roof.is_corner)
    are_given = max_shift < ADJUSTMENT.smallest_shift
    sightings = sightings and replace(sightings, plane=np.searchsorted(used, sightings.plane))
    problem = _Problem(local, scan, used, sightings, are_given)
    limits = Limits.of(local, scan.ceiling, scan.floor, max_shift)
    held, is_pinned = local.is_outer_corner & are_given, np.zeros(len(used), bool)
    # Each attempt holds more than the one before, so the attempts end.
    for attempt in itertools.count(1):
        result = problem.solved(held, is_pinned)
        if result is None:
            break
        leader = _leaders(result, shortest)
        astray, must_pin = limits.broken(result, held, leader)
        astray &= ~held
        if not astray.any() and not (must_pin & ~is_pinned).any():
            every = roof.planes.copy()
            every[used] = result.planes
            result = Partition(result.xy[leader], roof.edges, roof.plane_of, every, roof.is_corner)
            return result.welded() if shortest and len(set(leader)) < len(leader) else result
        if attempt >= ADJUSTMENT.patient_attempts:
            ends = roof.edges[:, ENDS]
            held[ends[astray[ends].any(axis=1)]] = True
        held |= astray
        is_pinned |= must_pin
    return None


def _leaders(roof: Partition, shortest: float) -> Int1D:
    """For each vertex the one that it joins: itself, or one of a higher rank that is very near."""
    leader, ends = np.arange(len(roof.xy)), roof.edges[:, ENDS]
    if not shortest:
        return leader
    rank = 2 * roof.is_corner + roof.is_on_rim
    for first, second in ends[np.hypot(*np.diff(roof.xy[ends], axis=1)[:, 0].T) < shortest]:
        gone, kept = (first, second) if rank[first] <= rank[second] else (second, first)
        if not roof.is_corner[gone]:
            leader[leader == leader[gone]] = leader[kept]
    return leader


class _Problem:
    """The unknowns are three for each plane, then two for each vertex, then two for each wall."""

    def __init__(
        self,
        roof: Partition,
        scan: ScanData,
        used: Int1D,
        sightings: Sightings | None,
        are_given: bool,
    ) -> None:
        self._roof, self._sightings = roof, sightings
        is_ridge = observations.ridges(roof)
        walls = walls_of(roof.xy, roof.edges, is_ridge)
        on_steps = StepPoints.of(scan.step_points, scan.points.spacing, roof, walls, are_given)
        self._points = RoofPoints.of(scan.points, used, roof.planes), on_steps
        self._frames, self._first_vertex = walls.frames, roof.planes.size
        self._first_wall = self._first_vertex + roof.xy.size
        lines = np.zeros(walls.ends.size)
        self._start = np.concatenate([roof.planes.ravel(), roof.xy.ravel(), lines])
        of_walls = observations.of_walls(roof, walls, wall_covariances(on_steps), are_given)
        self._table = np.concatenate([observations.of_roofs(roof, is_ridge), of_walls])
        self._solver = Solver()
        self._places = block_places(len(roof.planes), roof.xy.size, len(walls.ends))

    def solved(self, held: Bool1D, is_pinned: Bool1D) -> Partition | None:
        """By Gauss-Newton, with the `held` vertices in their places, and some planes in theirs."""
        roof, kind, current = self._roof, self._table[:, 0], self._start.copy()
        sigmas, is_certain = (
            observations.SIGMAS.take(kind, axis=0),
            kind < observations.FIRST_DOUBTFUL,
        )
        if self._sightings:
            sigmas = np.vstack([sigmas, np.repeat(self._sightings.sigma[:, None], 2, axis=1)])
            is_certain = np.pad(is_certain, (0, len(self._sightings.sigma)))
        for step in range(ADJUSTMENT.trial_rounds + ADJUSTMENT.firm_rounds):
            observed = self._linearised(current)
            if step <= ADJUSTMENT.trial_rounds:
                weight = _weights(observed.misfit, sigmas, is_certain, step)
            if step < ADJUSTMENT.trial_rounds:
                entries, best = of_points(*self._points, roof.xy, current, held, is_pinned)
            current += self._solver.step(
                Prior(*self._places, entries, best - current), observed, weight
            )
            if not math.isfinite(current.sum()):
                return None
        xy = current[self._first_vertex : self._first_wall].reshape(-1, 2)
        xy[held] = roof.xy[held]
        fitted = current[: self._first_vertex].reshape(-1, 3)
        return Partition(xy, roof.edges, roof.plane_of, fitted, roof.is_corner)

    def _linearised(self, current: Float1D) -> Linearised:
        """The misfits and derivatives of the table's observations, and then of the sightings."""
        first_vertex, first_wall = self._first_vertex, self._first_wall
        misfit, columns, slopes = observations.linearise(
            self._table, current, first_vertex, first_wall, self._frames
        )
        if not self._sightings:
            return Linearised(misfit, columns, slopes)
        seen, its_columns, its_slopes = self._sightings.linearise(
            current[first_vertex:first_wall].reshape(-1, 2), current[:first_vertex].reshape(-1, 3)
        )
        spare = (0, 0), (0, columns.shape[1] - its_columns.shape[1])
        return Linearised(
            np.append(misfit, seen),
            np.vstack([columns, np.pad(its_columns, spare)]),
            np.vstack([slopes, np.pad(its_slopes, spare)]),
        )


@kernel
def _weights(misfit: Float1D, sigmas: Float2D, is_certain: Bool1D, step: int) -> Float1D:
    """All is trusted at first. After the trial, an observation is nearly exact or gone."""
    weight = np.empty(len(misfit))
    for n in range(len(misfit)):
        trial, firm = sigmas[n, 0], sigmas[n, 1]
        trust = 1.0 if is_certain[n] or not step else robust_weight(misfit[n] / trial)
        if step < ADJUSTMENT.trial_rounds:
            weight[n] = trust / trial**2
        else:
            weight[n] = (trust > ADJUSTMENT.accepted_weight) / firm**2
    return weight
