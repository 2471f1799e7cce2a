"""What all analyses share: running on any back end, and saving."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from MDAnalysis import Universe
from MDAnalysis.analysis.base import AnalysisBase
from MDAnalysis.analysis.results import Results, ResultsGroup

from mdakit_membrane.errors import MembraneError, MembraneWarning
from mdakit_membrane.geometry.cell import PeriodicCell
from mdakit_membrane.geometry.frame import Frame, FrameSequence, undisturbed
from mdakit_membrane.output import writers
from mdakit_membrane.output.tables import Quantity

if TYPE_CHECKING:
    import pandas as pd

_QUIET_SECONDS = 2.0


class _NotRun(Results):
    def __getattr__(self, name: str) -> Any:
        if name in self.__dict__.get("data", ()):
            return self[name]
        raise AttributeError(f"There is no result {name!r} yet: call run() first.")


class MembraneAnalysis(AnalysisBase):
    """Subclasses add ``_plan`` to MDAnalysis's steps, for what is settled once for a whole run.

    All that ``_prepare`` puts into ``results`` is joined along its first axis. Results whose
    names start with an underscore move to ``_internal`` before ``_conclude``.
    """

    _analysis_algorithm_is_parallelizable = True
    _quantity: Quantity

    def __init__(self, universe: Universe, verbose: bool | None) -> None:
        super().__init__(universe.trajectory, verbose=verbose)
        self._universe = universe
        self.results = _NotRun()
        self._internal: dict[str, Any] = {}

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

        A progress bar appears once a run has taken two seconds, unless ``verbose`` is False.
        """
        self._trajectory = self._universe.trajectory
        self._reset()
        if len(self._trajectory) == 1:  # a worker would read it anew, without a box set by hand
            self._configure_backend(backend or "serial", n_workers or 1, unsupported_backend)
            backend = n_workers = n_parts = None
        PeriodicCell.from_timestep(self._trajectory.ts)
        try:
            with undisturbed(self._trajectory):
                return super().run(
                    start, stop, step, frames, verbose, n_workers, n_parts, backend,
                    unsupported_backend=unsupported_backend, progressbar_kwargs=progressbar_kwargs,
                )  # fmt: skip
        except BaseException:
            self._reset()
            raise

    def _reset(self) -> None:
        self.results, self._internal = _NotRun(), {}

    def _setup_computation_groups(self, *args: Any, **kwargs: Any) -> list[np.ndarray]:
        groups = super()._setup_computation_groups(*args, **kwargs)
        frames = np.concatenate(groups)[:, 1] % len(self._trajectory)
        if not len(frames):
            raise MembraneError(
                f"No frame is left to analyze: choose among the {len(self._trajectory)} frames "
                "of the trajectory, counted from 0."
            )
        self._plan(frames)
        return groups

    def _prepare_sliced_trajectory(self, slicer: Any) -> None:
        super()._prepare_sliced_trajectory(slicer)
        if isinstance(slicer, np.ndarray) and slicer.dtype.kind == "i":
            self._sliced_trajectory = FrameSequence(
                self._trajectory, slicer % len(self._trajectory)
            )

    def _compute(
        self,
        indexed_frames: np.ndarray,
        verbose: bool | None = None,
        *,
        progressbar_kwargs: Any = None,
    ) -> Self:
        """Each part works on its own copy: the serial back end would hand all of them this one."""
        part = self._blank_copy()
        _keep_freed_memory()
        options = dict(progressbar_kwargs or {})
        if verbose is None and self._verbose is None and indexed_frames[0, 0] == 0:
            whole = len(indexed_frames) == self.n_frames
            label = "Analyzing" if whole else "Analyzing (first part)"
            verbose, options = (
                True,
                {"delay": _QUIET_SECONDS, "desc": label, "unit": "frame"} | options,
            )
        verbose = bool(self._verbose if verbose is None else verbose)
        return AnalysisBase._compute(part, indexed_frames, verbose, progressbar_kwargs=options)

    def _blank_copy(self) -> Self:
        part = copy.copy(self)
        part.results = Results()
        return part

    def _get_aggregator(self) -> ResultsGroup:
        return _Joiner(self._mergers())

    def _mergers(self) -> dict[str, Callable[[list], Any]]:
        """How to join the parts of results that have no frame axis."""
        return {}

    def _plan(self, frames: np.ndarray) -> None:
        """Check the input and settle what all parts must agree on, given the run's frames."""

    def _single_frame(self) -> None:
        self._measure(Frame(self._ts))

    def _measure(self, frame: Frame) -> None:
        raise NotImplementedError

    def _conclude(self) -> None:
        names = [name for name in self.results if name.startswith("_")]
        self._internal = {name[1:]: self.results.pop(name) for name in names}

    def _warn(self, message: str) -> None:
        warnings.warn(f"{type(self).__name__}: {message}", MembraneWarning, stacklevel=5)

    @property
    def _has_run(self) -> bool:
        return not isinstance(self.results, _NotRun)

    def _require_run(self) -> None:
        if not self._has_run:
            raise MembraneError(f"This {type(self).__name__} has no results yet: call run() first.")

    def _row(self, frame: int) -> int:
        self._require_run()
        if not -len(self.frames) <= frame < len(self.frames):
            raise MembraneError(
                f"There is no frame {frame} among the {len(self.frames)} analyzed: "
                "count them from 0, as the rows of the results do."
            )
        return frame % len(self.frames)

    def to_dataframe(self) -> pd.DataFrame:
        raise NotImplementedError

    def save(self, path: writers.PathLike) -> None:
        """Write the results in the format that the suffix names. The file appears whole or not at all.

        ``.csv`` holds ``to_dataframe()``, ``.npz`` the arrays of ``results`` with their labels,
        and ``.xvg`` the time series, in nm.
        """
        self._require_run()
        writers.write_by_suffix(path, self._writers())

    def _writers(self) -> dict[str, Callable[[Path], None]]:
        labels = {"analysis": type(self).__name__, "frames": self.frames, "times": self.times}
        return {
            ".csv": lambda path: writers.write_csv(path, self._csv_pieces()),
            ".npz": lambda path: writers.write_npz(path, labels | self._arrays()),
            ".xvg": lambda path: writers.write_xvg(
                path, self.times, self._series(), self._quantity
            ),
        }

    def _csv_pieces(self) -> Iterator[pd.DataFrame]:
        yield self.to_dataframe()

    def _arrays(self) -> dict[str, Any]:
        return dict(self.results)

    def _series(self) -> dict[str, np.ndarray]:
        raise NotImplementedError


def _keep_freed_memory() -> None:
    """glibc hands freed blocks back to the system until it has seen a larger one freed.

    Each frame's scratch arrays would then be paged in anew. This block is never touched.
    """
    np.empty(30 * 2**20, np.uint8)


class _Joiner(ResultsGroup):
    def merge(self, objects: list[Results], require_all_aggregators: bool = True) -> Results:
        self._lookup: dict = dict.fromkeys(objects[0], np.concatenate) | self._lookup
        return super().merge(objects, require_all_aggregators)


def name_frames(numbers: np.ndarray) -> str:
    """As in "frame 3" or "7 frames (3, 4, 9, ...)"."""
    if len(numbers) == 1:
        return f"frame {numbers[0]}"
    return (
        f"{len(numbers)} frames ({', '.join(map(str, numbers[:3]))}{', ...' * (len(numbers) > 3)})"
    )
