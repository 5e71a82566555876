"""Decision rules from examples, by rough sets (Pawlak 1982; Wang and Zhao, 3.2.3)."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from lidar_buildings.core.array_types import Array

_INTERVALS = 5  # of each attribute; more would leave most rules with no example
_MIN_EXAMPLES = 4  # in an interval


@dataclass(frozen=True)
class RuleSet:
    """Each rule is the intervals of the attributes kept, and the share of buildings in them."""

    attributes: tuple[int, ...]
    cuts: tuple[tuple[float, ...], ...]
    conditions: tuple[tuple[int, ...], ...]
    certainty: tuple[float, ...]

    def apply(self, values: Array) -> Array:
        """The certainty of the rule that each row meets, or else of the nearest rules."""
        codes = np.column_stack(
            [
                np.searchsorted(cuts, values[:, a])
                for a, cuts in zip(self.attributes, self.cuts, strict=True)
            ]
        )
        distance = np.abs(codes[:, None] - np.array(self.conditions)).sum(axis=2)
        nearest = distance == distance.min(axis=1, keepdims=True)
        return nearest @ np.array(self.certainty) / nearest.sum(axis=1)


def positive_region(table: Array, decision: Array, attributes: tuple[int, ...]) -> Array:
    """The rows whose decision the attributes settle: all that look alike share it."""
    group = np.unique(table[:, list(attributes)], axis=0, return_inverse=True)[1].ravel()
    outcomes = np.unique(np.column_stack([group, decision]), axis=0)[:, 0]
    return np.bincount(outcomes)[group] == 1


def reducts(table: Array, decision: Array) -> list[tuple[int, ...]]:
    """The minimal sets of attributes that settle as many rows as all do, smallest first."""
    every = tuple(range(table.shape[1]))
    settled = positive_region(table, decision, every).sum()
    found: list[tuple[int, ...]] = []
    for subset in (s for size in every for s in combinations(every, size + 1)):
        is_minimal = not any(set(other) <= set(subset) for other in found)
        if is_minimal and positive_region(table, decision, subset).sum() == settled:
            found.append(subset)
    return found


def _cuts(values: Array, decision: Array) -> tuple[float, ...]:
    """Equal frequencies, and the one cut that separates the decisions best."""
    order = np.argsort(values, kind="stable")
    balance = np.cumsum(np.where(decision[order], 1 / decision.sum(), -1 / (~decision).sum()))
    best = int(np.abs(balance[:-1]).argmax())
    quantiles = np.quantile(
        values, np.linspace(0, 1, min(_INTERVALS, len(values) // _MIN_EXAMPLES) + 1)[1:-1]
    )
    return tuple(
        np.unique(np.round([*quantiles, values[order[best : best + 2]].mean()], 4)).tolist()
    )


def induce(values: Array, decision: Array) -> RuleSet:
    """`decision` is true for buildings, and must hold both kinds."""
    cuts = [_cuts(column, decision) for column in values.T]
    table = np.column_stack([np.searchsorted(c, v) for c, v in zip(cuts, values.T, strict=True)])
    kept = reducts(table, decision)[0]
    conditions, group = np.unique(table[:, list(kept)], axis=0, return_inverse=True)
    certainty = np.bincount(group.ravel(), decision) / np.bincount(group.ravel())
    rules = tuple(map(tuple, conditions.tolist()))
    return RuleSet(kept, tuple(cuts[a] for a in kept), rules, tuple(certainty.round(3).tolist()))
