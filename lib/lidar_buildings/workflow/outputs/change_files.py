"""The changes of a cadastre as a GeoPackage."""

from __future__ import annotations

from pathlib import Path

from lidar_buildings.formats.coordinates.crs import Frame
from lidar_buildings.formats.models import geopackage, qgis_styles
from lidar_buildings.formats.tables import attributes
from lidar_buildings.workflow.cadastre.changes import STATUS_COLOURS, Changes


def write_geopackage(path: Path, changes: Changes, frame: Frame) -> None:
    columns = {"cat": int} | attributes.typed(attributes.CHANGE) | changes.carried
    rows: list[geopackage.Row] = [
        (
            geopackage.in_plan(shape, frame.unit),
            tuple(attributes.for_output(row | {"cat": cat}, columns, frame.unit).values()),
        )
        for cat, shape, row in changes.rows
    ]
    layer = geopackage.Layer(
        "changes", columns, styles=qgis_styles.by_value("status", STATUS_COLOURS)
    )
    geopackage.write(path, [layer], [{layer.name: rows}], frame.output_crs)
