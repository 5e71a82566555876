"""Times the modules as a user runs them, with the peak memory of all their processes.

A clock is the time that pgeof takes on the same points and cores for 32 neighbours and its
features. It makes figures from different machines comparable.
"""

from __future__ import annotations

import argparse
import math
import re
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import laspy
import numpy as np
import pgeof
import psutil

from benchmarks import surveys, tables
from benchmarks.truth import Figures
from tools.grass_project import GrassProject

_CLOCK_POINTS = 12_000_000  # beyond this the clock is scaled: it would not fit in memory
_STAGE = re.compile(r"^(.+): ([\d.]+) s$", re.MULTILINE)


def tiled(files: tuple[Path, ...], copies: int, target: Path) -> None:
    """One LAZ file of copies side by side, with no classes."""
    parts = [laspy.read(path) for path in files]
    xyz = np.vstack([part.xyz for part in parts])
    header = laspy.LasHeader(version="1.2", point_format=1)
    header.scales, header.offsets = np.full(3, 0.001), np.floor(xyz.min(axis=0))
    points = laspy.ScaleAwarePointRecord.zeros(len(xyz), header=header)
    for name in ("return_number", "number_of_returns", "intensity", "gps_time"):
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


def measure(project: GrassProject, *command: str) -> tuple[float, int, dict[str, float]]:
    """Seconds, the peak of the processes' summed resident memory in MB, and seconds by stage."""
    start, peak = time.perf_counter(), 0
    with project.start(
        "grass", project.mapset, "--exec", *command, "--overwrite", "--verbose"
    ) as run:
        parent = psutil.Process(run.pid)
        while run.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(p.memory_info().rss for p in parent.children(recursive=True)))
            time.sleep(0.05)
        said = run.communicate()[1]
    if run.returncode:
        raise RuntimeError(said)
    stages = {name: float(seconds) for name, seconds in _STAGE.findall(said)}
    return time.perf_counter() - start, peak // 1_000_000, stages


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/bench", description=__doc__)
    parser.add_argument("data", type=Path, help="laid out as docs/accuracy.md describes")
    parser.add_argument(
        "--copies", type=int, nargs="*", default=[12, 120], help="of the tiled scan"
    )
    parser.add_argument("--tiled", default="delft", help="the scan to tile")
    parser.add_argument("--modelled", default="amsterdam", help="a scan with a cadastre")
    parser.add_argument("--small", default="house", help="a scan that shows the start-up time")
    parser.add_argument("--options", nargs="*", default=[], help="key=value for the tiled runs")
    args = parser.parse_args()
    known = {r.name: r for r in surveys.references(args.data.resolve(), "town")}
    rows: dict[str, Figures] = {}
    by_stage: dict[str, Figures] = {}
    with tempfile.TemporaryDirectory() as scratch:

        def project_of(name: str) -> GrassProject:
            return GrassProject(Path(scratch, name), f"EPSG:{known[name].epsg}")

        def case(label: str, name: str, files: tuple[Path, ...], *command: str) -> None:
            given = "input=" + ",".join(map(str, files))
            seconds, peak, stages = measure(project_of(name), *command, given, "-o")
            tick, points = clock(files)
            rows[label] = {"million points": points / 1e6, "seconds": seconds, "clock": tick}
            rows[label] |= {"clocks": seconds / tick, "peak MB": peak}
            for stage, own in stages.items():
                by_stage.setdefault(stage, {})[label] = own

        footprints = ("v.lidar.buildings", "output=out")
        for _ in range(2):  # the first run compiles the kernels
            case(args.small, args.small, known[args.small].files, *footprints)
        files = known[args.modelled].files
        cadastre = f"input={files[0].with_name('cadastre.geojson')}"
        project_of(args.modelled).run("v.in.ogr", "-o", cadastre, "output=given", "snap=0.0001")
        model = ("v.building.model", "footprints=given", "output=out", "cityjson=out.city.json")
        for _ in range(2):
            case(f"{args.modelled}, LoD2.2", args.modelled, files, *model)
        for copies in args.copies:
            tiled(known[args.tiled].files, copies, big := Path(scratch, "tiled.laz"))
            case(f"{args.tiled} x {copies}", args.tiled, (big,), *footprints, *args.options)
    tables.show("Work", rows)
    tables.show("Seconds by stage", by_stage)


if __name__ == "__main__":
    main()
