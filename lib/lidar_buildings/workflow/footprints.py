"""Makes the user's footprints fit for use, or says why one is not."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.footprint import Footprint
from lidar_buildings.core.grid import Box
from lidar_buildings.core.messages import Messages
from lidar_buildings.formats.limits import MAX_FOOTPRINT_AREA, MAX_FOOTPRINT_VERTICES
from lidar_buildings.workflow.columns import as_text


def prepared(
    given: Iterable[tuple[int, object, shapely.Geometry]], messages: Messages
) -> list[Footprint]:
    """From (number, id, shape in metres): valid shapes, and ids that are distinct text."""
    rows = list(given)
    names = [as_text(name) for _, name, _ in rows]
    taken, seen, renamed, footprints = set(names), set(), 0, []
    for (number, _, shape), name in zip(rows, names, strict=True):
        if not name.strip() or name in seen:
            name, renamed = f"{name.strip() or 'building'}-{number}", renamed + 1
            while name in taken:
                name += "_"
            taken.add(name)
        seen.add(name)
        usable, problem = _checked(shape)
        footprints.append(Footprint(number, name, usable, None, problem))
    if renamed:
        messages.warning(f"{renamed} ids were empty or duplicates; each now ends in its category.")
    if skipped := [f for f in footprints if f.problem]:
        messages.warning(
            f"{len(skipped)} footprints are skipped; <{skipped[0].name}>: {skipped[0].problem}."
        )
    return footprints


def _checked(shape: shapely.Geometry) -> tuple[shapely.Geometry, str | None]:
    if shapely.get_num_coordinates(shape) > MAX_FOOTPRINT_VERTICES:
        return shapely.Polygon(), f"the footprint has over {MAX_FOOTPRINT_VERTICES} vertices"
    parts = shapes.polygons(shapes.repaired(shapely.force_2d(shape)))
    if not parts:
        return shapely.Polygon(), "the footprint has no area"
    whole = parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)
    if whole.envelope.area > MAX_FOOTPRINT_AREA:
        return shapely.Polygon(), f"the footprint spans over {MAX_FOOTPRINT_AREA / 1e6:g} km2"
    return whole, None


def within(footprints: Sequence[Footprint], region: Box, unit: float) -> list[Footprint]:
    """Those whose middle lies in the region, so that adjoining regions share none."""
    check_boxes("polygons", _boxes(footprints), region, unit, "region")
    usable = [f for f in footprints if not f.problem]
    middles = shapely.get_coordinates(shapely.point_on_surface([f.shape for f in usable]))
    inside = region.holds(middles) & (middles[:, 0] < region.east) & (middles[:, 1] < region.north)
    return [footprint for footprint, keep in zip(usable, inside, strict=True) if keep]


def check_overlap(footprints: Sequence[Footprint], points: Box, unit: float) -> None:
    """Raises an error if no footprint meets the box of the points."""
    check_boxes("polygons", _boxes(footprints), points, unit)


def check_boxes(
    what: str, boxes: Sequence[Box], other: Box, unit: float, name: str = "points"
) -> None:
    """Raises an error if no box meets the `other`. `what` and `name` say what they are."""
    if boxes and not any(box.meets(other) for box in boxes):
        raise LidarBuildingsError(
            f"The {what} ({Box.joining(np.array(boxes)).describe(unit)}) and the {name} "
            f"({other.describe(unit)}) do not meet. Check that both are of one place and CRS."
        )


def _boxes(footprints: Sequence[Footprint]) -> list[Box]:
    return [Box(*f.shape.bounds) for f in footprints if not f.problem]
