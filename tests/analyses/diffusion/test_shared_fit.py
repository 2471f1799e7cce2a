"""The replicas of a condition are fitted over the same lags."""

import numpy as np
import pytest

from mdakit_membrane import LateralDiffusion, Study
from mdakit_membrane.analyses.diffusion import shared_fit
from mdakit_membrane.analyses.diffusion.msd_fit import Fit
from tests.support.marks import may_warn


def run(step, length, fit_range, n_lipids=100.0):
    """Its MSD bends, so that D depends on the lags."""
    lags = np.arange(0, length + 1, step, dtype=float)
    fit = Fit(1.0, 0.1, n_lipids, *fit_range, 50, True) if fit_range else Fit(n_lipids=n_lipids)
    return lags, {("A",): (4 * lags + 30 * np.sqrt(lags), fit)}


def fits_of(runs):
    shared = shared_fit.shared_lags(runs)["A"]
    return [shared_fit.refitted(lags, curves["A",], shared) for lags, curves in runs]


def test_runs_of_one_process_agree_whatever_their_length_and_frames():
    runs = [run(10, 8000, (900, 3600)), run(20, 2000, (220, 880)), run(50, 4000, None)]
    fits, lags = fits_of(runs), np.arange(250, 851, 50)
    assert {(fit.fit_from, fit.fit_to) for fit in fits} == {(250, 850)}
    expected = np.polyfit(lags, 4 * lags + 30 * np.sqrt(lags), 1)[0] / 4
    assert [fit.mean for fit in fits] == pytest.approx([expected] * 3, rel=1e-4)
    assert [fit.reliable for fit in fits] == [True, True, False]


def test_a_run_that_ends_before_the_lags_has_no_value():
    long, short = fits_of([run(10, 8000, (900, 3600)), run(10, 100, None)])
    assert (long.fit_from, long.fit_to) == (900, 3600) and np.isnan(short.mean)


def test_the_mean_over_lipids_takes_in_a_rare_species_with_no_fit():
    lags = np.arange(100.0)
    common, rare = (4 * lags, Fit(1.0, 0.1, 90, 10, 40, 50, True)), (12 * lags, Fit(n_lipids=10))
    overall = shared_fit.of_all_species(lags, [common, rare])
    assert overall.mean == pytest.approx(1.2) and not overall.reliable
    assert np.isnan(shared_fit.of_all_species(lags, [common, (lags, Fit(n_lipids=200))]).mean)


@may_warn("LateralDiffusion", "share a trajectory", "not shown to be diffusive")
def test_a_study_keeps_the_range_that_the_user_gave(raft):
    step = raft.trajectory.dt
    runs = [
        LateralDiffusion(raft, fit=(2 * step, 5 * step)).run(start, stop)
        for start, stop in ((0, 7), (7, 18))
    ]
    expected = np.mean([each.results.diffusion for each in runs], axis=0)
    found = Study({"raft": runs}).summary("diffusion", by="species").set_index("species")["mean"]
    np.testing.assert_allclose(found[runs[0].results.species], expected)
