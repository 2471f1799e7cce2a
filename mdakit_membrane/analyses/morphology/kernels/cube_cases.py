"""How a surface cuts a cube of the grid, for each code of its corners, by marching tetrahedra.

Each cube is cut into six tetrahedra along its diagonal. No case is ambiguous, so the surface has
exactly the topology of the nodes joined by ``components.BY_TETRAHEDRA``.
"""

from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from .minkowski import CORNERS

EDGES = np.array([(low, high) for low, high in combinations(range(8), 2) if low & high == low])
"""(19, 2), the corners at the ends of the tetrahedra's edges."""
N_OWN = 7
"""The first edges start at corner 0. Each edge of the grid is one of these in exactly one cube."""
_RING = (1, 3, 2, 6, 4, 5)
"""The corners around the diagonal. Each two in a row make a tetrahedron with it."""


class Cases(NamedTuple):
    """Tables with a row for each code. A patch is a connected part of the surface in one cube."""

    patches: np.ndarray
    """(256, 4): for each patch the code that has this patch alone, then 0."""
    edges: np.ndarray
    """(256, 19): the crossed edges come first."""
    n_edges: np.ndarray
    triangles: np.ndarray
    """(256, 12, 3) edges, anticlockwise from outside."""
    n_triangles: np.ndarray
    faces: np.ndarray
    """(256, 3, 2): a bit for each crossed edge of the low and the high face across each axis."""
    euler: np.ndarray
    """The share of χ: the cube's own vertices, less half its triangles."""


def _patches(code: int) -> list[int]:
    """All tetrahedra hold the diagonal, so if the surface crosses that, it is in one patch.

    Otherwise each stretch of the ring that differs from the diagonal has a patch around it.
    """
    if (code ^ code >> 7) & 1:
        return [code]
    plain, stretches = 255 * (code & 1), [0]
    for corner in _RING:
        if (code ^ plain) >> corner & 1:
            stretches[-1] |= 1 << corner
        else:
            stretches.append(0)
    if len(stretches) > 1:
        stretches[0] |= stretches.pop()
    return [plain ^ stretch for stretch in stretches if stretch]


def _tetrahedron_triangles(inside: list[int], outside: list[int]) -> list[list[tuple[int, int]]]:
    """Triangles as three edges each, from an inside to an outside corner."""
    edges = [(a, b) for a in inside for b in outside]
    triangles = [edges] if len(edges) == 3 else [edges[:3], edges[1:]] if edges else []
    for triangle in triangles:
        a, b, c = (CORNERS[start] + CORNERS[end] for start, end in triangle)
        if np.linalg.det([b - a, c - a, CORNERS[outside[0]] - CORNERS[inside[0]]]) < 0:
            triangle.reverse()
    return triangles


def _triangles() -> tuple[np.ndarray, np.ndarray]:
    table, counts = np.zeros((256, 12, 3), np.uint8), np.zeros(256, np.uint8)
    for pair in zip(_RING, np.roll(_RING, 1).tolist(), strict=True):
        corners = (0, *sorted(pair), 7)
        for pattern in range(16):
            inside = [corner for place, corner in enumerate(corners) if pattern >> place & 1]
            outside = [corner for corner in corners if corner not in inside]
            codes = np.flatnonzero(
                np.arange(256) & sum(1 << c for c in corners) == sum(1 << c for c in inside)
            )
            for triangle in _tetrahedron_triangles(inside, outside):
                table[codes, counts[codes]] = [EDGES.tolist().index(sorted(e)) for e in triangle]
                counts[codes] += 1
    return table, counts


@cache
def cube_cases() -> Cases:
    is_set = np.arange(256)[:, None] >> np.arange(8) & 1
    crossed = is_set[:, EDGES[:, 0]] != is_set[:, EDGES[:, 1]]
    patches, faces = np.zeros((256, 4), np.uint8), np.zeros((256, 3, 2), np.uint8)
    for code, own in enumerate(map(_patches, range(256))):
        patches[code, : len(own)] = own
    for axis, side in np.ndindex(3, 2):
        on_face = (CORNERS[EDGES, axis] == side).all(axis=1)
        faces[:, axis, side] = crossed[:, on_face] @ (1 << np.arange(5))
    edges = np.argsort(~crossed, axis=1, kind="stable").astype(np.uint8, order="C")
    triangles, n_triangles = _triangles()
    euler = crossed[:, :N_OWN].sum(axis=1) - n_triangles / 2
    n_edges = crossed.sum(axis=1, dtype=np.uint8)
    return Cases(patches, edges, n_edges, triangles, n_triangles, faces, euler)
