"""Bridges, and knolls that a filter cut off: raised, but one can walk onto them from both sides."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from lidar_buildings.core.array_types import Bool2D, Float1D, Int1D, Single2D
from lidar_buildings.core.arrays import group_mean
from lidar_buildings.core.graph import components
from lidar_buildings.features.rasters import filters
from lidar_buildings.features.rasters.discs import nearest_marked
from lidar_buildings.terrain.lowest import Lowest

_STEP = 0.35  # m for each metre of cell: the most that one walks up
_MIN_LAND = 60  # cells of a patch from which one can walk on; a smaller one is a yard
_MIN_CONTACTS = 4  # cells at which a deck meets such land
# Landings at two ends spread 1.7 times as wide as the deck does; along one side, only as wide.
_SPREAD = 1.25  # times as wide as the deck, at least
_BALANCE = 0.8  # of their spread, within which their middle must be the deck's
_RAISED = 0.3  # m over the terrain; what is lower needs no deck
_DIRECTIONS = 8  # in which the two ends are sought
_PARAPET = 2  # cells, by which a deck is widened
_WIDEST_FOOTBRIDGE = 6.0  # m; a roof that is worth a ramp at each end is wider


def decks(lowest: Lowest, ground: Bool2D, surface: Single2D) -> Bool2D:
    """The cells of such surfaces. A roof dug into a slope meets the ground on one side only."""
    z = filters.fill_by_median(lowest.z, 1)
    raised = (z - surface > _RAISED) & ~ground
    index = np.arange(z.size, dtype=np.int32).reshape(z.shape)
    step = _STEP * lowest.grid.size
    east, north = np.abs(np.diff(z, axis=1)) < step, np.abs(np.diff(z, axis=0)) < step
    first = np.concatenate([index[:, :-1][east], index[:-1][north]])
    second = np.concatenate([index[:, 1:][east], index[1:][north]])
    is_raised = raised.ravel()
    alike = is_raised[first] == is_raised[second]
    patch = components(z.size, first[alike], second[alike])
    size = np.bincount(patch)
    first, second = first[~alike], second[~alike]
    upper, lower = np.where(is_raised[first], [first, second], [second, first])
    landings = upper[size[patch[lower]] >= _MIN_LAND]

    met = np.flatnonzero(np.bincount(patch[landings], minlength=len(size)) >= _MIN_CONTACTS)
    number = np.full(len(size), -1)
    number[met] = np.arange(len(met))
    owner = number[patch]
    cells, landings = np.flatnonzero(owner >= 0), landings[owner[landings] >= 0]
    spans = np.zeros(len(met) + 1, bool)
    for angle in np.arange(_DIRECTIONS) * np.pi / _DIRECTIONS:
        (middle, spread), (contact, reach) = (
            _mean_and_spread(
                owner[own], own // z.shape[1] * np.sin(angle) + own % z.shape[1] * np.cos(angle)
            )
            for own in (cells, landings)
        )
        spans[:-1] |= (reach > _SPREAD * spread + 0.5) & (
            np.abs(contact - middle) < _BALANCE * reach
        )
    return spans[owner].reshape(z.shape) & lowest.known


def _mean_and_spread(labels: Int1D, values: Float1D) -> tuple[Float1D, Float1D]:
    mean = group_mean(labels, values)
    return mean, np.sqrt(group_mean(labels, (values - mean[labels]) ** 2))


def with_decks(lowest: Lowest, ground: Bool2D, surface: Single2D) -> Single2D:
    """The surface that one walks on: the terrain, but over bridges."""
    found = decks(lowest, ground, surface)
    if not found.any():
        return surface
    deck = filters.fill_by_median(np.where(found, lowest.z, np.nan), _PARAPET)
    return np.fmax(surface, deck)


def wide_decks(land: Single2D, surface: Single2D, size: float) -> Bool2D:
    """Where `land`, from `with_decks`, lies on more than a footbridge. Only that can be a roof."""
    is_deck = land > surface
    if not is_deck.any() or is_deck.all():
        return is_deck
    half_width = _WIDEST_FOOTBRIDGE / 2 / size + _PARAPET + 1
    is_inner = nearest_marked(~is_deck)[1] > half_width**2
    return ndimage.binary_propagation(is_inner, mask=is_deck)
