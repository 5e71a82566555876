"""What both reports show of the survey: its shaded relief, its terrain and its facts."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lidar_buildings.core.grid import Grid
from lidar_buildings.formats.coordinates.crs import HEIGHT_UNITS, Frame
from lidar_buildings.formats.report import page
from lidar_buildings.tiling.engine import Engine
from lidar_buildings.tiling.survey import Survey
from lidar_buildings.workflow.ground.surfaces import surface_models
from lidar_buildings.workflow.site import Site

_MAX_FILES = 12  # that are named
_RELIEF_CELLS = 1400  # along the longer side: about the width of a screen
_TERRAIN_CELLS = 150  # along the longer side of the 3D view, which then still turns smoothly
_COARSEST_RELIEF = 48.0  # m: the engine's cell
_FINEST_RELIEF = 0.25  # m; finer cells show only noise


@dataclass(frozen=True)
class Facts:
    command: str
    frame: Frame
    settings: Mapping[str, object]

    @property
    def symbol(self) -> str:
        """Of the project's unit."""
        unit = self.frame.unit
        is_foot = any(math.isclose(unit, HEIGHT_UNITS[name]) for name in ("feet", "us_feet"))
        return "m" if unit == 1 else "ft" if is_foot else self.frame.unit_name


@dataclass(frozen=True)
class Scenery:
    """The pages measure from the south-west corner of the grid."""

    grid: Grid
    relief: str  # a data URL
    terrain: dict[str, Any]  # x, y and z of a coarse raster

    @classmethod
    def of(cls, engine: Engine, survey: Survey, site: Site, unit: float) -> Scenery:
        box = survey.box
        size = max(box.east - box.west, box.north - box.south) / _RELIEF_CELLS
        grid = Grid.over(box, min(max(size, site.spacing, _FINEST_RELIEF), _COARSEST_RELIEF))
        layers = surface_models(engine, survey, site, grid, ["dsm", "dtm"])
        step = math.ceil(max(grid.shape) / _TERRAIN_CELLS)
        x, y = (
            ((c - start) / unit)[::step].round(2).tolist()
            for c, start in zip(grid.centres(), grid.box, strict=False)
        )
        z = (layers["dtm"].read(grid)[::step, ::step].astype(float) / unit).round(2)
        terrain = {"x": x, "y": y, "z": np.where(np.isfinite(z), z, np.array(None)).tolist()}
        return cls(grid, page.shaded_relief(layers["dsm"].read(grid), grid.size), terrain)

    def extent(self, unit: float) -> list[float]:
        return [0, 0, self.grid.cols * self.grid.dx / unit, self.grid.rows * self.grid.dy / unit]


def place_of(survey: Survey) -> str:
    """For a title."""
    first, *others = (source.name.name for source in survey.sources)
    return first + (f" and {len(others)} more" if others else "")


def run_facts(survey: Survey, frame: Frame) -> list[tuple[str, str]]:
    sampling = survey.points.sampling
    files = [str(source.name) for source in survey.sources]
    more = f", and {len(files) - _MAX_FILES} more" if len(files) > _MAX_FILES else ""
    return [
        ("Files", ", ".join(files[:_MAX_FILES]) + more),
        ("CRS", frame.name),
        ("Extent", survey.box.describe(frame.unit)),
        ("Points", f"{survey.count:,}"),
        ("Density", f"{sampling.spacing**-2:.1f} pulses/m², {sampling.spacing:.2f} m apart"),
        ("Echoes", "several a pulse" if sampling.has_echoes else "no return numbers; shape alone"),
    ]
