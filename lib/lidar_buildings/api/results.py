"""What the Python interface returns. All lengths are in the unit of the CRS."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from lidar_buildings.core import shapes
from lidar_buildings.core.solid import SURFACE_NAMES, Attributes, Polyhedron
from lidar_buildings.formats.models import mesh
from lidar_buildings.formats.tables import attributes
from lidar_buildings.model.reconstruction import Reconstruction


@dataclass(frozen=True, eq=False)
class Solid:
    """A closed, valid shell: one part of a building at one level of detail.

    Attributes:
        vertices: (n, 3) floats with x, y and z in the CRS, rounded to millimetres.
        faces: For each face, its rings as lists of indices into `vertices`. The outer ring comes
            first, and runs anticlockwise when seen from outside. Any others are holes.
        kinds: For each face, "GroundSurface", "WallSurface" or "RoofSurface".

    Example:
        >>> import numpy as np, shapely
        >>> from lidar_buildings import model_building
        >>> points = np.mgrid[0.2:10:0.4, 0.2:6:0.4, 5:6].reshape(3, -1).T
        >>> block = model_building(points, shapely.box(0, 0, 10, 6), ground_height=0)
        >>> (solid,) = block.solids["2.2"]
        >>> solid.vertices.shape, solid.kinds.count("WallSurface"), solid.triangles().shape
        ((8, 3), 4, (12, 3))
    """

    vertices: NDArray[np.float64]
    faces: list[list[list[int]]]
    kinds: list[str]

    def triangles(self) -> NDArray[np.int64]:
        """The faces as a mesh: (m, 3) indices into `vertices`, anticlockwise from outside."""
        local = np.rint((self.vertices - self.vertices[0]) * 1000).astype(np.int64)
        kinds = [SURFACE_NAMES.index(kind) for kind in self.kinds]
        return np.vstack(mesh.triangles(Polyhedron(local, self.faces, kinds))).astype(np.int64)


@dataclass(frozen=True)
class RoofPlane:
    """One plane of a roof, as a row of the map `roofplanes=` has it.

    Attributes:
        polygon: Its outline in plan, as a shapely geometry in the CRS.
        attributes: `slope` and `aspect` in degrees, `area`, `true_area`, `roof_height` and the
            others that docs/attributes.md lists.

    Example:
        >>> import numpy as np, shapely
        >>> from lidar_buildings import model_building
        >>> x, y = np.mgrid[0.2:10:0.4, 0.2:6:0.4].reshape(2, -1)
        >>> points = np.column_stack([x, y, 3 + y])
        >>> (plane,) = model_building(points, shapely.box(0, 0, 10, 6), ground_height=0).planes
        >>> plane.attributes["slope"], plane.attributes["aspect"], plane.polygon.area
        (45.0, 180.0, 60.0)
    """

    polygon: shapely.Geometry
    attributes: Mapping[str, Any]

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        return _feature(self.attributes["plane_id"], self.polygon, self.attributes)


@dataclass(frozen=True)
class Building:
    """One building. A list of them goes into `geopandas.GeoDataFrame.from_features`.

    Attributes:
        id: Its id in CityJSON.
        footprint: A shapely polygon or multipolygon in the CRS.
        attributes: The columns that docs/attributes.md lists, in the unit of the CRS.
        solids: For each level of detail, such as "2.2", one Solid for each part of the footprint.
            It is empty if no level was asked for, or if the attribute `reason` says why.
        planes: The planes of the roof. LoD1.2 alone finds none.

    Two buildings are equal if their id, footprint and attributes are.

    Example:
        >>> from lidar_buildings import simulate_town
        >>> building = simulate_town("town.laz")[0]
        >>> building.id, round(building.footprint.area), building.__geo_interface__["type"]
        ('flat', 176, 'Feature')
    """

    id: str
    footprint: shapely.Geometry
    attributes: Mapping[str, float | int | str | None]
    solids: Mapping[str, list[Solid]] = field(default_factory=dict, compare=False, repr=False)
    planes: Sequence[RoofPlane] = field(default=(), compare=False, repr=False)

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        return _feature(self.id, self.footprint, {"building_id": self.id, **self.attributes})


def _feature(name: object, shape: shapely.Geometry, values: Mapping[str, Any]) -> dict[str, Any]:
    geometry = None if shape.is_empty else shape.__geo_interface__
    return {"type": "Feature", "id": name, "geometry": geometry, "properties": dict(values)}


def as_building(made: Reconstruction, levels: Sequence[str], unit: float) -> Building:
    """From metres to a unit that is `unit` metres long. `levels` are those that were asked for."""
    footprint = made.footprint

    def converted(row: Attributes, names: tuple[str, ...]) -> Attributes:
        return attributes.for_output(row, (*names, *footprint.columns), unit)

    names = attributes.of_buildings(levels)
    solids = {
        level: [
            Solid(part.vertices / 1000 / unit, part.faces, [SURFACE_NAMES[k] for k in part.kinds])
            for part in parts
        ]
        for level, parts in made.model.solids.items()
    }
    planes = [
        RoofPlane(shapes.scaled(shape, 1 / unit), converted(row, attributes.ROOF_FACE))
        for shape, row in made.face_rows()
    ]
    outline = shapes.scaled(footprint.shape, 1 / unit)
    return Building(footprint.name, outline, converted(made.row, names), solids, planes)
