"""Heights above a flat membrane's center, and their histograms."""

import numpy as np

from mdakit_membrane.kernels.jit.decorators import kernel, unsigned


@kernel
def add_to_slices(
    heights: np.ndarray,
    width: float,
    rows: np.ndarray,
    weights: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add each atom's weight to its row of ``sums``, whose slices lie evenly about 0.

    Heights that are NaN or beyond the slices are left out.
    """
    n_slices, inverse = sums.shape[1], 1 / width
    for atom in range(len(heights)):
        place = heights[atom] * inverse + n_slices / 2
        if 0 <= place < n_slices:
            sums[unsigned(rows[atom]), unsigned(int(place))] += weights[atom]


@kernel
def shifted_rows(rows: np.ndarray, which: int, owners: np.ndarray, to: np.ndarray) -> np.ndarray:
    """A copy of ``rows`` (N,), in which each that is ``which`` has become ``to[owner]``."""
    shifted = np.empty_like(rows)
    for atom in range(len(rows)):
        shifted[atom] = to[unsigned(owners[atom])] if rows[atom] == which else rows[atom]
    return shifted
