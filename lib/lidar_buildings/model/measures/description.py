"""What users are told of a model."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from lidar_buildings.core.arrays import order_statistic
from lidar_buildings.core.solid import Attributes
from lidar_buildings.features.points import coverage
from lidar_buildings.model.building import Part, PrismParameters
from lidar_buildings.model.crop import Crop
from lidar_buildings.model.measures import fit, trust
from lidar_buildings.model.measures.roof_type import roof_type
from lidar_buildings.model.measures.surfaces import surface_measures


def measures(crop: Crop, prisms: PrismParameters) -> Attributes:
    """What is known with no model."""
    z = crop.xyz[coverage.on_top(crop.xyz, crop.spacing), 2]
    top = prisms.top(z)
    return {
        "ground_height": crop.floor,
        "roof_height": top,
        "height": top - crop.floor,
        "point_count": len(crop.xyz),
        "point_density": len(crop.xyz) / crop.footprint.area,
        "roof_height_median": order_statistic(z, 0.5),
        "nodata_share": crop.gap_share,
    }


def quality(
    parts: Sequence[Part], levels: Sequence[str], crop: Crop, bare_share: float
) -> Attributes:
    """Of the most detailed level. `bare_share` of the footprint was left out of the crop."""
    level = max(levels)
    solids = [part.solids[level] for part in parts]
    of_levels: Attributes = {}
    for each in sorted(levels):  # the most detailed is the last
        miss = reduce(np.minimum, (fit.distances(part.solids[each], crop.xyz) for part in parts))
        rmse = math.sqrt(np.square(miss).sum() / len(miss))
        volume, suffix = sum(part.solids[each].volume for part in parts), each.replace(".", "")
        of_levels |= {f"rmse_lod{suffix}": rmse, f"volume_lod{suffix}": volume}
    reached = min(part.reached[level] for part in parts)
    largest = max(parts, key=lambda part: part.polygon.area)
    fallen = [(asked, part) for part in parts for asked in levels if part.reached[asked] != asked]
    reasons = {
        f"LoD{asked} is LoD{part.reached[asked]}: {part.trouble or 'no roof plane was found'}"
        for asked, part in fallen
    }
    reasons |= {part.roof.remark for part in parts if part.roof and part.roof.remark}
    if bare_share > 0:
        share = max(round(100 * bare_share), 1)
        reasons.add(f"{share} % of the footprint is bare ground, and is left out of the solid")
    return {
        **of_levels,
        **surface_measures(solids, has_roof_shape=largest.reached[level] == "2.2"),
        "lod_reached": reached,
        "rmse": rmse,
        "volume": volume,
        "roof_type": roof_type(largest.roof.partition) if largest.roof else "unknown",
        "model_confidence": trust.model_confidence(solids, crop, miss, level),
        "image_count": max((part.roof.image_count for part in parts if part.roof), default=0),
        "reason": "; ".join(sorted(reasons)) or None,
    }
