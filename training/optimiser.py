"""Fits a Network by Adam on the cross-entropy, with weight decay."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.linalg import block_diag

from lidar_buildings.core.arrays import Array
from lidar_buildings.features.network import Features, Network, Weights, probability

_ROWS_A_SHARE = 40_000  # rows drawn from a scene whose share is 1
_BATCH = 512
_WARM_UP_STEPS = 200
_LEARNING_RATE = 0.005
_MIN_SCALE = 0.05  # keeps a feature that hardly varies from being blown up
_DIGITS = 4


@dataclass(frozen=True)
class Schedule:
    steps: int = 20_000
    decay: float = 7e-5


_USUAL = Schedule()


@dataclass(frozen=True)
class Examples:
    names: tuple[str, ...]
    table: Array  # (rows, features)
    truth: Array

    @classmethod
    def drawn(
        cls, features: Features, truth: Array, weight: Array, share: float, is_open: Array
    ) -> Examples:
        """Rows drawn by weight from a scene, which counts for `share` whatever its size.

        Of those, only the ones that are still open are kept.
        """
        count = round(share * _ROWS_A_SHARE)
        rows = np.sort(np.random.default_rng(0).choice(len(truth), count, p=weight / weight.sum()))
        rows = rows[is_open[rows]]
        table = np.column_stack([values[rows].astype(np.float32) for values in features.values()])
        return cls(tuple(features), table, truth[rows])


def fit(
    examples: Sequence[Examples],
    units: Sequence[int],
    members: int = 1,
    schedule: Schedule = _USUAL,
) -> Network:
    """The mean of `members` networks, as one. `units` has the size of each one's hidden layers.

    Networks from different random starts agree on what they saw, and err apart on the rest.
    """
    table = np.vstack([e.table for e in examples])
    truth = np.concatenate([e.truth for e in examples]).astype(np.float32)
    mean, scale = table.mean(axis=0, dtype=float), table[::7].std(axis=0, dtype=float) + _MIN_SCALE
    table -= mean.astype(np.float32)
    table /= scale.astype(np.float32)
    layers = _side_by_side(
        [_descend(table, truth, units, seed, schedule) for seed in range(members)]
    )
    plain = layers[0][:, :-1] / scale
    layers[0] = np.column_stack([plain, layers[0][:, -1] - plain @ mean])
    rounded = tuple(layer.round(_DIGITS).astype(np.float32) for layer in layers)
    return Network(examples[0].names, _without_dead_units(rounded))


def _side_by_side(members: Sequence[Sequence[Array]]) -> list[Array]:
    first, *hidden, last = zip(*members, strict=True)
    joined = [
        np.column_stack([block_diag(*(w[:, :-1] for w in own)), np.hstack([w[:, -1] for w in own])])
        for own in hidden
    ]
    output = np.append([w[0, :-1] for w in last], sum(w[0, -1] for w in last)) / len(members)
    return [np.vstack(first), *joined, output[None]]


def _descend(
    table: Array, truth: Array, units: Sequence[int], seed: int, schedule: Schedule
) -> list[Array]:
    rng = np.random.default_rng(seed)
    layers = [
        rng.normal(0, inputs**-0.5, (outputs, inputs + 1)).astype(np.float32)
        for inputs, outputs in pairwise([table.shape[1], *units, 1])
    ]
    moments = [(np.zeros_like(layer), np.zeros_like(layer)) for layer in layers]
    for step in range(schedule.steps):
        rows = rng.integers(len(table), size=_BATCH)
        rate = _LEARNING_RATE * min(step / _WARM_UP_STEPS, 1) * (1 - step / schedule.steps)
        slopes = _gradients(layers, table.take(rows, axis=0), truth[rows])
        for layer, slope, (first, second) in zip(layers, slopes, moments, strict=True):
            slope += schedule.decay * layer
            first += 0.1 * (slope - first)
            second += 0.01 * (slope * slope - second)
            layer -= rate * first / (np.sqrt(second) + 1e-6)
            layer[np.abs(layer) < 1e-9] = 1e-9  # denormal numbers are slow
    return layers


def _gradients(layers: Sequence[Array], table: Array, truth: Array) -> list[Array]:
    inputs = [table]
    for layer in layers[:-1]:
        inputs.append(np.maximum(inputs[-1] @ layer[:, :-1].T + layer[:, -1], 0))
    odds = inputs[-1] @ layers[-1][:, :-1].T + layers[-1][:, -1]
    error, slopes = (probability(odds) - truth[:, None]) / len(truth), []
    for layer, values in zip(reversed(layers), reversed(inputs), strict=True):
        slopes.append(np.column_stack([error.T @ values, error.sum(axis=0)]))
        if values is not table:
            error = (error @ layer[:, :-1]) * (values > 0)
    return slopes[::-1]


def _without_dead_units(layers: Sequence[Array]) -> tuple[Array, ...]:
    """The decay leaves some units with no say, and they would only cost time."""
    pruned = list(layers)
    for n in reversed(range(len(pruned) - 1)):
        alive = np.abs(pruned[n + 1][:, :-1]).max(axis=0) > 10 ** (1 - _DIGITS)
        pruned[n], pruned[n + 1] = pruned[n][alive], pruned[n + 1][:, np.append(alive, True)]
    return tuple(np.ascontiguousarray(layer) for layer in pruned)


def save(path: Path, weights: Weights) -> None:
    networks = [
        json.dumps(
            {
                "features": n.features,
                "layers": [v.astype(float).round(_DIGITS).tolist() for v in n.layers],
            }
        )
        for n in weights.networks
    ]
    listed = ",\n".join(networks).replace("], [", "],\n [")
    settled = f'"settled": {weights.settled},\n' if np.isfinite(weights.settled) else ""
    path.write_text(
        f'{{"fitted_on": {json.dumps(weights.fitted_on)},\n{settled}"networks": [\n{listed}\n]}}\n'
    )
