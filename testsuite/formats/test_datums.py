"""Datum shifts are applied or named, and the height datum reaches CityJSON."""

import json
import re

import numpy as np
import pyproj
import pytest
from jsonschema import Draft7Validator

from lidar_buildings.formats.coordinates import datums
from lidar_buildings.simulate.town import EPSG, SOUTH, WEST
from testsuite.helpers import assert_same, find
from testsuite.las_files import las_of, with_keys, with_wkt, write
from tools.cityjson_schema import schema


def on_shifted_datum(cloud, path, metres):
    """The town's projection, on a datum that lies so far from WGS 84."""
    crs = pyproj.CRS(f"+proj=utm +zone=33 +ellps=WGS84 +towgs84=0,{metres},0")
    x, y = pyproj.Transformer.from_crs(crs, EPSG).transform(WEST, SOUTH)
    shift = np.array([x - WEST, y - SOUTH, 0])
    return write(with_wkt(las_of(cloud, "1.4", 6), crs.to_wkt("WKT1_GDAL")), path), shift


def middle(buildings):
    return np.mean([b.footprint.centroid.coords[0] for b in buildings], axis=0)


@pytest.mark.parametrize("metres", [0.4, 1.7, 30])
def test_reprojection_applies_every_shift(metres, cloud, clean, tmp_path, caplog):
    path, shift = on_shifted_datum(cloud, tmp_path / "a.las", metres)
    found = find(path, reproject=True)
    assert np.hypot(*shift[:2]) > 0.9 * metres and not caplog.records
    assert middle(found) - middle(clean) == pytest.approx(shift[:2], abs=0.05)


@pytest.mark.parametrize(("metres", "is_named"), [(0.05, False), (0.3, True), (1.7, True)])
def test_without_it_a_shift_gets_a_warning(metres, is_named, cloud, clean, tmp_path, caplog):
    path, shift = on_shifted_datum(cloud, tmp_path / "a.las", metres)
    assert find(path) == clean
    assert (f"lies {np.hypot(*shift[:2]):.2f} m from" in caplog.text) == is_named


def test_a_missing_grid_is_named_with_the_accuracy(cloud, tmp_path, caplog):
    if pyproj.transformer.TransformerGroup(27700, 25830).best_available:
        pytest.skip("the British grid is installed here")
    xyz = cloud.xyz - (WEST, SOUTH, 0) + (400_000, 300_000, 0)
    path = write(with_keys(las_of(cloud, xyz=xyz), {3072: 27700}), tmp_path / "a.las")
    assert len(find(path, 25830, reproject=True)) == 4
    assert "OSTN15" in caplog.text and "accuracy is 3 m" in caplog.text


@pytest.mark.parametrize(
    ("plan", "vertical", "expected"),
    [
        (28992, 5709, (7415, None)),  # the Dutch pair has a code of its own
        (32633, 5783, (32633, 5783)),
        (26915, 6360, (26915, 5703)),  # heights in feet are written in metres
    ],
)
def test_codes_for_a_plan_with_heights(plan, vertical, expected):
    assert datums.reference(plan, pyproj.CRS.from_epsg(vertical), 1.0) == datums.Reference(
        *expected
    )


@pytest.mark.parametrize(
    ("plan", "origin", "stated", "expected"),
    [
        (28992, (85_000, 447_000), lambda las: with_keys(las, {3072: 28992, 4096: 5709}), [7415]),
        (28992, (85_000, 447_000), lambda las: with_wkt(las, pyproj.CRS(7415).to_wkt()), [7415]),
        (EPSG, (WEST, SOUTH), lambda las: with_keys(las, {3072: EPSG, 4096: 5783}), [EPSG, 5783]),
    ],
)
def test_cityjson_keeps_the_height_datum(plan, origin, stated, expected, cloud, tmp_path):
    xyz = cloud.xyz - (WEST, SOUTH, 0) + (*origin, 0)
    path = write(stated(las_of(cloud, xyz=xyz)), tmp_path / "a.las")
    find(path, plan, lod="1.2", cityjson=tmp_path / "a.city.json")
    city = json.loads((tmp_path / "a.city.json").read_text())
    assert list(map(int, re.findall(r"EPSG(?:/0/|:)(\d+)", str(city["metadata"])))) == expected
    Draft7Validator(schema("cityjson")).validate(city)


def test_tiles_on_two_height_datums(cloud, tmp_path, caplog):
    for n, code in enumerate((5783, 5778)):
        half = cloud.select(np.arange(len(cloud)) % 2 == n)
        write(with_keys(las_of(half), {3072: EPSG, 4096: code}), tmp_path / f"{n}.las")
    find(tmp_path)
    assert "are on the datum" in caplog.text


def test_the_file_s_unit_of_height_wins_with_a_warning(cloud, clean, tmp_path, caplog):
    path = write(with_keys(las_of(cloud), {3072: EPSG, 4099: 9001}), tmp_path / "a.las")
    assert find(path, z_unit="meters") == clean and not caplog.records
    assert_same(find(path, z_unit="feet"), clean)
    assert "z_unit= is not used" in caplog.text
