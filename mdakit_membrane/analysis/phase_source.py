"""What the argument ``phases=`` stands for."""

import copy
from typing import Any

import numpy as np
from MDAnalysis.coordinates.base import ProtoReader

from mdakit_membrane.analysis.lipid_phase_classifier import LipidPhaseClassifier
from mdakit_membrane.errors import MembraneError
from mdakit_membrane.geometry.frame import Frame
from mdakit_membrane.system.selection import Selection


class PhaseSource:
    """The phases of a finished classifier, matched by frame, or else those that it would give."""

    def __init__(self, classifier: LipidPhaseClassifier) -> None:
        self._classifier: LipidPhaseClassifier | None = classifier
        is_loaded = classifier._saved_inputs is not None
        self._labeller: Any = None if is_loaded else classifier._labeller
        self.labels = list((classifier.results if is_loaded else classifier._labeller).labels)
        self._stored: dict[int, np.ndarray] | None = None

    def __getstate__(self) -> dict:
        """A worker needs no copy of the classifier's results."""
        return self.__dict__ | {"_classifier": None}

    def plan(self, trajectory: ProtoReader, frames: np.ndarray) -> None:
        classifier = self._classifier
        if classifier is not None and classifier._has_run:
            self.labels = list(classifier.results.labels)
            self._stored = dict(
                zip(classifier.frames.tolist(), classifier._all_phases(), strict=True)
            )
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


def phase_source(phases: LipidPhaseClassifier, selection: Selection) -> PhaseSource:
    if not isinstance(phases, LipidPhaseClassifier):
        raise MembraneError(f"phases is a {type(phases).__name__}: pass a LipidPhaseClassifier.")
    if not np.array_equal(phases._selection.everything.head_atoms, selection.everything.head_atoms):
        raise MembraneError("The phases are of another system: classify this Universe.")
    return PhaseSource(phases)
