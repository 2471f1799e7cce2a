"""The scores of the published method's voters, and the size of its splits."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.metrics import accuracy_score, recall_score
from sklearn.model_selection import train_test_split
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from mdakit_membrane import MembraneError, PhaseModel
from mdakit_membrane.analyses.phases.models.scores import over_splits
from mdakit_membrane.analyses.phases.models.voting import SCORED, Splits, fit_voting
from tests.analyses.phases.builders import write_lpm
from tests.support.commands import run


def by_scikit_learn(features, names, labels, size, state):
    """One split: the accuracy and the recalls of each voter, and of the tree."""
    train, aside = train_test_split(np.arange(len(names)), test_size=2 * size, random_state=state)
    decide, score = train_test_split(aside, test_size=0.5, random_state=state)
    classes = np.unique(names, return_inverse=True)[1]
    spaces = [features[:, :4]] * 2 + [features[:, 4:]] * 2
    voters = zip([SVC(), KNeighborsClassifier(), SVC(), GaussianNB()], spaces, strict=True)
    votes = np.column_stack([v.fit(x[train], classes[train]).predict(x) for v, x in voters])
    tree = DecisionTreeClassifier(random_state=0).fit(votes[decide], classes[decide])
    answers = np.unique(names)[[*votes[score].T, tree.predict(votes[score])]]
    truth = names[score]
    return [
        [accuracy_score(truth, each), *recall_score(truth, each, labels=labels, average=None)]
        for each in answers
    ]


@pytest.mark.parametrize("size", [0.2, 0.35])
def test_they_are_those_of_scikit_learn(size):
    labels, phases = ["lo", "fluid", "gel"], np.repeat([0, 1, 2], [70, 60, 80])
    rng = np.random.default_rng(0)
    features = rng.normal(size=(3, 7))[phases] + rng.normal(0, 1.5, (len(phases), 7))
    fitted = fit_voting(features, 4, phases, labels, Splits(size, 7, 3))
    table, names = over_splits(fitted.confusions, SCORED, labels), np.array(labels)[phases]
    expected = [by_scikit_learn(features, names, labels, size, state) for state in (7, 8, 9)]
    assert_allclose(table.iloc[:, ::2], np.mean(expected, axis=0))
    assert_allclose(table.iloc[:, 1::2], np.std(expected, axis=0), atol=1e-12)
    assert 0.4 < table["accuracy"].min() < 0.9


def test_they_are_kept_in_the_file(published, runs, tmp_path):
    published.save(path := tmp_path / "a.phasemodel")
    assert_frame_equal(PhaseModel.load(path).voter_scores(), published.voter_scores())
    document = json.loads(path.read_text())
    assert np.sum(document["split_confusions"], axis=(2, 3)).tolist() == [[40] * 5] * 10
    document["split_confusions"][0].pop()
    path.write_text(json.dumps(document))
    with pytest.raises(MembraneError, match="not a whole phase model"):
        PhaseModel.load(path)
    from_mllpa = PhaseModel.load(write_lpm(tmp_path / "a.lpm", runs)).voter_scores()
    assert from_mllpa.loc["final", "recall_gel"] > 0.9


def test_models_without_them_say_why(model):
    with pytest.raises(MembraneError, match="no voters"):
        model.voter_scores()
    earlier = PhaseModel.load(Path(__file__).parent / "samples" / "v1" / "published.phasemodel")
    with pytest.raises(MembraneError, match="train it again"):
        earlier.voter_scores()


@pytest.mark.parametrize(
    ("method", "size", "message"),
    [
        ("environment", 0.2, "belongs to method='published'"),
        ("published", 0, "above 0"),
        ("published", 0.5, "below 0.5"),
        ("published", np.nan, "no share"),
        ("published", 0.49, "too few to split"),
    ],
)
def test_a_bad_validation_size(runs, method, size, message):
    with pytest.raises(MembraneError, match=message):
        PhaseModel.train(runs, method=method, validation_size=size, max_samples=30)


def test_the_command_takes_the_size_and_shows_them(runs, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, u in runs.items():
        u.atoms.write(f"{name}.gro")
    words = "train --phase gel gel.gro --phase fluid fluid.gro --method published -o m"
    lines = run(*words.split(), "--validation-size", 0.25).stdout.splitlines()
    stored = json.loads(Path("m").read_text())
    n_samples = 2 * 288 * 3 // 4  # a quarter of the molecules is held out
    assert np.sum(stored["split_confusions"][0][0]) == n_samples // 4
    assert len(stored["classifier"]["knn_coordinates"]["points"]) == n_samples // 2
    for voter, row in (100 * PhaseModel.load("m").voter_scores()).iterrows():
        (line,) = (line for line in lines if line.startswith(voter))
        assert_allclose(np.array(line.replace("±", "").split()[1:], float), row, atol=0.051)
