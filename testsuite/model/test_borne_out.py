"""Models that the scan bears out, and that look built."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from shapely import affinity

from benchmarks.models import crooked_share
from lidar_buildings.core import shapes
from lidar_buildings.core.cloud import BUILDING, GROUND, OVERLAP, Cloud, Sampling
from lidar_buildings.core.footprint import Footprint
from lidar_buildings.core.solid import ROOF_SURFACE
from lidar_buildings.detect.roof_points import bare_points, roof_points
from lidar_buildings.model import free_planes
from lidar_buildings.model.bare_ground import Clipping
from lidar_buildings.model.building import LEVELS, Modeller
from lidar_buildings.model.crop import Crop
from lidar_buildings.model.free_planes import FreePlanes
from lidar_buildings.model.measures import fit
from lidar_buildings.model.reconstruction import ModelOptions, reconstruct
from lidar_buildings.simulate.scanner import scan
from lidar_buildings.simulate.things import Structure, Tree, Wing
from lidar_buildings.simulate.town import SOUTH, WEST
from testsuite.helpers import find, joined, plot, sampled, save, unclassified

FLOOR = 50
SPACINGS = [0.25, 0.45]
GABLE = Wing("gable", 14, 10, 4, 31)  # its ridge is at 7 m
TURN = 27


def scanned(*wings, spacing=0.3, size=50, **more):
    """The wings stand around the middle of the scan, turned."""
    is_one = shapely.union_all([wing.plan for wing in wings]).geom_type == "Polygon"
    groups = [wings] if is_one else [(wing,) for wing in wings]
    things = [Structure("", size / 2, size / 2, own, TURN) for own in groups]
    return scan(plot(*things, size=size, **more), spacing, outliers=0)


def placed(shape, size=50):
    turned = affinity.rotate(shape, TURN, origin=(0, 0))
    return affinity.translate(turned, WEST + size / 2, SOUTH + size / 2)


def modelled(cloud, shape, spacing=0.3, clip="yes"):
    """The model on a given footprint, over level ground."""
    xyz, inside = cloud.xyz, shapes.contains(shape, cloud.xyz)
    height, sampling = xyz[:, 2] - FLOOR, Sampling(spacing, True)
    roof = roof_points(cloud, height, inside, shape.area, sampling)
    bare = bare_points(xyz, height, inside, roof, spacing)
    model_options = ModelOptions(Modeller(LEVELS, FreePlanes()), clipping=Clipping(clip))
    site = Crop(shape, xyz[roof], FLOOR, spacing, xyz[~roof], bare)
    return reconstruct(Footprint(1, "1", shape), site, True, model_options)[0].model


def top(model, level="2.2"):
    return max(solid.vertices[:, 2].max() for solid in model.solids[level]) / 1000 - FLOOR


def roof_count(model):
    return sum(solid.kinds.count(ROOF_SURFACE) for solid in model.solids["2.2"])


def of_class(xyz, code):
    return replace(Cloud.of(xyz), classes=np.full(len(xyz), code, np.uint8))


@pytest.mark.parametrize("spacing", [0.25, 0.6])
@pytest.mark.parametrize("strip", [lambda cloud: cloud, unclassified], ids=["classes", "raw"])
def test_nothing_stands_over_a_garage_under_the_street(strip, spacing):
    towers = Wing("flat", 12, 10, 25, x=-8), Wing("flat", 8, 8, 12, x=10, y=4)
    cloud, shape = strip(scanned(*towers, spacing=spacing)), placed(shapely.box(-17, -12, 17, 12))
    model = modelled(cloud, shape, spacing)
    assert model.attributes["volume"] == pytest.approx(120 * 25 + 64 * 12, rel=0.08)
    assert model.attributes["area"] == shape.area and "bare ground" in model.attributes["reason"]
    assert [len(model.solids[level]) for level in LEVELS] == [2, 2, 2]
    assert model.attributes["model_confidence"] > 0.85


def test_clip_ground_no_keeps_the_whole_footprint_and_says_not_to_trust_it():
    cloud, shape = scanned(Wing("flat", 12, 10, 25)), placed(shapely.box(-17, -12, 17, 12))
    model = modelled(cloud, shape, clip="no")
    assert model.attributes["volume"] == pytest.approx(25 * shape.area, rel=0.01)
    assert model.attributes["model_confidence"] < 0.3


def test_a_courtyard_that_the_footprint_lacks():
    ring = [Wing("flat", 20, 6, 9, y=y) for y in (-7, 7)]
    ring += [Wing("flat", 6, 20, 9, x=x) for x in (-7, 7)]
    model = modelled(scanned(*ring), placed(shapely.box(-10, -10, 10, 10)))
    assert model.attributes["volume"] == pytest.approx((400 - 64) * 9, rel=0.03)
    assert len(model.solids["2.2"][0].faces) == 10


@pytest.mark.parametrize(
    "left", [Wing("flat", 6, 2.1, 2.5), Wing("flat", 10, 10, 6, x=12)], ids=["a van", "a neighbour"]
)
def test_a_cleared_crop_gets_a_reason_and_no_solid(left):
    model = modelled(scanned(left), placed(shapely.box(-8, -6, 8, 6)))
    assert not model.solids and "demolished" in model.attributes["reason"]


def test_ground_seen_through_glass_is_not_bare():
    glass = Structure("", 25, 25, (GABLE,), TURN, gaps=0.6, clear=0.4, has_walls=False)
    model = modelled(scan(plot(glass, size=50), 0.3, outliers=0), placed(GABLE.plan))
    assert model.attributes["volume"] == pytest.approx(140 * 5.5, rel=0.03)


@pytest.mark.parametrize("slope", [25, 45, 60])
@pytest.mark.parametrize("gap", [6, 4.5], ids=["nothing", "ground under the eave"])
def test_half_a_roof_with_no_data_gets_a_modest_one(slope, gap):
    wing = replace(GABLE, slope=slope)
    cloud, ridge = scanned(wing), 4 + 5 * np.tan(np.radians(slope))
    is_lost = shapes.contains(placed(shapely.box(-8, 0, 8, 6)), cloud.xyz)
    cloud.xyz[is_lost, 2], cloud.classes[is_lost] = FLOOR, GROUND
    cloud = cloud.select(~shapes.contains(placed(shapely.box(-8, 0, 8, gap)), cloud.xyz))
    model = modelled(cloud, placed(wing.plan))
    assert top(model) < ridge + 0.6 and model.attributes["lod_reached"] == "2.2"
    assert model.attributes["volume"] == pytest.approx(70 * (4 + ridge), rel=0.12)
    assert model.attributes["model_confidence"] < 0.6


def test_a_roof_hidden_in_its_middle_runs_on():
    cloud = scanned(GABLE)
    cloud = cloud.select(~shapes.contains(placed(shapely.Point(1, 0.8).buffer(3)), cloud.xyz))
    model = modelled(cloud, placed(GABLE.plan))
    assert roof_count(model) == 2 and top(model) == pytest.approx(7, abs=0.05)


@pytest.mark.parametrize("spacing", SPACINGS)
@pytest.mark.parametrize("density", [0.3, 0.7])
@pytest.mark.parametrize("classes", ["none", "the crown as building"])
def test_a_crown_over_the_roof_is_left_out(classes, density, spacing):
    cloud = scanned(
        GABLE, spacing=spacing, trees=(Tree(WEST + 28, SOUTH + 29, 5.5, 18, density, trunk=0.6),)
    )
    codes = np.where(cloud.classes == GROUND, GROUND, BUILDING).astype(np.uint8)
    cloud = unclassified(cloud) if classes == "none" else replace(cloud, classes=codes)
    model = modelled(cloud, placed(GABLE.plan), spacing)
    assert top(model) < 7.3 and top(model, "1.2") < 6.8


@pytest.mark.parametrize("spacing", SPACINGS)
def test_a_rough_terrace_beside_a_glass_roof_keeps_its_class(spacing):
    hall, rng = Wing("flat", 16, 12, 9), np.random.default_rng(0)
    cloud = scanned(hall, spacing=spacing)
    is_glass, is_terrace = (
        shapes.contains(placed(part), cloud.xyz) & (cloud.classes == BUILDING)
        for part in (shapely.box(-8, -3, -2, 3), shapely.box(-1, -6, 4, 6))
    )
    cloud.xyz[is_terrace, 2] += rng.normal(2, 0.1, is_terrace.sum())
    cloud.return_count[is_glass] = 2
    indoors = cloud.select(is_glass & (rng.random(len(cloud)) < 0.4))
    indoors.xyz[:, 2] -= 4
    indoors.return_number[:] = 2
    both = joined(cloud, indoors)
    height, inside = both.xyz[:, 2] - FLOOR, shapes.contains(placed(hall.plan), both.xyz)
    roof = roof_points(both, height, inside, hall.plan.area, Sampling(spacing, True))
    assert roof[: len(cloud)][is_terrace].mean() > 0.95


@pytest.mark.parametrize("spacing", SPACINGS)
@pytest.mark.parametrize("shift", [0.5, 1.0])
def test_a_shifted_cadastre_takes_no_strip_of_a_taller_neighbour(shift, spacing):
    cloud = scanned(GABLE, Wing("flat", 10, 12, 14, x=12), spacing=spacing)
    model = modelled(cloud, placed(affinity.translate(GABLE.plan, shift)), spacing)
    assert top(model) == pytest.approx(7, abs=0.1) and model.attributes["reason"] is None


@pytest.mark.parametrize(("height", "share"), [(12, 1), (60, 4)])
def test_wall_points_do_not_lower_the_heights(height, share):
    shape, rng = placed(shapely.box(-8, -8, 8, 8)), np.random.default_rng(0)
    cloud, count = scanned(Wing("flat", 16, 16, height)), 3000 * share
    ring = shape.buffer(-0.05).exterior
    along = shapely.line_interpolate_point(ring, rng.random(count), normalized=True)
    walls = np.column_stack([shapely.get_coordinates(along), FLOOR + height * rng.random(count)])
    model = modelled(joined(cloud, of_class(walls, BUILDING)), shape)
    assert [model.attributes["height"], top(model, "1.2"), top(model, "1.3")] == pytest.approx(
        [height] * 3, abs=0.05
    )
    assert len(model.solids["2.2"][0].faces) == 6


@pytest.mark.parametrize("code", [OVERLAP, 1])
def test_other_classes_count_where_they_are_all_there_is(code):
    cloud = scanned(GABLE)
    cloud.classes[shapes.contains(placed(shapely.box(-9, 0, 9, 9)), cloud.xyz)] = code
    model = modelled(cloud, placed(GABLE.plan))
    assert model.attributes["roof_type"] == "gable" and top(model) == pytest.approx(7, abs=0.05)


@pytest.mark.parametrize(("width", "slope", "spacing"), [(8, 76, 0.25), (6, 80, 0.3), (9, 72, 0.5)])
def test_a_spire_and_its_tower(width, slope, spacing, tmp_path):
    spire, nave = (
        Wing("hip", width, width, 22, slope, x=-10),
        Wing("gable", 20, 12, 8, 45, x=width / 2),
    )
    cloud, rise = scanned(spire, nave, spacing=spacing), width / 2 * np.tan(np.radians(slope))
    volume = width**2 * (22 + rise / 3) + 240 * 11
    model = modelled(cloud, placed(spire.plan | nave.plan), spacing)
    assert top(model) == pytest.approx(22 + rise, abs=1.5)
    assert model.attributes["volume"] == pytest.approx(volume, rel=0.04)
    (found,) = find(save(unclassified(cloud), tmp_path / "a.las"), lod="2.2")
    assert found.attributes["volume"] == pytest.approx(volume, rel=0.12)


@pytest.mark.parametrize(
    ("box", "spacing"),
    [
        (Wing("flat", 0.9, 0.7, 8.2, x=3, y=0), 0.2),
        (Wing("flat", 1.2, 1.2, 7.5, x=-3, y=2), 0.3),
        (Wing("flat", 1.4, 1.6, 5.9, x=2, y=-3), 0.3),
        (Wing("flat", 2.5, 2, 9.5, x=0, y=1), 0.5),
    ],
    ids=["on the ridge", "chimney", "dormer", "lift"],
)
def test_small_things_on_a_roof_are_boxes(box, spacing):
    model = modelled(scanned(GABLE, box, spacing=spacing), placed(GABLE.plan), spacing)
    (solid,) = model.solids["2.2"]
    middle = [*placed(shapely.Point(box.x, box.y)).coords[0], FLOOR + box.eaves]
    assert fit.distances(solid, np.array([middle])) < 0.1 and roof_count(model) == 3
    assert len(solid.faces) <= 12 and crooked_share([solid]) == 0


@pytest.mark.parametrize(("width", "boxes"), [(0.15, 0), (0.5, 1)])
def test_a_box_is_as_wide_as_the_scan_shows_or_is_left_out(width, boxes):
    def height(xy):
        return FLOOR + 6 + 1.5 * (np.abs(xy - [8, 5]) < [1.2, width / 2]).all(axis=1)

    shape = shapely.box(0, 0, 16, 10)
    model = modelled(of_class(sampled(shape, height, spacing=0.15), BUILDING), shape, 0.15)
    assert roof_count(model) == 1 + boxes
    assert model.attributes["volume"] - 960 == pytest.approx(boxes * 1.5 * 2.4 * width, abs=0.35)


def test_a_balcony_does_not_cut_into_the_facade():
    def height(xy):
        return FLOOR + np.where((np.abs(xy[:, 0] - 8) < 2) & (xy[:, 1] < 0.8), 6, 12)

    shape = shapely.box(0, 0, 16, 10)
    model = modelled(of_class(sampled(shape, height), BUILDING), shape)
    assert len(model.solids["2.2"][0].faces) == 6


@pytest.mark.parametrize("seed", range(8))
def test_steps_line_up_with_the_walls(seed):
    rng = np.random.default_rng(seed)
    spacing, rows = rng.uniform(0.25, 0.6), rng.uniform([3, 3, 7, -7, -3], [7, 5, 14, 7, 3], (4, 5))
    wings = [Wing("flat", length, width, z, 0, x, y) for length, width, z, x, y in rows]
    base = Wing("flat", 24, 14, 5)
    model = modelled(scanned(base, *wings, spacing=spacing), placed(base.plan), spacing)
    assert crooked_share(model.solids["2.2"]) < 3 and roof_count(model) >= 3


def test_a_step_is_oblique_where_the_points_clearly_are():
    shape = shapely.box(0, 0, 16, 10)
    xyz = sampled(shape, lambda xy: FLOOR + np.where(xy[:, 0] > 5 + 0.6 * xy[:, 1], 4, 8))
    model = modelled(of_class(xyz, BUILDING), shape)
    assert crooked_share(model.solids["2.2"]) == 100 and len(model.solids["2.2"][0].faces) == 8


def test_a_failed_adjustment_shows_in_the_reason(monkeypatch):
    monkeypatch.setattr(free_planes, "adjusted", lambda *_: None)
    model = modelled(scanned(GABLE), placed(GABLE.plan))
    assert "adjustment failed" in model.attributes["reason"] and roof_count(model) == 2
