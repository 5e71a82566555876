import math

import numpy as np
import pytest
import shapely
from shapely import affinity

from lidar_buildings.core.solid import ROOF_SURFACE
from lidar_buildings.formats.models import mesh
from lidar_buildings.model.building import LEVELS, Modeller
from lidar_buildings.model.crop import Crop
from lidar_buildings.model.free_planes import FreePlanes
from lidar_buildings.model.measures import fit
from lidar_buildings.model.measures.roof_type import roof_type
from lidar_buildings.model.primitives import Primitives
from lidar_buildings.model.roof import Roof, RoofMethod
from lidar_buildings.model.solids.extrusion import extrude
from lidar_buildings.model.solids.prisms import prism
from lidar_buildings.model.solids.validation import fault
from lidar_buildings.simulate.things import Structure, Wing
from lidar_buildings.simulate.town import DESIGNS
from testsuite.helpers import sampled

BOX = shapely.box(0, 0, 10, 6)


def modelled(footprint, height, method=None, spacing=0.33, **scan):
    xyz = sampled(footprint, height, spacing=spacing, **scan)
    return Modeller(LEVELS, method or FreePlanes()).parts(Crop(footprint, xyz, 0, spacing)), xyz


def design(name, turn=25, **options):
    house = Structure(name, 100, 200, DESIGNS[name], turn)
    (part,), _ = modelled(house.footprint, house.height, **options)
    return part


def slopes(solid):
    return np.degrees(
        np.arccos(solid.normals[np.array(solid.kinds) == ROOF_SURFACE, 2].clip(max=1))
    )


@pytest.mark.parametrize(("method", "spacing"), [(FreePlanes(), 0.33), (Primitives(), 1.3)])
@pytest.mark.parametrize(
    ("name", "expected", "volume"),
    [
        ("flat", [0], 16 * 11 * 7),
        ("shed", [15], 12 * 7 * (3.5 + 3.5 * math.tan(math.radians(15)))),
        ("gable", [35] * 2, 14 * 9 * (5 + 2.25 * math.tan(math.radians(35)))),
        ("hip", [30] * 4, 750 + 10 * 5 * math.tan(math.radians(30)) * (3 * 15 - 10) / 6),
    ],
)
def test_simple_roofs(name, expected, volume, method, spacing):
    part = design(name, method=method, spacing=spacing)
    solid = part.solids["2.2"]
    assert slopes(solid) == pytest.approx(expected, abs=1)
    assert len(solid.faces) == len(expected) + 5
    assert solid.volume == pytest.approx(volume, rel=0.01)
    assert roof_type(part.roof.partition) == name


def test_a_primitive_gives_its_parameters():
    (found,) = design("gable", turn=20, method=Primitives()).roof.primitives
    sizes = {
        "length": 14,
        "width": 9,
        "eaves_height": 5,
        "ridge_height": 8.15,
        "slope": 35,
        "azimuth": 70,
    }
    assert found.pop("type") == "gable" and found == pytest.approx(sizes, abs=0.15)


def test_primitives_are_assembled():
    part = design("two_levels", method=Primitives(), spacing=1.0)
    assert sorted(p["eaves_height"] for p in part.roof.primitives) == pytest.approx(
        [4.5, 11], abs=0.05
    )


def test_dormers_are_faces_of_their_own():
    found = np.sort(slopes(design("dormers").solids["2.2"]))
    assert (found < 3).sum() >= 2 and found[-2:] == pytest.approx([45, 45], abs=1)


def test_levels_of_detail_and_a_courtyard():
    part = design("two_levels")
    assert [len(slopes(part.solids[level])) for level in LEVELS] == [1, 2, 2]
    assert part.solids["1.3"].volume == pytest.approx(120 * (11 + 4.5), rel=0.02)
    solid = design("courtyard").solids["2.2"]
    assert sorted(map(len, solid.faces))[-3:] == [1, 2, 2]
    assert solid.volume == pytest.approx((22 * 22 - 100) * 9, rel=0.005)


def test_adjustment_levels_a_ridge_and_makes_slopes_equal():
    def errors(adjustment):
        solids = [
            design("gable", method=FreePlanes(adjustment=adjustment), seed=s, noise=0.05).solids[
                "2.2"
            ]
            for s in range(6)
        ]
        ridges = [np.ptp(np.sort(solid.vertices[:, 2])[-2:]) for solid in solids]
        return np.mean(ridges), np.mean([np.ptp(slopes(solid)) for solid in solids])

    assert (np.array(errors("yes")) < 0.5 * np.array(errors("no"))).all()


def test_adjustment_drops_a_regularity_that_the_points_contradict():
    footprint = shapely.box(0, 0, 20, 14)
    (part,), _ = modelled(
        footprint, lambda xy: 10 - np.maximum(0.5 * (7 - xy[:, 1]), 0.55 * (xy[:, 1] - 7))
    )
    assert sorted(slopes(part.solids["2.2"])) == pytest.approx(
        np.degrees(np.arctan([0.5, 0.55])), abs=0.3
    )


@pytest.mark.parametrize("offset", [0.1, 0.2])
@pytest.mark.parametrize("mixed", [True, False])
def test_strips_that_disagree_give_one_plane_a_face(offset, mixed):
    house = Structure("gable", 0, 0, DESIGNS["gable"])

    def height(xy):
        second = np.arange(len(xy)) % 2 * (mixed or xy[:, 0] > -2)
        return house.height(xy) + offset * np.maximum(second, (not mixed) * (xy[:, 0] > 2))

    (part,), _ = modelled(house.footprint, height)
    assert slopes(part.solids["2.2"]) == pytest.approx([35, 35], abs=1.5)


ROOFS = {
    "spire": lambda xy: 35 - 2.5 * np.hypot(*(xy - 15).T).clip(max=11),
    "dome": lambda xy: 8 + np.sqrt((196 - ((xy - 15) ** 2).sum(axis=1)).clip(min=0)),
    "sawtooth": lambda xy: 6 + 0.5 * (xy[:, 0] % 5),
    "chessboard": lambda xy: 6 + 2 * (np.floor(xy / 5).sum(axis=1) % 2),
    "hundreds": lambda xy: 9 - 0.6 * np.abs(xy % 3.75 - 1.875).max(axis=1),
}


@pytest.mark.parametrize("name", ROOFS)
def test_hard_roofs_are_valid_and_fit(name):
    (part,), xyz = modelled(shapely.box(0, 0, 30, 30), ROOFS[name], spacing=0.25)
    assert part.reached["2.2"] == "2.2"
    assert np.sqrt(np.mean(fit.distances(part.solids["2.2"], xyz) ** 2)) < 0.25


@pytest.mark.parametrize("method", [FreePlanes(), FreePlanes(adjustment="no"), Primitives()])
@pytest.mark.parametrize("seed", range(20))
def test_random_buildings_are_valid(seed, method):
    rng = np.random.default_rng(seed)
    houses = [
        Structure("", *rng.uniform(0, 14, 2), (wing,), rng.choice([0, 90, rng.uniform(0, 180)]))
        for wing in (
            Wing(
                rng.choice(["flat", "shed", "gable", "hip"]),
                *rng.uniform([6, 4, 3, 5], [18, 10, 9, 50]),
            )
            for _ in range(rng.integers(1, 6))
        )
    ]
    footprint = shapely.union_all([house.footprint for house in houses])

    def height(xy):
        return np.max([house.height(xy) for house in houses], axis=0)

    parts, _ = modelled(footprint, height, method, rng.uniform(0.2, 0.8), seed=seed)
    assert sum(part.polygon.area for part in parts) == pytest.approx(footprint.area, rel=0.005)
    for part in parts:
        assert part.reached == dict(zip(LEVELS, LEVELS, strict=True))
        for solid in part.solids.values():
            # The triangles of a closed, outward shell enclose its volume.
            a, b, c = ((solid.vertices - solid.vertices[0]) / 1000)[
                np.vstack(mesh.triangles(solid)).T
            ]
            assert (a * np.cross(b, c)).sum() / 6 == pytest.approx(solid.volume, rel=2e-3)
            assert fault(solid) is None and solid.volume > 2 * part.polygon.area


def test_a_footprint_that_touches_itself_gets_a_solid():
    pinched = shapely.Polygon(BOX.exterior, [[(5, 0), (6, 2), (4, 2)]])
    (part,), _ = modelled(affinity.rotate(pinched, 0), lambda xy: 5 + 0 * xy[:, 0])
    assert fault(part.solids["2.2"]) is None


@pytest.mark.parametrize("height", [-1, 9], ids=["under the floor", "over the points"])
def test_a_roof_that_cannot_be_right_falls_back(height):
    class Wrong(RoofMethod):
        def roofs(self, crop):
            yield Roof(prism(crop.footprint, height), np.zeros(len(crop.xyz), int))

    (part,), _ = modelled(BOX, lambda xy: 5 + 0 * xy[:, 0], Wrong())
    assert part.reached["2.2"] == "1.3" and part.trouble and fault(part.solids["2.2"]) is None


def test_distances_to_a_box():
    solid = extrude(prism(shapely.orient_polygons(BOX), 4), 0, np.zeros(3))
    xyz = np.array([[5, 3, 4.25], [5, 0.1, 2], [13, 3, 8], [5, 3, 1.5], [-1, -2, 6]])
    assert fit.distances(solid, xyz) == pytest.approx([0.25, 0.1, 5, 1.5, 3])
    over = [0.25, -2, np.nan, -2.5, np.nan]
    assert fit.heights_over_roof(solid, xyz) == pytest.approx(over, nan_ok=True)
