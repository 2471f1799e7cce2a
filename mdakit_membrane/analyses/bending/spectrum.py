"""The Helfrich spectrum: the Fourier amplitudes h_q of the heights, their power by q, and its fit."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mdakit_membrane.output.statistics.time_series import n_independent

_SMOOTHING = 0.05
"""The penalty on the shortest wave, against a weight of 1 for the points."""
_POINTS_PER_WAVE = 4
"""The fewest heads that a leaflet needs for each wave, which has two unknowns."""
_SAME_Q = 2e-3
"""Waves whose q differ by less than this share form one shell."""
_ROUNDS = 20


def wave_numbers(orders: np.ndarray, cell: np.ndarray) -> np.ndarray:
    """The wave numbers |q| in 1/Å, (..., W), from (W, 2) integer orders and (..., 2, 2) cells."""
    return 2 * np.pi * np.linalg.norm(np.linalg.inv(cell) @ orders.T, axis=-2)


def orders_up_to(largest_q: float, cell: np.ndarray) -> np.ndarray:
    """The integer orders (W, 2) of all waves up to ``largest_q``. Of q and -q, one is listed."""
    reach = (largest_q * np.linalg.norm(cell, axis=1) / (2 * np.pi)).astype(int)
    orders = np.mgrid[: reach[0] + 1, -reach[1] : reach[1] + 1].reshape(2, -1).T
    orders = orders[(orders[:, 0] > 0) | (orders[:, 1] > 0)]
    return orders[wave_numbers(orders, cell) <= largest_q]


class Waves:
    """A least-squares fit of all waves at once to scattered heights.

    A grid would damp the short waves, and a plain sum over unevenly spread lipids would leak the
    tall long waves into them. The basis is cos + sin of q·r, for q, -q and 0. The product of two
    of these is cos (q - q')·r + sin (q + q')·r, so the normal equations need only the Fourier sums
    of the points, and no matrix of all points by all waves.
    """

    def __init__(self, orders: np.ndarray, cell: np.ndarray) -> None:
        self.orders = orders
        self._basis = np.vstack([orders, -orders, [[0, 0]]])
        self._reach = np.abs(orders).max(axis=0)
        q = wave_numbers(self._basis, cell)
        self._penalty = _SMOOTHING * (q / q.max()) ** 4
        self._steps = self._basis @ (4 * self._reach[1] + 1, 1)

    @property
    def fewest_points(self) -> int:
        return _POINTS_PER_WAVE * len(self.orders)

    def amplitudes(self, fractions: np.ndarray, heights: np.ndarray) -> np.ndarray:
        """(W,) complex h_q, where h = Σ h_q exp(iq·r) over q and -q. ``fractions`` is (N, 2).

        A slight penalty on curvature carries the surface smoothly over a protein or a pore. The
        shrinking that it causes where the points are evenly spread is undone.
        """
        reach_a, reach_b = self._reach
        along_a = _harmonics(fractions[:, 0], 2 * reach_a)[2 * reach_a :]
        along_b = _harmonics(fractions[:, 1], 2 * reach_b)
        weighted = along_a[: reach_a + 1] * (heights - heights.mean()).astype(np.float32)
        of_points = _both_halves(along_a @ along_b.T) / len(heights)
        of_heights = _both_halves(weighted @ along_b.T) / len(heights)

        steps, places = self._steps, self._steps[:, None] + len(of_points) // 2
        matrix = of_points.real.take(places - steps) + of_points.imag.take(places + steps)
        matrix.flat[:: len(matrix) + 1] += self._penalty
        sums = of_heights.take(steps + len(of_heights) // 2)
        fitted = np.linalg.solve(matrix, sums.real + sums.imag) * (1 + self._penalty)
        forward, backward = fitted[:-1].reshape(2, -1)
        return (forward + backward - 1j * (forward - backward)) / 2


def _harmonics(fractions: np.ndarray, most: int) -> np.ndarray:
    """(2 most + 1, N), exp(2πi n f) for n from -most to most. Single precision is ample."""
    angles = (2 * np.pi * fractions).astype(np.float32)
    first = np.cos(angles) + 1j * np.sin(angles)
    rows = np.empty((2 * most + 1, len(fractions)), np.complex64)
    rows[most] = 1
    for row in range(most, 2 * most):
        np.multiply(rows[row], first, out=rows[row + 1])
    np.conjugate(rows[:most:-1], out=rows[:most])
    return rows


def _both_halves(sums: np.ndarray) -> np.ndarray:
    """Fourier sums of real values for all orders, flattened, from the rows of orders 0 and up."""
    return np.vstack([sums[:0:-1, ::-1].conj(), sums]).astype(complex).ravel()


class Spectrum(NamedTuple):
    """The undulation spectrum: one entry for each shell of waves with the same q, smallest q first."""

    q: np.ndarray
    power: np.ndarray
    """A⟨|h_q|²⟩ in Å⁴."""
    n_waves: np.ndarray
    n_samples: np.ndarray
    """Independent samples, over the shell's waves and the frames. Each is exponentially distributed."""

    @classmethod
    def of(cls, q: np.ndarray, amplitudes: np.ndarray) -> Spectrum:
        """From the q of each wave, and its complex √A h_q in each frame, (F, W)."""
        rows = []
        for shell in _shells(q):
            waves = amplitudes[:, shell].astype(complex)
            powers = np.mean(np.abs(waves) ** 2, axis=1)
            n_times = min(_independent_frames(waves), n_independent(powers))
            rows.append((q[shell].mean(), powers.mean(), len(shell), len(shell) * n_times))
        return cls(*map(np.array, zip(*rows, strict=True)))


def _shells(q: np.ndarray) -> list[list[int]]:
    """The indices of the waves in each shell of equal q."""
    shells: list[list[int]] = []
    for wave in np.argsort(q, kind="stable"):
        if not shells or q[wave] > q[shells[-1][0]] * (1 + _SAME_Q):
            shells.append([])
        shells[-1].append(wave)
    return shells


def _independent_frames(waves: np.ndarray) -> float:
    """The effective number of independent frames behind the mean power of Gaussian waves.

    The autocorrelation of the power is the square of that of the amplitude.

    The amplitudes' true mean is 0 and is not subtracted. So a wave that stands still for the whole
    run counts once, which the series of its power alone would not show.
    """
    n_frames = len(waves)
    transform = np.abs(np.fft.fft(waves, 2 * n_frames, axis=0)) ** 2
    n_pairs = np.arange(n_frames, 0, -1)
    covariance = np.fft.ifft(transform.sum(axis=1))[:n_frames].real / n_pairs
    if covariance[0] <= 0:
        return 1.0
    correlation = np.minimum.accumulate(covariance / covariance[0]).clip(min=0)
    return float(n_frames**2 / (2 * n_pairs @ correlation**2 - n_frames))


class HelfrichFit(NamedTuple):
    """The bending modulus κ and the tilt modulus κ_θ, both in kT, from Helfrich's spectrum with tilt.

    q⁴ A⟨|h_q|²⟩ = 1/κ + q²/κ_θ is a straight line in q².
    """

    compliances: np.ndarray
    """1/κ and 1/κ_θ."""
    influence: np.ndarray
    """(2, shells), the change in the compliances for one standard error of each shell."""

    @classmethod
    def of(cls, spectrum: Spectrum, used: np.ndarray) -> HelfrichFit:
        """The most likely line through the ``used`` shells, by reweighted least squares.

        The weights come from the line. Weights from the measured powers would favor the shells
        that came out low. The slope may be negative, as a bound at 0 would bias κ.
        """
        q = spectrum.q[used]
        values, terms = spectrum.power[used] * q**4, np.column_stack([np.ones(len(q)), q**2])
        expected = np.full(len(q), values.mean())
        for _ in range(_ROUNDS):
            errors = expected / np.sqrt(spectrum.n_samples[used])
            solver = np.linalg.pinv(terms / errors[:, None])
            compliances = solver @ (values / errors)
            expected = (expected + np.maximum(terms @ compliances, values.min() / 2)) / 2
        influence = np.zeros((2, len(used)))
        influence[:, used] = solver
        return cls(compliances, influence)

    @property
    def errors(self) -> np.ndarray:
        """The standard errors of the compliances."""
        return np.linalg.norm(self.influence, axis=1)

    def differs_from(self, other: HelfrichFit, share: float, n_errors: float) -> bool:
        """Whether 1/κ differs by more than this share, and this many errors of the difference."""
        difference = abs(self.compliances[0] - other.compliances[0])
        error = np.linalg.norm(self.influence[0] - other.influence[0])
        return bool(difference > max(share * abs(self.compliances[0]), n_errors * float(error)))


def helfrich_power(q: np.ndarray, compliances: np.ndarray) -> np.ndarray:
    """The model's spectrum A⟨|h_q|²⟩ = 1/(κ q⁴) + 1/(κ_θ q²), in Å⁴."""
    return compliances[0] / q**4 + compliances[1] / q**2
