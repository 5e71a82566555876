"""What the wide view learns from: its channels for a delivery, and the right answers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from benchmarks import surveys
from lidar_buildings.core import cloud as classes
from lidar_buildings.core.array_types import Array
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.features.rasters.rasterize import lowest_index
from lidar_buildings.overview.cells import summed_up, within_the_scan
from lidar_buildings.overview.channels import channels
from training import alterations
from training.deliveries import Delivery, has_echoes, with_busy_roofs
from training.landscapes.flights import landscape

UNKNOWN = -1  # in place of an answer
_PULSES = 200_000  # of a landscape, at most
_POINTS = 300_000  # of a piece of a survey
_PIECES = {"town": 40, "sparse": 40, "colour": 8, "empty": 12, "bare": 24, "isprs": 10}
_MIN_POINTS = 300
_LEAVES = (classes.LOW_VEGETATION, classes.MEDIUM_VEGETATION, classes.HIGH_VEGETATION)


@dataclass(frozen=True)
class Picture:
    survey: str
    producer: str
    channels: Array  # (channels, rows, cols)
    answers: Array  # (answers, rows, cols), in percent


def of_landscape(seed: int) -> list[Picture]:
    """Only the view sees such clutter. The networks for points would learn to take hedges."""
    delivery = landscape(seed, _PULSES)
    if has_echoes(delivery.cloud) and not delivery.survey.startswith("plain"):
        delivery = with_busy_roofs(delivery, np.random.default_rng(seed))
    return _pictures(delivery)


def of_survey(reference: surveys.Reference) -> list[Picture]:
    pieces = alterations.pieces(reference, _PIECES[reference.kind], _POINTS, seed=0)
    return [picture for piece in pieces for picture in _pictures(piece)]


def _pictures(delivery: Delivery) -> list[Picture]:
    cloud = delivery.cloud
    if len(cloud) < _MIN_POINTS:
        return []
    grid = Grid.over(Box.around(cloud.xyz), 1)
    low, top = (lowest_index(grid, cloud.xyz, sign * cloud.xyz[:, 2]) for sign in (1, -1))
    known, centres = low >= 0, grid.centre_points()
    quarters = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]]) / 4
    roof = np.mean([delivery.roofs(centres + step) for step in quarters], axis=0)
    is_bare = (delivery.is_ground[top] == 1) | (cloud.classes[top] == classes.BUILDING)
    answers = [
        np.where(known, delivery.is_ground[low], np.nan),
        np.where(within_the_scan(known), roof.reshape(grid.shape), np.nan),
        np.where(
            known & (is_bare | delivery.knows_foliage), np.isin(cloud.classes[top], _LEAVES), np.nan
        ),
    ]
    coded = np.nan_to_num(100 * np.array(answers), nan=UNKNOWN).astype(np.int8)
    inputs = channels(summed_up(cloud, grid), grid)
    return [Picture(delivery.survey, delivery.producer, inputs, coded)]
