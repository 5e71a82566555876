"""Statistics of the points in polygons (Höfle et al. 2009, 3.3)."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from lidar_buildings.core import shapes
from lidar_buildings.core.footprint import Footprint
from lidar_buildings.core.grid import Box
from lidar_buildings.core.solid import Attributes
from lidar_buildings.features.points import roughness
from lidar_buildings.features.points.echo_ratio import EchoRatioParameters, echo_ratio
from lidar_buildings.tiling.batches import Cropper, batches
from lidar_buildings.tiling.engine import Engine
from lidar_buildings.workflow.site import Site, TileData


def polygon_statistics(
    engine: Engine,
    site: Site,
    polygons: Sequence[Footprint],
    ratio: EchoRatioParameters,
    neighbours: int,
) -> dict[int, Attributes]:
    """By the polygon's number."""
    usable = [polygon for polygon in polygons if not polygon.shape.is_empty]
    boxes = np.reshape([polygon.shape.bounds for polygon in usable], (-1, 4))
    items = [[usable[n] for n in group] for group in batches(boxes, site.spacing)]
    stage = engine.map("Measuring polygons", partial(_statistics, site, ratio, neighbours), items)
    return {number: row for part in stage for number, row in part.items()}


def _statistics(
    site: Site, ratio: EchoRatioParameters, neighbours: int, folder: Path, batch: list[Footprint]
) -> dict[int, Attributes]:
    radius = ratio.radius_at(site.spacing)
    margin = max(roughness.reach(site.spacing), radius)
    data = TileData(site, Box.joining(np.array([f.shape.bounds for f in batch])).grown(margin))
    crop, rows = Cropper(data.cloud.xyz), {}
    for polygon in batch:
        index = crop(Box(*polygon.shape.bounds).grown(margin))
        xyz = data.cloud.xyz[index]
        inside = shapes.contains(polygon.shape, xyz)
        row: Attributes = {"point_count": int(inside.sum())}
        if inside.any():
            z, height = xyz[inside, 2], data.height[index][inside]
            row |= {"z_min": z.min(), "z_max": z.max(), "z_mean": z.mean(), "z_stddev": z.std()}
            row |= {"height_mean": height.mean(), "height_max": height.max()}
            row["echo_ratio"] = float(echo_ratio(xyz, radius, ratio.plane_sigma)[inside].mean())
            fit = roughness.robust_fit(xyz, site.spacing, neighbours)[0]
            row["roughness"] = fit.roughness[inside].mean()
        rows[polygon.number] = row
    return rows
