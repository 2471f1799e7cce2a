import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from scipy.spatial.transform import Rotation

from mdakit_membrane import MembraneError, conformation_features, environment_features
from tests.analyses.phases.builders import BONDS, BOX, patterned
from tests.membranes import builders

CHAINS = [range(4, 8), range(8, 12)]


@pytest.fixture
def molecules():
    return patterned(lambda x, y, side: x < 40)[0].atoms.positions.reshape(-1, 12, 3)


def test_a_zigzag_has_known_coordinates_and_distances():
    positions = [(0, 1, 0), (2, -1, 0), (4, -1, 0), (6, 1, 0)]
    found = conformation_features(positions, [(0, 1), (1, 2), (2, 3)], 2)
    assert_allclose(found.coordinates, [(1, 3), (1, 1), (1, -1), (1, -3)], atol=1e-12)
    assert found.pairs.tolist() == [[0, 2], [1, 3]]
    assert_allclose(found.distances, 20**0.5)


def test_pairs_come_in_mllpas_order(molecules):
    expected = "0,8 0,5 1,9 1,6 2,10 2,7 3,6 3,11 4,9 5,8"
    assert (
        " ".join(f"{a},{b}" for a, b in conformation_features(molecules, BONDS, 4).pairs)
        == expected
    )


@pytest.mark.parametrize("seed", range(3))
def test_conformations_ignore_turns_and_breaks(molecules, seed):
    box, expected = builders.CELLS["skewed"], conformation_features(molecules, BONDS, 3)
    moved = builders.wrapped(molecules @ Rotation.random(random_state=seed).as_matrix(), box)
    found = conformation_features(moved, BONDS, 3, box=box)
    assert_allclose(found.coordinates, expected.coordinates, atol=1e-6)
    assert_allclose(found.distances, expected.distances, atol=1e-6)


@pytest.mark.parametrize(("n_atoms", "beads"), [(4, True), (16, False)])
@pytest.mark.parametrize("size", [1, 6])
def test_a_hexagonal_lattice_of_rods(size, n_atoms, beads):
    i, j = np.mgrid[:size, :size].reshape(2, -1)
    rod = np.outer(np.arange(n_atoms), (0, 0, 15 / n_atoms))
    rod[:, 0] += 0 if beads else 0.4 * (-1) ** np.arange(n_atoms)
    positions = np.column_stack([5 * i + 2.5 * j, 5 * 0.75**0.5 * j, 0 * i])[:, None] + rod
    box = [5 * size, 5 * size, 80, 90, 90, 60]
    found = environment_features(positions, [range(n_atoms)], box, coarse_grained=beads)
    for name, values in found.items():
        expected = {"spacing": 5, "spacing_spread": 0, "sterol_order": 0}
        assert values == approx(expected.get(name.removeprefix("neighbor_"), 1), abs=1e-4), name


def test_environments_ignore_turns_shifts_and_breaks(molecules):
    expected = environment_features(molecules, CHAINS, BOX, head=1)
    turn, vectors = Rotation.random(random_state=1).as_matrix(), np.diag(BOX[:3])
    moved = builders.wrapped(molecules + np.array([31, -8, 44]), BOX) @ turn
    for name, values in environment_features(moved, CHAINS, vectors @ turn, head=1).items():
        assert_allclose(values, expected[name], atol=1e-4, err_msg=name)


def test_models_label_plain_arrays(model, published, molecules):
    gel = patterned(lambda *_: False)[0].atoms.positions.reshape(-1, 12, 3)
    assert_array_equal(model.predict(environment_features(gel, CHAINS, BOX, head=1)), "gel")
    assert_array_equal(published.predict(conformation_features(gel, BONDS, 4)), "gel")
    with pytest.raises(MembraneError, match="method, molecule and rank"):
        published.predict(conformation_features(gel, BONDS, 1))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: conformation_features(m[..., :2], BONDS, 4), "shape"),
        (lambda m: conformation_features(m, [(0, 12)], 1), "0 to 11"),
        (lambda m: conformation_features(m, BONDS, 20), "rank up to 9"),
        (lambda m: conformation_features(m, BONDS, 4, masses=[1]), "12 positive"),
        (lambda m: environment_features(m, CHAINS, [0, 0, 0]), "box"),
        (lambda m: environment_features(m, [[3]], BOX), "two atoms or more"),
    ],
)
def test_bad_arrays(molecules, call, message):
    with pytest.raises(MembraneError, match=message):
        call(molecules)
