"""The closed triangle mesh around the set nodes of a periodic grid, by marching tetrahedra.

Each cube is cut into six tetrahedra along its diagonal. No case is ambiguous, so the mesh has
exactly the topology of the nodes joined by ``components.BY_TETRAHEDRA``.
"""

from functools import cache
from itertools import permutations
from typing import NamedTuple

import numpy as np

from mdakit_membrane.kernels.jit import kernel, leaf, signed
from mdakit_membrane.kernels.minkowski import CORNERS, row_codes
from mdakit_membrane.kernels.vectors import Vector, add_scaled, dot, scale, set_row, subtract

Node = tuple[int, int, int]


class Isosurface(NamedTuple):
    vertices: np.ndarray
    """(V, 3) in grid steps."""
    gradients: np.ndarray
    """(V, 3) of the density, per grid step."""
    triangles: np.ndarray
    """(T, 3), anticlockwise from outside. One may cross the periodic boundary."""
    extra_volume: float
    """In grid cells, beyond the number of set nodes."""


def _tetrahedron_triangles(inside: list[int], outside: list[int]) -> list[list[tuple[int, int]]]:
    """Triangles as three edges each, from an inside to an outside corner."""
    edges = [(a, b) for a in inside for b in outside]
    triangles = [edges] if len(edges) == 3 else [edges[:3], edges[1:]] if edges else []
    for triangle in triangles:
        a, b, c = (CORNERS[start] + CORNERS[end] for start, end in triangle)
        if np.linalg.det([b - a, c - a, CORNERS[outside[0]] - CORNERS[inside[0]]]) < 0:
            triangle.reverse()
    return triangles


@cache
def triangle_table() -> tuple[np.ndarray, np.ndarray]:
    """For each code: up to 12 triangles of (lower corner, direction) edges, and their number."""
    table, counts = np.zeros((256, 12, 3, 2), np.uint8), np.zeros(256, np.int64)
    for first, second, _ in permutations((1, 2, 4)):
        corners = (0, first, first | second, 7)
        for pattern in range(16):
            inside = [corner for place, corner in enumerate(corners) if pattern >> place & 1]
            outside = [corner for corner in corners if corner not in inside]
            codes = np.flatnonzero(
                np.arange(256) & sum(1 << c for c in corners) == sum(1 << c for c in inside)
            )
            for triangle in _tetrahedron_triangles(inside, outside):
                table[codes, counts[codes]] = [(min(edge), edge[0] ^ edge[1]) for edge in triangle]
                counts[codes] += 1
    return table, counts


@leaf
def _crossings(code: int) -> int:
    """Bit d is set when the edge from the cube's first corner to corner d crosses the surface."""
    return (code ^ 255 * (code & 1)) & 254


@leaf
def _count_bits(bits: int) -> int:
    bits = (bits & 0x55) + (bits >> 1 & 0x55)
    bits = (bits & 0x33) + (bits >> 2 & 0x33)
    return (bits & 0x0F) + (bits >> 4)


@leaf
def _corner(node: Node, corner: int, shape: tuple) -> Node:
    i, j, k = node[0] + (corner >> 2), node[1] + (corner >> 1 & 1), node[2] + (corner & 1)
    return i * (i < shape[0]), j * (j < shape[1]), k * (k < shape[2])


@leaf
def _gradient(density: np.ndarray, node: Node) -> Vector:
    (i, j, k), (up_i, up_j, up_k) = node, _corner(node, 7, density.shape)
    return (
        0.5 * (density[up_i, j, k] - density[i - 1, j, k]),
        0.5 * (density[i, up_j, k] - density[i, j - 1, k]),
        0.5 * (density[i, j, up_k] - density[i, j, k - 1]),
    )


@leaf
def _list_cubes(image: np.ndarray, codes: np.ndarray, cubes: np.ndarray) -> int:
    """Fill rows of (i, j, k, code) for the cubes that the surface cuts. Gives -1 if they are too few."""
    n_cubes = 0
    for i in range(image.shape[0]):
        for j in range(image.shape[1]):
            if n_cubes + image.shape[2] > len(cubes):
                return -1
            for k in range(image.shape[2] if row_codes(image, i, j, codes) else 0):
                if 0 < codes[0, k] < 255:
                    cubes[n_cubes, 0], cubes[n_cubes, 1] = i, j
                    cubes[n_cubes, 2], cubes[n_cubes, 3] = k, codes[0, k]
                    n_cubes += 1
    return n_cubes


@kernel
def _mixed_cubes(image: np.ndarray) -> np.ndarray:
    codes, room = np.empty((2, image.shape[2] + 1), np.uint8), image.size // 8 + image.shape[2]
    while True:
        cubes = np.empty((room, 4), np.int32)
        n_cubes, room = _list_cubes(image, codes, cubes), 3 * room
        if n_cubes >= 0:
            return cubes[:n_cubes]


@leaf
def _place_vertices(
    density: np.ndarray, level: float, node: Node, code: int, vertex: int, surface: Isosurface
) -> float:
    """Write the vertices on the edges from one node, and give their correction to the volume.

    Counting set nodes puts the surface halfway along each edge. The edges along an axis tell the
    true place, and each axis is trusted as far as it crosses the surface squarely.
    """
    start, slope, correction = np.float64(density[node]), _gradient(density, node), 0.0
    for direction in range(1, 8):
        if _crossings(code) >> direction & 1:
            end = _corner(node, direction, density.shape)
            part = (level - start) / (density[end] - start)
            part = min(part, 0.999) if part > 0.001 else 0.001
            step = (1.0 * (direction >> 2), 1.0 * (direction >> 1 & 1), 1.0 * (direction & 1))
            gradient = add_scaled(slope, subtract(_gradient(density, end), slope), part)
            origin = (1.0 * node[0], 1.0 * node[1], 1.0 * node[2])
            set_row(surface.vertices, vertex, add_scaled(origin, step, part))
            if dot(gradient, gradient) == 0.0:
                gradient = scale(step, 1.0 - 2.0 * (code & 1))
            set_row(surface.gradients, vertex, gradient)
            if _count_bits(direction) == 1:
                trust = dot(gradient, step) ** 2 / dot(gradient, gradient)
                correction += trust * (part - 0.5) * (2.0 * (code & 1) - 1.0)
            vertex += 1
    return correction


@leaf
def _connect(
    cubes: np.ndarray,
    cube_at: np.ndarray,
    firsts: np.ndarray,
    table: np.ndarray,
    counts: np.ndarray,
    triangles: np.ndarray,
) -> None:
    """An edge's vertex belongs to the cube at its lower corner, which numbers them by direction."""
    triangle = 0
    for cube in range(len(cubes)):
        node, code = _node(cubes, cube), cubes[cube, 3]
        for entry in range(counts[code]):
            for side in range(3):
                i, j, k = _corner(node, signed(table[code, entry, side, 0]), cube_at.shape)
                owner = np.uint32(cube_at[np.uint64(i), np.uint64(j), np.uint64(k)])
                earlier = (1 << signed(table[code, entry, side, 1])) - 1
                before = _count_bits(_crossings(signed(cubes[owner, 3])) & earlier)
                triangles[triangle, side] = firsts[owner] + before
            triangle += 1


@leaf
def _node(cubes: np.ndarray, cube: int) -> Node:
    return signed(cubes[cube, 0]), signed(cubes[cube, 1]), signed(cubes[cube, 2])


@kernel
def extract(
    image: np.ndarray, density: np.ndarray, level: float, table: np.ndarray, counts: np.ndarray
) -> Isosurface:
    """``image`` (uint8) says what is inside, and ``density`` where between two nodes that ends."""
    cubes = _mixed_cubes(image)
    firsts, n_triangles = np.zeros(len(cubes) + 1, np.int64), 0
    cube_at = np.empty(image.shape, np.int32)  # only the entries of mixed cubes are ever read
    for cube in range(len(cubes)):
        cube_at[_node(cubes, cube)] = cube
        firsts[cube + 1] = firsts[cube] + _count_bits(_crossings(signed(cubes[cube, 3])))
        n_triangles += counts[cubes[cube, 3]]
    vertices, gradients = np.empty((firsts[-1], 3)), np.empty((firsts[-1], 3))
    surface, extra = (
        Isosurface(vertices, gradients, np.empty((n_triangles, 3), np.uint32), 0.0),
        0.0,
    )
    for cube in range(len(cubes)):
        if firsts[cube + 1] > firsts[cube]:
            code = signed(cubes[cube, 3])
            extra += _place_vertices(
                density, level, _node(cubes, cube), code, firsts[cube], surface
            )
    _connect(cubes, cube_at, firsts, table, counts, surface.triangles)
    return Isosurface(vertices, gradients, surface.triangles, extra)
