"""Outputs carry their own names, in every place that GRASS keeps one."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
import shapely

from lidar_buildings.simulate.town import EPSG, WEST
from testsuite.helpers import Grass, iou


@pytest.fixture
def grass(tmp_path, town):
    project = Grass(tmp_path, f"EPSG:{EPSG}")
    west, south, east, north = town.scene.box
    project.run("g.region", f"w={west}", f"s={south}", f"e={east}", f"n={north}", "res=1")
    return project


def run_all(grass, town, *more):
    options = ("output=b", "model=m", "output_dtm=dtm", "lod=1.2", *more)
    done = grass.attempt("v.lidar.buildings", f"input={town.path}", *options)
    assert not done.returncode, done.stderr
    return done.stderr


def assert_no_temporary_name(grass):
    for path in grass.folder.rglob("*"):
        assert "tmp_lidar" not in path.name
        # A database keeps dropped tables in its free pages.
        if path.is_file() and not path.is_symlink() and path.suffix != ".db":
            assert b"tmp_lidar" not in path.read_bytes(), path
            assert b".tmp/lidar" not in path.read_bytes(), path


def layers(path):
    with closing(sqlite3.connect(path)) as database:
        return {name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")}


def test_layers_and_histories(grass, town):
    run_all(grass, town)
    grass.run("v.lidar.stats", f"input={town.path}", "map=b", "output=smooth")
    grass.run("v.building.assess", "input=smooth", "reference=b", "output=errors")
    assert_no_temporary_name(grass)
    assert "v.lidar.buildings" in grass.run("v.info", "-h", "b")
    assert "output_dtm=" in grass.run("r.info", "-h", "dtm")
    grass.run("v.out.ogr", "input=b", "output=b.gpkg", "format=GPKG")
    assert layers(grass.folder / "b.gpkg") == {"b"}


@pytest.mark.parametrize(
    ("kind", "suffix", "more"), [("GTiff", ".tif", []), ("EHdr", ".bil", [".hdr", ".prj"])]
)
def test_rasters_go_where_r_external_out_says(grass, town, kind, suffix, more):
    folder, command = grass.folder / "rasters", ("r.lidar.terrain", f"input={town.path}")
    grass.run(*command, "dtm=native")
    folder.mkdir()
    grass.run("r.external.out", f"directory={folder}", f"format={kind}", f"extension={suffix}")
    grass.run(*command, "dsm=dtm")
    grass.run("r.mapcalc", f"MASK = if(x() < {WEST + 40}, 1, 0)")
    grass.run(*command, "dtm=dtm", "--overwrite")
    grass.run("r.mask", "-r")
    assert {f"dtm{end}" for end in (suffix, *more)} <= {path.name for path in folder.iterdir()}
    linked, native = grass.raster("dtm"), grass.raster("native")
    assert (linked[:, :40] == native[:, :40]).all() and np.isnan(linked[:, 40:]).all()
    assert_no_temporary_name(grass)


def test_vectors_go_where_v_external_out_says(grass, town):
    package = grass.folder / "all.gpkg"
    grass.put("mine", list(town.footprints.values()), name=list(town.footprints))
    grass.run("v.out.ogr", "input=mine", f"output={package}", "format=GPKG")
    grass.run("v.external.out", f"output={package}", "format=GPKG")
    for more in ((), ("--overwrite",)):
        assert "WARNING" not in run_all(grass, town, *more)
        assert layers(package) == {"mine", "b", "m"}
    assert "ogr" in (grass.mapset / "vector" / "b" / "frmt").read_text()
    assert len(grass.rows("b")) == len(town.footprints)
    areas = grass.run("v.out.ascii", "input=b", "type=area", "format=wkt").splitlines()
    assert iou(shapely.from_wkt(areas), list(town.footprints.values())) > 0.93
    assert_no_temporary_name(grass)


def test_shapefiles_in_a_folder(grass, town):
    folder = grass.folder / "shapes"
    folder.mkdir()
    grass.run("v.external.out", f"output={folder}", "format=ESRI_Shapefile")
    run_all(grass, town)
    assert {path.name for path in folder.glob("*.shp")} == {"b.shp", "m.shp"}
    assert_no_temporary_name(grass)


def test_a_layer_that_exists_is_not_replaced_without_overwrite(grass, town):
    package = grass.folder / "all.gpkg"
    grass.put("mine", [town.footprints["flat"]], name=["flat"])
    grass.run("v.out.ogr", "input=mine", f"output={package}", "output_layer=b", "format=GPKG")
    grass.run("v.external.out", f"output={package}", "format=GPKG")
    assert "<b> stays a native map" in run_all(grass, town)
    assert len(grass.rows("b")) == len(town.footprints)
    with closing(sqlite3.connect(package)) as database:
        assert database.execute("SELECT name FROM b").fetchall() == [("flat",)]


@pytest.mark.parametrize("name", ["all", "Order"])
def test_a_word_of_sql_is_refused_before_the_work(grass, town, name):
    grass.refuses("v.lidar.buildings", f"input={town.path}", f"output={name}", naming=[name, "SQL"])


@pytest.mark.parametrize(
    ("driver", "database"),
    [("sqlite", "sqlite/sqlite.db"), ("sqlite", "vector/$MAP/own.db"), ("dbf", "dbf/")],
)
def test_a_table_has_its_rows_wherever_the_mapset_keeps_it(grass, town, driver, database):
    place = f"$GISDBASE/$LOCATION_NAME/$MAPSET/{database}"
    grass.run("db.connect", f"driver={driver}", f"database={place}")
    square = town.footprints["flat"]
    grass.put("square", [square], name=["flat"])
    for _ in range(2):  # the second takes the place of the first
        grass.run("v.building.assess", "input=square", "reference=square", "output=b", "--o")
        assert driver in grass.run("v.db.connect", "-g", "map=b")
        assert grass.run("v.db.select", "-c", "map=b", "columns=cat").split() == ["1"]
