"""Sums over points on a grid, from which a height map is found afterwards."""

import numpy as np

from mdakit_membrane.kernels.jit.decorators import kernel, leaf, signed, unsigned


@leaf
def _cell_and_offset(fraction: float, n_cells: int) -> tuple[int, float]:
    """The cell is unsigned, and floats are rounded as floats, which spares checks and conversions."""
    scaled = (fraction - np.floor(fraction)) * n_cells
    cell = min(np.floor(scaled), n_cells - 1.0)
    return unsigned(int(cell)), scaled - cell


@leaf
def _corner_shares(u: float, v: float) -> tuple[float, float, float, float]:
    return (1 - u) * (1 - v), (1 - u) * v, u * (1 - v), u * v


@kernel
def add_moments(
    places: np.ndarray,
    shift: np.ndarray,
    heights: np.ndarray,
    rows: np.ndarray,
    moments: np.ndarray,
) -> float:
    """Add some ``rows`` of (N, 2) fractional places to the normal equations of a bilinear surface.

    ``moments`` is (m, n, 4, 5): for each cell and corner, the sums of that corner's share times
    each corner's share, then times the height. Heights count from their mean, which is returned.
    """
    level = 0.0
    for point in rows:
        level += heights[point]
    level /= len(rows)
    for point in rows:
        i, u = _cell_and_offset(places[point, 0] - shift[0], moments.shape[0])
        j, v = _cell_and_offset(places[point, 1] - shift[1], moments.shape[1])
        shares, height = _corner_shares(u, v), heights[point] - level
        for corner in range(4):
            for other in range(4):
                moments[i, j, corner, other] += shares[corner] * shares[other]
            moments[i, j, corner, 4] += shares[corner] * height
    return level


@kernel
def add_counts(places: np.ndarray, shift: np.ndarray, counts: np.ndarray) -> None:
    """Share each of (N, 2) points among the four nearest nodes of the periodic (m, n) grid."""
    m, n = counts.shape
    for point in range(len(places)):
        i, u = _cell_and_offset(places[point, 0] - shift[0], m)
        j, v = _cell_and_offset(places[point, 1] - shift[1], n)
        next_i = unsigned(signed(i) + 1 if signed(i) + 1 < m else 0)
        next_j = unsigned(signed(j) + 1 if signed(j) + 1 < n else 0)
        shares = _corner_shares(u, v)
        counts[i, j] += shares[0]
        counts[i, next_j] += shares[1]
        counts[next_i, j] += shares[2]
        counts[next_i, next_j] += shares[3]


@kernel
def apply_moments(moments: np.ndarray, heights: np.ndarray, constant: float) -> np.ndarray:
    """The normal matrix times (m, n) heights, plus ``constant`` times the right-hand side."""
    m, n = heights.shape
    result = np.zeros((m, n))
    for i in range(m):
        for j in range(n):
            rows, columns = (i, (i + 1) % m), (j, (j + 1) % n)
            for corner in range(4):
                total = constant * moments[i, j, corner, 4]
                for other in range(4):
                    height = heights[rows[other // 2], columns[other % 2]]
                    total += moments[i, j, corner, other] * height
                result[rows[corner // 2], columns[corner % 2]] += total
    return result


@kernel
def add_vertex_weights(points: np.ndarray, width: float, weights: np.ndarray) -> None:
    """Each of (N, 3) points, measured from the grid's origin, gives its cell's corners 3l² − d².

    A point on the grid's far face belongs to the last cell.
    """
    for point in range(len(points)):
        x, y, z = points[point, 0], points[point, 1], points[point, 2]
        i = max(0, min(int(x / width), weights.shape[0] - 2))
        j = max(0, min(int(y / width), weights.shape[1] - 2))
        k = max(0, min(int(z / width), weights.shape[2] - 2))
        for corner in range(8):
            a, b, c = i + corner // 4, j + corner // 2 % 2, k + corner % 2
            squared = (x - a * width) ** 2 + (y - b * width) ** 2 + (z - c * width) ** 2
            weights[a, b, c] += 3 * width**2 - squared
