"""The tuning values for adding chimneys and dormers."""

from __future__ import annotations

from dataclasses import dataclass

from lidar_buildings.core.kernel import Settings


@dataclass(frozen=True)
class SuperstructureSettings(Settings):
    """Read by the files of this package. A change compiles their kernels again."""

    # --- Boxes from the points over a roof ---
    min_rise: float = 0.4  # m over the roof, square to it
    same_box: float = 1.2  # m in height between neighbouring points; some lie on its sides
    min_points: int = 6  # fewer may be a bird or an aerial
    min_area: float = 0.3  # square metres of points
    max_area: float = 30.0  # square metres; anything larger has had its chance as a plane
    top_share: float = 0.7  # of its points, which lie under its top
    min_on_top: float = 0.4  # of its points; with fewer it is a wall, an aerial or a bough
    step_reach: float = 0.5  # m from a step, within which points are of its wall or its eave
    min_width: float = 0.4  # m: a chimney of one flue, with half a brick around it
    min_spread: float = 0.75  # spacings across its points, which two rows of them have
    # Of the points on its plan, which must lie on it; a crown lets more through.
    min_solid: float = 0.65
    min_fill: float = 0.4  # of the points that its area would get
    min_gain: float = 0.5  # square metres times squared metres of misfit that it must remove
    max_height: float = 5.0  # m over the roof; what is small and higher is a treetop or a crane
    wall_overlap: float = 0.003  # m by which a side passes the wall that it is set against
    line_overlap: float = 0.02  # m by which lines pass their corners, so that they cross
    step_spacings: float = 0.7  # point spacings, where that is more than `step_reach`
    edge_divisor: int = 3  # the edge lies a spacing over this beyond the outermost points
    parallel_slope: float = 0.1  # m a metre by which a wall may run off a side
    level_slope: float = 1e-3  # m a metre; a flatter plane has no line of one height

    # --- Small planes from aerial images ---
    patch_snap: float = 0.4  # m by which a side may move, to meet the plane or the wall beside it
    patch_tolerance: float = 0.05  # m by which a vertex may move, so that no splinter stays
    # Metres by which a ridge may open for that; the adjustment closes it again.
    patch_mismatch: float = 0.05


BOXES = SuperstructureSettings()
