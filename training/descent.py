"""Fits a U-Net by Muon, and saves its progress so that a second run goes on."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import avg_pool2d, binary_cross_entropy_with_logits
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from lidar_buildings.core.array_types import Array
from training import unet
from training.optimiser import prepare_process

_RATE, _WARM_UP = 0.003, 60  # the second is in steps
_DECAY = 0.15
_AVERAGING = 0.99  # the share of the weights' running mean that each step keeps
_SAVED_EVERY = 200  # steps
_COARSE = 0.1  # the importance of each coarse level's own answers


class Batch(NamedTuple):
    pictures: Array  # their numbers
    codes: Tensor
    truth: Tensor  # from 0 to 1, for each answer and cell
    weight: Tensor  # likewise; 0 where the truth is not known


class Lessons(Protocol):
    memory: Tensor  # what it has noted, which is saved with the progress
    may_round: bool  # whether floats of 16 bits will do, which some CPUs take a third faster

    def network(self) -> unet.UNet: ...

    def drawn(self, step: int, rng: np.random.Generator) -> Sequence[Batch]:
        """Two that take about as long, since they run side by side."""

    def note(self, batch: Batch, odds: Tensor) -> None: ...


def pretrain(lessons: Lessons, steps: int, progress: Path, weights: Path) -> None:
    """The rate stays high, so that the fits that go on from here can still learn."""
    _fit(lessons, steps, lambda done: 1 - 0.5 * done, None, progress, weights)


def refine(lessons: Lessons, steps: int, start: Path, progress: Path, weights: Path) -> None:
    """Go on from `start`, which is the progress of `pretrain`."""
    _fit(lessons, steps, lambda done: 0.5 * (1 - done), start, progress, weights)


def blend(network: unet.UNet, shares: Mapping[Path, float], weights: Path) -> None:
    """The mean of several fits that went on from one start, each named by its progress.

    Such fits err apart on new places, and their mean errs less (Wortsman et al. 2022).
    """
    fits = [(torch.load(path)["mean"], share) for path, share in shares.items()]
    names = network.state_dict()
    network.load_state_dict({n: sum(s * fit[f"module.{n}"] for fit, s in fits) for n in names})
    unet.export(network, weights)


def mirrored(
    codes: Array, answers: Array, slope_pairs: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """In one of the eight ways of a square. The first channels are pairs of slopes."""
    slopes = np.arange(2 * slope_pairs).reshape(-1, 2)
    for axis in (1, 2):
        if rng.random() < 0.5:
            codes, answers = np.flip(codes, axis), np.flip(answers, axis)
            codes[slopes[:, axis - 1]] *= -1
    if rng.random() < 0.5:
        codes, answers = codes.swapaxes(1, 2), answers.swapaxes(1, 2)
        codes[slopes.ravel()] = codes[slopes[:, ::-1].ravel()]
    return codes, answers


def as_tensor(crops: Sequence[Array]) -> Tensor:
    return torch.from_numpy(np.stack(crops)).contiguous(memory_format=torch.channels_last)


def _losses(levels: Sequence[Tensor], truth: Tensor, weight: Tensor) -> list[Tensor]:
    """Summed over the cells, for each level."""
    losses: list[Tensor] = []
    for odds in levels:
        if losses:
            total, weight = (avg_pool2d(v, 2, divisor_override=1) for v in (truth * weight, weight))
            truth = total / weight.clamp(min=1e-6)
        losses.append(binary_cross_entropy_with_logits(odds, truth, weight, reduction="sum"))
    return losses


def _slopes(
    network: unet.UNet, cells: int, is_rounded: bool, batch: Batch
) -> tuple[float, Tensor, Sequence[Tensor]]:
    """The finest level's loss and odds, and the gradient, in a step of so many cells."""
    with torch.autocast("cpu", torch.bfloat16, enabled=is_rounded):
        levels = [odds.float() for odds in network.at_each_level(batch.codes)]
    finest, *coarse = _losses(levels, batch.truth, batch.weight)
    slopes = torch.autograd.grad((finest + _COARSE * sum(coarse)) / cells, [*network.parameters()])
    return finest.item() / cells, levels[0].detach(), slopes


def _orthogonal(update: Tensor) -> Tensor:
    """With all singular values near 1, by the iteration of Muon (Jordan et al. 2024).

    torch.optim.Muon does this in bfloat16, which on most CPUs takes as long as the step itself.
    """
    x = update.flatten(1) / (update.norm() + 1e-12)
    for _ in range(5):
        square = x @ x.T
        x = 3.4445 * x + (2.0315 * square @ square - 4.775 * square) @ x
    return x.view(update.shape)


def _fit(
    lessons: Lessons,
    steps: int,
    pace: Callable[[float], float],
    start: Path | None,
    progress: Path,
    weights: Path,
) -> None:
    """`pace` gives the share of the full rate, from the share of the steps that are done."""
    torch.manual_seed(0)
    network = lessons.network()
    mean = AveragedModel(network, multi_avg_fn=get_ema_multi_avg_fn(_AVERAGING))
    kernels = [p for name, p in network.named_parameters() if p.ndim > 1 and "answers" not in name]
    others = [p for p in network.parameters() if all(p is not own for own in kernels)]
    plain, adam = torch.optim.SGD(kernels, weight_decay=_DECAY), torch.optim.Adam(others)
    momenta, done = [torch.zeros_like(p) for p in kernels], 0
    if saved_path := progress if progress.exists() else start:
        saved = torch.load(saved_path)
        for name, own in (("network", network), ("mean", mean), ("adam", adam)):
            own.load_state_dict(saved[name])
        lessons.memory = saved["errors"]
        momenta, done = saved["momenta"], saved["done"] if saved_path == progress else 0
    is_rounded = lessons.may_round and bool(torch.cpu.get_capabilities().get("avx512_bf16"))
    losses, pool = [], ThreadPoolExecutor(2, initializer=prepare_process)
    for step in range(done, steps):
        drawn = lessons.drawn(step, np.random.default_rng([steps, step]))
        cells, rate = sum(batch.codes[:, 0].numel() for batch in drawn), _RATE * pace(step / steps)
        parts = pool.map(partial(_slopes, network, cells, is_rounded), drawn)
        own_losses, odds, slopes = zip(*parts, strict=True)
        for batch, own_odds in zip(drawn, odds, strict=True):
            lessons.note(batch, own_odds)
        losses.append(sum(own_losses))
        for parameter, *own in zip(network.parameters(), *slopes, strict=True):
            parameter.grad = sum(own)
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1)
        for own, momentum in zip(kernels, momenta, strict=True):
            momentum.lerp_(own.grad, 0.08)
            own.grad = 3 * _orthogonal(own.grad.lerp(momentum, 0.92))
        for optimiser in (plain, adam):
            optimiser.param_groups[0]["lr"] = rate * min((step + 1) / _WARM_UP, 1)
            optimiser.step()
        mean.update_parameters(network)
        if (step + 1) % _SAVED_EVERY == 0 or step + 1 == steps:
            states = {"network": network, "mean": mean, "adam": adam}
            saved = {name: own.state_dict() for name, own in states.items()}
            saved |= {"momenta": momenta, "errors": lessons.memory, "done": step + 1}
            torch.save(saved, progress.with_suffix(".new"))
            progress.with_suffix(".new").replace(progress)
            print(
                f"{progress.stem}: step {step + 1} of {steps}, loss {np.mean(losses):.4f}",
                flush=True,
            )
            losses.clear()
    pool.shutdown()
    unet.export(mean.module, weights)
