"""Warnings on a result that is unlikely as a whole."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from lidar_buildings.core.array_types import Array, Float1D
from lidar_buildings.detect.auto.fitted_range import CHECK
from lidar_buildings.detect.auto.objects import LOW_CONFIDENCE
from lidar_buildings.terrain.mesas import Mesa
from lidar_buildings.tiling.survey import Survey

_MIN_AREA = 500.0  # square metres of candidates; fewer say nothing of the whole
_MAX_DOUBTFUL_SHARE = 0.4  # of their area; an ordinary town has far less
_MAX_BUILT_SHARE = 0.85  # of the scanned area; the centre of Amsterdam has 0.5
_MIN_SCANNED_AREA = 10_000.0  # square metres; a smaller clip may well be all roof
_LARGEST_BUILDING = 150_000.0  # square metres; few on Earth are larger
_MIN_GROUND_SHARE = 0.03  # of the cells that hold points; a rain forest has more
_NAMED_MESAS = 3  # so that the warning stays one line


def of_ground(ground_cells: int, held_cells: int, cell_area: float) -> Iterator[str]:
    if held_cells * cell_area > _MIN_AREA and ground_cells < _MIN_GROUND_SHARE * held_cells:
        yield (
            f"Ground was found in only {100 * ground_cells / held_cells:.1f} % of the scan, so the "
            "terrain is mostly guessed. The cause may be a closed canopy, or noise under the "
            "ground. Give dtm= if you have one."
        )


def of_mesas(mesas: Sequence[Mesa], unit: float) -> Iterator[str]:
    """The largest come first. Places are given in a unit that is `unit` metres long."""
    if mesas:
        places = ", ".join(mesa.describe(unit) for mesa in mesas[:_NAMED_MESAS])
        more = len(mesas) - _NAMED_MESAS
        yield (
            f"The terrain stands on sheer walls at {places}"
            f"{f', and at {more} more places that report= marks' if more > 0 else ''}. It may lie "
            "on a bridge there, or on a roof, and then that building is missing. Look at "
            "output_dtm=, and give dtm= if you have one."
        )


def of_nothing(survey: Survey | None, area: Array, min_area: float) -> str:
    """What was seen where no building was found. `area` is that of each candidate."""
    seen = "the rasters"
    if survey:
        spacing = survey.points.sampling.spacing
        seen = f"{survey.count} points, {spacing:.2f} m apart, on {survey.area / 1e4:.2f} hectares"
    if large := int((area >= min_area).sum()):
        cause = (
            f"Raised objects that were rejected: {large}, of up to {area.max():.0f} square metres. "
            "If they are buildings, try a lower min_confidence= or another method="
        )
    elif len(area):
        cause = (
            f"Only objects under {min_area:g} square metres look like roofs. Try a lower min_area="
        )
    else:
        cause = (
            "Nothing over the terrain looks like a roof. If buildings stand there, check the unit "
            "of height, dtm= and the region, or try ground=filter"
        )
    return f"No buildings were found in {seen}. {cause}."


def of_buildings(area: Float1D, confidence: Float1D, scanned_area: float) -> Iterator[str]:
    """`area` and `confidence` are those of all candidates, with 0 for the rejected."""
    total, kept = area.sum(), area[confidence > 0]
    doubtful = area[confidence < LOW_CONFIDENCE].sum()
    if kept.sum() > _MIN_AREA and doubtful > _MAX_DOUBTFUL_SHARE * total:
        yield (
            f"{100 * doubtful / total:.0f} % of what looks like roofs is rejected or has a low "
            f"confidence, so the result as a whole is doubtful. {CHECK}"
        )
    if scanned_area > _MIN_SCANNED_AREA and kept.sum() > _MAX_BUILT_SHARE * scanned_area:
        yield (
            f"Buildings cover {min(100 * kept.sum() / scanned_area, 100):.0f} % of the scan, which "
            "is more than in any town. The terrain may lie too low: look at output_dtm=."
        )
    elif kept.max(initial=0) > _LARGEST_BUILDING:
        yield (
            f"One building covers {kept.max():.0f} square metres. It may be land that the terrain "
            "passes under: look at output_dtm=."
        )
