"""Chooses the points of the building on a footprint, with or without classes."""

from __future__ import annotations

import numpy as np

from lidar_buildings.core.array_types import XYZ, Array, Bool1D, Bool2D, Float1D, Float2D
from lidar_buildings.core.cloud import BUILDING, OVERLAP, UNCLASSIFIED, Cloud, Sampling
from lidar_buildings.core.grid import Box, Grid, Layout, cells_at
from lidar_buildings.core.kernel import kernel
from lidar_buildings.detect.auto.features import RAISED, point_reach
from lidar_buildings.detect.auto.points import classify_points
from lidar_buildings.detect.prediction import PREDICTION, is_building
from lidar_buildings.features.points.coverage import in_gaps
from lidar_buildings.features.rasters import filters
from lidar_buildings.features.rasters.rasterize import cell_sum

CONTEXT = 5.0  # m of points around a footprint, to tell its roof from trees
_MIN_CLASSIFIED_POINTS = 3  # with fewer in class 6, the footprint counts as unclassified
_MIN_GAP_SHARE = 0.15  # of the footprint; class 6 leaves smaller gaps under any tree
_LESSER_CHANCE = 15  # percent; the footprint is evidence too
_MIN_FACE_HEIGHT = 2.0  # m; a lower plane that the networks reject is a car
_MIN_CROWN_ECHOES = 8  # that are not last ones; with fewer there is no crown to look for
_CROWN_CELL = 1.0  # m at the least
_CROWN_DEPTH = 2.5  # m; chimneys and the slope within a cell are lower
_CROWN_CELLS = 8  # of nine, which must show that depth
_CROWN_RADIUS = 6.0  # m; the rest of a crown may be too dense to show it
MAX_BARE_HEIGHT = 1.0  # m; up to this, a point shows that nothing is built there
_CROWN_CELL_SPACINGS = 3  # so that a cell holds several pulses
_TO_THE_WALL = 1.5  # times the reach of a gap, to take in the ground at the foot of a wall


def roof_points(
    cloud: Cloud, height: Float1D, inside: Bool1D, area: float, sampling: Sampling
) -> Bool1D:
    """Which points lie on the building of a footprint with that `area`.

    They are those of class 6. Where it is missing or in doubt, method=auto decides.
    """
    xyz, spacing = cloud.xyz, sampling.spacing
    roof = inside & (cloud.classes == BUILDING)
    if not inside.any():
        return roof
    if np.count_nonzero(roof) < _MIN_CLASSIFIED_POINTS:
        return _unclassified_roof(cloud, height, inside, sampling)
    is_unsaid = (cloud.classes <= UNCLASSIFIED) | (cloud.classes == OVERLAP)
    doubtful = inside & is_unsaid & (height > RAISED)
    own, is_last = xyz.compress(roof, axis=0), cloud.is_last
    doubtful[doubtful] = in_gaps(xyz.compress(doubtful, axis=0), own, spacing)
    doubtful &= np.count_nonzero(doubtful & is_last) * spacing**2 > _MIN_GAP_SHARE * area
    doubtful[roof] = _near_crowns(own, is_last[roof], spacing)
    if doubtful.any():
        prediction = _prediction(cloud, height, inside, doubtful, sampling)
        roof[doubtful] = is_building(prediction[doubtful])
    return roof


def _prediction(
    cloud: Cloud, height: Float1D, inside: Bool1D, wanted: Bool1D, sampling: Sampling
) -> Array:
    """It holds for the `wanted` points. The box around a large block has many others."""
    grid = Grid.over(Box.around(cloud.xyz), point_reach(sampling.spacing))
    is_near = filters.dilate(cell_sum(grid, cloud.xyz[wanted]) > 0, 1)
    near = np.flatnonzero(grid.nearest(is_near, cloud.xyz))
    prediction = np.zeros(len(cloud), PREDICTION)
    prediction[near] = classify_points(cloud.select(near), height[near], sampling)
    # In and under a crown, only a smooth surface can be told from the boughs. But glass lets
    # pulses through too, so what both the producer and the networks call a roof stays.
    raised = np.flatnonzero(inside & (height > RAISED))
    near_crowns = raised[_near_crowns(cloud.xyz[raised], cloud.is_last[raised], sampling.spacing)]
    near_crowns = near_crowns[cloud.classes[near_crowns] != BUILDING]
    prediction["chance"][near_crowns] *= prediction["smooth"][near_crowns]
    return prediction


def _unclassified_roof(cloud: Cloud, height: Float1D, inside: Bool1D, sampling: Sampling) -> Bool1D:
    prediction = _prediction(cloud, height, inside, inside, sampling)
    roof = inside & is_building(prediction)
    # Less likely points count only where there are no others, for a crown has a roof under it.
    is_face = prediction["on_face"] & (height > _MIN_FACE_HEIGHT)
    likely = inside & ~roof & (is_face | ((prediction["chance"] > _LESSER_CHANCE) & cloud.is_last))
    likely[likely] = in_gaps(cloud.xyz[likely], cloud.xyz[roof], sampling.spacing)
    return roof | likely


def _near_crowns(xyz: XYZ, is_last: Bool1D, spacing: float) -> Bool1D:
    """Some producers give class 6 to all that lies over a footprint.

    Pulses pass a crown all over, and end far under it. On a roof they do so only along edges.
    """
    if len(xyz) - np.count_nonzero(is_last) >= _MIN_CROWN_ECHOES:
        grid = Grid.over(Box.around(xyz), max(_CROWN_CELL, _CROWN_CELL_SPACINGS * spacing))
        if (is_crown := _crown_cells(grid.layout, xyz, is_last)).any():
            return grid.nearest(filters.dilate(is_crown, grid.cells(_CROWN_RADIUS)), xyz)
    return np.zeros(len(xyz), bool)


@kernel
def _crown_cells(grid: Layout, xyz: XYZ, is_last: Bool1D) -> Bool2D:
    cell, lowest = cells_at(grid, xyz), np.full(grid.rows * grid.cols, np.inf)
    for n in range(len(xyz)):
        lowest[cell[n]] = min(lowest[cell[n]], xyz[n, 2])
    is_passed, is_crown = (
        np.zeros(len(lowest), np.bool_),
        np.empty((grid.rows, grid.cols), np.bool_),
    )
    for n in range(len(xyz)):
        is_passed[cell[n]] |= not is_last[n] and xyz[n, 2] - lowest[cell[n]] > _CROWN_DEPTH
    for row in range(grid.rows):
        for col in range(grid.cols):
            passed = 0
            for r in range(max(row - 1, 0), min(row + 2, grid.rows)):
                for c in range(max(col - 1, 0), min(col + 2, grid.cols)):
                    passed += is_passed[r * grid.cols + c]
            is_crown[row, col] = passed >= _CROWN_CELLS
    return is_crown


def bare_points(xyz: XYZ, height: Float1D, inside: Bool1D, roof: Bool1D, spacing: float) -> Float2D:
    """The points that show open ground. Ground that is seen through a roof is not open."""
    low = xyz.compress(inside & ~roof & (np.abs(height) < MAX_BARE_HEIGHT), axis=0)
    in_the_open = low[in_gaps(low, xyz.compress(roof, axis=0), spacing)]
    return low[~in_gaps(low, in_the_open, _TO_THE_WALL * spacing)]
