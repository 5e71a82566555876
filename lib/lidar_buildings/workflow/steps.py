"""The large steps from a survey to buildings, each made of several stages of the engine."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from lidar_buildings.core.cloud import BUILDING
from lidar_buildings.core.grid import Grid
from lidar_buildings.core.messages import Messages
from lidar_buildings.detect.auto.method import AutoDetection
from lidar_buildings.detect.classes import Classes
from lidar_buildings.detect.method import Method
from lidar_buildings.formats.images import Image
from lidar_buildings.model.reconstruction import ModelOptions
from lidar_buildings.outline.candidate import OutlineMethod
from lidar_buildings.outline.methods import Regular
from lidar_buildings.tiling.engine import Engine
from lidar_buildings.tiling.rasters import Raster
from lidar_buildings.tiling.survey import Survey
from lidar_buildings.workflow.finding import detection
from lidar_buildings.workflow.finding.houses import split_into_houses
from lidar_buildings.workflow.finding.outlines import Limit, drawing, joined, outline
from lidar_buildings.workflow.ground.terrain import Ground, find_terrain
from lidar_buildings.workflow.modelling.batches import Footprints
from lidar_buildings.workflow.modelling.buildings import Buildings, describe
from lidar_buildings.workflow.preparation.noise import survey_noise
from lidar_buildings.workflow.site import Site

WHOLE_MARGIN = 240  # m around the region with -b, for whole buildings and their terrain
_RIM = 4  # m of empty cells around the points, so that a roof at their edge is closed


@dataclass(frozen=True)
class Recipe:
    """The method of each step after the terrain."""

    detection: Method = field(default_factory=AutoDetection)
    outline: OutlineMethod = field(default_factory=Regular)
    model_options: ModelOptions = field(default_factory=ModelOptions)
    images: Sequence[Image] = ()
    splits: bool = False  # whether blocks are split into houses


def site_with_terrain(
    engine: Engine, survey: Survey, ground: Ground, given: dict[str, Raster] | None = None
) -> Site:
    """Find the terrain, and measure the survey's noise on it. `given` are further rasters."""
    terrain = find_terrain(engine, survey, ground)
    site = Site(
        survey.points,
        {**terrain.layers, **(given or {})},
        overview=terrain.overview,
        mesas=terrain.mesas,
        guesses_floors=terrain.is_guessed,
        has_papers_terrain=ground.own_surface is not None,
    )
    sampling = replace(site.point_sampling, noise=survey_noise(engine, survey, site))
    return replace(site, points=replace(survey.points, sampling=sampling))


def detect_buildings(
    engine: Engine, survey: Survey, site: Site, recipe: Recipe, limit: Limit | None = None
) -> tuple[Site, Buildings]:
    """Detect, outline and model. The site that comes back has the prediction on each point."""
    site, footprints = find_footprints(engine, survey, site, recipe, limit)
    return site, describe(engine, site, footprints, recipe.model_options, recipe.images)


def find_footprints(
    engine: Engine, survey: Survey, site: Site, recipe: Recipe, limit: Limit | None = None
) -> tuple[Site, Footprints]:
    """The same, without the models."""
    method = recipe.detection
    grid = detection_grid(survey, method)
    engine.messages.detail(f"Detecting in cells of {grid.size} m")
    draw = drawing(recipe.outline, method.min_area)
    found = detection.detect(engine, survey, site, grid, method, draw)
    site = found.site
    if found.drawn:
        footprints = joined(engine, found.drawn, found.candidates, method.min_area, limit)
    else:
        footprints = outline(
            engine, survey, site, found.candidates, recipe.outline, method.min_area, limit
        )
    if limit and limit.whole:
        warn_of_cut_buildings(engine.messages, footprints, limit)
    return site, split_into_houses(engine, site, footprints) if recipe.splits else footprints


def warn_of_cut_buildings(messages: Messages, footprints: Footprints, limit: Limit) -> None:
    read = limit.box.grown(WHOLE_MARGIN - _RIM)
    if not all(
        read.holds(np.reshape(batch.box or read, (2, 2))).all() for batch in footprints.batches
    ):
        messages.warning(
            f"A building reaches over {WHOLE_MARGIN} m beyond the region, so it is cut there. "
            "Move the edge between these regions."
        )


def detection_grid(survey: Survey, method: Method) -> Grid:
    """The cells in which the method works, over the whole survey."""
    spacing = survey.points.sampling.spacing
    return Grid.over(survey.box.grown(_RIM + 2 * spacing), method.cell_size(spacing))


def with_predictions(engine: Engine, survey: Survey, site: Site) -> Site:
    """For classes without detection: class 6 is trusted where the survey has it."""
    method = Classes() if survey.class_counts[BUILDING] else AutoDetection()
    return detection.add_predictions(engine, survey, site, method)
