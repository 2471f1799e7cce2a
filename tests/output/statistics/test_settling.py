"""Made-up series with a known approach, in correlated noise whose standard deviation is 1."""

import numpy as np
import pytest
from scipy.signal import lfilter

from mdakit_membrane.output.statistics.settling import settling_of

SHARES = np.arange(300) / 300


def outcomes(signal, correlation_time=3.0):
    """Of 200 seeds: the starts, and whether each is settled."""
    kept = np.exp(-1 / correlation_time)
    white = np.random.default_rng(0).normal(size=(200, 100 + len(signal)))
    noise = lfilter([np.sqrt(1 - kept**2)], [1, -kept], white)[:, 100:]
    found = [settling_of({"area": signal + each}) for each in noise]
    return np.array([(each.start, not each.drifting) for each in found]).T


@pytest.mark.parametrize("correlation_time", [0.3, 3.0])
def test_a_settled_series_loses_next_to_nothing(correlation_time):
    starts, are_settled = outcomes(0 * SHARES + 64, correlation_time)
    assert starts.mean() < 3
    assert are_settled.mean() > 0.97


@pytest.mark.parametrize(("height", "time"), [(10, 0.02), (-10, 0.05), (100, 0.04)])
def test_a_relaxation_is_cut_until_its_bias_is_under_the_error_of_the_mean(height, time):
    signal = height * np.exp(-SHARES / time)
    starts, are_settled = outcomes(signal)
    biases = np.array([abs(signal[start:].mean()) for start in starts])
    assert np.mean(biases < np.sqrt(2 * 3.0 / len(signal))) > 0.95
    assert np.median(starts) < np.argmax(np.abs(signal) < 0.1)
    assert are_settled.mean() > 0.95


@pytest.mark.parametrize("signal", [10 * SHARES, 10.0 * (SHARES > 0.85), 10.0 * (SHARES > 0.6)])
def test_a_ramp_or_a_late_change_does_not_settle(signal):
    assert outcomes(signal)[1].mean() < 0.05


def test_a_constant_is_settled_and_so_is_one_after_a_step():
    series = {"box": np.full(30, 0.1), "order": np.repeat([5.0, 1.0], [4, 26])}
    assert settling_of(series) == (4, "order", [])
