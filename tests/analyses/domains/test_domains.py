import numpy as np
import pytest
from numpy.testing import assert_array_equal, assert_equal
from pytest import approx
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from mdakit_membrane import (
    LipidPhaseClassifier,
    MembraneError,
    MembraneWarning,
    PhaseDomains,
    VoronoiAPL,
)
from tests.analyses.phases.builders import BOX
from tests.membranes import builders
from tests.support.marks import may_warn

pytestmark = may_warn("which is no lipid here")


def painted(rule, molecules=None, box=BOX, **options):
    """Domains on a square lattice of 12 × 12 cells, with the phases that ``rule(x, y, z)`` gives."""
    u = builders.universe(molecules or builders.bilayer(box, jitter=0), box)
    phases = LipidPhaseClassifier(u, fixed={"CHOL": "sterol"}).run()
    phases.results.phases[0] = rule(*u.select_atoms("name PO4").positions.T)
    return PhaseDomains(u, phases=phases, **options).run()


def test_a_stripe_across_the_boundary_is_one_domain():
    found = painted(lambda x, y, z: (x < 16) | (x > 80))
    assert found.results.n_domains.tolist() == [[2, 2, 0]]
    assert found.results.largest.tolist() == [[96, 48, 0]]
    assert found.results.boundary_length[0] == approx([4 * 96, 4 * 96, 0])
    assert found.results.registration[0] == approx(1)
    sizes = found.sizes()
    assert sizes["area"].tolist() == approx([96 * 64] * 2 + [48 * 64] * 2)
    assert sizes["phase"].tolist() == ["ordered"] * 2 + ["disordered"] * 2


@pytest.mark.parametrize(
    ("rule", "registration", "overlap"),
    [
        (lambda x, y, z: (x < 32) ^ (z > 50), -1, 0),
        (lambda x, y, z: np.where(z > 50, x, y) < 48, 0, 0.5),
    ],
)
def test_registration(rule, registration, overlap):
    results = painted(rule).results
    assert (results.registration[0], results.overlap[0]) == approx((registration, overlap))


def test_a_uniform_leaflet_has_no_registration():
    with pytest.warns(MembraneWarning, match="registration is NaN"):
        results = painted(lambda x, y, z: 0).results
    assert (results.overlap[0], results.boundary_length[0, 0]) == (1, 0)


def test_absorbed_labels_and_small_domains():
    def dotted(x, y, z):
        return np.where((x % 48 < 8) & (y % 48 < 8), 2, y > 72)

    assert painted(dotted).results.n_domains.tolist() == [[2, 2, 8]]
    assert painted(dotted, min_size=2).results.n_domains.tolist() == [[2, 2, 0]]
    results = painted(dotted, absorb="sterol").results
    assert results.largest.tolist() == [[108, 36, 0]]
    assert results.boundary_length[0] == approx([4 * 96, 4 * 96, 0])


def test_the_halves_of_a_vesicle():
    box = [260, 260, 260, 90, 90, 90]
    results = painted(lambda x, y, z: x > 0, builders.vesicle(80, np.zeros(3)), box).results
    assert results.n_domains.tolist() == [[2, 2, 0]]
    assert 1 < results.boundary_length[0, 0] / (2 * np.pi * (100 + 60)) < 1.35  # cell edges zigzag
    assert results.registration[0] > 0.95


def test_domains_agree_with_scipy_on_random_labels(raft):
    phases = LipidPhaseClassifier(raft).run(stop=1)
    labels = phases.results.phases[0] = np.random.default_rng(0).random(326) < 0.3
    domains = PhaseDomains(raft, phases=phases).run(stop=1).results.domains[0]
    lists = VoronoiAPL(raft).run(stop=1).neighbors(0)
    pairs = np.array(
        [(a, b) for a, each in enumerate(lists) for b in each if labels[a] == labels[b]]
    )
    expected = connected_components(coo_array((np.ones(len(pairs)), pairs.T), shape=(326, 326)))[1]
    assert_array_equal(domains[:, None] == domains, expected[:, None] == expected)


def test_finished_and_unfinished_phases_agree_on_all_back_ends(raft, backend):
    phases = LipidPhaseClassifier(raft, "resname DPPC")
    live = PhaseDomains(raft, phases=phases).run(step=8, **backend)
    stored = PhaseDomains(raft, phases=phases.run(step=8)).run(step=8, **backend)
    assert_equal(dict(stored.results), dict(live.results))
    with pytest.raises(MembraneError, match="lack 35 of this run's frames"):
        stored.run()


def test_tables_plots_and_files(raft, tmp_path):
    found = PhaseDomains(raft).run(step=8)
    assert found.summary()["mean"]["registration", "all"] == approx(
        found.results.registration.mean()
    )
    assert len(found.plot().lines) == 2
    assert found.plot_map().get_title().startswith("Upper")
    found.save(tmp_path / "d.xvg")
    assert np.loadtxt(tmp_path / "d.xvg", comments=["#", "@"])[:, 5] == approx(
        found.results.boundary_length[:, 0] / 10
    )
    with pytest.raises(MembraneError, match="pass a LipidPhaseClassifier"):
        PhaseDomains(raft, phases=found.results.phases)
