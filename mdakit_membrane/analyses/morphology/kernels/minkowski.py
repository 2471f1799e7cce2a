"""Minkowski functionals of a periodic voxel image, from its 2 × 2 × 2 neighborhoods."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from mdakit_membrane.kernels.jit.decorators import hot_leaf, kernel, leaf, signed, unsigned
from mdakit_membrane.kernels.simd import lowest_bit
from mdakit_membrane.kernels.vectors import cross, dot, row

CORNERS = np.array([(bit >> 2, bit >> 1 & 1, bit & 1) for bit in range(8)])
"""The voxel that each bit of a neighborhood's code stands for."""
EACH_ENTRY = 0x0101010101010101
"""A word whose eight entries are 1."""


class Functionals(NamedTuple):
    """Volume, area, integrated mean curvature, integrated Gaussian curvature (4πχ) and χ."""

    volume: float
    area: float
    mean_curvature: float
    gaussian_curvature: float
    euler: int

    @property
    def mean_breadth(self) -> float:
        """For a convex body, its width averaged over all directions."""
        return self.mean_curvature / (2 * np.pi)


@leaf
def _stack(
    source: np.ndarray, low: int, high: int, factor: int, result: np.ndarray, start: int, count: int
) -> None:
    """From ``start`` on, write the values from ``low`` on plus ``factor`` times those from ``high`` on."""
    for step in range(count):
        first, second = source[unsigned(low + step)], source[unsigned(high + step)]
        result[unsigned(start + step)] = first + second * factor


@kernel
def _fill_codes(
    flat: np.ndarray, n_k: int, pairs: np.ndarray, squares: np.ndarray, codes: np.ndarray
) -> None:
    """Each axis in turn doubles the bits, in two spare planes.

    A plane is taken as one flat array, so that the loops are long enough for vector instructions,
    and the voxels whose neighbor wraps around are done apart.
    """
    size, zero = len(pairs), signed(0)
    for start in range(0, len(flat), size):
        _stack(flat, start, (start + size) % len(flat), signed(16), pairs, zero, size)
        _stack(pairs, zero, n_k, signed(4), squares, zero, size - n_k)
        _stack(pairs, size - n_k, zero, signed(4), squares, size - n_k, n_k)
        _stack(squares, zero, signed(1), signed(2), codes, start, size - 1)
        for last in range(n_k - 1, size, n_k):
            codes[start + last] = squares[last] + squares[last + 1 - n_k] * 2


def all_codes(image: np.ndarray) -> np.ndarray:
    """For a uint8 image, the code of each neighborhood from (i, j, k) to (i + 1, j + 1, k + 1)."""
    codes, (_, n_j, n_k) = np.empty(image.shape, np.uint8), image.shape
    pairs, squares = np.empty((2, n_j * n_k), np.uint8)
    _fill_codes(image.ravel(), n_k, pairs, squares, codes.ravel())
    return codes


def in_words(flat: np.ndarray) -> np.ndarray:
    """A uint8 array as words of eight entries, the first in the lowest bits. The rest is left out."""
    return flat[: len(flat) // 8 * 8].view("<i8")


@hot_leaf
def list_flagged(flags: int, word: int, places: np.ndarray, count: int) -> int:
    """Append the places of a word's flagged entries to the first ``count``, and give the new count."""
    while flags:
        places[unsigned(count)] = 8 * word + (lowest_bit(flags) >> 3)
        flags, count = flags & (flags - 1), count + 1
    return count


@kernel
def _list_mixed(codes: np.ndarray, words: np.ndarray, places: np.ndarray) -> int:
    """A code is mixed if one of its bits differs from the next. Eight codes are tested at once."""
    count = signed(0)
    for word in range(len(words)):
        bits = int(words[word])
        differences = (bits ^ bits >> 1) & 127 * EACH_ENTRY
        if differences:
            for shift in (4, 2, 1):  # gathers each entry's bits in its lowest one
                differences |= differences >> shift
            count = list_flagged(differences & EACH_ENTRY, word, places, count)
    for place in range(8 * len(words), len(codes)):
        places[count] = place
        count += 0 < codes[place] < 255
    return count


def mixed_places(codes: np.ndarray) -> np.ndarray:
    """The indices of the flat ``codes`` that are neither 0 nor 255."""
    places = np.empty(len(codes) + 1, np.uint32)
    return places[: _list_mixed(codes, in_words(codes), places)]


def count_codes(image: np.ndarray) -> np.ndarray:
    """How often each code occurs, but for 0, which adds to no functional."""
    codes = all_codes(image).reshape(-1)
    counts = np.bincount(codes.take(mixed_places(codes)), minlength=256)
    counts[255] = np.count_nonzero(codes) - counts.sum()
    return counts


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
        along = row(voxel, axis)
        across = cross(row(voxel, (axis + 1) % 3), row(voxel, (axis + 2) % 3))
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
