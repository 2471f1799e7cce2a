"""The curves that a density profile shows, and the fit of its form factor."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

from mdakit_membrane import DensityProfile, MembraneError, load_results
from mdakit_membrane.analyses.density.experiment import goodness_of_fit
from mdakit_membrane.output.experiment import Experiment
from mdakit_membrane.output.presentation import Presentation


def drawn(density, **options):
    ax = density.plot(Figure().subplots(), **options)
    return {line.get_label(): line.get_ydata() for line in ax.lines}


def test_species_and_chosen_groups_are_drawn_and_the_real_kind_is_recorded(raft, tmp_path):
    with pytest.warns(UserWarning, match="number density"):
        density = DensityProfile(raft).run(stop=2)
    lines, table = drawn(density), density.to_dataframe()
    assert_allclose(lines["CHOL"], table.filter(like="CHOL").sum(axis=1))
    assert_allclose(2 * lines["total"], sum(lines.values()))
    assert "heads" in drawn(density, groups="parts")
    even = drawn(density, groups=["DPPC heads"], symmetrize=True)
    assert list(even) == ["DPPC heads"]
    heads = table.set_index("z")["DPPC heads"]
    assert_allclose(even["DPPC heads"], (heads.to_numpy() + heads.reindex(-heads.index)) / 2)
    with pytest.raises(MembraneError, match="CHOL"):
        drawn(density, groups=["CHL"])
    assert density.about.parameters["kind"] == "number"
    density.about.parameters["kind"] = "electron"  # as earlier releases saved it
    density.save(tmp_path / "old.h5")
    loaded, page = load_results(tmp_path / "old.h5")["density"], Presentation("density", True)
    assert loaded.about.parameters["kind"] == "number"
    loaded.present(page)
    assert {"CHOL", *density.results.groups} <= {line.name for line in page.charts[0].lines}
    text = " ".join(page.methods)
    assert "number density of the beads" in text and "electron" not in text


def test_chi_squared_is_one_for_noise_of_the_stated_size_on_any_scale():
    q, rng = np.linspace(0, 1, 2001), np.random.default_rng(0)
    truth, errors = 2 + np.cos(20 * q), rng.uniform(0.01, 0.05, len(q))
    values = truth + rng.normal(0, errors)
    best = minimize_scalar(lambda k: np.sum(((truth - k * values) / errors) ** 2))
    for factor in (1, 300):
        table = pd.DataFrame({"q": q, "value": factor * values, "error": factor * errors})
        fit = goodness_of_fit(q, truth, Experiment("x", "form_factor", table))
        assert_allclose(fit["scale"] * factor, best.x, rtol=1e-6)
        assert_allclose(fit["chi_squared"], best.fun / best.x**2 / 2000, rtol=1e-6)
        assert abs(fit["chi_squared"] - 1) < 0.1
    unknown = Experiment("x", "form_factor", table.assign(error=np.nan))
    assert np.isnan(goodness_of_fit(q, truth, unknown)["chi_squared"])
