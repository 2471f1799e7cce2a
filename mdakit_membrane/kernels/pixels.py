"""The nearest point to each pixel of a periodic plane."""

import math

import numpy as np

from mdakit_membrane.kernels.jit import kernel, unsigned


@kernel
def claim_pixels(
    places: np.ndarray, steps: np.ndarray, reach: np.ndarray, least: np.ndarray, owners: np.ndarray
) -> None:
    """Each point takes the pixels around it to which it is the nearest so far.

    ``places`` (N, 2) count pixels from the center of the first, and lie within the cell. ``steps``
    (2, 2) lead to the next pixel along each axis, and ``reach`` (2,) is how many to try each way.
    ``least`` and ``owners`` (m, n) hold each pixel's squared distance and point, and are updated.
    """
    n_rows, n_columns = owners.shape
    for point in range(len(places)):
        u, v = places[point, 0], places[point, 1]
        first, last = math.ceil(v - reach[1]), math.floor(v + reach[1])
        first_column = first % n_columns
        for i in range(math.ceil(u - reach[0]), math.floor(u + reach[0]) + 1):
            row, column = unsigned(i if 0 <= i < n_rows else i % n_rows), unsigned(first_column)
            x = (i - u) * steps[0, 0] + (first - v) * steps[1, 0]
            y = (i - u) * steps[0, 1] + (first - v) * steps[1, 1]
            for _ in range(first, last + 1):
                squared, before = x * x + y * y, least[row, column]
                # Arithmetic in place of a branch, which would be guessed wrong half of the time.
                owners[row, column] += (squared < before) * (point - owners[row, column])
                least[row, column] = min(squared, before)
                x, y, column = x + steps[1, 0], y + steps[1, 1], column + unsigned(1)
                if column == unsigned(n_columns):
                    column = unsigned(0)
