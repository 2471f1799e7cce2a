"""Atoms of different molecules that lie on top of each other."""

import numpy as np

from mdakit_membrane.kernels.cell_list import Grid, gather, make_found, make_grid
from mdakit_membrane.kernels.jit.decorators import kernel
from mdakit_membrane.kernels.vectors import dot, row, subtract


def overlaps(
    points: np.ndarray, owners: np.ndarray, queries: np.ndarray, vectors: np.ndarray, radius: float
) -> np.ndarray:
    """(Q, 2) for some of (N, 3) points: whether one of another owner lies within ``radius``.

    The first column is for such a point as it is given, and the second for its periodic images.
    """
    meets = np.zeros((len(queries), 2), bool)
    _mark(make_grid(points, vectors, 4.0 * radius), points, owners, queries, radius, meets)
    return meets


@kernel
def _mark(
    grid: Grid,
    points: np.ndarray,
    owners: np.ndarray,
    queries: np.ndarray,
    radius: float,
    meets: np.ndarray,
) -> None:
    found = make_found(64)
    for index in range(len(queries)):
        point = queries[index]
        found, count = gather(grid, row(points, point), radius, found)
        for member in range(count):
            other = found.ids[member]
            direct = subtract(row(points, other), row(points, point))
            if owners[other] != owners[point]:
                meets[index, int(dot(direct, direct) > 2.0 * radius * radius)] = True
