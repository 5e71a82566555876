"""Models the simulated town, or a LAS or LAZ file, and writes a report."""

from __future__ import annotations

import argparse
import subprocess
import sys
from pathlib import Path

import lidar_buildings
from lidar_buildings.core.messages import Messages
from lidar_buildings.formats.coordinates import crs
from lidar_buildings.formats.files import inputs
from lidar_buildings.formats.points import las_header
from lidar_buildings.simulate.town import EPSG
from tools.grass_project import GrassProject

_OUTPUTS = {
    "cityjson": "buildings.city.json",
    "obj": "buildings.obj",
    "report": "report.html",
}


def _crs_of(scan: Path, folder: Path) -> str:
    """What `grass -c` takes for the scan's own system; XY if it states none."""
    first = inputs.point_files([scan], Messages())[0]
    if inputs.is_text(first, inputs.first_bytes(first)):
        return "XY"
    declared = las_header.declared_frame(las_header.checked_header(first)).crs
    if declared is None:
        return "XY"
    if code := crs.plan_part(declared).to_epsg():
        return f"EPSG:{code}"
    (folder / "crs.prj").write_text(crs.plan_part(declared).to_wkt("WKT1_GDAL"))
    return str(folder / "crs.prj")


def main() -> int:
    parser = argparse.ArgumentParser(prog="tools/demo", description=__doc__)
    parser.add_argument("scan", nargs="?", type=Path, help="a point file, or a folder of them")
    parser.add_argument("--epsg", type=int, help="the CRS to work in; by default the scan's")
    parser.add_argument("--out", type=Path, help="by default lidar.buildings-demo in your home")
    args = parser.parse_args()
    name = args.scan.resolve().stem if args.scan else "town"
    folder = (args.out or Path.home() / "lidar.buildings-demo" / name).resolve()
    scan = args.scan.resolve() if args.scan else folder / "town.laz"
    try:
        if args.scan:
            inputs.point_files([scan], Messages())
        folder.mkdir(parents=True, exist_ok=True)
        if not args.scan:
            lidar_buildings.simulate_town(scan, layout="streets")
        code = args.epsg or (None if args.scan else EPSG)
        project = GrassProject(folder, f"EPSG:{code}" if code else _crs_of(scan, folder))
    except (lidar_buildings.LidarBuildingsError, OSError, subprocess.CalledProcessError) as error:
        print(f"ERROR: {error}", file=sys.stderr)
        return 1
    print("The first run compiles the library's kernels, which takes about a minute.", flush=True)
    command = ["v.lidar.buildings", f"input={scan}", "output=buildings", "roofplanes=roofs"]
    command += ["model=models", "output_dtm=dtm", "classified=classified", "-sw", "--overwrite"]
    command += [f"{key}={file}" for key, file in _OUTPUTS.items()]
    if status := subprocess.run(command, cwd=folder, env=project.env, check=False).returncode:
        return status
    print(f"\nMaps (buildings, roofs, models, dtm): grass {project.mapset}")
    print(f"Classified points: {folder / 'classified'}")
    print(f"Models: {folder / _OUTPUTS['cityjson']} and {_OUTPUTS['obj']}")
    print(f"Report: {folder / _OUTPUTS['report']}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
