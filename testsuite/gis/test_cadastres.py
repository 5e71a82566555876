"""Given footprints keep their ids and columns, however they are stored."""

import json
import sqlite3
from contextlib import closing

import geopandas
import pytest

from lidar_buildings.simulate.town import EPSG
from testsuite.helpers import iou, save

MODEL = "v.building.model"


@pytest.fixture(scope="module")
def scanned(grass, truth):
    return f"input={save(truth, grass.folder / 'corner.las')}"


@pytest.fixture(scope="module")
def shapes(clean):
    return [building.footprint for building in clean[:2]]


def modelled(grass, scanned, *options):
    """The buildings of CityJSON, and the rows of the map."""
    outputs = "output=out", "cityjson=out.city.json", "lod=1.2", "--o"
    grass.run("v.lidar.buildings", scanned, *outputs, *options)
    return json.loads((grass.folder / "out.city.json").read_text())["CityObjects"], stored(grass)


def stored(grass, name="out"):
    """Straight from the database, because GRASS prints no long integer."""
    with closing(sqlite3.connect(grass.mapset / "sqlite" / "sqlite.db")) as database:
        database.row_factory = sqlite3.Row
        return [dict(row) for row in database.execute(f"SELECT * FROM {name} ORDER BY cat")]


@pytest.mark.parametrize(
    ("ids", "expected"),
    [
        ([503100000012345, 2**53 + 1], ["503100000012345", "9007199254740993"]),
        ([503100000012345.0, 7.0], ["503100000012345", "7"]),
        ([1.5, 2.0], ["1.5", "2"]),
        (["0503100000012345", "007"], None),
        (["[1,2]", '{"a": 1}'], None),
        (["1e5", "null"], None),
    ],
)
def test_ids_keep_their_digits(grass, scanned, shapes, ids, expected):
    grass.put("ids", shapes, code=ids)
    objects, rows = modelled(grass, scanned, "footprints=ids", "id_column=code")
    assert list(objects) == [row["building_id"] for row in rows] == (expected or ids)


@pytest.fixture(scope="module")
def cadastre(grass, shapes):
    columns = {
        "year": [1931, None],
        "owner": ["O'Hara <b>; DROP", "Müller"],
        "parcel": [503100000012345, 4],
        "height": [99.5, 98.5],
        "source_height": ["a", "b"],
    }
    grass.put("cadastre", shapes, **columns)
    return "footprints=cadastre"


def test_chosen_columns_reach_every_output(grass, scanned, cadastre):
    options = "columns=YEAR,owner", "report=out.html", "model=solids", "roofplanes=faces"
    objects, rows = modelled(grass, scanned, cadastre, *options)
    expected = [(1931, "O'Hara <b>; DROP"), (None, "Müller")]
    attributes = [building["attributes"] for building in objects.values()]
    for table in (rows, attributes, stored(grass, "solids")):
        assert [(row.get("year"), row["owner"]) for row in table] == expected
        assert "parcel" not in table[0]
    assert {row["owner"] for row in stored(grass, "faces")} == {owner for _, owner in expected}
    page = (grass.folder / "out.html").read_text()
    assert "DROP" in page and "<b>; DROP" not in page


def test_all_columns_and_names_that_clash(grass, scanned, cadastre):
    _, (first, _) = modelled(grass, scanned, cadastre, "columns=*")
    assert first["height"] < 20 and first["parcel"] == "503100000012345"
    assert (first["source_height_"], first["source_height"]) == (99.5, "a")


def test_an_unknown_column(grass, scanned, cadastre):
    command = MODEL, scanned, cadastre, "cityjson=no.city.json", "columns=age"
    grass.refuses(*command, naming=["age", "year, owner"])


def exported(grass, shapes, name, driver):
    grass.put("short", shapes, owner=["O'Hara <b>; DROP", "Müller"], year=[1931, None])
    grass.run("v.out.ogr", "input=short", f"output={name}", f"format={driver}", "--o")
    return grass.folder / name


@pytest.mark.parametrize(("name", "driver"), [("a.gpkg", "GPKG"), ("a.shp", "ESRI_Shapefile")])
def test_linked_maps(grass, scanned, shapes, name, driver):
    grass.run(
        "v.external", f"input={exported(grass, shapes, name, driver)}", "output=linked", "--o"
    )
    objects, rows = modelled(grass, scanned, "footprints=linked", "id_column=owner", "columns=year")
    assert [(row["building_id"], row["year"]) for row in rows] == [
        ("O'Hara <b>; DROP", 1931),
        ("Müller", None),
    ]
    assert len(objects) == 2 and iou(grass.shapes("out"), shapes) > 0.999
    assert not [name for name in grass.run("g.list", "vector").split() if "tmp" in name]


def test_a_file_in_place_of_a_map(grass, scanned, shapes):
    path = exported(grass, shapes, "b.gpkg", "GPKG")
    command = MODEL, scanned, f"footprints={path}", "cityjson=no.city.json"
    grass.refuses(*command, naming=["b.gpkg", "v.import"])


def test_a_table_in_dbf(grass, scanned, shapes):
    grass.run("db.connect", "driver=dbf", "database=$GISDBASE/$LOCATION_NAME/$MAPSET/dbf/")
    try:
        grass.put("in_dbf", shapes, code=["007", "x'y"], year=[1, 2])
    finally:
        grass.run("db.connect", "-d")
    _, rows = modelled(grass, scanned, "footprints=in_dbf", "id_column=code", "columns=year")
    assert [(row["building_id"], row["year"]) for row in rows] == [("007", 1), ("x'y", 2)]


@pytest.mark.parametrize("suffix", ["gpkg", "geojson"])
def test_column_names_in_any_script(grass, scanned, shapes, suffix):
    names = ["Gebäudeart", "用途", "構造", "Этажи", "निर्माण", "année de construction", "plain"]
    table = {name: [f"{n}a", f"{n}b"] for n, name in enumerate(names)}
    path = grass.folder / f"scripts.{suffix}"
    options = {"VERSION": "1.2"} if suffix == "gpkg" else {}
    geopandas.GeoDataFrame(table, geometry=shapes, crs=EPSG).to_file(path, **options)
    grass.run("v.external", "-o", f"input={path}", "output=linked", "--o")
    asked = "footprints=linked", "gpkg=out.gpkg", "id_column=用途"
    objects, rows = modelled(grass, scanned, *asked, f"columns={','.join(names)}")
    first = {name: values[0] for name, values in table.items()}
    assert objects["1a"]["attributes"].items() >= first.items()
    written = geopandas.read_file(grass.folder / "out.gpkg", layer="footprints")
    assert written[names].to_dict("list") == table
    # GRASS writes a column's name into SQL with no quotes, so it cannot hold a space.
    assert rows[0].items() >= {name.replace(" ", "_"): own for name, own in first.items()}.items()
    _, rows = modelled(grass, scanned, "footprints=linked", "columns=Geb__udeart")
    assert rows[0]["Geb__udeart"] == "0a"
