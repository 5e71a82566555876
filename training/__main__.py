"""Fits the default ground filter and detection, the houses of -s, and method=texture."""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

from benchmarks import scores, surveys
from lidar_buildings.features.network import SHIPPED
from training import judging, optimiser
from training.defaults import Fitter
from training.houses import HouseFitter
from training.texture import fit_texture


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
    fitter.fit(only_folds=only_judges)
    references = surveys.references(data, *judging.KINDS)
    left_out = scores.scores_of(references, lambda r: fitter.weights_without(r.name, r.producer))
    scores.show(left_out, ", producer left out")
    if not only_judges:
        fitter.install(SHIPPED)


if __name__ == "__main__":
    main()
