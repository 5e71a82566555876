"""Finds buildings that only a passage or a canopy joins."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import Array, Bool2D, Float2D, Index2D
from lidar_buildings.houses.relief import CELL, Relief, nearest_label, wider_than
from lidar_buildings.roofs.line_detection import directions
from lidar_buildings.roofs.line_detection.settings import LINES

_PASSAGE_WIDTH = 4.0  # m; a narrower part is no room of either building
_CANOPY_HEIGHT = 4.5  # m
_CANOPY_SLOPE = 0.2  # m a metre
_CLEARANCE = 1.0  # m; a flat roof that is not so much higher is the upper end of a lean-to
_MIN_LENGTH = 1.5  # m of a link; a shorter one is a gutter or a notch
_MIN_BODY = 45.0  # square metres; a smaller part is a garage or a stair tower
_BODY_WIDTH = 5.5  # m, likewise
_MAX_SHARE = 0.6  # of a body's width, up to which a link is narrow or a canopy small
_OVERSHOOT = 2.0  # m by which a cut passes the link


def linked_bodies(relief: Relief) -> tuple[Index2D, Float2D]:
    """A label for each cell, and the (n, 4) lines that cut the links; none if there is one body."""
    slope = np.hypot(*np.gradient(relief.heights, CELL))
    is_canopy = (relief.heights < _CANOPY_HEIGHT) & (slope < _CANOPY_SLOPE)
    is_canopy = wider_than(is_canopy & relief.inside, _MIN_LENGTH)
    labels = np.zeros(relief.grid.shape, np.int32)
    for part in _bodies(relief.inside):
        higher = [
            body
            for body in _bodies(part & ~is_canopy)
            if np.median(relief.heights[body]) > _CANOPY_HEIGHT + _CLEARANCE
            or np.median(slope[body]) > _CANOPY_SLOPE
        ]
        areas = [body.sum() for body in higher]
        is_joined = len(higher) > 1 and (part & is_canopy).sum() < _MAX_SHARE * sum(areas)
        for body in higher if is_joined else [part]:
            labels[body] = labels.max() + 1
    if labels.max() < 2:
        return labels, np.zeros((0, 4))
    labels = nearest_label(labels)
    return labels, _cuts(relief, labels)


def _bodies(mask: Bool2D) -> list[Array]:
    """The wide parts of the mask that lie a link's length apart."""
    wide = wider_than(mask, _PASSAGE_WIDTH)
    labels, count = ndimage.label(ndimage.distance_transform_edt(~wide) * CELL < _MIN_LENGTH / 2)
    parts = ((labels == label) & wide for label in range(1, count + 1))
    return [
        part
        for part in parts
        if part.sum() * CELL**2 >= _MIN_BODY and wider_than(part, _BODY_WIDTH).any()
    ]


def _cuts(relief: Relief, labels: Array) -> Array:
    """A cross on each border between two labels, along and square to the nearest wall."""
    other = ndimage.maximum_filter(labels * relief.inside, 3)
    is_border = relief.inside & (other > labels)
    pieces = ndimage.label(is_border, np.ones((3, 3)))[0]
    keys = np.column_stack([values[is_border] for values in (pieces, labels, other)])
    border = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    walls, centres = shapes.sides(relief.footprint), relief.grid.centre_points()
    walls = walls[
        directions.lengths_of(walls) >= min(LINES.long_wall, directions.lengths_of(walls).max())
    ]
    lines = []
    for number in np.unique(border):
        xy = centres[is_border.ravel()][border == number]
        middle = xy.mean(axis=0)
        nearest = np.hypot(*((walls[:, :2] + walls[:, 2:]) / 2 - middle).T).argmin()
        angle = directions.angles_of(walls)[nearest] + np.array([0, np.pi / 2])
        ways = np.column_stack([np.cos(angle), np.sin(angle)])
        spans = np.ptp(xy @ ways.T, axis=0)
        reach = ways * (spans.max() / 2 + _OVERSHOOT)
        lines.append(np.hstack([middle - reach, middle + reach]))
    return np.reshape(lines, (-1, 4))
