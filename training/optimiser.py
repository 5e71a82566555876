"""Fits a small Network with PyTorch, by Adam on the cross-entropy, with weight decay."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import torch
from scipy.linalg import block_diag
from torch.nn.functional import binary_cross_entropy_with_logits

from lidar_buildings.core.array_types import Array
from lidar_buildings.features.network import Features, Network, Weights
from lidar_buildings.tiling import machine

_ROWS_A_SHARE = 40_000  # rows drawn from a scene whose share is 1
_WARM_UP_STEPS = 200
_LEARNING_RATE = 0.005
_MIN_SCALE = 0.05  # keeps a feature that hardly varies from being blown up
_DIGITS = 4


@dataclass(frozen=True)
class Schedule:
    steps: int = 12_000
    decay: float = 7e-5
    batch: int = 512


USUAL = Schedule()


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
    schedule: Schedule = USUAL,
) -> Network:
    """The mean of `members` networks, as one. `units` has the size of each one's hidden layers.

    Networks from different random starts agree on what they saw, and err apart on the rest.
    """
    table = np.vstack([e.table for e in examples])
    truth = np.concatenate([e.truth for e in examples]).astype(np.float32)
    mean, scale = table.mean(axis=0, dtype=float), table[::7].std(axis=0, dtype=float) + _MIN_SCALE
    table -= mean.astype(np.float32)
    table /= scale.astype(np.float32)
    layers = _side_by_side(_descend(table, truth, units, members, schedule))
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
    table: Array, truth: Array, units: Sequence[int], members: int, schedule: Schedule
) -> list[list[Array]]:
    """For each member, its layers with the bias last. All learn at once, from rows of their own."""
    random = torch.Generator().manual_seed(0)
    sizes = list(pairwise([table.shape[1], *units, 1]))
    weights = [torch.randn(members, a, b, generator=random) / a**0.5 for a, b in sizes]
    biases = [torch.zeros(members, 1, b) for _, b in sizes]
    parameters = [own.requires_grad_() for own in (*weights, *biases)]
    adam = torch.optim.Adam(
        parameters, _LEARNING_RATE, (0.9, 0.99), 1e-6, schedule.decay, fused=True
    )
    pace = torch.optim.lr_scheduler.LambdaLR(
        adam, lambda step: min(step / _WARM_UP_STEPS, 1) * (1 - step / schedule.steps)
    )
    inputs, answers = torch.from_numpy(table), torch.from_numpy(truth)
    for _ in range(schedule.steps):
        rows = torch.randint(len(table), (members * schedule.batch,), generator=random)
        values = inputs.index_select(0, rows).view(members, schedule.batch, -1)
        for layer, (weight, bias) in enumerate(zip(weights, biases, strict=True)):
            values = torch.baddbmm(bias, values.relu() if layer else values, weight)
        adam.zero_grad()
        (members * binary_cross_entropy_with_logits(values.ravel(), answers[rows])).backward()
        adam.step()
        pace.step()
    layers = [torch.cat(pair, 1).detach().numpy() for pair in zip(weights, biases, strict=True)]
    return [[layer[member].T for layer in layers] for member in range(members)]


def prepare_process() -> None:
    machine.keep_freed_memory()
    torch.set_num_threads(1)  # such small networks gain nothing from more
    torch.set_flush_denormal(True)  # weight decay makes such numbers, and they are slow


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
