"""Points from a vector map, and vector maps out."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.arrays import Array, members
from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.solid import Attributes, Model
from lidar_buildings.formats import mesh, xyz_to_las
from lidar_buildings.formats.crs import Frame
from lidar_buildings.formats.source import called
from lidar_buildings.gis import commands, tables
from lidar_buildings.gis.commands import call

Area = tuple[int, shapely.Geometry, Attributes]  # category, shape in metres, attributes
_NODING = 1e-5  # m; borders this close are one, and it is far under the rounding of outputs


def as_las(name: str, folder: Path, frame: Frame) -> Path:
    """A LAS file in the folder, with the points of a 3D vector map."""
    counts = commands.vector_counts(name)
    if not counts["map3d"] or not counts["points"]:
        raise LidarBuildingsError(
            f"<{name}> has no 3D points. Make them with v.to.3d or v.in.ascii -z."
        )
    text, path = (folder / f"{name.partition('@')[0]}.{suffix}" for suffix in ("xyz", "las"))
    call(
        "v.out.ascii", input=name, output=text, type="point", format="point", layer=-1, precision=4
    )
    with called(text, Path(name)):
        xyz_to_las.convert(text, path, frame)
    text.unlink()
    return path


@dataclass(frozen=True)
class VectorWriter:
    unit: float
    scratch: Path

    def areas(self, name: str, title: str, areas: Iterable[Area], columns: Sequence[str]) -> None:
        listed = list(areas)
        drawn = [(cat, part) for cat, shape, _ in listed for part in shapes.polygons(shape)]
        self._import(name, title, self._area_records(drawn), "")
        tables.attach_table(
            name, columns, ((c, row) for c, _, row in listed), self.unit, self.scratch
        )

    def solids(
        self,
        name: str,
        models: Iterable[Model],
        rows: dict[int, Attributes],
        columns: Sequence[str],
        title: str = "Building models",
    ) -> None:
        self._import(name, title, self._face_records(models), "z")
        tables.attach_table(name, columns, rows.items(), self.unit, self.scratch)

    def colours(self, name: str, colours: Mapping[int, tuple[int, int, int]]) -> None:
        """A colour table, from the red, green and blue of each category."""
        rules: list[str] = []
        # A run of categories with one colour needs only its two ends.
        for (red, green, blue), run in groupby(sorted(colours), colours.__getitem__):
            cats = list(run)
            rules += [f"{cat} {red}:{green}:{blue}" for cat in (cats[0], cats[-1])]
        if rules:
            call("v.colors", map=name, use="cat", rules="-", stdin="\n".join(rules))

    def _import(self, name: str, title: str, records: Iterable[str], flags: str) -> None:
        path = self.scratch / f"{name}.txt"
        with path.open("w") as out:
            out.writelines(records)
        call("v.in.ascii", flags="n" + flags, input=path, output=name, format="standard")
        path.unlink()
        call("v.support", map=name, map_name=title)

    def _area_records(self, areas: list[tuple[int, shapely.Polygon]]) -> Iterator[str]:
        for group in shapes.touching_groups([shape for _, shape in areas], _NODING):
            cats = np.array([areas[n][0] for n in group])
            own = np.array([areas[n][1] for n in group], object)
            lines, faces = shapely.get_rings(own), own
            if len(own) > 1 or (len(lines) > 1 and not own[0].boundary.is_simple):
                # GRASS wants each shared border once, and a centroid in each part of an overlap.
                noded = shapely.union_all(lines, grid_size=_NODING)
                lines = shapely.get_parts(shapely.line_merge(noded))
                faces = shapely.get_parts(shapely.polygonize(lines))
            for line in lines:
                xy = shapely.get_coordinates(line)
                yield f"B {len(xy)}\n{self._rows(xy)}"
            centres = shapely.point_on_surface(faces)
            face, owner = shapely.STRtree(own).query(centres, "within")
            for n, index in enumerate(members(face, len(faces))):
                if found := sorted(set(cats[owner[index]].tolist())):
                    place = self._rows(shapely.get_coordinates(centres[n]))
                    yield f"C 1 {len(found)}\n{place}" + "".join(f" 1 {cat}\n" for cat in found)

    def _face_records(self, models: Iterable[Model]) -> Iterator[str]:
        for model in models:
            for solid in mesh.most_detailed(model):
                xyz = (solid.vertices / 1000 / self.unit).tolist()
                rows = [f" {x:.4f} {y:.4f} {z:.4f}\n" for x, y, z in xyz]
                for ring in mesh.simple_rings(solid):
                    corners = "".join([rows[v] for v in ring])
                    yield f"F {len(ring) + 1} 1\n{corners}{rows[ring[0]]} 1 {model.number}\n"

    def _rows(self, xy: Array) -> str:
        return "".join([f" {x!r} {y!r}\n" for x, y in (xy / self.unit).tolist()])
