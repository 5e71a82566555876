"""Finds trees among the points that lie on no plane (Rottensteiner 2008, 6.4)."""

from __future__ import annotations

from dataclasses import replace

from scipy import ndimage

from lidar_buildings.core.arrays import group_mean
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.features.rasters import polymorphic
from lidar_buildings.roofs.line_detection.step_profiles import Surface
from lidar_buildings.roofs.plane_detection.labelled_points import Segmentation
from lidar_buildings.roofs.plane_detection.settings import PLANES


def without_point_like_remnants(roof: Segmentation) -> Segmentation:
    """Their points count as those on walls do, which no face has to fit."""
    grid = Grid.over(Box.around(roof.xyz), PLANES.remnant_cell * roof.spacing)
    top = Surface.of(roof.xyz, grid).point
    texture = polymorphic.texture(roof.xyz[top, 2], grid.size)
    kind = polymorphic.texture_class(*texture, polymorphic.foliage_strength(grid.size))
    remnant = ndimage.label(roof.labels[top] < 0)[0]
    share = group_mean(remnant.ravel(), (kind == polymorphic.POINT_LIKE).ravel())
    is_tree = grid.nearest((share > PLANES.tree_point_like)[remnant] & (remnant > 0), roof.xyz)
    return replace(roof, on_wall=roof.on_wall | (is_tree & (roof.labels < 0)))
