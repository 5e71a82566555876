"""Attributes of models, and the files that hold them, read back by other programs."""

import importlib
import json
import math
import sqlite3
import struct
from contextlib import closing
from pathlib import Path

import geopandas
import numpy as np
import pyproj
import pytest
import shapely
import trimesh

import lidar_buildings
from lidar_buildings import LidarBuildingsError
from lidar_buildings.formats.coordinates import globe
from lidar_buildings.formats.coordinates.crs import project_frame
from lidar_buildings.formats.models import tileset
from lidar_buildings.simulate import scanner
from lidar_buildings.simulate.things import Structure, Wing
from lidar_buildings.simulate.town import SOUTH, WEST
from testsuite.helpers import find, plot, sampled, save

HOSTILE = "a\"b\n<ü>\u2028'); --"
FILES = {"cityjson": "a.json", "obj": "a.obj", "gpkg": "a.gpkg", "gltf": "a.glb", "tiles": "tiles"}


def features(shapes):
    return [
        {
            "type": "Feature",
            "id": name,
            "geometry": shape.__geo_interface__,
            "properties": {"fid": 7, "geom": HOSTILE},
        }
        for name, shape in shapes.items()
    ]


@pytest.fixture(scope="module")
def written(town, tmp_path_factory):
    folder, shapes = tmp_path_factory.mktemp("files"), dict(town.footprints)
    shapes[HOSTILE] = shapes.pop("hip")
    shapes["gone"] = shapely.box(WEST + 1, SOUTH + 60, WEST + 5, SOUTH + 66)
    given = {"type": "FeatureCollection", "features": features(shapes)}
    paths = {key: folder / name for key, name in FILES.items()}
    found = find(
        town.classified_path, footprints=given, columns="*", lod=[1.2, 2.2], origin="auto", **paths
    )
    city = json.loads(paths["cityjson"].read_text())["CityObjects"]
    return folder, {name: own["attributes"] for name, own in city.items()}, city, found


def volumes(rows):
    return {
        name: pytest.approx(row["volume"], abs=0.3) for name, row in rows.items() if "volume" in row
    }


def test_the_measures_of_a_gable():
    footprint = shapely.box(0, 0, 12, 8)
    xyz = sampled(footprint, lambda xy: 9 - 0.75 * np.abs(xy[:, 1] - 4), noise=0.005)
    found = lidar_buildings.model_building(
        xyz, footprint, ground_height=1, lod=[1.2, 2.2]
    ).attributes
    heights = {"ridge_height": 9, "eave_height": 6, "roof_height_min": 6, "roof_height_max": 9}
    areas = {
        "flat_roof_area": 0,
        "sloped_roof_area": 120,
        "outer_wall_area": 224,
        "party_wall_area": 0,
    }
    others = {"roof_height_median": 7.5, "plane_count": 2, "point_density": len(xyz) / 96}
    right = heights | areas | others | {"volume_lod22": 624, "volume_lod12": 96 * 7.1}
    assert {name: found[name] for name in right} == pytest.approx(right, rel=0.01)
    assert found["rmse_lod22"] == found["rmse"] < 0.01 < found["rmse_lod12"]


def test_a_chimney_is_no_ridge_and_a_dormer_no_eave(town, written):
    row, house = written[1]["dormers"], next(b for b in town.scene.buildings if b.name == "dormers")
    base = town.scene.base(house)
    assert (row["eave_height"], row["ridge_height"]) == pytest.approx(
        (base + 4.5, base + 10), abs=0.1
    )
    assert row["flat_roof_area"] > 8


def test_a_party_wall_is_as_high_as_the_lower_house(tmp_path):
    # They lie in two batches.
    high = Structure("high", 32, 30, (Wing("flat", 64, 10, 9),), 90)
    low = Structure("low", 42, 30, (Wing("flat", 10, 8, 4),))
    scene = plot(high, low, size=70)
    given = {b.name: b.footprint for b in scene.buildings} | {"far": shapely.box(0, 0, 1, 1)}
    first, second, _ = find(
        save(scanner.scan(scene), tmp_path / "a.las"), footprints=given, lod=2.2
    )
    assert first.attributes["party_wall_area"] == pytest.approx(32, abs=0.5)
    assert second.attributes["party_wall_area"] == first.attributes["party_wall_area"]
    assert second.attributes["outer_wall_area"] == pytest.approx(28 * 4, abs=1.5)


def test_roof_surfaces_join_the_roof_planes(written):
    folder, _, city, found = written
    planes = {p.attributes["plane_id"]: p.attributes for b in found for p in b.planes}
    document, seen = json.loads((folder / "a.json").read_text()), set()
    vertices = np.array(document["vertices"]) / 1000
    for geometry in (
        g for own in city.values() for g in own.get("geometry", ()) if g["lod"] == "2.2"
    ):
        semantics, areas = geometry["semantics"], {}
        for face, value in zip(geometry["boundaries"][0], semantics["values"][0], strict=True):
            plan = shapely.Polygon(vertices[face[0], :2], [vertices[ring, :2] for ring in face[1:]])
            areas[value] = areas.get(value, 0) + plan.area
        for value, surface in enumerate(semantics["surfaces"]):
            if surface["type"] == "RoofSurface":
                row = planes[surface["plane_id"]]
                assert all(
                    surface.get(k) == row[k] for k in ("slope", "aspect", "area", "true_area")
                )
                assert areas[value] == pytest.approx(surface["area"], abs=0.05)
                seen.add(surface["plane_id"])
    assert seen == set(planes)


def test_gdal_reads_the_geopackage(written):
    folder, rows, _, found = written
    path = folder / "a.gpkg"
    layers = geopandas.list_layers(path)["name"].tolist()
    assert layers == ["footprints", "roofplanes", "lod12", "lod22", "layer_styles"]
    plans = geopandas.read_file(path, layer="footprints").set_index("building_id")
    assert plans.crs.to_epsg() == 32633 and set(plans.index) == set(rows)
    for name, row in rows.items():
        assert {key: plans.loc[name, key] for key in row} == row
    assert math.isnan(plans.loc["gone", "volume"]) and plans.loc["flat", "geom"] == HOSTILE
    assert len(geopandas.read_file(path, layer="roofplanes")) == sum(len(b.planes) for b in found)
    solids = geopandas.read_file(path, layer="lod22").set_index("building_id").geometry
    assert {name: _volume(faces) for name, faces in solids.items()} == volumes(rows)


def _volume(faces):
    rings = [
        shapely.get_coordinates(r, include_z=True) - [WEST, SOUTH, 200]
        for r in shapely.get_rings(faces.geoms)
    ]
    return sum(np.cross(r[:-1], r[1:]).sum(axis=0) @ r[0] for r in rings) / 6


def gltf_json(path):
    content = path.read_bytes()
    return json.loads(content[20 : 20 + struct.unpack_from("<I", content, 12)[0]])


def test_trimesh_reads_the_gltf(town, written):
    folder, rows, *_ = written
    document = gltf_json(folder / "a.glb")
    scene = trimesh.load(folder / "a.glb", merge_primitives=True, process=False)
    assert {name: mesh.volume for name, mesh in scene.geometry.items()} == volumes(rows)
    assert [m["name"] for m in document["materials"]] == ["roof", "wall"]
    for node in document["nodes"]:
        assert node["extras"] == rows[node["name"]] | {"building_id": node["name"]}
    x, up, south = scene.geometry["flat"].bounds.mean(axis=0)
    place = np.add([x, -south, up], document["asset"]["extras"]["origin"])
    assert place[:2] == pytest.approx(town.footprints["flat"].centroid.coords[0], abs=0.01)
    assert rows["flat"]["ground_height"] < place[2] < rows["flat"]["roof_height"]


def test_the_obj_states_its_origin(town, written, tmp_path, caplog):
    lines = (written[0] / "a.obj").read_text().splitlines()
    origin = np.array(lines[1].removeprefix("# origin ").split(), float)
    local = trimesh.load(written[0] / "a.obj", process=False)
    assert local.volume == pytest.approx(
        sum(row.get("volume", 0) for row in written[1].values()), abs=1
    )
    find(town.classified_path, footprints=town.footprints, obj=tmp_path / "a.obj")
    assert "by up to 25 cm. Give origin=auto" in caplog.text
    absolute = trimesh.load(tmp_path / "a.obj", process=False)
    assert absolute.bounds == pytest.approx(local.bounds + origin, abs=0.002)


def leaves(folder, tile):
    uri = tile.get("content", {}).get("uri", "")
    if uri.endswith(".json"):
        yield from leaves(folder, json.loads((folder / uri).read_text())["root"])
    elif uri:
        yield tile
    for child in tile.get("children", ()):
        outer, inner = (np.array(t["boundingVolume"]["region"]) for t in (tile, child))
        assert ((inner - outer) * [1, 1, -1, -1, 1, -1] >= 0).all()
        assert child["geometricError"] <= tile["geometricError"]
        yield from leaves(folder, child)


def test_tiles_lie_in_the_right_place_on_the_globe(written):
    folder, rows, _, found = written
    back, xyz, volume, ids = (
        pyproj.Transformer.from_crs(4978, pyproj.CRS(32633).to_3d()),
        [],
        0,
        b"",
    )
    for leaf in leaves(folder / "tiles", {"content": {"uri": "tileset.json"}}):
        path = folder / "tiles" / leaf["content"]["uri"]
        mesh = trimesh.load(path, force="mesh", process=False)
        x, up, south = mesh.vertices.T
        xyz.append(
            np.column_stack(
                back.transform(*(np.column_stack([x, -south, up]) + leaf["transform"][12:15]).T)
            )
        )
        volume, ids = volume + mesh.volume, ids + path.read_bytes()
    true = np.vstack([solid.vertices for b in found for solid in b.solids.get("2.2", ())])
    xyz = np.vstack(xyz)
    assert np.ptp(xyz, axis=0) == pytest.approx(np.ptp(true, axis=0), abs=0.01)
    assert xyz.min(axis=0)[:2] == pytest.approx(true.min(axis=0)[:2], abs=0.01)
    # Lengths on the ground differ from those of UTM by 0.04 %.
    assert volume == pytest.approx(sum(row.get("volume", 0) for row in rows.values()), rel=0.002)
    assert HOSTILE.encode() in ids


def test_heights_on_the_globe_use_a_geoid(tmp_path):
    frame = project_frame(pyproj.CRS("EPSG:28992+5709").to_wkt())
    earth = globe.Globe.of(frame, np.array([85_000.0, 447_000]))
    height = earth.geodetic(np.array([[85_000.0, 447_000, 10]]))[0, 2]
    assert height == pytest.approx(53.5, abs=2)  # GRASS's PROJ has a world geoid at least
    grid = tmp_path / "geoid.gtx"
    grid.write_bytes(struct.pack(">4d2i4f", 50, 3, 4, 4, 2, 2, *[43.5] * 4))
    pipeline = (
        "+proj=pipeline +step +proj=unitconvert +xy_in=deg +xy_out=rad +step +proj=vgridshift "
        f"+grids={grid} +multiplier=1 +step +proj=unitconvert +xy_in=rad +xy_out=deg"
    )
    lifted = globe.Globe(earth.wkt, 1, pipeline).geodetic(np.array([[85_000.0, 447_000, 10]]))
    assert lifted[0, 2] == pytest.approx(53.5)


def test_a_province_has_a_tree_of_tilesets(tmp_path):
    corners = np.mgrid[0:50, 0:40].reshape(2, -1).T * 1e-4 + [0.2, 0.8]
    tiles = (tileset.Tile(b"", np.array([*c, *(c + 9e-5), 0, 9]), np.zeros(3)) for c in corners)
    tileset.write(tmp_path, tiles)
    assert (tmp_path / "tileset.json").stat().st_size < 2000
    assert len(list(leaves(tmp_path, {"content": {"uri": "tileset.json"}}))) == 2000


def test_no_buildings_give_empty_files(tmp_path):
    path = save(scanner.scan(plot(size=30), outliers=0), tmp_path / "a.las")
    assert find(path, **{key: tmp_path / name for key, name in FILES.items()}) == []
    assert geopandas.read_file(tmp_path / "a.gpkg", layer="lod22").empty
    assert "nodes" not in gltf_json(tmp_path / "a.glb")
    assert [p.name for p in (tmp_path / "tiles").iterdir()] == ["tileset.json"]


def test_a_folder_of_tiles_is_replaced_whole_and_only_if_it_is_ours(grass, town):
    command = "v.building.model", f"input={town.classified_path}", "lod=1.2", "tiles=web"
    (folder := grass.folder / "web").mkdir()
    (folder / "99.glb").touch()
    grass.refuses(*command, "--overwrite", naming=["web", "other files"])
    (folder / "tileset.json").touch()
    grass.refuses(*command, naming=["--overwrite"])
    grass.refuses(*command, "--overwrite", "gltf=web/a.glb", naming=["two outputs"])
    (folder / "mine.city.json").touch()
    grass.refuses(*command, "--overwrite", naming=["web", "other files"])
    (folder / "mine.city.json").unlink()
    grass.run(*command, "--overwrite")
    assert (folder / "0.glb").exists() and not (folder / "99.glb").exists()


@pytest.mark.parametrize("origin", ["1,2", "a,b,c", "1,2,nan"])
def test_a_bad_origin_is_refused(town, tmp_path, origin):
    with pytest.raises(LidarBuildingsError, match="Give x,y,z, auto or ground"):
        find(town.path, obj=tmp_path / "a.obj", origin=origin)
    assert not list(tmp_path.iterdir())


def test_tiles_keep_their_digits_beside_cjio(town, tmp_path):
    importlib.import_module("cjio.cityjson")  # it changes how the json module writes floats
    find(town.path, tiles=tmp_path / "web", lod=1.2)
    root = json.loads((tmp_path / "web" / "tileset.json").read_text())["root"]
    assert any(angle != round(angle, 8) for angle in root["boundingVolume"]["region"][:4])


def test_a_geopackage_beside_the_journal_of_an_older_one(cloud, tmp_path):
    path = tmp_path / "a.gpkg"
    with closing(sqlite3.connect(path)) as old:
        old.executescript(
            "PRAGMA journal_mode = WAL; CREATE TABLE t (a); INSERT INTO t VALUES (1);"
        )
        journal = Path(f"{path}-wal").read_bytes()
    Path(f"{path}-wal").write_bytes(journal)  # as a program leaves it when it crashes
    find(cloud.xyz, gpkg=path, lod=1.2, overwrite=True)
    with closing(sqlite3.connect(path)) as new:
        assert new.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert new.execute("SELECT count(*) FROM footprints").fetchall() == [(4,)]
