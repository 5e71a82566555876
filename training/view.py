"""What the wide view learns from: crops of simulated landscapes and of real surveys."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import avg_pool2d

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.view import ANSWERS
from lidar_buildings.features.rasters import filters
from lidar_buildings.overview import channels
from training.descent import Batch, as_tensor, mirrored
from training.pictures import UNKNOWN, Picture
from training.unet import UNet

_WIDTHS = (16, 32, 48, 64, 64, 64)  # channels at cells of 1, 2, 4, 8, 16 and 32 m
# Each step has small crops for variety, and wide ones for the coarse levels: (count, cells).
_BATCHES = (((5, 96), (3, 128)), ((10, 64), (1, 192)), ((7, 96), (1, 256)), ((5, 96), (2, 160)))
_OVERHANG = 12  # cells by which a crop may reach beyond its picture, as at the edge of a scan
_REAL_SHARE = 0.45  # of the crops, where there are real ones
_IMPORTANCE = (1.0, 1.5, 0.2)  # of each answer
_ON_ROOFS = 2.5  # times as much for the ground there: a roof that is taken for ground is lost
_IN_LANES = 3.0  # the same for the roof in lanes, which part blocks
_LANE = 2  # cells: half the width of the widest
# Landscapes on which the network is grossly wrong come more often. Surveys do not, since a gross
# error there is often one of their classes.
_GROSS_CELLS = 8  # along a square over which errors are averaged, so that those of edges cancel
_FAVOUR = (0.4, 5.0)  # times the usual chance: the least and the most
_MEMORY = 0.65  # the share of a picture's error that is kept when it is seen again
_FIRST_ERROR = 0.1  # about that of a young network


class ViewLessons:
    may_round = False

    def __init__(self, simulated: Sequence[Picture], real: Sequence[Picture] = ()) -> None:
        self._pictures = [*simulated, *real]
        self._areas = np.array([picture.answers[0].size for picture in self._pictures])
        self._is_real = np.arange(len(self._pictures)) >= len(simulated)
        self.memory = torch.full((len(simulated),), _FIRST_ERROR)  # of each one's gross errors

    def network(self) -> UNet:
        return UNet(channels.COUNT, _WIDTHS, len(ANSWERS))

    def drawn(self, step: int, rng: np.random.Generator) -> list[Batch]:
        return [self._batch(count, side, rng) for count, side in _BATCHES[step % len(_BATCHES)]]

    def _batch(self, count: int, side: int, rng: np.random.Generator) -> Batch:
        # A picture that fills little of the crop would mostly cost time.
        chance = np.minimum(self._areas / side**2, 1) ** 2
        chance[~self._is_real] *= np.clip((self.memory / self.memory.mean()).numpy(), *_FAVOUR)
        if self._is_real.any():
            for chosen, share in ((self._is_real, _REAL_SHARE), (~self._is_real, 1 - _REAL_SHARE)):
                chance[chosen] *= share / chance[chosen].sum()
        numbers = rng.choice(len(chance), count, p=chance / chance.sum())
        inputs, answers = zip(*(_crop(self._pictures[n], side, rng) for n in numbers), strict=True)
        return Batch(numbers, as_tensor(inputs), *_truth_and_weight(as_tensor(answers)))

    def note(self, batch: Batch, odds: Tensor) -> None:
        """The RMS of each crop's errors of ground and roof, as seen from afar."""
        errors = ((odds.sigmoid() - batch.truth) * (batch.weight > 0))[:, :2]
        errors = avg_pool2d(errors, _GROSS_CELLS).square().mean(dim=(1, 2, 3)).sqrt()
        for number, error in zip(batch.pictures, errors, strict=True):
            if not self._is_real[number]:
                self.memory[number] = _MEMORY * self.memory[number] + (1 - _MEMORY) * error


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
    return mirrored(inputs, answers, channels.SLOPE_PAIRS, rng)


def _truth_and_weight(answers: Tensor) -> tuple[Tensor, Tensor]:
    truth, weight = answers.clamp(min=0) / 100, (answers != UNKNOWN).float()
    roof = truth[:, 1:2]
    closed = np.stack([filters.closing(own, _LANE) for own in roof[:, 0].numpy()])[:, None]
    weight[:, :1] *= 1 + (_ON_ROOFS - 1) * roof
    weight[:, 1:2] *= 1 + (_IN_LANES - 1) * (torch.from_numpy(closed) - roof)
    return truth, weight * torch.tensor(_IMPORTANCE)[:, None, None]
