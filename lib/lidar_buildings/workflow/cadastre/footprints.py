"""Makes the user's footprints fit for use, or says why one is not."""

from __future__ import annotations

import io
from array import array
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import IO, Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import Float2D, Int1D
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.footprint import Footprint
from lidar_buildings.core.grid import Box
from lidar_buildings.core.messages import Messages
from lidar_buildings.core.solid import Attributes
from lidar_buildings.formats.limits import MAX_FOOTPRINT_AREA, MAX_FOOTPRINT_VERTICES
from lidar_buildings.formats.tables.shape_store import ShapeStore
from lidar_buildings.workflow.cadastre.columns import Value, as_text

_OUTSKIRTS = 500.0  # m beyond a cadastre's extent, where a new estate may stand


@dataclass(frozen=True)
class Cadastre(Sequence[Footprint]):
    """Given footprints. Their shapes stay in a store, and each is read when it is asked for."""

    _shapes: ShapeStore
    numbers: list[int]
    _names: list[str]
    _problems: dict[int, str]  # by place
    _boxes: Float2D
    _places: Int1D  # of those that count
    columns: Mapping[str, Sequence[Value]] = field(default_factory=dict)  # carried, by place

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, index: Any) -> Footprint:  # type: ignore[override]
        n = int(self._places[index])
        row: Attributes = {name: values[n] for name, values in self.columns.items()}
        problem = self._problems.get(n)
        return Footprint(self.numbers[n], self._names[n], self._shapes[n], None, problem, 0.0, row)

    @property
    def boxes(self) -> Float2D:
        """(n, 4); NaN for a footprint with a problem."""
        return self._boxes[self._places]

    def within(self, region: Box, unit: float) -> Cadastre:
        """Those whose middle lies in the region, so that adjoining regions share none."""
        check_boxes("polygons", self.boxes, region, unit, "region")
        return self.part(region)

    def part(self, region: Box) -> Cadastre:
        """The same, but there may be none."""
        near = self._places[region.meets_each(self.boxes)]
        middles = (self._shapes[n].point_on_surface().coords[0] for n in near.tolist())
        x, y = np.fromiter(middles, (float, 2), len(near)).T
        inside = (x >= region.west) & (x < region.east) & (y >= region.south) & (y < region.north)
        return replace(self, _places=near[inside])

    def check_overlap(self, points: Box, unit: float) -> None:
        """Raises an error if no footprint meets the box of the points."""
        check_boxes("polygons", self.boxes, points, unit)

    def check_place(self, points: Box, unit: float, messages: Messages) -> None:
        """The same, unless the points lie among the footprints or just outside their town."""
        known = self.boxes[np.isfinite(self.boxes[:, 0])]
        if not len(known) or points.meets_each(known).any():
            return
        if not points.grown(_OUTSKIRTS).meets(Box.joining(known)):
            self.check_overlap(points, unit)
        messages.warning(
            f"No footprint lies on the points ({points.describe(unit)}), so all buildings there "
            "are new. If that is not so, check the CRS and the datum of the cadastre."
        )


def prepared(
    areas: Iterable[tuple[int, shapely.Geometry]],
    ids: Callable[[list[int]], Sequence[object]],
    messages: Messages,
    stream: IO[bytes] | None = None,
) -> Cadastre:
    """From numbered shapes in metres: valid shapes, and ids that are distinct text.

    `ids` gives those of some numbers. The shapes go to the `stream`, or else stay in memory.
    """
    store, bounds = ShapeStore(stream or io.BytesIO()), array("d")
    numbers: list[int] = []
    problems: dict[int, str] = {}
    for number, shape in areas:
        usable, problem = _checked(shape)
        problems |= {len(numbers): problem} if problem else {}
        store.append(usable)
        bounds.extend(usable.bounds)
        numbers.append(number)
    names = _distinct_names(numbers, ids(numbers), messages)
    if problems:
        first, problem = next(iter(problems.items()))
        messages.warning(f"{len(problems)} footprints are skipped; <{names[first]}>: {problem}.")
    boxes = np.frombuffer(bounds).reshape(-1, 4)
    return Cadastre(store, numbers, names, problems, boxes, np.arange(len(numbers)))


def _distinct_names(numbers: list[int], ids: Sequence[object], messages: Messages) -> list[str]:
    names, renamed = [as_text(name) for name in ids], 0
    is_used = dict.fromkeys(names, False)
    for place, (number, name) in enumerate(zip(numbers, names, strict=True)):
        if not name.strip() or is_used[name]:
            name, renamed = f"{name.strip() or 'building'}-{number}", renamed + 1
            while name in is_used:
                name += "_"
        names[place], is_used[name] = name, True
    if renamed:
        messages.warning(f"{renamed} ids were empty or duplicates; each now ends in its category.")
    return names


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


def check_boxes(what: str, boxes: ArrayLike, other: Box, unit: float, name: str = "points") -> None:
    """Raises an error if no box meets the `other`. `what` and `name` say what they are."""
    known = np.reshape(boxes, (-1, 4))
    known = known[np.isfinite(known[:, 0])]
    if len(known) and not other.meets_each(known).any():
        raise LidarBuildingsError(
            f"The {what} ({Box.joining(known).describe(unit)}) and the {name} "
            f"({other.describe(unit)}) do not meet. Check that both are of one place and CRS."
        )
