"""A small neural network that turns features into the log odds of a class.

`tools/fit` fits the weights again. They are stored as JSON, with a record of what they were fitted
on.
"""

from __future__ import annotations

import json
import math
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from lidar_buildings.core.array_types import Array, Int2D, Single1D, Single2D, Single3D
from lidar_buildings.core.kernel import kernel, subkernel

Features = dict[str, Array]
SHIPPED = Path(__file__).parents[1] / "weights"  # those of the default ground filter and detection
_ODDS_SCALE = 3  # log odds, which is a chance of 95 %
_BATCH = 256  # rows, whose values for a whole layer then stay in the cache
_ROWS_A_CALL = 16 * _BATCH  # it bounds the table of features that is copied for the kernel
_GROUP = 4  # units and inputs that are multiplied together; their weights fit the registers


class Selection(NamedTuple):
    """Some rows of each feature, which are not copied until they are needed."""

    features: Features
    rows: Array


@dataclass(frozen=True)
class Network:
    features: tuple[str, ...]
    layers: tuple[Array, ...]  # each (outputs, inputs + 1), the bias last; the last has one output

    def log_odds(self, features: Features, earlier: Selection | None = None) -> Array:
        """What is not among the features is taken from the `earlier` ones."""
        count = len(next(iter(features.values())))
        result = np.empty(count, np.float32)
        table = np.empty((len(self.features), min(count, _ROWS_A_CALL)), np.float32)
        for start in range(0, count, _ROWS_A_CALL):
            own = slice(start, min(start + _ROWS_A_CALL, count))
            for name, line in zip(self.features, table[:, : own.stop - start], strict=True):
                if earlier is None or name in features:
                    line[:] = features[name][own]
                else:
                    # The mode only spares the check of each row.
                    line[:] = earlier.features[name].take(earlier.rows[own], mode="clip")
            _evaluate(table, *self._packed, result[own])
        return result

    @cached_property
    def _packed(self) -> tuple[Array, Array, Array]:
        """The layers' weights and biases, each padded with zeros to one size, and their shapes."""
        shapes = np.array([(len(layer), layer.shape[1] - 1) for layer in self.layers])
        size = -(-int(shapes.max()) // _GROUP) * _GROUP
        weights = np.zeros((len(shapes), size, size), np.float32)
        biases = np.zeros((len(shapes), size), np.float32)
        for n, (layer, (outputs, inputs)) in enumerate(zip(self.layers, shapes, strict=True)):
            weights[n, :outputs, :inputs], biases[n, :outputs] = layer[:, :-1], layer[:, -1]
        return weights, biases, shapes


class Passes(Protocol):
    """The features for the first network, and for each later one."""

    first: Features

    def next_pass_features(self, odds: Array, rows: Array) -> Features:
        """Those that join the first, for the given rows alone, from the odds of all."""


@dataclass(frozen=True)
class Weights:
    """Networks that run in turn, each seeing what the one before it found."""

    networks: tuple[Network, ...]
    fitted_on: dict[str, Any]
    settled: float = math.inf  # log odds beyond which no later network is asked

    def log_odds(self, features: Passes) -> Array:
        odds = self.networks[0].log_odds(features.first)
        for network in self.networks[1:]:
            rows = np.flatnonzero(np.abs(odds) < self.settled)
            first = Selection(features.first, rows)
            odds[rows] = network.log_odds(features.next_pass_features(odds, rows), first)
        return odds


def picked(features: Features, rows: Array) -> Features:
    """Some rising rows of each feature. If they are all the rows, nothing is copied."""
    return {
        name: values if len(rows) == len(values) else values.take(rows)
        for name, values in features.items()
    }


def probability(log_odds: Array) -> Array:
    """From 0 to 1, in a form that does not overflow."""
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


def squash(values: Array, scale: float) -> Array:
    """Linear up to about `scale`, then ever flatter, so that extremes do not dominate."""
    values = values.astype(np.float32)
    return values / (np.abs(values) + np.float32(scale))


def squash_odds(log_odds: Array) -> Array:
    """Unlike a probability, this still tells the sure from the very sure."""
    return squash(log_odds, _ODDS_SCALE)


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
def _evaluate(
    table: Single2D, weights: Single3D, biases: Single2D, shapes: Int2D, result: Single1D
) -> None:
    # Not BLAS, whose rounding depends on a row's place in the matrix, and so on the tile.
    values = np.zeros(weights.shape[1] * _BATCH, np.float32)
    sums = np.zeros_like(values)
    for start in range(0, len(result), _BATCH):
        size = min(_BATCH, len(result) - start)
        for feature in range(len(table)):
            source, target = table[feature, start:], values[feature * _BATCH :]
            for n in range(size):
                target[n] = source[n]
        for layer in range(len(shapes)):
            outputs, inputs, own = shapes[layer, 0], shapes[layer, 1], weights[layer]
            for unit in range(outputs):
                sums[unit * _BATCH : (unit + 1) * _BATCH] = biases[layer, unit]
            for unit in range(0, outputs, _GROUP):
                for first in range(0, inputs, _GROUP):
                    if not _is_zero(own, unit, first):
                        _add_group(values, own, unit, first, sums)
            for n in range(outputs * _BATCH):
                values[n] = max(sums[n], np.float32(0))
        for n in range(size):
            result[start + n] = sums[n]


@subkernel
def _is_zero(weights: Single2D, unit: int, first: int) -> bool:
    """A mean of several fits has no weights between their units."""
    for row in range(unit, unit + _GROUP):
        for column in range(first, first + _GROUP):
            if weights[row, column]:
                return False
    return True


@subkernel
def _add_group(values: Single1D, weights: Single2D, unit: int, first: int, sums: Single1D) -> None:
    """Four inputs to four units. With unsigned places, the processor does many rows at once."""
    p, q = _four(weights, unit, first), _four(weights, unit + 1, first)
    r, s = _four(weights, unit + 2, first), _four(weights, unit + 3, first)
    one, two, three = np.uint64(_BATCH), np.uint64(2 * _BATCH), np.uint64(3 * _BATCH)
    for n in range(one):
        source, target = np.uint64(first * _BATCH) + n, np.uint64(unit * _BATCH) + n
        given = values[source], values[source + one], values[source + two], values[source + three]
        sums[target] += _dot(p, given)
        sums[target + one] += _dot(q, given)
        sums[target + two] += _dot(r, given)
        sums[target + three] += _dot(s, given)


@subkernel
def _four(weights: Single2D, unit: int, first: int) -> tuple[float, float, float, float]:
    a, b = weights[unit, first], weights[unit, first + 1]
    return a, b, weights[unit, first + 2], weights[unit, first + 3]


@subkernel
def _dot(a: tuple[float, ...], b: tuple[float, ...]) -> float:
    return (a[0] * b[0] + a[1] * b[1]) + (a[2] * b[2] + a[3] * b[3])
