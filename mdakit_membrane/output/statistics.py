"""Standard errors of time series."""

import numpy as np


def standard_error(series: np.ndarray) -> float:
    """Of the mean of a correlated series. NaN entries are left out; one value gives NaN.

    The autocorrelation is summed in pairs for as long as these stay positive, and kept from
    rising again (Geyer's initial monotone sequence). That gives the number of independent
    samples, which is taken as at least two and at most the length of the series.
    """
    values = series[np.isfinite(series)]
    n_values = len(values)
    if n_values < 2:
        return np.nan
    deviations = values - values.mean()
    spectrum = np.abs(np.fft.rfft(deviations, 2 * n_values)) ** 2
    covariance = np.fft.irfft(spectrum)[:n_values] / n_values
    if covariance[0] <= 0:
        return 0.0
    pairs = covariance[: n_values // 2 * 2].reshape(-1, 2).sum(axis=1) / covariance[0]
    inefficiency = 2 * np.minimum.accumulate(pairs).clip(min=0).sum() - 1
    independent = np.clip(n_values / max(inefficiency, 1.0), 2, n_values)
    return float(np.sqrt(covariance[0] / (independent - 1)))


def series_statistics(series: np.ndarray) -> dict[str, float]:
    """``mean``, ``sem`` and ``std`` of the values that are not NaN."""
    values = series[np.isfinite(series)]
    mean, std = (values.mean(), values.std()) if len(values) else (np.nan, np.nan)
    return {"mean": mean, "sem": standard_error(values), "std": std}
