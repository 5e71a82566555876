"""Surveys as they are delivered give the buildings of the clean file, or one clear line."""

from dataclasses import replace

import laspy
import numpy as np
import pyproj
import pytest
import shapely

from benchmarks import surveys
from lidar_buildings import LidarBuildingsError
from lidar_buildings.core.cloud import Cloud
from lidar_buildings.core.grid import Box
from lidar_buildings.formats.points import las_header, las_points
from lidar_buildings.simulate.town import EPSG, SOUTH, WEST
from testsuite.helpers import assert_same, find, footprints, iou, joined, save, unclassified
from testsuite.las_files import las_of, patch, with_keys, with_wkt, write, write_copc

FOOT, US_FOOT = 0.3048, 1200 / 3937
UTM = pyproj.CRS.from_epsg(EPSG)
UTM_IN_FEET = pyproj.CRS("+proj=utm +zone=33 +datum=WGS84 +units=us-ft")


@pytest.mark.parametrize(
    ("version", "point_format"),
    [
        ("1.1", 0),
        ("1.1", 1),
        ("1.2", 2),
        ("1.2", 3),
        ("1.3", 4),
        ("1.3", 5),
        *(("1.4", n) for n in range(6, 11)),
    ],
)
def test_versions_and_point_formats(version, point_format, cloud, clean, tmp_path):
    las = las_of(cloud, version, point_format)
    las.add_extra_dim(laspy.ExtraBytesParams("width", "f4"))
    assert (
        find(write(las, tmp_path / f"Zürich süd.{'LAZ' if point_format % 2 else 'las'}")) == clean
    )


def test_las_1_0(cloud, clean, tmp_path):
    path = patch(write(las_of(cloud, "1.1"), tmp_path / "a.las"), 25, "B", 0)
    assert find(path, classified=tmp_path / "out.las") == clean


def test_copc_is_read_whole_or_where_it_is_wanted(cloud, clean, tmp_path):
    nodes = write_copc(cloud, path := tmp_path / "a.copc.laz")
    assert find(path, classified=tmp_path / "out.laz") == clean
    assert len(laspy.read(tmp_path / "out.laz")) == len(cloud)
    pieces = las_points.pieces(
        path, las_header.checked_header(path), Box(WEST, SOUTH, WEST + 9, SOUTH + 9)
    )
    starts = {
        p.offset + sum(size for _, size in p.chunks[:n])
        for p in pieces
        for n in range(len(p.chunks))
    }
    assert starts == {offset for key, offset in nodes.items() if key[1:3] == (0, 0)}


def test_text(cloud, clean, tmp_path):
    np.savetxt(path := tmp_path / "a.xyz", cloud.xyz, "%.3f")
    assert_same(find(path, classified=tmp_path / "out.las"), clean, 0.97)
    assert np.abs(laspy.read(tmp_path / "out.las").xyz - cloud.xyz).max() < 1e-6


@pytest.mark.parametrize("bound", [0, 1e12, np.nan])
def test_wrong_header_bounds(bound, cloud, clean, tmp_path, caplog):
    path = patch(save(cloud, tmp_path / "a.las"), 179, "<6d", *[bound, -bound] * 3)
    assert find(path) == clean and "header bounds" in caplog.text


def cut(path, length):
    path.write_bytes(path.read_bytes()[:length])


def old_compressor(path):
    patch(path, path.read_bytes().index(b"laszip encoded") + 52, "<H", 1)


@pytest.mark.parametrize(
    ("name", "damage", "words"),
    [
        ("a.las", lambda p: cut(p, -5000), "cut off"),
        ("a.laz", lambda p: cut(p, -5000), "cut off"),
        ("a.las", lambda p: cut(p, 100), "cut off"),
        ("a.las", lambda p: cut(p, 0), "not a LAS"),
        ("a.laz", lambda p: p.write_text("<html>404</html>"), "not a LAS"),
        ("a.laz", lambda p: patch(p, 107, "<I", 4_000_000_000), "fewer points"),
        ("a.laz", lambda p: patch(p, 107, "<I", len(laspy.read(p)) + 500), "cut off"),
        ("a.las", lambda p: patch(p, 100, "<I", 4_000_000_000), "records"),
        ("a.las", lambda p: patch(p, 131, "<d", 0), "scale"),
        ("a.las", lambda p: patch(p, 107, "<I", 0), "no points"),
        ("a.laz", old_compressor, "too old"),
        ("a.las", lambda p: p.unlink(), "does not exist"),
    ],
)
def test_broken_files(name, damage, words, cloud, tmp_path, capfd):
    damage(path := write(las_of(cloud), tmp_path / name))
    with pytest.raises(LidarBuildingsError, match=words) as caught:
        find(path, cityjson=tmp_path / "out.json")
    assert name in str(caught.value) and "\n" not in str(caught.value)
    assert not capfd.readouterr().err and {p.name for p in tmp_path.iterdir()} <= {name}


@pytest.mark.parametrize("seed", range(30))
def test_a_damaged_header_is_read_or_refused(seed, cloud, tmp_path):
    rng = np.random.default_rng(seed)
    path = write(las_of(cloud.select(np.arange(300)), "1.4", 6), tmp_path / f"a.la{'sz'[seed % 2]}")
    for offset in rng.integers(4, 470, 4):
        patch(path, offset, "B", rng.integers(256))
    try:
        assert find(path) == []
    except LidarBuildingsError as error:
        assert path.name in str(error)


def test_empty_overlapping_and_repeated_files(cloud, clean, tmp_path, caplog):
    x = cloud.xyz[:, 0] - WEST
    files = [
        save(cloud.select(keep), tmp_path / f"{n}.las") for n, keep in enumerate((x < 40, x > 25))
    ]
    laspy.create().write(tmp_path / "empty.las")
    assert find([tmp_path, files[0]]) == clean and "empty.las" in caplog.text


TRANSVERSE_MERCATOR = {
    3072: 32767,
    3075: 1,
    3076: 9001,
    3080: 15.0,
    3081: 0.0,
    3082: 5e5,
    3083: 0.0,
    3092: 0.9996,
}


@pytest.mark.parametrize(
    ("units", "declare"),
    [
        ((1, 1, FOOT), lambda las: with_keys(las, {3072: EPSG, 4099: 9002})),
        ((1, 1, US_FOOT), lambda las: with_keys(las, {3072: EPSG, 4096: 6360})),
        ((US_FOOT,) * 3, lambda las: with_keys(las, {3072: EPSG, 3076: 9003})),
        ((FOOT, FOOT, 1), lambda las: with_keys(las, {3072: EPSG, 3076: 9002, 4099: 9001})),
        (
            (1, 1, US_FOOT),
            lambda las: with_wkt(las, pyproj.CRS(f"EPSG:{EPSG}+6360").to_wkt("WKT1_GDAL")),
        ),
        (
            (1, 1, FOOT),
            lambda las: with_keys(with_wkt(las, UTM.to_wkt()), {3072: EPSG, 4099: 9002}),
        ),
        ((1, 1, 1), lambda las: with_wkt(las, UTM.to_wkt("WKT1_ESRI"))),
        ((1, 1, 1), lambda las: with_keys(las, {2048: 4326, 3072: 32767, 3074: 16033})),
        ((1, 1, 1), lambda las: with_keys(las, TRANSVERSE_MERCATOR)),
        ((1, 1, 1), lambda las: with_wkt(las, "not a CRS")),
        ((0.5,) * 3, lambda las: with_keys(las, {3072: EPSG, 3076: 32767, 3077: 0.5})),
    ],
)
def test_units_and_ways_to_state_the_crs(units, declare, cloud, clean, tmp_path):
    las = declare(las_of(cloud, "1.4", 6, xyz=cloud.xyz / units))
    assert_same(find(write(las, tmp_path / "a.las")), clean)


def test_results_are_in_the_projects_unit(cloud, clean, tmp_path):
    path = write(las_of(cloud, xyz=cloud.xyz / US_FOOT), tmp_path / "a.las")
    found = find(path, UTM_IN_FEET)
    assert_same(found, clean, unit=US_FOOT)
    assert found[0].attributes["area"] == pytest.approx(found[0].footprint.area, abs=0.01)


def test_z_unit_serves_only_where_the_file_is_silent(cloud, clean, tmp_path):
    silent = write(las_of(cloud, xyz=cloud.xyz / [1, 1, FOOT]), tmp_path / "a.las")
    assert_same(find(silent, z_unit="feet"), clean)
    stated = write(with_keys(las_of(cloud), {3072: EPSG, 4099: 9001}), tmp_path / "b.las")
    assert find(stated, z_unit="feet") == clean


@pytest.mark.parametrize("code", [32632, 4326])
def test_another_crs_is_refused_or_reprojected(code, cloud, clean, tmp_path):
    x, y = pyproj.Transformer.from_crs(EPSG, code, always_xy=True).transform(*cloud.xyz[:, :2].T)
    header = laspy.LasHeader(version="1.4", point_format=6)
    header.scales, header.offsets = [1e-9 if code == 4326 else 1e-4] * 2 + [0.001], [x[0], y[0], 0]
    header.add_crs(pyproj.CRS.from_epsg(code))
    las = laspy.LasData(header)
    las.x, las.y, las.z = x, y, cloud.xyz[:, 2]
    las.return_number, las.number_of_returns = cloud.return_number, cloud.return_count
    path = write(las, tmp_path / "a.las")
    with pytest.raises(LidarBuildingsError, match=f"a.las.*{code}.*{EPSG}.*-w.*-o"):
        find(path)
    assert_same(find(path, reproject=True), clean)


def test_a_user_defined_projection_of_another_zone_is_refused(cloud, tmp_path):
    path = write(with_keys(las_of(cloud), TRANSVERSE_MERCATOR | {3080: 9.0}), tmp_path / "a.las")
    with pytest.raises(LidarBuildingsError, match="user-defined"):
        find(path)


@pytest.mark.parametrize("shift", [(9_500_003.3, 4_600_000.7, 0), (-2e6, -7e6, -600), (0, 0, 8000)])
def test_far_and_negative_coordinates(shift, cloud, clean, tmp_path):
    path = save(replace(cloud, xyz=cloud.xyz + shift), tmp_path / "a.las", None)
    assert_same(find(path), clean, 0.97, shift=shift)


def test_heights_that_are_above_ground_already(town, cloud, clean, tmp_path):
    xyz = cloud.xyz - np.outer(town.scene.ground(cloud.xyz), [0, 0, 1])
    found = footprints(save(replace(cloud, xyz=xyz), tmp_path / "a.las"))
    assert iou(found, [b.footprint for b in clean]) > 0.97


@pytest.mark.parametrize("case", ["half", "roofs_in_1", "roofs_in_12"])
def test_partial_classes(case, truth, clean, tmp_path):
    classes = {
        "half": np.where(truth.xyz[:, 0] < WEST + 20, truth.classes, 0),
        "roofs_in_1": np.where(truth.classes == 2, 2, 1),
        "roofs_in_12": np.where(truth.classes == 6, 12, truth.classes),
    }[case]
    found = find(save(replace(truth, classes=classes.astype("u1")), tmp_path / "a.las"))
    assert_same(found, clean)
    floors = [[b.attributes["ground_height"] for b in own] for own in (found, clean)]
    assert floors[0] == pytest.approx(floors[1], abs=0.15)


@pytest.mark.parametrize(("number", "count"), [(0, 0), (1, 1), (5, 2), (4, 4)])
def test_useless_return_numbers(number, count, cloud, clean, tmp_path, caplog):
    caplog.set_level("INFO")
    same = np.ones(len(cloud), np.uint8)
    path = save(
        replace(cloud, return_number=number * same, return_count=count * same), tmp_path / "a.las"
    )
    assert_same(find(path), clean, 0.97)
    assert "shape alone" in caplog.text


def test_birds_low_noise_and_a_far_point(cloud, clean, tmp_path):
    rng = np.random.default_rng(0)
    strays = cloud.xyz[rng.integers(len(cloud), size=200)]
    strays[:, 2] += np.concatenate([rng.uniform(30, 300, 100), -rng.uniform(12, 50, 100)])
    path = save(
        joined(cloud, Cloud.of(np.vstack([strays, cloud.xyz[0] + [1e5, 1e5, 0]]))),
        tmp_path / "a.las",
    )
    assert_same(find(path, classified=tmp_path / "out.las"), clean)
    classes = np.array(laspy.read(tmp_path / "out.las").classification)[len(cloud) :]
    assert (classes[:100] == 18).mean() > 0.95 and (classes[100:200] == 7).mean() > 0.95


def test_withheld_points_are_not_used(cloud, clean, tmp_path):
    las = las_of(joined(cloud, replace(cloud, xyz=cloud.xyz + np.array([3, 3, 9]))))
    las.withheld = np.arange(len(las)) >= len(cloud)
    assert find(write(las, tmp_path / "a.las")) == clean


def test_a_real_scene_in_other_forms(data, tmp_path):
    (reference,) = (r for r in surveys.references(data, "town") if r.name == "fusa")
    real = unclassified(reference.cloud())
    plain = footprints(save(real, tmp_path / "a.las", None))
    noisy = real.xyz + np.random.default_rng(0).normal(0, 0.01, real.xyz.shape)
    forms = {
        "below zero": (replace(real, xyz=real.xyz - [0, 0, 300]), 0.99),
        "noise": (replace(real, xyz=noisy), 0.97),
        "no echoes": (surveys.without_echoes(real), 0.9),
    }
    for name, (other, least) in forms.items():
        assert iou(footprints(save(other, tmp_path / "b.las", None)), plain) >= least, name
    assert shapely.is_valid(plain).all()
