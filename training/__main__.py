"""Fits the default ground filter and detection, the houses of -s, and method=texture."""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

from benchmarks import scores, surveys
from lidar_buildings.features.network import SHIPPED
from training import judging, optimiser
from training.defaults import ALL, Fit, Fitter
from training.houses import HouseFitter
from training.texture import fit_texture

_FOLD_STEPS = 1000  # of the wide view with real surveys; the weights that ship get more


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/fit", description=__doc__)
    parser.add_argument("what", choices=("buildings", "houses", "texture"))
    parser.add_argument("data", type=Path, nargs="?", help="laid out as docs/accuracy.md describes")
    parser.add_argument(
        "--judge",
        action="store_true",
        help="fit with some producers left out, and score those; the library's weights stay",
    )
    parser.add_argument(
        "--progress",
        type=Path,
        help="a folder that keeps each finished step, so that a second run goes on",
    )
    args = parser.parse_args()
    optimiser.prepare_process()
    if args.what == "texture":
        fit_texture()
    elif not args.data:
        parser.error("this needs a folder of classified surveys")
    else:
        with tempfile.TemporaryDirectory() as scratch:
            fit = _fit_houses if args.what == "houses" else _fit_buildings
            fit(args.data, args.progress or Path(scratch), args.judge)


def _fit_houses(data: Path, progress: Path, only_judges: bool) -> None:
    fitter = HouseFitter(data, progress)
    if only_judges:
        fitter.judge()
    else:
        fitter.install(SHIPPED)


def _fit_buildings(data: Path, progress: Path, only_judges: bool) -> None:
    fitter = Fitter(data, progress)
    if only_judges:
        _judge(fitter)
    else:
        fitter.fit([ALL])
        fitter.install(SHIPPED)


def _judge(fitter: Fitter) -> None:
    references = surveys.references(fitter.data, *judging.KINDS)
    left_out = enumerate(judging.folds(references), 1)
    fits = [Fit(f"fold {n}", _FOLD_STEPS, frozenset(producers)) for n, producers in left_out]
    fitter.fit(fits)
    folders = {producer: fitter.progress / fit.name for fit in fits for producer in fit.left_out}
    scores.show(scores.scores_of(references, lambda r: folders[r.producer]), ", producer left out")


if __name__ == "__main__":
    main()
