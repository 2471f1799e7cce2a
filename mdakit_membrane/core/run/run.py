"""The run of one or more analyses: plan, one pass or parts on any back end, merge, conclude."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any

import h5py
import numpy as np
from MDAnalysis.analysis.base import AnalysisBase
from tqdm.auto import tqdm

from mdakit_membrane import mdanalysis_private
from mdakit_membrane.core.interface import Analysis
from mdakit_membrane.core.views.analyzed import universe_of
from mdakit_membrane.engine.backends import Backend, Serial, backend_for, parts_for
from mdakit_membrane.engine.job import Part
from mdakit_membrane.engine.merging import Merger
from mdakit_membrane.errors import MembraneError, check_choice, check_count
from mdakit_membrane.geometry import input_checks
from mdakit_membrane.geometry.broken_frames import judge_frames_of, move_to_sound_frame
from mdakit_membrane.geometry.frame import Frame, one_plan, undisturbed
from mdakit_membrane.memory import check_fits
from mdakit_membrane.storage.findings import Findings

from . import external, recording, steps
from .disk_job import DiskJob
from .job import Job, Pass

BACKENDS = ("serial", "multiprocessing", "dask")
_QUIET_SECONDS = 2.0
_WAY_OUT = (
    "use the analyze command, which writes them to disk as it goes, "
    "or take fewer frames (step=) or lipids (select=)"
)


class Run:
    """``members`` are on our bases, and ``others`` are any other ``AnalysisBase`` objects.

    An ``optional`` member that refuses the system is left out, and ``skipped`` gives its reason.
    """

    def __init__(
        self,
        members: Sequence[Analysis],
        others: Sequence[AnalysisBase] = (),
        optional: Sequence[Analysis] = (),
    ) -> None:
        self.members, self._external, self._optional = list(members), list(others), optional
        self.skipped: dict[Analysis, str] = {}
        for other in others:
            external.check(other)
        for each in members:
            if lacking := each._mdakit.lacking:
                raise MembraneError(
                    f"This {each.about.class_name} was loaded without its {lacking[0]}=: "
                    "make a new one to run it again."
                )
        readers = [universe_of(each).trajectory for each in members]
        self._trajectory, *readers = readers + [each._trajectory for each in others]
        if any(reader is not self._trajectory for reader in readers):
            raise MembraneError(
                "The analyses read different trajectories: make them all from one Universe, "
                "after any call that replaces its trajectory."
            )

    def execute(
        self,
        start: int | None = None,
        stop: int | None = None,
        step: int | None = None,
        frames: Iterable | None = None,
        verbose: bool | None = None,
        n_workers: int | None = None,
        n_parts: int | None = None,
        backend: Any = None,
        *,
        unsupported_backend: bool = False,
        progressbar_kwargs: dict | None = None,
    ) -> None:
        """A serial run is one pass of the analyses themselves, whatever ``n_parts`` is."""
        workers = self.backend(backend or "serial", n_workers, unsupported_backend)
        if n_parts is not None:
            n_parts = check_count("n_parts", n_parts, 1)
        with self.planned(start, stop, step, frames):
            is_serial = isinstance(workers, Serial)
            n_bytes = sum(map(recording.bytes_needed, self.members))
            check_fits(n_bytes if is_serial else 2 * n_bytes, _WAY_OUT)
            with self.progress(verbose, progressbar_kwargs) as bar:
                if is_serial:
                    whole = self._pass()
                    whole.prepare(self.numbers)
                    whole.go(bar.update)
                    self._times, self._refusals = whole.times, whole.refusals
                    self._broken = dict(whole.broken)
                else:
                    job, parts = self.split(), parts_for(workers, self.numbers, n_parts)
                    with closing(workers.compute(job, parts, bar.update)) as computed:
                        self.merge(job, computed, parts)
            self.conclude()

    def backend(self, backend: Any, n_workers: int | None, unsupported: bool = False) -> Backend:
        if n_workers is None:
            n_workers = getattr(backend, "n_workers", 1)
        n_workers = check_count("n_workers", n_workers, 1)
        if backend != "serial":
            self.check_divisible()
        if isinstance(backend, str):
            check_choice("backend", backend, BACKENDS)
        checked_as = "multiprocessing" if backend == "dask" else backend  # which needs no dask
        for member in self.members:
            mdanalysis_private.check_backend(member, checked_as, n_workers, unsupported)
        is_lone = len(self._trajectory) == 1  # a worker would miss a box that was set by hand
        return Serial() if is_lone else backend_for(backend, n_workers)

    def check_divisible(self) -> None:
        for each in (*self.members, *self._external):
            if not each.parallelizable:
                raise MembraneError(
                    f"{type(each).__name__} cannot be split into parts: "
                    "run it separately, from Python and with no backend=."
                )

    @contextmanager
    def planned(
        self,
        start: int | None = None,
        stop: int | None = None,
        step: int | None = None,
        frames: Iterable | None = None,
    ) -> Iterator[None]:
        """Settle ``numbers``, the run's frames, and each member's plan. A failed run leaves no results."""
        for member in self.members[:1]:
            judge_frames_of(member.universe)
        try:
            with undisturbed(self._trajectory), one_plan():
                Frame(self._trajectory.ts, self._trajectory)  # which refuses a file with no box
                self.numbers = self._frame_numbers(start, stop, step, frames)
                for member in list(self.members):
                    move_to_sound_frame(member.universe)
                    steps.before_plan(member, self.numbers)
                    with self._unless_refused(member):
                        member._plan(self.numbers)
            with undisturbed(self._trajectory):
                yield
        except BaseException:
            for member in self.members:
                steps.reset(member)
            raise

    def _frame_numbers(
        self, start: int | None, stop: int | None, step: int | None, frames: Any
    ) -> np.ndarray:
        span = mdanalysis_private.run_slice(self._trajectory, start, stop, step, frames)
        for each in (*self.members, *self._external):
            each.start, each.stop, each.step = span
        every = np.arange(len(self._trajectory))
        if frames is None:
            numbers = np.arange(*span)
        else:
            chosen = frames if isinstance(frames, slice) else list(frames)
            try:
                numbers = every[chosen].reshape(-1)
            except IndexError as error:
                raise MembraneError(
                    f"frames does not fit the {len(every)} frames of the trajectory ({error}): "
                    "give their numbers from 0, or one boolean for each."
                ) from None
        numbers = numbers[~np.isin(numbers, input_checks.lost_frames(self._trajectory))]
        if not len(numbers):
            raise MembraneError(
                f"No frame is left to analyze: choose among the {len(every)} frames "
                "of the trajectory, counted from 0."
            )
        return numbers

    @contextmanager
    def _unless_refused(self, member: Analysis) -> Iterator[None]:
        try:
            yield
        except MembraneError as error:
            if member not in self._optional:
                raise
            self.members.remove(member)
            self.skipped[member] = str(error)
            steps.reset(member)

    def progress(self, verbose: bool | None = None, options: dict | None = None) -> tqdm:
        settings = [each._verbose for each in self.members if each._verbose is not None]
        if verbose is None and settings:
            verbose = any(settings)
        usual = {"total": len(self.numbers), "desc": "Analyzing", "unit": "frame"}
        if verbose is None:
            usual["delay"] = _QUIET_SECONDS
        else:
            usual["disable"] = not verbose
        if not (sys.stderr and sys.stderr.isatty()) and "ipykernel" not in sys.modules:
            usual["mininterval"] = 10  # for the log of a batch job
        return tqdm(**{"smoothing": 0.05} | usual | (options or {}))

    def adopt(self, findings: Findings) -> Any:
        """Give the one member what an earlier run of it found, in place of running it."""
        (member,) = self.members
        with self.planned(frames=findings.frames):
            self._pass().prepare(self.numbers, with_arrays=False)
        steps.take_over(member, findings)
        return member

    def _pass(self) -> Pass:
        may_refuse = [member in self._optional for member in self.members]
        return Pass(self._trajectory, list(self.members), self._external, may_refuse)

    def split(self, to_disk: bool = False) -> Job:
        """The job that computes any part of this run. ``to_disk``, for a `merge` with scratch groups."""
        return (DiskJob if to_disk else Job)(self._pass(), self.numbers)

    def merge(
        self,
        job: Job,
        computed: Iterable[tuple[int, Part]],
        parts: Sequence[np.ndarray],
        scratch: Sequence[h5py.Group] = (),
    ) -> None:
        """Give each analysis the results of all parts. A frugal one's may stay on disk.

        ``scratch`` holds the groups for that, as `Merger` takes them.
        """
        mergers = []
        for place, member in enumerate(self.members):
            groups = [each.create_group(str(place)) for each in scratch if member.is_frugal]
            mergers.append(Merger(job.merged[place], [len(part) for part in parts], *groups))
        rest: dict[int, Part] = {}
        for index, part in computed:
            for merger, results in zip(mergers, part.results, strict=False):
                merger.add(index, results)
            rest[index] = part._replace(results=part.results[len(mergers) :])
        times, of_external, warnings, refusals, broken, kinds = zip(
            *map(rest.get, sorted(rest)), strict=True
        )
        self._times = np.concatenate(times)
        self._broken = {number: fault for own in broken for number, fault in own}
        kind_by_line = {line: kind for own in kinds for line, kind in own}
        self._refusals = [next(filter(None, own), "") for own in zip(*refusals, strict=True)]
        for place, member in enumerate(self.members):
            member.results.update(mergers[place].results())
            for line in dict.fromkeys(line for each in warnings for line in each[place]):
                member.warn(line.partition(": ")[2], kind_by_line.get(line, "doubt"))
        for place, other in enumerate(self._external):
            other.results = other._get_aggregator().merge([each[place] for each in of_external])

    def conclude(self) -> None:
        for each in (*self.members, *self._external):
            each.frames, each.times = self.numbers.copy(), self._times.copy()
        with one_plan():  # so that a note on the input is given once
            for member, refusal in zip(list(self.members), self._refusals, strict=True):
                with self._unless_refused(member):
                    if refusal:
                        raise MembraneError(refusal)
                    steps.conclude(member, self._broken)
        for other in self._external:
            other._conclude()
