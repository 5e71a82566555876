"""The Python interface."""

import doctest
import inspect
import json
from pathlib import Path

import geopandas
import laspy
import numpy as np
import pytest
import shapely

import lidar_buildings
from lidar_buildings import LidarBuildingsError, find_buildings, model_building
from lidar_buildings.api.arguments import MODULE
from lidar_buildings.core import shapes
from lidar_buildings.options.entries import names_a_map
from lidar_buildings.simulate.town import EPSG, SOUTH, WEST
from testsuite.helpers import assert_same, find, region, sampled, save
from testsuite.las_files import las_of, write_copc

PLAN = shapely.box(0, 0, 12, 8)


def gable(xy):
    return 9 - 0.75 * np.abs(xy[:, 1] - 4)


@pytest.mark.parametrize("name", sorted(set(lidar_buildings.__all__) - {"__version__"}))
def test_the_example_of_each_public_name(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(getattr(lidar_buildings, name))
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


def test_the_package_is_marked_as_typed():
    assert Path(lidar_buildings.__file__).with_name("py.typed").exists()


def test_every_option_of_the_module_is_offered(tmp_path):
    arguments = set(inspect.signature(find_buildings).parameters)
    others = {
        e["key"]: 1 for e in MODULE.options if not names_a_map(e) and e["key"] not in arguments
    }
    for name in others.keys() - {"training_column"}:
        with pytest.raises(LidarBuildingsError) as refusal:
            find(tmp_path / "missing.laz", options={name: None})
        assert "does not exist" in str(refusal.value), name
    assert len(others) > 30


@pytest.mark.parametrize(
    ("arguments", "options", "flags"),
    [
        ({"lod": "1.2,1.3,2.2"}, {}, ()),
        ({"lod": "2.2", "method": "laplace", "ground_method": "robust"}, {"min_area": 150}, ()),
        ({"lod": "2.2", "model_method": "primitives", "outline_method": "alpha"}, {}, ()),
        ({"lod": "2.2"}, {"edge_cost": 3, "adjustment": "no", "block_height": "mean"}, ("-r",)),
    ],
)
def test_the_module_and_the_function_agree(grass, cloud, arguments, options, flags, tmp_path):
    path, box = save(cloud, tmp_path / "a.las"), (WEST, SOUTH, WEST + 68, SOUTH + 24)
    words = [f"{key}={value}" for key, value in (arguments | options).items()]
    outputs = "output=b", "roofplanes=r", f"cityjson={tmp_path}/module.json", "--o"
    command = "v.lidar.buildings", f"input={path}", *outputs, *words, *flags
    assert not grass.attempt(*command, env=region(WEST, SOUTH, 68, 24)).returncode
    found = find(
        path,
        cityjson=tmp_path / "python.json",
        options=options,
        region=box if flags else None,
        **arguments,
    )
    assert (
        found and (tmp_path / "python.json").read_text() == (tmp_path / "module.json").read_text()
    )
    planes = sorted((p for b in found for p in b.planes), key=lambda p: p.attributes["plane_id"])
    for own, name in ((found, "b"), (planes, "r")):
        rows = [{k: v for k, v in row.items() if k != "cat"} for row in grass.rows(name)]
        assert [dict(item.attributes) for item in own] == rows
    drawn = {row["building_id"]: shape for shape, row in grass.areas("b")}
    assert all(b.footprint.hausdorff_distance(drawn[b.id]) < 1e-4 for b in found)


def test_laspy_data_gives_what_its_file_gives(cloud, clean, tmp_path, caplog):
    las = laspy.read(save(cloud, tmp_path / "a.las"))
    before = las.points.array.copy()
    assert find(las, classified=tmp_path / "out.laz") == clean and not caplog.records
    assert np.array_equal(las.points.array, before)
    assert 6 in laspy.read(tmp_path / "out.laz").classification


def test_laspy_data_from_copc_or_with_no_crs(cloud, clean, tmp_path):
    write_copc(cloud, tmp_path / "a.copc.laz")
    assert find(laspy.read(tmp_path / "a.copc.laz")) == find(las_of(cloud)) == clean


@pytest.mark.parametrize(
    "given",
    [lambda xyz: xyz, np.asfortranarray, np.ndarray.tolist, lambda xyz: np.array_split(xyz, 2)],
    ids=["array", "by columns", "lists", "two arrays"],
)
def test_arrays(given, cloud, clean, caplog):
    assert_same(find(given(cloud.xyz)), clean, 0.97)
    assert not caplog.records


def test_an_array_in_feet(cloud, clean):
    foot = 1200 / 3937
    found = find(cloud.xyz / foot, "+proj=utm +zone=33 +datum=WGS84 +units=us-ft", lod="1.2")
    assert_same(found, clean, 0.97, foot)
    (solid,) = found[0].solids["1.2"]
    assert solid.vertices[:, 2].max() == pytest.approx(found[0].attributes["roof_height"], abs=0.01)
    assert shapely.MultiPoint(solid.vertices[:, :2]).within(found[0].footprint.buffer(0.2))


def test_solids_are_closed_meshes_of_the_stated_volume(town):
    for building in find(town.path, lod=["1.3", 2.2]):
        (solid,), levels = building.solids["2.2"], set(building.solids)
        corners = solid.triangles()
        edges = {(t[n - 1], t[n]) for t in corners.tolist() for n in range(3)}
        assert edges == {(b, a) for a, b in edges} and levels == {"1.3", "2.2"}
        a, b, c = (solid.vertices - solid.vertices[0])[corners.T]
        volume = (a * np.cross(b, c)).sum() / 6
        assert volume == pytest.approx(building.attributes["volume"], abs=0.2)
        covered = sum(plane.polygon.area for plane in building.planes)
        assert covered == pytest.approx(building.footprint.area, rel=1e-3)


@pytest.fixture(scope="module")
def frame(clean):
    columns = {"code": [503100000012345, 7], "year": [1931, 1999], "area": [1.5, 2.5]}
    outlines = [building.footprint for building in clean[:2]]
    return geopandas.GeoDataFrame(columns, geometry=outlines, index=["a", "b"], crs=EPSG)


@pytest.mark.parametrize(
    ("given", "ids"),
    [
        (lambda frame: frame, ["a", "b"]),
        (lambda frame: frame.geometry, ["a", "b"]),
        (lambda frame: json.loads(frame.to_json()), ["a", "b"]),
        (lambda frame: dict(zip(frame["code"].values, frame.geometry, strict=True)), None),
        (lambda frame: {"type": frame.geometry.iloc[0], 2: frame.geometry.iloc[1]}, ["type", "2"]),
        (lambda frame: list(frame.geometry), ["1", "2"]),
    ],
)
def test_given_footprints(given, ids, frame, truth, tmp_path):
    found = find(save(truth, tmp_path / "a.las"), footprints=given(frame), lod="1.2")
    assert [b.id for b in found] == (ids or ["503100000012345", "7"])
    assert all(
        b.solids and b.footprint.equals(f) for b, f in zip(found, frame.geometry, strict=True)
    )


def test_columns_there_and_back(frame, truth, tmp_path):
    path = save(truth, tmp_path / "a.las")
    found = find(path, footprints=frame, id_column="code", columns="*", lod="2.2")
    back = geopandas.GeoDataFrame.from_features(found, crs=EPSG)
    assert list(back["building_id"]) == ["503100000012345", "7"]
    assert list(back["year"]) == [1931, 1999] and list(back["source_area"]) == [1.5, 2.5]
    assert back.geometry.geom_equals(frame.geometry, align=False).all()
    assert [b.id for b in find(path, footprints=found)] == list(back["building_id"])
    assert len(geopandas.GeoDataFrame.from_features(found[0].planes)) == len(found[0].planes) > 0


def test_a_footprint_that_cannot_serve_gets_a_reason(frame, cloud):
    given = {"house": frame.geometry.iloc[0], "none": None, "point": shapely.Point(WEST, SOUTH)}
    house, *others = find(cloud.xyz, footprints=given, lod="1.2")
    assert (
        house.solids
        and [b.attributes["reason"] for b in others] == ["the footprint has no area"] * 2
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"input": np.zeros((5, 2))}, r"shape \(5, 2\)"),
        ({"input": np.zeros(3)}, r"shape \(3,\)"),
        ({"input": np.full((5, 3), np.nan)}, "no number"),
        ({"input": np.zeros((0, 3))}, "no points"),
        ({"input": []}, "holds nothing"),
        ({"input": None}, "shape|cannot be read"),
        ({"options": {"min_are": 5}}, "Did you mean 'min_area'"),
        ({"options": {"min_area": -5}}, "out of range"),
        ({"options": {"min_area": "large"}}, "not a number"),
        ({"options": {"adjustment": "maybe"}}, "Use one of yes, no"),
        ({"options": {"dtm": "terrain"}}, "GRASS map"),
        ({"options": {"cityjson": "a.json"}}, "argument of its own"),
        ({"lod": "3"}, "lod='3' is not known"),
        ({"region": (5, 5, 1, 1)}, "no box"),
        ({"footprints": "cadastre.gpkg"}, "footprints cannot be read"),
        ({"footprints": {"a": PLAN}}, "do not meet"),
        ({"footprints": geopandas.GeoSeries([PLAN], crs=4326)}, "to_crs"),
        ({"id_column": "code"}, "need footprints"),
    ],
)
def test_bad_arguments(arguments, words, cloud):
    with pytest.raises(LidarBuildingsError, match=words):
        find_buildings(**{"input": cloud.xyz[:3000], "crs": EPSG, "nprocs": 1} | arguments)


def test_progress_and_stopping(cloud, tmp_path):
    calls = []
    find(cloud.xyz, lod="1.2", progress=lambda *call: calls.append(call))
    finished = {stage for stage, done, total in calls if done == total}
    assert {"Reading points", "Modelling buildings"} < finished == {call[0] for call in calls}

    def stop(stage, done, total):
        if stage == "Outlining":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        find(cloud.xyz, cityjson=tmp_path / "a.json", progress=stop)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("spacing", [0.15, 0.33, 0.8])
@pytest.mark.parametrize("origin", [(0, 0, 0), (WEST, SOUTH, 300)])
def test_one_gabled_house(spacing, origin):
    points, plan = sampled(PLAN, gable, spacing=spacing) + origin, shapes.moved(PLAN, origin[:2])
    house = model_building(points, plan, ground_height=origin[2] + 1, lod=["1.2", "2.2"])
    assert house.attributes["volume"] == pytest.approx(12 * 8 * 6.5, rel=0.01)
    assert house.attributes["model_confidence"] > 0.9 and house.footprint.equals(plan)
    assert sorted(round(p.attributes["aspect"]) % 360 for p in house.planes) == [0, 180]
    assert [len(house.solids[level][0].faces) for level in ("1.2", "2.2")] == [6, 7]


def test_one_building_as_the_engine_models_it(town):
    plan, truth = town.footprints["gable"], town.truth
    (whole,) = find(las_of(truth), footprints={"1": plan}, lod="2.2")
    points = truth.xyz[np.isin(truth.classes, (2, 6))]
    alone = model_building(points, plan, ground_height=whole.attributes["ground_height"])
    assert alone.attributes["volume"] == pytest.approx(whole.attributes["volume"], rel=0.005)
    assert len(alone.solids["2.2"][0].faces) == len(whole.solids["2.2"][0].faces)


def test_one_building_needs_no_file_and_no_order(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "absent"))
    points, calls = sampled(PLAN, gable), []
    first = model_building(points, PLAN, ground_height=1, progress=lambda *call: calls.append(call))
    second = model_building(np.vstack([points[::-1], points]), PLAN, ground_height=1)
    assert first == second and calls[-1][1:] == (1, 1)


def test_options_of_one_building():
    points = sampled(PLAN, lambda xy: np.where(xy[:, 0] < 6, gable(xy), 1))
    volumes = [
        model_building(points, PLAN, ground_height=1, options=options).attributes["volume"]
        for options in ({}, {"clip_ground": False})
    ]
    assert volumes[0] == pytest.approx(312, rel=0.05) and volumes[1] > 400
    with pytest.raises(LidarBuildingsError, match="min_area"):
        model_building(points, PLAN, ground_height=1, options={"min_area": 5})


@pytest.mark.parametrize(
    ("points", "plan", "ground_height", "words"),
    [
        (np.zeros((0, 3)), PLAN, 1, "no points"),
        (sampled(PLAN, gable), PLAN, 50, "no roof points"),
        (sampled(PLAN, gable), shapely.Polygon(), 1, "no area"),
    ],
)
def test_one_building_with_a_reason(points, plan, ground_height, words):
    building = model_building(points, plan, ground_height=ground_height)
    assert not building.solids and words in building.attributes["reason"]
