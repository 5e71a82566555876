"""What the network of houses learns from: crops of blocks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from lidar_buildings.core.array_types import Array
from lidar_buildings.houses import relief
from lidar_buildings.houses.affinities import PAIRS, ends_of_pairs
from training.descent import Batch, as_tensor, mirrored
from training.streets.scans import Scan
from training.unet import UNet

_WIDTHS = (16, 32, 48, 64, 64)  # channels at cells of 0.5, 1, 2, 4 and 8 m
_BATCHES = (((4, 96), (14, 48)), ((4, 96), (2, 128)), ((4, 96), (5, 80)))  # (count, cells)
_FAVOUR = 0.7  # the power of its area by which a block is drawn, so that small ones are seen too
_SMALL_CROP = 48  # cells; such crops are for blocks that they hold whole
_TURNED_SHARE = 0.3  # of the pictures, since not all walls of a block follow its main direction
_REAL_SHARE = 0.5  # of the crops, for 1,000 known houses or more; fewer are soon learnt by heart
_ENOUGH_HOUSES = 1000


@dataclass(frozen=True)
class Picture:
    channels: Array
    labels: Array  # (1, rows, cols)

    @classmethod
    def of(cls, scan: Scan, rng: np.random.Generator) -> Picture:
        own = scan.relief(rng.uniform(0, np.pi / 2) * (rng.random() < _TURNED_SHARE))
        return cls(own.channels, scan.labels(own).astype(np.int16)[None])


@dataclass(frozen=True)
class Town:
    pictures: Sequence[Picture]
    houses: int


class HouseLessons:
    may_round = True

    def __init__(self, simulated: Sequence[Picture], towns: Sequence[Town] = ()) -> None:
        sources = [simulated, *(town.pictures for town in towns)]
        self._pictures = [picture for source in sources for picture in source]
        self._source = np.repeat(np.arange(len(sources)), [len(source) for source in sources])
        self._areas = np.array([np.count_nonzero(p.labels) for p in self._pictures]) ** _FAVOUR
        self._sides = np.array([max(p.labels.shape) for p in self._pictures])
        shares = np.sqrt([town.houses / _ENOUGH_HOUSES for town in towns])
        shares *= _REAL_SHARE / max(shares.sum(), 1)
        self._shares = np.array([1 - shares.sum(), *shares])
        self.memory = torch.zeros(0)

    def network(self) -> UNet:
        return UNet(relief.CHANNELS, _WIDTHS, len(PAIRS))

    def drawn(self, step: int, rng: np.random.Generator) -> list[Batch]:
        return [self._batch(count, side, rng) for count, side in _BATCHES[step % len(_BATCHES)]]

    def note(self, batch: Batch, odds: Tensor) -> None:
        """Large errors mostly mean that a scan cannot tell, so they earn it no favour."""

    def _batch(self, count: int, side: int, rng: np.random.Generator) -> Batch:
        if side <= _SMALL_CROP:
            chance = 1.0 * (self._sides <= 1.2 * side) * (self._areas > 0)
        else:
            chance = (
                self._areas * (self._shares / np.bincount(self._source, self._areas))[self._source]
            )
        numbers = rng.choice(len(chance), count, p=chance / chance.sum())
        codes, labels = zip(*(_crop(self._pictures[n], side, rng) for n in numbers), strict=True)
        ends = [ends_of_pairs(own[0]) for own in labels]
        truth = as_tensor([one == other for one, other in ends])
        weight = as_tensor([np.minimum(one, other) > 0 for one, other in ends])
        return Batch(numbers, as_tensor(codes), truth.float(), weight.float())


def _crop(picture: Picture, side: int, rng: np.random.Generator) -> tuple[Array, Array]:
    source, target = [slice(None)], [slice(None)]
    for length in picture.labels.shape[1:]:
        start, count = int(rng.integers(abs(length - side) + 1)), min(length, side)
        source.append(slice(start, start + count) if length > side else slice(None))
        target.append(slice(None) if length > side else slice(start, start + count))
    codes = np.zeros((relief.CHANNELS, side, side), np.int8)
    labels = np.zeros((1, side, side), np.int16)
    codes[tuple(target)] = picture.channels[tuple(source)]
    labels[tuple(target)] = picture.labels[tuple(source)]
    return mirrored(codes, labels, relief.SLOPE_PAIRS, rng)
