"""The nearest point to each pixel of a periodic plane."""

import math

import numpy as np

from mdakit_membrane.kernels.jit.decorators import kernel, signed, unsigned

POINT_BITS = 31
UNCLAIMED = 2**62


@kernel
def claim_pixels(
    claims: np.ndarray, places: np.ndarray, steps: np.ndarray, reach: np.ndarray
) -> None:
    """Each point claims the pixels within a distance of 1, and the nearest point's claim stands.

    A claim holds the squared distance above the point's ``POINT_BITS``, so the least one is the
    nearest. ``claims`` (m, n) start as ``UNCLAIMED``. ``places`` (N, 2) count pixels from the center
    of the first. ``steps`` (2, 2) lead to the next pixel along each axis, and ``reach`` (2,) is how
    many pixels a distance of 1 can span.
    """
    n_rows, n_columns = claims.shape
    (ax, ay), (bx, by) = (steps[0, 0], steps[0, 1]), (steps[1, 0], steps[1, 1])
    for point in range(len(places)):
        u, v = places[point, 0], places[point, 1]
        first, last = math.ceil(v - reach[1]), math.floor(v + reach[1])
        first_column = first if 0 <= first < n_columns else first % n_columns
        for i in range(math.ceil(u - reach[0]), math.floor(u + reach[0]) + 1):
            row, column = unsigned(i if 0 <= i < n_rows else i % n_rows), first_column
            x, y = (i - u) * ax + (first - v) * bx, (i - u) * ay + (first - v) * by
            for _ in range(first, last + 1):
                claim = signed(min(x * x + y * y, 1.0) * 2.0**31) << POINT_BITS | point
                claims[row, unsigned(column)] = min(claims[row, unsigned(column)], claim)
                x, y, column = x + bx, y + by, column + 1 if column + 1 < n_columns else 0
