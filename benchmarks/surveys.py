"""Classified surveys as references, and the ways in which a delivery may differ from them."""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from pathlib import Path

import laspy
import numpy as np
from scipy import ndimage

from lidar_buildings.core.cloud import BUILDING, Cloud, excess_green
from lidar_buildings.core.grid import Box, Grid
from lidar_buildings.features.rasters import filters
from lidar_buildings.features.rasters.rasterize import cell_max, cell_min, lowest_index

_VIRTUAL = 66  # points that the French survey adds under bridges; they were never measured
_COLOUR_BUILDING = 19


@dataclass(frozen=True)
class Reference:
    name: str
    kind: str
    epsg: int
    producer: str
    files: tuple[Path, ...]
    unit: float = 1.0  # metres in the unit of its coordinates

    def cloud(self) -> Cloud:
        """In metres."""
        parts = [laspy.read(path, laz_backend=laspy.LazBackend.Lazrs) for path in self.files]

        def column(name: str, dtype: str) -> np.ndarray:
            present = name in parts[0].point_format.dimension_names
            values = [np.asarray(p[name]) if present else np.zeros(len(p)) for p in parts]
            return np.concatenate(values).astype(dtype)

        classes = column("classification", "u1")
        if self.kind == "colour":
            classes[classes == _COLOUR_BUILDING] = BUILDING
        echoes = column("return_number", "u1"), column("number_of_returns", "u1")
        colours = column("red", "u2"), column("nir", "u2")
        greenness = excess_green(*(column(band, "u2") for band in ("red", "green", "blue")))
        xyz, strip = np.vstack([p.xyz for p in parts]), column("point_source_id", "u2")
        cloud = Cloud(xyz * self.unit, *echoes, classes, *colours, greenness, strip)
        return cloud.select(classes != _VIRTUAL)


def references(data: Path, *kinds: str) -> list[Reference]:
    """The surveys of a data folder, laid out as docs/accuracy.md describes."""
    found = _listed(data, {}) + _listed(data / "marked", {"empty": "bare"})
    for kind, epsg in (("isprs", 32632), ("colour", 2154)):
        for path in sorted(data.glob(f"{kind}/*.la[sz]")):
            # The ISPRS samples of one site are cut from one flight.
            producer = path.name[:5] if kind == "isprs" else "ign"
            found.append(Reference(path.name[:6], kind, epsg, producer, (path,)))
    return [reference for reference in found if reference.kind in kinds]


def _listed(folder: Path, renamed_kinds: dict[str, str]) -> list[Reference]:
    listing = folder / "scenes.json"
    return [
        Reference(
            name,
            renamed_kinds.get(entry["kind"], entry["kind"]),
            entry["epsg"],
            entry.get("producer", name),
            tuple(sorted(folder.glob(f"scenes/{name}/*.la[sz]"))),
            entry.get("unit", 1.0),
        )
        for name, entry in (json.loads(listing.read_text()) if listing.exists() else {}).items()
    ]


def pulse_spacing(cloud: Cloud) -> float:
    xyz = cloud.xyz[cloud.is_first] if cloud.is_first.mean() > 0.1 else cloud.xyz
    cells = np.floor(xyz[:, :2] / 4).astype(np.int64) @ [1, 1 << 32]
    return float(4 / np.sqrt(np.median(np.unique(cells, return_counts=True)[1])))


def thinned(cloud: Cloud, share: float = 0.25) -> Cloud:
    return cloud.select(np.random.default_rng(1).random(len(cloud)) < share)


def turned(cloud: Cloud, degrees: float = 30) -> Cloud:
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    centre = cloud.xyz.mean(axis=0)
    turn = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
    return replace(cloud, xyz=(cloud.xyz - centre) @ turn + centre)


def tilted(cloud: Cloud, slope: float = 0.15) -> Cloud:
    xyz = cloud.xyz.copy()
    xyz[:, 2] += (xyz[:, :2] - xyz[:, :2].mean(axis=0)) @ [0.8 * slope, 0.6 * slope]
    return replace(cloud, xyz=xyz)


def without_echoes(cloud: Cloud) -> Cloud:
    ones = np.ones(len(cloud), np.uint8)
    return replace(cloud, return_number=ones, return_count=ones)


def split_at_edges(cloud: Cloud, share: float) -> Cloud:
    """As a wide beam would give it: a share of the pulses at each step of a roof echo twice."""
    grid = Grid.over(Box.around(cloud.xyz), 0.7 * pulse_spacing(cloud))
    z, rng = cloud.xyz[:, 2], np.random.default_rng(1)
    low = filters.erode(np.nan_to_num(cell_min(grid, cloud.xyz, z), nan=1e7), 1)
    high = filters.dilate(np.nan_to_num(cell_max(grid, cloud.xyz, z), nan=-1e7), 1)
    chosen = (cloud.classes == BUILDING) & (cloud.return_count == 1)
    chosen &= rng.random(len(cloud)) < share * min(0.6 / grid.size, 1)
    is_upper = chosen & (z > grid.nearest(low, cloud.xyz) + 1)
    is_lower = chosen & ~is_upper & (z < grid.nearest(high, cloud.xyz) - 1)
    number, count = cloud.return_number + is_lower, cloud.return_count + (is_upper | is_lower)
    return replace(cloud, return_number=number, return_count=count)


def cluttered(cloud: Cloud, share: float) -> Cloud:
    """With plant, railings and roof gardens on about a share of the roofs, in blotches."""
    grid, rng = Grid.over(Box.around(cloud.xyz), 1), np.random.default_rng(1)
    blotches = ndimage.gaussian_filter(rng.normal(size=grid.shape), 2.5)
    chosen = grid.nearest(blotches > np.quantile(blotches, 1 - share), cloud.xyz)
    chosen &= (cloud.classes == BUILDING) & (rng.random(len(cloud)) < 0.7)
    xyz = cloud.xyz.copy()
    xyz[chosen, 2] += np.minimum(rng.exponential(0.6, chosen.sum()), 2.5)
    return replace(cloud, xyz=xyz)


def in_lines(cloud: Cloud, apart: float) -> Cloud:
    """As a scanner with slow lines would give it: only thin lines, so many metres apart."""
    return cloud.select(cloud.xyz[:, 0] % apart < apart / 6)


def image_matched(cloud: Cloud, blur: float = 0.3) -> Cloud:
    """As dense matching would give it: the top surface alone, smoothed over `blur` metres."""
    grid = Grid.over(Box.around(cloud.xyz), max(pulse_spacing(cloud), 0.25))
    top = lowest_index(grid, cloud.xyz, -cloud.xyz[:, 2])
    away, nearest = ndimage.distance_transform_edt(top < 0, return_indices=True)
    top, rng = top[tuple(nearest)], np.random.default_rng(1)
    surface = ndimage.gaussian_filter(cloud.xyz[top, 2], blur / grid.size)
    xy = grid.centre_points() + rng.uniform(-0.3, 0.3, (top.size, 2)) * grid.size
    xyz = np.column_stack([xy, grid.bilinear(surface, xy) + rng.normal(0, 0.02, top.size)])
    return without_echoes(replace(cloud.select(top.ravel()), xyz=xyz).select(away.ravel() < 4))


def unclassified(cloud: Cloud) -> Cloud:
    return replace(cloud, classes=np.zeros_like(cloud.classes))


def without_colour(cloud: Cloud) -> Cloud:
    return replace(
        cloud, red=0 * cloud.red, infrared=0 * cloud.infrared, greenness=0 * cloud.greenness
    )
