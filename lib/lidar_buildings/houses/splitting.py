"""From a block's relief to its houses."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.grid import Box
from lidar_buildings.features.network import SHIPPED, Features, load_weights, probability
from lidar_buildings.houses import certainty
from lidar_buildings.houses.affinities import affinities
from lidar_buildings.houses.grouping import MIN_HOUSE, grouped, without_annexes
from lidar_buildings.houses.links import cut_at_links
from lidar_buildings.houses.party_walls import tiled
from lidar_buildings.houses.relief import Relief
from lidar_buildings.houses.wall_lines import wall_lines

MIN_BLOCK = 2.5 * MIN_HOUSE  # square metres; a smaller footprint is one house
# Log odds. Users do not check a confidence from 0.6, so that stands for a chance of about 85 %.
_CAUTION = 1.3
_MOST_WINGS = 3  # of one detached house: itself, and a garage or an annex at each side


class House(NamedTuple):
    shape: shapely.Geometry
    confidence: float | None = None  # of its party walls; None if it has none


def split_block(relief: Relief, folder: Path = SHIPPED) -> list[House]:
    """The houses, which tile the footprint; the footprint itself if nothing speaks for a split."""
    found, doubts = houses_and_doubts(relief, folder)
    if len(found) < 2:
        return [House(relief.footprint)]
    [network] = load_weights(folder / certainty.WEIGHTS).networks
    odds = network.log_odds(doubts)
    if len(found) <= _MOST_WINGS and odds.min() < 0:  # a wall is more likely wrong than right
        return [House(relief.footprint)]
    return list(map(House, found, probability(odds - _CAUTION).tolist()))


def houses_and_doubts(relief: Relief, folder: Path) -> tuple[list[shapely.Polygon], Features]:
    """None of either, if the network sees one house."""
    affinity = cut_at_links(relief, affinities(relief, folder))
    labels = without_annexes(grouped(relief.inside, affinity), affinity, relief.top)
    if labels.max() < 2 or not len(lines := wall_lines(relief, labels, affinity)):
        return [], {}
    found = tiled(relief, labels, lines)
    # The doubts are those of the houses as they are drawn, which may differ from the groups.
    labels = np.zeros_like(labels)
    for number, house in enumerate(found, 1):
        plan = shapely.transform(house, relief.axes.inward)
        window = relief.grid.touching(Box(*plan.bounds)).clipped(relief.grid)
        labels[window.within(relief.grid)][shapes.covers_cells(plan, window)] = number
    return found, certainty.doubts(labels, affinity, len(found))
