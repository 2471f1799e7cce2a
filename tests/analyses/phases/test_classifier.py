import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from pytest import approx

from mdakit_membrane import (
    LipidPhaseClassifier,
    MembraneError,
    MembraneWarning,
    PhaseModel,
    melting_curve,
)
from mdakit_membrane.analyses.phases.labeller import OrderThreshold
from tests.analyses.phases.builders import patterned, uniform
from tests.membranes import builders
from tests.support.marks import may_warn


@pytest.mark.parametrize("name", ["model", "published", None])
def test_a_stripe_is_found(request, name):
    u, is_fluid = patterned(lambda x, y, side: x < 48)
    results = LipidPhaseClassifier(u, model=name and request.getfixturevalue(name)).run().results
    assert results.labels == (["gel", "fluid"] if name else ["ordered", "disordered"])
    assert np.mean(results.phases[0] == is_fluid) > 0.9
    assert_allclose(results.probabilities.sum(axis=2), 1)
    assert_array_equal(results.probabilities.argmax(axis=2), results.phases)


@pytest.mark.parametrize("fluid", [False, True])
def test_a_batch_of_one_phase(model, published, fluid):
    for each in (model, published, None):
        fractions = (
            LipidPhaseClassifier(uniform(fluid, 2, seed=9), model=each).run().results.fractions
        )
        assert (fractions[:, int(fluid)] > 0.95).all()


@pytest.mark.parametrize("mean", [0.3, 0.55, 0.62, 0.66, 0.75, 0.9])
@pytest.mark.parametrize("spread", [0.04, 0.09])
def test_one_population_is_never_split(mean, spread):
    order = np.random.default_rng(0).normal(mean, spread, 2000)
    threshold = OrderThreshold.fit([order])
    assert np.mean((order > threshold.value) == (mean > 0.64)) > 0.95
    assert threshold.is_ambiguous == (0.6 < mean < 0.7)


def test_the_demo_shows_its_raft(raft):
    found = LipidPhaseClassifier(raft).run(step=4)
    shares = found.summary("species")["mean"]
    assert shares["DPPC", "ordered"] > 0.7
    assert shares["DIPC", "disordered"] > 0.95
    assert_allclose(found.time_series(), found.results.fractions)
    assert set(found.to_dataframe()["phase"]) == {"ordered", "disordered"}
    assert len(found.plot().lines) == 2
    assert found.plot_map().get_legend().get_texts()[0].get_text() == "ordered"


@may_warn("no model is for", "far from all training data")
def test_back_ends_and_selections_change_no_label(raft, model, backend):
    for each in (None, model):
        whole = LipidPhaseClassifier(raft, model=each).run(step=5)
        parts = LipidPhaseClassifier(raft, model=each).run(step=5, **backend)
        assert_equal(dict(parts.results), dict(whole.results))
        some = LipidPhaseClassifier(raft, "resname DPPC", model=each).run(step=5)
        assert_array_equal(
            some.results.phases, whole.results.phases[:, whole.lipids.resnames == "DPPC"]
        )


@may_warn("far from all training data")
def test_several_models_and_fixed_labels(raft, model):
    other = PhaseModel.train(
        {"early": (raft, slice(4)), "fluid": (raft, slice(37, 41))}, "resname DIPC"
    )
    found = LipidPhaseClassifier(raft, model=[model, other], fixed={"CHOL": "sterol"}).run(stop=2)
    assert found.results.labels == ["gel", "fluid", "early", "sterol"]
    for species, allowed in {"DPPC": {0, 1}, "DIPC": {1, 2}, "CHOL": {3}}.items():
        assert set(found.results.phases[:, found.lipids.resnames == species].ravel()) <= allowed
    assert found.results.fractions[:, 3] == approx(76 / 326)


def test_species_without_a_label_are_named(raft, model):
    with (
        pytest.warns(MembraneWarning, match="136 lipids get -1.*DIPC"),
        pytest.warns(MembraneWarning, match="DOPC, which is no lipid"),
    ):
        found = LipidPhaseClassifier(raft, model=model, fixed={"CHOL": "gel", "DOPC": "fluid"}).run(
            stop=1
        )
    assert_array_equal(
        np.isnan(found.results.probabilities[0, :, 0]), found.lipids.resnames == "DIPC"
    )
    with pytest.raises(MembraneError, match="DIPC is not the DPPC of the model: it has D2A"):
        LipidPhaseClassifier(raft, "resname DIPC", model=model)


def test_a_frame_with_nan(runs):
    frames = [runs["gel"].atoms.positions, np.nan * runs["gel"].atoms.positions]
    with pytest.warns(MembraneWarning, match="not finite in frame 1"):
        results = LipidPhaseClassifier(builders.with_frames(runs["gel"], frames)).run().results
    assert_array_equal(results.fractions, [[1, 0], [np.nan, np.nan]])


@pytest.mark.parametrize(
    "options", [{"model": 3}, {"model": []}, {"model": "absent"}, {"fixed": ["A"]}]
)
def test_bad_arguments(raft, options):
    with pytest.raises(MembraneError, match=next(iter(options))):
        LipidPhaseClassifier(raft, **options)


def with_fractions(u, fractions):
    runs = {}
    for temperature, fraction in fractions.items():
        runs[temperature] = LipidPhaseClassifier(u).run()
        runs[temperature].results.phases[:] = np.arange(288) < round(288 * fraction)
    return runs


@pytest.mark.parametrize("temperatures", [(300, 310, 315, 330), range(280, 350, 5)])
def test_the_transition_temperature(runs, temperatures):
    fractions = {t: 1 / (1 + np.exp((312 - t) / 4)) for t in temperatures}
    curve = melting_curve(with_fractions(runs["gel"], fractions))
    assert curve.phase == "disordered"
    assert (curve.temperature, curve.width) == approx((312, 4), abs=0.1)
    assert curve.plot().get_ylabel() == "Fraction disordered"


def test_a_step_between_runs_is_known_to_half_their_gap(runs):
    curve = melting_curve(with_fractions(runs["gel"], {280: 0, 300: 0.01, 320: 1}), "ordered")
    assert (curve.temperature, curve.error) == (310, 10)
    with pytest.warns(MembraneWarning, match="add colder or hotter runs"):
        assert np.isnan(melting_curve(with_fractions(runs["gel"], {280: 0, 300: 0.1})).temperature)
