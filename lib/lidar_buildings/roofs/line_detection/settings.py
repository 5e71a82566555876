"""The tuning values for finding ridges and steps."""

from __future__ import annotations

import math
from dataclasses import dataclass

from lidar_buildings.core.kernel import Settings


@dataclass(frozen=True)
class LineDetectionSettings(Settings):
    """Read by the files of this package. A change compiles their kernels again."""

    # --- The building's main directions ---
    long_wall: float = 2.5  # m: the side of a small room; a shorter wall is a bay or a pillar
    aligned_angle: float = math.radians(1)  # within which two lines count as parallel
    # Closer directions would only give lines that nearly coincide.
    distinct_angle: float = math.radians(4)
    max_directions: int = 12  # enough for a block around a bend
    direction_cell: float = 2.0  # m; directions change no faster than from one house to the next
    direction_reach: float = 5.0  # m: about the width of a house
    min_telling_slope: float = 15.0  # degrees; a flatter roof says little of its direction
    roof_a_wall: float = 2.0  # square metres of sloping roof that say as much as a metre of wall
    min_direction_support: float = 0.3  # of that of the main direction there
    direction_sigmas: int = 6  # sigmas, so that the middle of a wide roof still gets a direction

    # --- Borders between planes ---
    max_uncertain: float = 0.6  # m: the limit on equation 7.6 for planes that are nearly parallel
    max_lines: int = 4000  # of one roof; it bounds the work
    min_ridge_points: int = 3  # along a border; fewer only touch
    min_ridge_length: float = 0.3  # m; along less, two planes only touch
    min_cut_off_points: int = 6  # fewer give no plane to test
    thinnest_part: float = 0.4  # m: a thick wall; parallel lines that are closer are its two sides
    shadow: float = 0.6  # spacings from the upper roof's last point to its edge, at most
    band: float = 0.1  # m to each side of a line, within which step points lie on it
    band_spacings: float = 0.45  # point spacings that are added to `band`
    min_border_sigma: float = 0.4  # spacings: the place of a border is known no better than this
    max_border_sigma: float = 1.5  # spacings; a wider gap must not make any line a ridge

    # --- The search for steps along profiles ---
    max_cells: int = 2_000_000  # over one roof; it bounds the memory
    outer_reach: float = 0.5  # m to each side of an outer wall, beyond one spacing
    under_the_eave: float = 1.0  # m under a point beside it
    tree_height: float = 0.4  # m over the upper plane, from which a point hides its edge
    on_wall_depth: float = 0.5  # m under the upper plane and over the profile's end
    surface_cell: float = 0.6  # spacings, so that most cells hold one point at most
    finest_cell: float = 0.15  # m; edges are known no better
    samples_a_cell: float = 1.5  # along a profile, so that it misses none

    # --- Lines through the points on steps ---
    free_directions: int = 30  # that are tried besides the building's own: one every 6 degrees
    # On the score of such a direction, so that it must be clearly better.
    free_handicap: float = 0.6
    max_lines_a_border: int = 40  # it bounds the work on a ragged one
    min_line_points: int = 2  # of a line
    # A step that differs by less may move onto another line.
    parallel_sine: float = math.sin(math.radians(6))
    wall_offset: float = 0.006  # m; rounding keeps lines apart from this distance
    middle_weight: float = 1.1  # of the inner half of a band, which centres it on its points
    max_line_gap: int = 3  # m along a line, across which a step may continue it

    # --- Steps that the borders missed ---
    worst_miss: float = 3.0  # m: a point farther from a plane costs no more
    min_split_points: int = 3  # of each of the two planes
    min_split_gain: float = 2.0  # m, summed over the points that the line brings nearer to a plane
    split_overhang: float = 0.3  # m by which a line passes the points that it separates


LINES = LineDetectionSettings()
