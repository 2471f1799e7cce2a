"""The classifier of ``method="environment"``: a logistic regression."""

from typing import NamedTuple

import numpy as np

from ..features import FEATURES

_LEAST_SCALE = 0.02
"""A feature that hardly varied in training must not decide once it does."""
_INTRINSIC = np.isin(FEATURES, ("straightness", "stiffness", "order"))
_SPACINGS = np.isin(FEATURES, ("spacing", "neighbor_spacing"))
_MOST_FOREIGN = 0.55
_CROWDING = 0.05
_INVERSE_PENALTY = 1000.0
"""One over the ridge penalty for each sample. It keeps features that go together from cancelling."""


def _with_boundaries(
    features: np.ndarray, phases: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Augment the training data with each lipid as it would be at a domain's edge.

    It keeps its shape, among partly other neighbors, and more or less crowded. Uniform membranes
    alone would teach that surroundings are all that matters.
    """
    n_samples, counts = len(phases), np.bincount(phases)
    by_phase = np.argsort(phases, kind="stable")
    foreign = (phases + rng.integers(1, len(counts), n_samples)) % len(counts)
    others = by_phase[(np.cumsum(counts) - counts)[foreign] + rng.integers(counts[foreign])]
    shares = rng.uniform(0, _MOST_FOREIGN, (n_samples, 1)) * ~_INTRINSIC
    blended = features + shares * (features[others] - features)
    blended[:, _SPACINGS] *= rng.normal(1, _CROWDING, (n_samples, 1))
    return np.vstack([features, blended]), np.tile(phases, 2)


class Logistic(NamedTuple):
    weights: np.ndarray
    """(D, K), for unscaled features."""
    intercepts: np.ndarray

    @classmethod
    def fit(cls, features: np.ndarray, phases: np.ndarray, seed: int) -> "Logistic":
        """Fit with scikit-learn. Each phase weighs the same, however many samples it has."""
        from sklearn.linear_model import LogisticRegression

        features, phases = _with_boundaries(features, phases, np.random.default_rng(seed))
        mean, scale = features.mean(axis=0), features.std(axis=0).clip(min=_LEAST_SCALE)
        weakness = _INVERSE_PENALTY / len(phases)
        fitted = LogisticRegression(C=weakness, class_weight="balanced", max_iter=2000)
        fitted.fit((features - mean) / scale, phases)
        weights, intercepts = fitted.coef_.T / scale[:, None], fitted.intercept_
        if weights.shape[1] == 1:
            weights, intercepts = weights * (0, 1), intercepts * np.array([0, 1])
        return cls(weights, intercepts - mean @ weights)

    def probabilities(self, features: np.ndarray) -> np.ndarray:
        scores = self.weights.T @ features.T + self.intercepts[:, None]  # long rows reduce faster
        odds = np.exp(scores - scores.max(axis=0))
        return (odds / odds.sum(axis=0)).T
