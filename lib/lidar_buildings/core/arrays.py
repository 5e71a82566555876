"""Grouping by label, and other small helpers for arrays."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from lidar_buildings.core.array_types import Array, Bool1D, Index1D, Int1D
from lidar_buildings.core.kernel import kernel, subkernel

FAR = 1e7  # m: beyond any height. It stands for "none" where infinity would give NaN.
_COUNTABLE = 16  # times the number of keys; up to this range, counting is faster than sorting


def as_table(xy: Array) -> Array:
    """Coordinates in the form that kernels take, which spares a slower conversion."""
    table = np.ascontiguousarray(xy, float)
    return table if table.flags.writeable else table.copy()


def members(labels: Array, count: int) -> list[Array]:
    """For each label from 0 to count - 1, the indices that carry it, in order."""
    order, starts = by_label(np.ascontiguousarray(labels, np.int64), count)
    order = order.astype(np.int64)
    return [order[first:last] for first, last in pairwise(starts.tolist())]


@kernel
def by_label(labels: Int1D, count: int) -> tuple[Index1D, Index1D]:
    """The same in one array: the indices of label n are order[starts[n]:starts[n + 1]]."""
    starts = np.zeros(count + 2, np.int32)
    for label in labels:
        if 0 <= label < count:
            starts[label + 2] += 1
    for label in range(2, count + 2):
        starts[label] += starts[label - 1]
    order = np.empty(starts[-1], np.int32)
    for n, label in enumerate(labels):
        if 0 <= label < count:
            order[starts[label + 1]] = n
            starts[label + 1] += 1
    return order, starts[:-1]


def distinct(keys: Array) -> tuple[Array, Array]:
    """As np.unique with its inverse, for whole numbers from 0. Small ones need no sorting."""
    if not keys.size or keys.max() > _COUNTABLE * keys.size:
        return np.unique(keys, return_inverse=True)
    is_present = np.bincount(keys.ravel()) > 0
    return np.flatnonzero(is_present), (is_present.cumsum() - 1)[keys]


def group_mean(labels: Array, values: Array, count: int = 0) -> Array:
    """The mean value of each label; 0 for a label that does not occur."""
    sizes = np.bincount(labels, minlength=count)
    return np.bincount(labels, values, minlength=count) / np.maximum(sizes, 1)


def majority(groups: Int1D, labels: Array, default: Array) -> Int1D:
    """The label that most members of each group have. Members of the group -1 have no vote.

    `default` has a label for each group, which it keeps in a tie or if it has no member.
    """
    count, winner = int(max(labels.max(initial=0), default.max())) + 1, default.astype(np.int64)
    pairs, votes = np.unique((groups * count + labels)[groups >= 0], return_counts=True)
    pairs = pairs[np.lexsort((winner[pairs // count] == pairs % count, votes))]
    winner[pairs // count] = pairs % count  # the last one written has the most votes
    return winner


def across_borders(raster: Array) -> tuple[Array, Array]:
    """The values on the two sides of each border between cells: in a column, then in a row."""
    return np.append(raster[:-1], raster[:, :-1]), np.append(raster[1:], raster[:, 1:])


def order_statistic(values: Array, share: float) -> float:
    """A quantile that is one of the values. np.quantile takes ten times as long on a few."""
    place = min(int(share * len(values)), len(values) - 1)
    ordered = np.array(values)
    ordered.partition(place)
    return float(ordered[place])


def run_starts(ordered: Array) -> Array:
    """The index at which each run of equal values begins."""
    first = np.ones(len(ordered), bool)
    first[1:] = ordered[1:] != ordered[:-1]
    return np.flatnonzero(first)


@subkernel
def where_true(marks: Bool1D) -> Int1D:
    """As np.flatnonzero, which takes longer to compile."""
    places, count = np.empty(len(marks), np.int64), 0
    for n in range(len(marks)):
        places[count] = n
        count += marks[n]
    return places[:count]


@subkernel
def rows_at(table: Array, places: Array) -> Array:
    """As table[places] for a table of rows, which takes longer to compile."""
    rows = np.empty((len(places), table.shape[1]), table.dtype)
    for n in range(len(places)):
        for column in range(table.shape[1]):
            rows[n, column] = table[places[n], column]
    return rows


@subkernel
def label_count(labels: Int1D) -> int:
    """One more than the highest label."""
    count = 0
    for label in labels:
        count = max(count, label + 1)
    return count
