"""Patches spread over a survey, from which a property of the whole is measured."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from lidar_buildings.core.array_types import XYZ, Array, Int2D
from lidar_buildings.core.grid import Box
from lidar_buildings.tiling.survey import Survey

_PATCH_RADIUS = 12  # spacings from a patch's middle to its side
_FINEST_SPACING = 0.25  # m; a patch of a denser scan would hold too little ground
_MAX_CELLS = 64  # that are visited; more would not change a median
_CELLS_A_TASK = 16  # so that two to four workers share them
_MIN_PATCHES = 24  # in the whole survey
_FULL_CELL = 0.9  # the quantile of the cells' counts that stands for a full one
_SPARSE_CELL = 20  # times fewer points mark a cell at the rim, or of strays


def cell_groups(survey: Survey) -> list[Array]:
    """The rows and columns of the cells to visit, split into tasks."""
    cells = _cells(survey)
    return np.array_split(cells, -(-len(cells) // _CELLS_A_TASK))


def patches_a_cell(survey: Survey) -> int:
    return -(-_MIN_PATCHES // len(_cells(survey)))


def patches(xyz: XYZ, count: int, spacing: float) -> Iterator[Array]:
    """The points around `count` of these, taken evenly through their order."""
    for patch in range(count if len(xyz) else 0):
        x, y, _ = xyz[int((patch + 0.5) / count * len(xyz))]
        yield xyz[Box(x, y, x, y).grown(_PATCH_RADIUS * max(spacing, _FINEST_SPACING)).holds(xyz)]


def _cells(survey: Survey) -> Int2D:
    """Spread over those that hold most of the points."""
    full = survey.cells[
        survey.cell_counts >= np.quantile(survey.cell_counts, _FULL_CELL) / _SPARSE_CELL
    ]
    return full[:: -(-len(full) // _MAX_CELLS)]
