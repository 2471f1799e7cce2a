"""Holes in a surface: places with no heads, as under a protein or in a pore, beyond chance."""

import numpy as np
from numpy import fft

_SMALLEST_RADIUS = 8.0
_NEARLY_EMPTY = 0.1
_THINNED = 0.4
_FEWEST_PROTEIN_ATOMS = 1.5
_SPREADS_FROM_EMPTY = 6.0


class _Discs:
    """Sums over a disc around every node of a periodic grid."""

    def __init__(self, shape: tuple[int, ...], cell: np.ndarray) -> None:
        self._shape, self._steps = shape, cell / np.array(shape)[:, None]

    def sums(self, values: np.ndarray, radius: float) -> np.ndarray:
        reach = np.ceil(radius * np.linalg.norm(np.linalg.inv(self._steps), axis=0)).astype(int)
        offsets = np.indices(2 * reach + 1).reshape(2, -1).T - reach
        inside = offsets[np.linalg.norm(offsets @ self._steps, axis=1) <= radius]
        disc = np.zeros(self._shape)
        np.add.at(disc, tuple((inside % self._shape).T), 1)
        return fft.irfft2(fft.rfft2(values) * fft.rfft2(disc), self._shape)

    def around(self, centers: np.ndarray, radius: float) -> np.ndarray:
        return self.sums(centers.astype(float), radius) > 0.5 if centers.any() else centers


def _usual_and_spread(sums: np.ndarray) -> tuple[float, float]:
    """The median and a robust standard deviation, away from holes however large those are."""
    covered = sums[sums > 0.25 * np.sum(sums**2) / np.sum(sums)]
    usual = np.median(covered)
    return float(usual), float(1.48 * np.median(np.abs(covered - usual)))


def find_holes(counts: np.ndarray, protein: np.ndarray, cell: np.ndarray) -> np.ndarray:
    """The nodes that lie in holes, given (m, n) heads and protein atoms per frame.

    A hole has room for a nearly empty disc. The disc is the smallest that chance does not empty,
    so it shrinks as heads are more evenly spread or more frames are averaged. Where protein
    explains the gap, a disc one lipid in radius will do. The hole's edge is where the density is
    half the usual one.
    """
    discs, n_heads = _Discs(counts.shape, cell), counts.sum()
    enough_if_random = np.log(max(n_heads, 1)) + 11
    radius = smallest = max(_SMALLEST_RADIUS, np.sqrt(abs(np.linalg.det(cell)) / n_heads))
    sums = near = discs.sums(counts, radius)
    usual, spread = _usual_and_spread(sums)
    # While the heads cover only part of the face:
    while usual > 1.2 * np.pi and radius > _SMALLEST_RADIUS:
        radius = smallest = max(_SMALLEST_RADIUS, radius * np.sqrt(np.pi / usual))
        sums = near = discs.sums(counts, radius)
        usual, spread = _usual_and_spread(sums)
    while usual < _SPREADS_FROM_EMPTY * spread and usual < enough_if_random:
        if sums.min() >= _NEARLY_EMPTY * usual:
            break
        radius *= 1.15
        sums = discs.sums(counts, radius)
        usual, spread = _usual_and_spread(sums)
    holes = discs.around(sums < _NEARLY_EMPTY * usual, radius)
    density = near / _usual_and_spread(near)[0]
    if protein.any():
        under_protein = discs.sums(protein, smallest) > _FEWEST_PROTEIN_ATOMS
        holes |= discs.around(under_protein & (density < _THINNED), smallest)
    return holes & (density < 0.5)
