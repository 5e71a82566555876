"""No change may make a survey worse unnoticed. `tools/accuracy DATA defaults` checks them all."""

import pytest

from benchmarks import regressions, scores, surveys
from lidar_buildings.features.network import SHIPPED

# Towers, a drone's cloud of a suburb and one of a slope, lanes, a garden, and a quarry.
SURVEYS = (
    *("toronto_city_hall", "ec_quito_photo", "it_alp_huts_photo"),
    *("es_barcelona", "fusa", "mx_quarry_photo"),
)


@pytest.mark.parametrize("name", SURVEYS)
def test_a_survey_keeps_its_stored_figures(name, data):
    chosen = [r for r in surveys.references(data, *scores.KINDS) if r.name == name]
    if not chosen:
        pytest.skip(f"{name} is not in ../shared/data")
    before = regressions.stored()
    assert name in before[chosen[0].kind]
    assert not list(regressions.falls(scores.scores_of(chosen, lambda _: SHIPPED), before))


def test_each_figure_that_fell_is_named():
    before = {"town": {"a": {"quality": 90, "false m2": 0}, "b": {"quality": 80, "false m2": 50}}}
    now = {"town": {"a": {"quality": 88, "false m2": 10}, "b": {"quality": 95, "false m2": 90}}}
    assert list(regressions.falls(now, before)) == [
        "a: quality went from 90.00 to 88.00",
        "b: false m2 went from 50.00 to 90.00",
    ]
    assert not list(regressions.falls(before, before))
    lost = {"town": {"a": {"quality": None, "false m2": 0}}}
    assert list(regressions.falls(lost, before)) == ["a: quality went from 90.00 to nothing"]
