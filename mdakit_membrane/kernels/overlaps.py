"""Atoms of different molecules that lie on top of each other."""

import numpy as np

from mdakit_membrane.kernels.grid import gather, make_found, make_grid
from mdakit_membrane.kernels.jit import kernel
from mdakit_membrane.kernels.vectors import dot, row, subtract


@kernel
def overlaps(
    points: np.ndarray, owners: np.ndarray, queries: np.ndarray, vectors: np.ndarray, radius: float
) -> np.ndarray:
    """(Q, 2) for some of (N, 3) points: whether one of another owner lies within ``radius``.

    The first column is for such a point as it is given, and the second for its periodic images.
    """
    grid, found = make_grid(points, vectors, 4.0 * radius), make_found(64)
    meets = np.zeros((len(queries), 2), np.bool_)
    for index, point in enumerate(queries):
        found, count = gather(grid, row(points, point), radius, found)
        for other in found.ids[:count]:
            direct = subtract(row(points, other), row(points, point))
            meets[index, int(dot(direct, direct) > 2.0 * radius**2)] |= (
                owners[other] != owners[point]
            )
    return meets
