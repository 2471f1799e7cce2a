"""Minkowski functionals of a periodic voxel image, from its 2 × 2 × 2 neighborhoods."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from mdakit_membrane.kernels.jit import kernel, leaf
from mdakit_membrane.kernels.vectors import cross, dot, row

CORNERS = np.array([(bit >> 2, bit >> 1 & 1, bit & 1) for bit in range(8)])
"""The voxel that each bit of a neighborhood's code stands for."""


class Functionals(NamedTuple):
    """Volume, area, integrated mean curvature, integrated Gaussian curvature (4πχ) and χ."""

    volume: float
    area: float
    mean_curvature: float
    gaussian_curvature: float
    euler: int


@leaf
def row_codes(image: np.ndarray, i: int, j: int, codes: np.ndarray) -> bool:
    """Fill the codes of the neighborhoods from (i, j, k) to (i+1, j+1, k+1); False if all are 0.

    ``image`` is uint8, and ``codes`` is (2, n + 1) with the result in its first row.
    """
    next_i, next_j = (i + 1) % image.shape[0], (j + 1) % image.shape[1]
    a, b, c, d = image[i, j], image[i, next_j], image[next_i, j], image[next_i, next_j]
    out, layers, anything = codes[0], codes[1], np.uint8(0)
    for k in range(len(a)):
        layer = np.uint8(a[k] | b[k] << 2 | c[k] << 4 | d[k] << 6)
        layers[k], anything = layer, np.uint8(anything | layer)
    if anything == 0:
        return False
    layers[len(a)], following = layers[0], layers[1:]
    for k in range(len(a)):
        out[k] = layers[k] | following[k] << 1
    return True


@kernel
def count_codes(image: np.ndarray) -> np.ndarray:
    """How often each code occurs. 0 adds to no functional, so stretches of it are passed over."""
    n_words = image.shape[2] // 8 + 1
    counts, codes = np.zeros(256, np.int64), np.zeros((2, 8 * n_words), np.uint8)
    words = codes.reshape(-1).view(np.int64)
    for i in range(image.shape[0]):
        for j in range(image.shape[1]):
            if row_codes(image, i, j, codes):
                for word in range(n_words):
                    if words[word]:
                        for k in range(8):
                            counts[codes[0, 8 * word + k]] += 1
    counts[0] = 0
    return counts


@kernel
def all_codes(image: np.ndarray) -> np.ndarray:
    result, codes = np.zeros_like(image), np.empty((2, image.shape[2] + 1), np.uint8)
    for i in range(image.shape[0]):
        for j in range(image.shape[1]):
            if row_codes(image, i, j, codes):
                for k in range(image.shape[2]):
                    result[i, j, k] = codes[0, k]
    return result


@cache
def _shares() -> np.ndarray:
    """(256, 8): for each code, its vertex's share of the cubes, of the faces across and the edges
    along each axis, and of itself. A face or an edge is there when any voxel that it bounds is.
    """
    voxels = (np.arange(256)[:, None] >> np.arange(8) & 1).reshape(256, 2, 2, 2).astype(bool)
    faces = [voxels.any(axis=axis).sum(axis=(1, 2)) / 4 for axis in (1, 2, 3)]
    edges = [voxels.any(axis=others).sum(axis=1) / 2 for others in ((2, 3), (1, 3), (1, 2))]
    cubes, vertices = voxels.sum(axis=(1, 2, 3)) / 8, voxels.any(axis=(1, 2, 3)) * 1.0
    return np.column_stack([cubes, *faces, *edges, vertices])


@kernel
def _worth(voxel: np.ndarray) -> np.ndarray:
    """(8, 4): the volume, area, mean curvature and χ of each open element that ``_shares`` lists."""
    worth = np.zeros((8, 4))
    for axis in range(3):
        along, across = (
            row(voxel, axis),
            cross(row(voxel, (axis + 1) % 3), row(voxel, (axis + 2) % 3)),
        )
        face, edge = 2 * math.sqrt(dot(across, across)), math.pi * math.sqrt(dot(along, along))
        worth[0, 0] = abs(dot(along, across))
        worth[0, 1], worth[1 + axis, 1] = worth[0, 1] - face, face
        worth[0, 2], worth[4 + axis, 2] = worth[0, 2] + edge, edge
        worth[1 + (axis + 1) % 3, 2] -= edge
        worth[1 + (axis + 2) % 3, 2] -= edge
        worth[1 + axis, 3], worth[4 + axis, 3] = 1.0, -1.0
    worth[0, 3], worth[7, 3] = -1.0, 1.0
    return worth


def vertex_table(voxel: np.ndarray) -> np.ndarray:
    """(256, 4): each code's volume, area, mean curvature and χ, for a voxel with (3, 3) edges.

    The functionals are additive, so they are sums over the open cubes, faces, edges and vertices.
    """
    return _shares() @ _worth(np.ascontiguousarray(voxel, float))


def voxel_functionals(image: np.ndarray, voxel: np.ndarray) -> Functionals:
    volume, area, mean_curvature, euler = count_codes(image) @ vertex_table(voxel)
    chi = round(euler)
    return Functionals(float(volume), float(area), float(mean_curvature), 4 * math.pi * chi, chi)
