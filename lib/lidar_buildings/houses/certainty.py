"""How sure the party walls of each house are."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.array_types import Bool1D, Float1D, Index2D, Single3D
from lidar_buildings.features.network import Features
from lidar_buildings.houses.grouping import Links
from lidar_buildings.houses.relief import CELL

WEIGHTS = "houses.json"
_SHORT_WALL = 8  # sides of cells; the doubt of a shorter border counts less, as it is a corner's
_FLOOR = 0.01  # under a share, so that its logarithm stays finite


def doubts(labels: Index2D, affinity: Single3D, count: int) -> Features:
    """For the houses 1 to `count`: what speaks for a wall within each, or against one around it."""
    links = Links.between(labels, affinity)
    is_within = links.one == links.other
    ends = np.stack([links.one, links.other])

    def total(values: Float1D, chosen: Bool1D) -> Float1D:
        return np.bincount(ends[:, chosen].ravel(), np.tile(values[chosen], 2), count + 1)

    def share(values: Float1D, chosen: Bool1D) -> Float1D:
        return total(values, chosen) / (total(links.count, chosen) + 1)

    def most(values: Float1D) -> Float1D:
        found = np.zeros(count + 1)
        np.maximum.at(found, ends[:, ~is_within].ravel(), np.tile(values[~is_within], 2))
        return found

    cells = np.bincount(labels.ravel(), minlength=count + 1)
    shares = {
        "wall_within": share(links.count - links.total, is_within),
        "no_wall_around": share(links.total, ~is_within),
        "weakest_wall": most(links.mean * links.border / (links.border + _SHORT_WALL)),
        "leak": total(links.total, ~is_within) / (total(links.total, is_within) + 1),
    }
    found = {name: np.log(values + _FLOOR) for name, values in shares.items()}
    found["area"] = np.log(cells * CELL**2 + 1)
    # One of two parts is often only a wing, and one of a long row seldom.
    found["houses"] = np.full(count + 1, 1 / count)
    return {name: values[1:].astype(np.float32) for name, values in found.items()}
