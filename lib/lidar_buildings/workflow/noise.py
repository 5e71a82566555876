"""The survey's noise, which tells a rough roof from a smooth hedge."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import numpy as np

from lidar_buildings.core.arrays import Array
from lidar_buildings.core.grid import Box
from lidar_buildings.features import roughness
from lidar_buildings.tiling.engine import Engine
from lidar_buildings.tiling.survey import Survey
from lidar_buildings.tiling.tiles import CELL, Tile
from lidar_buildings.workflow.site import Site, Supply

_PATCH = 12  # spacings from a patch's middle to its side
_MOST_CELLS, _CELLS_A_TASK, _LEAST_PATCHES = 64, 16, 24


def survey_noise(engine: Engine, survey: Survey, site: Site) -> float:
    """From patches of ground spread over the cells that hold most of the points."""
    full = survey.cells[survey.cell_counts >= np.quantile(survey.cell_counts, 0.9) / 20]
    cells = full[:: -(-len(full) // _MOST_CELLS)]
    items = np.array_split(cells, -(-len(cells) // _CELLS_A_TASK))
    job = partial(_roughness, site, -(-_LEAST_PATCHES // len(cells)))
    parts = zip(*engine.map("Measuring noise", job, items), strict=True)
    noise = roughness.noise_level(*map(np.concatenate, parts))
    engine.messages.detail(f"Roughness of smooth ground: {noise:.4f} m")
    return noise


def _roughness(site: Site, patches: int, folder: Path, cells: Array) -> list[Array]:
    """Of the ground, and of raised points."""
    found: tuple[list[Array], ...] = [np.zeros(0)], [np.zeros(0)]
    for row, col in cells.tolist():
        supply = Supply.of_tile(site, Tile(row, col, CELL))
        kinds = np.abs(supply.height) < roughness.NEAR_GROUND, supply.height > roughness.RAISED
        for own, chosen in zip(found, kinds, strict=True):
            xyz = supply.cloud.xyz[chosen]
            for patch in range(patches if len(xyz) else 0):
                x, y, _ = xyz[int((patch + 0.5) / patches * len(xyz))]
                near = Box(x, y, x, y).grown(_PATCH * max(site.spacing, 0.25)).holds(xyz)
                own.append(roughness.plain_roughness(xyz[near], site.spacing))
    return [np.concatenate(own) for own in found]
