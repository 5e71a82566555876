"""Judges the fitted weights on surveys that were left out of the fit."""

from __future__ import annotations

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from benchmarks import surveys, tables, truth
from benchmarks.truth import Figures
from lidar_buildings.core.arrays import Array
from lidar_buildings.core.cloud import GROUND, Cloud, Sampling
from lidar_buildings.core.messages import Messages
from lidar_buildings.detect.auto.method import Auto
from lidar_buildings.detect.auto.points import judge_points
from lidar_buildings.features.network import Network
from lidar_buildings.formats.crs import Frame
from lidar_buildings.formats.las_cloud import write_cloud
from lidar_buildings.tiling.engine import Engine, Resources
from lidar_buildings.tiling.survey import open_sources, read_survey
from lidar_buildings.workflow import pipeline
from lidar_buildings.workflow.terrain import Ground
from training import buildings, ground


@dataclass(frozen=True)
class _WithWeights(Auto):
    networks: Sequence[Network] = ()

    def points(self, cloud: Cloud, height: Array, sampling: Sampling, ndvi: Array | None) -> Array:
        return judge_points(cloud, height, sampling, self.networks)


def judge_ground(data: Path) -> None:
    samples, references = ground.samples(data), surveys.references(data, "isprs")
    rows = {}
    for site in dict.fromkeys(map(ground.survey_of, references)):
        networks = ground.fit_ground([sample for sample in samples if sample.survey != site])
        for reference in (r for r in references if ground.survey_of(r) == site):
            cloud = reference.cloud()
            found = ground.terrain_of(cloud, networks)[1]
            rows[reference.name] = truth.ground_figures(cloud.classes == GROUND, found)
    tables.show("Site left out", rows, with_mean=True)


def judge_buildings(data: Path) -> None:
    samples = buildings.samples(data)
    for kind in ("town", "sparse", "empty"):
        rows = {}
        for reference in surveys.references(data, kind):
            others = [sample for sample in samples if sample.survey != reference.name]
            method = _WithWeights(networks=buildings.fit_buildings(others))
            rows[reference.name] = _figures(reference.cloud(), method, empty=kind == "empty")
        tables.show("Survey left out", rows, with_mean=True)


def _figures(cloud: Cloud, method: Auto, *, empty: bool) -> Figures:
    with tempfile.TemporaryDirectory() as folder, Engine(Resources(), Messages()) as engine:
        path, frame = Path(folder, "in.las"), Frame(trust=True)
        write_cloud(path, buildings.unclassified(cloud), None)
        survey = read_survey(engine, open_sources(engine, [path], frame, None), frame, None)
        site = pipeline.site_with_terrain(engine, survey, Ground())
        _, found = pipeline.find_buildings(engine, survey, site, pipeline.Recipe(method))
    footprints = [footprint.shape for footprint in found.footprints]
    if empty:
        return {"false m2": round(sum(shape.area for shape in footprints))}
    return truth.footprint_figures(footprints, truth.reference_footprints(cloud))
