"""Catalogues, archives and rasters as input."""

import gzip
import json
import zipfile

import laspy
import numpy as np
import pyproj
import pytest

from lidar_buildings import LidarBuildingsError
from lidar_buildings.formats.files import archives
from lidar_buildings.simulate.town import EPSG, SOUTH, WEST
from testsuite.helpers import assert_same, find, iou, region, save

SIDE = 400  # m of the octree, so that the town's corner lies in its first child
FAR = [WEST + 300, SOUTH + 300, WEST + 350, SOUTH + 350]


def halves(cloud):
    return [cloud.select((cloud.xyz[:, 0] < WEST + 30) == is_west) for is_west in (True, False)]


def item(href, box):
    facts = {"proj:epsg": EPSG, "proj:bbox": [*box[:2], 0, *box[2:], 99]}
    return {"type": "Feature", "properties": facts, "assets": {"data": {"href": href}}}


def virtual_cloud(cloud, folder, *more):
    (folder / "tiles").mkdir()
    items = []
    for n, half in enumerate(halves(cloud)):
        save(half, folder / "tiles" / f"süd {n}.laz", None)
        box = [*half.xyz[:, :2].min(axis=0), *half.xyz[:, :2].max(axis=0)]
        items.append(item(f"./tiles/süd {n}.laz", box))
    (folder / "a.vpc").write_text(json.dumps({"features": [*items, *more]}))
    return folder / "a.vpc"


def octree(cloud, folder, **more):
    """Its first child has a page of its own. `more` adds nodes, which have no file."""
    is_root = np.arange(len(cloud)) % 9 == 0
    pages = {"0-0-0-0": {"0-0-0-0": 1, "1-0-0-0": -1, **more}, "1-0-0-0": {"1-0-0-0": 1}}
    for name in ("ept-data", "ept-hierarchy"):
        (folder / name).mkdir(parents=True)
    for (node, page), own in zip(pages.items(), (is_root, ~is_root), strict=True):
        save(cloud.select(own), folder / "ept-data" / f"{node}.laz", None)
        (folder / "ept-hierarchy" / f"{node}.json").write_text(json.dumps(page))
    tree = {
        "bounds": [WEST, SOUTH, 0, WEST + SIDE, SOUTH + SIDE, SIDE],
        "dataType": "laszip",
        "srs": {"authority": "EPSG", "horizontal": str(EPSG)},
    }
    (folder / "ept.json").write_text(json.dumps(tree))
    return folder


def zipped(cloud, folder, names=("tiles/a.laz", "tiles/b.LAS")):
    with zipfile.ZipFile(folder / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("readme.txt", "Open data")
        archive.writestr("__MACOSX/._a.laz", "metadata")
        for name, half in zip(names, halves(cloud), strict=True):
            archive.writestr(name, save(half, folder / "half.las").read_bytes())
    (folder / "half.las").unlink()
    return folder / "a.zip"


def gzipped(cloud, folder):
    (folder / "a.las.gz").write_bytes(gzip.compress(save(cloud, folder / "a").read_bytes(), 1))
    return folder / "a.las.gz"


def packed(path, *files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, file.name)
            file.unlink()
    return path


def zipped_virtual_cloud(cloud, folder):
    """Its system stands only as PROJJSON."""
    path = virtual_cloud(cloud, folder)
    described = json.dumps(pyproj.CRS(EPSG).to_json_dict())
    path.write_text(
        path.read_text().replace(f'"proj:epsg": {EPSG}', f'"proj:projjson": {described}')
    )
    return packed(folder / "a.VPZ", path)


def zip_of_zips(cloud, folder):
    tiles = (save(half, folder / f"{n}.laz") for n, half in enumerate(halves(cloud)))
    return packed(folder / "order.zip", *(packed(t.with_suffix(".zip"), t) for t in tiles))


def partly_unpacked(cloud, folder):
    """The first tile lies there twice, and the second only in its archive."""
    (folder := folder / "tiles").mkdir()
    for n, half in enumerate(halves(cloud)):
        packed(folder / f"{n}.zip", save(half, folder / f"{n}.laz"))
    save(halves(cloud)[0], folder / "0.laz")
    return folder


def test_an_archive_beside_tiles_is_not_skipped_in_silence(cloud, clean, tmp_path, caplog):
    save(cloud, tmp_path / "a.las")
    for name in ("b.zip", "c.7z"):
        (tmp_path / name).write_text("cut off")
    assert find(tmp_path) == clean and "b.zip" in caplog.text and "c.7z" in caplog.text


def test_the_limits_hold_for_nested_archives_together(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "UNPACKED_ANYWAY", 10**6)
    inner = []
    for n in range(8):
        (tmp_path / "a.las").write_bytes(bytes(400_000))
        inner.append(packed(tmp_path / f"{n}.zip", tmp_path / "a.las"))
    with pytest.raises(LidarBuildingsError, match="times its size"):
        find(path := packed(tmp_path / "many.zip", *inner))
    for n in range(2):
        path = packed(tmp_path / f"deep{n}.zip", path)
    with pytest.raises(LidarBuildingsError, match="over 3 deep"):
        find(path)


@pytest.mark.parametrize(
    "make",
    [virtual_cloud, zipped_virtual_cloud, octree, zipped, zip_of_zips, partly_unpacked, gzipped],
)
def test_the_same_as_one_file(make, cloud, clean, tmp_path, caplog):
    assert find(make(cloud, tmp_path), classified=tmp_path / "out") == clean
    assert sum(len(laspy.read(path)) for path in (tmp_path / "out").iterdir()) == len(cloud)
    assert not caplog.records


@pytest.mark.parametrize("make", [virtual_cloud, zipped, gzipped])
def test_a_folder_that_holds_one(make, cloud, clean, tmp_path):
    make(cloud, tmp_path)
    assert find(tmp_path) == clean


def test_gzipped_text(cloud, clean, tmp_path):
    np.savetxt(tmp_path / "a.csv.gz", cloud.xyz, "%.3f", ",", header="x,y,z", comments="")
    assert_same(find(tmp_path / "a.csv.gz"), clean, 0.97)


@pytest.mark.parametrize(
    "make",
    [
        lambda cloud, folder: virtual_cloud(cloud, folder, item("missing.laz", FAR)),
        lambda cloud, folder: octree(cloud, folder, **{"1-1-1-0": 5}),
    ],
)
def test_parts_outside_the_region_are_not_opened(make, grass, cloud, tmp_path):
    command = "v.lidar.buildings", f"input={make(cloud, tmp_path)}", "output=part", "--o"
    done = grass.attempt(*command, "-r", env=region(WEST, SOUTH, 68, 68))
    assert done.returncode == 0, done.stderr
    assert len(grass.rows("part")) == 4
    grass.refuses(*command, naming=[tmp_path, "again"])


@pytest.mark.parametrize("scheme", ["https", "s3", "ept://https"])
def test_an_address_on_the_web_is_refused(scheme, cloud, tmp_path):
    address = f"{scheme}://tiles.invalid/a.laz"
    for given in (address, virtual_cloud(cloud, tmp_path, item(address, FAR))):
        with pytest.raises(LidarBuildingsError, match=r"on the web.*Download"):
            find(given)


@pytest.mark.parametrize("content", ["", "[]", '{"features": []}', '{"features": [{}]}', "\0"])
@pytest.mark.parametrize("name", ["a.vpc", "ept.json"])
def test_a_damaged_catalogue(name, content, tmp_path):
    (tmp_path / name).write_text(content)
    with pytest.raises(LidarBuildingsError, match=f"{name}.*damaged"):
        find(tmp_path / name)


def test_names_in_an_archive_never_become_paths(cloud, clean, tmp_path):
    (folder := tmp_path / "in").mkdir()
    path = zipped(cloud, folder, ("../../../../a.las", f"{tmp_path}/b.las"))
    assert find(path, classified=folder / "out", workdir=folder / "work") == clean
    assert [p.name for p in tmp_path.iterdir()] == ["in"]
    assert sorted(p.name for p in (folder / "out").iterdir()) == ["a.las", "b.las"]


@pytest.mark.parametrize("name", ["a.zip", "a.xyz.gz"])
def test_unpacking_has_a_limit(name, tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "UNPACKED_ANYWAY", 1000)
    content = b"1 2 3\n" * 500_000
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.xyz", content)
    (tmp_path / "a.xyz.gz").write_bytes(gzip.compress(content))
    with pytest.raises(LidarBuildingsError, match=f"{name}.*past the limit"):
        find(tmp_path / name)


@pytest.mark.parametrize("make", [zipped, gzipped])
def test_an_archive_that_is_cut_off(make, cloud, tmp_path):
    path = make(cloud, tmp_path)
    path.write_bytes(path.read_bytes()[:50_000])
    with pytest.raises(LidarBuildingsError, match=f"{path.name}.*cut off"):
        find(path)


def test_an_error_names_the_member(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("tile.laz", "Not found")
    with pytest.raises(LidarBuildingsError, match=r"a.zip.tile.laz> is not a LAS"):
        find(tmp_path / "a.zip")


@pytest.fixture(scope="module")
def surface(grass, town):
    grass.run("r.lidar.terrain", f"input={town.path}", "dsm=raw")
    grass.run("r.mapcalc", f"dsm = if(y() < {SOUTH + 2}, -9999, raw)")
    return "surface=dsm"


def test_a_surface_stands_in_for_points(grass, town, surface):
    grass.run("v.lidar.buildings", surface, "output=found", "lod=2.2")
    assert iou(grass.shapes("found"), list(town.footprints.values())) > 0.8
    assert all(1.5 < row["height"] < 40 and row["lod_reached"] for row in grass.rows("found"))


@pytest.mark.parametrize(
    "command",
    [
        ("r.lidar.terrain", "dtm=made"),
        ("r.lidar.building.detect", "output=made"),
        ("v.lidar.roofplanes", "footprints=given", "output=made"),
        ("v.building.model", "footprints=given", "output=made", "lod=1.2"),
        ("v.lidar.stats", "map=given", "output=made"),
    ],
    ids=lambda command: command[0],
)
def test_the_other_modules_take_a_surface(grass, town, surface, command):
    grass.put("given", [town.footprints["gable"]])
    grass.run(*command, surface, "--o")
    if command[0].startswith("r."):
        assert np.nanmax(grass.raster("made")) > 0
    else:
        assert grass.rows("made")


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("a.asc", ("r.out.gdal", "format=AAIGrid")),
        ("a.tif", ("r.out.gdal", "format=GTiff")),
        ("grass.txt", ("r.out.ascii",)),
        ("bare.xyz", ("r.out.ascii", "-h")),
    ],
)
def test_a_grid_is_never_read_as_points(grass, surface, name, command, tmp_path):
    grass.run(*command, "input=raw", f"output={tmp_path / name}")
    with pytest.raises(LidarBuildingsError, match=f"{name}.*raster.*surface="):
        find(tmp_path / name)
