"""Where the series of one run have settled, and whether they ever do."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .time_series import least_error_cut, settled_from, trend_share

FEWEST_VALUES = 20
_FAR_OFF = 6.0
"""In standard deviations of the rest. However slow its noise is, it does not stray so far."""
_LARGE_TREND = 0.2
"""As a share of the variance."""
_SHORTEST_DEPARTURE = 3
"""One or two odd values at the end are no drift."""


class Settling(NamedTuple):
    start: int
    """The number of values that belong to the approach."""
    slowest: str
    """The series whose approach is the longest."""
    drifting: list[str]
    """The series that are not settled from ``start`` on, or that need more than half of the values."""


def settling_of(series: Mapping[str, np.ndarray]) -> Settling:
    """By White's marginal standard error rule, for series of `FEWEST_VALUES` or more finite values.

    The rule alone also cuts a series that was settled all along. So a cut counts only if noise
    cannot explain what it removes.
    """
    cuts = {name: _approach(values) for name, values in series.items()}
    slowest = max(cuts, key=lambda name: cuts[name])
    drifting = [
        name
        for name, values in series.items()
        if 2 * cuts[name] > len(values) or _drifts(values[cuts[slowest] :])
    ]
    return Settling(cuts[slowest], slowest, drifting)


def _drifts(values: np.ndarray) -> bool:
    """Whether they follow a trend, or depart at their end."""
    if np.ptp(values) == 0:
        return False
    departs = len(values) >= FEWEST_VALUES and _approach(values[::-1]) >= _SHORTEST_DEPARTURE
    return departs or trend_share(values) >= _LARGE_TREND


def _approach(values: np.ndarray) -> int:
    cut = least_error_cut(values)
    start, rest = values[:cut], values[cut:]
    if cut and np.abs(start - rest.mean()).max() > _FAR_OFF * rest.std():
        return cut
    return settled_from(values)
