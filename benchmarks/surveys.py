"""Classified surveys as references, and the ways in which a delivery may differ from them."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import laspy
import numpy as np

from lidar_buildings.core.cloud import BUILDING, Cloud

_VIRTUAL = 66  # points that the French survey adds under bridges; they were never measured
_COLOUR_BUILDING = 19


@dataclass(frozen=True)
class Reference:
    name: str
    kind: str
    epsg: int
    files: tuple[Path, ...]

    def cloud(self) -> Cloud:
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
        cloud = Cloud(np.vstack([p.xyz for p in parts]), *echoes, classes, *colours)
        return cloud.select(classes != _VIRTUAL)


def references(data: Path, *kinds: str) -> list[Reference]:
    """The surveys of a data folder, laid out as docs/accuracy.md describes."""
    found = [
        Reference(name, e["kind"], e["epsg"], tuple(sorted(data.glob(f"scenes/{name}/*.la[sz]"))))
        for name, e in json.loads((data / "scenes.json").read_text()).items()
    ]
    for kind, epsg in (("isprs", 32632), ("colour", 2154)):
        for path in sorted(data.glob(f"{kind}/*.la[sz]")):
            found.append(Reference(path.name[:6], kind, epsg, (path,)))
    return [reference for reference in found if reference.kind in kinds]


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


def without_colour(cloud: Cloud) -> Cloud:
    return replace(cloud, red=0 * cloud.red, infrared=0 * cloud.infrared)


VARIANTS: dict[str, Callable[[Cloud], Cloud]] = {
    "plain": lambda cloud: cloud,
    "thinned": thinned,
    "turned": turned,
    "tilted": tilted,
    "no_echoes": without_echoes,
    "no_colour": without_colour,
}
