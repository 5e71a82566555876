"""Calls GRASS modules quietly, and turns their failures into one line."""

from __future__ import annotations

import os
import subprocess

import grass.script as gs

from lidar_buildings.core.errors import LidarBuildingsError


def call(
    module: str, *, stdin: str | None = None, region: str | None = None, **options: object
) -> str:
    """What the module prints. `region` is a value for GRASS_REGION."""
    env = os.environ | {"GRASS_MESSAGE_FORMAT": "plain", "GRASS_VERBOSE": "0"}
    env |= {"GRASS_REGION": region} if region else {}
    command = gs.make_command(module, overwrite=False, **options)
    # The outputs of these calls are our own temporary maps; the user's are checked elsewhere.
    env["GRASS_OVERWRITE"] = "1"
    pipe = subprocess.PIPE
    with gs.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, env=env) as process:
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


def facts(module: str, **options: object) -> dict[str, str]:
    """The key=value lines that the module prints."""
    lines = call(module, **options).splitlines()  # type: ignore[arg-type]
    return {key: value for key, _, value in (line.partition("=") for line in lines)}


def find(name: str, kind: str, option: str) -> str:
    """The full name of an existing `raster` or `vector` map."""
    found = gs.find_file(name, "cell" if kind == "raster" else kind)["fullname"]
    if not found:
        raise LidarBuildingsError(
            f"The {kind} map <{name}> of {option}= does not exist. See g.list type={kind}."
        )
    return str(found)
