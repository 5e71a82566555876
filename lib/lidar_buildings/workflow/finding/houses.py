"""Splits found footprints into houses, for the flag -s."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import Int1D
from lidar_buildings.core.solid import Attributes
from lidar_buildings.detect.auto.objects import DOUBTFUL
from lidar_buildings.houses.relief import Relief
from lidar_buildings.houses.splitting import MIN_BLOCK, House, split_block
from lidar_buildings.model.building import GEOMETRY_ERRORS, MIN_POINTS
from lidar_buildings.model.crop import Crop
from lidar_buildings.tiling.engine import Engine
from lidar_buildings.workflow.modelling.batches import Batch, Footprints, Listing
from lidar_buildings.workflow.modelling.crops import Crops
from lidar_buildings.workflow.site import Site

_COARSEST = 1.2  # m between pulses; a sparser scan shows no party walls
_MAX_HOUSES = 2**20  # of one block; ranks leave so much room between blocks
_TILING_ERROR = 1e-3  # of a block's area, by which rounding may change it


def split_into_houses(engine: Engine, site: Site, blocks: Footprints) -> Footprints:
    """The houses, numbered anew, with the columns block_id and split_confidence."""
    if site.spacing > _COARSEST:
        engine.messages.warning(
            f"The pulses lie {site.spacing:.1f} m apart, which is too far to show party walls. "
            "Most blocks will stay whole. Give footprints= for single houses."
        )
    tasks = list(enumerate(blocks.batches))
    stage = engine.map("Splitting blocks", partial(_batch, site), tasks, blocks.areas)
    houses = Footprints.numbered(stage)
    return replace(
        houses,
        carried={"block_id": str, "split_confidence": float},
        may_touch=True,
        beyond=blocks.beyond,
    )


def _batch(site: Site, folder: Path, task: tuple[int, Batch]) -> tuple[Listing, Int1D]:
    houses, ranks = [], []
    for cut in Crops(site, task[1].load()):
        block, pieces = cut.footprint, _houses(cut.crop)
        # A party wall belongs to two houses, so the model of one must not move it.
        max_shift = block.max_shift if len(pieces) == 1 else 0
        for n, (shape, confidence) in enumerate(pieces, 1):
            name = "" if block.name == str(block.number) else f"{block.name}-{n}"
            columns: Attributes = {
                "block_id": block.name,
                "split_confidence": confidence,
            }
            houses.append(
                replace(block, name=name, shape=shape, max_shift=max_shift, columns=columns)
            )
            ranks.append(block.number * _MAX_HOUSES + n)
    return Listing.saved(folder / f"{task[0]}.footprints", houses), np.array(ranks, np.int64)


def _houses(crop: Crop) -> list[House]:
    whole = crop.footprint
    if whole.area < MIN_BLOCK or len(crop.xyz) < MIN_POINTS or np.isnan(crop.floor):
        return [House(whole)]
    roof, others = (xyz - [0, 0, crop.floor] for xyz in (crop.xyz, crop.others))
    others = others[shapes.contains(whole, others)]
    try:
        houses = split_block(Relief.of(shapely.orient_polygons(whole), roof, others, crop.spacing))
    except GEOMETRY_ERRORS:  # one block must not stop a run
        return [House(whole)]
    parts = [house.shape for house in houses]
    is_tiled = abs(shapely.area(parts).sum() / whole.area - 1) < _TILING_ERROR
    if len(parts) < 2 or not is_tiled or not shapely.is_valid(parts).all():
        return [House(whole)]
    # In a sparse scan, a whole block can pass for one house.
    highest = DOUBTFUL if crop.spacing > _COARSEST else 1.0
    return [House(shape, confidence and min(confidence, highest)) for shape, confidence in houses]
