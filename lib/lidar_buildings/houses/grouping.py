"""Joins the cells of a block into houses, by the mean affinity between groups of them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from lidar_buildings.core.array_types import (
    Array,
    Bool1D,
    Bool2D,
    Float1D,
    Index2D,
    Int1D,
    Single2D,
    Single3D,
)
from lidar_buildings.core.arrays import across_borders
from lidar_buildings.core.graph import components
from lidar_buildings.houses.affinities import ends_of_pairs
from lidar_buildings.houses.relief import CELL

MIN_HOUSE = 20.0  # square metres; a smaller part belongs to its neighbour
_PATCH = 4  # cells along the squares that are joined at once, where the network is sure of them
_SURE = 0.9  # that affinity
# Groups join at ever lower affinities, so that the doubtful cases are judged on whole parts.
_LEVELS = (0.97, 0.93, 0.88, 0.82, 0.75, 0.68, 0.61, 0.55, 0.5)
_SHUT_IN = 0.2  # the same for a part with no facade, which is seldom a house of its own
_MIN_FACADE = 2.0  # m of the block's outer ring
# Most buildings are one house, so a block is split only if one wall has odds of two to one.
_CLEAR_WALL = 1 / 3
CANOPY = 3.2  # m: the highest roof of a canopy or a garage
_STOREY = 2.5  # m


@dataclass(frozen=True)
class Links:
    """One for each two groups that pairs of cells connect, and for each group with itself."""

    one: Int1D
    other: Int1D
    total: Float1D  # of the pairs' affinities
    count: Float1D  # of the pairs
    border: Float1D  # the count of the cells' sides that the two groups share

    @classmethod
    def between(cls, labels: Index2D, affinity: Single3D) -> Links:
        """Labels count from 1."""
        one, other = ends_of_pairs(labels)
        is_pair = np.minimum(one, other) > 0
        near, far = across_borders(labels)
        is_side = (near != far) & (np.minimum(near, far) > 0)
        pairs, sides = np.count_nonzero(is_pair), np.count_nonzero(is_side)
        is_border = np.repeat([0.0, 1.0], [pairs, sides])
        ends = np.append(one[is_pair], near[is_side]), np.append(other[is_pair], far[is_side])
        return _summed(
            *ends, np.append(affinity[is_pair], np.zeros(sides)), 1 - is_border, is_border
        )

    @property
    def mean(self) -> Float1D:
        return self.total / np.maximum(self.count, 1)

    @property
    def touches(self) -> Bool1D:
        """Which are of two groups with a common border."""
        return (self.one != self.other) & (self.border > 0)

    def renamed(self, names: Array) -> Links:
        return _summed(names[self.one], names[self.other], self.total, self.count, self.border)


def _summed(one: Array, other: Array, *values: Float1D) -> Links:
    size = int(max(one.max(initial=0), other.max(initial=0))) + 1
    keys = np.minimum(one, other).astype(np.int64) * size + np.maximum(one, other)
    keys, link = np.unique(keys, return_inverse=True)
    total, count, border = (np.bincount(link, own, len(keys)) for own in values)
    return Links(keys // size, keys % size, total, count, border)


def grouped(inside: Bool2D, affinity: Single3D) -> Index2D:
    """A label for each house, from 1; 0 outside."""
    labels = _patches(inside, affinity)
    links, names = Links.between(labels, affinity), np.arange(labels.max() + 1)
    areas: Float1D = np.bincount(labels.ravel()) * CELL**2
    is_rim = inside & ~ndimage.binary_erosion(ndimage.binary_fill_holes(inside))
    facades: Float1D = np.bincount(labels[is_rim], minlength=len(areas)) * CELL
    for level in (*_LEVELS, _SHUT_IN, 0):
        while True:
            is_free = (areas < MIN_HOUSE) | (level in _LEVELS)
            is_free |= (facades < _MIN_FACADE) & (level == _SHUT_IN)
            if (joined := _joined(links, areas, level, is_free)) is None:
                break
            links, names = links.renamed(joined), joined[names]
            areas, facades = np.bincount(joined, areas), np.bincount(joined, facades)
    if not (links.touches & (links.mean < _CLEAR_WALL)).any():
        return inside.astype(np.int32)
    return np.unique(names, return_inverse=True)[1].astype(np.int32)[labels]


def without_annexes(labels: Index2D, affinity: Single3D, top: Single2D) -> Index2D:
    """A low part among roofs that are all a storey higher is no house. It joins one of them."""
    links, cells = Links.between(labels, affinity), np.bincount(labels.ravel())
    height = np.bincount(labels.ravel(), top.ravel()) / np.maximum(cells, 1)
    ends = links.one[links.touches], links.other[links.touches]
    lowest_beside = np.full(len(cells), np.inf)
    np.minimum.at(lowest_beside, np.concatenate(ends), height[np.concatenate(ends[::-1])])
    is_annex = (height < CANOPY) & (lowest_beside > height + _STOREY)
    # With no area, an annex joins a smaller house too.
    joined = _joined(links, np.where(is_annex, 0.0, cells), 0, is_annex)
    return labels if joined is None else joined.astype(np.int32)[labels]


def _joined(links: Links, areas: Float1D, level: float, is_free: Bool1D) -> Array | None:
    """The new name of each group, after each free one has joined its best neighbour.

    A group joins only a larger one, so that a doubtful scrap cannot tie two houses together.
    """
    is_open = links.touches & (links.mean >= level)
    ends = links.one[is_open], links.other[is_open]
    own, other = np.concatenate(ends), np.concatenate(ends[::-1])
    order = np.argsort(np.tile(links.mean[is_open], 2), kind="stable")
    groups = np.arange(len(areas))
    best = groups.copy()
    best[own[order]] = other[order]  # the last one written is the best
    is_smaller = (areas < areas[best]) | ((areas == areas[best]) & (groups < best))
    joining = np.flatnonzero(is_free & is_smaller)
    return components(len(areas), joining, best[joining]) if len(joining) else None


def _patches(inside: Bool2D, affinity: Single3D) -> Index2D:
    """Each cell joins its best neighbour, and the sure ones within its small square."""
    cells = np.zeros(inside.shape, np.int64)
    cells[inside] = 1 + np.arange(count := int(np.count_nonzero(inside)))
    one, other = across_borders(cells)
    down, across = affinity[:2]
    link = np.append(down[:-1] + down[1:], across[:, :-1] + across[:, 1:]) / 2
    square = (np.indices(inside.shape) // _PATCH).sum(axis=0)
    is_sure = np.equal(*across_borders(square)) & (link > _SURE)
    is_link = np.minimum(one, other) > 0
    one, other, link, is_sure = one[is_link], other[is_link], link[is_link], is_sure[is_link]
    best = np.zeros(count + 1, link.dtype)
    for end in (one, other):
        np.maximum.at(best, end, link)
    is_kept = is_sure | (link == best[one]) | (link == best[other])
    return components(count + 1, one[is_kept], other[is_kept])[cells]
