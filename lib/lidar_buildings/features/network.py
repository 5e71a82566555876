"""A small neural network that turns features into the log odds of a class.

`tools/fit` fits the weights again. They are stored as JSON beside the code that uses them, with a
record of what they were fitted on.
"""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.kernel import kernel

Features = dict[str, Array]
_BATCH = 128  # rows, whose values for a whole layer then stay in the fastest cache
_BATCHES_A_CALL = 64  # it bounds the table of features that is copied for the kernel


@dataclass(frozen=True)
class Network:
    features: tuple[str, ...]
    layers: tuple[Array, ...]  # each (outputs, inputs + 1), the bias last; the last has one output

    def log_odds(self, features: Mapping[str, Array], rows: Array | None = None) -> Array:
        """For the given rows, or for all."""
        count, step = (
            len(features[self.features[0]] if rows is None else rows),
            _BATCHES_A_CALL * _BATCH,
        )
        result = np.empty(count, np.float32)
        shapes = np.array([layer.shape for layer in self.layers])
        weights = np.concatenate([layer.ravel() for layer in self.layers])
        for start in range(0, count, step):
            own = slice(start, start + step) if rows is None else rows[start : start + step]
            table = np.array([features[name][own] for name in self.features], np.float32)
            result[start : start + step] = _evaluate(table, weights, shapes)
        return result

    def revised(self, features: Mapping[str, Array], odds: Array, settled: float) -> Array:
        """The odds of an earlier pass, weighed again where they are within `settled` of even."""
        rows, odds = np.flatnonzero(np.abs(odds) < settled), odds.copy()
        odds[rows] = self.log_odds(features, rows)
        return odds


class Passes(Protocol):
    """The features for the first network, and for each later one."""

    first: Features

    def next_pass_features(self, odds: Array) -> Features: ...


@dataclass(frozen=True)
class Weights:
    """Networks that run in turn, each seeing what the one before it found."""

    networks: tuple[Network, ...]
    fitted_on: dict[str, Any]
    settled: float = math.inf  # log odds beyond which no later network is asked

    def log_odds(self, features: Passes) -> Array:
        odds = self.networks[0].log_odds(features.first)
        for network in self.networks[1:]:
            odds = network.revised(features.next_pass_features(odds), odds, self.settled)
        return odds


def probability(log_odds: Array) -> Array:
    """From 0 to 1, in a form that does not overflow."""
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


def squash(values: Array, scale: float) -> Array:
    """Linear up to about `scale`, then ever flatter, so that extremes do not dominate."""
    values = values.astype(np.float32)
    return values / (np.abs(values) + np.float32(scale))


@cache
def load_weights(path: Path) -> Weights:
    """From a JSON file that `tools/fit` wrote. Each process reads it once."""
    stored = json.loads(path.read_text("utf-8"))
    networks = tuple(
        Network(tuple(n["features"]), tuple(np.array(layer, "f4") for layer in n["layers"]))
        for n in stored["networks"]
    )
    return Weights(networks, stored["fitted_on"], stored.get("settled", math.inf))


@kernel
def _evaluate(table: Array, weights: Array, shapes: Array) -> Array:
    # Not BLAS, whose rounding depends on a row's place in the matrix, and so on the tile.
    count = table.shape[1]
    result = np.empty(count, np.float32)
    values = np.zeros((shapes.max(), _BATCH), np.float32)
    sums = np.zeros_like(values)
    for start in range(0, count, _BATCH):
        size, used = min(_BATCH, count - start), 0
        for feature in range(len(table)):
            source, target = table[feature, start:], values[feature]
            for n in range(size):
                target[n] = source[n]
        for outputs, columns in shapes:
            for unit in range(outputs):
                _weighted_sum(values, weights[used : used + columns], sums[unit])
                used += columns
            for unit in range(outputs):
                for n in range(_BATCH):
                    values[unit, n] = max(sums[unit, n], np.float32(0))
        for n in range(size):
            result[start + n] = sums[0, n]
    return result


@kernel
def _weighted_sum(values: Array, weights: Array, total: Array) -> None:
    """Four inputs at a time, which reads and writes the total a quarter as often."""
    inputs = len(weights) - 1
    for n in range(_BATCH):
        total[n] = weights[inputs]
    for k in range(0, inputs - 3, 4):
        a, b, c, d = values[k], values[k + 1], values[k + 2], values[k + 3]
        wa, wb, wc, wd = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
        for n in range(_BATCH):
            total[n] += (wa * a[n] + wb * b[n]) + (wc * c[n] + wd * d[n])
    for k in range(inputs - inputs % 4, inputs):
        a, wa = values[k], weights[k]
        for n in range(_BATCH):
            total[n] += wa * a[n]
