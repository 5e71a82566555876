"""The heights and areas of a building's roofs and walls, from its solids."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from lidar_buildings.core.solid import ROOF_SURFACE, WALL_SURFACE, Attributes, Polyhedron
from lidar_buildings.model.measures.roof_type import FLAT

_MINOR = 0.15  # of the largest face; a smaller one is a dormer, a chimney or a porch


def surface_measures(solids: Sequence[Polyhedron], *, has_roof_shape: bool) -> Attributes:
    """Flat tops that stand in for a roof have no ridge and no eave. All walls count as outer."""
    kind = np.concatenate([solid.kinds for solid in solids])
    vectors = np.vstack([solid.face_areas for solid in solids])
    area, is_roof = np.linalg.norm(vectors, axis=1), kind == ROOF_SURFACE
    low, high = (values[is_roof] for values in np.hstack([_height_ranges(s) for s in solids]))
    plan, true = vectors[is_roof, 2], area[is_roof]
    is_flat = plan >= true * math.cos(math.radians(FLAT))
    found: Attributes = {
        "roof_height_min": float(low.min()),
        "roof_height_max": float(high.max()),
        "flat_roof_area": float(true[is_flat].sum()),
        "sloped_roof_area": float(true[~is_flat].sum()),
        "outer_wall_area": float(area[kind == WALL_SURFACE].sum()),
        "party_wall_area": 0.0,
    }
    if has_roof_shape:
        main = np.flatnonzero(plan >= _MINOR * plan.max())
        main = main[np.argsort(low[main], kind="stable")]
        middle = np.searchsorted(np.cumsum(plan[main]), plan[main].sum() / 2)
        found |= {"ridge_height": float(high[main].max()), "eave_height": float(low[main[middle]])}
    return found


def _height_ranges(solid: Polyhedron) -> np.ndarray:
    """(2, faces): the lowest and the highest corner of each."""
    z = solid.vertices[solid.corners.vertex, 2] / 1000
    starts = np.searchsorted(solid.corners.face, np.arange(len(solid.faces)))
    return np.array([np.minimum.reduceat(z, starts), np.maximum.reduceat(z, starts)])
