"""model_building: one building from its points and its footprint."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from lidar_buildings.api.arguments import Progress, ProgressMessages, checked_options
from lidar_buildings.api.features import FeatureTable
from lidar_buildings.api.points import as_xyz
from lidar_buildings.api.results import Building, as_building
from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import Array
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.footprint import Footprint
from lidar_buildings.core.grid import Box
from lidar_buildings.core.messages import Messages
from lidar_buildings.detect import roof_points
from lidar_buildings.features.points.coverage import plan_spacing
from lidar_buildings.formats.coordinates.crs import Frame
from lidar_buildings.formats.points import no_data, rounding
from lidar_buildings.model.crop import Crop
from lidar_buildings.model.reconstruction import Reconstruction, reconstruct, without_solids
from lidar_buildings.workflow import choices
from lidar_buildings.workflow.cadastre import footprints


def model_building(
    points: ArrayLike,
    footprint: object,
    *,
    ground_height: float,
    lod: str | float | Iterable[str | float] = "2.2",
    options: Mapping[str, object] | None = None,
    progress: Progress | None = None,
) -> Building:
    """Model one building in this process, with no files. Everything is in metres.

    The roof is built as v.building.model builds it (Rottensteiner 2008, chapters 7 and 8).

    Args:
        points: An (n, 3) array of x, y and z. All points in the footprint that lie over 1 m above
            `ground_height` count as the building's, so take trees out first. Lower points show
            bare ground, and points around the footprint help to tell a neighbour's roof.
        footprint: A shapely polygon or multipolygon, or one object with `__geo_interface__`.
        ground_height: The height of the floor.
        lod: One or more levels of detail, of "1.2", "1.3" and "2.2".
        options: The options for models of v.lidar.buildings, such as {"min_face_area": 4} or
            {"model_method": "primitives"}.
        progress: It is called as `progress(stage, done, total)` before and after the work.

    Returns:
        The building. If it has no solid, its attribute `reason` says why.

    Raises:
        LidarBuildingsError: For an argument of the wrong shape or kind.

    Example:
        >>> import numpy as np, shapely
        >>> from lidar_buildings import model_building
        >>> x, y = np.mgrid[0.2:12:0.4, 0.2:8:0.4].reshape(2, -1)
        >>> points = np.column_stack([x, y, 9 - 0.75 * np.abs(y - 4)])
        >>> house = model_building(points, shapely.box(0, 0, 12, 8), ground_height=1)
        >>> house.attributes["roof_type"], house.attributes["volume"], len(house.planes)
        ('gable', 624.0, 2)
    """
    checked = checked_options({"lod": lod}, options, ["Models"])
    if not (levels := choices.levels(checked)):
        raise LidarBuildingsError("lod names no level. Give 1.2, 1.3 or 2.2.")
    if not isinstance(ground_height, Real) or not math.isfinite(ground_height):
        raise LidarBuildingsError(f"ground_height={ground_height!r} is no height. Give a number.")
    has_roof = bool(set(levels) - {"1.2"})
    model_options = choices.model_options(checked, checked["model_method"], planes=has_roof)
    messages = ProgressMessages(progress)
    checked.warn_of_ignored(messages)
    xyz, given = as_xyz(points, "points"), _one_footprint(footprint, messages)

    messages.begin("Modelling the building")
    messages.progress(0, 1)
    if given.problem:
        made = Reconstruction(given, without_solids(given, {"reason": given.problem}))
    else:
        crop, is_scanned = _crop(xyz, given, round(float(ground_height), 3))
        x, y, z = crop.xyz.T
        if (steps := rounding.of_points(x, y, z, 1, 1)).plan:
            messages.warning(steps.of_plan("points"))
            crop = replace(crop, rounding=steps.plan)
        made, _ = reconstruct(given, crop, is_scanned, model_options)
    messages.progress(1, 1)
    made.model.number_planes(1)
    return as_building(made, levels, 1.0)


def _one_footprint(given: object, messages: Messages) -> Footprint:
    table = FeatureTable.of(given, Frame())
    if len(table.features) != 1:
        raise LidarBuildingsError(
            f"footprint holds {len(table.features)} features. Give one, or use find_buildings."
        )
    return footprints.prepared(table.areas(1.0), table.ids, messages)[0]


def _crop(xyz: Array, footprint: Footprint, floor: float) -> tuple[Crop, bool]:
    """The crop, and whether any point lies in the footprint."""
    xyz = xyz[Box(*footprint.shape.bounds).grown(roof_points.CONTEXT).holds(xyz)]
    xyz = xyz[np.isfinite(xyz[:, 2])]
    # As in the engine, the order of the points and their duplicates must not matter.
    xyz = np.unique(xyz.round(3), axis=0)
    if len(xyz):
        xyz = xyz[
            ~no_data.among_points(xyz[:, 2], xyz, np.ones(len(xyz), bool)) | (xyz[:, 2] == floor)
        ]
    inside, height = shapes.contains(footprint.shape, xyz), xyz[:, 2] - floor
    roof = inside & (height > roof_points.MAX_BARE_HEIGHT)
    spacing = plan_spacing(xyz[roof], footprint.shape.area)
    bare = roof_points.bare_points(xyz, height, inside, roof, spacing)
    return Crop(footprint.shape, xyz[roof], floor, spacing, xyz[~roof], bare), bool(inside.any())
