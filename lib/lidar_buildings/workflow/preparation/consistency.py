"""Checks that the inputs make sense together, and says what to do where they do not."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from lidar_buildings.core.array_types import Array, Bool2D
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.features.rasters import filters
from lidar_buildings.formats.coordinates import datums
from lidar_buildings.formats.coordinates.crs import HEIGHT_UNITS, Frame
from lidar_buildings.terrain.contradictions import GUESSED_WALL
from lidar_buildings.terrain.lowest import Lowest
from lidar_buildings.terrain.mesas import Mesa
from lidar_buildings.tiling.sources import names
from lidar_buildings.tiling.survey import Survey

_MAX_STRETCH = 1.02  # national grids stay well under this
_MIN_EXTENT = 2.0  # m; a scan in degrees or kilometres spans less
_MIN_POINTS = 100  # with fewer, the extent says nothing
_MAX_SPACING = 15.0  # m between pulses; coordinates in centimetres give more
_MAX_LONE_CELLS = 500  # of 48 m, with about one point each, as with millimetres

_MAX_OFFSET = 0.5  # m between the points' ground and a given terrain
_LOWEST_SHARE = 0.02  # of the cells; even a forest shows so much ground
_BURIED_SHARE = 0.3  # of the cells; so many do not lie under the ground by chance
_UNIT_FIT = 0.1  # of the offset, which may be left when the terrain is taken in another unit
_TALLEST = 150.0  # m; few cells of any scan span more in height
_TALL_SHARE = 0.01  # of the cells


def check_coordinates(survey: Survey, frame: Frame) -> Iterator[str]:
    """Gives warnings, and stops a run that could not give a right result."""
    box, files, spacing = survey.box, names(survey.sources), survey.points.sampling.spacing
    remedy = (
        f"convert them to the project's unit ({frame.unit_name}), or state their CRS and use -w."
    )
    is_tiny = max(box.east - box.west, box.north - box.south) < _MIN_EXTENT
    if is_tiny and survey.points_read > _MIN_POINTS:
        in_degrees = max(map(abs, box)) / frame.unit <= 360
        raise LidarBuildingsError(
            f"All points of {files} lie within {_MIN_EXTENT:g} m ({box.describe(frame.unit)}), so "
            f"their coordinates seem to be {'degrees' if in_degrees else 'kilometres'}. "
            f"If so, {remedy}"
        )
    are_lone = len(survey.cells) > _MAX_LONE_CELLS and np.median(survey.cell_counts) <= 1
    if are_lone or (spacing > _MAX_SPACING and survey.count > _MIN_POINTS):
        yield (
            f"The points of {files} lie {'over 48' if are_lone else f'{spacing:.0f}'} m apart, "
            "which is too far to show buildings. Either they were thinned, and you need the full "
            f"scan; or their coordinates are centimetres or millimetres. In that case, {remedy}"
        )
    middle = np.reshape(box, (2, 2)).mean(axis=0) / frame.unit
    factor = datums.stretch(frame.crs, middle) if frame.crs else 1.0
    if abs(math.log(factor)) > math.log(_MAX_STRETCH):
        yield (
            f"The project's {frame.name} stretches lengths here by a scale factor of "
            f"{factor:.2f}, so areas, volumes and slopes are not true. Use a project in the "
            "national grid or the UTM zone, and -w."
        )


@dataclass(frozen=True)
class TerrainFacts:
    """What one sheet of the terrain showed."""

    has_terrain: bool = False
    cells: int = 0  # that hold points
    tall_cells: int = 0
    searched_cells: int = 0  # in which ground was sought, by class or by the filter
    ground_cells: int = 0  # of those
    contradicts_classes: bool = False
    shows_no_ground: bool = False
    needs_view: bool = False  # it is not done, since its filter lacks the wide view
    mesas: tuple[Mesa, ...] = ()
    # For some cells, the height of the lowest point and that of a given terrain.
    against_given: Array = field(default_factory=lambda: np.zeros((0, 2)))

    @staticmethod
    def count_tall(lowest: Lowest, where: Bool2D) -> int:
        """With its neighbours, since each cell of a surface model has one point."""
        top = filters.dilate(np.nan_to_num(lowest.z + lowest.cover, nan=-np.inf), 1)
        return int((top[where] - lowest.z[where] > _TALLEST).sum())


def check_terrain(sheets: Sequence[TerrainFacts], *, follows_classes: bool) -> Iterator[str]:
    if any(sheet.contradicts_classes for sheet in sheets):
        done = (
            "ground=auto would use the filter there"
            if follows_classes
            else "The filter finds the ground there"
        )
        yield (
            "Class 2 holds roofs or trees in some or all of the scan, so it is not the ground. "
            f"{done}. Correct the classes, or use ground=filter for the whole scan."
        )
    if any(sheet.shows_no_ground for sheet in sheets):
        yield (
            "The points show roofs but no ground, so each floor is guessed to lie "
            f"{GUESSED_WALL:g} m under its roof. Give dtm=, or a scan with the ground around them."
        )
    if sum(sheet.tall_cells for sheet in sheets) > _TALL_SHARE * sum(
        sheet.cells for sheet in sheets
    ):
        yield (
            f"In many places the points span over {_TALLEST:.0f} m in height. Heights may be in "
            "a smaller unit than the coordinates. Convert them, or give z_unit=."
        )
    pairs = np.vstack([sheet.against_given for sheet in sheets])
    if len(pairs) and (offset := _offset(pairs[:, 0] - pairs[:, 1])):
        foot = HEIGHT_UNITS["feet"]
        fits_unit = any(
            abs(_offset(pairs[:, 0] - pairs[:, 1] * f)) < _UNIT_FIT * abs(offset)
            for f in (foot, 1 / foot)
        )
        cause = (
            "One seems to be in feet and the other in metres"
            if fits_unit
            else "It may have another height datum"
        )
        yield (
            f"The terrain of dtm= lies {abs(offset):.1f} m {'under' if offset > 0 else 'over'} the "
            f"lowest points, so heights are wrong if those are ground. {cause}. Correct it with "
            "r.mapcalc, or leave dtm= out."
        )


def _offset(over_terrain: Array) -> float:
    """By how much the points' ground lies over a terrain; 0 if they agree."""
    lowest, buried = np.quantile(over_terrain, [_LOWEST_SHARE, _BURIED_SHARE]).tolist()
    return lowest if lowest > _MAX_OFFSET else buried if buried < -_MAX_OFFSET else 0.0
