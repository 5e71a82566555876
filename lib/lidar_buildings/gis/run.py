"""One run of a module: its engine, its inputs, and outputs that appear together at the end."""

from __future__ import annotations

import os
import signal
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property, partial

import grass.script as gs
import shapely

from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.footprint import Footprint
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.core.messages import Messages
from lidar_buildings.formats import codes, inputs
from lidar_buildings.formats.crs import HEIGHT_UNITS, Frame
from lidar_buildings.formats.scratch import Scratch, clear_dead
from lidar_buildings.formats.source import Source, with_heights
from lidar_buildings.formats.staging import StagedFiles
from lidar_buildings.gis import commands, rasters, vectors
from lidar_buildings.gis.cadastre import AreaMap
from lidar_buildings.gis.mapset import Mapset
from lidar_buildings.gis.options import Options
from lidar_buildings.gis.project import Project, checked
from lidar_buildings.gis.staging import StagedMaps, clear_maps
from lidar_buildings.terrain.methods import METHODS as GROUND_FILTERS
from lidar_buildings.tiling.engine import Engine, Resources
from lidar_buildings.tiling.rasters import FlatRaster, Raster
from lidar_buildings.tiling.sources import open_sources
from lidar_buildings.tiling.survey import Survey
from lidar_buildings.workflow import classification, columns, footprints, pipeline
from lidar_buildings.workflow.cleaning import surveyed
from lidar_buildings.workflow.site import Site
from lidar_buildings.workflow.terrain import Ground

_CONTEXT = 96  # m of points kept around the region of a raster module, so that its edge is right
_UNITLESS = ("ndvi", "echoratio", "buildings")


class Run:
    def __init__(
        self, name: str, options: dict[str, str], flags: dict[str, bool], messages: Messages
    ) -> None:
        self.name, self.options, self.messages = name, Options(options, flags), messages
        self.project, self.mapset = Project(), Mapset.current()
        self.frame = replace(
            self.project.frame,
            trust=self.options.flag("o"),
            reproject=self.options.flag("w"),
            z_unit=HEIGHT_UNITS.get(self.options["z_unit"]),
            codes=codes.parse(self.options["codes"]),
        )
        self._follows_region = name.startswith("r.")
        self._cleanup = ExitStack()
        self.summary = ""  # said once all outputs are in place

    def __enter__(self) -> Run:
        with ExitStack() as stack:
            folder = self.mapset.path / ".tmp"
            folder.mkdir(exist_ok=True)
            clear_dead(folder, partial(clear_maps, self.mapset))
            scratch = Scratch(folder)
            stack.callback(scratch.close)
            self.scratch = scratch.path
            self.files = StagedFiles(overwrite=gs.overwrite(), home=scratch)
            self.maps = StagedMaps(self.mapset, self.scratch)
            stack.callback(self.files.discard)
            stack.callback(self.maps.discard)
            self._cleanup = stack.pop_all()
        self.vectors = vectors.VectorWriter(self.frame.unit, self.scratch)
        mask = self.mapset.mask() if self._follows_region else None
        self._rasters = rasters.RasterWriter(self.project, self.scratch, mask)
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        for stop in (signal.SIGINT, signal.SIGTERM):
            signal.signal(stop, signal.SIG_IGN)  # all of the renaming or cleaning, not a part
        with self._cleanup:
            if kind is None:
                if ignored := self.options.ignored():
                    self.messages.warning(f"The method chosen does not use {'=, '.join(ignored)}=.")
                self.maps.commit(self.messages)
                self.files.commit()
                if self.summary:
                    self.messages.info(self.summary)

    @cached_property
    def engine(self) -> Engine:
        o = self.options
        resources = Resources(
            o.integer("nprocs") or 0, o.integer("memory"), o["scheduler"] or None, o.path("workdir")
        )
        return self._cleanup.enter_context(Engine(resources, self.messages, self.scratch))

    def outputs(self, kind: str, *keys: str) -> dict[str, str]:
        """The temporary name of each map that was asked for."""
        return {k: self.maps.reserve(kind, self.options[k]) for k in keys if self.options[k]}

    def write_raster(self, name: str, raster: Raster, grid: Grid, style: str) -> None:
        with self.engine.stage("Writing rasters"):
            self._rasters.write(name, raster, grid, rasters.STYLES[style])

    @property
    def has_points(self) -> bool:
        return any(self.options[key] for key in ("input", "file", "points", "surface"))

    @cached_property
    def limit(self) -> Box | None:
        """The region, where one applies."""
        applies = not self.options.flag("e") if self._follows_region else self.options.flag("r")
        if applies and self._follows_region:
            checked(self._region_grid())
        return self.project.region().box if applies else None

    @cached_property
    def sources(self) -> list[Source]:
        if listing := self.options.path("file"):
            files = inputs.point_files(inputs.listed_paths(listing))
        elif self.options["points"]:
            files = [vectors.points_as_text(self.options["points"], self.engine.folder)]
        elif self.options["surface"]:
            name = commands.find(self.options["surface"], "raster", "surface")
            grid = self.project.grid_of(name, self.limit and self.limit.grown(self._margin))
            files = [rasters.as_points(self._heights("surface", grid), name, self.frame)]
        else:
            files = inputs.point_files(self.options.paths("input"))
        self.files.protect([*files, *filter(None, [listing])])
        is_map = self.options["points"] or self.options["surface"]
        frame = replace(self.frame, trust=True) if is_map else self.frame
        return open_sources(
            self.engine, files, frame, self.limit and self.limit.grown(self._margin)
        )

    @property
    def _margin(self) -> float:
        """Given polygons are taken whole, so they too need points beyond the region."""
        return (
            _CONTEXT
            if self._follows_region or self.options["footprints"] or self.options["map"]
            else 0
        )

    @cached_property
    def survey(self) -> Survey:
        level = self.options["strips"] != "keep"
        return surveyed(
            self.engine, self.sources, self.frame, self.limit, self._margin, level_strips=level
        )

    @property
    def output_frame(self) -> Frame:
        return with_heights(self.frame, self.sources)

    def classified(self) -> classification.Targets | None:
        target = self.options.path("classified")
        return classification.reserve(self.files, target, self.sources) if target else None

    def grid(self, extent: Box | None = None) -> Grid:
        """The region; with -e, the given extent or else the points'."""
        if self.limit:
            return self._region_grid()
        size = self.options.number("resolution")
        return checked(Grid.over(extent or self.survey.box, size or self.natural_cell))

    def _region_grid(self) -> Grid:
        region, size = self.project.region(), self.options.number("resolution")
        return Grid(size, size, region.x0, region.y0).owned_by(region.box) if size else region

    @property
    def natural_cell(self) -> float:
        spacing = self.survey.points.sampling.spacing
        size = next((s for s in (0.5, 1.0, 2.0, 4.0) if spacing <= 1.3 * s), 8.0)
        self.messages.detail(f"Cells of {size} m")
        return size

    def raster(self, key: str, grid: Grid | None = None) -> Raster:
        """The map of an option, in the given grid, or else in its own where there are points."""
        name = commands.find(self.options[key], "raster", key)
        if key == "ndvi":
            extremes = commands.value_range(name)
            if extremes and extremes[1] > 1.5:
                raise LidarBuildingsError(
                    f"<{name}> is no NDVI from -1 to 1. Rescale it with r.mapcalc."
                )
        within = self.survey.box.grown(_CONTEXT) if self.has_points else self.limit
        grid = grid or self.project.grid_of(name, within)
        if key in _UNITLESS:
            return rasters.read_in_grid(self.project, name, self.engine.folder, grid)
        return self._heights(key, grid)

    def _heights(self, key: str, grid: Grid) -> FlatRaster:
        name = commands.find(self.options[key], "raster", key)
        raster, gaps = rasters.read_heights(self.project, name, self.engine.folder, grid)
        if gaps:
            self.messages.warning(
                f"{gaps} cells of {key}= hold a value that stands for no data, such as -9999 or 0. "
                "They are taken as gaps. Mark them with r.null to silence this."
            )
        return raster

    def raster_box(self, key: str) -> Box:
        return self.project.grid_of(commands.find(self.options[key], "raster", key)).box

    def site(
        self, method_option: str = "ground_method", given: dict[str, Raster] | None = None
    ) -> Site:
        """The points with their terrain."""
        o = self.options
        method = o.method(o[method_option] or "auto", GROUND_FILTERS)
        dtm = self.raster("dtm") if o["dtm"] and self.name != "r.lidar.terrain" else None
        return pipeline.site_with_terrain(
            self.engine, self.survey, Ground(o["ground"], method, dtm), given
        )

    def area_map(self, key: str) -> AreaMap:
        return AreaMap.open(self.options[key], key, self.scratch, self.maps.temporary)

    def labelled_areas(
        self, given: AreaMap, key: str
    ) -> list[tuple[int, object, shapely.Geometry]]:
        """Each category, its value in an option's column or else itself, and its areas."""
        names = given.column_names([self.options[key]] if self.options[key] else [])
        areas = given.areas(self.frame.unit)
        labels = given.values(names, list(areas))[names[0]] if names else list(areas)
        return list(zip(areas, labels, areas.values(), strict=True))

    def polygons(self, key: str, column: str = "") -> list[Footprint]:
        """The areas of a vector map; with -r, those whose middle lies in the region."""
        given, asked = self.area_map(key), self.options["columns"].split(",")
        names = given.column_names([name.strip() for name in asked if name.strip()])
        found = footprints.prepared(self.labelled_areas(given, column), self.messages)
        if names:
            rows = columns.carried(given.values(names, [f.number for f in found]), self.messages)
            found = [replace(f, columns=row) for f, row in zip(found, rows, strict=True)]
        return footprints.within(found, self.limit, self.frame.unit) if self.limit else found

    def command(self) -> str:
        return os.environ.get("CMDLINE", self.name)
