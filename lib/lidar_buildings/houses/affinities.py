"""The chance that two cells lie on one house, for pairs around each cell of a relief."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from lidar_buildings.core.array_types import Array, Single3D
from lidar_buildings.features import unet
from lidar_buildings.features.network import probability
from lidar_buildings.houses.relief import Relief

WEIGHTS = "houses.onnx"
STRIDE = 16  # cells: the size of one cell at the network's coarsest level
# A pair's cells lie so many rows and columns to both sides of the cell that answers for it. The
# first two pairs place a wall. The wider ones show it even where its place is vague.
PAIRS = ((1, 0), (0, 1), (3, 0), (0, 3), (2, 2), (2, -2), (6, 0), (0, 6), (4, 4), (4, -4))
_REACH = int(np.abs(PAIRS).max())


def affinities(relief: Relief, folder: Path) -> Single3D:
    """(pairs, rows, cols), by the weights in the folder."""
    rows, cols = relief.grid.shape
    padded = np.pad(relief.channels, [(0, 0), (0, -rows % STRIDE), (0, -cols % STRIDE)])
    return probability(unet.log_odds(padded, folder / WEIGHTS)[:, :rows, :cols])


def ends_of_pairs(labels: Array) -> tuple[Array, Array]:
    """Two of (pairs, rows, cols): the label at each end of each pair; 0 beyond the raster."""
    padded, (rows, cols) = np.pad(labels, _REACH), labels.shape

    def shifted(sign: int) -> Array:
        corners = _REACH + sign * np.array(PAIRS)
        return np.stack([padded[row : row + rows, col : col + cols] for row, col in corners])

    return shifted(-1), shifted(1)
