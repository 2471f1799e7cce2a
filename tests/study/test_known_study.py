"""Nine real runs: three replicas for each of three shares of cholesterol in Martini DPPC."""

import MDAnalysis as mda
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mdakit_membrane as mm
from tests.membranes.systems import DATA
from tests.support.marks import may_warn

AREAS = {
    "chol0": (61.953, 61.506, 61.792),
    "chol20": (53.207, 53.673, 52.989),
    "chol40": (45.074, 44.256, 43.961),
}
pytestmark = may_warn("have not converged")


@pytest.fixture(scope="module")
def study():
    if not DATA.is_dir():
        pytest.skip("the real systems in ../shared/data are absent")

    def run(name):
        folder = DATA / "simulated" / "study" / name
        u = mda.Universe(folder / "md.gro.gz", folder / "md.xtc", to_guess=())
        return mm.run_together(mm.VoronoiAPL(u), mm.InterpolatedThickness(u))

    with pytest.warns(mm.MembraneWarning):  # of sterols in the midplane, which have no area
        return mm.Study({name: [run(f"{name}_{n}") for n in (1, 2, 3)] for name in AREAS})


def test_the_means_and_their_errors(study):
    assert_allclose(study.replicas("area")["mean"], sum(AREAS.values(), ()), atol=0.15)
    area, thickness = study.summary("area"), study.summary("thickness")
    assert_allclose(area["mean"], [61.750, 53.290, 44.430], atol=0.15)
    assert_allclose(area["sem"], [0.130, 0.202, 0.333], rtol=0.2)
    assert_allclose(thickness["mean"], [40.96, 42.11, 43.54], atol=0.7)
    assert area["reliable"].all()


def test_the_differences(study):
    pure, *others = study.replicas("area")["mean"].to_numpy().reshape(3, 3)
    welch = [stats.ttest_ind(each, pure, equal_var=False).pvalue for each in others]
    assert_allclose(study.differences("area")["p"], welch)
    assert_allclose(welch, [1.7e-5, 6.5e-5], atol=5e-5)
