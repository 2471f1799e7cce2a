"""The run of an analysis: plan, parts on any back end, merge."""

from __future__ import annotations

import copy
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from typing import Any, Self

import numpy as np
from MDAnalysis import Universe
from MDAnalysis.analysis.base import AnalysisBase
from MDAnalysis.analysis.results import Results, ResultsGroup
from tqdm.auto import tqdm

from mdakit_membrane.analysis.gathering import Joiner, gather
from mdakit_membrane.citations import Paper, cite
from mdakit_membrane.engine.backends import Backend, Serial, backend_for, parts_for
from mdakit_membrane.engine.job import Part, Tick
from mdakit_membrane.engine.memory import check_fits
from mdakit_membrane.errors import MembraneError, check_choice, check_count, warn
from mdakit_membrane.geometry import input_checks
from mdakit_membrane.geometry.cell import PeriodicCell
from mdakit_membrane.geometry.frame import Frame, once_per_plan, one_plan, timesteps, undisturbed

_QUIET_SECONDS = 2.0
_WAY_OUT = (
    "use the analyze command, which writes them to disk as it goes, "
    "or take fewer frames (step=) or lipids (select=)"
)


class _NotRun(Results):
    def __getattr__(self, name: str) -> Any:
        if name in self.__dict__.get("data", ()):
            return self[name]
        raise AttributeError(f"There is no result {name!r} yet: call run() first.")


class Runnable(AnalysisBase):
    """Subclasses add ``_plan`` to MDAnalysis's steps, for what is settled once for a whole run.

    All that ``_prepare`` puts into ``results`` is joined along its first axis, unless ``_mergers``
    says otherwise. Results whose names start with an underscore move to ``_internal`` in
    ``_conclude``. Plain arrays in either have a row for each frame.
    """

    _analysis_algorithm_is_parallelizable = True
    _paper: Paper | None = None
    _shared_frame: Frame | None = None
    """Set by `Together`, so that its members derive each thing once."""

    def __init__(self, universe: Universe, verbose: bool | None) -> None:
        super().__init__(universe.trajectory, verbose=verbose)
        self._universe = universe
        self._reset()

    @classmethod
    def get_supported_backends(cls) -> tuple[str, ...]:
        return ("serial", "multiprocessing", "dask")

    def run(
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
    ) -> Self:
        """Analyze the trajectory. The arguments are those of ``AnalysisBase.run``.

        ``backend="dask"`` uses the active ``distributed.Client``, if there is one. On every back
        end a progress bar appears once a run has taken two seconds, unless ``verbose`` is False.
        """
        self._trajectory = self._universe.trajectory
        workers = self._backend(backend or "serial", n_workers, unsupported_backend)
        if n_parts is not None:
            n_parts = check_count("n_parts", n_parts, 1)
        with self._planned(start, stop, step, frames) as numbers:
            parts = parts_for(workers, numbers, n_parts)
            check_fits(self._bytes_per_frame() * len(numbers) * min(len(parts), 2), _WAY_OUT)
            with (
                self._progress(len(numbers), verbose, progressbar_kwargs) as bar,
                closing(workers.compute(self, parts, bar.update)) as computed,
            ):
                self.frames, self.times, self.results = gather(
                    computed, [len(part) for part in parts], self._get_aggregator()
                )
            self._conclude()
        return self

    def _backend(self, backend: Any, n_workers: int | None, unsupported: bool = False) -> Backend:
        if n_workers is None:
            n_workers = getattr(backend, "n_workers", 1)
        n_workers = check_count("n_workers", n_workers, 1)
        if isinstance(backend, str):
            check_choice("backend", backend, self.get_supported_backends())
        checked_as = "multiprocessing" if backend == "dask" else backend  # which needs no dask
        self._configure_backend(checked_as, n_workers, unsupported)
        is_lone = len(self._trajectory) == 1  # a worker would miss a box that was set by hand
        return Serial() if is_lone else backend_for(backend, n_workers)

    @contextmanager
    def _planned(
        self, start: int | None, stop: int | None, step: int | None, frames: Iterable | None
    ) -> Iterator[np.ndarray]:
        """Gives the run's frames. A run that fails leaves no results."""
        self._reset()
        PeriodicCell.from_timestep(self._trajectory.ts)
        try:
            with undisturbed(self._trajectory):
                with one_plan():
                    numbers = self._frame_numbers(start, stop, step, frames)
                    self.n_frames = len(numbers)
                    self._check_input(numbers)
                    self._plan(numbers)
                yield numbers
        except BaseException:
            self._reset()
            raise

    def _frame_numbers(
        self, start: int | None, stop: int | None, step: int | None, frames: Any
    ) -> np.ndarray:
        self._define_run_frames(self._trajectory, start, stop, step, frames)
        every = np.arange(len(self._trajectory))
        if frames is None:
            numbers = np.arange(self.start, self.stop, self.step)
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

    def _progress(self, total: int, verbose: bool | None, options: dict | None) -> tqdm:
        verbose = self._verbose if verbose is None else verbose
        usual = {"total": total, "desc": "Analyzing", "unit": "frame", "smoothing": 0.05}
        if verbose is None:
            usual["delay"] = _QUIET_SECONDS
        else:
            usual["disable"] = not verbose
        if not (sys.stderr and sys.stderr.isatty()) and "ipykernel" not in sys.modules:
            usual["mininterval"] = 10  # for the log of a batch job
        return tqdm(**usual | (options or {}))

    def _reset(self) -> None:
        self.results = _NotRun()
        self._internal: dict[str, Any] = {}
        self._warnings: list[str] = []

    def _check_input(self, frames: np.ndarray) -> None:
        """Refuse or warn of faults in the trajectory, before anything relies on it."""

    def _plan(self, frames: np.ndarray) -> None:
        """Check the input and settle what all parts must agree on, given the run's frames."""

    @property
    def _needs_universe(self) -> bool:
        """Whether a worker needs more than the reader."""
        return bool(self._trajectory.transformations)

    def _blank_part(self, numbers: np.ndarray) -> Self:
        """A prepared copy, so that parts share nothing that they write to."""
        part = copy.copy(self)
        part.results, part.n_frames = Results(), len(numbers)
        part.frames, part.times = numbers, np.zeros(len(numbers))
        part._prepare()
        return part

    def _bytes_per_frame(self) -> int:
        blank = self._blank_part(np.zeros(1, int)).results
        return sum(each.nbytes for each in blank.values() if isinstance(each, np.ndarray))

    def _compute_part(self, numbers: np.ndarray, tick: Tick) -> Part:
        part = self._blank_part(numbers)
        _keep_freed_memory()
        for part._frame_index, part._ts in enumerate(timesteps(self._trajectory, numbers)):
            part.times[part._frame_index] = part._ts.time if part._ts.frame >= 0 else 0.0
            part._single_frame()
            tick(1)
        part._end_part()
        return Part(numbers, part.times, part.results)

    def _single_frame(self) -> None:
        self._measure(self._shared_frame or Frame(self._ts))

    def _measure(self, frame: Frame) -> None:
        raise NotImplementedError

    def _end_part(self) -> None:
        """Turn what was gathered in lists into arrays."""

    def _get_aggregator(self) -> ResultsGroup:
        return Joiner(self._mergers())

    def _mergers(self) -> dict[str, Callable[[list], Any]]:
        """How to join the parts of results that have no frame axis."""
        return {}

    def _conclude(self) -> None:
        if self._paper is not None:
            cite(self._paper, type(self).__module__)
        names = [name for name in self.results if name.startswith("_")]
        self._internal = {name[1:]: self.results.pop(name) for name in names}

    def _warn(self, message: str) -> None:
        """The message also goes into saved results and the report."""
        self._warnings.append(f"{type(self).__name__}: {message}")
        warn(self._warnings[-1])

    def _note(self, messages: Iterable[str]) -> None:
        """Warnings about the input. Each analysis keeps them, and one of a shared pass gives them."""
        for message in messages:
            self._warnings.append(f"Input: {message}")
            once_per_plan(message, warn, message)

    @property
    def _has_run(self) -> bool:
        return not isinstance(self.results, _NotRun)

    def _require_run(self) -> None:
        if not self._has_run:
            raise MembraneError(f"This {type(self).__name__} has no results yet: call run() first.")


def _keep_freed_memory() -> None:
    """glibc hands freed blocks back to the system until it has seen a larger one freed.

    Each frame's scratch arrays would then be paged in anew. This block is never touched.
    """
    np.empty(30 * 2**20, np.uint8)
