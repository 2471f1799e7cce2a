"""The mean of a time series: its standard error, and whether the series can support one."""

from typing import Any

import numpy as np

FEWEST_INDEPENDENT = 30
"""With fewer independent samples, their number and so the error are too uncertain to trust."""
_SHORTEST_FOR_DRIFT, _FEWEST_SETTLED = 20, 12
_TREND_BEYOND_CHANCE = 3.0
_BEYOND_CHANCE = 5.0
"""In standard errors. It is strict, as the start that is tested is the one that stands out most."""


def n_independent(values: np.ndarray) -> float:
    """The number of independent samples in a correlated series: at least 2, and at most all.

    The autocorrelation is summed in pairs for as long as these stay positive, and kept from
    rising again (Geyer's initial monotone sequence).
    """
    n_values = len(values)
    if n_values < 2 or np.ptp(values) == 0:
        return float(n_values)
    spectrum = np.abs(np.fft.rfft(values - values.mean(), 2 * n_values)) ** 2
    covariance = np.fft.irfft(spectrum)[:n_values]
    pairs = covariance[: n_values // 2 * 2].reshape(-1, 2).sum(axis=1) / covariance[0]
    inefficiency = 2 * np.minimum.accumulate(pairs).clip(min=0).sum() - 1
    return float(np.clip(n_values / max(inefficiency, 1.0), 2, n_values))


def error_of_mean(series: np.ndarray) -> dict[str, Any]:
    """The standard error of a correlated series' mean: ``sem``, ``n_independent`` and ``reliable``.

    NaN entries are left out. A single value has no error.
    """
    values = series[np.isfinite(series)]
    n_samples = n_independent(values)
    return {
        "sem": float(values.std() / np.sqrt(n_samples - 1)) if n_samples > 1 else np.nan,
        "n_independent": n_samples,
        "reliable": n_samples >= FEWEST_INDEPENDENT and not settled_from(values),
    }


def series_statistics(series: np.ndarray) -> dict[str, Any]:
    """``mean`` and ``std`` of the values that are not NaN, with `error_of_mean`."""
    values = series[np.isfinite(series)]
    mean, std = (values.mean(), values.std()) if len(values) else (np.nan, np.nan)
    return {"mean": mean, "sem": np.nan, "std": std} | error_of_mean(values)


def least_error_cut(values: np.ndarray) -> int:
    """Where, in the first two thirds, a cut leaves the mean with the least plain squared error."""
    values, n_left = values - values[-1], np.arange(len(values), 0, -1)
    sums, squares = np.cumsum(values[::-1])[::-1], np.cumsum(values[::-1] ** 2)[::-1]
    errors = (squares - sums**2 / n_left) / n_left**2
    return int(np.argmin(errors[: len(values) * 2 // 3]))


def settled_from(series: np.ndarray) -> int:
    """The end of equilibration: the index from which a series that drifts at first is settled, or 0.

    The cut is where the plain squared error of the rest's mean is least (White's marginal standard
    error rule). It counts only if what it removes lies further from the rest than the rest's own
    correlated noise can explain.
    """
    known = np.flatnonzero(np.isfinite(series))
    if len(known) < _SHORTEST_FOR_DRIFT:
        return 0
    values = series[known] - series[known[-1]]
    cut = least_error_cut(values)
    start, rest = values[:cut], values[cut:]
    n_settled = n_independent(rest)
    if not cut or n_settled < _FEWEST_SETTLED or np.ptp(rest) == 0:
        return 0
    lengths = np.arange(1, cut + 1)  # a drift shows best in the mean of its first part
    n_early = np.maximum(1, lengths * n_settled / len(rest))
    noise = rest.std() * np.sqrt(1 / n_early + 1 / n_settled)
    offsets = np.abs(np.cumsum(start) / lengths - rest.mean())
    return int(known[cut]) if (offsets / noise).max() > _BEYOND_CHANCE * (1 + 12 / n_settled) else 0


def error_of_variance(values: np.ndarray) -> dict[str, Any]:
    """The standard error of a correlated series' variance, with the keys of `error_of_mean`.

    Squared deviations are skewed, so a run that misses their rare large values would also find too
    small an error. It is therefore at least that of a Gaussian series with the same correlation.
    """
    of_values, error = error_of_mean(values), error_of_mean((values - values.mean()) ** 2)
    inefficiency = len(values) / of_values["n_independent"]
    # For a correlation that decays exponentially, that of the squares decays twice as fast.
    n_samples = min(error["n_independent"], len(values) / ((inefficiency + 1 / inefficiency) / 2))
    sem = max(error["sem"], values.var() * np.sqrt(2 / n_samples))
    return {"sem": sem, "n_independent": n_samples, "reliable": of_values["reliable"]}


def trend_share(values: np.ndarray) -> float:
    """The share of the variance that a straight line explains, or 0 if correlated noise could."""
    steps = np.arange(len(values)) - (len(values) - 1) / 2
    rest = values - values.mean() - steps * (steps @ values) / (steps @ steps)
    n_samples, explained = n_independent(rest), values.var() - rest.var()
    is_real = explained * n_samples > (_TREND_BEYOND_CHANCE * (1 + 4 / n_samples)) ** 2 * rest.var()
    return float(explained / values.var()) if is_real else 0.0


def poisson_interval(counts: np.ndarray) -> np.ndarray:
    """(n, 2): the exact interval of 95 % for the mean of each count (Garwood's)."""
    from scipy.special import gammaincinv

    low = np.where(counts > 0, gammaincinv(np.where(counts > 0, counts, 1), 0.025), 0.0)
    return np.column_stack([low, gammaincinv(counts + 1, 0.975)])
