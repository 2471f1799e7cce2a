"""The phase of every lipid in a frame: by a model, by local order, or as the user fixed it."""

import os
import uuid
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from MDAnalysis.coordinates.base import ProtoReader

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.geometry.frame import (
    Frame,
    fingerprint,
    once_per_plan,
    read_frame,
    spread_over,
)
from mdakit_membrane.output.files.writers import PathLike
from mdakit_membrane.system.lipids.lipids import Lipids

from .features import FrameFeatures, chain_table
from .kernels.chains import local_order
from .models import species_match
from .models.model import PhaseModel
from .models.model_file import Trained
from .models.molecule import Molecule

RADIUS = 15.0
"""In Å. The order is taken over about seven lipids."""
FEWEST_LIPIDS = 2.5

USUAL = 0.64
"""Fluid membranes have a mean order of 0.15 to 0.55, and liquid-ordered and gel ones 0.7 to 0.96."""
_CLEARANCE = 2.5
"""Standard deviations from a lone population to the threshold."""
_LEAST_GAP = 0.24
"""Between the means of two populations. The two halves of one phase lie up to 0.18 apart."""
_SOFTNESS = 0.03
ModelChoice = PhaseModel | PathLike | Sequence[PhaseModel | PathLike] | None

_BY_ORDER = ("ordered", "disordered")
_SAMPLES = 10_000
_FRAMES = (3, 25)
"""The fewest and most frames that are read to get about ``_SAMPLES`` values."""


class OrderThreshold(NamedTuple):
    value: float
    is_ambiguous: bool = False
    """Whether the membrane is one population that lies close to ``USUAL``."""

    @classmethod
    def fit(cls, samples: list[np.ndarray]) -> "OrderThreshold":
        """Choose the threshold from the lipids' local order in some frames.

        Two populations are cut between them. For one, the threshold moves out of its way, so that
        its fluctuations are not taken for domains.
        """
        order = np.sort(np.concatenate([np.empty(0), *samples]))
        if len(order) < 4:
            return cls(USUAL)
        lower, upper = _two_means(order)
        if upper - lower > _LEAST_GAP and lower < USUAL - 0.02 < upper:
            return cls(float(np.clip((lower + upper) / 2, USUAL - 0.1, USUAL + 0.08)))
        low, median, high = np.quantile(order, (0.16, 0.5, 0.84))
        clearance = _CLEARANCE * (high - low) / 2
        value = max(USUAL, median + clearance) if median < USUAL else min(USUAL, median - clearance)
        is_ambiguous = bool(abs(median - USUAL) < 0.05)
        return cls(float(np.clip(value, USUAL - 0.2, USUAL + 0.2)), is_ambiguous)

    def chance_of_order(self, order: np.ndarray) -> np.ndarray:
        """The probability of being ordered: a logistic step at the threshold."""
        return 1 / (1 + np.exp((self.value - order) / _SOFTNESS))


def _two_means(ordered: np.ndarray) -> tuple[float, float]:
    """The means on both sides of the cut that leaves the least variance (Otsu's)."""
    counts, sums = np.arange(1, len(ordered)), np.cumsum(ordered)
    lower, upper = sums[:-1] / counts, (sums[-1] - sums[:-1]) / counts[::-1]
    best = np.argmax(counts * counts[::-1] * (upper - lower) ** 2)
    return float(lower[best]), float(upper[best])


class Labelling(NamedTuple):
    """The phase of every lipid in one frame, with its probabilities and its local order."""

    phases: np.ndarray
    probabilities: np.ndarray
    order: np.ndarray | None
    far: np.ndarray
    """Whether each lies far from its model's training data."""


class _Applied(NamedTuple):
    """A model with the lipids that it labels, and the places of its phases among all labels."""

    model: Trained
    rows: np.ndarray
    features: FrameFeatures
    columns: list[int]


class Labeller:
    def __init__(
        self,
        lipids: Lipids,
        reported: np.ndarray,
        model: ModelChoice,
        fixed: Mapping[str, str] | None,
    ) -> None:
        fixed = _checked_fixed(fixed)
        self.models = _as_models(model)
        found = [label for each in self.models for label in each.labels]
        self.labels = list(dict.fromkeys([*(found or _BY_ORDER), *fixed.values()]))
        if len(self.labels) > np.iinfo(np.int8).max:
            raise MembraneError(f"{len(self.labels)} labels are too many: use up to 127.")
        by_name = {name.upper(): self.labels.index(label) for name, label in fixed.items()}
        codes = [by_name.get(kind.name.upper(), -1) for kind in lipids.species]
        self.fixed = np.array(codes, np.int8)[lipids.species_index]
        """(L,), an index into ``labels``, or -1."""
        present = {kind.name.upper() for kind, _ in lipids.by_species()}
        self.absent = [name for name in fixed if name.upper() not in present]
        self._fixed_rows = np.flatnonzero(self.fixed >= 0)
        self._applied = self._apply(lipids, reported) if self.models else []
        self._chains = None if self.models else chain_table(lipids)
        self.is_unlabelled = (self.fixed < 0) & bool(self.models)
        """(L,), true where there is neither a model nor a fixed label."""
        for each in self._applied:
            self.is_unlabelled[each.rows] = False
        self.threshold = OrderThreshold(USUAL)
        self._key = uuid.uuid4()
        """Shared with its copies, so that they plan and label a frame once."""

    def _apply(self, lipids: Lipids, reported: np.ndarray) -> list[_Applied]:
        """Find the model of each species. Raises if one that is needed does not fit its species."""
        applied = []
        misfits: list[tuple[tuple[bool, bool, int], str]] = []
        for kind, rows in lipids.by_species():
            if self.fixed[rows[0]] >= 0:
                continue
            own, models = Molecule.of(lipids, kind), [each._trained for each in self.models]
            models.sort(key=lambda each: each.molecule.name.upper() != kind.name.upper())
            for model in models:
                if trained := species_match.as_trained(model, own):
                    features = species_match.features_for(trained, model.rank, lipids, kind, rows)
                    columns = [self.labels.index(label) for label in model.scores.labels]
                    applied.append(_Applied(model, rows, features, columns))
                    break
            else:
                name = models[0].molecule.name
                is_namesake = name.upper() == kind.name.upper()
                difference = species_match.difference(models[0], own)
                text = f"{kind.name} is not the {name} of the model: {difference}."
                if count := np.isin(rows, reported).sum():
                    misfits.append(((is_namesake, not kind.is_sterol, count), text))
        is_used = any(np.isin(each.rows, reported).any() for each in applied)
        if misfits and (max(misfits)[0][0] or not is_used):
            raise MembraneError(
                f"{max(misfits)[1]} Train a model on it, or give its phase with fixed=."
            )
        return applied

    def plan(self, trajectory: ProtoReader, frames: np.ndarray) -> None:
        """Without a model, fit the threshold of order to a sample of the frames."""
        if self._chains is not None:
            key = (self._key, fingerprint(frames))
            self.threshold = once_per_plan(key, self._fit_threshold, trajectory, frames)

    def _fit_threshold(self, trajectory: ProtoReader, frames: np.ndarray) -> OrderThreshold:
        sampled = (read_frame(trajectory, number) for number in self.sample(frames))
        return self.threshold_for([self._order(frame) for frame in sampled if frame.is_finite])

    def sample(self, frames: np.ndarray) -> np.ndarray:
        """Those to which the threshold is fitted."""
        return spread_over(frames, int(np.clip(_SAMPLES // len(self.fixed), *_FRAMES)))

    def threshold_for(self, orders: Sequence[np.ndarray]) -> OrderThreshold:
        """From the order of all lipids in each frame of the sample."""
        assert self._chains is not None
        judged = (self.fixed < 0) & ~self._chains.is_rigid
        return OrderThreshold.fit([order[judged] for order in orders])

    def _order(self, frame: Frame) -> np.ndarray:
        settings = (RADIUS, FEWEST_LIPIDS)
        assert self._chains is not None
        return local_order(frame.positions, self._chains, frame.cell.vectors, *settings)

    def label(self, frame: Frame) -> Labelling:
        return frame.once((self._key, self.threshold), self._label)

    def assign(self, frame: Frame) -> np.ndarray:
        return self.label(frame).phases

    def _label(self, frame: Frame) -> Labelling:
        n_lipids = len(self.fixed)
        phases, far = np.full(n_lipids, -1, np.int8), np.zeros(n_lipids, bool)
        probabilities, order = np.full((n_lipids, len(self.labels)), np.nan), None
        if not frame.is_finite:
            return Labelling(phases, probabilities, order, far)
        if self._chains is not None:
            order = self._order(frame)
            chance = self.threshold.chance_of_order(order)
            probabilities[:, 0], probabilities[:, 1], probabilities[:, 2:] = chance, 1 - chance, 0
            phases[:] = chance < 0.5
        for model, rows, features_of, columns in self._applied:
            features = features_of(frame)
            own = np.zeros((len(rows), len(self.labels)))
            own[:, columns] = model.classifier.probabilities(features)
            probabilities[rows], phases[rows] = own, own.argmax(axis=1)
            far[rows] = model.familiarity.are_far(features)
        if len(rows := self._fixed_rows):
            phases[rows] = self.fixed[rows]
            probabilities[rows] = np.eye(len(self.labels))[self.fixed[rows]]
        return Labelling(phases, probabilities, order, far)


def _checked_fixed(fixed: Mapping[str, str] | None) -> Mapping[str, str]:
    if fixed is None:
        return {}
    if not isinstance(fixed, Mapping) or not all(
        isinstance(each, str) and each for pair in fixed.items() for each in pair
    ):
        raise MembraneError(
            f"fixed={fixed!r} is not known: give labels by species, like {{'DOPC': 'fluid'}}."
        )
    return fixed


def _as_models(model: ModelChoice) -> list[PhaseModel]:
    if model is None:
        return []
    given: list = list(model) if isinstance(model, list | tuple) else [model]
    if not given or not all(isinstance(each, PhaseModel | str | os.PathLike) for each in given):
        raise MembraneError(
            "model is not known: give a PhaseModel, its path, a list of these, or None."
        )
    models = [each if isinstance(each, PhaseModel) else PhaseModel.load(each) for each in given]
    species = [each.species for each in models]
    if len(set(species)) < len(species):
        raise MembraneError(
            f"Several models are for {max(species, key=species.count)}: give one for each species."
        )
    return models
