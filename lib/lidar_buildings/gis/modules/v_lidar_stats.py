"""v.lidar.stats"""

from __future__ import annotations

from lidar_buildings.core.errors import LidarBuildingsError
from lidar_buildings.features.points.echo_ratio import EchoRatioParameters
from lidar_buildings.features.points.roughness import NEIGHBOURS
from lidar_buildings.formats.tables.attributes import STATISTICS
from lidar_buildings.gis import commands, tables
from lidar_buildings.gis.run import ModuleRun
from lidar_buildings.outline.planes import roughness_limit
from lidar_buildings.workflow.cadastre.statistics import polygon_statistics


def main(run: ModuleRun) -> None:
    options, unit = run.options, run.frame.unit
    name = commands.find(options["map"], "vector", "map")
    if name.partition("@")[2] != run.mapset.name:
        raise LidarBuildingsError(f"<{name}> is in another mapset. Copy it here with g.copy.")
    if commands.linked_source(name):
        raise LidarBuildingsError(
            f"<{name}> is a link, so it cannot get new columns. Import its file with v.import."
        )
    outputs, polygons = run.outputs("vector", "output"), run.polygons("map")
    polygons.check_overlap(run.survey.box, unit)
    site, ratio = run.site(), options.parameters(EchoRatioParameters)
    rows = polygon_statistics(
        run.engine, site, polygons, ratio, options.integer("neighbors") or NEIGHBOURS
    )
    if outputs:
        limit = options.number("max_roughness")
        if limit is None:
            limit = roughness_limit(site.point_sampling.noise, site.spacing)
            run.messages.detail(f"Largest roughness: {limit:.4f} m")
        kept = [
            cat for cat, row in rows.items() if float(row.get("roughness", "inf") or 0) <= limit
        ]
        _extract(run, name, outputs["output"], kept)
        tables.update_table(outputs["output"], STATISTICS, {cat: rows[cat] for cat in kept}, unit)
        run.summary = f"{len(kept)} of {len(rows)} polygons are smooth enough."
    tables.update_table(name, STATISTICS, rows, unit)


def _extract(run: ModuleRun, name: str, output: str, cats: list[int]) -> None:
    if not cats:
        run.vectors.areas(output, "Smooth polygons", [], STATISTICS)
        return
    listing = run.scratch / "cats.txt"
    listing.write_text("\n".join(map(str, cats)) + "\n")
    commands.call("v.extract", input=name, output=output, type="area", file=listing)
