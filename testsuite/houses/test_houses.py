"""Blocks split into houses."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from benchmarks.houses import house_figures
from lidar_buildings import simulate_town
from lidar_buildings.houses.splitting import House, split_block
from lidar_buildings.simulate import scanner
from lidar_buildings.simulate.streets import terrace
from lidar_buildings.simulate.things import Structure, Wing
from lidar_buildings.workflow.outputs.advice import doubt
from testsuite.helpers import SOUTH, WEST, find, plot, save, unclassified
from training.streets.scans import simulated_scan


def split(tmp_path, *structures, **options):
    cloud = unclassified(scanner.scan(plot(*structures, size=90), outliers=0))
    return find(save(cloud, tmp_path / "a.las"), split=True, **options)


@pytest.fixture(scope="module")
def streets(tmp_path_factory):
    path = tmp_path_factory.mktemp("streets") / "streets.laz"
    return path, simulate_town(path, layout="streets"), find(path, split=True, lod=2.2)


def test_the_houses_of_a_town_are_found(streets):
    _, truth, found = streets
    houses = [House(b.footprint, b.attributes["split_confidence"]) for b in found]
    figures = house_figures(houses, np.array([b.footprint for b in truth]))
    assert figures["F1"] > 90 and figures["sure: precision"] > 90
    assert {b.attributes["lod_reached"] for b in found} == {"2.2"}
    assert [b.id for b in found] == [str(n) for n in range(1, len(found) + 1)]


def test_houses_tile_their_block(streets):
    path, _, found = streets
    for block in find(path):
        own = [b.footprint for b in found if b.attributes["block_id"] == block.id]
        assert not {"block_id", "split_confidence"} & block.attributes.keys() and own
        for house in (b for b in found if b.attributes["block_id"] == block.id):
            confidence = house.attributes["split_confidence"]
            assert 0 <= confidence <= 1 if len(own) > 1 else confidence is None
        if len(own) > 1:
            whole = shapely.union_all(own)
            assert shapely.area(own).sum() == pytest.approx(whole.area, abs=1e-4)
            assert whole.geom_type == "Polygon" and (whole ^ block.footprint).area < 0.1


def test_houses_do_not_depend_on_the_tiles(streets):
    path, _, found = streets
    assert find(path, split=True, lod=2.2, memory=500, nprocs=2) == found


def test_a_terrace_is_cut_through_its_roof_square_to_the_facade(tmp_path):
    row = terrace("row", 25, 30, 6, turn=25)
    found = split(tmp_path, *row, lod=1.2)
    assert len(found) == 6
    for house in plot(*row).buildings:
        best = max((b.footprint & house.footprint).area for b in found)
        assert best > 0.85 * house.footprint.area  # with its annex
    walls = [a.footprint & b.footprint for a in found for b in found if a.id < b.id]
    for wall in (shapely.line_merge(wall) for wall in walls if wall.length > 5):
        (x0, y0), *_, (x1, y1) = shapely.get_coordinates(wall)
        assert np.degrees(np.arctan2(y1 - y0, x1 - x0)) % 180 == pytest.approx(115, abs=4)
    assert sorted(b.attributes["party_wall_area"] > 120 for b in found) == [0, 0, 1, 1, 1, 1]


@pytest.mark.parametrize("turn, step", [(0, 0.7), (33, 0.7), (70, 2.5)])
def test_party_walls_lie_on_the_steps(tmp_path, turn, step):
    wings = [Wing("gable", 6, 9, 6 + step * (n % 2), 35, x=6 * n - 21) for n in range(8)]
    found = split(tmp_path, Structure("row", 45, 45, tuple(wings), turn=turn))
    along = np.array([np.cos(np.radians(turn)), np.sin(np.radians(turn))])
    walls = [a.footprint & b.footprint for a in found for b in found if a.id < b.id]
    places = np.array([wall.centroid.coords[0] for wall in walls if wall.length > 5])
    assert np.sort((places - [WEST + 45, SOUTH + 45]) @ along) == pytest.approx(
        np.arange(-18, 19, 6), abs=0.25
    )
    assert min(b.attributes["split_confidence"] for b in found) >= 0.6


def test_no_house_is_sure_where_the_pulses_are_too_far_apart(tmp_path, caplog):
    wings = [Wing("flat", 12, 16, 8 + 5 * (n % 2), x=12 * n - 30) for n in range(6)]
    scene = plot(Structure("row", 45, 45, tuple(wings), turn=20), size=90)
    cloud = unclassified(scanner.scan(scene, spacing=1.3, outliers=0))
    found = find(save(cloud, tmp_path / "a.las"), split=True)
    assert "too far to show party walls" in caplog.text and len(found) > 3
    assert max(b.attributes["split_confidence"] for b in found) < 0.6


def test_a_large_building_within_a_row_stays_whole(tmp_path):
    heights = {-27: 9, -21: 11, -15: 8, 15: 10, 21: 8.5, 27: 11}
    houses = [Wing("gable", 14, 6, eaves, 45, x, across=True) for x, eaves in heights.items()]
    found = split(tmp_path, Structure("row", 45, 45, (*houses, Wing("hip", 24, 14, 14, 35)), 15))
    assert sorted(b.footprint.area for b in found) == pytest.approx([84] * 6 + [336], rel=0.12)


def test_the_list_of_what_to_check_has_unsure_houses_after_unsure_buildings():
    house, shed = (doubt({name: 0.3}, 1, "m") for name in ("split_confidence", "confidence"))
    assert "party walls" in house.why and 0 < house.rank < shed.rank
    assert (
        doubt({"split_confidence": 0.8}, 1, "m")
        is doubt({"split_confidence": None}, 1, "m")
        is None
    )


@pytest.mark.parametrize(
    "wings",
    [
        (Wing("gable", 60, 24, 7, 12),),
        (Wing("gable", 40, 12, 12, 50), Wing("gable", 28, 10, 12, 50, 8, 0, True)),
        (Wing("flat", 55, 13, 18), *(Wing("flat", 4, 4, 20.5, x=x) for x in (-18, 0, 18))),
        (Wing("hip", 14, 9, 5, 35), Wing("flat", 6, 7, 2.8, x=10)),
        (Wing("flat", 60, 18, 9), *(Wing("flat", 12, 18, 12, x=x) for x in (-24, 24))),
        (Wing("flat", 50, 30, 12), Wing("shed", 20, 14, 3.9, 5, y=22)),
    ],
    ids=["hall", "church", "flats", "annex", "school", "lean-to"],
)
def test_a_single_building_stays_whole(tmp_path, wings):
    assert len(split(tmp_path, Structure("one", 45, 45, wings, turn=20))) == 1


@pytest.mark.parametrize(
    "link", [Wing("flat", 9, 2.5, 5), Wing("flat", 9, 7, 2.8)], ids=["passage", "canopy"]
)
def test_a_link_does_not_join_two_buildings(tmp_path, link):
    house = Wing("gable", 16, 12, 6, 30)
    wings = replace(house, x=-12), link, replace(house, x=12)
    found = split(tmp_path, Structure("two", 45, 45, wings, turn=20))
    assert [b.footprint.area > 180 for b in found] == [True, True]


@pytest.mark.parametrize("seed", range(2000, 2012))
def test_any_block_is_tiled_by_valid_houses(seed):
    scan = simulated_scan(seed)
    houses = [house.shape for house in split_block(scan.relief())]
    assert shapely.is_valid(houses).all()
    assert shapely.area(houses).sum() == pytest.approx(scan.outline.area, rel=1e-3)
    assert shapely.union_all(houses).area == pytest.approx(shapely.area(houses).sum())


def test_the_module_writes_houses_with_shared_borders(grass, streets):
    path, _, found = streets
    grass.run("v.lidar.buildings", "-s", f"input={path}", "output=houses", "roofplanes=roofs")
    areas = {
        row["building_id"]: (shape.area, row["block_id"]) for shape, row in grass.areas("houses")
    }
    assert areas.keys() == {b.id for b in found}
    for b in found:
        assert areas[b.id] == (pytest.approx(b.footprint.area, abs=0.01), b.attributes["block_id"])
    roofs = sum(shape.area for shape in grass.shapes("roofs"))
    assert roofs == pytest.approx(sum(b.footprint.area for b in found), rel=0.002)


def test_detached_houses_keep_their_garages(data):
    files = sorted((data / "marked" / "scenes" / "us_ky_suburb").glob("*.laz"))
    blocks = [house.attributes["block_id"] for house in find(files, 3089, split=True)]
    assert len(blocks) == len(set(blocks)) > 140
