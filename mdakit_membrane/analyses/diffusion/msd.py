"""The mean squared displacement (MSD) of paths with gaps, by FFT and in blocks of lipids."""

import tempfile
from collections.abc import Iterator

import numpy as np
from numpy.typing import DTypeLike
from scipy import fft

from .paths import BETWEEN

_BLOCK = 2**16
"""The lipid-frames that are worked on at once."""
_MOST_IN_MEMORY = 2**22
"""Paths of more lipid-frames than this are kept in temporary files."""


class Paths:
    """Each lipid's lateral steps x + iy, and the leaflet in which it made each (see `Walk`)."""

    def __init__(self, n_lipids: int, n_steps: int) -> None:
        self.n_frames = n_steps + 1
        self._steps = _allocate((n_lipids, n_steps), np.complex64)
        self._codes = _allocate((n_lipids, n_steps), np.int8)

    def store(self, first: int, steps: np.ndarray, codes: np.ndarray) -> None:
        """Record the steps from number ``first`` on. Both arrays are shaped (steps, lipids)."""
        self._steps[:, first : first + len(steps)] = np.where(codes != 0, steps, 0).T
        self._codes[:, first : first + len(steps)] = codes.T

    def blocks(self, lipids: np.ndarray, side: int | None) -> Iterator[tuple[np.ndarray, ...]]:
        """(N, F) places and (N, F - 1) flags of the steps that count, for lipids that have any.

        With no ``side``, a path runs on through the midplane from one leaflet into the next.
        """
        size = max(1, _BLOCK // self.n_frames)
        for start in range(0, len(lipids), size):
            rows = lipids[start : start + size]
            codes = self._codes[rows]
            counts = _in_membrane(codes) if side is None else codes == side
            if (has_any := counts.any(axis=1)).any():
                places = np.zeros((has_any.sum(), self.n_frames), complex)
                np.cumsum(self._steps[rows[has_any]], axis=1, dtype=complex, out=places[:, 1:])
                yield places, counts[has_any]


def _allocate(shape: tuple[int, int], dtype: DTypeLike) -> np.ndarray:
    """An array of zeros, mapped to a temporary file if it is large."""
    if shape[0] * shape[1] <= _MOST_IN_MEMORY:
        return np.zeros(shape, dtype)
    with tempfile.TemporaryFile() as file:
        return np.memmap(file, dtype, "w+", shape=shape)


def _in_membrane(codes: np.ndarray) -> np.ndarray:
    """Flags the steps in the membrane, from each lipid's first step in a leaflet to its last."""
    in_leaflet = (codes != 0) & (codes != BETWEEN)
    has_begun = np.logical_or.accumulate(in_leaflet, axis=1)
    goes_on = np.logical_or.accumulate(in_leaflet[:, ::-1], axis=1)[:, ::-1]
    return (codes != 0) & has_begun & goes_on


def mean_squared_displacement(
    paths: Paths, lipids: np.ndarray, side: int | None
) -> tuple[np.ndarray, ...]:
    """The MSD in Å² at each lag, and the number of time origins behind it.

    Only windows without a gap count. The MSD is NaN at a lag that has none.
    """
    sums, windows = np.zeros((2, paths.n_frames))
    for places, counts in paths.blocks(lipids, side):
        for stretches, lengths in _unbroken_stretches(places, counts):
            width = stretches.shape[1]
            sums[:width] += _summed_squares(stretches, lengths)
            n_longer = np.bincount(lengths - 1, minlength=width)[::-1].cumsum()
            windows[:width] += n_longer.cumsum()[::-1]
    sums[0] = 0
    return sums.clip(min=0) / np.where(windows > 0, windows, np.nan), windows


def _unbroken_stretches(
    places: np.ndarray, counts: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The unbroken parts of the paths and their lengths, in batches of similar length padded with 0."""
    is_whole = counts.all(axis=1)
    if is_whole.any():
        yield places[is_whole], np.full(is_whole.sum(), places.shape[1])
    places, edges = places[~is_whole], np.diff(counts[~is_whole], prepend=False, append=False)
    owners, frames = np.nonzero(edges)
    owners, starts, lengths = owners[::2], frames[::2], frames[1::2] - frames[::2] + 1
    sizes = np.ceil(np.log2(lengths))
    for size in np.unique(sizes):
        like = sizes == size
        along = np.arange(lengths[like].max())
        frames = np.minimum(starts[like, None] + along, places.shape[1] - 1)
        stretches = places[owners[like, None], frames]
        yield (stretches - stretches[:, :1]) * (along < lengths[like, None]), lengths[like]


def _summed_squares(stretches: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The sum of |r(t + lag) - r(t)|² over all stretches and origins, at each lag.

    It is the sum of |r(t + lag)|² + |r(t)|², less twice the autocorrelation, which the FFT gives.
    """
    width = stretches.shape[1]
    spectra = fft.fft(stretches, fft.next_fast_len(2 * width - 1))
    products = fft.ifft(squared(spectra).sum(axis=0))[:width].real
    squares = squared(stretches)
    from_end = (lengths[:, None] - 1 - np.arange(width)).clip(min=0)
    both = squares.sum(axis=0) + np.bincount(from_end.ravel(), squares.ravel(), width)
    return both[::-1].cumsum()[::-1] - 2 * products


def squared(values: np.ndarray) -> np.ndarray:
    return values.real**2 + values.imag**2
