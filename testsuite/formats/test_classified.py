"""classified= loses nothing."""

import struct

import laspy
import numpy as np
import pytest
from laspy.vlrs.vlrlist import VLRList

from lidar_buildings import LidarBuildingsError
from lidar_buildings.core.grid import Box
from lidar_buildings.simulate.town import EPSG, SOUTH, WEST
from testsuite.helpers import find
from testsuite.las_files import las_of, patch, with_keys, write


@pytest.fixture(scope="module")
def cloud(town):
    return town.raw.select(Box(WEST, SOUTH, WEST + 36, SOUTH + 36).holds(town.raw.xyz))


@pytest.mark.parametrize("point_format", range(11))
def test_all_but_the_class_survives(point_format, cloud, tmp_path):
    rng = np.random.default_rng(point_format)
    las = with_keys(las_of(cloud, "1.4" if point_format > 3 else "1.2", point_format), {3072: EPSG})
    las.add_extra_dim(laspy.ExtraBytesParams("width", "i2", scales=[0.1], offsets=[2.0]))
    fixed = (
        "X",
        "Y",
        "Z",
        "bit_fields",
        "raw_classification",
        "classification",
        "classification_flags",
    )
    for name in (n for n in las.points.array.dtype.names if n not in fixed):
        las.points.array[name] = rng.integers(0, 120, len(las))
    las.key_point = rng.random(len(las)) < 0.5
    las.classification = np.where(np.arange(len(las)) % 97 == 0, 9, 0)
    las.vlrs.append(laspy.VLR("someone", 7, "a note", b"kept"))
    if point_format > 3:
        las.evlrs = VLRList([laspy.VLR("someone", 8, "a long note", b"kept too")])
    source, target = write(las, tmp_path / "in.las"), tmp_path / f"out.la{'sz'[point_format % 2]}"
    find(source, classified=target)

    before, after = laspy.read(source), laspy.read(target)
    assert after.point_format == before.point_format and after.header.parse_crs().to_epsg() == EPSG
    for name in set(before.point_format.dimension_names) - {"classification"}:
        assert np.array_equal(after[name], before[name]), name
    assert (np.array(after.classification)[::97] == 9).all() and {2, 6} < set(after.classification)
    records = [r.record_data for r in [*after.vlrs, *(after.evlrs or [])] if r.user_id == "someone"]
    assert records == [b"kept", b"kept too"][: 1 + (point_format > 3)]


def test_waveforms_of_las_1_3_survive(cloud, tmp_path):
    source = write(las_of(cloud, "1.3", 4), tmp_path / "in.las")
    record, size = (
        struct.pack("<H16sHQ32s", 0, b"LASF_Spec", 65535, 5, b"") + b"waves",
        source.stat().st_size,
    )
    source.write_bytes(source.read_bytes() + record)
    find(patch(source, 227, "<Q", size), classified=tmp_path / "out.laz")
    written = (tmp_path / "out.laz").read_bytes()
    assert written[struct.unpack_from("<Q", written, 227)[0] :] == record


def test_like_files_share_one_output_in_input_order(cloud, tmp_path):
    halves = np.array_split(np.random.default_rng(0).permutation(len(cloud)), 2)
    files = [
        write(las_of(cloud.select(h), xyz=cloud.xyz[h]), tmp_path / f"{n}.las")
        for n, h in enumerate(halves)
    ]
    find(files, classified=tmp_path / "out.laz")
    assert (
        np.abs(laspy.read(tmp_path / "out.laz").xyz - cloud.xyz[np.concatenate(halves)]).max()
        < 1e-6
    )


@pytest.mark.parametrize(
    ("other", "words"), [({"point_format": 3}, "point format"), ({"scale": 0.01}, "scale")]
)
def test_unlike_files_need_a_folder(other, words, cloud, tmp_path):
    for folder, options in (("a", {}), ("b", other)):
        (tmp_path / folder).mkdir()
        write(las_of(cloud, **options), tmp_path / folder / "tile.las")
    files = [tmp_path / "a", tmp_path / "b"]
    with pytest.raises(LidarBuildingsError, match=f"{words}.*folder"):
        find(files, classified=tmp_path / "out.las")
    find(files, classified=tmp_path / "out")
    assert sorted(p.name for p in (tmp_path / "out").iterdir()) == ["tile.las", "tile_2.las"]


def test_an_input_is_never_overwritten(cloud, tmp_path):
    source = write(las_of(cloud), tmp_path / "in.las")
    (tmp_path / "link.las").symlink_to(source)
    content = source.read_bytes()
    for output in (
        {"classified": source},
        {"classified": tmp_path},
        {"classified": tmp_path / "link.las"},
        {"obj": source},
    ):
        with pytest.raises(LidarBuildingsError, match="is an input"):
            find(source, overwrite=True, **output)
    assert source.read_bytes() == content and len(list(tmp_path.iterdir())) == 2


def test_las_1_5_keeps_its_version_and_the_meaning_of_its_times(cloud, tmp_path):
    las = las_of(cloud, "1.5", 6)
    las.header.global_encoding.gps_time_type = las.header.global_encoding.gps_time_offset = 1
    las.header.gps_time_offset, las.gps_time = 1400, np.linspace(5, 9, len(las))
    find(write(las, tmp_path / "in.las"), classified=tmp_path / "out.laz")
    before, after = (laspy.read(tmp_path / name) for name in ("in.las", "out.laz"))
    assert after.header.version == "1.5" and after.header.gps_time_offset == 1400
    assert after.header.global_encoding.value == before.header.global_encoding.value
    assert np.array_equal(after.gps_time, before.gps_time)


def descriptors(path):
    content = path.read_bytes()
    start = content.index(b"LASF_Spec\0") + 52
    (length,) = struct.unpack_from("<H", content, start - 34)
    return [content[at : at + 192] for at in range(start, start + length, 192)]


def test_descriptors_stay_and_ours_state_no_limits(grass, cloud, tmp_path):
    las = las_of(cloud, "1.4", 6)
    las.add_extra_dim(laspy.ExtraBytesParams("width", "i2", "Echo width", no_data=[-7]))
    source, target = write(las, tmp_path / "in.las"), tmp_path / "out.las"
    outputs = "output=b", "roofplanes=r", f"classified={target}"
    grass.run("v.lidar.buildings", f"input={source}", *outputs)
    (before,), (after, ours) = descriptors(source), descriptors(target)
    assert after == before and struct.unpack_from("<q", after, 40) == (-7,) and after[3] & 1
    assert ours[4:12] == b"plane_id" and ours[3] == 0
    assert laspy.read(target).plane_id.max() > 0


def test_output_from_text_states_the_crs(cloud, tmp_path):
    np.savetxt(tmp_path / "a.xyz", cloud.xyz, "%.3f")
    find(tmp_path / "a.xyz", classified=tmp_path / "out.las")
    header = laspy.read(tmp_path / "out.las").header
    assert header.global_encoding.wkt and header.parse_crs().to_epsg() == EPSG


@pytest.mark.parametrize(("point_format", "expected"), [(1, 7), (5, 7), (6, 18)])
def test_high_noise_gets_a_class_that_the_format_has(point_format, expected, cloud, tmp_path):
    xyz = cloud.xyz.copy()
    xyz[100, 2] += 300
    source = write(las_of(cloud, "1.4", point_format, xyz=xyz), tmp_path / "in.las")
    find(source, classified=tmp_path / "out.las")
    assert laspy.read(tmp_path / "out.las").classification[100] == expected
