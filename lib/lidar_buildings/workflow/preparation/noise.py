"""The survey's noise, which tells a rough roof from a smooth hedge."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import numpy as np

from lidar_buildings.core.array_types import Array, Int2D
from lidar_buildings.features.points import roughness
from lidar_buildings.tiling.engine import Engine
from lidar_buildings.tiling.survey import Survey
from lidar_buildings.tiling.tiles import CELL, Tile
from lidar_buildings.workflow.preparation import sampling
from lidar_buildings.workflow.site import Site, TileData


def survey_noise(engine: Engine, survey: Survey, site: Site) -> float:
    """From patches of ground spread over the cells that hold most of the points."""
    items, job = (
        sampling.cell_groups(survey),
        partial(_roughness, site, sampling.patches_a_cell(survey)),
    )
    parts = zip(*engine.map("Measuring noise", job, items), strict=True)
    noise = roughness.noise_level(*map(np.concatenate, parts))
    engine.messages.detail(f"Roughness of smooth ground: {noise:.4f} m")
    return noise


def _roughness(site: Site, patches: int, folder: Path, cells: Int2D) -> list[Array]:
    """Of the ground, and of raised points."""
    found: tuple[list[Array], ...] = [np.zeros(0)], [np.zeros(0)]
    for row, col in cells.tolist():
        data = TileData.of_tile(site, Tile(row, col, CELL))
        kinds = np.abs(data.height) < roughness.NEAR_GROUND, data.height > roughness.RAISED
        for own, chosen in zip(found, kinds, strict=True):
            for patch in sampling.patches(data.cloud.xyz[chosen], patches, site.spacing):
                own.append(roughness.plain_roughness(patch, site.spacing))
    return [np.concatenate(own) for own in found]
