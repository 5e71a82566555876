"""Judges the defaults on surveys whose producer was left out of both fits."""

from __future__ import annotations

import tempfile
from collections.abc import Sequence
from pathlib import Path

import laspy
import numpy as np

from benchmarks import surveys, tables, truth
from benchmarks.truth import Figures
from lidar_buildings.core.cloud import GROUND
from lidar_buildings.core.messages import Messages
from lidar_buildings.detect.auto.method import AutoDetection
from lidar_buildings.formats.crs import Frame
from lidar_buildings.formats.las_cloud import write_cloud
from lidar_buildings.formats.staging import StagedFiles
from lidar_buildings.terrain.auto.method import AutoGround
from lidar_buildings.tiling import rasters
from lidar_buildings.tiling.engine import Engine, Resources
from lidar_buildings.tiling.sources import open_sources
from lidar_buildings.workflow import classification, steps
from lidar_buildings.workflow.cleaning import surveyed
from lidar_buildings.workflow.terrain import Ground
from training import buildings, corpus, ground

FOLDS = 4
_KINDS = ("town", "sparse", "empty", "isprs")


def folds(references: Sequence[surveys.Reference]) -> list[set[str]]:
    """The producers, dealt out in turn: those of towns first, so that each fit keeps most towns."""
    ordered = sorted(references, key=lambda reference: _KINDS.index(reference.kind))
    producers = list(dict.fromkeys(reference.producer for reference in ordered))
    rounds = [producers[start : start + FOLDS] for start in range(0, len(producers), FOLDS)]
    # Every other round is dealt backwards, so that no fold takes the first of each.
    return [
        {
            dealt[k]
            for n, dealt in enumerate(rounds)
            if (k := FOLDS - 1 - fold if n % 2 else fold) < len(dealt)
        }
        for fold in range(FOLDS)
    ]


def judge(data: Path) -> None:
    references = surveys.references(data, *_KINDS)
    left_out = folds(references)
    filters = corpus.fits_without(left_out, ground.fit_ground, ground.samples(data))
    detectors = corpus.fits_without(left_out, buildings.fit_buildings, buildings.samples(data))
    rows: dict[str, dict[str, Figures]] = {title: {} for title in (*_KINDS, "terrain")}
    for reference in references:
        fold = next(n for n, producers in enumerate(left_out) if reference.producer in producers)
        methods = AutoGround(filters[fold]), AutoDetection(weights=detectors[fold])
        for title, figures in figures_of(reference, *methods).items():
            rows[title][reference.name] = figures
    for title, own in rows.items():
        tables.show(f"{title.capitalize()}, producer left out", own, with_mean=True)


def figures_of(
    reference: surveys.Reference, ground_filter: AutoGround, detection: AutoDetection
) -> dict[str, Figures]:
    """By the title of their table."""
    cloud, frame = surveys.without_colour(reference.cloud()), Frame(trust=True)
    with tempfile.TemporaryDirectory() as folder, Engine(Resources(), Messages()) as engine:
        path, result = Path(folder, "in.las"), Path(folder, "out.las")
        write_cloud(path, buildings.unclassified(cloud), None)
        sources = open_sources(engine, [path], frame, None)
        survey = surveyed(engine, sources, frame)
        site = steps.site_with_terrain(engine, survey, Ground(method=ground_filter))
        if reference.kind == "isprs":
            files = StagedFiles(overwrite=False)
            targets = classification.reserve(files, result, sources)
            labels = classification.label_points(engine, survey, site, "ground", None, False)
            classification.write_classified(engine, survey, labels, targets, None, None)
            files.commit()
            is_ground = np.asarray(laspy.read(result).classification) == GROUND
            return {"isprs": truth.ground_figures(cloud.classes == GROUND, is_ground)}
        terrain = truth.terrain_figures(cloud, lambda xy: rasters.sample(site.rasters["dtm"], xy))
        _, found = steps.detect_buildings(engine, survey, site, steps.Recipe(detection))
        # The footprints lie in the engine's folder, which goes when it closes.
        footprints = [footprint.shape for footprint in found.footprints]
    if reference.kind == "empty":
        return {"terrain": terrain, "empty": truth.false_figures(footprints)}
    figures = truth.footprint_figures(footprints, truth.reference_footprints(cloud))
    return {"terrain": terrain, reference.kind: figures}
