"""The classifier of ``method="published"``: four vote, and a tree decides.

scikit-learn fits them. What it fitted is kept as plain arrays and evaluated here, so that a saved
model gives the same labels under any version.
"""

from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np

from .scores import confusion_counts

MOST_PHASES = 12
_NEIGHBORS = 5
_LARGEST_BLOCK = 2**21
"""Entries of a matrix of distances."""


def _squared_distances(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    squares = np.einsum("ij,ij->i", points, points)[:, None] + np.einsum("ij,ij->i", others, others)
    return squares - 2 * points @ others.T


class SupportVectors(NamedTuple):
    """A support vector machine with a radial basis kernel, one against one for each pair of classes."""

    vectors: np.ndarray
    weights: np.ndarray
    """(vectors, pairs). A positive sum is a vote for the first class of the pair."""
    intercepts: np.ndarray
    gamma: np.ndarray

    @classmethod
    def of(cls, fitted: Any) -> "SupportVectors":
        n_classes = len(fitted.classes_)
        owners = np.repeat(np.arange(n_classes), fitted.n_support_)
        weights = [
            (owners == a) * fitted.dual_coef_[b - 1] + (owners == b) * fitted.dual_coef_[a]
            for a, b in combinations(range(n_classes), 2)
        ]
        sign = -1 if n_classes == 2 else 1  # scikit-learn turns the two-class case around
        arrays = (sign * np.array(weights).T, sign * fitted.intercept_, np.array(fitted.gamma))
        return cls(fitted.support_vectors_, *arrays)

    def vote(self, points: np.ndarray, n_classes: int) -> np.ndarray:
        kernel = np.exp(-self.gamma * _squared_distances(points, self.vectors))
        pairs = np.array(list(combinations(range(n_classes), 2)))
        winners = np.where(kernel @ self.weights + self.intercepts > 0, pairs[:, 0], pairs[:, 1])
        return _commonest(winners, n_classes)


class NearestNeighbors(NamedTuple):
    points: np.ndarray
    classes: np.ndarray

    def vote(self, points: np.ndarray, n_classes: int) -> np.ndarray:
        count = min(_NEIGHBORS, len(self.points))
        nearest = np.argpartition(_squared_distances(points, self.points), count - 1, axis=1)
        return _commonest(self.classes[nearest[:, :count]], n_classes)


class NaiveBayes(NamedTuple):
    means: np.ndarray
    variances: np.ndarray
    priors: np.ndarray

    def vote(self, points: np.ndarray) -> np.ndarray:
        misfit = (points[:, None] - self.means) ** 2 / self.variances + np.log(self.variances)
        return np.argmax(np.log(self.priors) - 0.5 * misfit.sum(axis=2), axis=1)


def _commonest(votes: np.ndarray, n_classes: int) -> np.ndarray:
    return (votes[:, :, None] == np.arange(n_classes)).sum(axis=1).argmax(axis=1)


class Splits(NamedTuple):
    """How MLLPA shuffles its samples. The defaults are its own."""

    validation_size: float = 0.2
    seed: int = 7
    n_splits: int = 10


class Voting(NamedTuple):
    """The four fitted classifiers, and the decision tree as a table.

    The voters count classes in the alphabetical order of their names, which settles ties.
    """

    svm_coordinates: SupportVectors
    knn_coordinates: NearestNeighbors
    svm_distances: SupportVectors
    nb_distances: NaiveBayes
    outcomes: np.ndarray
    """(K, K, K, K, K): the tree's probability of each phase, for each set of four votes."""

    def votes(self, features: np.ndarray) -> np.ndarray:
        coordinates, distances = np.hsplit(features, [self.knn_coordinates.points.shape[1]])
        n_classes = len(self.nb_distances.priors)
        votes = [
            self.svm_coordinates.vote(coordinates, n_classes),
            self.knn_coordinates.vote(coordinates, n_classes),
            self.svm_distances.vote(distances, n_classes),
            self.nb_distances.vote(distances),
        ]
        return np.column_stack(votes)

    def _votes_in_blocks(self, features: np.ndarray) -> np.ndarray:
        widest = max(
            len(self.knn_coordinates.points),
            len(self.svm_coordinates.vectors),
            len(self.svm_distances.vectors),
            self.nb_distances.means.size,
        )
        n_blocks = 1 + len(features) * widest // _LARGEST_BLOCK
        return np.vstack([self.votes(block) for block in np.array_split(features, n_blocks)])

    def probabilities(self, features: np.ndarray) -> np.ndarray:
        return self.outcomes[tuple(self._votes_in_blocks(features).T)]


SCORED = (*Voting._fields[:4], "final")
"""The four voters, and the tree that decides between them."""


class Fitted(NamedTuple):
    voting: Voting
    """The classifier of the split that scored best, or the first of those that tie."""
    scored: np.ndarray
    """The rows that scored it."""
    confusions: np.ndarray
    """(splits, 5, K, K): a confusion matrix for each of `SCORED` in each split."""


def fit_voting(
    features: np.ndarray, n_coordinates: int, phases: np.ndarray, labels: list[str], splits: Splits
) -> Fitted:
    """Train on each of MLLPA's random splits, and keep the best."""
    from sklearn.model_selection import train_test_split

    phase_of_class = np.argsort(labels)
    alphabetical = np.argsort(phase_of_class)
    classes, trials, confusions = alphabetical[phases], [], []
    for number in range(splits.n_splits):
        state = splits.seed + number
        training, aside = train_test_split(
            np.arange(len(classes)), test_size=2 * splits.validation_size, random_state=state
        )
        deciding, scoring = train_test_split(aside, test_size=0.5, random_state=state)
        if len(np.unique(classes[training])) < len(labels):
            raise ValueError("a phase has none left for the voters")
        coordinates, distances = np.hsplit(features[training], [n_coordinates])
        voting = _fit_voters(coordinates, distances, classes[training])
        votes = voting._votes_in_blocks(features[deciding])
        outcomes = _fit_tree(votes, classes[deciding], len(labels))
        voting = voting._replace(outcomes=outcomes[..., alphabetical])
        votes, truth = voting._votes_in_blocks(features[scoring]).T, phases[scoring]
        final = voting.outcomes[tuple(votes)].argmax(axis=1)
        answers = [*phase_of_class[votes], final]
        confusions.append([confusion_counts(truth, each, len(labels)) for each in answers])
        trials.append((np.mean(final == truth), voting, scoring))
    _, voting, scoring = max(trials, key=lambda trial: trial[0])
    return Fitted(voting, scoring, np.array(confusions))


def _fit_voters(coordinates: np.ndarray, distances: np.ndarray, classes: np.ndarray) -> Voting:
    from sklearn.naive_bayes import GaussianNB
    from sklearn.svm import SVC

    on_coordinates, on_distances = (
        SupportVectors.of(SVC(gamma=1 / (space.shape[1] * space.var() or 1)).fit(space, classes))
        for space in (coordinates, distances)
    )
    bayes = GaussianNB().fit(distances, classes)
    return Voting(
        on_coordinates,
        NearestNeighbors(coordinates, classes),
        on_distances,
        NaiveBayes(bayes.theta_, bayes.var_.clip(min=1e-12), bayes.class_prior_),
        np.empty(0),
    )


def _fit_tree(votes: np.ndarray, classes: np.ndarray, n_classes: int) -> np.ndarray:
    from sklearn.tree import DecisionTreeClassifier

    tree = DecisionTreeClassifier(random_state=0).fit(votes, classes)
    outcomes = np.zeros((n_classes**4, n_classes))
    outcomes[:, tree.classes_] = tree.predict_proba(list(product(range(n_classes), repeat=4)))
    outcomes[np.arange(len(outcomes)), outcomes.argmax(axis=1)] += 1e-12  # a tie stays as it fell
    return outcomes.reshape((n_classes,) * 5)
