"""Analyses that go through some frames together: all of a run, or one part of it."""

import copy
import pickle
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from types import NoneType
from typing import Any

import numpy as np
from MDAnalysis.analysis.base import AnalysisBase
from MDAnalysis.analysis.results import Results
from MDAnalysis.coordinates.base import ProtoReader

from mdakit_membrane import mdanalysis_private
from mdakit_membrane.core.interface import Analysis
from mdakit_membrane.declarations import Output
from mdakit_membrane.engine.job import Part, Tick
from mdakit_membrane.errors import MembraneError
from mdakit_membrane.geometry.frame import JUDGES, Frame, timesteps, undisturbed

from . import external, recording, steps

_PLAIN = (list, dict, set, np.ndarray)
_OF_THE_RUN = ("frames", "times", "axes", "outputs", "internal", "_frame_index")


class Pass:
    """All members see the same ``Frame``. Analyses of other packages see the Timestep after them.

    A member that ``may_refuse`` stops at a frame that does not suit it, and ``refusals`` says why.
    """

    def __init__(
        self,
        trajectory: ProtoReader,
        members: list[Analysis],
        others: list,
        may_refuse: Sequence[bool],
    ) -> None:
        self.trajectory, self.members, self.external = trajectory, members, others
        self.may_refuse, self.refusals = may_refuse, [""] * len(members)
        self.judge = JUDGES.get(trajectory)  # which travels to the workers with this
        self.broken: list[list] = []
        """The number and the fault of each broken frame."""

    def prepare(self, numbers: np.ndarray, with_arrays: bool = True) -> None:
        self.numbers, self.times = numbers, np.zeros(len(numbers))
        for member in self.members:
            member.frames, member.times, member.n_frames = numbers, self.times, len(numbers)
            _prepare(member, with_arrays)
        for other in self.external:
            mdanalysis_private.prepare_frames(other, numbers)
            other._prepare()

    def go(self, tick: Tick) -> None:
        _keep_freed_memory()
        before = [_attributes(member) for member in self.members]
        for index, ts in enumerate(timesteps(self.trajectory, self.numbers)):
            self.times[index] = ts.time if ts.frame >= 0 else 0.0
            if self.members:
                self._step(index, ts)
            external.step(self.external, self.trajectory, index, ts)
            tick(1)
        for member, old in zip(self.members, before, strict=True):
            now = _attributes(member)
            carried = tuple(name for name in old if old[name] != now.get(name))
            member._mdakit = replace(member._mdakit, carried=carried)
            member.membrane = None  # type: ignore[assignment]
            recording.close(member)

    def _step(self, index: int, ts: Any) -> None:
        frame = Frame(ts, self.trajectory)
        if frame.fault:
            self.broken.append([frame.number, frame.fault])
        for place, member in enumerate(self.members):
            if self.refusals[place]:
                continue
            member._frame_index, member._ts = index, ts
            try:
                steps.before_frame(member, frame)
                member._single_frame()
            except MembraneError as error:
                if not self.may_refuse[place]:
                    raise
                self.refusals[place] = str(error)

    def copy(self) -> "Pass":
        """One that writes to nothing of this one's, and keeps its warnings to itself."""
        if self.judge is not None:
            JUDGES[self.trajectory] = self.judge
        members = [_unprepared(each) for each in self.members]
        for member in members:
            member.about = replace(member.about, warnings=[])
            member._mdakit = replace(member._mdakit, is_quiet=True)
        others = [_unprepared(each) for each in self.external]
        return Pass(self.trajectory, members, others, self.may_refuse)


def _prepare(member: Analysis, with_arrays: bool) -> None:
    """A subclass may look at its base's results in ``_prepare``, so those of known size come first."""
    member.results, declared = Results(), dict(member.outputs)
    if not member.is_frugal:
        recording.allocate(member, {"frame", "lipid"})
    early = dict(member.results)
    member._prepare()
    steps.add_base_outputs(member)
    for name, array in early.items():
        if member.outputs.get(name) is not declared[name] and member.results.get(name) is array:
            del member.results[name]
    if with_arrays:
        recording.allocate(member)


def _unprepared(analysis: AnalysisBase) -> Any:
    twin = copy.copy(analysis)
    for name, value in vars(analysis).items():
        if type(value) in _PLAIN:
            setattr(twin, name, copy.copy(value))
    twin.results = copy.deepcopy(analysis.results)
    return twin


class Job:
    """What a worker gets: each part is a pass of fresh copies of the planned analyses.

    ``merged`` holds, for each member, how each of its results is joined.
    """

    def __init__(self, whole: Pass, numbers: np.ndarray) -> None:
        """The analyses themselves are then prepared too, as their ``_conclude`` may rely on it."""
        self._template, self.trajectory = whole.copy(), whole.trajectory
        is_frugal = all(each.is_frugal for each in whole.members) and not whole.external
        self.needs_topology = not is_frugal or bool(self.trajectory.transformations)
        short = self._template.copy()
        with self._in_place():
            short.prepare(numbers[:1], with_arrays=False)
        with self._in_place():
            whole.prepare(numbers, with_arrays=False)
        self.merged = list(map(_merged_outputs, whole.members, short.members))

    def _in_place(self) -> Any:
        """Each ``_prepare`` finds the reader where the user left it, as in a serial run."""
        return undisturbed(self.trajectory) if self.needs_topology else nullcontext()

    def warm_up(self, number: int) -> None:
        self.compute(np.array([number]), lambda _: None)

    def compute(self, numbers: np.ndarray, tick: Tick) -> Part:
        part = self._template.copy()
        with self._in_place():
            part.prepare(numbers)
            checks = [
                _watch(member, merged)
                for member, merged in zip(part.members, self.merged, strict=True)
                if not member.is_frugal
            ]

            def check_all() -> None:
                for check in checks:
                    check()

            def after_frame(n_frames: int) -> None:
                if checks and part.members[0]._frame_index == 0:  # before the long run
                    check_all()
                tick(n_frames)

            part.go(after_frame)
            check_all()
        results = [
            self._results_of(member, merged)
            for member, merged in zip(part.members, self.merged, strict=True)
        ]
        results += [other.results for other in part.external]
        warnings = [member.about.warnings for member in part.members]
        kinds = [list(pair) for member in part.members for pair in member.about.kinds.items()]
        return Part(part.times, results, warnings, part.refusals, part.broken, kinds)

    def _results_of(self, member: Analysis, merged: dict[str, Output]) -> dict[str, Any]:
        return {name: value for name, value in member.results.items() if name in merged}


def _merged_outputs(whole: Analysis, short: Analysis) -> dict[str, Output]:
    """The declared ones, and those written as for MDAnalysis whose joining is beyond doubt.

    ``whole`` is prepared for all frames, and ``short`` for one.
    """
    merged = {name: output for name, output in whole.outputs.items() if output.is_recorded}
    for name, merge in mdanalysis_private.merge_functions(whole).items():
        merged.setdefault(name, Output((), "", name, merge))
    for name, value in whole.results.items():
        if name not in merged and isinstance(value, list | np.ndarray) and np.ndim(value):
            if (len(value), len(short.results.get(name, ()))) == (whole.n_frames, 1):
                merged[name] = Output(("frame",), "", name)
            elif isinstance(value, list) and not value:
                merged[name] = Output(("row",), "", name, "append")
    return merged


def _watch(member: Analysis, merged: dict[str, Output]) -> Callable[[], None]:
    """A check that the frames have changed nothing that would be lost with this copy."""

    def state() -> tuple[dict[str, bytes], dict[str, Any]]:
        results = {
            key: pickle.dumps(value) for key, value in member.results.items() if key not in merged
        }
        values = vars(member)
        return results, {k: v for k, v in _attributes(member).items() if values[k] is not None}

    results, attributes = state()

    def check() -> None:
        results_now, attributes_now = state()
        for name, value in results_now.items():
            if value != results.get(name):
                raise recording.undeclared(member, name)
        for name, value in attributes.items():
            if value != attributes_now.get(name):
                member.warn(
                    f"self.{name} changes in _single_frame, but each part of this run has its own: "
                    "if it is to last, record it as an output."
                )

    return check


def _attributes(member: Analysis) -> dict[str, Any]:
    """A digest of each attribute in which a class might carry values from frame to frame."""
    return {
        name: _digest(value)
        for name, value in vars(member).items()
        if isinstance(value, (int, float, np.number, NoneType, *_PLAIN))
        and name not in (*_OF_THE_RUN, "membrane", "_ts")
        and not member.is_frugal
    }


def _digest(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return hash(value.tobytes())
    if isinstance(value, dict):
        return [_digest(item) for item in value.values()]
    return len(value) if isinstance(value, list | set) else repr(value)


def _keep_freed_memory() -> None:
    """glibc hands freed blocks back to the system until it has seen a larger one freed.

    Each frame's scratch arrays would then be paged in anew. This block is never touched.
    """
    np.empty(30 * 2**20, np.uint8)
