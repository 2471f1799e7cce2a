"""From labelled trajectories to samples for training and for scoring."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from MDAnalysis import AtomGroup, Universe

from mdakit_membrane.errors import MembraneError, check_count, warn
from mdakit_membrane.geometry import input_checks
from mdakit_membrane.geometry.broken_frames import judge_frames_of
from mdakit_membrane.geometry.frame import Frame, spread_over, timesteps, undisturbed
from mdakit_membrane.system.lipids.lipids import Lipids
from mdakit_membrane.system.lipids.selection import Selection
from mdakit_membrane.system.lipids.species import Species

from ..features import FrameFeatures
from .molecule import Molecule

System: TypeAlias = Universe | AtomGroup
Run: TypeAlias = System | tuple[System, slice | Sequence[int]]
Runs = Mapping[str, Run | Sequence[Run]]
Selections = str | Mapping[str, str | None] | None

_FEWEST_SAMPLES = 10


class Example(NamedTuple):
    """Lipids of one species, in frames of known phase."""

    phase: int
    lipids: Lipids
    kind: Species
    rows: np.ndarray
    frames: np.ndarray
    molecule: Molecule


class Samples(NamedTuple):
    features: np.ndarray
    phases: np.ndarray


def find_examples(runs: Runs, select: Selections) -> list[Example]:
    """An example from each run, of the one species that all share. Sterols are the last choice."""
    is_by_name = isinstance(runs, Mapping) and all(isinstance(name, str) and name for name in runs)
    if not is_by_name or len(runs) < 2:
        raise MembraneError(
            "Training needs two or more phases by name, as in {'gel': cold, 'fluid': hot}."
        )
    if isinstance(select, Mapping) and set(select) != set(runs):
        raise MembraneError(
            f"select has other phases than the runs: give one for each of {list(runs)}."
        )
    candidates = [
        _candidates(phase, name, run, select[name] if isinstance(select, Mapping) else select)
        for phase, name in enumerate(runs)
        for run in _as_list(name, runs[name])
    ]
    shared = [
        [_counterpart(first, each) for each in candidates]
        for first in candidates[0]
        if all(_counterpart(first, each) for each in candidates)
    ]
    shared = [each for each in shared if each[0] and not each[0].kind.is_sterol] or shared
    if len(shared) > 1:
        names = [each[0].kind.name for each in shared if each[0]]
        raise MembraneError(
            f"A model is for one species, but the runs share {', '.join(names)}: "
            f"choose one with a selection such as 'resname {names[0]}'."
        )
    if not shared:
        first = candidates[0][0]
        other = next(each[0] for each in candidates if not _counterpart(first, each))
        raise MembraneError(
            f"{other.kind.name} in {list(runs)[other.phase]!r} is not the molecule "
            f"{first.kind.name} in {next(iter(runs))!r}: {first.molecule.difference(other.molecule)}. "
            "Select the same lipid in each."
        )
    return [example for example in shared[0] if example]


def _counterpart(example: Example, others: list[Example]) -> Example | None:
    matching = [each for each in others if example.molecule.match(each.molecule) is not None]
    return max(matching, key=lambda each: each.kind.name == example.kind.name, default=None)


def _as_list(name: str, given: Any) -> list[tuple[System, Any]]:
    if isinstance(given, System):
        return [(given, slice(None))]
    if isinstance(given, list | tuple) and len(given):
        is_pair = len(given) == 2 and isinstance(given[0], System)
        if is_pair and isinstance(given[1], slice | range | np.ndarray | list):
            return [(given[0], given[1])]
        return [run for each in given for run in _as_list(name, each)]
    raise MembraneError(
        f"The phase {name!r} is given as {type(given).__name__}: "
        "use a Universe, a pair such as (universe, slice(0, 20)), or a list of these."
    )


def _candidates(
    phase: int, name: str, run: tuple[System, Any], select: str | None
) -> list[Example]:
    """An example for each selected species of one run."""
    selection = Selection.resolve(run[0], select)
    lipids, trajectory = selection.everything, run[0].universe.trajectory
    try:
        frames = np.unique(np.arange(len(trajectory))[run[1]])
    except (IndexError, TypeError):
        frames = np.empty(0, int)
    judge_frames_of(run[0].universe)
    with undisturbed(trajectory):
        frames = np.setdiff1d(frames, input_checks.lost_frames(trajectory))
        if not len(frames):
            raise MembraneError(
                f"{run[1]} picks no frames for {name!r}: choose among its {len(trajectory)}, from 0."
            )
        for fault in input_checks.faults(trajectory, frames, lipids):
            warn(fault)
    return [
        Example(phase, lipids, kind, chosen, frames, Molecule.of(lipids, kind))
        for kind, rows in lipids.by_species()
        if len(chosen := np.intersect1d(rows, selection.rows))
    ]


@dataclass(frozen=True)
class HoldOut:
    """The split into training and test samples, which share neither a molecule nor a time."""

    molecules: float
    frames: float
    max_samples: int
    seed: int

    def __post_init__(self) -> None:
        for name, share in (("test_molecules", self.molecules), ("test_frames", self.frames)):
            if not isinstance(share, Real) or not 0 <= share < 1:
                raise MembraneError(
                    f"{name}={share!r} is no share: use a number from 0 to below 1."
                )
        check_count("max_samples", self.max_samples, _FEWEST_SAMPLES)
        check_count("seed", self.seed, 0)

    def split(
        self,
        examples: list[Example],
        features_of: Callable[[Lipids, Species, np.ndarray], FrameFeatures],
        labels: list[str],
    ) -> tuple[Samples, Samples]:
        """The training samples and the test samples."""
        parts: tuple[list[Samples], list[Samples]] = ([], [])
        for example in examples:
            share = self.max_samples // sum(each.phase == example.phase for each in examples)
            for part, (rows, frames) in zip(parts, self._blocks(example, labels), strict=True):
                rows = np.sort(rows[: max(share, 1)])
                frames = spread_over(frames, max(1, share // len(rows)))
                part += _read(example, features_of(example.lipids, example.kind, rows), frames)
        for part, fewest in zip(parts, (_FEWEST_SAMPLES, 1), strict=True):
            for phase, label in enumerate(labels):
                count = sum(np.count_nonzero(each.phases == phase) for each in part)
                if count < fewest:
                    raise MembraneError(
                        f"Only {count} samples of {label!r} are left for "
                        f"{'training' if fewest > 1 else 'scoring'}: give more lipids or frames."
                    )
        training, scoring = (
            Samples(*map(np.concatenate, zip(*part, strict=True))) for part in parts
        )
        return training, scoring

    def describe(self, examples: list[Example]) -> str:
        held_out = ["other molecules"] if self.molecules > 0 else []
        if self.frames > 0 and all(len(each.frames) > 1 for each in examples):
            held_out.append("later times")
        return " at ".join(held_out)

    def _blocks(
        self, example: Example, labels: list[str]
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        rows = _halves(np.random.default_rng(self.seed).permutation(example.rows), self.molecules)
        frames = _halves(example.frames, self.frames)
        if len(rows[0]) == len(example.rows) and len(frames[0]) == len(example.frames):
            raise MembraneError(
                f"Nothing of {labels[example.phase]!r} can be held out for the scores: "
                "give more lipids or frames, or raise test_molecules."
            )
        return zip(rows, frames, strict=True)


def _halves(items: np.ndarray, share: float) -> tuple[np.ndarray, np.ndarray]:
    """The first items and the last ``share`` of them. What cannot be split is in both."""
    if share == 0 or len(items) < 2:
        return items, items
    cut = len(items) - int(np.clip(round(share * len(items)), 1, len(items) - 1))
    return items[:cut], items[cut:]


def _read(example: Example, features: FrameFeatures, numbers: np.ndarray) -> list[Samples]:
    trajectory = example.lipids.universe.trajectory
    with undisturbed(trajectory):
        frames = (Frame(ts, trajectory) for ts in timesteps(trajectory, numbers))
        blocks = [features(frame) for frame in frames if frame.is_finite]
    return [Samples(block, np.full(len(block), example.phase)) for block in blocks]
