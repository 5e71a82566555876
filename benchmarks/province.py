"""A generated survey with very many houses: does the main process keep up?"""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path

import laspy
import numpy as np

from benchmarks.tables import Figures
from benchmarks.usage import Usage, measure
from lidar_buildings.core.array_types import Array
from tools.grass_project import GrassProject

# The plan is as small and as sparse as still gives plain houses, so that the run is short.
_PLOT = 16  # m: the side of each house's land
_SIDE = 50  # plots along a file
_PULSES = 300  # on a plot
_HALF_SIZES = (3.5, 5.0)  # m: the range of a house's half length and half width
_EAVES, _PITCH, _NOISE = 5.0, 0.6, 0.02  # m, m a metre, and m
_MODEL = ("v.building.model", "lod=1.2", "cityjson=out.city.jsonl")
_CORNER = (500_000, 5_400_000)


def _houses(rng: np.random.Generator) -> Array:
    """The points of one file, from its corner: gabled houses on level ground."""
    plots = np.indices((_SIDE, _SIDE)).reshape(2, -1).T
    half = rng.uniform(*_HALF_SIZES, (len(plots), 1, 2))
    turn = np.exp(1j * rng.uniform(0, np.pi, (len(plots), 1)))
    xy = rng.uniform(-_PLOT / 2, _PLOT / 2, (len(plots), _PULSES, 2))
    local = np.abs((xy.view(complex)[..., 0] * turn)[..., None].view(float))
    roof = _EAVES + _PITCH * (half - local)[..., 1]
    z = np.where((local < half).all(axis=2), roof, 0) + rng.normal(100, _NOISE, roof.shape)
    return np.dstack([xy + (plots[:, None] + 0.5) * _PLOT, z]).reshape(-1, 3)


def write_survey(folder: Path, buildings: int) -> None:
    rng, files = np.random.default_rng(0), math.ceil(buildings / _SIDE**2)
    folder.mkdir()
    for number in range(files):
        place = np.multiply(divmod(number, math.ceil(math.sqrt(files))), _SIDE * _PLOT) + _CORNER
        header = laspy.LasHeader(version="1.2", point_format=0)
        header.scales, header.offsets = np.full(3, 0.001), np.append(place, 0)
        points = laspy.LasData(header)
        points.xyz = _houses(rng) + header.offsets
        points.write(folder / f"{number}.laz")


def province(folder: Path, buildings: int) -> Iterator[tuple[str, Figures, Usage]]:
    """On two cores: from raw points to a map of footprints, and from that map to LoD1.2."""
    project = GrassProject(folder, "EPSG:32633")
    write_survey(folder / "survey", buildings)
    commands = {
        "to footprints": ("v.lidar.buildings", "output=out"),
        "given, to LoD1.2": (*_MODEL, "footprints=out", "id_column=building_id"),
    }
    for work, command in commands.items():
        usage = measure(project, *command, "-o", "input=survey", "nprocs=2")
        found = project.run("v.db.select", "-c", "map=out", "columns=COUNT(*)")
        figures: Figures = {"found": int(found), "seconds": usage.seconds}
        # While one core of two works alone, the mean falls by the share of that time.
        figures["serial, %"] = 100 * (2 - usage.busy_cores)
        figures |= {"main MB": usage.main_mb, "peak MB": usage.peak_mb}
        yield f"{buildings} buildings, {work}", figures, usage
