"""The threshold of local order between ordered and disordered lipids, when there is no model."""

from typing import NamedTuple

import numpy as np

RADIUS = 15.0
"""In Å. The order is taken over about seven lipids."""
FEWEST_LIPIDS = 2.5

USUAL = 0.64
"""Fluid membranes have a mean order of 0.15 to 0.55, and liquid-ordered and gel ones 0.7 to 0.96."""
_CLEARANCE = 2.5
"""Standard deviations from a lone population to the threshold."""
_LEAST_GAP = 0.24
"""Between the means of two populations. The two halves of one phase lie up to 0.18 apart."""
_SOFTNESS = 0.03


class OrderThreshold(NamedTuple):
    value: float
    is_ambiguous: bool = False
    """Whether the membrane is one population that lies close to ``USUAL``."""

    @classmethod
    def fit(cls, samples: list[np.ndarray]) -> "OrderThreshold":
        """Choose the threshold from the lipids' local order in some frames.

        Two populations are cut between them. For one, the threshold moves out of its way, so that
        its fluctuations are not taken for domains.
        """
        order = np.sort(np.concatenate([np.empty(0), *samples]))
        if len(order) < 4:
            return cls(USUAL)
        lower, upper = _two_means(order)
        if upper - lower > _LEAST_GAP and lower < USUAL - 0.02 < upper:
            return cls(float(np.clip((lower + upper) / 2, USUAL - 0.1, USUAL + 0.08)))
        low, median, high = np.quantile(order, (0.16, 0.5, 0.84))
        clearance = _CLEARANCE * (high - low) / 2
        value = max(USUAL, median + clearance) if median < USUAL else min(USUAL, median - clearance)
        is_ambiguous = bool(abs(median - USUAL) < 0.05)
        return cls(float(np.clip(value, USUAL - 0.2, USUAL + 0.2)), is_ambiguous)

    def chance_of_order(self, order: np.ndarray) -> np.ndarray:
        """The probability of being ordered: a logistic step at the threshold."""
        return 1 / (1 + np.exp((self.value - order) / _SOFTNESS))


def _two_means(ordered: np.ndarray) -> tuple[float, float]:
    """The means on both sides of the cut that leaves the least variance (Otsu's)."""
    counts, sums = np.arange(1, len(ordered)), np.cumsum(ordered)
    lower, upper = sums[:-1] / counts, (sums[-1] - sums[:-1]) / counts[::-1]
    best = np.argmax(counts * counts[::-1] * (upper - lower) ** 2)
    return float(lower[best]), float(upper[best])
