"""Fits a Network by Adam on the cross-entropy, with weight decay."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lidar_buildings.core.arrays import Array
from lidar_buildings.features.network import Cues, Network, probability

_ROWS, _BATCH, _STEPS, _DECAY = 25_000, 512, 12_000, 2e-4


@dataclass(frozen=True)
class Examples:
    cues: Cues
    truth: Array
    weight: Array

    @classmethod
    def drawn(cls, cues: Cues, truth: Array, weight: Array, share: float) -> Examples:
        """Rows drawn by weight from a scene, which counts for `share` whatever its size."""
        count = min(_ROWS, len(truth))
        rows = np.random.default_rng(0).choice(len(truth), count, p=weight / weight.sum())
        table = {name: values[rows].astype(np.float32) for name, values in cues.items()}
        return cls(table, truth[rows], np.full(count, share / count))


def fit(examples: Sequence[Examples], units: int) -> Network:
    names = tuple(examples[0].cues)
    table = np.vstack([np.column_stack([e.cues[n] for n in names]) for e in examples])
    truth = np.concatenate([e.truth for e in examples]).astype(np.float32)
    weight = np.concatenate([e.weight for e in examples])
    mean, scale = table.mean(axis=0, dtype=float), table.std(axis=0, dtype=float) + 0.05
    table = np.column_stack([(table - mean) / scale, np.ones(len(table))]).astype(np.float32)

    rng = np.random.default_rng(0)
    hidden = rng.normal(0, len(names) ** -0.5, (units, len(names) + 1)).astype(np.float32)
    output = rng.normal(0, units**-0.5, units + 1).astype(np.float32)
    moments = [[np.zeros_like(part), np.zeros_like(part)] for part in (hidden, output)]
    batches = rng.choice(len(table), (_STEPS, _BATCH), p=weight / weight.sum())
    for step, rows in enumerate(batches):
        x = table[rows]
        active = np.maximum(x @ hidden.T, 0)
        error = (probability(active @ output[:-1] + output[-1]) - truth[rows]) / _BATCH
        slopes = (
            (np.outer(error, output[:-1]) * (active > 0)).T @ x,
            np.append(error @ active, error.sum()),
        )
        rate = 0.006 * min(step / 200, 1) * (1 - step / _STEPS)
        for part, slope, (first, second) in zip((hidden, output), slopes, moments, strict=True):
            slope = slope + _DECAY * part
            first += 0.1 * (slope - first)
            second += 0.01 * (slope * slope - second)
            part -= rate * first / (np.sqrt(second) + 1e-6)
            part[np.abs(part) < 1e-12] = 1e-12  # denormal numbers are slow
    plain = hidden[:, :-1] / scale
    hidden = np.column_stack([plain, hidden[:, -1] - plain @ mean])
    return Network(names, hidden.round(4).astype("f4"), output.round(4).astype("f4"))


def save(path: Path, networks: Sequence[Network]) -> None:
    def numbers(values: Array) -> object:
        return values.astype(float).round(4).tolist()

    parts = [
        json.dumps({"cues": n.cues, "hidden": numbers(n.hidden), "output": numbers(n.output)})
        for n in networks
    ]
    path.write_text("[\n" + ",\n".join(parts).replace("], [", "],\n [") + "\n]\n")
