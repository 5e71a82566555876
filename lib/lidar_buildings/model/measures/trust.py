"""How far to trust a model: the scan is checked against it, and it against the scan."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import XY, Float1D
from lidar_buildings.core.grid import Layout, cell_at, layout_over
from lidar_buildings.core.kernel import kernel
from lidar_buildings.core.solid import Polyhedron
from lidar_buildings.detect.auto.objects import DOUBTFUL
from lidar_buildings.model.crop import Crop
from lidar_buildings.model.measures import fit

LOW_MODEL_CONFIDENCE = 0.6  # under this, users should look at the model
# How far a point may lie from the model of each level, in metres. A flat top stands for any roof.
_TOLERANCE = {"1.2": 3.0, "1.3": 2.0, "2.2": 0.5}
_CELL = 1.5  # spacings, so that nearly each cell holds a point
_FINEST_CELL = 0.5  # m; finer cells would count each chimney against the model
_ENOUGH_POINTS = 5  # at which a model has half its confidence; any plane fits three


def model_confidence(solids: Sequence[Polyhedron], crop: Crop, miss: Float1D, level: str) -> float:
    """From 0 to 1: fit times support times coverage. `miss` is each point's distance."""
    tolerance = _TOLERANCE[level]
    fits = float((1 / (1 + np.square(np.square(miss / tolerance)))).sum()) / len(miss)
    redundancy = len(miss) ** 2 / (len(miss) ** 2 + _ENOUGH_POINTS**2)
    found = fits * _support(solids, crop, tolerance) * (1 - crop.gap_share) * redundancy
    # Rounding makes stairs of a slope, and a model of those stairs fits the points well.
    return min(found, DOUBTFUL) if crop.rounding >= tolerance else found


def _support(solids: Sequence[Polyhedron], crop: Crop, tolerance: float) -> float:
    """Of the roof with points under or over it, the share that has one near."""
    grid = layout_over(crop.box, max(_CELL * crop.spacing, _FINEST_CELL))
    others = crop.others.compress(shapes.contains(crop.footprint, crop.others), axis=0)
    xyz = np.concatenate([crop.xyz, others])
    over_roof = reduce(np.fmin, (np.abs(fit.heights_over_roof(solid, xyz)) for solid in solids))
    return _near_share(grid, xyz, over_roof, tolerance)


@kernel
def _near_share(grid: Layout, xy: XY, away: Float1D, tolerance: float) -> float:
    """Of the cells with a point that is not NaN away, those with one within the tolerance."""
    least, seen, near = np.full(grid.rows * grid.cols + 1, np.inf), 0, 0
    for n in range(len(xy)):
        cell = cell_at(grid, xy[n, 0], xy[n, 1])
        least[cell] = away[n] if away[n] < least[cell] else least[cell]
    for own in least[:-1]:
        seen, near = seen + (own < np.inf), near + (own < tolerance)
    return near / max(seen, 1)
