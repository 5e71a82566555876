"""Points from a vector map, and vector maps out."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import shapely

from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.core.solid import Attributes
from lidar_buildings.formats.coordinates.crs import Frame
from lidar_buildings.formats.points import xyz_to_las
from lidar_buildings.formats.points.source import called
from lidar_buildings.formats.tables import attributes
from lidar_buildings.gis import commands, tables
from lidar_buildings.gis.commands import call
from lidar_buildings.workflow.outputs.tables import MapPart

Area = tuple[int, shapely.Geometry, Attributes]  # category, shape in metres, attributes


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

    def write(
        self,
        name: str,
        title: str,
        parts: Iterable[MapPart],
        columns: Mapping[str, type],
        *,
        has_z: bool = False,
    ) -> None:
        """One part at a time is in memory."""
        path = self.scratch / f"{name}.txt"
        with path.open("w") as out:
            out.write(f"MAP NAME: {title}\nVERTI:\n")

            def rows() -> Iterator[tuple[object, ...]]:
                for part in parts:
                    out.write(part.records)
                    yield from part.rows

            database = tables.new_table(name, columns, rows(), self.scratch)
        call("v.in.ascii", flags="z" if has_z else "", input=path, output=name, format="standard")
        path.unlink()
        call(
            "v.db.connect",
            flags="o",
            map=name,
            driver="sqlite",
            database=database,
            table=name,
            key="cat",
        )

    def areas(
        self,
        name: str,
        title: str,
        areas: Sequence[Area],
        columns: Sequence[str],
        carried: Mapping[str, type] | None = None,
    ) -> None:
        """From a list. `carried` are further columns that are not ours."""
        every = attributes.typed(columns) | dict(carried or {})
        self.write(name, title, [MapPart.of_areas(areas, list(every), self.unit)], every)

    def colours(self, name: str, colours: Mapping[int, tuple[int, int, int]]) -> None:
        """A colour table, from the red, green and blue of each category."""
        rules: list[str] = []
        # A run of categories with one colour needs only its two ends.
        for (red, green, blue), run in groupby(sorted(colours), colours.__getitem__):
            cats = list(run)
            rules += [f"{cat} {red}:{green}:{blue}" for cat in (cats[0], cats[-1])]
        if rules:
            call("v.colors", map=name, use="cat", rules="-", stdin="\n".join(rules))
