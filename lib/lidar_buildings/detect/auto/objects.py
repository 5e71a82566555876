"""The tests that have the last word on a candidate.

Each gives a factor from 0 to 1, and the confidence is their product with what the networks say.
A pair of numbers is the range over which a measure goes from failing a test to passing it.
"""

from __future__ import annotations

from lidar_buildings.detect.auto.measures import Measures

_FEW_WITNESSES = 2.0  # square metres at which an object has half its confidence
_SMALL_OBJECT = 12.0  # square metres at which the networks' doubt counts twice
_HEIGHT = (1.4, 2.0)  # m: from a car or a wall, to something to stand in

_WALLED = (0.35, 0.65)  # of the rim. A house on a slope has about 0.7, and a hilltop under 0.5.
_SHEER = (0.7, 0.9)  # the same, for walls that speak for a building and do not just allow one

_STRAIGHT = (0.1, 0.4)  # of the rim
_SQUARE = (0.2, 0.45)  # a rock or a crown has up to 0.25, and a house about 0.45
# The share of the points on large planes at which that test begins to pass, and how much further
# it passes in full. The top of a boulder may have 0.6, that of a hedge 0.3, and an old roof 0.1.
_PLANAR_IF_ROUND = 0.55  # with no straight walls
_PLANAR_IF_STRAIGHT = 0.25  # with straight walls, for a small roof
# With straight walls, for a large roof, which then passes in part with none.
_PLANAR_IF_LARGE = -0.2
_PLANAR_IF_SHEER = 0.18  # for a house with ground right at its foot, which a rock lacks
_GROUND_AT_THE_FOOT = (0.015, 0.04)  # of the points within it
# A cloud from image matching has no points under the eaves. A whole ring of walls says the same.
_WALLED_ALL_ROUND = (0.9, 0.97)  # of the rim; a rock with flat faces has under 0.8
_HOUSE_AREA = (70.0, 150.0)  # square metres; a smaller crown may be as sheer
_PLANAR_RANGE = 0.3  # from the share at which it begins to pass to that at which it passes in full
_PLANAR_OF_A_SHED = (0.35, 0.65)  # so small a roof has few faces, and each is a large share
_SHED_AREA = (35.0, 70.0)  # square metres: from a double garage to a small house
_FACES = (0.15, 0.5)  # of the points; a shed has over 0.5
_FACES_IF_LARGE = (0.05, 0.25)  # a rock has next to none, and an old block about 0.3
_LARGE_HEIGHT = (3.0, 6.0)  # m; a taller roof may be of many small faces
_LARGE_AREA = (100.0, 300.0)  # square metres; so may a wider one
_SLENDER = (3.5, 2.0)  # height over width; a speck so high is a treetop, unless it has walls
_SHELL_RMS = (0.05, 0.025)  # m; the smoothest boulders have 0.05
_MIN_SHELL_AREA = 25.0  # square metres; any small lump fits some shell
_RESOLVING = (1.8, 1.0)  # m between pulses: from showing no roof faces, to showing all

_FOLIAGE = (0.7, 0.4)  # of the raised points within it; an overhanging tree gives up to 0.4
_GROUND = (0.36, 0.25)  # of the points within it; a roof has up to 0.25, under its eaves
_GLASS_PLANAR = (0.55, 0.85)  # of the points; panes are exact, and a thin shrub is not
_LEVEL = 6.0  # degrees; glass is laid steeper
_LARGEST_NET = 200.0  # square metres; the ribs of a wide glass roof may be too fine to show
_ONE_PLANE = 0.12  # m: the RMS about it

# What is built, but is rarely a building, stays under the confidence at which users check.
LOW_CONFIDENCE = 0.6
_DOUBTFUL = 0.5  # the highest confidence of such a thing
_LOW_EAVE = 1.6  # m; a solar table begins lower, and so reaches down to where points count
_TABLE_HEIGHT = 3.6  # m: the middle of the tallest tables
_TABLE_ELONGATION = 3.5  # length over width; a shed is stouter
_DECK_ELONGATION = 6.0  # the same, for a dual carriageway across a small tile
_DECK_LENGTH = 60.0  # m; shorter bridges belong to the terrain step
_DECK_RMS = 0.06  # of its width; parapets and trains are low, and storeys are not
_LORRY_WIDTH = 2.75  # m; the law allows 2.6
_LORRY_HEIGHT = (2.8, 4.6)  # m; a garage with a level roof is lower
_LORRY_LENGTH = (7.0, 26.0)  # m: from a van to the longest road train in Europe
_AFLOAT = 0.45  # of the rim
_BOAT_HEIGHT = 4.5  # m; a barge must pass under bridges
_BOAT_PITCH = 15.0  # degrees; with a steeper roof it may be a boathouse
_BOAT_WIDTH = 8.0  # m; few barges are wider


def confidence(m: Measures) -> float:
    if _is_terrace(m) or _is_lorry(m) or (_is_afloat(m) and m.pitch < _BOAT_PITCH):
        return 0.0
    proposed = (2 * m.chance - 1) ** (1 + _SMALL_OBJECT / m.area)
    proposed *= m.area / (m.area + _FEW_WITNESSES)
    tested = _ramp(m.height, _HEIGHT) * _ramp(m.walled, _WALLED) * _is_built(m) * _is_solid(m)
    is_doubtful = _is_solar_table(m) or _is_deck(m) or _is_afloat(m)
    return min(proposed * tested, _DOUBTFUL if is_doubtful else 1.0)


def _straight_edges(m: Measures) -> float:
    return max(_ramp(m.straight, _STRAIGHT), _ramp(m.square, _SQUARE))


def _is_built(m: Measures) -> float:
    """Made of planes, or of one exact shell. The straighter its walls, the fewer planes will do."""
    edges = _straight_edges(m) * _ramp(m.walled, _SHEER)
    beyond_a_shed = _ramp(m.area, _SHED_AREA)
    size = max(_ramp(m.height, _LARGE_HEIGHT) * beyond_a_shed, _ramp(m.area, _LARGE_AREA))
    if_straight = _PLANAR_IF_STRAIGHT + size * (_PLANAR_IF_LARGE - _PLANAR_IF_STRAIGHT)
    needed = _PLANAR_IF_ROUND + edges * (if_straight - _PLANAR_IF_ROUND)
    is_sheer = beyond_a_shed * _ramp(m.ground, _GROUND_AT_THE_FOOT)
    is_sheer = max(is_sheer, _ramp(m.walled, _WALLED_ALL_ROUND) * _ramp(m.area, _HOUSE_AREA))
    needed -= max(needed - _PLANAR_IF_SHEER, 0) * is_sheer
    faces = _ramp(m.faces, _FACES_IF_LARGE) * size + _ramp(m.faces, _FACES) * (1 - size)
    passed = max(faces, _ramp(m.planar, (needed, needed + _PLANAR_RANGE)))
    passed *= max(beyond_a_shed, _ramp(m.planar, _PLANAR_OF_A_SHED))
    passed *= max(beyond_a_shed, edges, _ramp(m.height / m.width, _SLENDER))
    if passed < 1 and m.area > _MIN_SHELL_AREA:
        passed = max(passed, _ramp(m.shell_rms, _SHELL_RMS))
    return 1 - (1 - passed) * _ramp(m.spacing, _RESOLVING)


def _is_solid(m: Measures) -> float:
    """Foliage or ground within it speak against a roof. Plain planes under trees outweigh the one,
    and pitched glass the other. A level sheet over open ground is a net or a pergola.
    """
    under_trees = max(_ramp(m.foliage, _FOLIAGE), m.planar)
    is_net = m.pitch < _LEVEL and m.area < _LARGEST_NET
    is_long_and_straight = _straight_edges(m) * _ramp(m.area, _SHED_AREA)
    could_be_glass = 0.0 if is_net else max(_ramp(m.planar, _GLASS_PLANAR), is_long_and_straight)
    return under_trees * max(_ramp(m.ground, _GROUND), could_be_glass)


def _is_solar_table(m: Measures) -> bool:
    """A long, low row that is one plane, or that slopes down to the ground."""
    is_row = m.height < _TABLE_HEIGHT and m.elongation > _TABLE_ELONGATION
    is_plane = m.plane_rms < _ONE_PLANE
    reaches_down = m.eave < _LOW_EAVE and m.height < _TABLE_HEIGHT
    return (is_row and is_plane) or (reaches_down and (is_row or is_plane))


def _is_deck(m: Measures) -> bool:
    """A viaduct: very long for its width, level all along, and with no end but the land's."""
    is_long = m.elongation > _DECK_ELONGATION and m.length > _DECK_LENGTH
    is_level = m.pitch < _LEVEL and m.plane_rms < _DECK_RMS * m.width
    return is_long and is_level and not m.has_end_wall


def _is_terrace(m: Measures) -> bool:
    """Land above a quay or a bank: low and uneven, and on some side it runs out into the ground."""
    runs_out = m.eave < _LOW_EAVE and m.walled < _SHEER[0]
    return runs_out and m.height < _TABLE_HEIGHT and m.faces < _FACES[0]


def _is_lorry(m: Measures) -> bool:
    """A level top of a lawful size."""
    has_lorry_size = (
        m.width < _LORRY_WIDTH + m.spacing / 2
        and _LORRY_HEIGHT[0] < m.height < _LORRY_HEIGHT[1]
        and _LORRY_LENGTH[0] < m.length < _LORRY_LENGTH[1]
    )
    return has_lorry_size and m.pitch < _LEVEL


def _is_afloat(m: Measures) -> bool:
    """Low and narrow, with water all round."""
    return m.afloat > _AFLOAT and m.height < _BOAT_HEIGHT and m.width < _BOAT_WIDTH


def _ramp(value: float, limits: tuple[float, float]) -> float:
    return min(max((value - limits[0]) / (limits[1] - limits[0]), 0.0), 1.0)
