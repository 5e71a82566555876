"""A GRASS project in which the checkout's modules run, for the demo, benchmarks and tests."""

from __future__ import annotations

import json
import os
import shlex
import subprocess
import sys
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import IO, Any

import shapely

ROOT = Path(__file__).parents[1]


@cache
def gisbase() -> Path:
    found = subprocess.run(
        ["grass", "--config", "path"], capture_output=True, text=True, check=True
    )
    return Path(found.stdout.strip())


def write_command(folder: Path) -> None:
    """The checkout's lidar-buildings, as pip would install it."""
    library, python = shlex.quote(str(ROOT / "lib")), shlex.quote(sys.executable)
    path = folder / "lidar-buildings"
    path.write_text(
        f'#!/bin/sh\nPYTHONPATH={library} exec {python} -m lidar_buildings.shell "$@"\n'
    )
    path.chmod(0o755)


class GrassProject:
    """Commands run in its mapset with no session of their own, which saves a second for each."""

    def __init__(self, folder: Path, crs: str) -> None:
        """`crs` is what `grass -c` takes. Commands start in `folder`."""
        self.folder, self.mapset = folder, folder / "project" / "PERMANENT"
        scripts = folder / ".bin"
        if not self.mapset.exists():
            folder.mkdir(parents=True, exist_ok=True)
            create = ["grass", "-c", crs, "-e", str(self.mapset.parent)]
            subprocess.run(create, capture_output=True, check=True)
        scripts.mkdir(exist_ok=True)
        for script in ROOT.glob("[rv].*/*.py"):
            (scripts / script.stem).unlink(missing_ok=True)
            (scripts / script.stem).symlink_to(script)
        write_command(scripts)
        rc = scripts / "gisrc"
        rc.write_text(f"GISDBASE: {folder}\nLOCATION_NAME: project\nMAPSET: PERMANENT\n")
        base = gisbase()
        paths = {
            "PATH": [scripts, Path(sys.executable).parent, base / "bin", base / "scripts"],
            "PYTHONPATH": [base / "etc" / "python"],
            "LD_LIBRARY_PATH": [base / "lib"],
        }
        self.env = os.environ | {
            "GISBASE": str(base),
            "GISRC": str(rc),
            "GRASS_PYTHON": sys.executable,
        }
        for name, folders in paths.items():
            self.env[name] = os.pathsep.join(
                filter(None, [*map(str, folders), os.environ.get(name)])
            )

    def start(
        self,
        *command: object,
        env: Mapping[str, str] | None = None,
        stderr: IO[str] | int = subprocess.PIPE,
    ) -> subprocess.Popen[str]:
        """In a process group of its own."""
        return subprocess.Popen(
            [str(word) for word in command],
            cwd=self.folder,
            env={**self.env, **(env or {})},
            stdout=subprocess.PIPE,
            stderr=stderr,
            text=True,
            errors="replace",
            start_new_session=True,
        )

    def attempt(
        self, *command: object, env: Mapping[str, str] | None = None
    ) -> subprocess.CompletedProcess[str]:
        with self.start(*command, env=env) as process:
            printed, said = process.communicate()
        return subprocess.CompletedProcess(process.args, process.returncode, printed, said)

    def run(self, *command: object) -> str:
        """What the command prints."""
        done = self.attempt(*command)
        if done.returncode:
            raise RuntimeError(f"{command[0]} failed: {done.stderr}")
        return done.stdout

    def areas(self, name: str) -> list[tuple[shapely.Geometry, dict[str, Any]]]:
        """The areas of a map, each with its attributes."""
        if "centroids=0\n" in self.run("v.info", "-t", f"map={name}"):
            return []
        path = self.folder / f".{name}.geojson"
        path.unlink(missing_ok=True)
        self.run("v.out.ogr", f"input={name}", f"output={path}", "format=GeoJSON", "type=area")
        found = json.loads(path.read_text())["features"]
        return [(shapely.geometry.shape(f["geometry"]), f["properties"]) for f in found]
