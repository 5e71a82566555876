"""Calls GRASS modules quietly, and turns their failures into one line."""

from __future__ import annotations

import os
import shlex
import subprocess
from functools import cache
from pathlib import Path
from typing import Any

import grass.script as gs

from lidar_buildings.core.errors import LidarBuildingsError

_MODERN = (8, 5)  # the version from which modules take format= in place of flags


def call(
    module: str, *, stdin: str | None = None, region: str | None = None, **options: Any
) -> str:
    """What the module prints. `region` is a value for GRASS_REGION."""
    env = _environment() | {
        "GRASS_MESSAGE_FORMAT": "plain",
        "GRASS_VERBOSE": "0",
        "GRASS_OVERWRITE": "1",  # these calls write our own maps; the user's are checked elsewhere
        "GRASS_VECTOR_EXTERNAL_IGNORE": "1",  # only finished maps go where v.external.out says
    }
    env |= {"GRASS_REGION": region} if region else {}
    command, pipe = gs.make_command(module, **options), subprocess.PIPE
    # Pipes are text by default from GRASS 8.5, and text that is not UTF-8 would raise.
    with gs.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, env=env, text=False) as process:
        try:
            printed, complaint = process.communicate((stdin or "").encode("utf-8", "replace"))
        except BaseException:
            process.kill()
            raise
    if process.returncode:
        said = " ".join(complaint.decode("utf-8", "replace").split())
        cause = said.rpartition("ERROR: ")[2][:400] or f"exit status {process.returncode}"
        raise LidarBuildingsError(
            f"{module} failed ({cause}). Check the maps named, and the mapset's free space."
        )
    return str(printed.decode("utf-8", "replace"))


def _environment() -> dict[str, str]:
    """A plain copy fails if another thread removes a variable, as the import of NumPy can."""
    return {name: value for name in os.environ if (value := os.environ.get(name)) is not None}


def facts(module: str, **options: Any) -> dict[str, str]:
    """The key=value lines that the module prints."""
    lines = call(module, **options).splitlines()
    return {key: value for key, _, value in (line.partition("=") for line in lines)}


@cache
def is_modern() -> bool:
    """Whether this is GRASS 8.5 or later, which has format= in place of flags, and named masks."""
    major, minor = call("g.version").split()[1].split(".")[:2]
    return (int(major), int(minor)) >= _MODERN


def shell_format(flags: str, old_flags: str | None = None) -> dict[str, Any]:
    """The options that ask for key=value lines. `old_flags` do that before GRASS 8.5."""
    return {"flags": flags, "format": "shell"} if is_modern() else {"flags": old_flags or flags}


def value_range(raster: str) -> tuple[float, float] | None:
    """None if all cells are NULL."""
    found = facts("r.info", map=raster, **shell_format("r"))
    return None if found["max"] == "NULL" else (float(found["min"]), float(found["max"]))


def vector_counts(vector: str) -> dict[str, int]:
    """How many points, centroids, faces and so on it has; `map3d` is 1 or 0."""
    return {key: int(n) for key, n in facts("v.info", map=vector, **shell_format("t")).items()}


def linked_source(vector: str) -> tuple[str, str] | None:
    """The data source and the layer of a map that v.external made. It has its full name."""
    (name, _, mapset), env = vector.partition("@"), gs.gisenv()
    path = Path(env["GISDBASE"], env["LOCATION_NAME"], mapset, "vector", name, "frmt")
    lines = os.fsdecode(path.read_bytes()).splitlines() if path.exists() else []
    link = {
        key.strip().lower(): value.strip() for key, _, value in (s.partition(":") for s in lines)
    }
    if link.get("format", "").lower() != "ogr":
        return None
    return link["dsn"], link["layer"]


def find(name: str, kind: str, option: str) -> str:
    """The full name of an existing `raster` or `vector` map."""
    file = os.path.expanduser(name.removesuffix("@OGR"))
    could_be_map = file == name and os.path.basename(name) == name
    found = could_be_map and gs.find_file(name, "cell" if kind == "raster" else kind)["fullname"]
    if not found and (os.path.exists(file) or name.endswith("@OGR")):
        raise LidarBuildingsError(
            f"<{file}> is a file, and {option}= takes a {kind} map. Import it first, with: "
            f"{kind[0]}.import input={shlex.quote(file)} output={option}"
        )
    if not found:
        raise LidarBuildingsError(
            f"The {kind} map <{name}> of {option}= does not exist. See g.list type={kind}."
        )
    return str(found)
