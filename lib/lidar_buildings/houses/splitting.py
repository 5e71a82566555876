"""Chooses the houses of a block among its proposals, and shares out the rest of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
from scipy import ndimage

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import Float2D, Index2D, Int1D
from lidar_buildings.core.grid import Box
from lidar_buildings.features.network import Network, Weights, load_weights, probability
from lidar_buildings.houses.competitors import among_competitors
from lidar_buildings.houses.frontage import ROW, Frontage, frontages
from lidar_buildings.houses.links import linked_bodies
from lidar_buildings.houses.party_walls import MIN_HOUSE, tiled
from lidar_buildings.houses.proposals import WIDE, Proposals, proposals_behind
from lidar_buildings.houses.relief import CELL, Relief, nearest_label, wider_than

WEIGHTS = Path(__file__).with_name("weights.json")
MIN_BLOCK = 50.0  # square metres; a smaller footprint is one house
_SURE = 0.45  # the chance from which a proposal is a house by its own evidence
_ROW_EVIDENCE = 1.45  # the sum of such chances in a row: two clear houses, or three likely ones
_CLEAR = 0.6  # the chance that one of them needs, since the bays of one roof all look a little so
_ROW_GAP = 2.0  # m between the proposals of neighbours, which a wrong guess of their wall may leave
_LIKELY = 0.2  # the same for one that stands beside a house, as the next in its row
_MAX_TAKEN = 0.3  # of a proposal, which likelier houses may have already
_FRONT = -4  # rows; a house takes what stands out before the line of its facade
_ANNEX_STEP = 3  # rows by which all houses grow backwards in turn
_ANNEX_DEPTH = 4.5  # m behind a house; a proposal includes its annex, so this only mends its depth
_ANNEX_HEIGHT = 0.85  # of its house; what is higher is the back of another building
_OWN_WIDTH = 6.0  # m; a narrower rest is no building of its own
_OVERSHOOT = 3  # rows and columns by which a wall's line passes its house, to meet the next


@dataclass
class _House:
    frontage: Frontage
    left: int
    right: int
    rows: int
    chance: float

    def plan(self, first: int, last: int) -> shapely.Polygon:
        columns = np.array([self.left, self.right, self.right, self.left])
        return shapely.Polygon(self.frontage.places(columns, np.repeat([first, last], 2) - 0.5))

    def lines(self) -> Float2D:
        """(3, 4): its two sides and its back."""
        left, right, back, more = self.left, self.right, self.rows - 0.5, _OVERSHOOT
        columns = [[left, left], [right, right], [left - 2 * more, right + 2 * more]]
        rows = [[_FRONT - more, back + more]] * 2 + [[back, back]]
        return self.frontage.places(np.array(columns), np.array(rows)).reshape(-1, 4)


def all_proposals(relief: Relief) -> list[Proposals]:
    """Those behind each facade that has some."""
    found = (proposals_behind(frontage, relief) for frontage in frontages(relief))
    return [proposals for proposals in found if len(proposals.left)]


def split_block(
    relief: Relief, every: Sequence[Proposals], weights: Weights | None = None
) -> list[shapely.Polygon]:
    """The houses, which tile the footprint; the footprint itself if nothing speaks for a split."""
    first, second = (weights or load_weights(WEIGHTS)).networks
    every = among_competitors(relief, every, first)
    labels = np.zeros(relief.grid.shape, np.int32)
    houses = _chosen(relief, every, second, labels) if every else []
    if _is_a_row(houses):
        _add_annexes(relief, houses, labels)
        labels, lines = _with_the_rest(relief, labels), np.vstack([h.lines() for h in houses])
    else:
        labels, lines = linked_bodies(relief)
    found = tiled(relief, labels, lines) if len(lines) else []
    return found if len(found) > 1 else [relief.footprint]


def _is_a_row(houses: list[_House]) -> bool:
    """One part that looks like a house is a wing. It takes several side by side to show a row."""
    sure = [h for h in houses if h.chance >= _SURE and (h.right - h.left) * CELL <= WIDE]
    rows = shapes.touching_groups([house.plan(0, house.rows) for house in sure], _ROW_GAP)
    chances = ([sure[n].chance for n in row] for row in rows if len(row) > 1)
    return any(sum(own) >= _ROW_EVIDENCE and max(own) >= _CLEAR for own in chances)


def _free_cells(relief: Relief, labels: Index2D, plan: shapely.Polygon) -> tuple[Int1D, Int1D]:
    """The rows and columns of the block's cells in the polygon that no house has yet."""
    window = relief.grid.touching(Box(*plan.bounds)).clipped(relief.grid)
    part = window.within(relief.grid)
    row, column = np.nonzero(
        shapes.covers_cells(plan, window) & relief.inside[part] & (labels[part] == 0)
    )
    return row + part[0].start, column + part[1].start


def _chosen(
    relief: Relief, every: Sequence[Proposals], network: Network, labels: Index2D
) -> list[_House]:
    """The likeliest proposals that hardly overlap. Each is drawn into `labels`, counted from 1."""
    chance = np.concatenate(
        [probability(network.log_odds(proposals.features)) for proposals in every]
    )
    if chance.max() < _SURE:
        return []
    table = np.vstack(
        [
            np.column_stack(
                [np.full(len(proposals.left), n), proposals.left, proposals.right, proposals.rows]
            )
            for n, proposals in enumerate(every)
        ]
    )
    houses: list[_House] = []
    order = np.argsort(-chance, kind="stable")[: np.count_nonzero(chance > _LIKELY)]
    for (n, left, right, rows), own in zip(table[order].tolist(), chance[order], strict=True):
        cells, inside = every[n].cells, every[n].inside
        taken = labels.take(cells[:rows, left:right][inside[:rows, left:right]])
        if np.count_nonzero(taken) > _MAX_TAKEN * len(taken):
            continue
        beside = cells[:rows, max(left - 2 * _OVERSHOOT, 0) : right + 2 * _OVERSHOOT]
        if own >= _SURE or labels.ravel()[beside].any():
            houses.append(_House(every[n].frontage, left, right, rows, own))
            labels[_free_cells(relief, labels, houses[-1].plan(_FRONT, rows))] = len(houses)
    return houses


def _add_annexes(relief: Relief, houses: list[_House], labels: Index2D) -> None:
    """Each house grows backwards between its party walls, over what is lower than itself."""
    heights = ndimage.mean(relief.heights, labels, np.arange(1, len(houses) + 1))
    growing = list(range(len(houses)))
    for _ in range(int(_ANNEX_DEPTH / ROW / _ANNEX_STEP)):
        for n in list(growing):
            house = houses[n]
            free = _free_cells(relief, labels, house.plan(house.rows, house.rows + _ANNEX_STEP))
            if len(free[0]) and np.median(relief.heights[free]) < _ANNEX_HEIGHT * heights[n]:
                labels[free] = n + 1
                house.rows += _ANNEX_STEP
            else:
                growing.remove(n)


def _with_the_rest(relief: Relief, labels: Index2D) -> Index2D:
    """A wide rest is a building of its own. Each other cell goes to the nearest building."""
    own = ndimage.label(wider_than(relief.inside & (labels == 0), _OWN_WIDTH))[0]
    is_large = np.bincount(own.ravel()) * CELL**2 >= 2 * MIN_HOUSE
    return nearest_label(np.where((own > 0) & is_large[own], own + labels.max(), labels))
