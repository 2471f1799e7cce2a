"""Area and curvature at the vertices of a periodic isosurface."""

import math

import numpy as np

from mdakit_membrane.kernels.domains import root_of
from mdakit_membrane.kernels.grid import gather, make_found, make_grid
from mdakit_membrane.kernels.isosurface import Isosurface
from mdakit_membrane.kernels.jit import kernel, leaf, signed
from mdakit_membrane.kernels.vectors import (
    Matrix,
    Vector,
    cofactors,
    cross,
    dot,
    multiply,
    norm,
    row,
    set_row,
    subtract,
    unit,
)


@leaf
def _columns(matrix: np.ndarray) -> Matrix:
    return row(matrix.T, 0), row(matrix.T, 1), row(matrix.T, 2)


@leaf
def _short(step: float, size: int) -> float:
    return step - size * (step > 1.5) + size * (step < -1.5)


@leaf
def _edge(vertices: np.ndarray, start: int, end: int, to_space: Matrix, shape: tuple) -> Vector:
    """An edge spans at most one grid step, so a longer one has crossed the boundary."""
    i, j, k = subtract(row(vertices, end), row(vertices, start))
    return multiply(to_space, (_short(i, shape[0]), _short(j, shape[1]), _short(k, shape[2])))


@kernel
def outward_normals(surface: Isosurface, voxel: np.ndarray) -> np.ndarray:
    """(V, 3), down the density's gradient. ``voxel`` is (3, 3) and right-handed."""
    to_space, normals = cofactors(_columns(voxel)), np.empty_like(surface.gradients)
    for vertex in range(len(normals)):
        x, y, z = multiply(to_space, row(surface.gradients, vertex))
        set_row(normals, vertex, unit((-x, -y, -z)))
    return normals


@kernel
def areas_and_bending(
    surface: Isosurface, normals: np.ndarray, voxel: np.ndarray, shape: tuple
) -> np.ndarray:
    """(V, 2): each vertex's share of the area and of the integrated mean curvature.

    The latter is half the rate at which the area grows as the surface moves along its normals.
    """
    to_space, shares = _columns(voxel), np.zeros((len(normals), 2))
    for index in range(len(surface.triangles)):
        a, b, c = (
            surface.triangles[index, 0],
            surface.triangles[index, 1],
            surface.triangles[index, 2],
        )
        first = _edge(surface.vertices, a, b, to_space, shape)
        second = _edge(surface.vertices, a, c, to_space, shape)
        face, normal = cross(first, second), row(normals, a)
        growth = dot(face, cross(subtract(row(normals, b), normal), second))
        growth += dot(face, cross(first, subtract(row(normals, c), normal)))
        twice_area = max(norm(face), 1e-300)
        area, bending = twice_area / 6.0, growth / (12.0 * twice_area)
        for vertex in (a, b, c):
            shares[vertex, 0] += area
            shares[vertex, 1] += bending
    return shares


@kernel
def angle_defects(surface: Isosurface, voxel: np.ndarray, shape: tuple) -> np.ndarray:
    """(V,), the integrated Gaussian curvature at each vertex."""
    to_space, defects = _columns(voxel), np.full(len(surface.vertices), 2.0 * math.pi)
    for corners in surface.triangles:
        for side in range(3):
            first = _edge(surface.vertices, corners[side], corners[side - 1], to_space, shape)
            second = _edge(surface.vertices, corners[side], corners[side - 2], to_space, shape)
            defects[corners[side]] -= math.atan2(norm(cross(first, second)), dot(first, second))
    return defects


@kernel
def connected_pieces(triangles: np.ndarray, n_vertices: int) -> np.ndarray:
    """(V,), the index of the connected piece of surface that each vertex is on."""
    parents = np.arange(n_vertices)
    for index in range(len(triangles)):
        a = root_of(parents, signed(triangles[index, 0]))
        b = root_of(parents, signed(triangles[index, 1]))
        c = root_of(parents, signed(triangles[index, 2]))
        parents[a] = parents[b] = parents[c] = min(a, b, c)
    pieces, n_pieces = np.empty(n_vertices, np.int64), 0
    for vertex in range(n_vertices):
        is_first = parents[vertex] == vertex
        pieces[vertex] = n_pieces if is_first else pieces[parents[vertex]]
        n_pieces += is_first
    return pieces


@kernel
def spread(
    points: np.ndarray,
    normals: np.ndarray,
    areas: np.ndarray,
    amounts: np.ndarray,
    vectors: np.ndarray,
    radius: float,
) -> np.ndarray:
    """Hand each row of (N, 2) amounts to the points within ``radius``, by area. Sums are kept.

    Shares taper with distance, and points that face the other way across a thin layer get none.
    With normals of zero, as voxels have, it is the paper's plain average.
    """
    grid, found, result = (
        make_grid(points, vectors, radius),
        make_found(512),
        np.zeros_like(amounts),
    )
    is_oriented = normals.any()
    for slot, source in enumerate(grid.order):
        found, count = gather(grid, row(grid.points, slot), radius, found)
        total = 0.0
        for member in range(count):
            other, offset = found.ids[member], row(found.offsets, member)
            is_open = dot(row(normals, other), row(normals, source)) > -0.5
            taper = 1.0 - dot(offset, offset) / radius**2 if is_oriented else 1.0
            found.offsets[member, 0] = areas[other] * taper * is_open
            total += found.offsets[member, 0]
        for member in range(count):
            result[found.ids[member], 0] += amounts[source, 0] * found.offsets[member, 0] / total
            result[found.ids[member], 1] += amounts[source, 1] * found.offsets[member, 0] / total
    return result
