"""Fits the network that gives each candidate its confidence."""

from __future__ import annotations

import shutil
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks import pipeline, surveys
from lidar_buildings.core.array_types import Array
from lidar_buildings.core.cloud import Sampling
from lidar_buildings.core.grid import Grid
from lidar_buildings.detect.auto.measures import measure
from lidar_buildings.detect.auto.method import AutoDetection
from lidar_buildings.detect.auto.points import WEIGHTS as POINTS
from lidar_buildings.features.network import Features, Weights, load_weights
from lidar_buildings.outline.candidate import Candidate
from lidar_buildings.workflow import steps
from lidar_buildings.workflow.finding import detection
from training import corpus, optimiser
from training.corpus import Plan, Sample, WeightsWithout
from training.deliveries import Delivery

_UNITS = ((24,),)
_MEMBERS = 5
_SCHEDULE = optimiser.Schedule(steps=4000, decay=1e-3)  # there are few objects to learn from
_PIECES = {"town": (8, 1.0), "sparse": (3, 1.0), "empty": (4, 1.0), "bare": (8, 1.0)}
_PLAN = Plan(range(30_000, 30_800), 1, _PIECES, points=100_000)
_USUAL_AREA = 50.0  # square metres of a candidate that counts once; larger ones count for more
_MOST_OBJECTS = 40  # that one delivery counts for, or dense quarters would outweigh all else
_SHARE_AN_OBJECT = 1e-3
# In a new place, the networks for points take more crowns for roofs than they do here. So some
# deliveries run once more, with the odds of all points raised.
_BOLDNESS, _BOLD_EVERY = 1.0, 2  # log odds, and deliveries
_MIDDLE = 240.0  # m: that of a sheet of the terrain; around the origin, a piece would lie in four

_seen: list[tuple[dict[str, float], Grid, Array]] = []  # by the detection that is running


@dataclass(frozen=True)
class _Watched(AutoDetection):
    """Notes each candidate, in a run with one process."""

    def object_confidence(self, candidate: Candidate) -> float:
        if measures := measure(candidate):
            _seen.append((measures, candidate.grid, candidate.mask))
        return 0.0


@dataclass
class _Measures:
    first: Features

    def next_pass_features(self, odds: Array, rows: Array) -> Features:
        raise NotImplementedError("one network is all")


def samples(data: Path, weights: WeightsWithout) -> list[Sample]:
    """From whole runs, so that the candidates are real ones, and the false ones too."""
    plain, bold = [], []
    for number, (delivery, _) in enumerate(_PLAN.deliveries(data)):
        folder = weights(delivery.survey, delivery.producer)
        plain.append(_sample(delivery, folder))
        if number % _BOLD_EVERY == 0 and delivery.spacing < corpus.DENSE:
            bold.append(_sample(delivery, _bolder(folder)))
    return [sample for sample in (*plain, *bold) if sample]


def fitted(chosen: Sequence[Sample]) -> Weights:
    return corpus.fit_passes(chosen, _UNITS, _MEMBERS, schedule=_SCHEDULE)


@cache
def _bolder(weights: Path) -> Path:
    """A copy of a folder of weights, within it."""
    folder = weights / "bolder"
    shutil.copytree(weights, folder, ignore=shutil.ignore_patterns(folder.name), dirs_exist_ok=True)
    points = deepcopy(load_weights(weights / POINTS))
    for network in points.networks:
        network.layers[-1][:, -1] += _BOLDNESS
    optimiser.save(folder / POINTS, points)
    return folder


def _sample(delivery: Delivery, weights: Path) -> Sample | None:
    _seen.clear()
    shift = np.append(_MIDDLE - delivery.cloud.xyz[:, :2].mean(axis=0).round(), 0)
    cloud = replace(surveys.unclassified(delivery.cloud), xyz=delivery.cloud.xyz + shift)
    with pipeline.opened(cloud, weights, nprocs=1) as run:
        method = replace(_Watched(), weights=weights)
        grid = steps.detection_grid(run.survey, method)
        detection.detect(run.engine, run.survey, run.site, grid, method)
    if not _seen:
        return None
    table = {name: np.array([row[name] for row, *_ in _seen], np.float32) for name in _seen[0][0]}
    cells = (grid.centre_points()[mask.ravel()] - shift[:2] for _, grid, mask in _seen)
    covered = [delivery.roofs(own).mean() for own in cells]
    weight = np.clip(np.exp(table["area"]).astype(float) / _USUAL_AREA, 0.25, 9) ** 0.5
    share = _SHARE_AN_OBJECT * weight.sum() * min(_MOST_OBJECTS / len(weight), 1)
    origin = delivery.survey, delivery.producer, Sampling(delivery.spacing)
    return Sample(*origin, _Measures(table), np.array(covered) > 0.5, weight, share)
