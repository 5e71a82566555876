"""A GeoPackage with footprints, roof planes and the faces of each level, written through GDAL."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import shapely

from lidar_buildings.core import shapes
from lidar_buildings.core.errors import LidarBuildingsError, one_line
from lidar_buildings.core.solid import Polyhedron

Row = tuple[bytes | None, tuple[object, ...]]  # well-known binary, and the values of the columns
# SQLite would play the journal of an older database into a new one of the same name.
JOURNALS = ("-wal", "-shm", "-journal")
_EMPTY_STYLE_COLUMNS = (
    "f_table_catalog",
    "f_table_schema",
    "styleSLD",
    "description",
    "owner",
    "ui",
    "update_time",
)
_ROWS_A_WRITE = 5000  # GDAL opens the file for each write, so single batches would be slow


@dataclass(frozen=True)
class Layer:
    name: str
    columns: Mapping[str, type]
    has_z: bool = False
    styles: Mapping[str, str] = field(default_factory=dict)  # in QML, by name; the default first


def require_library() -> None:
    """Raises an error if the extra `gpkg` is not installed."""
    if not find_spec("pyogrio"):
        raise LidarBuildingsError(
            f"gpkg= needs pyogrio. Install it with: {sys.executable} -m pip install pyogrio"
        )


def in_plan(shape: shapely.Geometry, unit: float) -> bytes | None:
    """A shape in metres, as a multipolygon in the project's unit."""
    parts = shapes.polygons(shapes.scaled(shape, 1 / unit))
    return shapely.MultiPolygon(parts).wkb if parts else None


def in_space(solids: Sequence[Polyhedron], unit: float) -> bytes:
    """All faces of the solids, as one multipolygon with heights."""
    xyz = np.vstack([solid.vertices[solid.shell.vertex] for solid in solids]) / 1000 / unit
    faces = [face for solid in solids for face in solid.faces]
    sizes = [len(ring) for face in faces for ring in face]
    rings = shapely.linearrings(xyz, indices=np.repeat(np.arange(len(sizes)), sizes))
    polygons = shapely.polygons(
        rings, indices=np.repeat(np.arange(len(faces)), list(map(len, faces)))
    )
    return bytes(shapely.to_wkb(shapely.multipolygons(polygons), flavor="iso"))


def write(
    path: Path, layers: Sequence[Layer], parts: Iterable[Mapping[str, list[Row]]], crs: str | None
) -> None:
    """Each part has some rows for each layer, by its name."""
    named = path.with_suffix(".gpkg")  # GDAL wants the suffix, and a file that is not there yet
    waiting: dict[str, list[Row]] = {layer.name: [] for layer in layers}
    for layer in layers:
        _write_rows(named, layer, [], crs, append=False)
    for part in parts:
        for layer in layers:
            waiting[layer.name] += part[layer.name]
            if len(waiting[layer.name]) >= _ROWS_A_WRITE:
                _write_rows(named, layer, waiting[layer.name], crs, append=True)
                waiting[layer.name] = []
    for layer in (layer for layer in layers if waiting[layer.name]):
        _write_rows(named, layer, waiting[layer.name], crs, append=True)
    _write_styles(named, layers)
    os.replace(named, path)


def _write_styles(path: Path, layers: Sequence[Layer]) -> None:
    """In the table in which QGIS keeps them."""
    import pyogrio

    styles = [(layer, name) for layer in layers for name in layer.styles]
    texts = dict.fromkeys(_EMPTY_STYLE_COLUMNS, [""] * len(styles)) | {
        "f_table_name": [layer.name for layer, _ in styles],
        "f_geometry_column": [_own_names(layer)["GEOMETRY_NAME"] for layer, _ in styles],
        "styleName": [name for _, name in styles],
        "styleQML": [layer.styles[name] for layer, name in styles],
    }
    is_default = np.array([name == next(iter(layer.styles)) for layer, name in styles], bool)
    values, names = [np.array(own, object) for own in texts.values()], [*texts, "useAsDefault"]
    with _writing(path):
        pyogrio.raw.write(
            str(path), None, [*values, is_default], names, layer="layer_styles", driver="GPKG"
        )


def _own_names(layer: Layer) -> dict[str, str]:
    """A carried column may have the name of one of the format's own."""
    taken = {name.lower() for name in layer.columns}
    return {
        key: next(n for k in range(99) if (n := name + "_" * k) not in taken)
        for key, name in (("FID", "fid"), ("GEOMETRY_NAME", "geom"))
    }


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    import pyogrio

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            yield
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise OSError(0, one_line(error), str(path)) from None


def _write_rows(
    path: Path, layer: Layer, rows: list[Row], crs: str | None, *, append: bool
) -> None:
    import pyogrio

    table = np.array([values for _, values in rows], object).reshape(len(rows), len(layer.columns))
    masks = [np.equal(column, np.array(None)) for column in table.T]
    values = [
        column if kind is str else np.where(mask, 0, column).astype(kind)
        for column, mask, kind in zip(table.T, masks, layer.columns.values(), strict=True)
    ]
    with _writing(path):
        pyogrio.raw.write(
            str(path),
            np.array([shape for shape, _ in rows], object),
            values,
            list(layer.columns),
            masks,
            layer=layer.name,
            driver="GPKG",
            geometry_type="MultiPolygon Z" if layer.has_z else "MultiPolygon",
            crs=crs,
            append=append,
            dataset_options={"VERSION": "1.2"},  # which the GDAL of older QGIS knows
            layer_options=_own_names(layer),
        )
