"""How far to trust a model: the scan is checked against it, and it against the scan."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import Float1D
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.core.solid import Polyhedron
from lidar_buildings.features.rasters.rasterize import cell_sum
from lidar_buildings.model.crop import Crop
from lidar_buildings.model.measures import fit

LOW_MODEL_CONFIDENCE = 0.6  # under this, users should look at the model
# How far a point may lie from the model of each level, in metres. A flat top stands for any roof.
_TOLERANCE = {"1.2": 3.0, "1.3": 2.0, "2.2": 0.5}
_CELL = 1.5  # spacings, so that nearly each cell holds a point
_FINEST_CELL = 0.5  # m; finer cells would count each chimney against the model
_DOUBTFUL = 0.5  # the highest confidence of a model from coarsely rounded points
_ENOUGH_POINTS = 5  # at which a model has half its confidence; any plane fits three


def model_confidence(solids: Sequence[Polyhedron], crop: Crop, miss: Float1D, level: str) -> float:
    """From 0 to 1: fit times support times coverage. `miss` is each point's distance."""
    tolerance = _TOLERANCE[level]
    fits = float(np.mean(1 / (1 + (miss / tolerance) ** 4)))
    redundancy = len(miss) ** 2 / (len(miss) ** 2 + _ENOUGH_POINTS**2)
    found = fits * _support(solids, crop, tolerance) * (1 - crop.gap_share) * redundancy
    # Rounding makes stairs of a slope, and a model of those stairs fits the points well.
    return min(found, _DOUBTFUL) if crop.rounding >= tolerance else found


def _support(solids: Sequence[Polyhedron], crop: Crop, tolerance: float) -> float:
    """Of the roof with points under or over it, the share that has one near."""
    grid = Grid.over(Box(*crop.footprint.bounds), max(_CELL * crop.spacing, _FINEST_CELL))
    xyz = np.vstack([crop.xyz, crop.others[shapes.contains(crop.footprint, crop.others)]])
    over_roof = np.fmin.reduce([np.abs(fit.heights_over_roof(solid, xyz)) for solid in solids])
    seen = cell_sum(grid, xyz[np.isfinite(over_roof)]) > 0
    return float((cell_sum(grid, xyz[over_roof < tolerance]) > 0).sum() / max(seen.sum(), 1))
