"""The borders between the labels of a raster."""

from __future__ import annotations

import numpy as np
import shapely

from lidar_buildings.core.array_types import XY, Array


def label_borders(labels: Array) -> list[XY]:
    """Each unbroken border between two labels over 0, as the cells' corners in their order.

    A corner is a row and a column, with the cells' centres at whole numbers.
    """
    pairs, sides, padded = [], [], np.pad(labels, (0, 1)).astype(np.int64)
    for axis, step in enumerate(np.eye(2, dtype=int)):
        beside = np.roll(padded, -1, axis)
        cell = np.argwhere((padded != beside) & (np.minimum(padded, beside) > 0))
        one, other = padded[tuple(cell.T)], beside[tuple(cell.T)]
        pairs.append(np.minimum(one, other) * (padded.max() + 1) + np.maximum(one, other))
        sides.append(np.stack([cell + step / 2 + s * step[::-1] / 2 for s in (-1, 1)], axis=1))
    ends, pair = np.concatenate(sides), np.unique(np.concatenate(pairs), return_inverse=True)[1]
    if not len(ends):
        return []
    order = np.argsort(pair, kind="stable")
    borders = shapely.multilinestrings(shapely.linestrings(ends[order]), indices=pair[order])
    return list(map(shapely.get_coordinates, shapely.get_parts(shapely.line_merge(borders))))
