"""Error bars on series of known correlation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import mdakit_membrane as mm
from mdakit_membrane.output.statistics.time_series import (
    error_of_mean,
    series_statistics,
    settled_from,
)
from tests.membranes import builders as build
from tests.support.commands import run
from tests.support.marks import thorough


def correlated(n_series, length, time, seed=0):
    """Of mean 0 and variance 1, with a correlation that decays as exp(-lag / time)."""
    memory, start = np.exp(-1 / time), 10 * int(time + 1)
    noise = np.random.default_rng(seed).normal(size=(n_series, start + length))
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise)[:, start:]


@pytest.mark.parametrize("time", [4, *thorough(1, 20)])
@pytest.mark.parametrize("n_times", [3, 4, 10, 25, 40, 60, 100, 200])
def test_means_are_covered_or_marked(time, n_times):
    rows = [series_statistics(each) for each in correlated(400, time * n_times, time, n_times)]
    is_covered = np.array([abs(row["mean"]) <= 1.96 * row["sem"] for row in rows])
    is_marked = np.array([not row["reliable"] for row in rows])
    assert np.mean(is_covered | is_marked) >= 0.9
    if n_times == 200:
        assert is_marked.mean() <= 0.12
        usual = np.median([row["n_independent"] for row in rows])
        assert usual == pytest.approx(time * n_times * np.tanh(0.5 / time), rel=0.15)


@pytest.mark.parametrize(("length", "time"), [(40, 1), (40, 10), (200, 5), (200, 60), (2000, 10)])
def test_a_steady_series_is_seldom_said_to_drift(length, time):
    assert np.mean([settled_from(each) > 0 for each in correlated(400, length, time)]) < 0.05


def test_a_drift_at_the_start_is_found():
    drifting = correlated(100, 500, 2) + 6 * np.exp(-np.arange(500) / 30)
    starts = np.array([settled_from(each) for each in drifting])
    assert np.mean((starts > 30) & (starts < 200)) > 0.9
    assert not any(series_statistics(each)["reliable"] for each in drifting[starts > 0])


def test_every_summary_says_how_far_it_can_be_trusted(finished):
    for name, analysis in finished.items():
        table = analysis.summary()
        assert table["reliable"].dtype == bool, name
        assert not (table["n_independent"] > len(analysis.lipids) * len(analysis.frames)).any()
    assert not finished["area"].summary()["reliable"].any()


def test_a_relaxing_box_is_named_with_the_time_to_begin_at(tmp_path):
    box = np.array(build.CELLS["square"], float)
    u = build.universe(build.bilayer(box), box)
    scales = 1 + 0.04 * np.exp(-np.arange(120) / 8) + 0.002 * correlated(1, 120, 1)[0]
    factors = np.column_stack([scales, scales, np.ones((120, 4))])
    u = build.with_frames(u, [u.atoms.positions * each[:3] for each in factors], box * factors)
    u.atoms.write(tmp_path / "a.gro")
    u.atoms.write(tmp_path / "a.xtc", frames="all")
    files = ["-s", tmp_path / "a.gro", "-f", tmp_path / "a.xtc", "-o", tmp_path]
    outcome = run("analyze", *files, "--only", "area", "--verbose")
    begin = float(outcome.stderr.partition("-b ")[2].split()[0])
    assert 100 < begin < 600
    assert "n_independent" in outcome.stdout
    assert "*)" in outcome.stdout
    assert len(mm.load_results(tmp_path)["area"].frames) == 120


def standard_error(series):
    return error_of_mean(series)["sem"]


@pytest.mark.parametrize("memory", [0.0, 0.9])
def test_standard_error_of_an_autoregressive_series(memory):
    noise = np.random.default_rng(0).normal(size=(40, 4000))
    errors = [standard_error(series) for series in lfilter([1], [1, -memory], noise)]
    assert_allclose(np.mean(errors), 1 / (1 - memory) / 4000**0.5, rtol=0.07)


def test_standard_error_of_short_series():
    assert np.isnan(standard_error(np.array([1.0, np.nan])))
    assert standard_error(np.ones(5)) == 0
    assert_allclose(standard_error(np.array([1.0, 3.0])), 1)
