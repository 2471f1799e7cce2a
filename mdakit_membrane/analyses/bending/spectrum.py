"""The Helfrich spectrum of a membrane's undulations, and the bending and tilt moduli that fit it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mdakit_membrane.output.statistics.time_series import n_independent

_SAME_Q = 2e-3
"""Waves whose q differ by less than this share form one shell."""
_ROUNDS = 20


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
