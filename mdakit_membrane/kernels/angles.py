"""Vectors within molecules, and their angles."""

import math

import numpy as np

from mdakit_membrane.kernels.jit.decorators import kernel
from mdakit_membrane.kernels.pbc import make_lattice, shortest_image
from mdakit_membrane.kernels.vectors import dot, row, set_row, subtract


@kernel
def vectors_between(positions: np.ndarray, pairs: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """(n, 3) from the first atom of each of (n, 2) pairs to the nearest image of the second.

    NaN where a pair is -1.
    """
    lattice, found = make_lattice(vectors), np.full((len(pairs), 3), np.nan)
    for index in range(len(pairs)):
        if pairs[index, 0] >= 0:
            offset = subtract(row(positions, pairs[index, 1]), row(positions, pairs[index, 0]))
            set_row(found, index, shortest_image(lattice, offset))
    return found


@kernel
def angles_between(
    vectors: np.ndarray, normals: np.ndarray, n_bins: int
) -> tuple[np.ndarray, np.ndarray]:
    """(n,) angles in degrees from the unit ``normals``, and their counts in bins from 0 to 180."""
    angles, counts = np.full(len(vectors), np.nan), np.zeros(n_bins, np.int64)
    for index in range(len(vectors)):
        vector = row(vectors, index)
        cosine = dot(vector, row(normals, index)) / math.sqrt(dot(vector, vector))
        if math.isfinite(cosine):
            angles[index] = math.degrees(math.acos(min(1.0, max(-1.0, cosine))))
            counts[min(n_bins - 1, int(angles[index] * n_bins / 180))] += 1
    return angles, counts
