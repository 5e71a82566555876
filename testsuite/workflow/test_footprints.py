"""Given footprints are repaired, or skipped with a reason."""

import io
import json

import pytest
import shapely

from lidar_buildings.core.messages import Messages
from lidar_buildings.formats.tables import geojson
from lidar_buildings.workflow.cadastre import footprints

BOX = shapely.box(0, 0, 10, 10)


def prepared(rows, messages):
    areas, names = [(n, shape) for n, _, shape in rows], [name for _, name, _ in rows]
    return footprints.prepared(areas, lambda _: names, messages)


@pytest.mark.parametrize("chunk", [1, 7, 4096])
@pytest.mark.parametrize("count", [0, 1, 30])
def test_features_are_read_whatever_the_chunks_cut(chunk, count):
    given = [
        {"type": "Feature", "properties": {"a": '}], "features": [' * n}} for n in range(count)
    ]
    text = json.dumps({"name": "features", "features": given}, indent=1)
    assert list(geojson.features(io.StringIO(text), chunk)) == given
    with pytest.raises(ValueError, match="cut short"):
        list(geojson.features(io.StringIO(text[: text.rindex("]")]), chunk))


def test_a_bow_tie_is_repaired():
    (found,) = prepared(
        [(1, "a", shapely.Polygon([(0, 0), (10, 10), (10, 0), (0, 10)]))], Messages()
    )
    assert found.shape.is_valid and found.shape.area == pytest.approx(50) and not found.problem


@pytest.mark.parametrize(
    ("shape", "words"),
    [
        (shapely.Polygon([(0, 0), (5, 5), (9, 9)]), "no area"),
        (BOX.segmentize(3e-4), "vertices"),
        (shapely.box(0, 0, 9000, 9000), "km2"),
    ],
)
def test_one_bad_footprint_costs_only_itself(shape, words):
    messages = Messages()
    bad, good = prepared([(1, "a", shape), (2, "b", BOX)], messages)
    assert words in bad.problem and good.shape == BOX and words in messages.warnings[0]


def test_new_ids_avoid_those_given():
    names = ["a", "a", "a-2", " ", 7]
    found = prepared([(n, name, BOX) for n, name in enumerate(names, 1)], Messages())
    assert [f.name for f in found] == ["a", "a-2_", "a-2", "building-4", "7"]
