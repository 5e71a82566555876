"""Puts land, buildings and trees together, in many kinds of place."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from training.landscapes import built, clutter, land, settlements
from training.landscapes.canvas import POND, Canvas, Material, Part, Place, Shape, Thing, pair
from training.landscapes.settlements import Maker, Mix, scatter
from training.landscapes.woods import Planter

_YARDS: Mix = {built.shed: 2, clutter.hedge: 3, clutter.car: 4, built.pavilion: 0.3}
_STREETS: Mix = {clutter.car: 8, clutter.lorries: 0.3, clutter.hedge: 1}
_VILLAGE: Mix = {
    built.house: 5,
    built.hut: 3,
    built.shed: 2,
    built.round_house: 0.7,
    built.church: 0.2,
    clutter.hedge: 2,
    clutter.yard_wall: 1,
}
_FARM: Mix = {
    built.greenhouse: 2,
    built.shell: 2,
    built.silos: 2,
    built.hall: 2,
    built.house: 1,
    built.black_roof: 0.5,
    clutter.solar_rows: 1.5,
    clutter.clamps: 2.5,
    clutter.heap: 2,
    clutter.hedge: 1,
}
_WORKS: Mix = {
    built.hall: 3,
    built.silos: 1,
    built.black_roof: 1,
    clutter.lorries: 5,
    clutter.containers: 2,
    clutter.heap: 1,
}
_CENTRE: Mix = {
    built.tower: 3,
    built.estate: 1,
    built.flats: 3,
    built.church: 2,
    built.black_roof: 0.5,
}
_CAMPUS: Mix = {built.flats: 5, built.hall: 2, built.church: 1, built.shell: 1, built.wings: 2}
_DEPOT: Mix = {
    clutter.lorries: 4,
    clutter.solar_rows: 3,
    clutter.containers: 1,
    built.shed: 2,
    built.garage: 6,
}
_HOMES: Mix = {built.house: 3, built.hut: 2, built.shed: 1}
_ANYTHING: Mix = dict.fromkeys([*_VILLAGE, *_FARM, *_WORKS, *_CAMPUS, built.stands], 1) | {
    clutter.lorries: 3,
    built.shell: 2,
    built.house: 2,
}


def _town_land(c: Canvas) -> float:
    """Most towns lie on gentle land. Gives the direction of their streets."""
    rng = c.rng
    steep = rng.choice([0, 0.01, 0.03, 0.08, 0.25])
    land.hills(c, steep)
    if steep > 0.05 and rng.random() < 0.6:
        land.terraces(c)
    if rng.random() < 0.12:
        land.banks(c)
    if steep < 0.05 and rng.random() < 0.2:
        land.crossing(c, rng.uniform(0.8, 7), is_wet=rng.random() < 0.7)
    land.bumps(c, rng.choice([0, 0.02, 0.06]))
    return rng.choice([0, 1, 1, 1, 1]) * rng.uniform(0, np.pi)


def _town(layout: Callable[[Canvas, float], None], yards: Mix, c: Canvas) -> None:
    rng, turn = c.rng, _town_land(c)
    if rng.random() < 0.3:
        scatter(c, _CAMPUS, 0.6, turn)
    layout(c, turn)
    scatter(c, yards, rng.choice([5, 40, 90]), turn)
    if rng.random() < 0.25:
        Planter(c).hedges(rng.uniform(2, 10), turn)
    _trees(c, rng.choice([0, 0.03, 0.12, 0.4]))


def _gardens(c: Canvas) -> None:
    """In summer, hedges and crowns stop a pulse as a roof does."""
    rng, turn = c.rng, _town_land(c)
    scatter(c, {built.house: 5, built.shed: 3, clutter.car: 3}, rng.uniform(5, 35), turn)
    planter = Planter(c)
    planter.hedges(rng.uniform(3, 14), turn)
    for kind in ("dense", "dense", "bush"):
        planter.wood(rng.uniform(0.02, 0.25), kind)


def _grove(c: Canvas) -> None:
    """Dense crowns that stand alone or in clumps, on open land."""
    land.hills(c, c.rng.choice([0, 0.03, 0.2]))
    scatter(c, _HOMES, c.rng.choice([0, 0, 4]))
    planter = Planter(c)
    for kind in ("dense", "dense", None):
        planter.wood(c.rng.uniform(0.03, 0.5), kind)


def _alp(c: Canvas) -> None:
    """Huts on a steep meadow, among boulders."""
    rng = c.rng
    land.hills(c, rng.uniform(0.2, 0.6))
    if rng.random() < 0.4:
        land.rocks(c)
    land.bumps(c, rng.choice([0.02, 0.08]))
    for _ in range(int(c.side**2 / 400)):
        settlements.dug_in(c, widest=9)
    _trees(c, rng.choice([0, 0, 0.1]))


def _district(mix: Mix, a_hectare: float, c: Canvas) -> None:
    rng, turn = c.rng, _town_land(c)
    if rng.random() < 0.35:
        settlements.with_ramp(c, turn)
    scatter(c, mix, a_hectare * rng.uniform(0.3, 1.5), turn if rng.random() < 0.7 else None)
    for _ in range(rng.integers(0, 3)):
        settlements.car_park(c, turn)
    scatter(c, _YARDS, rng.choice([0, 8, 25]), turn)
    _trees(c, rng.choice([0, 0.03, 0.15, 0.8]))


def _landmark(c: Canvas) -> None:
    """One large building, which may fill most of the scan, or be cut by its edge."""
    rng, turn = c.rng, _town_land(c)
    longest = c.side * rng.uniform(0.6, 1.2)
    large: list[Maker] = [partial(maker, longest=longest) for maker in (built.hall, built.works)]
    makers: list[Maker] = [*large, *large, built.church, built.tower]
    maker = makers[rng.integers(len(makers))]
    c.put(maker(rng), c.anywhere(rng.choice([0, 0.3]) * c.side)._replace(turn=turn))
    scatter(c, _WORKS, rng.choice([0, 3, 8]), turn)
    settlements.car_park(c, turn)
    _trees(c, rng.choice([0, 0.03, 0.15]))


def _in_the_middle(maker: Maker, c: Canvas) -> None:
    """One large building, with a town around it or with nothing."""
    rng, is_paved = c.rng, c.rng.random() < 0.4
    turn = rng.choice([0, rng.uniform(0, np.pi)]) if is_paved else _town_land(c)
    c.put(maker(rng), c.anywhere(0.35 * c.side)._replace(turn=turn))
    if not is_paved:
        scatter(c, {**_CAMPUS, **_STREETS}, rng.choice([2, 10]), turn)
        _trees(c, rng.choice([0, 0.03, 0.15]))


def _bare_plot(c: Canvas) -> None:
    """A few things on even land, and nothing else."""
    rng = c.rng
    c.land += rng.choice([0, 0, 0.03, 0.1]).item() * c.frame(c.anywhere())[0]
    turn = 0 if rng.random() < 0.5 else None
    if rng.random() < 0.15:
        settlements.with_ramp(c, turn or 0)
    scatter(c, _ANYTHING, rng.uniform(2, 10) + 2e4 / c.side**2, turn)
    _trees(c, rng.choice([0, 0, 0.05, 0.3]))


def _plain(feature: Callable[[Canvas], None], c: Canvas) -> None:
    """One feature on paved land. With no grass or trees to go by, only its shape tells."""
    rng = c.rng
    c.land += rng.choice([0, 0, 0, 0.02, 0.06]).item() * c.frame(c.anywhere())[0]
    feature(c)
    scatter(c, _HOMES, rng.choice([0, 1, 2]) * (1 + 1e4 / c.side**2))


def _quay(c: Canvas) -> None:
    land.crossing(c, c.rng.uniform(1.5, 8), is_wet=c.rng.random() < 0.4)


def _lone_viaduct(c: Canvas) -> None:
    rng, place = c.rng, c.anywhere(0.2 * c.side)
    deck = clutter.deck(rng, 3 * c.side, rng.uniform(5, min(24, c.side / 5)), rng.uniform(4, 18))
    c.put(deck, place._replace(turn=rng.choice([0, place.turn])))


def _yard(c: Canvas) -> None:
    scatter(c, _DEPOT, 5 + 3e4 / c.side**2, 0 if c.rng.random() < 0.4 else None)


def _lorry_park(c: Canvas) -> None:
    mix: Mix = {partial(clutter.lorries, counts=range(2, 16)): 3, built.bays: 1}
    scatter(c, mix, 8 + 3e4 / c.side**2, 0 if c.rng.random() < 0.4 else None)


def _domes(c: Canvas) -> None:
    if c.rng.random() < 0.3:
        land.rocks(c)
    scatter(c, {built.dome: 2, clutter.heap: 1}, 3 + 2e4 / c.side**2)


def _lone_hall(c: Canvas) -> None:
    """Whole, at an edge or in a corner. It always shows two walls, as no cliff does."""
    rng = c.rng
    body = Part(Shape.FLAT, *pair(rng.uniform(0.25, 0.95, 2) * c.side), rng.uniform(3, 16))
    x, y = rng.choice([0, 0.5, 1], 2) * c.side + rng.normal(0, 0.04 * c.side, 2)
    if max(abs(x - c.side / 2), abs(y - c.side / 2)) < 0.2 * c.side:
        body = body._replace(length=0.75 * body.length, width=0.75 * body.width)
    turn = rng.choice([0, rng.uniform(0, np.pi)])
    c.put(Thing((body,), Material()), Place(x, y, turn))


def _lone_landmarks(c: Canvas) -> None:
    mix: Mix = {
        built.shell: 5,
        built.silos: 2,
        built.slab: 3,
        built.greenhouse: 2,
        built.black_roof: 1,
        built.church: 1,
        built.steeple: 2,
        built.stands: 0.5,
    }
    scatter(c, mix, 3 + 2e4 / c.side**2, 0 if c.rng.random() < 0.4 else None)


def _lone_blocks(c: Canvas) -> None:
    mix: Mix = {built.wings: 3, built.courtyard_block: 2}
    scatter(c, mix, 3 + 2e4 / c.side**2, 0 if c.rng.random() < 0.5 else None)


def _half_seen(c: Canvas) -> None:
    """Houses, of which one roof face sent no echo."""
    rng = c.rng
    for _ in range(int(2 + c.side**2 / 2500)):
        body = built.roofed(
            rng, Shape.GABLE, *pair(rng.uniform([9, 6], [22, 13])), rng.uniform(3, 7)
        )
        place = c.anywhere()
        if c.put_if_free(Thing((body,), Material()), place, 3) and rng.random() < 0.6:
            eaves, width = body.eaves + 0.01, body.width / 2
            face = body._replace(shape=Shape.SHED, width=width, eaves=eaves, y=-width / 2)
            c.put(Thing((face,), Material(absorbed=1)), place)


def _island(c: Canvas) -> None:
    """Buildings that stand in water, with no land near them."""
    place, level = c.anywhere(0.3 * c.side), float(c.land.min())
    is_wet = np.maximum(*np.abs(c.frame(place))) < c.rng.uniform(15, 45)
    c.flood(is_wet, level)
    c.materials[POND] = c.materials[POND]._replace(absorbed=1)
    c.put(built.house(c.rng), place)


def _under_palms(c: Canvas) -> None:
    scatter(c, _HOMES, 25)
    Planter(c).wood(c.rng.uniform(0.3, 1.2), str(c.rng.choice(["palm", "open"])))


def _steep_thicket(c: Canvas) -> None:
    land.hills(c, c.rng.uniform(0.3, 1))
    land.knolls(c)
    Planter(c).thicket()


def _winter_wood(c: Canvas) -> None:
    """It has ground all through, and a level top: like a roof of glass."""
    land.hills(c, c.rng.uniform(0.02, 0.5))
    scatter(c, _HOMES, c.rng.choice([0, 0, 3]))
    Planter(c).wood(c.rng.uniform(0.8, 4), "bare")


def _viaduct(c: Canvas) -> None:
    rng, turn = c.rng, _town_land(c)
    place = c.anywhere(0.2 * c.side)._replace(turn=turn + rng.choice([0, rng.uniform(0, 3)]))
    width, height = rng.uniform(5, 26), rng.uniform(4, 18)
    for n in range(rng.choice([1, 1, 2])):
        c.put(clutter.deck(rng, 3 * c.side, width, height), place.moved(0, n * (width + 3)))
    scatter(c, _ANYTHING, rng.choice([1, 4, 10]), turn)
    _trees(c, rng.choice([0, 0, 0.05, 0.3]))


def _hillside(c: Canvas) -> None:
    rng = c.rng
    land.hills(c, rng.uniform(0.15, 0.55))
    for relief in (land.terraces, land.knolls, land.rocks):
        if rng.random() < 0.25:
            relief(c)
    land.bumps(c, rng.choice([0.03, 0.12]))
    for _ in range(int(c.side**2 / 1500)):
        settlements.dug_in(c)
    scatter(c, _VILLAGE, rng.choice([6, 25, 60]))
    _trees(c, rng.choice([0, 0.1, 0.5, 1.5]))


def _wild(
    relief: Callable[[Canvas], None], steep: float, covers: Sequence[float], c: Canvas
) -> None:
    """A third have a few houses, so that no kind of land rules them out."""
    rng = c.rng
    land.hills(c, steep * rng.uniform(0.05, 1))
    relief(c)
    if rng.random() < 0.2:
        (land.rocks, land.knolls, land.lakes, land.banks)[rng.integers(4)](c)
    land.bumps(c, rng.choice([0.02, 0.08, 0.25]))
    if rng.random() < 0.35:
        scatter(c, {**_VILLAGE, built.hall: 0.5, clutter.heap: 2}, rng.choice([2, 10]))
    _trees(c, rng.choice(covers))


def _orchard(c: Canvas) -> None:
    land.hills(c, c.rng.choice([0.02, 0.2]))
    land.bumps(c, 0.05)
    scatter(c, _VILLAGE, c.rng.choice([0, 2]))
    Planter(c).orchard()


def _plantation(c: Canvas) -> None:
    land.hills(c, c.rng.choice([0, 0.02, 0.15]))
    land.bumps(c, 0.05)
    scatter(c, {built.hall: 1, built.greenhouse: 1, built.house: 2}, c.rng.choice([0, 0, 2]))
    Planter(c).plantation()
    _trees(c, c.rng.choice([0, 0.05]))


def _churchyard(c: Canvas) -> None:
    """Spires and round towers, among the pointed trees that they resemble."""
    rng, turn = c.rng, _town_land(c)
    mix: Mix = {built.steeple: 5, built.church: 2, built.silos: 1, built.round_house: 1}
    scatter(c, mix, rng.uniform(4, 14))
    scatter(c, _HOMES, rng.choice([0, 10, 30]), turn)
    for kind in ("conifer", "dense"):
        Planter(c).wood(rng.choice([0.005, 0.05, 0.2]), kind)


def _river(c: Canvas) -> None:
    land.crossing(c, c.rng.uniform(2, 12), 0.6 * c.side, is_wet=True)


def _trees(c: Canvas, cover: float) -> None:
    if cover:
        planter = Planter(c)
        for kind in (None, None, "bush"):
            planter.wood(cover * c.rng.uniform(0.1, 0.7), kind)


def _no_relief(c: Canvas) -> None:
    """The hills are all."""


_THIN, _THICK = [0, 0, 0.05, 0.3, 1], [1, 2, 3, 5]
# Each kind of place, and how often it comes.
KINDS: dict[str, tuple[Callable[[Canvas], None], int]] = {
    "suburb": (partial(_town, settlements.suburb, _YARDS), 4),
    "old town": (partial(_town, settlements.old_town, _STREETS), 5),
    "gabled rows": (partial(_town, settlements.gabled_rows, _YARDS), 6),
    "churchyard": (_churchyard, 3),
    "low quarter": (partial(_town, settlements.low_quarter, _YARDS), 4),
    "terraces": (partial(_town, settlements.rows, _YARDS), 1),
    "centre": (partial(_district, _CENTRE, 9), 3),
    "campus": (partial(_district, _CAMPUS, 6), 2),
    "works": (partial(_district, _WORKS, 14), 2),
    "farm": (partial(_district, _FARM, 14), 2),
    "landmark": (_landmark, 6),
    "stadium": (partial(_in_the_middle, built.stands), 4),
    "estate": (partial(_in_the_middle, built.estate), 3),
    "bare plot": (_bare_plot, 4),
    "viaduct": (_viaduct, 1),
    "hillside": (_hillside, 4),
    "forest": (partial(_wild, _no_relief, 1.0, _THICK), 2),
    "knolls": (partial(_wild, land.knolls, 0.4, [0, 0.1, 1, 3]), 1),
    "rock": (partial(_wild, land.rocks, 0.5, _THIN), 3),
    "cliffs": (partial(_wild, land.cliffs, 0.5, _THIN), 1),
    "mesas": (partial(_wild, land.mesas, 0.2, _THIN), 1),
    "quarry": (partial(_wild, land.benches, 0.08, _THIN), 3),
    "banks": (partial(_wild, land.banks, 0.06, _THIN), 1),
    "dam": (partial(_wild, land.dam, 0.06, _THIN), 1),
    "basins": (partial(_wild, land.basins, 0.03, _THIN), 2),
    "river": (partial(_wild, _river, 0.08, [0.05, 0.3, 1]), 3),
    "fields": (partial(_wild, land.ditches, 0.03, [0, 0, 0.02]), 2),
    "plantation": (_plantation, 2),
    "orchard": (_orchard, 2),
    "grove": (_grove, 4),
    "gardens": (_gardens, 6),
    "alp": (_alp, 3),
    "winter wood": (_winter_wood, 2),
    "plain walls": (partial(_plain, land.retaining_walls), 3),
    "plain quay": (partial(_plain, _quay), 3),
    "plain viaduct": (partial(_plain, _lone_viaduct), 2),
    "plain yard": (partial(_plain, _yard), 3),
    "plain lorries": (partial(_plain, _lorry_park), 3),
    "plain domes": (partial(_plain, _domes), 2),
    "plain basins": (partial(_plain, land.basins), 1),
    "plain rock": (partial(_plain, land.rocks), 3),
    "plain hall": (partial(_plain, _lone_hall), 5),
    "plain landmarks": (partial(_plain, _lone_landmarks), 6),
    "plain blocks": (partial(_plain, _lone_blocks), 4),
    "plain half roofs": (partial(_plain, _half_seen), 1),
    "plain island": (partial(_plain, _island), 2),
    "plain palms": (partial(_plain, _under_palms), 2),
    "thicket": (_steep_thicket, 1),
}
_IN_TURN = [name for name, (_, count) in KINDS.items() for _ in range(count)]


def kind_of(seed: int) -> str:
    """The seeds go through the kinds in turn."""
    return _IN_TURN[seed % len(_IN_TURN)]


def painted(kind: str, rng: np.random.Generator, side: float, cell: float) -> Canvas:
    canvas = Canvas(rng, side, cell)
    KINDS[kind][0](canvas)
    return canvas
