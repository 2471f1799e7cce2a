import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mdakit_membrane import LipidPhaseClassifier, MembraneError, MembraneWarning, PhaseModel
from mdakit_membrane.analyses.phases.models import mllpa_file, voting
from tests.analyses.phases.builders import BOX, patterned, uniform, write_lpm
from tests.membranes import builders

SAMPLES = Path(__file__).parent / "samples"


def probabilities(u, model):
    return LipidPhaseClassifier(u, model=model).run().results.probabilities


def test_scores_hold_out_molecules_and_later_frames(model, runs):
    assert model.scores.confusion_matrix.sum(axis=1).tolist() == [72, 72]  # 288 / 4 in 1 frame of 4
    assert model.scores["accuracy"] == model.scores.accuracy > 0.98
    assert "other molecules at later times" in repr(model.scores)
    assert model.plot().get_ylabel() == "True phase"
    other = PhaseModel.train(runs, test_molecules=0.5, test_frames=0.5)
    assert other.scores.confusion_matrix.sum() == 2 * 144 * 2


def test_late_frames_are_not_trained_on(runs):
    """Where the phases swap at the end, a model that never saw the end gets it all wrong."""
    frames = {name: [ts.positions.copy() for ts in u.trajectory] for name, u in runs.items()}
    swapped = {
        name: builders.with_frames(runs[name], frames[name][:3] + frames[other][3:])
        for name, other in (("gel", "fluid"), ("fluid", "gel"))
    }
    assert PhaseModel.train(swapped).scores.accuracy < 0.02


def test_frame_ranges_and_selections_by_phase(runs):
    frames = [ts.positions.copy() for u in runs.values() for ts in u.trajectory]
    ramp = builders.with_frames(runs["gel"], frames)
    ranged = PhaseModel.train(
        {"gel": (ramp, slice(4)), "fluid": [(ramp, range(4, 6)), (ramp, [6, 7])]}
    )
    assert ranged.scores.accuracy > 0.98
    u, is_fluid = patterned(lambda x, y, side: side > 0)
    halves = PhaseModel.train(
        {"gel": u, "fluid": u}, {"gel": "resid 145:288", "fluid": "resid 1:144"}
    )
    assert halves.scores.held_out == "other molecules"
    assert np.mean(probabilities(u, halves)[0].argmax(axis=1) == is_fluid) > 0.98


@pytest.mark.parametrize("n_classes", [2, 3, 4])
def test_the_voters_agree_with_scikit_learn(n_classes):
    from sklearn.naive_bayes import GaussianNB
    from sklearn.neighbors import KNeighborsClassifier
    from sklearn.svm import SVC

    rng = np.random.default_rng(n_classes)
    classes = rng.integers(n_classes, size=300)
    seen, unseen = rng.normal(size=(2, 300, 7)) + rng.normal(size=(n_classes, 7))[classes] / 2
    votes = voting._fit_voters(seen[:, :4], seen[:, 4:], classes).votes(unseen)
    peers = [SVC(), KNeighborsClassifier(), SVC(), GaussianNB()]
    for own, peer, space in zip(votes.T, peers, [slice(4)] * 2 + [slice(4, 7)] * 2, strict=True):
        assert_array_equal(own, peer.fit(seen[:, space], classes).predict(unseen[:, space]))


def test_the_scan_of_ranks(runs):
    table = PhaseModel.scan_ranks(runs, ranks=[2, 5], max_samples=40)
    assert (table.index.tolist(), list(table)) == ([2, 5], ["accuracy", "gel", "fluid"])
    assert (table["accuracy"] > 0.9).all()


@pytest.mark.parametrize("name", ["model", "published"])
def test_saving_keeps_everything(request, tmp_path, name):
    before, u = request.getfixturevalue(name), patterned(lambda x, y, side: x < 40)[0]
    before.save(tmp_path / "a.phasemodel")
    after = PhaseModel.load(tmp_path / "a.phasemodel")
    assert after.scores == before.scores
    assert (after.species, after.atom_names) == ("DPPC", tuple(builders.LIPID))
    assert (after.method, after.rank) == (before.method, before.rank)
    assert_allclose(
        probabilities(u, tmp_path / "a.phasemodel"), probabilities(u, before), atol=1e-12
    )


@pytest.mark.parametrize("method", ["environment", "published"])
def test_models_of_format_1_give_what_they_gave(raft, method):
    found = LipidPhaseClassifier(raft, "resname DPPC", model=SAMPLES / f"v1/{method}.phasemodel")
    expected = np.loadtxt(SAMPLES / f"v1/{method}_on_demo.txt")
    assert_allclose(found.run(stop=1).results.probabilities[0, :, 0], expected, atol=1e-4)


def test_the_same_molecule_in_another_order_or_spelling(published):
    u = patterned(lambda x, y, side: x < 40)[0]
    order = [1, 0, 2, 4, 5, 6, 7, 3, 8, 9, 10, 11]
    names = np.char.lower(list(builders.LIPID))[order]
    molecules = [("DPC", names, each[order]) for each in u.atoms.positions.reshape(-1, 12, 3)]
    assert_array_equal(
        probabilities(builders.universe(molecules, BOX), published), probabilities(u, published)
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"C2A": "D2A"}, "has D2A and lacks C2A"),
        ({"NC3": "NH3"}, "has NH3"),
        ({"C4B": None}, "11 beads, not 12"),
    ],
)
def test_another_molecule_is_named(model, change, message):
    beads = {change.get(name, name): place for name, place in builders.LIPID.items()}
    beads.pop(None, None)
    with pytest.raises(MembraneError, match=message):
        LipidPhaseClassifier(uniform(True, 1, beads=beads), model=model)


@pytest.mark.parametrize(
    ("systems", "options", "message"),
    [
        (lambda runs: {"gel": runs["gel"]}, {}, "two or more phases"),
        (lambda runs: runs | {"lo": "md.tpr"}, {}, "use a Universe"),
        (lambda runs: runs | {"lo": (runs["gel"], slice(9, 12))}, {}, "picks no frames"),
        (dict, {"select": {"gel": "all"}}, "one for each"),
        (dict, {"select": "resid 1:3"}, "Only 6 samples"),
        (dict, {"rank": 4}, "belongs to"),
        (dict, {"method": "published", "rank": 30}, "rank up to 9"),
        (dict, {"test_molecules": 1}, "no share"),
        (dict, {"test_molecules": 0, "test_frames": 0}, "held out"),
    ],
)
def test_bad_training(runs, systems, options, message):
    with pytest.raises(MembraneError, match=message):
        PhaseModel.train(systems(runs), **options)


def test_a_mixture_needs_a_selection(raft):
    with pytest.raises(MembraneError, match="share DIPC, DPPC"):
        PhaseModel.train({"a": raft, "b": raft})


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[: len(text) // 2], "not a whole phase model"),
        (lambda text: "[" * 10**5, "not a whole phase model"),
        (lambda text: "{}", "lacks 'format'"),
        (lambda text: json.dumps(json.loads(text) | {"format_version": 2}), "upgrade"),
        (lambda text: json.dumps(json.loads(text) | {"labels": ["a", "b", "c"]}), "wrong shape"),
    ],
)
def test_damaged_files(tmp_path, damage, message):
    (tmp_path / "m").write_text(damage((SAMPLES / "v1/environment.phasemodel").read_text()))
    with pytest.raises(MembraneError, match=message):
        PhaseModel.load(tmp_path / "m")


def test_a_model_whose_probabilities_were_changed(tmp_path):
    document = json.loads((SAMPLES / "v1/published.phasemodel").read_text())
    document["classifier"]["outcomes"][0][0][0][0] = [2, 0.5]
    (tmp_path / "m").write_text(json.dumps(document))
    with pytest.raises(MembraneError, match="do not sum to 1"):
        PhaseModel.load(tmp_path / "m")


def test_an_lpm_goes_by_name_unless_it_is_given_its_lipids(tmp_path, runs):
    path = write_lpm(tmp_path / "m.lpm", runs)
    PhaseModel.load(path).save(tmp_path / "m.phasemodel")
    assert probabilities(runs["fluid"], tmp_path / "m.phasemodel")[..., 1].mean() > 0.95
    renamed = uniform(True, 1, name="DPC")
    with pytest.raises(MembraneError, match="trained_on"):
        LipidPhaseClassifier(renamed, model=path)
    assert (
        probabilities(renamed, PhaseModel.load(path, trained_on=runs["gel"].atoms))[..., 1].mean()
        > 0.95
    )


def test_an_lpm_warns_of_atoms_in_another_order(tmp_path, runs):
    beads = dict(sorted(builders.LIPID.items()))
    with pytest.warns(MembraneWarning, match="far from all training data"):
        probabilities(uniform(False, 1, beads=beads), write_lpm(tmp_path / "m.lpm", runs))


def test_bad_lpm_files(tmp_path, runs, monkeypatch):
    with pytest.raises(MembraneError, match="lacks 'model_phases"):
        PhaseModel.load(write_lpm(tmp_path / "m.lpm", runs, drop="model_phases.csv"))
    with pytest.raises(MembraneError, match="entities"):
        PhaseModel.load(write_lpm(tmp_path / "m.lpm", runs, '<!DOCTYPE m [<!ENTITY a "b">]>'))
    monkeypatch.setattr(mllpa_file, "_LARGEST", 1000)
    with pytest.raises(MembraneError, match="the limit is"):
        PhaseModel.load(write_lpm(tmp_path / "m.lpm", runs))
