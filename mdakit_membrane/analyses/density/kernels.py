"""Heights above a flat membrane's center, and their histograms."""

import numpy as np

from mdakit_membrane.kernels.jit.decorators import kernel, unsigned


@kernel
def centered_heights(
    positions: np.ndarray,
    normal: np.ndarray,
    period: float,
    level: float,
    owners: np.ndarray,
    masses: np.ndarray,
    is_member: np.ndarray,
) -> np.ndarray:
    """(N,), within half a period of the center of mass of the lipids that are members.

    That center is of the images nearest to ``level``. ``owners`` (N,) index ``is_member``.
    """
    heights, inverse = np.empty(len(positions)), 1 / period
    x, y, z = normal[0], normal[1], normal[2]
    moment = mass = 0.0
    for atom in range(len(positions)):
        height = positions[atom, 0] * x + positions[atom, 1] * y + positions[atom, 2] * z - level
        height -= period * np.rint(height * inverse)
        heights[atom] = height
        if is_member[unsigned(owners[atom])]:
            moment += masses[atom] * height
            mass += masses[atom]
    center = moment / mass
    for atom in range(len(heights)):
        height = heights[atom] - center
        heights[atom] = height - period * np.rint(height * inverse)
    return heights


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
