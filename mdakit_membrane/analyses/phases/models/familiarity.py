"""Outlier detection: whether a lipid is like those that a model was trained on."""

from typing import NamedTuple

import numpy as np

_MARGIN = 1.25


class Familiarity(NamedTuple):
    """A Mahalanobis ellipsoid around the samples of all phases, and so around those between them."""

    center: np.ndarray
    whitening: np.ndarray
    """(D, D). It maps the ellipsoid on the unit sphere."""

    @classmethod
    def fit(cls, features: np.ndarray) -> "Familiarity":
        """Fit it to (samples, D) features. The fewer the samples, the more the covariance is shrunk."""
        n_samples, n_features = features.shape
        center, scale = features.mean(axis=0), features.std(axis=0)
        scale[scale < 1e-9] = np.inf  # it never varied, so no label depends on it
        scaled = (features - center) / scale
        evening = np.clip(2 * n_features / n_samples, 0.05, 1)
        spreads, axes = np.linalg.eigh(scaled.T @ scaled / n_samples)
        whitening = axes / np.sqrt((1 - evening) * spreads.clip(min=0) + evening)
        reach = _MARGIN * np.quantile(np.linalg.norm(scaled @ whitening, axis=1), 0.99)
        return cls(center, whitening / scale[:, None] / max(reach, 1.0))

    def are_far(self, features: np.ndarray) -> np.ndarray:
        mapped = (features - self.center) @ self.whitening
        return np.einsum("ij,ij->i", mapped, mapped) > 1
