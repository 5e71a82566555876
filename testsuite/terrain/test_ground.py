"""The default ground filter on plain shapes, and the check of its terrain."""

from dataclasses import replace

import numpy as np
import pytest

from lidar_buildings.core.cloud import Cloud
from lidar_buildings.core.grid import Grid
from lidar_buildings.core.view import View
from lidar_buildings.features.rasters import filters
from lidar_buildings.terrain.auto.method import AutoGround, _raised_yards, checked_ground
from lidar_buildings.terrain.decks import wide_decks, with_decks
from lidar_buildings.terrain.local_fit import plane_residuals
from lidar_buildings.terrain.lowest import Lowest, surface_through
from lidar_buildings.terrain.mesas import mesas
from testsuite.helpers import view_of

SIZE = 120
GRID = Grid(1, 1, rows=SIZE, cols=SIZE)
X, Y = (GRID.centre_points() - SIZE / 2).T.reshape(2, SIZE, SIZE)
AWAY = np.hypot(X, Y)
ALL = np.ones(GRID.shape, bool)


def scanned(z, noise=0.015):
    z = z + np.random.default_rng(0).normal(0, noise, z.shape)
    xyz = np.column_stack([GRID.centre_points(), z.ravel()])
    return replace(Lowest.of(xyz, GRID), view=view_of(Cloud.of(xyz), GRID))


def saying(roof_odds):
    return View(GRID, -roof_odds, roof_odds, -5.0 * ALL)


def checked(z, proposed):
    lowest = scanned(z)
    return checked_ground(lowest, proposed, lowest.view)


def decided(z):
    return AutoGround().find_ground(scanned(z))


@pytest.mark.parametrize("height", [6, 20, 45])
@pytest.mark.parametrize("crowns", [0, 0.7])
def test_a_hill_that_was_cut_off_grows_back(height, crowns):
    rng = np.random.default_rng(1)
    hill, in_crown = height * np.exp(-((AWAY / 28) ** 2)), rng.random(GRID.shape) < crowns
    lowest = scanned(hill + in_crown * rng.uniform(6, 20, GRID.shape), 0.06)
    ground = checked_ground(lowest, ~in_crown & (hill < height / 4), saying(-1.0 * ALL))
    assert not (ground & in_crown).any()
    assert np.abs(surface_through(lowest.only(ground)) - hill).max() < 1.5


ROOFS = pytest.mark.parametrize(
    "roof",
    [
        (np.abs(X) < 40) & (np.abs(Y) < 25),
        (X > 10) & (Y > 20),
        (X > 20) & (np.abs(Y) < 15),
        np.abs(X + Y) + np.abs(X - Y - 60) < 70,
    ],
    ids=["whole", "corner", "edge", "cut"],
)


@ROOFS
def test_what_walls_enclose_is_not_ground(roof):
    assert (decided(0.03 * X + 6 * roof) == ~roof).mean() > 0.99


LANDS = pytest.mark.parametrize(
    "z",
    [12.0 * (X + 0.3 * Y > 5), -4.0 * (np.abs(X) < 10), -5.0 * (AWAY < 20), 3.0 * (X // 30)],
    ids=["cliff", "canal", "pit", "terraces"],
)


@LANDS
def test_land_with_walls_on_one_side_stays(z):
    assert decided(z).mean() > 0.99


@pytest.mark.parametrize("turn", [0, 0.4, 0.8])
@pytest.mark.parametrize(("width", "may_be_roof"), [(3, False), (5, False), (12, True)])
def test_a_footbridge_is_too_narrow_for_a_roof_with_ramps(width, may_be_roof, turn):
    along, across = X * np.cos(turn) + Y * np.sin(turn), Y * np.cos(turn) - X * np.sin(turn)
    surface = np.where(np.abs(along) < 25, -5, 0).astype(np.float32)
    deck = (surface < 0) & (np.abs(across) < width / 2)
    land = with_decks(scanned(np.where(deck, 0, surface)), ~deck, surface)
    assert np.abs(land[deck]).max() < 0.1
    assert (wide_decks(land, surface, 1)[deck] == may_be_roof).all()


def test_the_ground_does_not_grow_onto_a_bridge_or_a_dug_in_roof():
    deck = (np.abs(X) < 15) & (np.abs(Y) < 4)
    assert not (checked(-6.0 * ((np.abs(X) < 15) & ~deck), ~deck) & deck)[:, 48:72].any()
    roof = (np.abs(X) < 7) & (np.abs(Y) < 6)
    assert not checked(np.where(roof, 3.0, 0.45 * X), ~roof)[roof & (X < 2)].any()


def test_a_dome_is_not_ground_but_the_checks_leave_a_rock():
    dome = np.sqrt(np.maximum(15**2 - AWAY**2, 0))
    assert not decided(dome)[AWAY < 14].any()
    rock = dome * (1 + 0.06 * np.sin(X / 3) * np.cos(Y / 4))
    assert checked(rock, ALL)[AWAY < 14].mean() > 0.85


def test_the_vaulted_aisle_of_a_hall_is_not_ground():
    nave, aisle = (np.abs(X) < 25) & (np.abs(Y) < 6), (np.abs(X) < 35) & (np.abs(Y + 16) <= 10)
    z = np.where(nave, 16, aisle * (10 - 0.03 * (Y + 14) ** 2))
    assert not decided(z)[aisle].any()


def test_a_thatched_roof_in_a_thicket_is_not_ground():
    rng = np.random.default_rng(2)
    hut, thicket = AWAY < 7, (AWAY < 20) & (rng.random(GRID.shape) < 0.7)
    roof = 6 - 0.5 * AWAY + rng.normal(0, 0.1, GRID.shape)
    ground = decided(np.where(hut, roof, thicket * rng.uniform(1, 4, GRID.shape)))
    assert not ground[hut].any() and ground[(AWAY > 12) & ~thicket].all()


@pytest.mark.parametrize("seed", range(3))
def test_a_ridge_under_a_closed_canopy(seed):
    rng = np.random.default_rng(seed)
    ridge = -rng.uniform(0.5, 0.9) * np.hypot(X + 8 * np.sin(Y / 20), 6) + 0.2 * Y
    lowest = scanned(ridge + (rng.random(GRID.shape) < 0.85) * rng.uniform(5, 25, GRID.shape), 0.1)
    terrain = surface_through(lowest.only(AutoGround().find_ground(lowest)))
    assert (np.abs(terrain - ridge) > 2).mean() < 0.02


def test_moving_planes_have_the_slope_and_the_noise():
    lowest = scanned(0.3 * X - 0.4 * Y, 0.05)
    over, rms, slope, support = plane_residuals(lowest, ALL, 3)
    assert np.median(slope) == pytest.approx(0.5, abs=0.01) and support == pytest.approx(1)
    assert over.std() == pytest.approx(0.05, rel=0.15) and rms.mean() == pytest.approx(
        0.05, rel=0.2
    )


@ROOFS
@pytest.mark.parametrize("left_out", [0, 2], ids=["all", "but the eaves"])
def test_a_terrain_on_a_roof_is_a_mesa(roof, left_out):
    eaves = roof & ~filters.erode(roof, left_out)
    (mesa,) = mesas(scanned(0.03 * X + 6 * roof).only(~eaves))
    assert roof[int(mesa.y), int(mesa.x)] and mesa.area == pytest.approx(
        (roof & ~eaves).sum(), rel=0.02
    )


@LANDS
def test_land_with_walls_on_one_side_is_no_mesa(z):
    assert not mesas(scanned(z))


def test_a_hill_and_a_ragged_rock_are_no_mesas():
    assert not mesas(scanned(20 * np.exp(-((AWAY / 20) ** 2))))
    rim = 20 + 3 * np.sin(3 * np.arctan2(Y, X)) + 2 * np.cos(5 * np.arctan2(Y, X))
    assert not mesas(scanned((rim > AWAY) * (9 + 0.5 * np.sin(X / 2) * np.cos(Y / 3)), 0.08))


def test_a_bird_is_not_ground_whatever_the_networks_say():
    is_bird = (X == 0.5) & (Y == 0.5)
    assert (checked(80.0 * is_bird, ALL) == ~is_bird).all()


def test_the_ground_of_a_lane_between_two_walled_roofs_stays():
    is_roof = (np.abs(X) < 40) & (np.abs(Y) < 25) & (np.abs(Y) > 1.5)
    assert (checked(8.0 * is_roof, ~is_roof) == ~is_roof).all()


@pytest.mark.parametrize(("level", "is_ground"), [(1, True), (9, False)])
def test_a_yard_high_over_the_streets_is_a_roof(level, is_ground):
    block, yard = AWAY < 25, AWAY < 9
    lowest = scanned(np.select([yard, block], [level, 20], 0.0))
    ground = checked_ground(lowest, yard | ~block, saying(np.where(block & ~yard, 5.0, -5.0)))
    assert (ground[yard] == is_ground).all() and ground[AWAY > 28].all()


def test_a_speck_of_ground_on_the_higher_roof_does_not_save_a_raised_yard():
    block, yard, speck = AWAY < 25, AWAY < 9, np.hypot(X - 13, Y) < 2
    lowest = scanned(np.select([yard, block], [12, 20], 0.0))
    found = _raised_yards(lowest, speck | yard | ~block, block & ~yard)
    assert found[yard | speck].all() and not found[~block].any()


def test_a_terrace_behind_a_house_at_the_edge_of_the_scan_is_no_yard():
    house, terrace = (np.abs(X - 30) < 5) & (Y > -20), X > 30
    lowest = scanned(np.select([house, terrace], [15, 6], 0.0))
    ground = checked_ground(lowest, ~house, saying(np.where(house, 5.0, -5.0)))
    assert ground[X > 40].all()
