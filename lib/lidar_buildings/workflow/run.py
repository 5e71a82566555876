"""One run, from GRASS or from Python: its options, its inputs, and its engine."""

from __future__ import annotations

import math
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Protocol, TypeVar

import shapely

from lidar_buildings.core.grid import Box, first_size
from lidar_buildings.core.messages import Messages
from lidar_buildings.formats.coordinates import datums
from lidar_buildings.formats.coordinates.crs import HEIGHT_UNITS, Frame
from lidar_buildings.formats.files import inputs
from lidar_buildings.formats.files.staging import StagedFiles
from lidar_buildings.formats.points import codes
from lidar_buildings.formats.points.source import Source, Stored, with_heights
from lidar_buildings.options.entries import Module
from lidar_buildings.options.values import Options
from lidar_buildings.terrain import methods as ground_filters
from lidar_buildings.terrain.methods import GroundFilter
from lidar_buildings.tiling.engine import Engine, Resources
from lidar_buildings.tiling.rasters import Raster
from lidar_buildings.tiling.sources import are_smaller, open_sources
from lidar_buildings.tiling.survey import Survey
from lidar_buildings.workflow import compiling, plausibility, steps
from lidar_buildings.workflow.cadastre import columns
from lidar_buildings.workflow.cadastre.footprints import Cadastre, prepared
from lidar_buildings.workflow.finding.outlines import Limit
from lidar_buildings.workflow.ground.terrain import Ground
from lidar_buildings.workflow.outputs import classification
from lidar_buildings.workflow.outputs.files import ModelFiles
from lidar_buildings.workflow.preparation.cleaning import surveyed
from lidar_buildings.workflow.site import Site

MAX_SURVEYED_BYTES = 2 * 10**9  # of input that -b reads whole with no workdir=: some minutes
REGION_MARGIN = 96  # m of points kept around a region, so that the result is right at its edge
_CELL_SIZES = (0.5, 1.0, 2.0, 4.0, 8.0)  # m
_MAX_CELLS_APART = 1.3  # between points; with more, over a third of the cells would be empty
_Run = TypeVar("_Run", bound="Run")


class AreaTable(Protocol):
    """Polygons with attributes, each under a number: a vector map, or features in Python."""

    @property
    def name(self) -> str:
        """What messages call it."""

    def areas(self, unit: float) -> Iterable[tuple[int, shapely.Geometry]]:
        """By rising number. They are in metres, from a unit that is `unit` metres long."""

    def ids(self, numbers: Sequence[int]) -> list[object]:
        """What names the polygons where no column does."""

    def column_names(self) -> list[str]: ...

    def values(self, names: Sequence[str], numbers: Sequence[int]) -> dict[str, list[object]]:
        """For each column, the value of each polygon."""


class Run(ABC):
    """A context manager. Outputs appear together when it ends, and none does after an error.

    Inputs are read when they are first asked for. A subclass says where they come from.
    """

    files: StagedFiles

    def __init__(self, module: Module, options: Options, frame: Frame, messages: Messages) -> None:
        self.module, self.options, self.messages = module, options, messages
        options.check_preset()
        self.frame = replace(
            frame,
            trust=options.flag("o"),
            reproject=options.flag("w"),
            z_unit=HEIGHT_UNITS.get(options["z_unit"]),
            codes=codes.parse(options["codes"]),
            heights=datums.given_heights(options["height_datum"]),
        )
        self._cleanup = ExitStack()

    @property
    @abstractmethod
    def region(self) -> Box | None:
        """In metres, where one applies."""

    @abstractmethod
    def point_files(self) -> Sequence[Path | Stored]: ...

    @abstractmethod
    def area_table(self, key: str) -> AreaTable:
        """The polygons of an option that was given."""

    @abstractmethod
    def command(self) -> str:
        """How the run was started, for the report."""

    def given_raster(self, key: str) -> Raster | None:
        """The raster of an option, if it was given. Only GRASS has rasters."""
        return None

    def _tile_folder(self) -> Path | None:
        """Where tiles go if there is no workdir=. None is the system's temporary folder."""
        return None

    def _commit(self) -> None:
        self.files.commit()

    def __enter__(self: _Run) -> _Run:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        with self._cleanup:
            if kind is None:
                self.options.warn_of_ignored(self.messages)
                self._commit()

    @cached_property
    def engine(self) -> Engine:
        options = self.options
        resources = Resources(
            options.integer("nprocs") or 0,
            options.integer("memory"),
            options["scheduler"] or None,
            options.path("workdir"),
        )
        return self._cleanup.enter_context(Engine(resources, self.messages, self._tile_folder()))

    @property
    def has_points(self) -> bool:
        return any(self.options[key] for key in ("input", "file", "points", "surface"))

    @property
    def wanted_box(self) -> Box | None:
        """What must be read: the region with its margin, or None for all."""
        return None if self._reads_all else self.region and self.region.grown(self._margin)

    @cached_property
    def _reads_all(self) -> bool:
        """A region gives what one run gives only if it measures the same survey."""
        if not self.options.flag("b"):
            return False
        if self.options["workdir"] or self._is_input_smaller(MAX_SURVEYED_BYTES):
            return True
        self.messages.warning(
            "The input is large, so only the surroundings of this region are read. Its buildings "
            "may differ from those of one run. Give all regions one workdir= to avoid that."
        )
        return False

    def _is_input_smaller(self, limit: int) -> bool:
        return are_smaller(self._point_files, self.frame, limit)

    @cached_property
    def _point_files(self) -> Sequence[Path | Stored]:
        return self.point_files()

    @property
    def limit(self) -> Limit | None:
        """What the region means for found buildings."""
        return self.region and Limit(self.region, self.options.flag("b"))

    @property
    def _margin(self) -> float:
        if self.options.flag("b"):
            return steps.WHOLE_MARGIN
        needs_margin = self.module.follows_region or self.options[self.module.whole_polygons]
        return REGION_MARGIN if needs_margin else 0

    def listed_paths(self) -> list[Path]:
        """Those in the list of file=."""
        if listing := self.options.path("file"):
            self.files.protect([listing])
            return inputs.listed_paths(listing)
        return []

    @cached_property
    def sources(self) -> list[Source]:
        files = self._point_files
        self.files.protect(file for file in files if isinstance(file, Path))
        sources = open_sources(self.engine, files, self.frame, self.wanted_box)
        self.files.protect(source.origin for source in sources)
        return sources

    def compile(self, *places: str) -> None:
        """Has the kernels of these steps of `compiling` ready. Bad input is found before that."""
        if self.has_points and self.sources and not self.options["scheduler"]:
            kernels = compiling.kernels_of((*compiling.POINTS, *places))
            compiling.compile_ahead(kernels, self.engine.workers, self.messages)

    @cached_property
    def _measured_survey(self) -> Survey:
        self.compile()
        level = self.options["strips"] != "keep"
        margin = math.inf if self._reads_all else self._margin
        return surveyed(
            self.engine, self.sources, self.frame, self.region, margin, level_strips=level
        )

    @cached_property
    def survey(self) -> Survey:
        whole, region = self._measured_survey, self.region
        return whole.part(region.grown(self._margin)) if region and self._reads_all else whole

    @property
    def natural_cell(self) -> float:
        spacing = self.survey.points.sampling.spacing
        size = first_size(_CELL_SIZES, spacing, _MAX_CELLS_APART)
        self.messages.detail(f"Cells of {size} m")
        return size

    @property
    def output_frame(self) -> Frame:
        frame = with_heights(self.frame, self.sources)
        if self.frame.heights and not datums.are_one(self.frame.heights, frame.heights):
            self.messages.warning(
                "height_datum= is not used, as the points state a datum of their own. If that is "
                "wrong, correct the files' CRS, or use -o."
            )
        return frame

    def site(
        self,
        method_option: str = "ground_method",
        given: dict[str, Raster] | None = None,
        default_filter: type[GroundFilter] | None = None,
    ) -> Site:
        """The points with their terrain, and with other rasters that the user has `given`."""
        options, name = self.options, self.options[method_option] or "auto"
        method = options.method(name, ground_filters.METHODS, ground_filters.PUBLISHED)
        if name == "auto" and default_filter:
            method = options.parameters(default_filter)
        # A paper's filter is part of its method, so the survey's classes do not replace it.
        is_own = options.is_published and (name != "auto" or default_filter)
        source = "filter" if is_own and options["ground"] == "auto" else options["ground"]
        ground = Ground(source, method, self.given_raster("dtm"))
        site = steps.site_with_terrain(self.engine, self._measured_survey, ground, given)
        mesas = tuple(
            m for m in site.mesas if not self.region or self.region.meets(Box(*m[:2] * 2))
        )
        for doubt in plausibility.of_mesas(mesas, self.frame.unit):
            self.messages.warning(doubt)
        points = replace(self.survey.points, sampling=site.point_sampling)
        return replace(site, points=points, mesas=mesas)

    def reserve_classified(self) -> classification.Targets | None:
        target = self.options.path("classified")
        return classification.reserve(self.files, target, self.sources) if target else None

    def reserve_model_files(self) -> ModelFiles:
        return ModelFiles.reserve(self.files, self.options, self.frame)

    def labelled_areas(
        self, table: AreaTable, column_option: str
    ) -> list[tuple[int, object, shapely.Geometry]]:
        """Each polygon's number, its value in the option's column or else its id, and its shape."""
        areas = dict(table.areas(self.frame.unit))
        labels = self._labels(table, column_option)(list(areas))
        return list(zip(areas, labels, areas.values(), strict=True))

    def _labels(self, table: AreaTable, option: str) -> Callable[[list[int]], list[object]]:
        asked = self.options[option]
        names = columns.chosen([asked] if asked else [], table.column_names, table.name)
        name = next(iter(names.values()), None)
        return (lambda numbers: table.values([name], numbers)[name]) if name else table.ids

    def polygons(self, key: str, id_option: str = "", *, in_region: bool = True) -> Cadastre:
        """The polygons of an option. With a region, those whose middle lies in it."""
        table, unit = self.area_table(key), self.frame.unit
        asked = [name.strip() for name in self.options["columns"].split(",") if name.strip()]
        names = columns.chosen(asked, table.column_names, table.name)
        stream = self._cleanup.enter_context(tempfile.TemporaryFile(dir=self._tile_folder()))  # noqa: SIM115
        found = prepared(table.areas(unit), self._labels(table, id_option), self.messages, stream)
        values = table.values(list(dict.fromkeys(names.values())), found.numbers)
        carried = columns.carried({new: values[old] for new, old in names.items()}, self.messages)
        found, region = replace(found, columns=carried), self.region if in_region else None
        return found.within(region, unit) if region else found
