"""A small fitted function that weighs cues against each other: one hidden layer, one output.

`tools/fit` fits the weights again. They are stored as JSON beside the code that uses them.
"""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.kernel import kernel

Cues = dict[str, Array]
_BATCH = 256


@dataclass(frozen=True)
class Network:
    cues: tuple[str, ...]
    hidden: Array  # (units, cues + 1), the bias last
    output: Array  # (units + 1,)

    def log_odds(self, cues: Mapping[str, Array]) -> Array:
        count = len(cues[self.cues[0]])
        result = np.empty(count, np.float32)
        for start in range(0, count, 64 * _BATCH):
            part = slice(start, start + 64 * _BATCH)
            table = np.array([cues[name][part] for name in self.cues], np.float32)
            result[part] = _evaluate(table, self.hidden, self.output)
        return result


def probability(log_odds: Array) -> Array:
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


def squash(values: Array, scale: float) -> Array:
    """Linear up to about `scale`, then ever flatter, so that extremes do not dominate."""
    values = values.astype(np.float32)
    return values / (np.abs(values) + np.float32(scale))


@cache
def load_networks(path: Path) -> tuple[Network, ...]:
    return tuple(
        Network(tuple(n["cues"]), np.array(n["hidden"], "f4"), np.array(n["output"], "f4"))
        for n in json.loads(path.read_text())
    )


@kernel
def _evaluate(table: Array, hidden: Array, output: Array) -> Array:
    # Not BLAS, whose rounding depends on a row's place in the matrix, and so on the tile.
    cues, count = table.shape
    result, unit = np.full(count, output[-1], np.float32), np.empty(_BATCH, np.float32)
    for start in range(0, count, _BATCH):
        size, out = min(_BATCH, count - start), result[start:]
        for u in range(len(hidden)):
            unit[:] = hidden[u, cues]
            for cue in range(cues):
                weight, values = hidden[u, cue], table[cue, start:]
                for n in range(size):
                    unit[n] += weight * values[n]
            for n in range(size):
                out[n] += output[u] * max(unit[n], np.float32(0))
    return result
