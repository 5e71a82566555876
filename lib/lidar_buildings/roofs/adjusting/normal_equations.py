"""Builds and solves the normal equations of one round of the adjustment."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from lidar_buildings.core.array_types import Float1D, Float2D, Int1D, Int2D
from lidar_buildings.core.geometry import sorted_order
from lidar_buildings.core.kernel import kernel, subkernel

_DENSE = 500  # unknowns, up to which a dense solver is faster


class Prior(NamedTuple):
    """The entries of a normal matrix, and the step to the unknowns that fit it best."""

    rows: Int1D
    cols: Int1D
    values: Float1D
    step: Float1D


class Linearised(NamedTuple):
    """For each observation its misfit, and its derivatives by the unknowns in `columns`."""

    misfit: Float1D
    columns: Int2D
    slopes: Float2D


class Solver:
    """For the rounds of one roof, whose matrices have their entries in about the same places."""

    def __init__(self) -> None:
        self._places: Int1D | None = None  # of the unknowns, in the order of their elimination

    def step(self, prior: Prior, observed: Linearised, weight: Float1D) -> Float1D:
        """It is not finite if the equations have no solution."""
        entries = _entries(*prior, *observed, weight)
        if len(prior.step) <= _DENSE:
            return _eliminated(*entries)
        try:
            return self._sparse_step(*entries)
        except RuntimeError:
            return np.full(len(prior.step), np.nan)

    def _sparse_step(self, rows: Int1D, cols: Int1D, values: Float1D, right: Float1D) -> Float1D:
        """Finding a good order takes longer than the elimination, so it is done once."""
        is_first = self._places is None
        places = np.arange(len(right)) if self._places is None else self._places
        matrix = scipy.sparse.csc_array((values, (places[rows], places[cols])), (len(right),) * 2)
        # The matrix is positive definite. Pivots off the diagonal would fill it, and take minutes.
        factors = scipy.sparse.linalg.splu(
            matrix,
            "MMD_AT_PLUS_A" if is_first else "NATURAL",
            diag_pivot_thresh=0,
            relax=1,  # its blocks are small, and padding them only adds work
            panel_size=1,
            options={"SymmetricMode": True},
        )
        self._places = factors.perm_c if is_first else places
        ordered = np.empty(len(right))
        ordered[places] = right
        return np.asarray(factors.solve(ordered))[places]


@kernel
def _eliminated(rows: Int1D, cols: Int1D, values: Float1D, right: Float1D) -> Float1D:
    """Gauss's elimination, which passes over the zeros.

    In a user's own process LAPACK would start threads, which on a busy machine wait for each other.
    """
    size, place = len(right), _places(rows, len(right))
    normal, solved = np.zeros((size, size)), np.empty(size)
    for n in range(len(values)):
        normal[place[rows[n]], place[cols[n]]] += values[n]
    for n in range(size):
        solved[place[n]] = right[n]
    linked = np.empty(size, np.uint64)
    for last in range(size - 1, -1, -1):
        count = 0
        for col in range(last):
            linked[count] = col
            count += normal[last, col] != 0
        for i in range(count):
            factor = normal[last, linked[i]] / normal[last, last]
            solved[linked[i]] -= factor * solved[last]
            for j in range(i + 1):
                normal[linked[i], linked[j]] -= factor * normal[last, linked[j]]
    for row in range(size):
        solved[row] /= normal[row, row]
        for later in range(row + 1, size):
            solved[later] -= normal[later, row] * solved[row]
    step = np.empty(size)
    for n in range(size):
        step[n] = solved[place[n]]
    return step


@subkernel
def _places(rows: Int1D, size: int) -> Int1D:
    """The unknowns that are linked to least come last. Taking them out first keeps most zeros."""
    looseness, place = np.zeros(size), np.empty(size, np.int64)
    for row in rows:
        looseness[row] -= 1
    for rank, unknown in enumerate(sorted_order(looseness)):
        place[unknown] = rank
    return place


@kernel
def block_places(threes: int, ones: int, twos: int) -> tuple[Int1D, Int1D]:
    """The rows and columns of so many square blocks of each size along a matrix's diagonal."""
    rows = np.empty(9 * threes + ones + 4 * twos, np.int64)
    cols, first, count = np.empty_like(rows), 0, 0
    for blocks, size in ((threes, 3), (ones, 1), (twos, 2)):
        for _ in range(blocks):
            for place in range(size * size):
                rows[count + place], cols[count + place] = (
                    first + place // size,
                    first + place % size,
                )
            first, count = first + size, count + size * size
    return rows, cols


@kernel
def _entries(
    prior_rows: Int1D,
    prior_cols: Int1D,
    prior_values: Float1D,
    prior_step: Float1D,
    misfit: Float1D,
    columns: Int2D,
    slopes: Float2D,
    weight: Float1D,
) -> tuple[Int1D, Int1D, Float1D, Float1D]:
    """The rows, columns and values that add up to the normal matrix, and the right side."""
    count, width = len(prior_values), columns.shape[1]
    most = count + len(columns) * width * width
    rows, cols, values = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most)
    right = np.zeros(len(prior_step))
    for n in range(count):
        rows[n], cols[n], values[n] = prior_rows[n], prior_cols[n], prior_values[n]
        right[rows[n]] += values[n] * prior_step[cols[n]]
    for n in range(len(columns)):
        for i in range(width):
            weighted = slopes[n, i] * weight[n]
            right[columns[n, i]] -= weighted * misfit[n]
            for j in range(width if weighted else 0):
                rows[count], cols[count] = columns[n, i], columns[n, j]
                values[count] = weighted * slopes[n, j]
                count += slopes[n, j] != 0
    return rows[:count], cols[:count], values[:count], right
