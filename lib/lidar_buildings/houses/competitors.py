"""Weighs each proposal again, by its neighbours and by the proposals that claim the same roof.

One part of a large building can look like a house. A true house has houses beside it, and no
other facade claims its roof.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from lidar_buildings.core.array_types import Array, Float1D, Float2D, Int1D, Single1D, Single2D
from lidar_buildings.features.network import Features, Network, probability
from lidar_buildings.houses.frontage import ROW
from lidar_buildings.houses.proposals import BODY, Proposals, both_sides
from lidar_buildings.houses.relief import CELL, Relief
from lidar_buildings.houses.sums import Sums

_HOPELESS = 0.04  # the chance under which a proposal is dropped
_CLAIM = 0.08  # the chance from which a proposal claims its roof
_COST = 0.2  # of a house in a row, which its chance must outweigh
_SLACK = 2  # cells by which neighbours may disagree on their wall
_RIM = 2  # empty cells around a window, so that closing it adds none at its edge
_NEIGHBOURHOOD = 6.0  # m, the sigma over which the claims around a proposal are averaged
_BESIDE = round(10 / CELL)  # columns: a house or two
_FRONT, _BACK = round(6 / ROW), round(4 / ROW)  # rows: the first and the last room of a house
_BEHIND = round(3 / ROW)  # rows: an annex


def among_competitors(
    relief: Relief, every: Sequence[Proposals], network: Network
) -> list[Proposals]:
    """The proposals that the network leaves a chance, with the features for a second one."""
    odds = [network.log_odds(proposals.features) for proposals in every]
    claims = [_claims(proposals, own) for proposals, own in zip(every, odds, strict=True)]
    first, second = np.zeros((2, relief.heights.size), np.float32)
    winner = np.full(len(first), -1)
    for n, (proposals, claim) in enumerate(zip(every, claims, strict=True)):
        if claim.any():
            cells, drawn = _drawn(relief, proposals, claim)
            winner[cells[drawn > first[cells]]] = n
            second[cells] = np.maximum(second[cells], np.minimum(first[cells], drawn))
            first[cells] = np.maximum(first[cells], drawn)
    around, weight = (
        ndimage.gaussian_filter(values * relief.inside, _NEIGHBOURHOOD / CELL).ravel()
        for values in (first.reshape(relief.grid.shape), 1.0)
    )
    found = []
    for n, (proposals, own) in enumerate(zip(every, odds, strict=True)):
        if (is_kept := probability(own) > _HOPELESS).any():
            cells = proposals.cells
            competitors = np.where(winner[cells] == n, second[cells], first[cells])
            usual = around[cells] / np.maximum(weight[cells], 1e-6)
            left, right, rows = (
                proposals.left[is_kept],
                proposals.right[is_kept],
                proposals.rows[is_kept],
            )
            kept = replace(proposals, left=left, right=right, rows=rows)
            features = _of_row(kept, own[is_kept]) | _of_roof(kept, claims[n], competitors, usual)
            found.append(replace(kept, features=features))
    return found


def _claims(proposals: Proposals, odds: Single1D) -> Single2D:
    """For each sample of the frontage, the best chance of a proposal that covers it."""
    inside, chance = proposals.inside, probability(odds)
    claims, order = np.zeros(inside.shape, np.float32), np.argsort(chance, kind="stable")
    for n in order[chance[order] > _CLAIM]:
        claims[: proposals.rows[n], proposals.left[n] : proposals.right[n]] = chance[n]
    return claims * inside


def _drawn(relief: Relief, proposals: Proposals, claims: Single2D) -> tuple[Int1D, Single1D]:
    """The claimed cells of the relief, and their claims. It is finer, so the gaps are closed."""
    width = relief.grid.shape[1]
    row, column = np.divmod(proposals.cells[claims > 0], width)
    top, side = row.min() - _RIM, column.min() - _RIM
    window = np.zeros((row.max() - top + _RIM + 1, column.max() - side + _RIM + 1), np.float32)
    window[row - top, column - side] = claims[claims > 0]
    window = ndimage.grey_closing(window, 3)
    row, column = np.nonzero(window)
    return (row + top) * width + column + side, window[row, column]


def _of_row(proposals: Proposals, odds: Single1D) -> Features:
    """How likely the proposals are that share a wall with each, from outside and from inside."""
    chance = probability(odds)
    ending, starting = np.zeros((2, proposals.frontage.columns + 1))
    np.maximum.at(ending, proposals.right, chance)
    np.maximum.at(starting, proposals.left, chance)
    before, after = (ndimage.maximum_filter1d(best, 2 * _SLACK + 1) for best in (ending, starting))
    return (
        {"odds": odds, "regret": np.minimum(_regrets(proposals, chance), 1)}
        | both_sides("neighbour", before[proposals.left], after[proposals.right])
        | both_sides("best_at_wall", starting[proposals.left], ending[proposals.right])
    )


def _regrets(proposals: Proposals, chance: Single1D) -> Float1D:
    """By how much the best row of houses along the facade gets worse with each proposal."""
    gain, size = chance - _COST, proposals.frontage.columns + 1
    left, right = proposals.left + _SLACK // 2, proposals.right - _SLACK // 2
    gains = np.zeros((size, size))
    np.maximum.at(gains, (left, right), gain)
    before, after = np.zeros((2, size))
    for end, start in zip(range(1, size), range(size - 2, -1, -1), strict=True):
        before[end] = (before[:end] + gains[:end, end]).max()
        after[start] = (after[start + 1 :] + gains[start, start + 1 :]).max()
    return before[-1] - before[left] - gain - after[right]


def _of_roof(
    proposals: Proposals, claims: Single2D, competitors: Single2D, usual: Float2D
) -> Features:
    """The mean claim on parts of each proposal: from its own facade, from others, and nearby."""
    left, right, rows, body = proposals.left, proposals.right, proposals.rows, round(BODY / ROW)
    covered = Sums(proposals.inside)
    own, other, nearby = (
        Sums(values * proposals.inside) for values in (claims, competitors, usual)
    )

    def mean(sums: Sums, left: Array, right: Array, last: Array | int, first: Array | int) -> Array:
        return sums.over(left, right, last, first) / (covered.over(left, right, last, first) + 1)

    return {
        "claim": mean(own, left, right, rows, 0),
        "claim_behind": mean(own, left, right, rows + _BEHIND, rows),
        "competitor": mean(other, left, right, rows, 0),
        "competitor_in_front": mean(other, left, right, _FRONT, 0),
        "competitor_at_back": mean(other, left, right, rows, rows - _BACK),
        "competitor_behind": mean(other, left, right, rows + _BEHIND, rows),
        "claim_nearby": mean(nearby, left, right, rows, 0),
    } | both_sides(
        "claim_beside",
        mean(own, left - _BESIDE, left, body, 0),
        mean(own, right, right + _BESIDE, body, 0),
    )
