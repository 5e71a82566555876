"""The tuning values for dividing a footprint into roof faces."""

from __future__ import annotations

from dataclasses import dataclass

from lidar_buildings.core.kernel import Settings


@dataclass(frozen=True)
class PartitioningSettings(Settings):
    """Read by the files of this package. A change compiles their kernels again."""

    # --- Cutting the footprint into cells ---
    # Metres by which a line may miss the end of another, and still count as crossing it.
    crossing_reach: float = 1.0
    crossings: int = 2  # of other lines, up to which a line is lengthened at each end
    longest_extension: float = 25.0  # m; it bounds the number of cells in a large block
    crossing_overlap: float = 0.01  # m past the last crossing, so that rounding cannot undo it

    # --- A large block in parts ---
    most_planes: int = 250  # of one part; with more, the work grows with their square
    part_margin: float = 6.0  # m that a part sees beyond its share, which is about one roof face

    # --- How high a roof may rise ---
    ceiling_cell: float = 0.5  # m; the ceiling is a loose bound, and needs no finer cells
    spire_secant: float = 3.0  # a slope of 70 degrees, from which a lost tip is metres high
    spire_faces: int = 3  # so many enclose a tip
    spire_tolerance: float = 0.05  # m from a face: the noise of a scan
    ceiling_reach: float = 2.2  # m in plan, within which points bear a roof out
    headroom: float = 0.5  # m over them; no pulse need hit the very top of a ridge
    # Of that reach, from which the points within it may all lie on a wall.
    ceiling_void: float = 0.6
    ceiling_margin: int = 2  # cells around the footprint, in which a vertex on its wall may lie
    seen_through: float = 0.5  # of the pulses, which must have passed to show free air
    ceiling_spacings: float = 1.5  # point spacings, where that is more than `ceiling_reach`

    # --- What the faces should fit ---
    min_wall: float = 0.2  # m between the floor and a roof
    plane_spread: float = 2.5  # m in plan that a plane may pass its points
    plane_overshoot: float = 0.6  # m in height that it may pass them at no cost
    face_cost: int = 5  # a face costs as much as an edge of this many point spacings
    stray_weight: float = 0.6  # of a point on no plane
    void_weight: float = 0.05  # of an area with no points, where the nearest plane is a weak guess
    # Square metres; with the cost of the step, it gives plain outlines.
    outline_edge_cost: float = 0.05
    # Metres: made-up heights, whose small step lets the outline's cost count.
    outline_levels: tuple[float, ...] = (1.4, 1.0)
    min_outline_face: float = 1.0  # square metres; a smaller one is a few stray points
    outline_tolerance: float = 0.15  # m by which a vertex of that outline may move

    # --- The costs of a labelling ---
    worst_miss: float = 3.0  # m: a point farther from a plane costs no more
    ridge_share: float = 0.25  # of the cost of a step, which a ridge has too
    full_step: float = 0.3  # m of height, from which an edge costs as a step does
    wall_cost: float = 0.1  # m; a part that is thinner than twice this cannot pay for its two walls
    crooked_cost: float = 2.5  # times that of a step which lines up with the building's walls
    # Cubic metres for each metre by which a cell rises over the ceiling.
    too_high_cost: float = 30.0
    forbidden_cost: float = 1e3  # cubic metres: more than any fit can gain
    sweeps: int = 2  # over all planes; a third seldom changes a cell
    small_face: float = 8.0  # square metres; a larger face always pays for itself
    absorbing_rounds: int = 4  # at most; in each, the neighbours of an absorbed region wait
    # Cubic metres for each squared metre by which a plane leaves its range.
    excess_cost: float = 0.5

    # --- The second round ---
    refining_neighbours: int = 8  # from which a point may take its plane
    min_plane_points: int = 4  # of a plane that is left
    # Times the tolerance; a point on a face needs to fit less well than a seed.
    refining_slack: float = 1.5
    refining_reach: int = 3  # spacings, within which those neighbours lie

    # --- Dropping needless vertices ---
    # Metres: what must be left between edges for them to stay apart when rounded.
    clearance: float = 0.004
    ridge_gap: float = 0.01  # m: planes closer than this at both ends of an edge meet along it
    # Metres by which a steep face may come lower than any was, and still clear the floor.
    max_sink: float = 0.1
    tiny_edge: float = 0.02  # m: an edge that is collapsed whatever it does
    no_move: float = 1e-4  # m: a move that rounding would hide
    max_swept: int = 8  # squared tolerances: twice the area that a wall may sweep

    # --- What rounding to millimetres would not keep apart ---
    weld_distance: float = 0.01  # m between vertices
    touch_distance: float = 0.003  # m between a vertex and an edge

    # --- Vertices at which a solid would touch itself ---
    same_height: float = 0.008  # m: faces this close at a vertex share it
    # In metres by which a corner is pulled back; the next is tried if edges then cross.
    corner_pulls: tuple[float, ...] = (0.04, 0.015, 0.1)
    thinnest_sliver: float = 0.02  # m; a thinner face would not survive rounding
    mending_rounds: int = 8  # at most; mending one vertex seldom spoils another
    # Radians; a corner that is open so wide has no inside to be pulled into.
    straight_corner: int = 3
    best_opening: float = 1.6  # radians; a square corner changes least when it is pulled


FACES = PartitioningSettings()
