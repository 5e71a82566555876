"""Aligns the flight strips and takes out layers of noise, before anything is sought."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from lidar_buildings.core.array_types import Array, Float1D, Int2D
from lidar_buildings.core.cloud import BUILDING, GROUND, HIGH_NOISE, LOW_NOISE, WATER
from lidar_buildings.core.grid import Box
from lidar_buildings.features.flaws import duplicate_surfaces, noise_layers, strips
from lidar_buildings.formats.coordinates.crs import Frame
from lidar_buildings.formats.points.classified import KEEP
from lidar_buildings.formats.points.source import Source
from lidar_buildings.tiling.engine import Engine
from lidar_buildings.tiling.points import Points
from lidar_buildings.tiling.survey import Survey, read_survey
from lidar_buildings.tiling.tiles import CELL, Tile
from lidar_buildings.workflow.preparation import consistency, sampling

_LAYER_SHARE = 0.002  # of the points; less noise than this is not worth a message
_ADVICE = "for the analysis; classified= keeps the coordinates. Use strips=keep to leave them."


@dataclass(frozen=True)
class Levelling:
    offsets: Array | None = None  # m by which each strip lies too high
    gap: float = 0.0  # m between duplicate surfaces, where the points do not tell their strip


def surveyed(
    engine: Engine,
    sources: list[Source],
    frame: Frame,
    region: Box | None = None,
    margin: float = 0,
    *,
    level_strips: bool = True,
) -> Survey:
    """Read, check and clean. With a region, only points in it and `margin` around it are kept."""
    survey = read_survey(engine, sources, frame, region, margin)
    for doubt in consistency.check_coordinates(survey, frame):
        engine.messages.warning(doubt)
    return cleaned(engine, survey, level_strips=level_strips)


def cleaned(engine: Engine, survey: Survey, *, level_strips: bool = True) -> Survey:
    """The survey as the analysis should see it. The inputs' own coordinates do not change."""
    survey, levelling = _aligned(engine, survey) if level_strips else (survey, Levelling())
    stage = engine.map("Removing noise", partial(_clean, survey.points, levelling), survey.tiles())
    removed = sum(stage)
    if removed > _LAYER_SHARE * survey.count:
        engine.messages.info(f"{removed} points under or over the scene are taken as noise.")
    return replace(survey, points=replace(survey.points, revisions=stage.folder))


def _aligned(engine: Engine, survey: Survey) -> tuple[Survey, Levelling]:
    """The survey with its strips in their place in plan, and what must be done to their heights."""
    ties = np.zeros(0, strips.TIE)
    if len(survey.strip_counts) > 1:
        job = partial(_ties, survey.points, survey.area)
        ties = np.concatenate(list(engine.map("Comparing strips", job, survey.tiles())))
    if not len(ties):
        return survey, Levelling(gap=_duplicate_gap(engine, survey))
    offsets = strips.offsets(ties, survey.strip_counts)
    in_plan, in_height = strips.spread(offsets)
    for way, apart, done in (("plan", in_plan, "aligned"), ("height", in_height, "levelled")):
        if apart:
            engine.messages.warning(
                f"The flight strips disagree in {way}: the offset is up to {apart:.2f} m. They are "
                f"{done} {_ADVICE}"
            )
    survey = survey.shifted(engine, offsets[:, :2]) if in_plan else survey
    return survey, Levelling(offsets=offsets[:, 2] if in_height else None)


def _duplicate_gap(engine: Engine, survey: Survey) -> float:
    job = partial(_gaps, survey.points, sampling.patches_a_cell(survey))
    gaps = engine.map("Looking for duplicate surfaces", job, sampling.cell_groups(survey))
    gap = duplicate_surfaces.survey_gap(np.concatenate(list(gaps)))
    if gap:
        engine.messages.warning(
            f"Surfaces show twice, with an offset of {gap:.2f} m, as when flight strips disagree "
            f"in height. They are joined {_ADVICE}"
        )
    return gap


def _ties(points: Points, scanned_area: float, folder: Path, tile: Tile) -> Array:
    return strips.ties(points.read(tile.inner_box).cloud, points.sampling.spacing, scanned_area)


def _gaps(points: Points, patches: int, folder: Path, cells: Int2D) -> Float1D:
    spacing, found = points.sampling.spacing, [np.zeros(0)]
    for row, col in cells.tolist():
        cloud = points.read(Tile(row, col, CELL).inner_box).cloud
        is_firm = cloud.is_last & (cloud.classes != WATER)
        for patch in sampling.patches(cloud.xyz[is_firm], patches, spacing):
            found.append(duplicate_surfaces.fit_sheets(patch, spacing).gap)
    return np.concatenate(found)


def _clean(points: Points, levelling: Levelling, folder: Path, tile: Tile) -> int:
    """How many points were removed."""
    spacing = points.sampling.spacing
    margin = noise_layers.reach(spacing) + (
        duplicate_surfaces.reach(spacing) if levelling.gap else 0
    )
    window = points.read(tile.inner_box.grown(margin))
    cloud, own = window.cloud, window.owned_by(tile)
    excess = np.zeros(len(cloud))
    if levelling.offsets is not None:
        excess = levelling.offsets[cloud.strip]
    elif levelling.gap:
        last = cloud.is_last
        excess[last] = duplicate_surfaces.excess_heights(cloud.xyz[last], spacing, levelling.gap)
    cloud.xyz[:, 2] -= excess
    under, over = noise_layers.noise_layers(cloud.xyz, spacing)
    # What the producer calls ground or building is no noise, and its other classes stay.
    removed = (under | over) & (cloud.classes != GROUND) & (cloud.classes != BUILDING)
    new_class = np.where(cloud.classes > BUILDING, KEEP, np.where(under, LOW_NOISE, HIGH_NOISE))
    if excess[own].any() or removed[own].any():
        points.revise(folder, tile, excess[own], removed[own], new_class[own & removed])
    return int(removed[own].sum())
