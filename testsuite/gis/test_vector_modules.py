"""The v.* modules in GRASS."""

import json
import shlex

import laspy
import numpy as np
import pytest
import shapely
from cjio import cityjson as cjio
from jsonschema import Draft7Validator
from shapely import affinity

from lidar_buildings.model.solids.validation import fault
from lidar_buildings.simulate.town import SOUTH, WEST
from testsuite.helpers import Grass, iou, region, save
from testsuite.las_files import las_of, with_keys, write
from tools.cityjson_schema import schema
from tools.cityjson_solids import read_solids

MAIN = "v.lidar.buildings"


@pytest.fixture(scope="module")
def whole(grass, town):
    options = "output=b roofplanes=r model=m output_dtm=dtm lod=1.2,1.3,2.2 cityjson=b.city.json"
    grass.run(MAIN, f"input={town.path}", *shlex.split(options), "obj=b.obj", "classified=b.laz")
    found = grass.areas("b")
    return {
        name: max(found, key=lambda f: iou(f[0], true)) for name, true in town.footprints.items()
    }


@pytest.fixture(scope="module")
def given(grass, town):
    grass.put("given", list(town.footprints.values()), name=list(town.footprints))
    return "footprints=given"


def city(grass, name):
    return json.loads((grass.folder / name).read_text())


def test_footprints(grass, town, whole):
    assert len(grass.rows("b")) == len(town.footprints)
    for name, (shape, row) in whole.items():
        assert iou(shape, town.footprints[name]) > 0.88, name
        assert row["area"] == pytest.approx(shape.area, abs=0.01) and row["confidence"] > 0.6
        assert row["lod_reached"] == "2.2" and row["rmse"] < 0.2 and row["reason"] is None
    shape, row = whole["flat"]
    base = town.scene.base(town.scene.buildings[0])
    assert (
        row["roof_height"] == pytest.approx(base + 7, abs=0.03)
        and base - 1 < row["ground_height"] < base
    )
    assert row["point_count"] == pytest.approx(176 / 0.35**2, rel=0.1)
    assert len(whole["courtyard"][0].interiors) == 1
    assert [whole[name][1]["roof_type"] for name in ("flat", "shed", "gable", "hip")] == [
        "flat",
        "shed",
        "gable",
        "hip",
    ]


def test_classes_and_plane_numbers(grass, town, whole):
    las = laspy.read(grass.folder / "b.laz")
    for codes, least in (([2], 0.99), ([6], 0.96), ([3, 4, 5], 0.93), ([7], 0.8), ([18], 0.8)):
        found, true = np.isin(las.classification, codes), np.isin(town.truth.classes, codes)
        assert (found & true).sum() / (found | true).sum() > least, codes
    counts = np.bincount(las.plane_id)
    assert {row["plane_id"]: row["point_count"] for row in grass.rows("r")} == dict(
        enumerate(counts[1:], 1)
    )


def test_cityjson_obj_and_the_3d_map_hold_the_same_solids(grass, whole):
    levels = {lod: read_solids(grass.folder / "b.city.json", lod) for lod in ("1.2", "1.3", "2.2")}
    assert all(
        len(own) == 1 and fault(own[0]) is None
        for level in levels.values()
        for own in level.values()
    )
    assert city(grass, "b.city.json")["metadata"]["referenceSystem"].endswith("/EPSG/0/32633")
    with (grass.folder / "b.city.json").open() as stream:
        assert cjio.reader(stream).get_epsg() == 32633
    words = [line.split() for line in (grass.folder / "b.obj").read_text().splitlines()]
    vertices, faces = (
        np.array([w[1:] for w in words if w[0] == key], kind)
        for key, kind in (("v", float), ("f", int))
    )
    a, b, c = (vertices - vertices[0])[faces.T - 1]
    assert (a * np.cross(b, c)).sum() / 6 == pytest.approx(
        sum(row["volume"] for row in grass.rows("m")), rel=1e-3
    )
    info = dict(line.split("=") for line in grass.run("v.info", "-tg", "m").split())
    assert info["map3d"] == "1" and float(info["top"]) == pytest.approx(vertices[:, 2].max())
    assert int(info["faces"]) >= sum(len(own[0].faces) for own in levels["2.2"].values())


def test_found_footprints_agree_with_their_solids(grass, whole):
    for lod in ("1.2", "2.2"):
        solids = read_solids(grass.folder / "b.city.json", lod)
        for shape, row in whole.values():
            (solid,) = solids[row["building_id"]]
            outer, *holes = (
                solid.vertices[r, :2] / 1000 for r in solid.faces[solid.kinds.index(0)]
            )
            assert shapely.Polygon(outer, holes).hausdorff_distance(shape) < 0.01
            assert row["model_confidence"] > 0.8


def test_bare_ground_is_left_out_of_the_solid_but_not_of_the_footprint(grass, town):
    wide = town.footprints["flat"].buffer(3, join_style="mitre")
    grass.put("wide", [wide], name=["wide"])
    volumes = []
    for clip in ("yes", "no"):
        options = "footprints=wide", "lod=2.2", f"clip_ground={clip}", "output=clipped", "--o"
        grass.run(MAIN, f"input={town.classified_path}", *options)
        ((shape, row),) = grass.areas("clipped")
        assert iou(shape, wide) > 0.9999 and ("bare ground" in str(row["reason"])) == (
            clip == "yes"
        )
        volumes.append(row["volume"] / row["height"])
    assert volumes == pytest.approx([176, wide.area], rel=0.08)


def test_the_official_schema_accepts_the_cityjson(grass, whole):
    document, validator = city(grass, "b.city.json"), Draft7Validator(schema("cityjson"))
    validator.validate(document)
    building = next(iter(document["CityObjects"].values()))
    building["geometry"][0]["lod"] = 2.2  # it must be text
    assert not validator.is_valid(document)


def test_a_sequence_holds_what_the_document_does(grass, town, given):
    for name in ("g.city.json", "g.city.jsonl"):
        grass.run(
            "v.building.model", f"input={town.path}", given, "id_column=name", f"cityjson={name}"
        )
    head, *features = map(json.loads, (grass.folder / "g.city.jsonl").read_text().splitlines())
    Draft7Validator(schema("cityjson")).validate(head)
    for feature in features:
        Draft7Validator(schema("cityjsonfeature")).validate(feature)
    assert head["CityObjects"] == {} and {f["id"] for f in features} == set(town.footprints)
    assert [v for f in features for v in f["vertices"]] == city(grass, "g.city.json")["vertices"]


def test_roof_planes(grass, town, given):
    grass.run("v.lidar.roofplanes", f"input={town.path}", given, "id_column=name", "output=planes")
    found = grass.areas("planes")
    assert iou([shape for shape, _ in found], list(town.footprints.values())) > 0.999
    for building in town.scene.buildings[1:4]:
        rows = [row for _, row in found if row["building_id"] == building.name]
        slope = building.wings[0].slope
        ways = {"shed": [180], "gable": [0, 180], "hip": [0, 90, 180, 270]}[building.name]
        assert [row["slope"] for row in rows] == pytest.approx([slope] * len(ways), abs=1)
        assert sorted(row["aspect"] for row in rows) == pytest.approx(
            sorted(np.subtract(ways, building.turn) % 360), abs=1
        )
        area = building.footprint.area / np.cos(np.radians(slope))
        assert sum(row["true_area"] for row in rows) == pytest.approx(area, rel=0.01)


def test_footprints_as_users_bring_them(grass, town):
    f = town.footprints
    ring = list(f["hall"].exterior.coords)
    cases = [
        ('it\'s "x"; DROP TABLE t;--\n<b>é', f["flat"]),
        ("=1+1", shapely.MultiPolygon([f["shed"], f["garden_shed"]])),
        ("twin", affinity.translate(f["gable"], 1, 0)),
        ("twin", f["hip"]),
        (None, f["courtyard"]),
        ("overlap", affinity.scale(f["hip"], 0.5, 0.5)),
        ("duplicate vertex", shapely.Polygon(ring[:1] + ring)),
        ("demolished", shapely.box(WEST + 1, SOUTH + 60, WEST + 5, SOUTH + 66)),
        ("off the scan", shapely.box(WEST - 900, SOUTH, WEST - 890, SOUTH + 10)),
    ]
    grass.put("odd", [shape for _, shape in cases], code=[name for name, _ in cases])
    done = grass.attempt(
        MAIN,
        f"input={town.path}",
        "footprints=odd",
        "id_column=code",
        "output=o",
        "cityjson=o.json",
        "obj=o.obj",
        "roofplanes=o_planes",
        "classified=o.las",
    )
    assert not done.returncode and "2 ids were empty or duplicate" in done.stderr
    names = [name for name, _ in cases]
    names[3:5] = "twin-4", "building-5"
    assert [row["building_id"] for row in grass.rows("o")] == names
    objects, solids = (
        city(grass, "o.json")["CityObjects"],
        read_solids(grass.folder / "o.json", "2.2"),
    )
    assert [len(solids[name]) for name in names] == [1, 2, 1, 1, 1, 1, 1, 0, 0]
    assert not any(fault(solid) for own in solids.values() for solid in own)
    assert all(
        "geometry" not in objects[n] and objects[n]["attributes"]["reason"] for n in names[-2:]
    )
    assert iou(grass.shapes("o"), [shapely.make_valid(shape) for _, shape in cases]) > 0.999


def test_footprints_that_cannot_serve(grass, town, given):
    grass.put("far", [shapely.box(10, 10, 20, 20)])
    command = ("v.building.model", f"input={town.path}", "output=x")
    grass.refuses(*command, "footprints=far", naming=["w=10.0", "w=500000.0"])
    grass.refuses(*command, "footprints=gone", naming=["gone"])
    grass.refuses(*command, given, "id_column=nope", naming=["nope", "name"])


@pytest.mark.parametrize("method", ["auto", "regular", "planes", "alpha", "lines"])
def test_outlines_from_a_raster(grass, town, given, method):
    grass.run("v.to.rast", "input=given", "output=burnt", "use=cat", "--o")
    points = [] if method in ("auto", "lines") else [f"input={town.path}"]
    grass.run(
        "v.building.outline", "buildings=burnt", *points, f"method={method}", "output=drawn", "--o"
    )
    found = grass.shapes("drawn")
    assert len(found) == len(town.footprints) and iou(found, list(town.footprints.values())) > 0.92
    assert shapely.get_num_coordinates(found).sum() < 9 * len(found)


def test_a_region_with_no_roof_plane_gives_no_building(grass, town):
    tree = town.scene.trees[0]
    grass.run("r.mapcalc", f"crown = (x() - {tree.x})^2 + (y() - {tree.y})^2 < {tree.radius**2}")
    done = grass.attempt(
        "v.building.outline", "buildings=crown", f"input={town.path}", "output=none"
    )
    assert not done.returncode and "No buildings" in done.stderr and not grass.shapes("none")


def test_statistics(grass, town):
    tree = town.scene.trees[0]
    polygons = [
        town.footprints["flat"].buffer(-1),
        shapely.Point(tree.x, tree.y).buffer(2),
        shapely.box(0, 0, 9, 9),
    ]
    grass.put("zones", polygons, note=["roof", "tree", "far"])
    for limit in ([], ["max_roughness=0.025"]):
        grass.run(
            "v.lidar.stats", "map=zones", f"input={town.path}", "output=smooth", *limit, "--o"
        )
        assert [row["note"] for row in grass.rows("smooth")] == ["roof"]
    roof, crown, far = grass.rows("zones")
    z = town.raw.xyz[shapely.contains_xy(polygons[0], *town.raw.xyz[:, :2].T), 2]
    assert [roof[k] for k in ("point_count", "z_min", "z_max", "z_mean")] == pytest.approx(
        [len(z), z.min(), z.max(), z.mean()], abs=1e-3
    )
    assert (
        roof["height_mean"] == pytest.approx(7, abs=0.2)
        and roof["echo_ratio"] > 99 > 50 > crown["echo_ratio"]
    )
    assert roof["roughness"] < 0.015 < 0.05 < crown["roughness"]
    assert far["point_count"] == 0 and far["roughness"] is None
    assert grass.rows("smooth") == [roof]


def test_assessment(grass):
    box = shapely.box
    grass.put(
        "true", [box(0, 0, 10, 10), box(20, 0, 24, 5), box(30, 0, 40, 10), box(40, 0, 50, 10)]
    )
    grass.put("ours", [box(2, 0, 12, 10), box(30, 0, 50, 10), box(60, 0, 62, 4)])
    command = ("v.building.assess", "input=ours", "reference=true")
    found = json.loads(grass.run(*command, "format=json", "output=errors"))
    shares = ("completeness", "correctness", "quality")
    assert [found["area"][k] for k in shares] == pytest.approx(
        [28000 / 320, 28000 / 308, 28000 / 348], abs=0.01
    )
    assert [found["object"][k] for k in shares] == pytest.approx([75, 200 / 3, 600 / 11], abs=0.01)
    assert [row["completeness"] for row in found["size"]] == [None, 0, None, None, 100, None]
    assert sum(r["area"] for r in grass.rows("errors") if r["outcome"] == "false_negative") == 40
    assert "87.5" in grass.run(*command)


def test_other_ways_in(grass, town, whole):
    expected = grass.shapes("b")
    np.savetxt(grass.folder / "points, 1.txt", town.raw.xyz, "%.3f")
    grass.run("v.in.ascii", "-zt", "input=points, 1.txt", "output=cloud", "separator=space", "z=3")
    (grass.folder / "list.txt").write_text(f"{town.path}\n")
    for options in (["input=points, 1.txt"], ["points=cloud"], ["file=list.txt", "dtm=dtm"]):
        grass.run(MAIN, *options, "output=again", "--o")
        assert iou(grass.shapes("again"), expected) > 0.98


def test_only_the_region(grass, town):
    env = region(WEST, SOUTH, cols=52, rows=36)
    assert not grass.attempt(MAIN, "-r", f"input={town.path}", "output=some", env=env).returncode
    box = shapely.box(WEST, SOUTH, WEST + 52, SOUTH + 36)
    assert iou(grass.shapes("some"), [f & box for f in town.footprints.values()]) > 0.92
    assert all(box.buffer(1e-6).contains(shape) for shape in grass.shapes("some"))


def test_finding_nothing_is_a_result(grass, town):
    save(town.raw.select(town.truth.classes == 2), grass.folder / "bare.las")
    options = (
        "input=bare.las output=n roofplanes=nr model=nm cityjson=n.json obj=n.obj classified=n.las"
    )
    done = grass.attempt(MAIN, *options.split())
    assert not done.returncode and "No buildings" in done.stderr
    assert not grass.shapes("n") and city(grass, "n.json")["CityObjects"] == {}
    grass.run("v.building.model", "input=bare.las", "footprints=n", "output=nn")


def test_bad_input_leaves_nothing(grass, town):
    save(town.raw, grass.folder / "wrong.las", 32632)
    (grass.folder / "page.laz").write_text("<html>")
    outputs = ("output=x", "output_dtm=y", "cityjson=x.json", "classified=folder")
    grass.refuses(MAIN, "input=gone.laz", *outputs, naming=["gone.laz"])
    grass.refuses(MAIN, "input=page.laz", *outputs, naming=["page.laz"])
    grass.refuses(
        MAIN, "input=wrong.las", *outputs, naming=["wrong.las", "32632", "32633", "-w", "-o"]
    )
    grass.refuses(MAIN, f"input={town.path}", "output=1st", naming=["1st"])
    grass.refuses(MAIN, f"input={town.path}", "output=x", "model=x", naming=["two outputs"])
    grass.refuses(MAIN, f"input={town.path}", "output=x", "obj=no/such.obj", naming=["no/such.obj"])
    grass.run(MAIN, "-o", "input=wrong.las", "output=trusted")
    assert len(grass.rows("trusted")) == len(town.footprints)


def test_a_project_in_feet(town, whole, tmp_path):
    foot, project = 1200 / 3937, Grass(tmp_path, "EPSG:2229")
    write(with_keys(las_of(town.raw, xyz=town.raw.xyz / foot), {3072: 2229}), tmp_path / "feet.las")
    project.run(MAIN, "input=feet.las", "output=b", "output_dtm=dtm", "cityjson=b.json")
    (shape, row), (metric, in_metres) = (
        project.areas("b")[0],
        min(whole.values(), key=lambda f: f[1]["cat"]),
    )
    assert iou(affinity.scale(shape, foot, foot, origin=(0, 0)), metric) > 0.99
    assert row["roof_height"] * foot == pytest.approx(in_metres["roof_height"], abs=0.01)
    assert row["volume"] * foot**3 == pytest.approx(in_metres["volume"], rel=0.01)
    assert float(project.run("r.info", "-r", "dtm").split()[0][4:]) * foot == pytest.approx(
        200, abs=0.3
    )
    assert not any(fault(own[0]) for own in read_solids(tmp_path / "b.json", "2.2", foot).values())


def test_a_latitude_longitude_project_is_refused(town, tmp_path):
    Grass(tmp_path, "EPSG:4326").refuses(
        MAIN, f"input={town.path}", "output=b", naming=["projected"]
    )
