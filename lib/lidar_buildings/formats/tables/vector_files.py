"""The polygons of any vector file that GDAL reads, in the frame of a run."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely

from lidar_buildings.core.array_types import XY
from lidar_buildings.core.errors import LidarBuildingsError, one_line
from lidar_buildings.core.messages import Messages
from lidar_buildings.formats.coordinates import datums
from lidar_buildings.formats.coordinates.crs import Frame, plan_part
from lidar_buildings.formats.files import inputs

_USUAL_LAYER = "footprints"
_FEATURES = 100_000  # that are read at a time, which bounds the memory


@dataclass(frozen=True)
class VectorFile:
    """An AreaTable whose polygons are numbered from 1, in the order of the file."""

    path: Path
    _layer: str
    _facts: dict[str, Any]  # what GDAL says of the layer
    _frame: Frame
    _messages: Messages

    @classmethod
    def open(cls, path: Path, layer: str | None, frame: Frame, messages: Messages) -> VectorFile:
        if not path.exists():
            inputs.refuse_web_address(str(path))
            raise LidarBuildingsError(f"<{path}> does not exist. Check the path.")
        with _reading(path) as gdal:
            layer = _chosen_layer(path, dict(gdal.list_layers(path.absolute()).tolist()), layer)
            facts = gdal.read_info(path.absolute(), layer)
        if not facts["crs"]:
            messages.warning(f"No CRS is stated in <{path}>; taking that of the scan.")
        return cls(path, layer, facts, frame, messages)

    @property
    def name(self) -> str:
        return str(self.path)

    def areas(self, unit: float) -> Iterator[tuple[int, shapely.Geometry]]:
        count = 0
        for _, _, stored, _ in self._chunks(columns=[], force_2d=True):
            found = shapely.from_wkb(stored, on_invalid="fix")
            found[shapely.is_missing(found)] = shapely.Polygon()
            kinds = shapely.get_dimensions(found[~shapely.is_empty(found)])
            if not count and len(kinds) and kinds.max() < 2:
                raise LidarBuildingsError(f"<{self.path}> has no polygons. Give a layer of those.")
            found = shapely.transform(found, lambda xy, at=count: self._moved(xy, not at) * unit)
            yield from enumerate(found, count + 1)
            count += len(found)

    def ids(self, numbers: Sequence[int]) -> list[object]:
        """The key of a database's table, or else the place in the file."""
        key = self._facts["fid_column"]
        return self.values([key], numbers)[key] if key else list(numbers)

    def column_names(self) -> list[str]:
        return list(
            dict.fromkeys(filter(None, [self._facts["fid_column"], *self._facts["fields"]]))
        )

    def values(self, names: Sequence[str], numbers: Sequence[int]) -> dict[str, list[object]]:
        fields = [name for name in names if name in self._facts["fields"]]
        found: dict[str, list[object]] = {name: [] for name in names}
        options = {"read_geometry": False, "return_fids": True, "datetime_as_string": True}
        for facts, keys, _, columns in self._chunks(columns=fields, **options) if names else ():
            for name in set(names) - set(fields):
                found[name] += keys.tolist()
            for name, kind, own in zip(facts["fields"], facts["dtypes"], columns, strict=True):
                found[name] += [_plain(value, str(kind)) for value in own.tolist()]
        return {name: [own[number - 1] for number in numbers] for name, own in found.items()}

    def _chunks(self, **options: Any) -> Iterator[Any]:
        for first in range(0, sys.maxsize, _FEATURES):
            with _reading(self.path) as gdal:
                limits = {"skip_features": first, "max_features": _FEATURES}
                chunk = gdal.raw.read(self.path.absolute(), self._layer, **limits, **options)
            yield chunk
            if len(chunk[1] if chunk[2] is None else chunk[2]) < _FEATURES:
                return

    def _moved(self, xy: XY, may_warn: bool) -> XY:
        own, target = self._facts["crs"], self._frame.crs
        if not own or not target or not len(xy):
            return xy
        source = plan_part(pyproj.CRS(own))
        if source.equals(target, ignore_axis_order=True):
            return xy
        try:
            transformer = datums.transformer(source.to_wkt(), target.to_wkt())
            moved = np.column_stack(transformer.transform(xy[:, 0], xy[:, 1], errcheck=True))
        except pyproj.exceptions.ProjError:
            raise LidarBuildingsError(
                f"<{self.path}> cannot be reprojected from {source.name} to {target.name}. Check "
                "that it states its true CRS; a GeoJSON file with none counts as degrees."
            ) from None
        if may_warn and (doubt := datums.missing_grid(source, target, transformer, xy[0])):
            self._messages.warning(f"For <{self.path}>, {doubt}")
        return moved


def _plain(value: object, kind: str) -> object:
    """Whole numbers come as floats from a column that has gaps."""
    if isinstance(value, float) and kind.startswith(("int", "bool")):
        return int(value) if np.isfinite(value) else None
    return value.hex() if isinstance(value, bytes) else value


def _chosen_layer(path: Path, kinds: dict[str, str | None], asked: str | None) -> str:
    names = [name for name, kind in kinds.items() if kind]
    if not names:
        raise LidarBuildingsError(f"<{path}> has no layer with shapes. Give a file of polygons.")
    if (chosen := asked or (names[0] if len(names) == 1 else _USUAL_LAYER)) not in names:
        cause = f"has no layer <{asked}>" if asked else "has several layers"
        raise LidarBuildingsError(f"<{path}> {cause}. Give --layer one of: <{'>, <'.join(names)}>.")
    return chosen


@contextmanager
def _reading(path: Path) -> Iterator[Any]:
    if not find_spec("pyogrio"):
        raise LidarBuildingsError(
            f"<{path}> needs pyogrio. Install it with: {sys.executable} -m pip install pyogrio"
        )
    import pyogrio

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL remarks on measures and rings that we mend
            yield pyogrio
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, ValueError) as error:
        raise LidarBuildingsError(
            f"<{path}> cannot be read as a vector file ({one_line(error)}). Check it with ogrinfo."
        ) from None
