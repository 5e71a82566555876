"""The overall adjustment of planes and vertices (Rottensteiner 2008, chapter 8).

Points, the topology and regularities are all observations in one least-squares problem.
A regularity that the points contradict gets a large residual, and loses its weight.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from lidar_buildings.core.arrays import Array
from lidar_buildings.roofs import observations, planes
from lidar_buildings.roofs.partition import Partition
from lidar_buildings.roofs.segmentation import Segmentation
from lidar_buildings.roofs.simplify import tangled

_ROUNDS, _DENSE = 4, 250
_INDEPENDENT_POINTS = 60  # a roof's errors are correlated, so more points than this add little
_VERTEX_SIGMA, _FIXED_SIGMA, _FARTHEST = 0.3, 1e-6, 0.5  # m
_REJECTION = 2.5  # sigmas at which a regularity has half its weight


def adjusted(roof: Partition, points: Segmentation) -> tuple[Partition, int, int]:
    """The partition, and how many regularities were proposed and kept."""
    used, plane_of = np.unique(roof.plane_of, return_inverse=True)
    sums = planes.moments(points.xyz, points.labels, len(roof.planes))[used]
    count = np.maximum(sums[:, 2, 2], 1)
    sigma = max(points.noise, 0.02) * planes.secant(roof.planes[used])
    weight = np.minimum(count, _INDEPENDENT_POINTS) / count / sigma**2
    information = sums[:, :3, :3] * weight[:, None, None] + 1e-3 * np.eye(3)
    local = replace(roof, plane_of=plane_of, planes=roof.planes[used])
    table = observations.propose(local)

    held = roof.is_corner.copy()
    for _ in range(3):
        solution, kept = _solve(local, information, table, held)
        xy = solution[3 * len(used) :].reshape(-1, 2)
        xy[held] = roof.xy[held]
        astray = np.hypot(*(xy - roof.xy).T) > _FARTHEST
        astray[
            roof.edges[
                tangled(xy, roof.edges, ~(held[roof.edges[:, 0]] & held[roof.edges[:, 1]])), :2
            ]
        ] = True
        if not (astray & ~held).any():
            result = roof.planes.copy()
            result[used] = solution[: 3 * len(used)].reshape(-1, 3)
            soft = table[:, 0] >= observations.FIRST_REGULARITY
            return replace(roof, xy=xy, planes=result), int(soft.sum()), int((kept & soft).sum())
        held |= astray
    return roof, 0, 0


def _solve(roof: Partition, information: Array, table: Array, held: Array) -> tuple[Array, Array]:
    """Gauss-Newton. Gives all unknowns, planes first, and which observations kept their weight."""
    start = np.concatenate([roof.planes.ravel(), roof.xy.ravel()])
    first_vertex, size = roof.planes.size, len(start)
    index = np.arange(first_vertex).reshape(-1, 3)
    diagonal = np.arange(first_vertex, size)
    prior_rows = np.concatenate([np.repeat(index, 3), diagonal])
    prior_cols = np.concatenate([np.tile(index, 3).ravel(), diagonal])
    stiffness = np.repeat(np.where(held, _FIXED_SIGMA, _VERTEX_SIGMA) ** -2.0, 2)
    prior = np.concatenate([information.ravel(), stiffness])

    kind, sigma = table[:, 0], table[:, -1]
    doubtful = kind >= observations.FIRST_DOUBTFUL
    trust, current = np.ones(len(table)), start.copy()
    for step in range(_ROUNDS):
        misfit, columns, slopes = observations.linearise(table, current, start, first_vertex)
        if step:
            trust = np.where(doubtful, 1 / (1 + (misfit / sigma / _REJECTION) ** 4), 1)
        # Observations that were kept end up nearly exact, so that the model shows them.
        weight = trust / sigma**2
        if step >= _ROUNDS - 2:
            weight = np.where(doubtful, (trust > 0.5) * observations.firm_weight(kind), weight)
        weighted = slopes * weight[:, None]
        width = columns.shape[1]
        rows = np.concatenate([prior_rows, np.repeat(columns, width)])
        cols = np.concatenate([prior_cols, np.tile(columns, width).ravel()])
        values = np.concatenate([prior, (weighted[:, :, None] * slopes[:, None, :]).ravel()])
        pull = np.bincount(prior_rows, prior * (start - current)[prior_cols], size)
        pull -= np.bincount(columns.ravel(), (weighted * misfit[:, None]).ravel(), size)
        if size <= _DENSE:
            normal = np.bincount(rows * size + cols, values, size * size).reshape(size, size)
            current = current + np.linalg.solve(normal, pull)
        else:
            some = values != 0
            matrix = sparse.csc_array((values[some], (rows[some], cols[some])), (size, size))
            current = current + spsolve(matrix, pull, permc_spec="MMD_AT_PLUS_A")
    return (current if math.isfinite(current.sum()) else start), trust > 0.5
