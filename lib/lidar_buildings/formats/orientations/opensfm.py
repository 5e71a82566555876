"""reconstruction.json and cameras.json, of OpenSfM and OpenDroneMap.

See "Geometric Models" and "Dataset Structure" in the documentation of OpenSfM.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import scipy

from lidar_buildings.core.array_types import Array
from lidar_buildings.core.camera import Lens, View
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.formats.coordinates.crs import Frame
from lidar_buildings.formats.limits import MAX_CATALOGUE_BYTES

_MODELS = ("perspective", "simple_radial", "radial", "brown", "fisheye", "fisheye_opencv")
_WGS84 = "OGC:CRS84"
_ZONE_WIDTH = 6  # degrees, of UTM
_WHOLE = 0.002  # m from a whole metre; by chance, one origin in 20,000 lies so near
_UNTURNED = "reconstruction.topocentric.json"
ToWorld = Callable[[Array], Array]  # from (n, 3) in a reconstruction to metres in the project


def load(path: Path) -> list[dict[str, Any]]:
    """The reconstructions in the file. A file of cameras counts as one with no shots."""
    if path.stat().st_size > MAX_CATALOGUE_BYTES:
        raise ValueError(f"it is over {MAX_CATALOGUE_BYTES // 10**6} MB")
    content = json.loads(path.read_bytes())
    if isinstance(content, list):
        return content
    return [content if "cameras" in content else {"cameras": content}]


def lenses(path: Path, reconstruction: Mapping[str, Any]) -> dict[str, Lens]:
    """By the cameras' names."""
    return {name: _lens(path, camera) for name, camera in reconstruction["cameras"].items()}


def views(path: Path, reconstruction: Mapping[str, Any], frame: Frame) -> list[View]:
    """The shots of one reconstruction."""
    shots, known = reconstruction.get("shots"), lenses(path, reconstruction)
    if not shots:
        return []
    rotations = scipy.spatial.transform.Rotation.from_rotvec(
        [shot["rotation"] for shot in shots.values()]
    )
    centres = -rotations.inv().apply([shot["translation"] for shot in shots.values()])
    to_world = _placement(path, reconstruction, centres, frame)
    placed = to_world(centres)
    return [
        View(name, known[shot["camera"]], place, rotation @ _turn(to_world, centre).T)
        for (name, shot), rotation, centre, place in zip(
            shots.items(), rotations.as_matrix(), centres, placed, strict=True
        )
    ]


def _lens(path: Path, camera: Mapping[str, Any]) -> Lens:
    """OpenSfM measures from the middle of the image, in units of its longer side."""
    model = camera.get("projection_type", "perspective")
    if model not in _MODELS:
        raise LidarBuildingsError(
            f"<{path}> has the projection {str(model)[:40]!a}, which is not read. "
            "Give the undistorted images and their reconstruction."
        )
    width, height = int(camera["width"]), int(camera["height"])
    side = max(width, height)

    def value(key: str) -> float:
        return float(camera.get(key, 0))

    across = float(camera["focal_x" if "focal_x" in camera else "focal"])
    return Lens(
        (width, height),
        (across * side, (value("focal_y") or across) * side),
        (value("c_x") * side + (width - 1) / 2, value("c_y") * side + (height - 1) / 2),
        tuple(value(key) for key in ("k1", "k2", "k3", "k4")),
        tangential=(value("p1"), value("p2")),
        is_fisheye=model.startswith("fisheye"),
    )


def _placement(
    path: Path, reconstruction: Mapping[str, Any], centres: Array, frame: Frame
) -> ToWorld:
    """OpenSfM's axes point to true east and north. OpenDroneMap turns them to its UTM grid.

    The file does not say which. But OpenDroneMap puts the origin on whole metres of that grid, and
    keeps the unturned file beside the other. Failing that, the GPS positions stay on the true axes.
    """
    if not (reference := reconstruction.get("reference_lla")):
        return lambda xyz: xyz * frame.unit
    if frame.crs is None:
        raise LidarBuildingsError(
            f"<{path}> is placed by latitude and longitude, but the project has no CRS. "
            "Use a project with one, or give a table of x, y, z, omega, phi and kappa."
        )
    origin = [float(reference[key]) for key in ("longitude", "latitude", "altitude")]
    grid, is_whole = _utm_grid(origin)
    on_true_axes, on_grid = _topocentric(origin, frame), _on_grid(grid, origin, frame)
    if "topocentric" in path.name.lower():
        return on_true_axes
    if is_whole or path.with_name(_UNTURNED).exists():
        return on_grid
    shots = reconstruction["shots"].values()
    fixes = np.array([shot.get("gps_position") or [0, 0, 0] for shot in shots], float)
    has_fix = fixes.any(axis=1)
    if not has_fix.any():
        return on_true_axes
    measured = on_true_axes(fixes[has_fix])
    return min(
        (on_true_axes, on_grid),
        key=lambda to_world: np.square(to_world(centres[has_fix]) - measured)[:, :2].sum(),
    )


def _topocentric(origin: list[float], frame: Frame) -> ToWorld:
    longitude, latitude, altitude = origin
    to_degrees = pyproj.Transformer.from_pipeline(
        "+proj=pipeline +step +inv +proj=topocentric +ellps=WGS84 "
        f"+lon_0={longitude} +lat_0={latitude} +h_0={altitude} "
        "+step +inv +proj=cart +ellps=WGS84 +step +proj=unitconvert +xy_in=rad +xy_out=deg"
    )
    to_project = pyproj.Transformer.from_crs(_WGS84, frame.crs, always_xy=True)

    def to_world(xyz: Array) -> Array:
        east, north, up = to_degrees.transform(*xyz.T.tolist())
        return np.column_stack([*np.multiply(to_project.transform(east, north), frame.unit), up])

    return to_world


def _utm_grid(origin: list[float]) -> tuple[pyproj.CRS, bool]:
    """The zone, and whether the origin lies on its whole metres. A job may lie across two."""
    longitude, latitude, altitude = origin
    own = int((longitude + 180) % 360 // _ZONE_WIDTH)
    zones = [(own + step) % (360 // _ZONE_WIDTH) + 1 for step in (0, -1, 1)]
    grids = [pyproj.CRS(proj="utm", zone=n, datum="WGS84", south=latitude < 0) for n in zones]
    for grid in grids if altitude == 0 else ():
        place = np.array(pyproj.Proj(grid)(longitude, latitude))
        if np.abs(place - np.rint(place)).max() < _WHOLE:
            return grid, True
    return grids[0], False


def _on_grid(grid: pyproj.CRS, origin: list[float], frame: Frame) -> ToWorld:
    longitude, latitude, altitude = origin
    start = pyproj.Transformer.from_crs(_WGS84, grid, always_xy=True).transform(longitude, latitude)
    to_project = pyproj.Transformer.from_crs(grid, frame.crs, always_xy=True)

    def to_world(xyz: Array) -> Array:
        plan = to_project.transform(*(xyz[:, :2] + start).T.tolist())
        return np.column_stack([*np.multiply(plan, frame.unit), xyz[:, 2] + altitude])

    return to_world


def _turn(to_world: ToWorld, place: Array) -> Array:
    """The rotation from a reconstruction's axes to the project's, at a place."""
    start, *ends = to_world(place + np.vstack([np.zeros(3), np.eye(3)]))
    left, _, right = np.linalg.svd((np.array(ends) - start).T)
    return left @ right
