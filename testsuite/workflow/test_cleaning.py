"""Layers of noise, and flight strips that disagree."""

import re
from dataclasses import replace

import laspy
import numpy as np
import pytest

from lidar_buildings.core.cloud import Cloud
from lidar_buildings.features.flaws import strips
from lidar_buildings.features.flaws.noise_layers import noise_layers
from lidar_buildings.formats.points.las_cloud import to_las
from lidar_buildings.simulate.scanner import scan
from lidar_buildings.simulate.things import Structure, Tree, Wing
from lidar_buildings.simulate.town import EPSG, SOUTH, WEST
from lidar_buildings.tiling.passes import passes_of, strip_numbers
from testsuite.helpers import find, iou, joined, plot, save, unclassified
from testsuite.shaped import NOTHING, block, hamlet, highest, scanned
from testsuite.tiling.test_engine import outcome


def layer(scene, density, low, high):
    rng = np.random.default_rng(0)
    west, south, east, north = scene.box
    xy = rng.uniform(
        [west, south], [east, north], (int(density * (east - west) * (north - south)), 2)
    )
    return Cloud.of(
        np.column_stack([xy, scene.ground(xy) + rng.uniform(low, high, len(xy))]).round(3)
    )


def forest(density, slope):
    places = np.random.default_rng(0).uniform(0, 80, (130, 2))
    trees = tuple(Tree(WEST + x, SOUTH + y, 6, 30 + x % 7, density, trunk=0.7) for x, y in places)
    return plot(size=80, trees=trees, ground=lambda xy: slope * xy[:, 0] + np.sin(xy[:, 1] / 9))


@pytest.mark.parametrize(
    ("density", "low", "high", "code"),
    [(0.25, -100, -20, 7), (2, -31, -30, 7), (0.3, -12, -3, 7), (3, 150, 151, 18)],
)
def test_a_layer_of_noise_changes_nothing(town, density, low, high, code, tmp_path):
    noise = layer(town.scene, density, low, high)
    found = find(save(joined(town.raw, noise), tmp_path / "a.las"), classified=tmp_path / "out.las")
    clean = find(town.path)
    assert iou([b.footprint for b in found], [b.footprint for b in clean]) > 0.98
    heights = [sorted(b.attributes["height"] for b in run) for run in (found, clean)]
    assert heights[0] == pytest.approx(heights[1], abs=0.15)
    classes = np.array(laspy.read(tmp_path / "out.las").classification)
    assert (classes[len(town.raw) :] == code).mean() > 0.98


def test_noise_under_a_forest_goes():
    scene = forest(0.5, 0.3)
    cloud, noise = scan(scene, outliers=0), layer(scene, 0.25, -80, -8)
    under, over = noise_layers(joined(cloud, noise).xyz, 0.35)
    assert under[len(cloud) :].mean() > 0.95 and not (under | over)[: len(cloud)].any()


@pytest.mark.parametrize("slope", [0, 0.8])
def test_the_few_pulses_that_reach_the_floor_of_a_rain_forest_stay(slope):
    cloud = scan(forest(0.97, slope), outliers=0)
    under, over = noise_layers(cloud.xyz, 0.35)
    assert (under | over)[cloud.classes == 2].mean() < 0.001


@pytest.mark.parametrize(("width", "spacing"), [(3, 0.35), (11, 1.5)])
def test_a_slim_tower_is_no_noise(width, spacing):
    tower = Structure("", 50, 50, (Wing("flat", width, width, 90),), 20, has_walls=False)
    under, over = noise_layers(scan(plot(tower, size=100), spacing, outliers=0).xyz, spacing)
    assert not under.any() and not over.any()


def two_strips(town, offset, told_by, path):
    """The second covers the eastern two thirds. `offset` is a height, or east, north and up."""
    offset = np.array(offset if isinstance(offset, tuple) else (0, 0, offset))
    first, second = (unclassified(scan(town.scene, 0.45, seed=seed)) for seed in (1, 2))
    second = second.select(second.xyz[:, 0] > WEST + 40)
    las = to_las(joined(first, replace(second, xyz=second.xyz + offset)), EPSG)
    strip = np.repeat([0, 1], [len(first), len(second)])
    if told_by == "id":
        las.point_source_id = 7 + strip
    elif told_by == "time":
        las.gps_time = 3e8 + 600 * strip + np.linspace(0, 9, len(strip))
    las.write(path)
    return path


@pytest.mark.parametrize("offset", [0.25, -0.4, 1.0])
@pytest.mark.parametrize("told_by", ["id", "time", "nothing"])
def test_strips_are_levelled(town, offset, told_by, tmp_path, caplog):
    path = two_strips(town, offset, told_by, tmp_path / "a.las")
    found = find(path, lod="2.2", classified=tmp_path / "out.las")
    (told,) = re.findall(r"offset (?:is up to|of) ([\d.]+) m", caplog.text)
    assert float(told) == pytest.approx(abs(offset), abs=0.02)
    assert iou([b.footprint for b in found], list(town.footprints.values())) > 0.9
    hip = max(found, key=lambda b: iou(b.footprint, town.footprints["hip"]))
    assert hip.attributes["roof_type"] == "hip" and hip.attributes["rmse"] < 0.2
    assert (laspy.read(tmp_path / "out.las").xyz == laspy.read(path).xyz).all()


@pytest.mark.parametrize("told_by", ["id", "nothing"])
def test_strips_that_agree_get_no_warning(town, told_by, tmp_path, caplog):
    find(two_strips(town, 0.03, told_by, tmp_path / "a.las"))
    assert "offset" not in caplog.text


def test_strips_keep(grass, town):
    path = two_strips(town, 0.6, "id", grass.folder / "strips.las")
    for choice in ("auto", "keep"):
        done = grass.attempt(
            "r.lidar.terrain", f"input={path}", f"dsm={choice}", f"strips={choice}"
        )
        assert not done.returncode and ("0.60 m" in done.stderr) == (choice == "auto")
    higher = grass.raster("keep") - grass.raster("auto")
    # The strips meet between their heights: the west rises, and the east's upper surface sinks.
    west, east = np.median(higher[:, :70]), np.median(higher[:, 100:])
    assert west < -0.1 and east - west == pytest.approx(0.6, abs=0.05)


@pytest.mark.parametrize(("told_by", "offset"), [("time", (0.3, 0, 0.4)), ("nothing", 0.4)])
def test_tiles_change_nothing_in_a_cleaned_survey(town, told_by, offset, tmp_path):
    noise = save(layer(town.scene, 0.25, -60, -10), tmp_path / "noise.las")
    files = [two_strips(town, offset, told_by, tmp_path / "a.las"), noise]
    assert outcome(files, tile_size=48) == outcome(files[::-1], tile_size=240)


def ties(first, second, rise, heights=range(50)):
    found = np.zeros(len(heights), strips.TIE)
    found["first"], found["second"], found["height"], found["rise"] = first, second, heights, rise
    return found


def test_offsets_along_a_chain_of_strips():
    """A clear majority stays. A pair that does not agree with itself has no say."""
    chain = np.hstack([ties(0, 1, 0.3), ties(1, 2, -0.1), ties(2, 3, np.linspace(-0.9, 0.9, 50))])
    assert strips.offsets(chain, np.array([1, 5, 1, 1]))[:, 2] == pytest.approx([-0.3, 0, -0.1, 0])
    assert strips.offsets(ties(0, 1, 0.3), np.array([5, 5]))[:, 2] == pytest.approx([-0.15, 0.15])


def offsets_between(*tops):
    clouds = [scanned(top, 150, 70, 0.4, seed) for seed, top in enumerate(tops)]
    numbered = (replace(c, strip=np.full(len(c), n, np.uint16)) for n, c in enumerate(clouds))
    return np.diff(strips.offsets(strips.ties(joined(*numbered), 0.28), np.ones(2)), axis=0)[0]


@pytest.mark.parametrize("offset", [0, 0.3])
@pytest.mark.parametrize("tide", [-0.5, 1.1])
def test_water_that_rose_is_no_offset(tide, offset):
    def coast(level, rise):
        return lambda x, y: rise + np.where(x < 55, 2 + hamlet(x, y), level)

    assert offsets_between(coast(0, 0), coast(tide, offset)) == pytest.approx(
        [0, 0, offset], abs=0.02
    )


def test_strips_that_meet_only_over_water_have_no_offset():
    assert not offsets_between(lambda x, y: 0 * x, lambda x, y: 0 * x + 0.8).any()


def test_ground_that_was_filled_in_under_roofs_is_no_strip():
    def farm(x, y):
        return highest(hamlet(x, y), block(x, y, (100, 20, 130, 30), 1.6))

    def filled(x, y):
        return np.where(farm(x, y) > 0, 0.05 * x, NOTHING)

    assert not offsets_between(lambda x, y: farm(x, y) + 0.05 * x, filled).any()


def test_parallel_ridges_show_only_the_shift_across_them():
    found = offsets_between(hamlet, lambda x, y: hamlet(x - 0.3, y - 0.4))
    assert found == pytest.approx([0, 0.4, 0], abs=0.02)


@pytest.mark.parametrize("offset", [(0.25, 0, 0), (-0.3, 0.4, 0.2)])
def test_strips_are_aligned_in_plan(town, offset, tmp_path, caplog):
    path = two_strips(town, offset, "id", tmp_path / "a.las")
    found = find(path, lod="2.2", classified=tmp_path / "out.las")
    (told,) = re.findall(r"in plan: the offset is up to ([\d.]+) m", caplog.text)
    assert float(told) == pytest.approx(np.hypot(*offset[:2]), abs=0.03)
    assert iou([b.footprint for b in found], list(town.footprints.values())) > 0.9
    hip = max(found, key=lambda b: iou(b.footprint, town.footprints["hip"]))
    assert (hip.attributes["roof_type"], hip.attributes["plane_count"]) == ("hip", 4)
    assert (laspy.read(tmp_path / "out.las").xyz == laspy.read(path).xyz).all()


def test_strips_are_numbered_across_files():
    source = np.array([1, 1, 1, 2], np.uint16)
    times = ([10.0, 16, 900, 12], [22.0, np.nan, 905, 1e300])
    pieces = [passes_of(source, np.array(own)) for own in times]
    numbers = strip_numbers([passes for passes, _ in pieces])
    first, second = (own[place].tolist() for own, (_, place) in zip(numbers, pieces, strict=True))
    assert (first, second) == ([0, 0, 1, 2], [0, 0, 1, 3])
