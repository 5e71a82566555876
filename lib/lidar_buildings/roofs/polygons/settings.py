"""The values for Rottensteiner's roof polygons. Most are those of the thesis."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class PolygonSettings:
    """Read by the files of this package."""

    # --- Sections (7.3.2) ---
    shortest_section: int = 2  # cells of the raster
    beyond_the_walls: int = 2  # cells that the borders run on, so that they cross the outline

    # --- Generalisation (7.3.3.2) ---
    max_discarded: float = 2.0  # m: l_max, the longest piece of a step that may be left out
    min_segment_points: int = 3
    max_cut_off: float = 0.3  # of a segment, which a corner may take from it

    # --- Vertices (7.3.4) ---
    max_wall_miss: float = 3.5  # standard deviations, beyond which a wall passes the vertex by
    # Metres: the standard deviation of a vertex of the Voronoi diagram. It is an observation too,
    # since parallel lines fix no point.
    approximate_sigma: float = 1.0
    overshoot: float = 0.01  # m beyond the outline, so that rounding cannot undo the crossing


POLYGONS = PolygonSettings()
