"""Each fault that the validator can report, on a solid that has it."""

import ast
import inspect
from dataclasses import replace

import numpy as np
import pytest
import shapely

from lidar_buildings.core.solid import GROUND_SURFACE, ROOF_SURFACE, WALL_SURFACE, Polyhedron
from lidar_buildings.model.solids import validation
from lidar_buildings.model.solids.folds import unfolded
from lidar_buildings.model.solids.validation import fault

RECTANGLE = [(0, 0), (10, 0), (10, 6), (0, 6)]


def prism(ring=RECTANGLE, top=4, lean=0):
    """Vertex k lies on the floor, and k + n over it. The floor is face 0, and the roof face 1."""
    n, xy = len(ring), np.array(ring, float)
    corners = [
        np.column_stack([xy, np.zeros(n)]),
        np.column_stack([np.add(xy, [lean, 0]), np.full(n, top)]),
    ]
    walls = [[[k, (k + 1) % n, (k + 1) % n + n, k + n]] for k in range(n)]
    faces = [[list(range(n))[::-1]], [list(range(n, 2 * n))], *walls]
    kinds = [GROUND_SURFACE, ROOF_SURFACE] + [WALL_SURFACE] * n
    return Polyhedron(np.rint(1000 * np.vstack(corners)).astype(np.int64), faces, kinds)


GOOD = prism()


def raised(solid, vertices, millimetres):
    moved = solid.vertices.copy()
    moved[vertices, 2] += millimetres
    return replace(solid, vertices=moved)


def twins(offset):
    """Two boxes, which share the vertices that coincide."""
    vertices, number = np.unique(
        np.vstack([GOOD.vertices, GOOD.vertices + offset]), axis=0, return_inverse=True
    )
    faces = [
        [[int(number.ravel()[v + first]) for v in ring] for ring in face]
        for first in (0, len(GOOD.vertices))
        for face in GOOD.faces
    ]
    return Polyhedron(vertices, faces, GOOD.kinds * 2)


def flipped(count):
    turned = [[ring[::-1] for ring in face] for face in GOOD.faces[:count]]
    return replace(GOOD, faces=turned + GOOD.faces[count:])


def with_kind(face, kind):
    return replace(GOOD, kinds=[kind if n == face else own for n, own in enumerate(GOOD.kinds)])


def sunken():
    """The roof slopes down through the floor, beside a wall that is a triangle at each end."""
    corners = [(0, 0, 0), (10, 0, 0), (10, 6, 0), (0, 6, 0), (0, 0, 4), (0, 6, 4)]
    faces = [[[3, 2, 1, 0]], [[4, 1, 2, 5]], [[0, 1, 4]], [[2, 3, 5]], [[3, 0, 4, 5]]]
    return Polyhedron(1000 * np.array(corners), faces, GOOD.kinds[:5])


# The roof has a spur 2 mm wide, across which it rises by 3 mm. It is planar within 1 cm.
SPUR = [(0, 0), (10, 0), (10, 3), (11, 3), (11, 3.002), (10, 3.002), (10, 6), (0, 6)]
BROKEN = {
    "a ring has under three vertices": replace(GOOD, faces=[[[0, 1]], *GOOD.faces[1:]]),
    "a face is no floor, wall or roof": replace(GOOD, kinds=[*GOOD.kinds[:-1], 7]),
    "two vertices coincide": raised(GOOD, [4], -4000),
    "an edge has over two faces, or a face is flipped": flipped(1),
    "the shell is not closed": Polyhedron(GOOD.vertices, GOOD.faces[:-1], GOOD.kinds[:-1]),
    "the shell touches itself at a vertex": twins([10_000, 6000, 4000]),
    "the shell is in pieces": twins([20_000, 0, 0]),
    "a face is not planar": raised(GOOD, [4], 100),
    "a ring has no area, or a hole runs the wrong way": prism([(0, 0), (5, 0), (10, 0)]),
    "a ring crosses or touches itself or another": prism([(0, 0), (10, 0), (2, 6), (5, 6)]),
    "a thin triangle of a face is folded": raised(prism(SPUR), [12, 13], 3),
    "there is no single level floor that faces down": flipped(6),
    "a roof does not face up": replace(prism(lean=0.2), kinds=with_kind(3, ROOF_SURFACE).kinds),
    "a wall is not upright": prism(lean=1),
    "a roof reaches the floor": sunken(),
}


@pytest.mark.parametrize("ring", [RECTANGLE, SPUR])
def test_a_prism_is_valid(ring):
    solid = prism(ring)
    assert fault(solid) is None and solid.volume == pytest.approx(4 * shapely.Polygon(ring).area)


@pytest.mark.parametrize("expected", BROKEN)
def test_the_validator_names_the_fault(expected):
    assert fault(BROKEN[expected]) == expected


def test_a_folded_triangle_becomes_a_face_of_its_own():
    mended = unfolded(BROKEN[validation.FOLDED])
    assert fault(mended) is None and mended.volume == pytest.approx(240, abs=0.1)


def test_every_fault_has_a_case():
    returned = [
        node.value
        for statement in ast.walk(ast.parse(inspect.getsource(validation)))
        if isinstance(statement, ast.Return)
        for node in ast.walk(statement)
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    assert {*returned, validation.FOLDED} == set(BROKEN)
