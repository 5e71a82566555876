"""find_buildings: the module v.lidar.buildings as a function."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import cast

import laspy
import pyproj

from lidar_buildings.api.arguments import Progress, ProgressMessages, checked_options
from lidar_buildings.api.points import FilePath, PointInput, as_inputs, is_path
from lidar_buildings.api.results import Building, as_building
from lidar_buildings.api.run import PythonRun
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.messages import Silence
from lidar_buildings.formats.coordinates.crs import Frame, named_frame
from lidar_buildings.formats.files import inputs
from lidar_buildings.workflow.choices import levels
from lidar_buildings.workflow.modelling.buildings import Buildings
from lidar_buildings.workflow.pipeline import run_pipeline
from lidar_buildings.workflow.preparation import own_crs

_METHOD_SECTIONS = ("Ground", "Detection", "Outlines", "Models")
_REMEDIES = own_crs.Remedies("crs='{}'", "crs='{}', reproject=True")
_IN_MEMORY = "(Python object)"  # stands for such a value among the options, and in the report


def find_buildings(
    input: PointInput | Iterable[PointInput] = (),  # noqa: A002 - the modules' name for it
    *,
    crs: int | str | pyproj.CRS | None = None,
    footprints: object = None,
    options: Mapping[str, object] | None = None,
    lod: str | float | Iterable[str | float] | None = None,
    method: str = "auto",
    preset: str = "adapted",
    ground: str = "auto",
    ground_method: str = "auto",
    outline_method: str = "auto",
    model_method: str = "planes",
    split: bool = False,
    clip_ground: bool | str = True,
    id_column: str | None = None,
    columns: str | Iterable[str] | None = None,
    images: FilePath | None = None,
    cameras: FilePath | Iterable[FilePath] | None = None,
    cityjson: FilePath | None = None,
    obj: FilePath | None = None,
    gpkg: FilePath | None = None,
    gltf: FilePath | None = None,
    tiles: FilePath | None = None,
    origin: str | Sequence[float] | None = None,
    classified: FilePath | None = None,
    report: FilePath | None = None,
    overwrite: bool = False,
    file: FilePath | None = None,
    region: Sequence[float] | None = None,
    whole_buildings: bool = False,
    reproject: bool = False,
    override_crs: bool = False,
    z_unit: str | None = None,
    height_datum: int | str | None = None,
    codes: str | Mapping[str, int | Iterable[int]] | None = None,
    strips: str = "auto",
    nprocs: int = 0,
    memory: int | None = None,
    workdir: FilePath | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> list[Building]:
    """Find the buildings in a laser scan, and model them on request, as v.lidar.buildings does.

    Arguments that are not listed here are the module's options of the same name.

    Args:
        input: A file or folder, an (n, 3) array of x, y and z, a `laspy.LasData`, or a list of
            these. An array is in the units of `crs`.
        crs: The projected system to work in: an EPSG code, WKT or a `pyproj.CRS`. By default
            it is the one that the input states.
        footprints: Footprints in that system, to use in place of detection. This is a mapping
            from id to shapely geometry, or anything with `__geo_interface__`, or a list of those.
        options: The options of the methods by name, such as {"min_area": 20}. Their lengths are
            in metres, whatever the unit of `crs`.
        lod: The levels of detail to build, of "1.2", "1.3" and "2.2". The default is "2.2" if a
            model file or a report is asked for, and otherwise none.
        region: West, south, east and north, in the units of `crs`. It is the flag -r.
        whole_buildings: The flag -b, which takes whole the buildings whose middle lies in `region`.
        origin: The local origin of `obj` and `gltf`: x, y and z in the units of `crs`, "auto" or
            "ground".
        split: The flag -s, which splits found buildings that touch into single houses.
        reproject: The flag -w, which reprojects the input to `crs`.
        override_crs: The flag -o, which takes the input to be in `crs`.
        codes: The survey's own class codes, such as {"building": 19, "ignore": [11, 13]}.
        progress: It is called as `progress(stage, done, total)` after each part of a stage.
            An exception that it raises stops the run.

    Returns:
        The buildings in the units of `crs`. Given footprints keep their order.

    Raises:
        LidarBuildingsError: For bad input. No output is then left behind.

    Example:
        >>> from lidar_buildings import find_buildings, simulate_town
        >>> truth = simulate_town("town.laz")
        >>> found = find_buildings("town.laz", crs=32633, lod="1.2", options={"min_area": 10})
        >>> len(found) == len(truth), list(found[0].solids)
        (True, ['1.2'])
    """
    given_points = as_inputs(input)
    if footprints is None and (id_column or columns):
        raise LidarBuildingsError("id_column and columns need footprints. Give those too.")
    if bool(images) != bool(cameras):
        raise LidarBuildingsError("images and cameras need each other. Give both.")
    if whole_buildings and region is None:
        raise LidarBuildingsError("whole_buildings needs a region. Give that too.")
    if reproject and override_crs:
        raise LidarBuildingsError("reproject and override_crs exclude each other. Choose one.")
    paths = {"cityjson": cityjson, "obj": obj, "classified": classified, "report": report}
    paths |= {"file": file, "workdir": workdir, "images": images}
    paths |= {"gpkg": gpkg, "gltf": gltf, "tiles": tiles}
    arguments = {
        **{name: os.fspath(path) if path else None for name, path in paths.items()},
        "input": [os.fspath(item) if is_path(item) else _IN_MEMORY for item in given_points],
        "footprints": None if footprints is None else _IN_MEMORY,
        "cameras": [os.fspath(path) for path in as_inputs(cameras or ())],
        "origin": origin,
        "lod": lod or None,
        "method": method,
        "preset": preset,
        "ground": ground,
        "ground_method": ground_method,
        "outline_method": outline_method,
        "model_method": model_method,
        "clip_ground": clip_ground,
        "id_column": id_column,
        "columns": columns,
        "z_unit": z_unit or None,
        "height_datum": height_datum,
        "codes": _code_words(codes) if isinstance(codes, Mapping) else codes,
        "strips": strips,
        "nprocs": nprocs,
        "memory": int(memory) if isinstance(memory, float) else memory,
        "scheduler": scheduler,
    }
    flags = {
        "s": split,
        "b": whole_buildings,
        "w": reproject,
        "o": override_crs,
        "overwrite": overwrite,
    }
    checked = checked_options(arguments, options, _METHOD_SECTIONS, flags)
    asked = levels(checked)
    with PythonRun(
        checked,
        _own_frame(given_points, file) if crs is None else named_frame(crs),
        ProgressMessages(progress),
        given_points=given_points,
        footprints=footprints,
        region=region,
    ) as run:
        # The higher levels need the roof's planes anyway, so these cost nothing more.
        _, buildings = run_pipeline(run, with_planes=bool(set(asked) - {"1.2"}))
        return _in_order(buildings, run.frame.unit)


def _own_frame(given: Sequence[object], listing: FilePath | None) -> Frame:
    paths = [Path(cast(FilePath, item)) for item in given if is_path(item)]
    paths += inputs.listed_paths(Path(listing).expanduser()) if listing else []
    in_memory = [item for item in given if isinstance(item, laspy.LasData)]
    return own_crs.frame_of([*inputs.point_files(paths, Silence()), *in_memory], (), _REMEDIES)


def _code_words(codes: Mapping[str, int | Iterable[int]]) -> list[str]:
    return [
        f"{meaning}:{code}"
        for meaning, own in codes.items()
        for code in (own if isinstance(own, Iterable) and not isinstance(own, str) else [own])
    ]


def _in_order(buildings: Buildings, unit: float) -> list[Building]:
    """Results come a batch at a time."""
    converted = {made.model.number: as_building(made, buildings.levels, unit) for made in buildings}
    return [converted[number] for number in sorted(converted)]
