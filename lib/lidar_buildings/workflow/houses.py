"""Splits found footprints into houses, for the flag -s."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from lidar_buildings.core.footprint import Footprint
from lidar_buildings.houses.relief import Relief
from lidar_buildings.houses.splitting import MIN_BLOCK, all_lots, split_block
from lidar_buildings.model.building import GEOMETRY_ERRORS, MIN_POINTS
from lidar_buildings.model.plot import Plot
from lidar_buildings.tiling.engine import Engine
from lidar_buildings.workflow.plots import Batch, Plots, batched
from lidar_buildings.workflow.site import Site

_COARSEST = 1.2  # m between pulses; a sparser scan shows no party walls
_TILING_ERROR = 1e-3  # of a block's area, by which rounding may change it


def split_into_houses(engine: Engine, site: Site, blocks: Sequence[Footprint]) -> list[Footprint]:
    """The houses, numbered anew, each with the id of its block in the column block_id."""
    if site.spacing > _COARSEST:
        engine.messages.warning(
            f"The pulses lie {site.spacing:.1f} m apart, which is too far to show party walls. "
            "Most blocks will stay whole. Give footprints= for single houses."
        )
    stage = engine.map("Splitting blocks", partial(_batch, site), batched(blocks, site.spacing))
    pieces = {number: own for part in stage for number, own in part}
    houses: list[Footprint] = []
    for block in blocks:
        for shape in pieces[block.number]:
            number = len(houses) + 1
            # A party wall belongs to two houses, so the model of one must not move it.
            leeway = block.leeway if len(pieces[block.number]) == 1 else 0
            house = replace(block, number=number, name=str(number), shape=shape, leeway=leeway)
            houses.append(replace(house, columns={"block_id": block.name}))
    return houses


def _batch(site: Site, folder: Path, batch: Batch) -> list[tuple[int, list[shapely.Geometry]]]:
    return [(cut.footprint.number, _houses(cut.plot)) for cut in Plots(site, batch)]


def _houses(plot: Plot) -> list[shapely.Geometry]:
    whole = plot.footprint
    if whole.area < MIN_BLOCK or len(plot.xyz) < MIN_POINTS or np.isnan(plot.floor):
        return [whole]
    try:
        relief = Relief.of(
            shapely.orient_polygons(whole), plot.xyz - [0, 0, plot.floor], plot.spacing
        )
        houses = split_block(relief, all_lots(relief))
    except GEOMETRY_ERRORS:  # one block must not stop a run
        return [whole]
    is_tiled = abs(shapely.area(houses).sum() / whole.area - 1) < _TILING_ERROR
    return (
        list(houses) if len(houses) > 1 and is_tiled and shapely.is_valid(houses).all() else [whole]
    )
