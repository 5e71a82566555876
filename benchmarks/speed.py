"""Times the modules as a user runs them, with the peak memory of all their processes.

A clock is the time that pgeof takes on the same points and cores for 32 neighbours and its
features. It makes figures from different machines comparable.
"""

from __future__ import annotations

import argparse
import math
import sys
import tempfile
import time
from pathlib import Path

import laspy
import numpy as np
import pgeof

from benchmarks import surveys, tables
from benchmarks.province import province
from benchmarks.truth import Figures
from benchmarks.usage import Usage, measure
from tools.grass_project import GrassProject

_CLOCK_POINTS = 12_000_000  # beyond this the clock is scaled: it would not fit in memory
_MAX_ECHOES = 7  # that the copies' point format holds
_USUAL_POINTS = 10_000_000
_FOOTPRINTS = ("v.lidar.buildings", "output=out")
_MODELS = ("v.building.model", "output=out", "cityjson=out.city.json")


def tiled(files: tuple[Path, ...], copies: int, target: Path) -> None:
    """One LAZ file of copies side by side, with no classes."""
    parts = [laspy.read(path) for path in files]
    xyz = np.vstack([part.xyz for part in parts])
    header = laspy.LasHeader(version="1.2", point_format=1)
    header.scales, header.offsets = np.full(3, 0.001), np.floor(xyz.min(axis=0))
    points = laspy.ScaleAwarePointRecord.zeros(len(xyz), header=header)
    for name in ("return_number", "number_of_returns"):
        points[name] = np.minimum(np.concatenate([part[name] for part in parts]), _MAX_ECHOES)
    for name in {"intensity", "gps_time"} & set(parts[0].point_format.dimension_names):
        points[name] = np.concatenate([part[name] for part in parts])
    step, columns = np.ceil(np.ptp(xyz, axis=0)), math.ceil(math.sqrt(copies))
    with laspy.open(target, "w", header=header) as writer:
        for copy in range(copies):
            points.x, points.y, points.z = (xyz + step * [copy % columns, copy // columns, 0]).T
            writer.write_points(points)


def clock(files: tuple[Path, ...]) -> tuple[float, int]:
    """In seconds, and the number of points."""
    blocks, total = [], 0
    for path in files:
        with laspy.open(path) as reader:
            total += reader.header.point_count
            points = reader.read_points(_CLOCK_POINTS)
            blocks.append(np.column_stack([points.x, points.y, points.z]))
    xyz = np.vstack(blocks)
    xyz = (xyz - xyz.min(axis=0)).astype(np.float32)
    start = time.perf_counter()
    neighbours, _ = pgeof.knn_search(xyz, xyz, 32)
    pgeof.compute_features(xyz, neighbours.ravel(), np.arange(len(xyz) + 1, dtype=np.uint32) * 32)
    return (time.perf_counter() - start) * total / len(xyz), total


class Bench:
    def __init__(self, data: Path, scratch: Path) -> None:
        self._data, self._scratch = data, scratch
        self.rows: dict[str, Figures] = {}
        self.by_stage: dict[str, Figures] = {}

    def add(self, label: str, figures: Figures, usage: Usage) -> None:
        self.rows[label] = figures
        print(f"{label}: {usage.seconds:.1f} s, {usage.main_mb} MB", file=sys.stderr)
        for stage, seconds in usage.stages.items():
            self.by_stage.setdefault(stage, {})[label] = seconds

    def start_up(self, name: str) -> None:
        for _ in range(2):  # the first run compiles the kernels
            self._case(name, name, self._survey(name).files, *_FOOTPRINTS)

    def models(self, name: str) -> None:
        """For the cadastre, for the found blocks, and for the largest of those alone."""
        files = self._survey(name).files
        cadastre = f"input={files[0].with_name('cadastre.geojson')}"
        self._project(name).run("v.in.ogr", "-o", cadastre, "output=given", "snap=0.0001")
        for _ in range(2):
            self._case(f"{name}, LoD2.2", name, files, *_MODELS, "footprints=given")
        self._case(f"{name}, raw to LoD2.2", name, files, *_MODELS)
        project, largest = self._project(name), "where=area = (SELECT MAX(area) FROM blocks)"
        project.run("v.lidar.buildings", "-o", f"input={files[0].parent}", "output=blocks")
        project.run("v.extract", "input=blocks", "output=block", largest)
        self._case(f"{name}, one block", name, files, *_MODELS, "footprints=block")

    def footprints(self, name: str, copies: int | None, options: list[str]) -> None:
        """With no number of copies, there are as many as give the usual number of points."""
        files, path = self._survey(name).files, self._scratch / "tiled.laz"
        copies = copies or round(_USUAL_POINTS / sum(len(laspy.read(own)) for own in files))
        tiled(files, copies, path)
        self._case(f"{name} x {copies}", name, (path,), *_FOOTPRINTS, *options)

    def _survey(self, name: str) -> surveys.Reference:
        return {r.name: r for r in surveys.references(self._data, "town", "sparse", "empty")}[name]

    def _project(self, name: str) -> GrassProject:
        return GrassProject(self._scratch / name, f"EPSG:{self._survey(name).epsg}")

    def _case(self, label: str, name: str, files: tuple[Path, ...], *command: str) -> None:
        project = self._project(name)
        project.run("g.remove", "-f", "type=vector", "name=out")
        before, points = clock(files)
        usage = measure(project, *command, "input=" + ",".join(map(str, files)), "-o")
        tick = (before + clock(files)[0]) / 2  # a shared machine's speed drifts within minutes
        figures: Figures = {"million points": points / 1e6, "seconds": usage.seconds, "clock": tick}
        figures |= {"clocks": usage.seconds / tick, "busy cores": usage.busy_cores}
        self.add(label, figures | {"peak MB": usage.peak_mb}, usage)


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/bench", description=__doc__)
    parser.add_argument("data", type=Path, help="laid out as docs/accuracy.md describes")
    parser.add_argument(
        "--copies", type=int, nargs="*", default=[12, 120], help="of the tiled scan"
    )
    parser.add_argument("--tiled", default="delft", help="the scan to tile")
    parser.add_argument(
        "--others", nargs="*", default=["amsterdam", "us_oak_hills"], help="more scans to tile"
    )
    parser.add_argument("--modelled", default="amsterdam", help="a scan with a cadastre")
    parser.add_argument("--small", default="house", help="a scan that shows the start-up time")
    parser.add_argument("--options", nargs="*", default=[], help="key=value for the tiled runs")
    parser.add_argument(
        "--province", type=int, nargs="+", help="in place of all that, so many generated buildings"
    )
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(args.data.resolve(), Path(scratch))
        if args.province:
            for count in args.province:
                for case in province(Path(scratch, str(count)), count):
                    bench.add(*case)
        else:
            bench.start_up(args.small)
            bench.models(args.modelled)
            for copies in args.copies:
                bench.footprints(args.tiled, copies, args.options)
            for name in args.others:
                bench.footprints(name, None, args.options)
    tables.show("Work", bench.rows)
    tables.show("Seconds by stage", bench.by_stage)


if __name__ == "__main__":
    main()
