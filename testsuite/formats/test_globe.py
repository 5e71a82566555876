"""3D Tiles at the right place and height, with a table that keeps to its schema."""

import json
import re

import numpy as np
import pyproj
import pytest

from lidar_buildings import LidarBuildingsError
from lidar_buildings.formats.models import tileset
from lidar_buildings.simulate.town import EPSG, SOUTH, WEST
from testsuite.formats.test_model_files import gltf_json
from testsuite.helpers import find
from testsuite.las_files import las_of, with_keys, with_wkt, write
from testsuite.shaped import footprint, hamlet, scanned

HOUSES = {"a": footprint(8, 8, 22, 17), "b": footprint(34, 9, 52, 19)}
GEOID = 45.5  # m over the ellipsoid at the town, in EGM96 and within 2 m in any other
WKT_1 = (
    f'COMPD_CS["a",{pyproj.CRS(EPSG).to_wkt("WKT1_GDAL")},VERT_CS["Ellipsoid (metre)",'
    'VERT_DATUM["Ellipsoid",2002],UNIT["metre",1],AXIS["Up",UP]]]'
)


@pytest.fixture(scope="module")
def las():
    cloud = scanned(hamlet, 60, 30)
    return lambda: las_of(cloud, "1.4", 6)


def root(folder):
    return json.loads((folder / "tileset.json").read_text())["root"]["boundingVolume"]["region"]


def floor(las, folder, **options):
    find(write(las, folder / "a.las"), footprints=HOUSES, lod=1.2, tiles=folder / "web", **options)
    return root(folder / "web")[4]


@pytest.mark.parametrize(
    ("stated", "given", "expected"),
    [
        (pyproj.CRS(f"EPSG:{EPSG}+5773").to_wkt(), None, GEOID),
        (pyproj.CRS(EPSG).to_3d().to_wkt(), None, 0),
        (WKT_1, None, 0),
        ({3072: EPSG, 4096: 5030}, None, 0),
        ({3072: EPSG, 4096: 4979}, None, 0),
        ({3072: EPSG}, "ellipsoid", 0),
        ({3072: EPSG}, 5773, GEOID),
        ({3072: EPSG}, "EPSG:5773", GEOID),
    ],
    ids=["geoid", "WKT 2", "WKT 1", "GeoTIFF 1.0", "GeoTIFF 1.1", "word", "code", "EPSG:"],
)
def test_the_datum_of_the_heights(stated, given, expected, las, tmp_path, caplog):
    marked = (with_keys if isinstance(stated, dict) else with_wkt)(las(), stated)
    assert floor(marked, tmp_path, height_datum=given) == pytest.approx(expected, abs=2)
    assert not caplog.records


def test_the_files_datum_wins_with_a_warning(las, tmp_path, caplog):
    stated = with_keys(las(), {3072: EPSG, 4096: 5773})
    assert floor(stated, tmp_path, height_datum="ellipsoid") == pytest.approx(GEOID, abs=2)
    assert "height_datum= is not used" in caplog.text


def test_with_no_datum_a_world_geoid_is_used_and_named(las, tmp_path, caplog):
    assert floor(las(), tmp_path) == pytest.approx(GEOID, abs=2)
    assert "world geoid" in caplog.text and "height_datum=" in caplog.text


@pytest.mark.parametrize("text", ["sea", "32633", "0", "5773 +init=x", "٥٧٧٣"])
def test_a_bad_datum_is_refused(text):
    with pytest.raises(LidarBuildingsError, match=r"height_datum=.*ellipsoid"):
        find(np.zeros((3, 3)), height_datum=text)


def test_houses_on_both_sides_of_180_degrees(tmp_path):
    x, y = pyproj.Transformer.from_crs(4326, 32760, always_xy=True).transform(180, -17)
    xyz = scanned(hamlet, 60, 30).xyz + np.array([round(x) - 28 - WEST, round(y) - SOUTH, 0])
    assert len(find(xyz, 32760, lod=1.2, tiles=tmp_path, height_datum=5773, overwrite=True)) == 2
    west, _, east, _, low, _ = root(tmp_path)
    # The standard has it so for a region across that meridian.
    assert np.degrees([west, east]) == pytest.approx([180, -180], abs=0.001) and east < 0 < west
    assert low == pytest.approx(53, abs=5)


def test_a_tree_of_tiles_across_180_degrees(tmp_path):
    wests = (np.pi + 1e-4 * (np.arange(40) - 20.5) + np.pi) % (2 * np.pi) - np.pi
    easts = (wests + 9e-5 + np.pi) % (2 * np.pi) - np.pi
    regions = [np.array([w, 0, e, 1e-4, 0, 9]) for w, e in zip(wests, easts, strict=True)]
    tileset.write(tmp_path, (tileset.Tile(b"", region, np.zeros(3)) for region in regions))
    assert root(tmp_path)[:3:2] == pytest.approx([wests[0], easts[-1]], abs=1e-9)


def test_the_schema_and_the_table_have_the_same_properties(las, tmp_path):
    row = {"用途": "学校", "année de construction": 1931, "empty": None}
    given = [{"type": "Feature", "geometry": HOUSES["a"].__geo_interface__, "properties": row}]
    find(las(), footprints=given, columns="*", lod=1.2, tiles=tmp_path / "web")
    metadata = gltf_json(tmp_path / "web" / "0.glb")["extensions"]["EXT_structural_metadata"]
    declared = metadata["schema"]["classes"]["building"]["properties"]
    assert declared.keys() == metadata["propertyTables"][0]["properties"].keys()
    assert "height" in declared and not {"confidence", "empty"} & declared.keys()
    assert all(re.fullmatch("[a-zA-Z_][a-zA-Z0-9_]*", key) for key in declared)
    assert {own.get("name") for own in declared.values()} == {None, *list(row)[:2]}
