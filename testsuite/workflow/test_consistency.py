"""Inputs that do not make sense together get the right result, or the cause and the remedy."""

from dataclasses import replace

import numpy as np
import pyproj
import pytest

from lidar_buildings import LidarBuildingsError
from lidar_buildings.core.grid import Box
from lidar_buildings.formats.points import codes, no_data
from lidar_buildings.simulate.scanner import scan
from lidar_buildings.simulate.things import Structure, Wing
from lidar_buildings.simulate.town import EPSG, SOUTH, WEST
from testsuite.helpers import assert_same, find, iou, plot, save, unclassified
from testsuite.las_files import las_of, write

MAIN = "v.lidar.buildings"
HOUSE = Structure("", 30, 30, (Wing("gable", 12, 8, 4, 3),))


@pytest.fixture(scope="module")
def scanned(grass, cloud):
    """The corner of the town as an option, with its terrain in the map `terrain`."""
    path = save(cloud, grass.folder / "corner.las")
    grass.run(MAIN, f"input={path}", "output=plain", "output_dtm=terrain")
    return f"input={path}"


def heights(grass, name):
    return sorted(row["height"] for row in grass.rows(name))


def with_terrain(grass, scanned, formula):
    grass.run("r.mapcalc", f"given = {formula}", "--o")
    done = grass.attempt(MAIN, scanned, "dtm=given", "output=on_given", "--o")
    assert done.returncode == 0, done.stderr
    return done.stderr


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("terrain - 46", ("46.0 m under", "height datum")),
        ("terrain + 2.3", ("2.3 m over", "height datum")),
        ("terrain - 0.8", ("0.8 m under", "height datum")),
        ("terrain / 0.3048", ("over", "in feet")),
        ("terrain * 0.3048", ("under", "in feet")),
    ],
)
def test_a_terrain_in_another_datum_or_unit(grass, scanned, formula, words):
    said = with_terrain(grass, scanned, formula)
    assert all(word in said for word in words), said


def test_a_terrain_that_fits_gets_no_warning(grass, scanned):
    assert "WARNING" not in with_terrain(grass, scanned, "terrain + 0.1")


@pytest.mark.parametrize("value", ["-9999", "-32768", "0", "-3.4028235e38", "32767", "-99999.9"])
def test_no_data_in_a_terrain_is_a_gap(grass, scanned, value):
    in_gap = f"abs(x() - {WEST + 20}) < 12 && abs(y() - {SOUTH + 20}) < 12"
    assert "no data" in with_terrain(grass, scanned, f"if({in_gap}, {value}, terrain)")
    assert heights(grass, "on_given") == pytest.approx(heights(grass, "plain"), abs=0.3)


@pytest.mark.parametrize("value", [-9999, -32768, 0, 99999])
@pytest.mark.parametrize("suffix", ["las", "xyz"])
def test_no_data_in_points_is_a_gap(value, suffix, cloud, clean, tmp_path, caplog):
    xyz = cloud.xyz.copy()
    xyz[Box(WEST, SOUTH, WEST + 68, SOUTH + 5).holds(xyz), 2] = value
    path = tmp_path / f"a.{suffix}"
    write(las_of(cloud, xyz=xyz), path) if suffix == "las" else np.savetxt(path, xyz, "%.3f")
    assert_same(find(path), clean, 0.97)
    assert "no data" in caplog.text


def test_nan_in_text_is_a_gap(cloud, clean, tmp_path, caplog):
    xyz = cloud.xyz.copy()
    xyz[5::100, 2] = np.nan
    np.savetxt(tmp_path / "a.xyz", xyz, "%.3f")
    assert_same(find(tmp_path / "a.xyz"), clean, 0.97)
    assert "no data" in caplog.text


@pytest.mark.parametrize("z", [[-3, 0, 0, 4.5], [9990.5, 9999, 10_012], [0, 0, 0], [-1002, -999]])
def test_real_heights_are_no_gaps(z):
    xyz = np.column_stack([np.arange(len(z)), np.zeros(len(z)), z])
    assert not no_data.among_points(xyz[:, 2], xyz, np.ones(len(z), bool)).any()


@pytest.mark.parametrize("in_ground", [(6,), (1, 3, 4, 5, 6)], ids=["roofs", "everything"])
def test_too_much_in_class_2(in_ground, truth, clean, tmp_path, caplog):
    classes = np.where(np.isin(truth.classes, in_ground), 2, truth.classes).astype(np.uint8)
    assert_same(find(save(replace(truth, classes=classes), tmp_path / "a.las")), clean, 0.97)
    assert "Class 2 holds roofs" in caplog.text


def test_true_classes_get_no_warning(truth, tmp_path, caplog):
    assert find(save(truth, tmp_path / "a.las")) and not caplog.records


@pytest.mark.parametrize("has_classes", [True, False])
def test_roofs_with_no_ground(has_classes, truth, clean, tmp_path, caplog):
    roofs = truth.select(truth.classes == 6)
    found = find(save(roofs if has_classes else unclassified(roofs), tmp_path / "a.las"))
    assert len(found) == 4 and "no ground" in caplog.text
    assert iou([b.footprint for b in found], [b.footprint for b in clean]) > 0.85


@pytest.mark.parametrize(
    ("to_file", "scale", "words"),
    [
        (lambda xy: (xy - (WEST, SOUTH)) * 1e-5 + (15, 50), 1e-7, "degrees"),
        (lambda xy: xy / 1000, 1e-6, "kilometres"),
    ],
)
def test_coordinates_that_cannot_be_metres(to_file, scale, words, cloud, tmp_path):
    few = cloud.select(np.arange(len(cloud)) % 30 == 0)
    xyz = np.column_stack([to_file(few.xyz[:, :2]), few.xyz[:, 2]])
    with pytest.raises(LidarBuildingsError, match=f"a.las.*{words}.*-w"):
        find(write(las_of(few, scale=scale, xyz=xyz), tmp_path / "a.las"))


@pytest.mark.parametrize("factor", [12, 60])
def test_points_far_apart_were_thinned_or_have_a_small_unit(factor, cloud, tmp_path, caplog):
    few = cloud.select(np.arange(len(cloud)) % 30 == 0)
    xyz = (few.xyz - (WEST, SOUTH, 0)) * (factor, factor, 1)
    assert find(write(las_of(few, scale=0.01, xyz=xyz), tmp_path / "a.las")) == []
    assert all(word in caplog.text for word in ("thinned", "millimetres", "-w"))


def test_heights_in_centimetres(cloud, tmp_path, caplog):
    find(write(las_of(cloud, xyz=cloud.xyz * (1, 1, 100)), tmp_path / "a.las"))
    assert "a smaller unit" in caplog.text


def test_a_projection_that_stretches_lengths(cloud, tmp_path, caplog):
    find(save(cloud, tmp_path / "a.las"), 3857, reproject=True)
    latitude = pyproj.Transformer.from_crs(EPSG, 4326).transform(WEST, SOUTH)[0]
    assert f"scale factor of {1 / np.cos(np.radians(latitude)):.2f}" in caplog.text


@pytest.mark.parametrize(
    ("things", "options", "words"),
    [
        ((), (), ("points", "hectares", "Nothing over the terrain")),
        ((HOUSE,), ("min_area=500",), ("min_area=",)),
    ],
)
def test_an_empty_result_says_what_was_seen(grass, things, options, words):
    path = save(unclassified(scan(plot(*things))), grass.folder / "empty.las")
    said = grass.attempt(MAIN, f"input={path}", "output=none", *options, "--o").stderr
    assert "No buildings were found" in said and all(word in said for word in words), said


def test_a_survey_s_own_codes(grass, truth):
    own = truth.classes + 13 * (truth.classes == 6) + 18 * (truth.classes == 2)
    for name, classes in (("standard", truth.classes), ("own", own.astype(np.uint8))):
        path = save(replace(truth, classes=classes), grass.folder / f"{name}.las")
        options = "method=classes", "ground=classes", "codes=building:19,ground:20"
        grass.run(MAIN, f"input={path}", f"output={name}", *options)
    assert grass.rows("own") == grass.rows("standard") != []


def test_a_bare_code_has_the_meaning_before_it():
    assert codes.parse("Building:19, 21 ,ignore:11") == ((11, 7), (19, 6), (21, 6))


@pytest.mark.parametrize("text", ["19", "house:6", "ground:256", "ground:x", "ground:2,water:2"])
def test_bad_codes(text):
    with pytest.raises(LidarBuildingsError, match="codes="):
        codes.parse(text)


def test_the_scanned_area_needs_no_first_echoes(tmp_path, caplog):
    cloud = scan(plot(size=96), 0.6, outliers=0)
    second = np.full(len(cloud), 2, np.uint8)
    find(save(replace(cloud, return_number=second, return_count=second), tmp_path / "a.las"))
    assert "on 0.92 hectares" in caplog.text


def test_a_wide_roof_in_class_1_is_no_lack_of_ground(tmp_path, caplog):
    cloud = scan(plot(Structure("", 60, 60, (Wing("flat", 70, 60, 9),)), size=120), 0.7)
    classes = np.where(cloud.classes == 2, 2, 1).astype(np.uint8)
    assert len(find(save(replace(cloud, classes=classes), tmp_path / "a.las"))) == 1
    assert not caplog.records
