"""The command lidar-buildings, as a user runs it: in a process of its own, with no GRASS."""

import csv
import io
import json
import os
import signal
import sqlite3
import struct
import subprocess
import sys
from base64 import b64decode
from contextlib import closing
from dataclasses import replace

import geopandas
import numpy as np
import pyproj
import pytest
import rasterio
import shapely

import lidar_buildings
from lidar_buildings.shell.arguments import in_shell_words
from lidar_buildings.simulate.town import EPSG, SOUTH, WEST, town_ground
from testsuite.helpers import iou, save, write_dsm
from testsuite.las_files import las_of, write
from tools.grass_project import ROOT

FORMULA = '=HYPERLINK("x"),\n"ü"'


def start(folder, *words):
    env = os.environ | {"PYTHONPATH": str(ROOT / "lib"), "TMPDIR": str(folder)}
    env.pop("ORT_DISABLE_TELEMETRY", None)  # the command must set it, or a session file stays
    command = [sys.executable, "-m", "lidar_buildings.shell", *map(str, words)]
    return subprocess.Popen(command, cwd=folder, env=env, stdout=-1, stderr=-1, text=True)


def run(folder, *words, status=0):
    """What it says on standard error."""
    process = start(folder, *words)
    printed, said = process.communicate()
    assert (process.returncode, printed) == (status, "") and "Traceback" not in said, said
    return said


def refusal(folder, *words, status=1):
    before = set(folder.iterdir())
    *_, last = lines = run(folder, *words, status=status).splitlines()
    assert [line for line in lines if line.startswith("ERROR")] == [last]
    assert set(folder.iterdir()) == before
    return last


def layer(path, name="footprints"):
    return geopandas.read_file(path, layer=name)


@pytest.fixture(scope="module")
def scan(cloud, tmp_path_factory):
    return save(cloud, tmp_path_factory.mktemp("scan") / "a, b.laz")


@pytest.fixture(scope="module")
def cadastre(clean):
    names = [FORMULA, *(f"house {n}" for n in range(len(clean)))]
    shapes = [
        shapely.box(WEST + 1, SOUTH + 60, WEST + 5, SOUTH + 66),
        *(b.footprint for b in clean),
    ]
    return geopandas.GeoDataFrame({"name": names}, geometry=shapes, crs=EPSG)


def test_each_suffix_gives_its_format(scan, clean, tmp_path):
    names = ["t.gpkg", "t.city.json", "t.glb", "t.obj", "t.html", "t.TIF", "t.laz"]
    said = run(tmp_path, scan, *(f"-o{name}" for name in names), "--tiles", "web")
    assert {path.name for path in tmp_path.iterdir()} == {*names, "web"}
    assert said.endswith("4 buildings: 4 at LoD2.2.\n") and said.count("WARNING") == 1
    assert "Give --height-datum" in said
    found = layer(tmp_path / "t.gpkg")
    assert found.crs.to_epsg() == EPSG and iou(found.geometry, [b.footprint for b in clean]) > 0.97
    with rasterio.open(tmp_path / "t.TIF") as terrain:
        places = np.array([[WEST + 5, SOUTH + 5], [WEST + 60, SOUTH + 30]])
        heights = np.ravel(list(terrain.sample(places)))
        assert terrain.crs.to_epsg() == EPSG
    assert heights == pytest.approx(town_ground(places), abs=0.1)
    content = (tmp_path / "t.glb").read_bytes()
    scene = json.loads(content[20 : 20 + struct.unpack_from("<I", content, 12)[0]])
    assert 0 <= min(own["min"][1] for own in scene["accessors"] if "min" in own) < 1
    with closing(sqlite3.connect(tmp_path / "t.gpkg")) as database:
        styled = database.execute("SELECT f_table_name FROM layer_styles WHERE useAsDefault")
        assert {name for (name,) in styled} == {"footprints", "roofplanes", "lod22"}

    assert "--overwrite" in refusal(tmp_path, scan, "-o", "t.gpkg")
    assert not run(tmp_path, scan, "-o", "t.gpkg", "--overwrite", "--quiet", "--lod", "1.2")


def test_users_text_stays_text_in_the_list_to_check(scan, cadastre, tmp_path):
    cadastre.to_file(tmp_path / "c.geojson")
    run(tmp_path, scan, "--footprints=c.geojson", "--id-column=name", "-o", "r.html")
    link = (tmp_path / "r.html").read_text().partition("text/csv;base64,")[2].partition('"')[0]
    (row,) = csv.DictReader(io.StringIO(b64decode(link).decode("utf-8-sig"), newline=""))
    assert row["building_id"] == f"'{FORMULA}" and "no roof points" in row["why"].lower()
    assert (float(row["east"]), float(row["north"])) == (WEST + 3, SOUTH + 63)


def test_changes_of_a_cadastre_in_degrees(scan, cadastre, tmp_path):
    cadastre.to_file(tmp_path / "c.gpkg", layer="parcels")
    cadastre[:-1].to_crs(4326).to_file(tmp_path / "c.gpkg", layer="houses")
    words = scan, "--footprints", "c.gpkg", "--changes", "-o", "out.gpkg", "-o", "out.html"
    assert "--layer one of: <parcels>, <houses>" in refusal(tmp_path, *words)
    run(tmp_path, *words, "--layer", "houses", "--columns", "name")
    rows = layer(tmp_path / "out.gpkg", "changes")
    assert list(rows["status"]) == ["demolished", *["unchanged"] * 3, "new"]
    assert rows["name"][0] == FORMULA and list(rows["building_id"][:2]) == ["1", "2"]


def test_a_dsm_in_another_crs_and_a_given_terrain(cloud, clean, tmp_path):
    dsm = write_dsm(tmp_path / "dsm.tif", cloud)
    assert "--reproject" in refusal(tmp_path, dsm, "--crs", "EPSG:3035", "-o", "t.gpkg")
    run(tmp_path, dsm, "--crs", "EPSG:3035", "--reproject", "-o", "t.gpkg", "-o", "dtm.tif")
    found = layer(tmp_path / "t.gpkg").to_crs(EPSG)
    assert iou(found.geometry, [b.footprint for b in clean]) > 0.85
    run(tmp_path, dsm, "--dtm", "dtm.tif", "-o", "again.gpkg")
    floors = [sorted(layer(tmp_path / name)["ground_height"]) for name in ("t.gpkg", "again.gpkg")]
    assert floors[0] == pytest.approx(floors[1], abs=0.2)


def test_a_scan_with_no_crs_or_in_degrees_says_what_to_give(cloud, tmp_path):
    save(cloud, tmp_path / "bare.las", None)
    assert "--crs EPSG:" in refusal(tmp_path, "bare.las", "-o", "t.gpkg")
    degrees = pyproj.Transformer.from_crs(EPSG, 4326, always_xy=True).transform(*cloud.xyz.T)
    save(replace(cloud, xyz=np.column_stack(degrees)), tmp_path / "degrees.las", 4326)
    assert f"--crs EPSG:{EPSG} --reproject" in refusal(tmp_path, "degrees.las", "-o", "t.gpkg")
    with pytest.raises(lidar_buildings.LidarBuildingsError, match="crs='EPSG:"):
        lidar_buildings.find_buildings(cloud.xyz)


def test_python_takes_the_crs_of_its_input(cloud, scan, clean, tmp_path):
    bare = write(las_of(cloud.select(np.arange(5))), tmp_path / "empty.las")
    assert len(lidar_buildings.find_buildings([bare, scan], nprocs=1)) == len(clean)


def test_an_image_is_no_dsm(cloud, tmp_path):
    image = write_dsm(tmp_path / "photo.tif", cloud, bands=3)
    assert "3 bands" in refusal(tmp_path, image, "-o", "t.gpkg")


@pytest.mark.parametrize(
    ("words", "naming"),
    [
        ("a.laz", "-o town.gpkg"),
        ("a.laz -o t.shp", ".city.json"),
        ("a.laz -o t.las -o t.laz", "one kind"),
        ("a.laz -o t.gpkg --changes", "--footprints"),
        ("a.laz -o t.glb --changes --footprints c.shp", "only .gpkg and .html"),
        ("a.laz -o t.gpkg --spli", "--spli"),
    ],
)
def test_bad_usage(words, naming, tmp_path):
    assert naming in refusal(tmp_path, *words.split(), status=2)


def test_the_help_is_short_and_the_long_one_has_each_option(tmp_path):
    short, long = (start(tmp_path, word).communicate()[0] for word in ("--help", "--help-all"))
    assert "examples" in short and len(short.splitlines()) < 30
    assert all(
        option in long for option in ("--min-area", "--height-datum", "--workdir", "--split")
    )


def test_ctrl_c_leaves_nothing(town, tmp_path):
    process = start(tmp_path, town.path, "-o", "t.gpkg")
    next(line for line in process.stderr if line.startswith("Classifying"))
    process.send_signal(signal.SIGINT)
    said = process.communicate()[1]
    assert process.returncode == 130 and "nothing was written" in said and "Traceback" not in said
    assert not list(tmp_path.iterdir())


def test_messages_name_the_commands_options_but_leave_the_users_names():
    said = "<a -o dtm=.las> is odd. Use -w, or -o. Give dtm= or strips=keep, and look at report=."
    assert in_shell_words(said) == (
        "<a -o dtm=.las> is odd. Use --reproject, or --override-crs. Give --dtm or --strips keep, "
        "and look at -o FILE.html."
    )
