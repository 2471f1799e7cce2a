"""The triangle mesh of an isosurface, with the area and curvature at each vertex.

These are the triangles that ``kernels.surface_sums`` sums over, so the vertices' values add up to
those of the pieces.
"""

from typing import NamedTuple

import numpy as np

from .kernels.cube_cases import EDGES, cube_cases
from .kernels.isosurface import Patches
from .kernels.minkowski import CORNERS
from .kernels.surface_sums import MARGIN, NUDGE


class Triangulation(NamedTuple):
    vertices: np.ndarray
    """(V, 3) in grid steps."""
    normals: np.ndarray
    pieces: np.ndarray
    triangles: np.ndarray
    """(T, 3), anticlockwise from outside. One may cross the periodic boundary."""
    areas: np.ndarray
    mean: np.ndarray
    gaussian: np.ndarray
    """The Gaussian curvature. Like ``mean``, it is integrated over the vertex's area."""


def triangulate(
    patches: Patches, density: np.ndarray, level: float, voxel: np.ndarray
) -> Triangulation:
    """The mesh of the surface where ``density`` is ``level``.

    Vectors are (3, N) here, which keeps numpy's loops long.
    """
    cases, shape = cube_cases(), np.array(density.shape)[:, None]
    of_patch, entry = np.nonzero(np.arange(12) < cases.n_triangles[patches.codes, None])
    edges = cases.triangles[patches.codes[of_patch], entry]
    low, direction = EDGES[edges, 0], (EDGES[:, 1] - EDGES[:, 0])[edges]
    nodes = tuple(patches.nodes.T[:, :, None] + CORNERS.T[:, None])
    corners = np.ravel_multi_index(nodes, density.shape, mode="wrap")
    edge_keys = 8 * corners[of_patch[:, None], low] + direction
    keys, triangles = np.unique(edge_keys, return_inverse=True)
    triangles = triangles.reshape(-1, 3).astype(np.uint32)
    vertices, gradients = _crossings(density, level, keys // 8, CORNERS.T[:, keys % 8])
    normals = -np.linalg.inv(voxel) @ gradients
    normals /= np.sqrt(_dot(normals, normals))
    pieces = np.empty(len(keys), int)
    pieces[triangles] = patches.pieces[of_patch, None]
    a, b, c = (vertices.take(each, axis=1) for each in triangles.T)
    # A side spans at most one step, so a longer one has crossed the boundary.
    sides = [voxel.T @ (side - shape * np.rint(side / shape)) for side in (c - b, a - c, b - a)]
    values = _vertex_values(triangles, sides, normals)
    return Triangulation(vertices.T.copy(), normals.T.copy(), pieces, triangles, *values)


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->j", a, b)


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.array([a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2] for i in range(3)])


def _crossings(
    density: np.ndarray, level: float, starts: np.ndarray, steps: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Where the density has that level on the edges from flat ``starts``, and its gradient there."""

    padded = np.pad(density, (1, 2), mode="wrap")
    strides = np.array([padded[0].size, padded.shape[2], 1])

    def at(places: np.ndarray) -> np.ndarray:
        return padded.take(places).astype(float)

    def slopes(places: np.ndarray) -> np.ndarray:
        return at(places + strides[:, None]) - at(places - strides[:, None])

    start = np.array(np.unravel_index(starts, density.shape))
    low, high = strides @ (start + 1), strides @ (start + 1 + steps)
    first, rise = at(low), at(high) - at(low)
    part = np.clip((level - first) / rise, MARGIN, 1 - MARGIN)
    gradients = (1 - part) * slopes(low) + part * slopes(high)
    return start + part * steps, gradients + NUDGE * np.sign(rise) * steps


def _vertex_values(
    triangles: np.ndarray, sides: list[np.ndarray], normals: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each vertex's area, integrated mean curvature, and Gaussian curvature by the angle defect.

    A vertex gets a third of the area and mean curvature of each of its triangles.

    ``sides`` run anticlockwise, each opposite its corner.
    """
    face, n_vertices = _cross(sides[0], sides[1]), normals.shape[1]
    twice_area = np.sqrt(_dot(face, face))
    growth = sum(
        _dot(_cross(face, side), normals.take(corner, axis=1))
        for side, corner in zip(sides, triangles.T, strict=True)
    )
    angles = [np.arctan2(twice_area, -_dot(sides[i - 2], sides[i - 1])) for i in range(3)]
    shares = np.tile(twice_area / 6, 3), np.tile(growth / (12 * twice_area), 3), np.hstack(angles)
    areas, mean, turned = (np.bincount(triangles.T.ravel(), each, n_vertices) for each in shares)
    return areas, mean, 2 * np.pi - turned
