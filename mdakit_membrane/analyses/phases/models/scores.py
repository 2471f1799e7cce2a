"""How well a model labels samples that it was not trained on."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.plots.finishing.methods import finish_plots

from ..plots import plot_confusion

_KEYS = ("accuracy", "recall", "confusion_matrix", "labels", "held_out")


def confusion_counts(truth: np.ndarray, found: np.ndarray, n_phases: int) -> np.ndarray:
    return np.bincount(truth * n_phases + found, minlength=n_phases**2).reshape(n_phases, -1)


def over_splits(confusions: np.ndarray, voters: Sequence[str], labels: list[str]) -> pd.DataFrame:
    """Each voter's accuracy and recalls over the splits, from (splits, voters, K, K) counts.

    A split that scored no sample of a phase has no recall of it.
    """
    right, present = confusions.diagonal(axis1=2, axis2=3), confusions.sum(axis=3)
    shares = {"accuracy": right.sum(axis=2) / present.sum(axis=2)}
    recalls = right / np.where(present > 0, present, np.nan)
    shares |= {f"recall_{label}": recalls[..., k] for k, label in enumerate(labels)}
    columns: dict[str, pd.Series] = {}
    for name, values in shares.items():
        by_split = pd.DataFrame(values, columns=list(voters))
        columns |= {name: by_split.mean(), f"{name}_std": by_split.std(ddof=0)}
    return pd.DataFrame(columns).rename_axis("voter")


@finish_plots
@dataclass(frozen=True, repr=False, eq=False)
class Scores(Mapping[str, Any]):
    """A model's accuracy, recalls and confusion matrix. Read them as attributes or as keys."""

    labels: list[str]
    confusion_matrix: np.ndarray
    """(K, K) counts. Rows are the true phase, and columns the label given."""
    held_out: str
    """Which samples were scored."""

    @classmethod
    def of(cls, labels: list[str], truth: np.ndarray, found: np.ndarray, held_out: str) -> Scores:
        return cls(list(labels), confusion_counts(truth, found, len(labels)), held_out)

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
