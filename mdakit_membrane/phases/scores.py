"""How well a model labels samples that it was not trained on."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mdakit_membrane.output.lazy import Axes
from mdakit_membrane.output.phase_plots import plot_confusion

_KEYS = ("accuracy", "recall", "confusion_matrix", "labels", "held_out")


@dataclass(frozen=True, repr=False, eq=False)
class Scores(Mapping[str, Any]):
    """Read as attributes or as keys."""

    labels: list[str]
    confusion_matrix: np.ndarray
    """(K, K) counts. Rows are the true phase, and columns the label given."""
    held_out: str
    """Which samples were scored."""

    @classmethod
    def of(cls, labels: list[str], truth: np.ndarray, found: np.ndarray, held_out: str) -> Scores:
        counts = np.bincount(truth * len(labels) + found, minlength=len(labels) ** 2)
        return cls(list(labels), counts.reshape(len(labels), -1), held_out)

    @property
    def accuracy(self) -> float:
        return float(np.trace(self.confusion_matrix) / self.confusion_matrix.sum())

    @property
    def recall(self) -> dict[str, float]:
        """For each phase, the share of its lipids that get its label."""
        shares = np.diag(self.confusion_matrix) / self.confusion_matrix.sum(axis=1).clip(min=1)
        return dict(zip(self.labels, shares.tolist(), strict=True))

    def plot(self, ax: Axes | None = None) -> Axes:
        """The confusion matrix."""
        return plot_confusion(ax, self.confusion_matrix, self.labels, self.accuracy)

    def __getitem__(self, key: str) -> Any:
        if key not in _KEYS:
            raise KeyError(key)
        return getattr(self, key)

    def __iter__(self) -> Iterator[str]:
        return iter(_KEYS)

    def __len__(self) -> int:
        return len(_KEYS)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scores) and all(
            np.array_equal(self[key], other[key]) for key in _KEYS[2:]
        )

    def __repr__(self) -> str:
        recalls = ", ".join(f"{name} {share:.1%}" for name, share in self.recall.items())
        count = self.confusion_matrix.sum()
        return (
            f"Accuracy {self.accuracy:.1%} (recall: {recalls}) on {count} samples: {self.held_out}"
        )
