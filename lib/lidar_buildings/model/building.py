"""Models one building. It gets a valid solid at each level asked for, or a reason."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import Float1D, Int1D
from lidar_buildings.core.arrays import order_statistic
from lidar_buildings.core.errors import one_line
from lidar_buildings.core.parameters import parameter
from lidar_buildings.core.solid import Polyhedron
from lidar_buildings.features.points.coverage import on_top
from lidar_buildings.model.crop import Crop
from lidar_buildings.model.roof import Roof, RoofMethod
from lidar_buildings.model.solids import plan, prisms
from lidar_buildings.model.solids.extrusion import extrude
from lidar_buildings.model.solids.folds import unfolded
from lidar_buildings.model.solids.validation import FOLDED, fault
from lidar_buildings.roofs.partitioning.junctions import untangled
from lidar_buildings.roofs.partitioning.partition import Partition
from lidar_buildings.roofs.partitioning.settings import FACES
from lidar_buildings.roofs.partitioning.simplify import simplified

LEVELS = ("1.2", "1.3", "2.2")
MIN_POINTS = 3  # of a building; fewer do not even give a plane
_MAX_EXCESS = 0.8  # m over the highest point, and more in a sparse scan
_STEP_TOLERANCE = 0.3  # m by which the steps of LoD1.3 are simplified
# What a degenerate shape may raise. It must cost that building alone.
GEOMETRY_ERRORS = (ArithmeticError, LookupError, ValueError, shapely.errors.ShapelyError)
_P70 = 0.7  # of the points lie under the top, as in the Dutch national model


@dataclass(frozen=True)
class PrismParameters:
    """The options of the levels with flat tops, LoD1.2 and LoD1.3."""

    block_height: str = parameter(
        "p70",
        "",
        "Height of a flat top: the 70th percentile of the roof's points, their median or mean",
        choices=("p70", "median", "mean"),
    )
    min_step: float = parameter(
        3, "m", "Minimum step between the parts of LoD1.3", limits=(0.1, 100)
    )

    def top(self, z: Float1D) -> float:
        if self.block_height == "mean":
            return float(z.mean())
        return order_statistic(z, _P70 if self.block_height == "p70" else 0.5)


@dataclass
class Part:
    """One polygon of a footprint. `roof` and `polygon` are relative to `origin`."""

    origin: Float1D
    polygon: shapely.Polygon
    points: Int1D  # indices into the building's points
    roof: Roof | None = None
    solids: dict[str, Polyhedron] = field(default_factory=dict)
    reached: dict[str, str] = field(default_factory=dict)  # the level that each really is
    trouble: str | None = None


def _checked_solid(roof: Partition, floor: float, origin: Float1D) -> tuple[Polyhedron, str | None]:
    """The solid, and what is wrong with it."""
    solid = extrude(roof, floor, origin)
    if (trouble := fault(solid)) != FOLDED:
        return solid, trouble
    mended = unfolded(solid)
    return mended, fault(mended)


def _excess(roof: Partition, crop: Crop) -> str | None:
    is_too_high = roof.tops().max() > crop.xyz[:, 2].max() + _MAX_EXCESS + crop.spacing / 2
    return "the roof rises above the points" if is_too_high else None


@dataclass(frozen=True)
class Modeller:
    """Builds the solids of the `levels`, and falls back to a lower level where one fails."""

    levels: tuple[str, ...]
    method: RoofMethod
    prisms: PrismParameters = field(default_factory=PrismParameters)
    wants_roof: bool = False  # even if no level needs one

    @property
    def builds_roofs(self) -> bool:
        return self.wants_roof or bool(set(self.levels) - {"1.2"})

    def parts(self, crop: Crop) -> list[Part]:
        """The parts that have a solid. The building has at least one point."""
        origin = np.floor([*crop.footprint.centroid.coords[0], crop.floor])
        crop, found = crop.relative_to(origin), []
        polygons = plan.parts(crop.footprint)
        for polygon in polygons:
            part = Part(origin, polygon, shapes.contains(polygon, crop.xyz).nonzero()[0])
            max_shift = crop.max_shift if len(polygons) == 1 else 0
            xyz = crop.xyz.take(part.points, axis=0)
            own = replace(crop, footprint=polygon, xyz=xyz, max_shift=max_shift)
            if self.builds_roofs and len(own.xyz) >= MIN_POINTS:
                try:
                    self._add_roof(part, own)
                except GEOMETRY_ERRORS as error:
                    part.trouble = f"the roof could not be built ({one_line(error)})"
            if self._complete(part, own if len(own.xyz) else crop):
                found.append(part)
        return found

    def _add_roof(self, part: Part, crop: Crop) -> None:
        for roof in self.method.roofs(crop):
            solid, trouble = _checked_solid(roof.partition, crop.floor, part.origin)
            part.trouble = trouble or _excess(roof.partition, crop)
            part.roof = part.roof if part.trouble and part.roof else roof
            if not part.trouble:
                part.solids["2.2"], part.reached["2.2"] = solid, "2.2"
                break
        if part.roof and crop.max_shift:
            part.polygon = part.roof.partition.outline()

    def _complete(self, part: Part, crop: Crop) -> bool:
        for level in (level for level in self.levels if level not in part.solids):
            for reached, partition in self._flat_tops(part, level, crop):
                solid, trouble = _checked_solid(partition, crop.floor, part.origin)
                if not trouble:
                    part.solids[level], part.reached[level] = solid, reached
                    break
        return all(level in part.solids for level in self.levels)

    def _flat_tops(self, part: Part, level: str, crop: Crop) -> Iterator[tuple[str, Partition]]:
        rule, lowest = self.prisms, crop.floor + FACES.min_wall
        xyz = crop.xyz[on_top(crop.xyz, crop.spacing)]
        if level != "1.2" and part.roof:
            steps = prisms.stepped(part.roof.partition, xyz, rule.top, rule.min_step, lowest)
            yield "1.3", untangled(simplified(steps, _STEP_TOLERANCE, 0))
        yield "1.2", prisms.prism(part.polygon, max(rule.top(xyz[:, 2]), lowest))
