"""Fits the wide view: first on simulated landscapes alone, and then with real surveys too."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import avg_pool2d, binary_cross_entropy_with_logits
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from lidar_buildings.core.array_types import Array
from lidar_buildings.features.rasters import filters
from lidar_buildings.overview.channels import SLOPE_PAIRS
from training import unet
from training.optimiser import prepare_process
from training.pictures import UNKNOWN, Picture

# Each step has small crops for variety, and wide ones for the coarse levels: (count, cells). The
# two take about as long, and run side by side.
_BATCHES = (((5, 96), (3, 128)), ((10, 64), (1, 192)), ((7, 96), (1, 256)), ((5, 96), (2, 160)))
_OVERHANG = 12  # cells by which a crop may reach beyond its picture, as at the edge of a scan
_REAL_SHARE = 0.45  # of the crops, where there are real ones
_RATE, _WARM_UP = 0.003, 60  # the second is in steps
_DECAY = 0.15
_AVERAGING = 0.99  # the share of the weights' running mean that each step keeps
_SAVED_EVERY = 200  # steps
_IMPORTANCE = (1.0, 1.5, 0.2)  # of each answer
_COARSE = 0.1  # the importance of each coarse level's own answers
_ON_ROOFS = 2.5  # times as much for the ground there: a roof that is taken for ground is lost
_IN_LANES, _LANE = (
    3.0,
    2,
)  # the same for the roof in gaps up to twice so many cells, which part blocks
# Landscapes on which the network is grossly wrong come more often. Surveys do not, since a gross
# error there is often one of their classes.
_GROSS_CELLS = 8  # along a square over which errors are averaged, so that those of edges cancel
_FAVOUR = (0.4, 5.0)  # times the usual chance: the least and the most
_MEMORY = 0.65  # the share of a picture's error that is kept when it is seen again
_FIRST_ERROR = 0.1  # about that of a young network


def pretrain(simulated: Sequence[Picture], steps: int, progress: Path, weights: Path) -> None:
    """The rate stays high, so that the fits that go on from here can still learn."""
    _fit(_Crops(simulated, ()), steps, lambda done: 1 - 0.5 * done, None, progress, weights)


def refine(
    simulated: Sequence[Picture],
    real: Sequence[Picture],
    steps: int,
    start: Path,
    progress: Path,
    weights: Path,
) -> None:
    """Go on from `start`, which is the progress of `pretrain`."""
    _fit(_Crops(simulated, real), steps, lambda done: 0.5 * (1 - done), start, progress, weights)


class _Batch(NamedTuple):
    pictures: Array  # their numbers
    codes: Tensor
    answers: Tensor


class _Crops:
    def __init__(self, simulated: Sequence[Picture], real: Sequence[Picture]) -> None:
        self._pictures = [*simulated, *real]
        self._areas = np.array([picture.answers[0].size for picture in self._pictures])
        self._is_real = np.arange(len(self._pictures)) >= len(simulated)
        self.errors = torch.full((len(simulated),), _FIRST_ERROR)

    def drawn(self, count: int, side: int, rng: np.random.Generator) -> _Batch:
        # A picture that fills little of the crop would mostly cost time.
        chance = np.minimum(self._areas / side**2, 1) ** 2
        chance[~self._is_real] *= np.clip((self.errors / self.errors.mean()).numpy(), *_FAVOUR)
        if self._is_real.any():
            for chosen, share in ((self._is_real, _REAL_SHARE), (~self._is_real, 1 - _REAL_SHARE)):
                chance[chosen] *= share / chance[chosen].sum()
        numbers = rng.choice(len(chance), count, p=chance / chance.sum())
        inputs, answers = zip(*(_crop(self._pictures[n], side, rng) for n in numbers), strict=True)
        codes = torch.from_numpy(np.stack(inputs)).contiguous(memory_format=torch.channels_last)
        return _Batch(numbers, codes, torch.from_numpy(np.stack(answers)))

    def note(self, batch: _Batch, errors: Tensor) -> None:
        for number, error in zip(batch.pictures, errors, strict=True):
            if not self._is_real[number]:
                self.errors[number] = _MEMORY * self.errors[number] + (1 - _MEMORY) * error


def _crop(picture: Picture, side: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """From anywhere in it, and mirrored in one of the eight ways of a square."""
    inputs = np.zeros((len(picture.channels), side, side), np.int8)
    answers = np.full((len(picture.answers), side, side), UNKNOWN, np.int8)
    source, target = [slice(None)], [slice(None)]
    for length in picture.answers.shape[1:]:
        low, high = sorted((0, length - side))
        start = int(rng.integers(low - _OVERHANG, high + _OVERHANG + 1))
        first, last = max(start, 0), max(min(start + side, length), start, 0)
        source.append(slice(first, last))
        target.append(slice(first - start, last - start))
    inputs[tuple(target)] = picture.channels[tuple(source)]
    answers[tuple(target)] = picture.answers[tuple(source)]
    slopes = np.arange(2 * SLOPE_PAIRS).reshape(-1, 2)
    for axis in (1, 2):
        if rng.random() < 0.5:
            inputs, answers = np.flip(inputs, axis), np.flip(answers, axis)
            inputs[slopes[:, axis - 1]] *= -1
    if rng.random() < 0.5:
        inputs, answers = inputs.swapaxes(1, 2), answers.swapaxes(1, 2)
        inputs[slopes.ravel()] = inputs[slopes[:, ::-1].ravel()]
    return inputs, answers


def _losses(levels: Sequence[Tensor], answers: Tensor) -> list[Tensor]:
    """Summed over the cells, for each level."""
    truth, weight = answers.clamp(min=0) / 100, (answers != UNKNOWN).float()
    roof = truth[:, 1:2]
    closed = np.stack([filters.closing(own, _LANE) for own in roof[:, 0].numpy()])[:, None]
    weight[:, :1] *= 1 + (_ON_ROOFS - 1) * roof
    weight[:, 1:2] *= 1 + (_IN_LANES - 1) * (torch.from_numpy(closed) - roof)
    weight *= torch.tensor(_IMPORTANCE)[:, None, None]
    losses: list[Tensor] = []
    for odds in levels:
        if losses:
            total, weight = (avg_pool2d(v, 2, divisor_override=1) for v in (truth * weight, weight))
            truth = total / weight.clamp(min=1e-6)
        losses.append(binary_cross_entropy_with_logits(odds, truth, weight, reduction="sum"))
    return losses


def _gross_errors(odds: Tensor, answers: Tensor) -> Tensor:
    """For each crop, the RMS of its errors of ground and roof, as seen from afar."""
    errors = ((odds.sigmoid() - answers / 100) * (answers != UNKNOWN))[:, :2]
    return avg_pool2d(errors, _GROSS_CELLS).square().mean(dim=(1, 2, 3)).sqrt()


def _slopes(
    network: unet.UNet, cells: int, batch: _Batch
) -> tuple[float, Tensor, Sequence[Tensor]]:
    """The finest level's loss, the gross errors and the gradient, in a step of so many cells."""
    levels = network.at_each_level(batch.codes)
    finest, *coarse = _losses(levels, batch.answers)
    slopes = torch.autograd.grad((finest + _COARSE * sum(coarse)) / cells, [*network.parameters()])
    return finest.item() / cells, _gross_errors(levels[0].detach(), batch.answers), slopes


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
    crops: _Crops,
    steps: int,
    pace: Callable[[float], float],
    start: Path | None,
    progress: Path,
    weights: Path,
) -> None:
    """`pace` gives the share of the full rate, from the share of the steps that are done."""
    torch.manual_seed(0)
    network = unet.UNet()
    mean = AveragedModel(network, multi_avg_fn=get_ema_multi_avg_fn(_AVERAGING))
    kernels = [p for name, p in network.named_parameters() if p.ndim > 1 and "answers" not in name]
    others = [p for p in network.parameters() if all(p is not own for own in kernels)]
    plain, adam = torch.optim.SGD(kernels, weight_decay=_DECAY), torch.optim.Adam(others)
    momenta, done = [torch.zeros_like(p) for p in kernels], 0
    if saved_path := progress if progress.exists() else start:
        saved = torch.load(saved_path)
        for name, own in (("network", network), ("mean", mean), ("adam", adam)):
            own.load_state_dict(saved[name])
        crops.errors = saved["errors"]
        momenta, done = saved["momenta"], saved["done"] if saved_path == progress else 0
    losses, pool = [], ThreadPoolExecutor(2, initializer=prepare_process)
    for step in range(done, steps):
        rng, batches = np.random.default_rng([steps, step]), _BATCHES[step % len(_BATCHES)]
        cells, rate = sum(count * side**2 for count, side in batches), _RATE * pace(step / steps)
        drawn = [crops.drawn(*batch, rng) for batch in batches]
        parts = pool.map(partial(_slopes, network, cells), drawn)
        own_losses, errors, slopes = zip(*parts, strict=True)
        for batch, own_errors in zip(drawn, errors, strict=True):
            crops.note(batch, own_errors)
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
            saved |= {"momenta": momenta, "errors": crops.errors, "done": step + 1}
            torch.save(saved, progress.with_suffix(".new"))
            progress.with_suffix(".new").replace(progress)
            print(
                f"{progress.stem}: step {step + 1} of {steps}, loss {np.mean(losses):.4f}",
                flush=True,
            )
            losses.clear()
    pool.shutdown()
    unet.export(mean.module, weights)
