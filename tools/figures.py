"""Draws the figures of the manuals from the simulated town: python -m tools.figures"""

from __future__ import annotations

import json
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from PIL import Image
from shapely import affinity
from shapely.plotting import plot_polygon

import lidar_buildings
from lidar_buildings.core.array_types import Array
from lidar_buildings.core.solid import GROUND_SURFACE, ROOF_SURFACE
from lidar_buildings.formats.models import mesh
from lidar_buildings.simulate.scanner import scan
from lidar_buildings.simulate.town import EPSG, town
from lidar_buildings.workflow.cadastre.changes import STATUS_COLOURS
from tools import aerial_survey
from tools.browser import opened
from tools.cityjson_solids import read_solids
from tools.grass_project import ROOT, GrassProject

Panel = Callable[[Axes], object]
_BOX = town().box
_COMMANDS = (
    "g.region w={} s={} e={} n={} res=0.5".format(*_BOX),
    "r.lidar.terrain input=t.laz dtm=dtm dsm=dsm ndsm=ndsm",
    "r.relief input=dsm output=relief altitude=45",
    "r.lidar.echoratio input=t.laz output=ratio",
    "r.lidar.building.detect input=t.laz method=evidence output=found landcover=cover",
    "r.mapcalc expression=high=if(ndsm>2,1,null())",
    "r.to.vect input=high output=objects type=area",
    "v.lidar.stats map=objects input=t.laz",
    "v.building.outline buildings=found output=drawn",
    "v.lidar.buildings input=t.laz output=b roofplanes=planes lod=1.2,1.3,2.2 cityjson=b.json",
    "v.lidar.buildings input=t.laz output=rough method=laplace",
    "v.building.assess input=rough reference=b output=errors",
    "v.in.ogr -o input=old.geojson output=old",
    "v.building.changes input=t.laz footprints=old output=changes",
)


class Drawing:
    def __init__(self, project: GrassProject) -> None:
        self._project = project

    def _values(self, name: str) -> Array:
        text = self._project.run("r.out.ascii", "-h", f"input={name}", "null_value=nan")
        return np.loadtxt(text.splitlines())

    def raster(self, name: str, colours: Any, title: str) -> Panel:
        def draw(axes: Axes) -> None:
            extent = _BOX.west, _BOX.east, _BOX.south, _BOX.north
            axes.imshow(self._values(name), colours, extent=extent)
            axes.set_title(title)

        return draw

    def areas(
        self, name: str, fill: Callable[[dict[str, Any]], Any], under: Panel | None = None
    ) -> Panel:
        def draw(axes: Axes) -> None:
            (under or self.raster("relief", "gray", ""))(axes)
            for shape, row in self._project.areas(name):
                plot_polygon(shape, axes, False, facecolor=fill(row), edgecolor="k", linewidth=0.5)

        return draw

    def models(self, lod: str) -> Panel:
        def draw(axes: Any) -> None:
            solids = read_solids(self._project.folder / "b.json", lod)
            faces, colours = [], []
            for place, name in enumerate(("1", "5", "7", "8")):
                (solid,) = solids[name]
                xyz = (solid.vertices - solid.vertices.min(axis=0)) / 1000 + [
                    place % 2 * 26,
                    place // 2 * 26,
                    0,
                ]
                for face, kind in enumerate(solid.kinds):
                    own = (
                        list(xyz[mesh.face_triangles(solid, face)])
                        if kind != GROUND_SURFACE
                        else []
                    )
                    faces += own
                    colours += ["#d9765b" if kind == ROOF_SURFACE else "#f1eee8"] * len(own)
            axes.add_collection3d(
                Poly3DCollection(faces, facecolors=colours, shade=True, antialiased=False)
            )
            axes.set(xlim=(0, 48), ylim=(0, 48), zlim=(0, 12), title=f"LoD{lod}")
            axes.set_box_aspect((4, 4, 1), zoom=1.3)

        return draw


def wire_frames(folder: Path) -> list[Panel]:
    """Roofs from a sparse scan over one image, without and with the images."""
    scene = aerial_survey.street()
    views = aerial_survey.flight(scene)
    aerial_survey.write_images(folder / "images", scene, views)
    aerial_survey.write_colmap(folder / "cameras", views)
    points = scan(scene, aerial_survey.SPACING, outliers=0).xyz

    def draw(title: str, aid: dict[str, Any], axes: Axes) -> None:
        axes.imshow(Image.open(folder / "images" / views[0].name), cmap="gray")
        for building in lidar_buildings.find_buildings(points, crs=EPSG, lod=2.2, **aid):
            for solid in building.solids["2.2"]:
                for face, kind in zip(solid.faces, solid.kinds, strict=True):
                    ring = views[0].project(solid.vertices[face[0] + face[0][:1]])
                    axes.plot(*ring.T, color="red", linewidth=0.8, visible=kind == "RoofSurface")
        axes.set(xlim=(640, 860), ylim=(380, 190), title=title)

    aid = {"images": folder / "images", "cameras": folder / "cameras"}
    return [partial(draw, "The scan alone", {}), partial(draw, "With four images", aid)]


def old_cadastre(buildings: Sequence[lidar_buildings.Building], path: Path) -> None:
    """It lacks one building and a part of another, and has one too long and one that is gone."""
    _, first, second, *rest = (building.footprint for building in buildings)
    shorter = first & affinity.translate(first, 4)
    longer = (second | affinity.translate(second, 0, 6)).convex_hull
    gone = shapely.box(_BOX.west + 2, _BOX.south + 2, _BOX.west + 12, _BOX.south + 9)
    features = [
        {"type": "Feature", "geometry": shape.__geo_interface__, "properties": {}}
        for shape in (shorter, longer, gone, *rest)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def report_picture(project: GrassProject) -> None:
    """The top of the demo's report, for the README."""
    lidar_buildings.simulate_town(project.folder / "town.laz", layout="streets")
    project.run("v.lidar.buildings", "-s", "input=town.laz", "output=town", "report=town.html")
    path = ROOT / "docs" / "report.png"
    with opened(project.folder / "town.html", 1500) as tab:
        panel = tab.locator("#map-panel").bounding_box()
        height = panel["y"] + panel["height"] + 8
        tab.screenshot(path=path, clip={"x": 0, "y": 0, "width": 1500, "height": height})
    Image.open(path).convert("RGB").quantize(128).save(path, optimize=True)


def save(module: str, panels: Sequence[Panel], *, solid: bool = False, suffix: str = "") -> None:
    size = (9, 7 / len(panels) + 0.4)
    figure, axes = plt.subplots(
        1,
        len(panels),
        figsize=size,
        subplot_kw={"projection": "3d"} if solid else {},
        squeeze=False,
        layout="tight",
    )
    for own, draw in zip(axes[0], panels, strict=True):
        draw(own)
        own.set_axis_off()
    path = ROOT / module / f"{module.replace('.', '_')}{suffix}.png"
    figure.savefig(path, dpi=90)
    Image.open(path).convert("RGB").quantize(96).save(path, optimize=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        project = GrassProject(Path(folder), f"EPSG:{EPSG}")
        truth = lidar_buildings.simulate_town(Path(folder, "t.laz"))
        old_cadastre(truth, Path(folder, "old.geojson"))
        for command in _COMMANDS:
            project.run(*command.split())
        report_picture(project)
        save("v.building.model", wire_frames(Path(folder)), suffix="_images")
        d, colours = Drawing(project), plt.colormaps
        heights = ("dsm", "terrain"), ("dtm", "terrain"), ("ndsm", "viridis")
        save("r.lidar.terrain", [d.raster(name, table, name) for name, table in heights])
        save("r.lidar.echoratio", [d.raster("ratio", "RdYlGn_r", "")])
        cover = ListedColormap(["#cd4b3c", "#1e6e32", "#a0d26e", "#d7c396"])
        found = d.raster("found", "tab20", "output")
        save("r.lidar.building.detect", [found, d.raster("cover", cover, "landcover")])
        save(
            "v.lidar.stats",
            [d.areas("objects", lambda r: colours["YlGn"](8 * (r["roughness"] or 0)))],
        )
        save(
            "v.building.outline",
            [d.areas("drawn", lambda _: "none", d.raster("found", "tab20", ""))],
        )
        save(
            "v.lidar.roofplanes",
            [
                d.areas(
                    "planes",
                    lambda r: (
                        "w" if r["aspect"] is None else colours["twilight"](r["aspect"] / 360)
                    ),
                )
            ],
        )
        save("v.building.model", [d.models(lod) for lod in ("1.2", "1.3", "2.2")], solid=True)
        outcomes = {"true_positive": "0.75", "false_positive": "r", "false_negative": "b"}
        save("v.building.assess", [d.areas("errors", lambda row: outcomes[row["outcome"]])])
        statuses = {status: np.divide(rgb, 255) for status, rgb in STATUS_COLOURS.items()}
        save("v.building.changes", [d.areas("changes", lambda row: statuses[row["status"]])])
        save("v.lidar.buildings", [d.areas("b", lambda _: "#d9765b99")])


if __name__ == "__main__":
    main()
