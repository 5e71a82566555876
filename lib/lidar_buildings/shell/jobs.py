"""The two things that the command does: find or model buildings, and check a cadastre."""

from __future__ import annotations

import gc

from lidar_buildings.formats import geotiff
from lidar_buildings.formats.models import geopackage
from lidar_buildings.shell.arguments import Arguments
from lidar_buildings.shell.messages import ShellMessages
from lidar_buildings.shell.run import ShellRun
from lidar_buildings.tiling.rasters import strips
from lidar_buildings.workflow.outputs import change_files, summaries
from lidar_buildings.workflow.pipeline import run_changes, run_pipeline, terrain_raster


def do(arguments: Arguments) -> None:
    messages = ShellMessages(arguments.verbosity)
    gc.freeze()  # the libraries' objects need no sweeping, here or in the workers
    with ShellRun(arguments, messages) as run:
        summary = _check(run) if arguments.checks_changes else _find(run)
    messages.info(summary)


def _find(run: ShellRun) -> str:
    if target := run.options.path("output_dtm"):
        geotiff.require_library()
        target = run.files.reserve(target, companions=geotiff.SIDE_FILES)
    site, buildings = run_pipeline(run, with_planes=False)
    if target:
        terrain, frame = terrain_raster(run, site), run.output_frame
        with run.engine.stage("Writing the terrain"):
            geotiff.write_heights(target, terrain.grid, strips(terrain, terrain.grid), frame)
    return summaries.of_buildings(buildings)


def _check(run: ShellRun) -> str:
    if target := run.options.path("gpkg"):
        geopackage.require_library()
        target = run.files.reserve(target, companions=geopackage.JOURNALS)
    changes = run_changes(run)
    if target:
        change_files.write_geopackage(target, changes, run.output_frame)
    return summaries.of_changes(changes.summary(run.frame.unit))
