"""The tuning values for finding roof planes."""

from __future__ import annotations

from dataclasses import dataclass

from lidar_buildings.core.kernel import Settings


@dataclass(frozen=True)
class PlaneDetectionSettings(Settings):
    """Read by the files of this package. A change compiles their kernels again."""

    # --- Local planes, and which of the grown planes stay ---
    neighbours: int = 10  # of a local plane: enough for a fit, and few enough to stay on one face
    min_plane_points: int = 5  # of a plane; fewer fit some plane whatever they are
    max_planes: int = 2000  # of one building; it bounds the work
    # Metres, RMS; no draughtsman draws a crease that moves the roof by less.
    harmless_crease: float = 0.04
    # Metres across a plane, as a standard deviation; less is a line of points.
    min_plane_spread: float = 0.08
    steepest: float = 83.0  # degrees; the solid's validator allows no roof over 84
    steep_normal: float = 0.4  # 66 degrees; a steeper plane may be wall points and a gutter
    min_steep_depth: float = 0.25  # m in plan, as a standard deviation
    max_spire_elongation: float = 3.0  # in plan; what is longer runs along a facade
    wall_normal: float = 0.26  # steeper than 75 degrees
    min_reach: float = 2.0  # m within which neighbours are sought
    reach_spacings: int = 5  # spacings, in a sparse scan
    # Spacings to the farthest of ten neighbours: the root of 10 over pi.
    tenth_neighbour: float = 1.8
    spacing_range: int = 3  # a roof's own spacing is within this factor of the survey's
    smooth_share: float = 0.3  # of the points; at least so many lie away from edges
    rms_to_noise: float = 1.35  # from that quantile of a local fit's RMS to the noise
    max_noise: float = 0.1  # m; a rougher roof is cluttered, not noisy
    tolerance_sigmas: float = 2.5  # times the noise, which holds 99 % of a plane's points
    max_tolerance: float = 0.25  # m; with more, low steps would be lost
    wall_roughness: float = 0.15  # m; a rougher, steep neighbourhood is an edge or a bough
    # Of a plane's points; if larger planes fit these, it is not needed.
    explained_share: float = 0.8
    cap_width: float = 0.1  # m across a narrow plane, as a standard deviation
    cap_spacings: float = 0.2  # point spacings that are added to `cap_width`
    cap_offset: float = 0.3  # m by which a cap or a gutter may stand off its roof
    cap_explained: float = 0.7  # of its points, which must lie so near
    border_rounds: int = 3  # in each, a border can move by one point
    border_slack: float = 1.5  # times the tolerance, for points at borders and on rough faces
    strict_angle: int = 20  # degrees between a point's normal and its plane's
    loose_angle: int = 70  # the same for what is left, so that only walls stay out
    harmless_across: float = 0.03  # m beyond the noise, for pieces of a plane that do not touch
    min_noise: float = 0.005  # m; exact points would otherwise fail each statistical test
    min_tolerance: float = 0.05  # m; tiles are no flatter

    # --- Region growing ---
    first_refit: int = 10  # points, at which the seed's plane gives way to a fitted one
    upright_normal: float = 0.1  # the upward part of a normal, under which heights give no fit
    refit_growth: int = 4  # it is fitted again whenever it has grown by one part in so many

    # --- Growing by significance, for preset=published ---
    # The thesis has eight rounds, and names no levels. The first takes the smoothest 5 %.
    significance_levels: tuple[float, ...] = (0.95, 0.8, 0.5, 0.2, 0.05, 0.01, 1e-3, 1e-5)
    max_seed_rms: float = 0.15  # m, RMS, of a seed region that may grow
    min_seed_points: int = 3  # points

    # --- Merging coplanar neighbours ---
    merge_significance: float = 0.01  # of the F test: the share of true planes that it leaves split
    widest_gap: float = 1.0  # m between two pieces of one plane
    # Metres: layers this close in height, one through the other, are one roof.
    layer_offset: float = 0.25
    # Times the harmless distance, beyond which no test may merge two planes.
    max_merge_move: float = 2.5
    # The squared distance of two centres over their spread, up to which they overlap.
    layer_overlap: float = 2.5
    layer_angle: float = 0.04  # radians between two layers
    pitched: int = 10  # degrees; pitched planes so close are one roof even side by side
    # The difference of two slopes, over which a pair is not worth the test.
    alike_slopes: float = 0.15

    # --- Points along borders ---
    # Of the squared tolerance, which a unanimous neighbourhood makes up for.
    vote_weight: float = 0.25
    # The squared difference of two slopes, under which they meet in no clear line.
    parallel_slopes: float = 0.04
    max_larger_planes: int = 12  # larger planes that are tried for each; a small plane has few

    # --- Balconies, and the roofs of neighbours ---
    balcony_depth: float = 0.9  # m from the outer wall
    neighbour_depth: float = 1.2  # m; a cadastre is seldom farther off
    rim_strip_share: float = 0.9  # of a plane's points
    stepped_share: float = 0.6  # of a strip's points
    rim_step: float = 1.0  # m between the strip and the roof behind it
    continued_share: float = 0.5  # points on its plane beyond the footprint, for each within

    # --- Level planes for rough parts and for gaps ---
    # Metres from the nearest plane, from which a point needs a roof of its own.
    rough_misfit: float = 0.5
    same_level: float = 0.6  # m between neighbouring points of one patch
    patch_neighbours: int = 6  # by which a patch is joined
    min_patch_area: float = 1.2  # square metres; what is smaller may still become a box
    min_patch_points: int = 4  # fewer may be stray echoes
    # Metres across it, as a standard deviation; less is a wall or a railing.
    min_patch_spread: float = 0.22
    void_spacings: float = 1.5  # spacings from any point
    max_rise: float = 0.6  # m that a plane may climb over its own points in a void
    max_fall: float = 2.0  # m that it may sink under them
    min_void_area: float = 1.0  # square metres; a plane may run through a smaller one
    patch_reach: float = 1.9  # spacings between neighbours, which spans one missing point

    # --- Trees among the points on no plane, for preset=published ---
    remnant_cell: float = 1.5  # spacings, so that most cells hold a point
    # Of a remnant's cells. A crown bends every way, and the band along a step only one way.
    tree_point_like: float = 0.3


PLANES = PlaneDetectionSettings()
