"""What the argument ``phases=`` stands for."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from MDAnalysis.coordinates.base import ProtoReader

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.geometry.frame import Frame
from mdakit_membrane.system.lipids.lipids import Lipids


class PhaseSource:
    """The phases of a finished classifier, matched by frame, or else those that it would give."""

    def __init__(self, classifier: Any, lipids: Lipids) -> None:
        if not hasattr(classifier, "phases_of_all_lipids"):
            raise MembraneError(
                f"phases is a {type(classifier).__name__}: pass a LipidPhaseClassifier."
            )
        if not np.array_equal(classifier.all_lipids.head_atoms, lipids.head_atoms):
            raise MembraneError("The phases are of another system: classify this Universe.")
        self._classifier, self._labeller = classifier, classifier.labeller
        self.labels = list((classifier.results if classifier.has_run else self._labeller).labels)
        self._stored: dict[int, np.ndarray] | None = None

    def __getstate__(self) -> dict:
        """A worker needs no copy of the classifier's results."""
        return self.__dict__ | {"_classifier": None}

    def plan(self, trajectory: ProtoReader, frames: np.ndarray) -> None:
        classifier = self._classifier
        if classifier is not None and classifier.has_run:
            self.labels = list(classifier.results.labels)
            phases = classifier.phases_of_all_lipids()
            self._stored = dict(zip(classifier.frames.tolist(), phases, strict=True))
        elif classifier is not None:
            self._stored = None
        if self._stored is None:
            self._labeller = copy.copy(self._labeller)
            self._labeller.plan(trajectory, frames)
        elif missing := [frame for frame in frames if frame not in self._stored]:
            raise MembraneError(
                f"The phases lack {len(missing)} of this run's frames, from frame {missing[0]}: "
                "run the classifier over the same frames, or pass it before it has run."
            )

    def assign(self, frame: Frame) -> np.ndarray:
        """For all lipids, an index into ``labels`` or -1."""
        return self._labeller.assign(frame) if self._stored is None else self._stored[frame.number]

    @property
    def is_fitted(self) -> bool:
        """After ``plan``: whether the labels rest on a threshold that is fitted to this run's frames."""
        return self._stored is None and not self._labeller.models


class SavedPhases:
    """The (F, all lipids) labels that a loaded analysis was given, in the form of a finished classifier."""

    has_run, labeller = True, None

    def __init__(self, analysis: Any, phases: Any) -> None:
        self.all_lipids, self.frames = analysis.all_lipids, analysis.frames
        self.results, self._phases = analysis.results, phases

    def phases_of_all_lipids(self) -> np.ndarray:
        return np.asarray(self._phases)

    def require_same_frames(self, universe: Any) -> None:
        """Loading has checked that."""


def rest_on_all_frames(internal: Mapping[str, Any], labels: Sequence[str]) -> bool:
    """Whether a finished run's phases were `PhaseSource.is_fitted`. An older file tells by its labels."""
    return bool(internal.get("phases_are_fitted", "ordered" in labels))
