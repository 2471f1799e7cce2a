"""Whether a lipid is like those that a model was trained on."""

from typing import NamedTuple

import numpy as np

_MARGIN = 1.25


class Familiarity(NamedTuple):
    """An ellipsoid around the samples of all phases, which takes in the lipids between them."""

    center: np.ndarray
    whitening: np.ndarray
    """(D, D). It maps the ellipsoid on the unit sphere."""

    @classmethod
    def fit(cls, features: np.ndarray) -> "Familiarity":
        """Few samples understate the spread in some directions, so it is evened out the more."""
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
