"""Errors between replicas, against SciPy and against made-up studies with known truth."""

import numpy as np
import pytest
from scipy import stats

from mdakit_membrane.output.statistics.replicas import difference, holm, pooled_mean, pooled_rate

N_STUDIES = 1500


def pooled(means, sem=1.0, n_independent=100.0):
    means = np.asarray(means, float)
    return pooled_mean(means, np.full(len(means), sem), np.full(len(means), n_independent))


@pytest.mark.parametrize("seed", range(5))
def test_it_is_students_interval_and_welchs_test(seed):
    rng = np.random.default_rng(seed)
    a, b = rng.normal(1, 3, rng.integers(2, 7)), rng.normal(0, 1, rng.integers(2, 7))
    interval = stats.t.interval(0.95, len(a) - 1, a.mean(), stats.sem(a))
    assert pooled(a)[:5] == pytest.approx((a.mean(), stats.sem(a), *interval, len(a)))
    welch = stats.ttest_ind(a, b, equal_var=False)
    expected = (a.mean() - b.mean(), *welch.confidence_interval(), welch.pvalue)
    assert difference(pooled(a), pooled(b)) == pytest.approx(expected)


@pytest.mark.parametrize("n_replicas", range(2, 7))
def test_intervals_cover_the_truth_and_equal_conditions_do_not_differ(n_replicas):
    rng = np.random.default_rng(n_replicas)
    covered, differences_covered, false_alarms, disagreeing = [], [], [], []
    for first, second, third, wider in rng.normal(size=(N_STUDIES, 4, n_replicas)):
        base, *others = map(pooled, (first, second, third))
        covered += [each.low <= 0 <= each.high for each in (base, *others)]
        changes = [difference(each, base) for each in others]
        shifted = difference(pooled(5 + 2 * wider), base)
        differences_covered += [each.low <= 0 <= each.high for each in changes]
        differences_covered.append(shifted.low <= 5 <= shifted.high)
        false_alarms.append(holm(np.array([each.p for each in changes])).min() < 0.05)
        disagreeing.append(base.excess > 1)
    assert 0.93 <= np.mean(covered) <= 0.97
    assert np.mean(differences_covered) >= 0.93
    assert np.mean(false_alarms) <= 0.06
    assert np.mean(disagreeing) < 0.005


def test_a_lone_run_keeps_its_own_error():
    lone = pooled([3.0], sem=0.5, n_independent=5)
    assert (lone.sem, lone.high) == pytest.approx((0.5, 3 + 0.5 * stats.t.ppf(0.975, 4)))


def test_replicas_that_scatter_beyond_their_errors_disagree():
    assert pooled([60, 62, 64], sem=0.1).excess == pytest.approx(20)
    assert pooled([60, 62, 64], sem=0.0).excess == pooled([60, 62, 64], sem=np.nan).excess == 1


def test_values_without_scatter_get_no_p():
    change = difference(pooled([64, 64, 64]), pooled([49, 49, 49]))
    assert change.difference == 15
    assert np.isnan(change.p)


def test_holms_adjustment():
    adjusted = holm(np.array([0.04, np.nan, 0.01, 0.03, 0.9]))
    np.testing.assert_allclose(adjusted, [0.09, np.nan, 0.04, 0.09, 0.9])


def test_events_pool_as_their_count_over_the_time():
    rate = pooled_rate(np.array([2.0, 8.0]), np.array([1.0, 4.0]))
    garwood = stats.chi2.ppf([0.025, 0.975], [20, 22]) / 2 / 5
    assert (rate.mean, rate.low, rate.high) == pytest.approx((2, *garwood))
    none = pooled_rate(np.zeros(3), np.ones(3))
    assert (none.mean, none.low, none.high) == pytest.approx((0, 0, -np.log(0.025) / 3))
    assert difference(none, none).p == 1


@pytest.mark.parametrize(("expected", "spread"), [(0.5, 0), (5, 0), (50, 0), (50, 0.5)])
def test_a_rates_interval_covers_the_truth(expected, spread):
    """With ``spread``, each replica has a rate of its own."""
    rng, covered, false_alarms = np.random.default_rng(0), [], []
    for _ in range(N_STUDIES // 2):
        rates = expected * (rng.gamma(spread**-2, spread**2, (2, 4)) if spread else np.ones((2, 4)))
        a, b = (pooled_rate(counts, np.ones(4)) for counts in rng.poisson(rates).astype(float))
        covered.append(a.low <= expected <= a.high)
        false_alarms.append(difference(a, b).p < 0.05)
    assert np.mean(covered) >= 0.92
    assert np.mean(false_alarms) <= 0.06
