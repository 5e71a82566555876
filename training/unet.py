"""The network of the wide view and of houses, as PyTorch fits it."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn.functional import interpolate, relu

_NORMED_WIDTH = 48  # the finer levels do without, since it would cost them much time
_LEAK = 0.05
_INPUT_SCALE = 1 / 24  # brings the channels' bytes to about 1


def _square(inputs: int, outputs: int) -> nn.Conv2d:
    return nn.Conv2d(inputs, outputs, 3, padding=1)


class _CellNorm(nn.LayerNorm):
    """Over the channels of each cell. Without it, the units of coarse levels fall silent."""

    def forward(self, x: Tensor) -> Tensor:
        return super().forward(x.permute(0, 2, 3, 1)).permute(0, 3, 1, 2)


class _Level(nn.Module):
    """The way down to cells twice as wide, and back up."""

    def __init__(self, outer: int, width: int, answers: int) -> None:
        super().__init__()

        def step() -> nn.Sequential:
            norm = _CellNorm(width) if width >= _NORMED_WIDTH else nn.Identity()
            return nn.Sequential(_square(width, width), norm, nn.LeakyReLU(_LEAK))

        self.down, self.up = nn.Conv2d(outer, width, 2, stride=2), nn.Conv2d(width, outer, 1)
        self.body, self.joining = nn.Sequential(step(), step()), step()
        self.answers = nn.Conv2d(width, answers, 1)

    def descend(self, x: Tensor) -> Tensor:
        x = self.down(x)
        return x + self.body(x)


class UNet(nn.Module):
    """Ronneberger's U-Net with residual steps. Each cell's answer depends on its surroundings
    alone, and on no mean over the picture.
    """

    def __init__(self, inputs: int, widths: Sequence[int], answers: int) -> None:
        """`widths` has the channels of each level, from the finest."""
        super().__init__()
        finest = widths[0]
        self.first, self.second = _square(inputs, finest), _square(finest, finest)
        self.levels = nn.ModuleList(_Level(*pair, answers) for pair in pairwise(widths))
        self.joining, self.answers = _square(finest, finest), nn.Conv2d(finest, answers, 1)
        self.to(memory_format=torch.channels_last)

    def forward(self, codes: Tensor) -> Tensor:
        """From (n, channels, rows, cols) bytes to (n, answers, rows, cols) log odds."""
        return self.at_each_level(codes)[0]

    def at_each_level(self, codes: Tensor) -> list[Tensor]:
        """The finest first. The others only make the coarse levels learn from the first step."""
        x = relu(self.first(codes.float() * _INPUT_SCALE))
        skipped, answers = [x + relu(self.second(x))], []
        for level in self.levels:
            skipped.append(level.descend(skipped[-1]))
        x = skipped.pop()
        for level in reversed(self.levels):
            x = x + level.joining(x)
            answers.append(level.answers(x))
            x = skipped.pop() + interpolate(level.up(x), scale_factor=2.0)
        return [self.answers(x + relu(self.joining(x))), *reversed(answers)]


def export(network: UNet, path: Path) -> None:
    stride = 2 ** len(network.levels)
    example = torch.zeros((1, network.first.in_channels, stride, stride), dtype=torch.int8)
    sizes = {2: "rows", 3: "cols"}
    with warnings.catch_warnings():
        # The newer exporter writes the paths of this machine's sources into the file.
        warnings.simplefilter("ignore", DeprecationWarning)
        torch.onnx.export(
            network,
            (example,),
            path,
            input_names=["channels"],
            output_names=["odds"],
            dynamic_axes={"channels": sizes, "odds": sizes},
            opset_version=17,
            dynamo=False,
        )
