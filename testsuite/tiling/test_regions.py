"""Large jobs: parts that tile an area, and the time left."""

import laspy
import numpy as np
import pytest
import shapely

from lidar_buildings import simulate_town
from lidar_buildings.core.grid import Box
from lidar_buildings.formats.models.grass_ascii import area_records
from lidar_buildings.simulate.town import SOUTH, WEST
from lidar_buildings.tiling.forecast import Forecast
from testsuite.helpers import find


def test_regions_give_each_building_once_and_as_one_run_does(tmp_path):
    simulate_town(path := tmp_path / "streets.laz", layout="streets", spacing=0.5)
    options = {"split": True, "lod": 1.2}
    parts = [
        Box(WEST + west, SOUTH + south, WEST + east, SOUTH + north)
        for west, east in ((0, 70), (70, 200))
        for south, north in ((0, 80), (80, 150))
    ]
    found = [b for box in parts for b in find(path, region=box, whole_buildings=True, **options)]
    assert len({b.id for b in found}) == len(found)

    def facts(buildings):
        return {
            b.footprint.wkb: {**b.attributes, "building_id": 0, "block_id": 0} for b in buildings
        }

    whole = find(path, **options)
    assert len(found) == len(whole) and facts(found) == facts(whole)


def test_a_region_measures_the_whole_survey(tmp_path, monkeypatch, caplog):
    """The far file is denser, and so changes the spacing by which the part is treated."""
    simulate_town(near := tmp_path / "near.laz", spacing=0.7)
    simulate_town(far := tmp_path / "far.laz", layout="streets", spacing=0.3)
    points = laspy.read(far)
    points.x += 2000
    points.write(far)
    box = Box(WEST, SOUTH, WEST + 200, SOUTH + 200)
    whole = [b.footprint for b in find([near, far]) if b.footprint.bounds[0] < box.east]

    def part(**more):
        return [b.footprint for b in find([near, far], region=box, whole_buildings=True, **more)]

    assert part(classified=tmp_path / "classes") == whole
    assert (laspy.read(tmp_path / "classes" / "near.laz").classification == 6).any()
    monkeypatch.setattr("lidar_buildings.workflow.run.MAX_SURVEYED_BYTES", 1000)
    assert part(workdir=tmp_path / "work") == whole and "surroundings" not in caplog.text
    assert part() != whole and "surroundings" in caplog.text


def test_the_module_takes_whole_buildings(grass, town):
    grass.run("g.region", f"w={WEST}", f"e={WEST + 21}", f"s={SOUTH}", f"n={SOUTH + 21}")
    grass.run("v.lidar.buildings", "-rb", f"input={town.path}", "output=part")
    ((shape, row),) = grass.areas("part")
    assert shape.area == pytest.approx(176, abs=8) and row["building_id"].startswith("E500")


def test_batches_write_a_shared_border_once():
    areas = [
        (1, shapely.box(0, 0, 4, 4)),
        (2, shapely.box(4, 1, 8, 3)),
        (3, shapely.box(7, 0, 9, 9)),
    ]

    def records(text):
        return sorted(text.replace("\nB", "\n|B").replace("\nC", "\n|C").split("|"))

    apart = "".join(area_records([a], 1, [b for b in areas if b != a]) for a in areas)
    assert records(apart) == records(area_records(areas, 1))


def test_the_time_left_follows_the_costs_and_is_not_said_often():
    now = [0.0]
    forecast = Forecast(np.array([5.0, *[1] * 95]), lambda: now[0])
    said = []
    for tasks, now[0] in ((1, 5), (2, 60), (3, 70), (46, 500), (95, 990)):
        said.append(forecast.after(tasks))
    assert said == [None, "16 minutes", None, "8 minutes", None]
