"""The judge of the fits, on a simulated survey whose right answer is known."""

from benchmarks.scores import figures_of
from benchmarks.surveys import Reference
from lidar_buildings.simulate import scanner
from lidar_buildings.simulate.streets import terrace
from lidar_buildings.simulate.town import EPSG
from testsuite.helpers import plot, save
from training.judging import folds


def test_each_producer_is_left_out_once():
    kinds = ["empty", "town", "isprs", "town", "sparse"] * 3
    surveys = [Reference(str(n), kind, EPSG, f"p{n % 11}", ()) for n, kind in enumerate(kinds)]
    left_out = [producer for fold in folds(surveys) for producer in fold]
    assert sorted(left_out) == sorted(f"p{n}" for n in range(11))


def test_each_kind_of_survey_is_judged_against_its_classes(tmp_path):
    path = save(scanner.scan(plot(*terrace("row", 25, 30, 4)), 0.4, 0.02), tmp_path / "row.las")

    def judged(kind):
        survey = Reference("row", kind, EPSG, "simulated", (path,))
        return figures_of(survey, nprocs=1)

    town = judged("town")
    assert town["town"]["quality"] > 90
    assert town["terrain"]["off by 0.5 m"] == 0
    assert judged("empty")["empty"]["false"] == 1
    assert judged("isprs")["isprs"]["kappa"] > 95
