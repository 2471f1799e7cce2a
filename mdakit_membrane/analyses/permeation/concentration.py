"""The bulk concentration of each species, and the free energy relative to it.

M counts membranes, S species and B bins. Counts and volumes may be sums over frames.
"""

import numpy as np

from mdakit_membrane.kernels.jit.decorators import kernel
from mdakit_membrane.output.statistics.time_series import poisson_interval

BIN_WIDTH = 1.0
BEYOND_HEADS = 10.0
"""In Å, where the bulk begins."""
BARRIER_WIDTH = 4.0
_THINNEST_BULK, _AREA_WIDTH = 2.0, 12.0
_VISIT = 10.0
"""In ps, about how long a small molecule takes through a few Å. Closer frames add nothing to a bound."""


@kernel
def add_to_bins(
    depths: np.ndarray, limits: np.ndarray, species: np.ndarray, counts: np.ndarray
) -> None:
    """Add (M, N) depths within their (M, 2) limits to (M, S, B) counts, whose bins lie evenly about 0."""
    n_bins = counts.shape[2]
    for row in range(len(depths)):
        for molecule in range(len(species)):
            depth = depths[row, molecule]
            place = depth / BIN_WIDTH + n_bins / 2
            if limits[row, 0] <= depth <= limits[row, 1] and 0 <= place < n_bins:
                counts[row, species[molecule], int(place)] += 1


def central(edges: np.ndarray, values: np.ndarray, width: float = BARRIER_WIDTH) -> np.ndarray:
    """The sum over the bins, along the last axis, of a slab about the midplane."""
    middle, half = len(edges) // 2, round(width / 2 / BIN_WIDTH)
    return values[..., middle - half : middle + half].sum(axis=-1)


def midplane_areas(edges: np.ndarray, volumes: np.ndarray) -> np.ndarray:
    """(M,): the volume of a thin layer about each midplane, over its thickness."""
    return central(edges, volumes, _AREA_WIDTH) / _AREA_WIDTH


def bulk_concentrations(
    edges: np.ndarray, counts: np.ndarray, volumes: np.ndarray, heads: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """(M, S) in 1/Å³; the (S,) counts behind them; and the least distance that was taken for bulk.

    Each is the mean of a membrane's two sides, as the flux in both directions is P times their sum.
    """
    middle, found, nearest = len(edges) // 2, np.zeros(counts.shape[:2]), np.inf
    sightings = np.zeros(counts.shape[1])
    usual = int(np.ceil((heads + BEYOND_HEADS) / BIN_WIDTH))
    for row, area in enumerate(midplane_areas(edges, volumes)):
        for outward in (slice(middle, None), slice(middle - 1, None, -1)):
            beyond = volumes[row, outward][::-1].cumsum()[::-1]
            first = min(usual, max(0, int(np.sum(beyond >= _THINNEST_BULK * area)) - 1))
            seen = counts[row, :, outward][:, first:].sum(axis=1)
            found[row] += seen / beyond[first] / 2
            sightings += seen
            nearest = min(nearest, first * BIN_WIDTH)
    return found, sightings, nearest


def free_energies(
    counts: np.ndarray, expected: np.ndarray, interval: float
) -> tuple[np.ndarray, np.ndarray]:
    """In kT, from the counts and those that the bulk would give; and the lower bounds.

    Where nothing was counted the first is NaN. The second is NaN everywhere else. ``interval`` is
    the time between frames in ps, or NaN.
    """
    most = poisson_interval(np.zeros(1))[0, 1] * np.fmax(1, _VISIT / interval)
    expected = np.where(expected > 0, expected, np.nan)
    energies = np.log(expected / np.where(counts > 0, counts, np.nan))
    return energies, np.where(counts > 0, np.nan, np.log(expected / most))
