"""The overall adjustment of planes, walls and vertices (Rottensteiner 2008, chapter 8).

Roof points, step-edge points, image edges, the topology and regularities are all observations in
one least-squares problem. One that the others contradict gets a large residual, and loses its
weight.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lidar_buildings.core.array_types import (
    XYZ,
    Bool1D,
    Float1D,
    Float2D,
    Float3D,
    Int1D,
    PlaneRows,
    Segments,
)
from lidar_buildings.core.kernel import kernel, subkernel
from lidar_buildings.roofs import planes, uncertainty
from lidar_buildings.roofs.adjusting import observations
from lidar_buildings.roofs.adjusting.image_observations import Sightings
from lidar_buildings.roofs.adjusting.normal_equations import (
    Linearised,
    Prior,
    Solver,
    block_places,
)
from lidar_buildings.roofs.adjusting.settings import ADJUSTMENT
from lidar_buildings.roofs.adjusting.walls import Walls
from lidar_buildings.roofs.partitioning.arrangement import END, ENDS, OUTSIDE, RIGHT, SIDES, START
from lidar_buildings.roofs.partitioning.ceiling import Ceiling
from lidar_buildings.roofs.partitioning.partition import Partition
from lidar_buildings.roofs.partitioning.settings import FACES
from lidar_buildings.roofs.partitioning.simplify import tangled
from lidar_buildings.roofs.plane_detection.labelled_points import Segmentation
from lidar_buildings.roofs.plane_detection.settings import PLANES

_FIXED_SIGMA = 1e-6  # m, for what must not move
_ROUGH_NORMAL = np.diag(np.power(ADJUSTMENT.rough_sigmas, -2.0))
_DAMPING = 1e-3  # keeps a wall of no length solvable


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
    used, plane_of = np.unique(roof.plane_of, return_inverse=True)
    local = replace(roof, plane_of=plane_of, planes=roof.planes[used])
    are_given = max_shift < ADJUSTMENT.smallest_shift
    sightings = sightings and replace(sightings, plane=np.searchsorted(used, sightings.plane))
    problem = _Problem(local, scan, used, sightings, are_given)
    on_rim = (
        np.bincount(roof.edges[roof.edges[:, RIGHT] == OUTSIDE, START], minlength=len(roof.xy)) > 0
    )
    held = roof.is_corner & on_rim & are_given
    farthest = np.where(roof.is_corner & on_rim, max_shift, ADJUSTMENT.max_vertex_shift)
    highest = np.maximum(scan.ceiling.at(roof.xy), local.tops()) + ADJUSTMENT.max_lift
    lowest = np.minimum(scan.floor + FACES.max_sink, local.bottoms() - FACES.no_move)
    is_pinned = np.zeros(len(used), bool)
    # Each attempt holds more than the one before, so the attempts end.
    for attempt in itertools.count(1):
        result = problem.solved(held, is_pinned)
        if result is None:
            break
        astray = result.bottoms() < lowest
        must_pin = (planes.slope(result.planes) > PLANES.steepest) | _planes_at(
            local, astray & held
        )
        must_pin &= ~is_pinned
        is_pinned |= must_pin
        astray |= (np.hypot(*(result.xy - roof.xy).T) > farthest) | (result.tops() > highest)
        moved = ~(held[roof.edges[:, START]] & held[roof.edges[:, END]])
        leader = _leaders(result, shortest, 2 * roof.is_corner + on_rim)
        edges = np.hstack([leader[roof.edges[:, ENDS]], roof.edges[:, SIDES]])
        stays = edges[:, START] != edges[:, END]
        is_spoilt = tangled(result.xy, edges[stays], moved[stays]) | _turned(roof, result)[stays]
        astray[roof.edges[stays][is_spoilt, ENDS]] = True
        if not (astray & ~held).any() and not must_pin.any():
            every = roof.planes.copy()
            every[used] = result.planes
            result = replace(roof, xy=result.xy[leader], planes=every)
            return result if stays.all() else result.welded()
        if attempt >= ADJUSTMENT.patient_attempts:
            ends = roof.edges[:, ENDS]
            held[ends[(astray & ~held)[ends].any(axis=1)]] = True
        held |= astray
    return None


def _planes_at(roof: Partition, is_chosen: Bool1D) -> Bool1D:
    """Which planes have a corner at one of the chosen vertices."""
    found = np.zeros(len(roof.planes), bool)
    if is_chosen.any():
        faces = roof.edges[is_chosen[roof.edges[:, ENDS]].any(axis=1), SIDES]
        found[roof.plane_of[faces[faces != OUTSIDE]]] = True
    return found


def _leaders(roof: Partition, shortest: float, rank: Int1D) -> Int1D:
    """For each vertex the one that it joins: itself, or one of a higher rank that is very near."""
    leader, ends = np.arange(len(roof.xy)), roof.edges[:, ENDS]
    if not shortest:
        return leader
    for first, second in ends[np.hypot(*np.diff(roof.xy[ends], axis=1)[:, 0].T) < shortest]:
        gone, kept = (first, second) if rank[first] <= rank[second] else (second, first)
        if not roof.is_corner[gone]:
            leader[leader == leader[gone]] = leader[kept]
    return leader


def _turned(before: Partition, after: Partition) -> Bool1D:
    """Which edges now run the other way."""
    start, end = before.edges[:, START], before.edges[:, END]
    old, new = (xy.take(end, axis=0) - xy.take(start, axis=0) for xy in (before.xy, after.xy))
    return (old * new).sum(axis=1) <= 0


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
        self._roof, self._sightings, self._are_given = roof, sightings, are_given
        points, step_points = scan.points, scan.step_points
        # The last row of the planes is the level one that has no points.
        place = np.full(len(points.planes) + 2, -1)
        self._is_fitted = np.append(points.is_fitted, False)[used]
        place[used[self._is_fitted]] = np.flatnonzero(self._is_fitted)
        label = place[points.labels]
        self._xyz, self._label = points.xyz[label >= 0], label[label >= 0]
        self._sigma = max(points.noise, ADJUSTMENT.min_noise) * planes.secant(roof.planes)
        self._tolerance = points.tolerance * planes.secant(roof.planes)

        is_ridge = observations.ridges(roof)
        self._walls = walls = Walls.of(roof, is_ridge)
        self._frames = np.hstack([walls.centre, walls.along])
        wall = walls.nearest(roof, step_points, ADJUSTMENT.edge_reach * points.spacing)
        self._wall, self._edge_sigma = wall[wall >= 0], ADJUSTMENT.edge_sigma * points.spacing
        self._along, self._across = walls.in_frame(self._wall, step_points[wall >= 0])

        self._first_vertex = roof.planes.size
        self._first_wall = self._first_vertex + roof.xy.size
        lines = np.zeros((len(walls.ends), 2))
        self._start = np.concatenate([roof.planes.ravel(), roof.xy.ravel(), lines.ravel()])
        covariance = uncertainty.inverses(self._of_step_points(lines)[0])
        self._table = np.vstack(
            [
                observations.of_roofs(roof, is_ridge),
                observations.of_walls(roof, walls, covariance, are_given),
            ]
        )
        self._solver = Solver()
        self._rows, self._cols = block_places(len(roof.planes), roof.xy.size, len(lines))

    def solved(self, held: Bool1D, is_pinned: Bool1D) -> Partition | None:
        """By Gauss-Newton, with the `held` vertices in their places, and some planes in theirs."""
        kind, current = self._table[:, 0], self._start.copy()
        trial, firm = observations.SIGMAS[kind].T
        is_certain = kind < observations.FIRST_DOUBTFUL
        if self._sightings:
            trial, firm = (np.append(sigma, self._sightings.sigma) for sigma in (trial, firm))
            is_certain = np.pad(is_certain, (0, len(self._sightings.sigma)))
        trust = np.ones(len(trial))
        for step in range(ADJUSTMENT.trial_rounds + ADJUSTMENT.firm_rounds):
            observed = self._linearised(current)
            if 0 < step <= ADJUSTMENT.trial_rounds:
                trust = np.where(is_certain, 1, _robust_weight(observed.misfit / trial))
            if step < ADJUSTMENT.trial_rounds:
                weight = trust / trial**2
                entries, best = self._of_points(current, held, is_pinned)
            else:
                weight = (trust > ADJUSTMENT.accepted_weight) / firm**2
            prior = Prior(self._rows, self._cols, entries, best - current)
            current += self._solver.step(prior, observed, weight)
            if not np.isfinite(current).all():
                return None
        xy = current[self._first_vertex : self._first_wall].reshape(-1, 2)
        xy[held] = self._roof.xy[held]
        return replace(self._roof, planes=current[: self._first_vertex].reshape(-1, 3), xy=xy)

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

    def _of_points(
        self, current: Float1D, held: Bool1D, is_pinned: Bool1D
    ) -> tuple[Float1D, Float1D]:
        """The entries of the normal matrix for what the points say, and the unknowns that fit
        them best. Each point is weighed by its residual at the `current` unknowns (8.3.4).
        """
        roofs, fitted = self._of_roof_points(current[: self._first_vertex].reshape(-1, 3))
        roofs[is_pinned], fitted[is_pinned] = (
            np.eye(3) / _FIXED_SIGMA**2,
            self._roof.planes[is_pinned],
        )
        walls, lines = self._of_step_points(current[self._first_wall :].reshape(-1, 2))
        vertices = np.repeat(np.where(held, _FIXED_SIGMA, ADJUSTMENT.vertex_sigma) ** -2.0, 2)
        return (
            np.concatenate([roofs.ravel(), vertices, walls.ravel()]),
            np.concatenate([fitted.ravel(), self._roof.xy.ravel(), lines.ravel()]),
        )

    def _of_roof_points(self, current: Float2D) -> tuple[Float3D, Float2D]:
        weights = _point_weights(self._xyz, self._label, current, self._tolerance)
        sums = planes.moments(self._xyz, self._label, len(current), weights)
        normal, fitted = uncertainty.normal_matrices(sums, self._sigma), planes.solve(sums)[0]
        if len(rough := np.flatnonzero(~self._is_fitted | (sums[:, 2, 2] < 3))):
            normal[rough], fitted[rough] = _ROUGH_NORMAL, self._roof.planes[rough]
        return normal, fitted

    def _of_step_points(self, current: Float2D) -> tuple[Float3D, Float2D]:
        points, is_fixed = (
            (self._wall, self._along, self._across),
            self._walls.is_outer & self._are_given,
        )
        return _wall_fits(points, current, self._edge_sigma, self._walls.length, is_fixed)


@subkernel
def _robust_weight(residual: Any) -> Any:
    """For one or many residuals in standard deviations."""
    return 1 / (1 + (residual / ADJUSTMENT.rejection) ** 4)


@kernel
def _point_weights(xyz: XYZ, label: Int1D, fitted: PlaneRows, tolerance: Float1D) -> Float1D:
    weights = np.empty(len(xyz))
    for n, own in enumerate(label):
        miss = fitted[own, 0] * xyz[n, 0] + fitted[own, 1] * xyz[n, 1] + fitted[own, 2] - xyz[n, 2]
        weights[n] = _robust_weight(ADJUSTMENT.rejection * miss / tolerance[own])
    return weights


@kernel
def _wall_fits(
    points: tuple[Int1D, Float1D, Float1D],
    lines: Segments,
    sigma: float,
    length: Float1D,
    is_fixed: Bool1D,
) -> tuple[Float3D, Float2D]:
    """Each wall's normal matrix and best line. The points are their walls, and u and v there."""
    wall, u, v = points
    normal, fitted = np.zeros((len(lines), 2, 2)), np.zeros((len(lines), 2))
    for n, own in enumerate(wall):
        weight = _robust_weight((lines[own, 0] * u[n] + lines[own, 1] - v[n]) / sigma) / sigma**2
        for i, first in enumerate((u[n], 1.0)):
            fitted[own, i] += weight * first * v[n]
            normal[own, i, 0] += weight * first * u[n]
            normal[own, i, 1] += weight * first
    for n in range(len(lines)):
        # With no points, a wall is known as well as its two ends are.
        a = normal[n, 0, 0] + length[n] ** 2 / 2 / ADJUSTMENT.vertex_sigma**2 + _DAMPING
        b, c = normal[n, 0, 1], normal[n, 1, 1] + 2 / ADJUSTMENT.vertex_sigma**2
        if is_fixed[n]:
            a, b, c = 1 / _FIXED_SIGMA**2, 0.0, 1 / _FIXED_SIGMA**2
        normal[n, 0, 0], normal[n, 0, 1], normal[n, 1, 0], normal[n, 1, 1] = a, b, b, c
        first, second, det = fitted[n, 0], fitted[n, 1], a * c - b * b
        fitted[n, 0], fitted[n, 1] = (c * first - b * second) / det, (a * second - b * first) / det
    return normal, fitted
