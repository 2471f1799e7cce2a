"""Errors between independent runs, and tests between conditions.

Each run gives one mean. Pooling the frames instead would weigh long runs more, and would miss what
changes too slowly to show within a run.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from .time_series import poisson_interval

FEWEST_REPLICAS = 3
"""With two, the error itself is uncertain by a factor of several."""
_FAR_MORE, _BEYOND_CHANCE = 2.0, 0.001
"""Replicas disagree if they scatter this many times their own errors, with a p below that."""
_UPPER = 0.975
_MANY = 1e6
"""Degrees of freedom at which Student's t is the normal distribution."""


class Pooled(NamedTuple):
    """The value of one condition, with its interval of 95 %."""

    mean: float = np.nan
    sem: float = np.nan
    low: float = np.nan
    high: float = np.nan
    n_replicas: int = 0
    degrees: float = np.nan
    """Of freedom, of ``sem``."""
    excess: float = 1.0
    """If the replicas disagree: their scatter over what their own errors allow."""
    events: float = np.nan
    exposure: float = np.nan
    """With ``events``, those of a rate. Both are scaled down by the replicas' overdispersion."""


class Difference(NamedTuple):
    difference: float = np.nan
    low: float = np.nan
    high: float = np.nan
    p: float = np.nan


def pooled_mean(means: np.ndarray, sems: np.ndarray, n_independent: np.ndarray) -> Pooled:
    """The mean of the runs' means, with s/√n and Student's t. A lone run keeps its own error."""
    n_replicas, mean = len(means), float(means.mean())
    own_degrees = np.clip(np.nan_to_num(n_independent - 1, nan=_MANY), 1, _MANY)
    if n_replicas == 1:
        sem, degrees, excess = float(sems[0]), float(own_degrees[0]), 1.0
    else:
        sem, degrees = float(means.std(ddof=1) / np.sqrt(n_replicas)), n_replicas - 1.0
        excess = _excess(means, sems, own_degrees.sum())
    reach = _t(degrees) * sem
    return Pooled(mean, sem, mean - reach, mean + reach, n_replicas, degrees, excess)


def _excess(means: np.ndarray, sems: np.ndarray, own_degrees: float) -> float:
    """An F test of the variance between runs against that within them."""
    within = float(np.mean(sems**2))
    if not within > (1e-9 * np.abs(means).max()) ** 2:  # as for a count that never changes
        return 1.0
    ratio = means.var(ddof=1) / within
    is_real = special.fdtrc(len(means) - 1, own_degrees, ratio) < _BEYOND_CHANCE
    return float(np.sqrt(ratio)) if is_real and ratio > _FAR_MORE**2 else 1.0


def pooled_rate(events: np.ndarray, exposures: np.ndarray) -> Pooled:
    """All events over all the time in which they could have happened.

    The interval is Garwood's. Counts that scatter more than Poisson's are worth fewer events, by
    Pearson's dispersion. If that is beyond chance, the interval also spans Student's between the runs.
    """
    n_replicas, total, exposure = len(events), float(events.sum()), float(exposures.sum())
    rate, degrees, dispersion, chance = total / exposure, _MANY, 1.0, 1.0
    if total and n_replicas > 1:
        pearson = float(np.sum((events - rate * exposures) ** 2 / (rate * exposures)))
        dispersion = max(1.0, pearson / (n_replicas - 1))
        chance = special.chdtrc(n_replicas - 1, pearson)
    total, exposure = total / dispersion, exposure / dispersion
    sem = np.sqrt(total) / exposure if total else np.nan
    low, high = poisson_interval(np.array([total]))[0] / exposure
    if chance < 0.05:
        degrees = n_replicas - 1.0
        low, high = (
            max(0.0, min(low, rate - _t(degrees) * sem)),
            max(high, rate + _t(degrees) * sem),
        )
    disagrees = chance < _BEYOND_CHANCE and dispersion > _FAR_MORE**2
    excess = np.sqrt(dispersion) if disagrees else 1.0
    return Pooled(rate, sem, low, high, n_replicas, degrees, excess, total, exposure)


def difference(value: Pooled, reference: Pooled) -> Difference:
    """Welch's test of ``value`` less ``reference``. Values that have no scatter get no p."""
    if np.isfinite(value.events) and np.isfinite(reference.events):
        return _difference_of_rates(value, reference)
    change, (sem, degrees) = value.mean - reference.mean, _welch(value, reference)
    if not sem > 1e-12 * max(abs(value.mean), abs(reference.mean)):
        return Difference(change)
    reach = _t(degrees) * sem
    return Difference(change, change - reach, change + reach, _two_sided(change / sem, degrees))


def _welch(a: Pooled, b: Pooled) -> tuple[float, float]:
    """The error of a difference, and its degrees of freedom."""
    variance = a.sem**2 + b.sem**2
    if not variance > 0:
        return np.nan, np.nan
    shares = a.sem**2 / variance, b.sem**2 / variance
    return np.sqrt(variance), 1 / (shares[0] ** 2 / a.degrees + shares[1] ** 2 / b.degrees)


def _difference_of_rates(a: Pooled, b: Pooled) -> Difference:
    """Welch's test fails on a few events, so p is at least that of the exact binomial test.

    The interval joins the two rates' own, which holds for no events too.
    """
    change, share = a.mean - b.mean, a.exposure / (a.exposure + b.exposure)
    low = change - np.hypot(a.mean - a.low, b.high - b.mean)
    high = change + np.hypot(a.high - a.mean, b.mean - b.low)
    as_many = special.betainc(a.events, b.events + 1, share) if a.events else 1.0
    as_few = special.betainc(b.events, a.events + 1, 1 - share) if b.events else 1.0
    sem, degrees = _welch(*(each._replace(sem=np.nan_to_num(each.sem)) for each in (a, b)))
    p = np.fmax(min(1.0, 2 * as_many, 2 * as_few), _two_sided(change / sem, degrees))
    return Difference(change, low, high, float(p))


def holm(p: np.ndarray) -> np.ndarray:
    """Holm's adjustment for several tests. NaN stands for no test."""
    order = np.argsort(p)[: np.isfinite(p).sum()]
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return adjusted


def _t(degrees: float) -> float:
    return float(special.stdtrit(degrees, _UPPER))


def _two_sided(t: float, degrees: float) -> float:
    return float(2 * special.stdtr(degrees, -abs(t)))
