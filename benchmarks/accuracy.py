"""Takes the accuracy figures of the docs from a folder of classified surveys."""

from __future__ import annotations

import argparse
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import shapely
from scipy.spatial import cKDTree

from benchmarks import regressions, scores, surveys, tables, truth
from benchmarks.models import model_figures
from benchmarks.runs import Trial
from benchmarks.truth import Figures
from lidar_buildings.assess.comparison import compare
from lidar_buildings.core import shapes
from lidar_buildings.core.array_types import Array
from lidar_buildings.core.cloud import BUILDING, GROUND
from lidar_buildings.detect.methods import METHODS
from lidar_buildings.features.network import SHIPPED
from lidar_buildings.simulate.scanner import scan
from lidar_buildings.simulate.town import EPSG
from lidar_buildings.terrain.methods import METHODS as GROUND_FILTERS
from tools import aerial_survey
from tools.cityjson_solids import read_solids

_STREETS = 4  # simulated ones, for the suite images
_SCAN_NOISE = 0.03  # m


@dataclass
class Bench:
    data: Path
    scratch: Path
    only: list[str]
    options: list[str]
    stores: bool = False  # whether suite defaults replaces the stored figures
    falls: list[str] = field(default_factory=list)
    judged: list[tuple[float, bool]] = field(default_factory=list)  # confidence, and whether real

    def references(self, *kinds: str) -> list[surveys.Reference]:
        return [
            r for r in surveys.references(self.data, *kinds) if not self.only or r.name in self.only
        ]

    def detect(self, kind: str, *options: str, with_colour: bool = False) -> dict[str, Figures]:
        rows: dict[str, Figures] = {}
        for reference in self.references(kind):
            cloud = reference.cloud()
            # Colour is a suite of its own, so that the others compare like with like.
            given = cloud if with_colour else surveys.without_colour(cloud)
            trial = Trial.of(self.scratch, reference.epsg, given)
            seconds = trial.run(
                "v.lidar.buildings", "output=out", "classified=out.las", *options, *self.options
            )
            areas = trial.project.areas("out")
            found = [shape for shape, _ in areas]
            true = truth.reference_footprints(cloud)
            coverage = compare(found, true).found.coverage
            self.judged += [
                (a["confidence"], c > 0.5) for (_, a), c in zip(areas, coverage, strict=True)
            ]
            if kind == "empty":
                rows[reference.name] = truth.false_figures(found)
                continue
            points = truth.point_quality(cloud.classes, trial.points())
            rows[reference.name] = truth.footprint_figures(found, true) | {
                "point IoU": points,
                "seconds": seconds,
            }
        return rows

    def model(self, reference: surveys.Reference, *options: str) -> Figures:
        cloud, cadastre = reference.cloud(), reference.files[0].with_name("cadastre.geojson")
        trial = Trial.of(self.scratch, reference.epsg, cloud, keep_classes=True)
        trial.put("given", cadastre)
        trial.run(
            "v.building.model", "footprints=given", "cityjson=out.json", *options, *self.options
        )
        area = shapely.union_all(
            shapely.make_valid(shapely.get_parts(shapely.from_geojson(cadastre.read_text())))
        )
        points = cloud.xyz[cloud.classes == BUILDING]
        return model_figures(
            trial.project.folder / "out.json", points[shapes.contains(area, points)]
        )


def defaults(bench: Bench) -> None:
    """Takes no options, since the stored figures are those of the defaults."""
    found = scores.scores_of(bench.references(*scores.KINDS), lambda _: SHIPPED)
    scores.show(found)
    bench.falls += regressions.falls(found, regressions.stored())
    if bench.stores:
        regressions.store(found)


def detection(bench: Bench) -> None:
    bench.judged.clear()
    tables.show("Town", bench.detect("town"), with_mean=True)
    tables.show("Sparse", bench.detect("sparse"))
    tables.show("No buildings", bench.detect("empty"))
    confidence, real = np.array(bench.judged).T
    rows: dict[str, Figures] = {}
    for low, high in ((0, 0.6), (0.6, 0.8), (0.8, 1)):
        own = real[(confidence > low) & (confidence <= high)]
        rows[f"{low} to {high}"] = {
            "buildings": len(own),
            "wrong, %": 100 - 100 * own.mean() if len(own) else None,
        }
    tables.show("Confidence", rows)


def _presets(method: str) -> tuple[str, ...]:
    return ("adapted",) if method == "auto" else ("adapted", "published")


def methods(bench: Bench) -> None:
    rows = {
        f"{name} {preset}": tables.mean(bench.detect("town", f"method={name}", f"preset={preset}"))
        for name in METHODS
        for preset in _presets(name)
        if name != "classes"
    }
    tables.show("Method", rows)


def colour(bench: Bench) -> None:
    rows = {}
    for name in ("auto", "evidence", "rules"):
        rows[name] = {
            f"{tile} {label}": figures["quality"]
            for has_colour, label in ((False, "without"), (True, "with NDVI"))
            for tile, figures in bench.detect(
                "colour", f"method={name}", with_colour=has_colour
            ).items()
        }
    tables.show("Quality", {name: dict(sorted(row.items())) for name, row in rows.items()})


def ground(bench: Bench) -> None:
    forms = [(name, preset) for name in GROUND_FILTERS for preset in _presets(name)]
    rows: dict[str, dict[str, Figures]] = {" ".join(form): {} for form in forms}
    for reference in bench.references("isprs"):
        cloud = reference.cloud()
        trial = Trial.of(bench.scratch, reference.epsg, cloud)
        for (name, preset), own in zip(forms, rows.values(), strict=True):
            trial.run(
                "r.lidar.terrain", "-e", "classified=out.las", f"method={name}", f"preset={preset}"
            )
            own[reference.name] = truth.ground_figures(
                cloud.classes == GROUND, trial.points() == GROUND
            )
    tables.show("Ground filter", {name: tables.mean(own) for name, own in rows.items() if own})


def models(bench: Bench) -> None:
    given = [
        r for r in bench.references("town") if r.files[0].with_name("cadastre.geojson").exists()
    ]
    choices = (
        (),
        ("adjustment=no",),
        ("refinement=no",),
        ("preset=published",),
        ("method=primitives",),
    )
    tables.show(
        "With footprints",
        {" ".join((r.name, *o)): bench.model(r, *o) for r in given for o in choices},
    )


def city(bench: Bench) -> None:
    rows = {}
    for reference in bench.references("town"):
        cloud = surveys.without_colour(reference.cloud())
        trial = Trial.of(bench.scratch, reference.epsg, cloud)
        trial.run("v.lidar.buildings", "output=out", "cityjson=out.json", *bench.options)
        rows[reference.name] = model_figures(
            trial.project.folder / "out.json", cloud.xyz[cloud.classes == BUILDING]
        )
    tables.show("From raw points", rows, with_mean=True)


def images(bench: Bench) -> None:
    misses: dict[str, list[Array]] = {"without": [], "with": []}
    for seed in range(_STREETS):
        scene = aerial_survey.street(seed)
        cloud = scan(scene, aerial_survey.SPACING, _SCAN_NOISE, outliers=0, seed=seed)
        trial, views = Trial.of(bench.scratch, EPSG, cloud), aerial_survey.flight(scene)
        folder, corners = trial.project.folder, aerial_survey.eave_corners(scene)
        aerial_survey.write_images(folder / "images", scene, views)
        aerial_survey.write_colmap(folder / "cameras", views)
        for name, aid in (("without", ()), ("with", ("images=images", "cameras=cameras"))):
            trial.run("v.building.model", "cityjson=out.json", *aid, *bench.options)
            solids = read_solids(folder / "out.json", "2.2").values()
            vertices = np.vstack([solid.vertices for own in solids for solid in own]) / 1000
            misses[name].append(vertices[cKDTree(vertices).query(corners)[1]] - corners)
    rows: dict[str, Figures] = {}
    for name, own in misses.items():
        east, north, up = 1e4 * np.mean(np.vstack(own) ** 2, axis=0)
        rows[name] = {"RMS in plan, cm": np.sqrt(east + north), "RMS in height, cm": np.sqrt(up)}
    tables.show("Images", rows)


SUITES: dict[str, Callable[[Bench], None]] = {
    suite.__name__: suite
    for suite in (defaults, detection, methods, colour, ground, models, city, images)
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/accuracy", description=__doc__)
    parser.add_argument("data", type=Path, help="laid out as docs/accuracy.md describes")
    parser.add_argument(
        "words", nargs="*", help=f"suites ({', '.join(SUITES)}), surveys, and key=value"
    )
    parser.add_argument(
        "--store", action="store_true", help="keep the figures of suite defaults, to compare with"
    )
    args = parser.parse_args()
    options = [word for word in args.words if "=" in word]
    only = [word for word in args.words if word not in SUITES and word not in options]
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(args.data.resolve(), Path(scratch), only, options, args.store)
        for name in [word for word in args.words if word in SUITES] or SUITES:
            SUITES[name](bench)
    for fall in bench.falls:
        print(f"Worse than stored: {fall}")
    sys.exit(bool(bench.falls) and not args.store)


if __name__ == "__main__":
    main()
