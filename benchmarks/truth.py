"""Reference footprints from a survey's class 6, and the figures taken against them."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import shapely

from benchmarks.surveys import pulse_spacing
from lidar_buildings.assess.comparison import compare
from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import Array
from lidar_buildings.core.cloud import BUILDING, GROUND, OVERLAP, Cloud
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.features.rasters.rasterize import lowest_index
from lidar_buildings.outline.contours import contours
from lidar_buildings.outline.cover import cell_size, cover

Figures = dict[str, float | None]


def reference_footprints(cloud: Cloud) -> list[shapely.Polygon]:
    """What the building points cover, unregularised. They follow the eaves, not the walls."""
    spacing = pulse_spacing(cloud)
    roof, ground = (cloud.xyz[cloud.classes == c] for c in (BUILDING, GROUND))
    grid = Grid.over(Box.around(cloud.xyz).grown(12), cell_size(spacing))
    mask = cover(grid, roof, ground, spacing) >= 0
    traced = (shapely.Polygon(rings[0], rings[1:]) for rings in contours(mask, grid))
    return [part for polygon in traced for part in shapes.polygons(shapes.repaired(polygon))]


def footprint_figures(
    found: Sequence[shapely.Geometry], reference: Sequence[shapely.Geometry]
) -> Figures:
    figures = compare(found, reference).figures((0, 50))
    large = figures["larger_than"][1]
    rings = shapely.get_rings(np.array([p for f in found for p in shapes.polygons(f)], object))
    corners = (shapely.get_num_coordinates(rings) - 1).sum()
    return {key: figures["area"][key] for key in ("completeness", "correctness", "quality")} | {
        "found over 50 m2": large["completeness"],
        "real over 50 m2": large["correctness"],
        "corners/100 m": 100 * corners / shapely.length(rings).sum() if corners else None,
    }


def false_figures(found: Sequence[shapely.Geometry]) -> Figures:
    """For a survey with no buildings."""
    return {"false": len(found), "false m2": round(sum(shape.area for shape in found))}


def terrain_figures(cloud: Cloud, terrain: Callable[[Array], Array]) -> Figures:
    """How much of the producer's ground the terrain misses, and on how much of the roofs it lies.

    Each cell of 2 m counts once, so that open land does not outweigh forest.
    """
    grid, heights = Grid.over(Box.around(cloud.xyz), 2), []
    for kind, sign in ((GROUND, 1), (BUILDING, -1)):
        xyz = cloud.xyz[cloud.classes == kind]
        chosen = lowest_index(grid, xyz, sign * xyz[:, 2])
        xyz = xyz[chosen[chosen >= 0]]
        heights.append(xyz[:, 2] - terrain(xyz))
    ground, roofs = heights
    return {
        "off by 0.5 m": 100 * np.mean(~(np.abs(ground) <= 0.5)),
        "off by 2 m": 100 * np.mean(~(np.abs(ground) <= 2)),
        "on roofs": 100 * np.mean(roofs < 0.5) if len(roofs) else None,
    }


def point_quality(truth: Array, found: Array) -> float | None:
    """The IoU of class 6, in percent. Class 12 lies on roofs and ground alike."""
    a, b = truth[truth != OVERLAP] == BUILDING, found[truth != OVERLAP] == BUILDING
    return 100 * (a & b).sum() / (a | b).sum() if (a | b).any() else None


def ground_figures(truth: Array, found: Array) -> Figures:
    agreed = np.mean(truth == found)
    by_chance = truth.mean() * found.mean() + (1 - truth.mean()) * (1 - found.mean())
    return {
        "total error": 100 * (1 - agreed),
        "kappa": 100 * (agreed - by_chance) / (1 - by_chance),
    }
