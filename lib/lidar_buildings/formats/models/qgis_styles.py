"""Styles in QML, which QGIS takes from a GeoPackage as it loads a layer.

Each function gives the styles of one layer by their names. The first is its default.
"""

from __future__ import annotations

from collections.abc import Mapping
from xml.sax.saxutils import quoteattr

Colour = tuple[int, int, int]
_ROOF, _WALL, _OUTLINE, _UNKNOWN = (201, 104, 79), (232, 228, 220), (31, 41, 51), (154, 165, 177)
# From red to blue, which readers who are colour-blind can tell apart.
_DOUBTFUL, _LIKELY, _SURE = (215, 25, 28), (254, 224, 144), (116, 173, 209)
_SHADE, _LIT = (95, 75, 65), (140, 95, 75)  # QGIS adds the two, and lighter ones would give white
_HIGH_CONFIDENCE = 0.9


def by_confidence(low: float, is_split: bool) -> dict[str, str]:
    """Given footprints have no confidence of their own, so that of their model counts."""
    value = 'coalesce("confidence", "model_confidence")'
    if is_split:
        value = f'min({value}, coalesce("split_confidence", 1))'
    rules = _rules(
        (f"{value} < {low}", f"Check: confidence under {low}", _DOUBTFUL),
        (f"{value} >= {low} AND {value} < {_HIGH_CONFIDENCE}", "Likely", _LIKELY),
        (f"{value} >= {_HIGH_CONFIDENCE}", f"Sure: {_HIGH_CONFIDENCE} or more", _SURE),
        ("ELSE", "Not judged; see reason", _UNKNOWN),
    )
    return {"by confidence": _style(rules)}


def by_value(column: str, colours: Mapping[str, Colour]) -> dict[str, str]:
    """The values are our own words."""
    rules = _rules(*((f"\"{column}\" = '{own}'", own, colours[own]) for own in colours))
    return {f"by {column}": _style(rules)}


def of_roof_planes(flat: float) -> dict[str, str]:
    rules = _rules((f'"slope" < {flat}', "Flat", _WALL), ("ELSE", "Sloping", _ROOF))
    return {"by slope": _style(rules)}


def of_models() -> dict[str, str]:
    """A new 3D view has flat ground at a height of 0, so the first sets each floor on that.

    Our plugin sets a terrain, and then says in a variable how far it has lowered that.
    """
    return {
        "on the ground": _in_space(is_lowered=True),
        "at true heights": _in_space(is_lowered=False),
    }


def _in_space(*, is_lowered: bool) -> str:
    lowered = (
        '<Option type="Map" name="height"><Option type="bool" name="active" value="true"/>'
        '<Option type="QString" name="expression" '
        'value="-coalesce(@terrain_lowered_by, z_min($geometry))"/>'
        '<Option type="int" name="type" value="3"/></Option>'
    )
    solid = (
        '<renderer-3d type="vector"><vector-layer-3d-tiling zoom-levels-count="1"/>'
        '<symbol type="polygon" material_type="phong">'
        '<data alt-clamping="absolute" alt-binding="centroid" height="0" extrusion-height="0" '
        'culling-mode="no-culling" invert-normals="0" add-back-faces="0" rendered-facade="3"/>'
        f'<material ambient="{_text(_SHADE)}" diffuse="{_text(_LIT)}" '
        'specular="0,0,0,255" shininess="0" opacity="1"/>'
        '<data-defined-properties><Option type="Map">'
        f'<Option type="Map" name="properties">{lowered * is_lowered}</Option>'
        '<Option type="QString" name="type" value="collection"/></Option></data-defined-properties>'
        "</symbol></renderer-3d>"
    )
    # In plan the faces would hide the footprints' colours, so only their edges are drawn.
    return _style(solid + _rules(("TRUE", "Edges of the model", None)))


def _style(renderers: str) -> str:
    return f'<qgis version="3.22.0" styleCategories="Symbology|Symbology3D">{renderers}</qgis>'


def _rules(*rules: tuple[str, str, Colour | None]) -> str:
    """Each has a condition, a label and a fill."""
    listed = "".join(
        f'<rule key="{n}" symbol="{n}" filter={quoteattr(condition)} label={quoteattr(label)}/>'
        for n, (condition, label, _) in enumerate(rules)
    )
    symbols = "".join(_fill(n, colour) for n, (*_, colour) in enumerate(rules))
    return (
        f'<renderer-v2 type="RuleRenderer"><rules key="all">{listed}</rules>'
        f"<symbols>{symbols}</symbols></renderer-v2>"
    )


def _fill(number: int, colour: Colour | None) -> str:
    settings = {"color": _text(colour or _WALL), "style": "solid" if colour else "no"}
    settings |= {"outline_color": _text(_OUTLINE), "outline_width": "0.15"}
    options = "".join(
        f'<Option type="QString" name="{k}" value="{v}"/>' for k, v in settings.items()
    )
    return (
        f'<symbol name="{number}" type="fill" alpha="1"><layer class="SimpleFill" enabled="1">'
        f'<Option type="Map">{options}</Option></layer></symbol>'
    )


def _text(colour: Colour) -> str:
    return "{},{},{},255".format(*colour)
