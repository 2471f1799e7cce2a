"""The phases of real runs, known from their temperature and area per lipid."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mdakit_membrane import LipidPhaseClassifier, MembraneError, PhaseModel, conformation_features
from mdakit_membrane.analyses.phases.models.molecule import Molecule
from mdakit_membrane.system.recognition.find_lipids import find_lipids
from tests.analyses.phases.builders import BONDS, spliced
from tests.membranes.systems import DATA, load
from tests.support.marks import may_warn


@pytest.fixture(scope="module")
def martini():
    return {"gel": load("dppc_gel"), "fluid": load("dppc_fluid")}


@pytest.fixture(scope="module")
def trained(martini):
    return PhaseModel.train(martini, "resname DPPC")


def share(name, label, model=None, select=None, **frames):
    results = LipidPhaseClassifier(load(name), select, model=model).run(**frames).results
    return results.fractions[:, results.labels.index(label)].mean()


@pytest.mark.usefixtures("martini")
def test_mllpas_own_features_and_labels():
    reference = np.load(DATA / "mllpa" / "reference.npz")
    model = PhaseModel.load(DATA / "mllpa" / "dppc_martini_rank4.lpm")
    for phase in ("gel", "fluid"):
        found = conformation_features(reference[f"{phase}_positions"], BONDS, 4)
        assert_allclose(found.coordinates, reference[f"{phase}_coordinates"], atol=1e-3)
        assert_allclose(found.distances, reference[f"{phase}_distances"], atol=1e-3)
        assert np.mean(model.predict(found) == reference[f"{phase}_phases"]) >= 0.99
        assert share(f"dppc_{phase}", phase, model, step=10) > 0.8


@pytest.mark.parametrize(
    ("name", "label", "frames"),
    [
        ("dppc_gel", "gel", {"start": 76}),
        ("dppc_fluid", "fluid", {"start": 76}),
        ("m1", "fluid", {}),
        ("vesicle", "fluid", {}),
        ("dppc_melting", "fluid", {"start": 86}),
        ("dppc_melting", "gel", {"stop": 20}),
    ],
)
def test_other_runs(trained, name, label, frames):
    assert share(name, label, trained, **frames) >= 0.98


@may_warn("no model is for")
def test_three_phases(martini):
    model = PhaseModel.train(martini | {"lo": load("dppc_lo")})
    assert min(model.scores.recall.values()) >= 0.9
    assert share("stacked-close", "fluid", model) >= 0.9  # sterols alone do not make it ordered


@pytest.mark.parametrize(("method", "least"), [("environment", 0.95), ("published", 0.8)])
def test_all_atom_lipids_however_spelled(method, least):
    model = PhaseModel.train(
        {"gel": load("charmm-gel"), "fluid": load("charmm-fluid")}, method=method
    )
    assert share("slipids-fluid", "fluid", model) >= least
    assert share("amber", "fluid", model) >= least
    with pytest.raises(MembraneError, match=r"52 heavy atoms, not 50.*2 more unsaturated C"):
        share("berger", "fluid", model)


def test_a_misspelled_molecule_is_matched_atom_by_atom():
    lipids = [find_lipids(load(name)) for name in ("charmm-fluid", "charmm-gel")]
    plain, misspelled = (Molecule.of(each, each.species[0]) for each in lipids)
    pairs = dict(
        zip(plain.atom_names, np.array(misspelled.atom_names)[plain.match(misspelled)], strict=True)
    )
    assert pairs == {name: name[3:] + name[:3] for name in plain.atom_names}  # C210 is 0C21


@pytest.mark.parametrize("frame", [80, 90, 100])
@pytest.mark.parametrize("guest", [0, 1])
def test_a_stripe_of_30_angstrom(martini, trained, frame, guest):
    runs = list(martini.values())
    u, inside = spliced(runs[1 - guest], runs[guest], frame, lambda x, y: (x > 40) & (x < 70))
    phases = LipidPhaseClassifier(u, model=trained).run().results.phases[0]
    assert np.mean(phases[inside] == guest) >= 0.85
    assert np.mean(phases[~inside] != guest) >= 0.95


def test_melting_is_one_step(trained):
    fluid = LipidPhaseClassifier(load("dppc_melting"), model=trained).run().results.fractions[:, 1]
    assert np.flatnonzero(np.diff(fluid > 0.5)).tolist() in ([74], [75], [76])


@pytest.mark.parametrize(
    ("label", "names"),
    [
        ("ordered", "dppc_gel dppc_lo charmm-gel charmm-lo"),
        ("disordered", "dppc_fluid m1 vesicle charmm-fluid slipids-fluid berger amber undulating"),
    ],
)
def test_uniform_systems_with_no_model(label, names):
    for name in names.split():
        assert share(name, label) >= 0.95, name


@pytest.mark.parametrize(
    ("name", "unsaturated"), [("raft", "DIPC"), ("dapc-raft", "DAPC"), ("m2", "DUPC")]
)
def test_rafts_with_no_model(name, unsaturated):
    assert share(name, "ordered", select="resname DPPC") > 0.8
    assert share(name, "disordered", select=f"resname {unsaturated}") >= 0.85
