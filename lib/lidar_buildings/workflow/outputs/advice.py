"""Why a building is on the report's list, and what may help."""

from __future__ import annotations

from dataclasses import dataclass

from lidar_buildings.core.solid import Attributes
from lidar_buildings.detect.auto.objects import LOW_CONFIDENCE
from lidar_buildings.model.measures.trust import LOW_MODEL_CONFIDENCE

_RANK_OF_REASON = 3.0  # a reason comes before any low confidence
_RANK_OF_MODEL = 2.5  # less its confidence: a doubtful model comes next
_RANK_OF_DETECTION = 2  # less its confidence
_RANK_OF_SPLIT = 1  # less its confidence: the building is there, and only its division is in doubt
_LARGE_GAP = 0.25  # of a footprint with no roof points
_FEW_POINTS = 20
_POOR_FIT = 0.4  # m, RMSE
# Words of the attribute `reason`, and what to try.
_REMEDIES = {
    "no points in": "Give the files that cover it.",
    "no roof points": "v.building.changes tells whether it was demolished.",
    "bare ground": "clip_ground=no models the whole footprint.",
    "no terrain": "Give a dtm= that covers it.",
    "floor and the height are guessed": "Give dtm=.",
    "adjustment failed": "A higher edge_cost= gives a simpler roof.",
    " is LoD": "Try model_method=primitives, or a higher edge_cost=.",
    "footprint": "Correct it in footprints=.",
}


@dataclass(frozen=True)
class Doubt:
    rank: float  # higher is worse
    why: str
    remedy: str


def doubt(row: Attributes, unit: float, symbol: str) -> Doubt | None:
    """None if nothing speaks against the building."""
    found = []
    if reason := str(row.get("reason") or ""):
        remedy = next((text for words, text in _REMEDIES.items() if words in reason), "")
        found.append(Doubt(_RANK_OF_REASON, f"{reason[0].upper()}{reason[1:]}.", remedy))
    trust, confidence = row.get("model_confidence"), row.get("confidence")
    if isinstance(trust, float) and trust < LOW_MODEL_CONFIDENCE:
        found.append(Doubt(_RANK_OF_MODEL - trust, *_of_model(row, unit, symbol)))
    if isinstance(confidence, float) and confidence < LOW_CONFIDENCE:
        why = f"It may be no building: its confidence is {confidence:.2f}."
        remedy = "A higher min_confidence= or min_area= leaves such objects out."
        found.append(Doubt(_RANK_OF_DETECTION - confidence, why, remedy))
    if isinstance(split := row.get("split_confidence"), float) and split < LOW_CONFIDENCE:
        why = f"Its party walls are unsure: its split_confidence is {split:.2f}."
        remedy = "Compare it with an image, or give a cadastre in footprints=."
        found.append(Doubt(_RANK_OF_SPLIT - split, why, remedy))
    if not found:
        return None
    return Doubt(found[0].rank, " ".join(d.why for d in found), " ".join(d.remedy for d in found))


def _of_model(row: Attributes, unit: float, symbol: str) -> tuple[str, str]:
    gap, count, rmse = (float(row[key] or 0) for key in ("nodata_share", "point_count", "rmse"))
    if gap > _LARGE_GAP:
        why = f"{100 * gap:.0f} % of its roof has no points, as on glass or under a tree."
        return why, "Look at it in an image; images= may sharpen the edges that show."
    if count < _FEW_POINTS:
        return f"Only {count:.0f} points bear its model out.", "Try model_method=primitives."
    if rmse < _POOR_FIT:
        why = "Parts of its roof have points under or over them, but none near."
        return why, "A lower edge_cost= lets the roof follow the points more closely."
    why = f"Its points lie {rmse / unit:.2f} {symbol} from the model (RMSE)."
    if row["lod_reached"] != "2.2":
        return why, "lod=2.2 models the shape of the roof."
    return why, "A lower min_face_area= or edge_cost= gives more detail."
