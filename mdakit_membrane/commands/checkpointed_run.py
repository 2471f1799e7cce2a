"""The command's one pass over the frames, from its plan to the file of results."""

import shutil
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from mdakit_membrane.core.collection import write_results
from mdakit_membrane.core.run.cell_recorder import CellRecorder
from mdakit_membrane.core.run.result_checks import kind_of
from mdakit_membrane.core.run.run import Run
from mdakit_membrane.engine import cluster
from mdakit_membrane.engine.backends import Backend
from mdakit_membrane.engine.blocks import blocks_of
from mdakit_membrane.engine.checkpoint import Checkpoint
from mdakit_membrane.errors import MembraneError, MembraneWarning, warn
from mdakit_membrane.storage import tree

from . import text
from .record import Record
from .request import Say
from .terminal.screen import WIDTH

_SECONDS_IN_A_LOG = 300


@contextmanager
def noting(notes: list[str], analyses: Sequence[Any] = ()) -> Iterator[None]:
    """Add the block's ``MembraneWarning``s to ``notes``, and show the doubts among them at once.

    What ``analyses`` say is theirs to keep, and waits with the routine notes for the run's end.
    """
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", MembraneWarning)
            yield
    finally:
        theirs = {line for each in analyses for line in each.about.warnings}
        caught = [each for each in caught if str(each.message) not in theirs]
        for each in caught:
            if kind_of(str(each.message)) == "doubt":
                warnings.warn(each.message, stacklevel=1)
        own = [str(each.message) for each in caught if each.category is MembraneWarning]
        notes[:] = dict.fromkeys([*notes, *own])


def _progress_options() -> dict[str, int]:
    """A batch job's log keeps every state of the bar, so it gets few."""
    if sys.stderr and sys.stderr.isatty():
        return {"ncols": min(WIDTH, shutil.get_terminal_size().columns - 1)}
    return dict.fromkeys(("delay", "mininterval", "maxinterval"), _SECONDS_IN_A_LOG)


class NoneLeftError(MembraneError):
    """Every analysis was skipped."""


class CheckpointedRun:
    """The command's analyses, run in blocks of frames and merged into the file of results.

    One that does not suit the system is skipped, unless it was ``asked`` for with options.
    The ``unsaved`` ones run only for the sake of others.
    """

    def __init__(
        self,
        analyses: dict[str, Any],
        asked: list[str],
        checkpoint: Checkpoint,
        record: Record,
        unsaved: Sequence[str] = (),
    ) -> None:
        self._unsaved = unsaved
        self._analyses, self._checkpoint, self._record = analyses, checkpoint, record
        self._check_any_is_left()
        mapped = [each for each in self._saved().values() if each.has_lipid_views]
        recorders = [CellRecorder(mapped)] if mapped else []
        optional = [each for name, each in analyses.items() if name not in asked]
        self._run = Run([*analyses.values(), *recorders], optional=optional)
        self._run.check_divisible()

    @contextmanager
    def planned(self, frames: np.ndarray) -> Iterator[None]:
        with ExitStack() as stack:
            with noting(self._record.notes, list(self._analyses.values())):
                stack.enter_context(self._run.planned(frames=frames))
                self._drop_skipped()
                self._job = self._run.split(to_disk=True)
            yield

    def run(
        self,
        workers: int,
        scheduler: str | None,
        say: Say,
        complete: Callable[[Path], None] | None = None,
    ) -> None:
        """``complete`` may change the file of results, before that counts as assembled."""
        run, stored = self._run, self._checkpoint.blocks
        n_lipids = max(len(each.all_lipids or "1") for each in self._analyses.values())
        blocks = blocks_of(run.numbers, n_lipids, self._job.trajectory.n_atoms)
        if n_done := sum(len(blocks[index]) for index in stored.finished()):
            say(f"Resuming: {n_done} of {len(run.numbers)} frames are done.")
        with (
            self._backend(min(workers, len(blocks)), scheduler, say) as backend,
            run.progress(None, {"initial": n_done} | _progress_options()) as bar,
        ):
            stored.compute_missing(self._job, blocks, backend, bar.update)
        with self._checkpoint.assembling() as path:
            self._assemble(blocks, path)
            if complete:
                complete(path)

    def _assemble(self, blocks: list[np.ndarray], path: Path) -> None:
        run, stored = self._run, self._checkpoint.blocks
        with (
            tree.new_file(path) as file,
            tree.new_file(aside_path := path.with_name(".aside.h5")) as aside,
        ):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", MembraneWarning)  # they wait until they are saved
                scratch = [file.create_group("scratch"), aside]
                run.merge(self._job, stored.parts(len(blocks)), blocks, scratch)
                run.conclude()
            self._conclude()
            write_results(self._saved(), file)
            self._record.write(file)
            del file["scratch"]
        aside_path.unlink()

    def _saved(self) -> dict[str, Any]:
        return {name: each for name, each in self._analyses.items() if name not in self._unsaved}

    @contextmanager
    def _backend(self, workers: int, scheduler: str | None, say: Say) -> Iterator[Backend]:
        if scheduler is None:
            yield self._run.backend("multiprocessing" if workers > 1 else "serial", workers)
            return
        with cluster.joined(scheduler) as client:
            n_workers = len(client.nthreads())
            state = f"with {n_workers} workers" if n_workers else "and waiting for workers"
            say(f"Joined {scheduler}, {state}.")
            yield self._run.backend("dask", None)

    def _conclude(self) -> None:
        for each in self._run.members:
            if each.has_lipid_views and not each.has_bilayer:
                self._run.skipped[each] = "No frame holds a bilayer."
        if all(each in self._run.skipped for each in self._saved().values()):
            self._checkpoint.remove()
        self._drop_skipped()
        if (np.diff(next(iter(self._analyses.values())).times) < 0).any():
            with noting(self._record.notes):
                warn(
                    "Times run backwards, and every frame was counted: check that the "
                    "trajectory's parts are in order and do not overlap. If each one's clock "
                    "starts over, give --frame-interval."
                )

    def _drop_skipped(self) -> None:
        for name, analysis in list(self._analyses.items()):
            if analysis in self._run.skipped:
                self._record.skipped[name] = self._run.skipped[self._analyses.pop(name)]
        self._check_any_is_left()

    def _check_any_is_left(self) -> None:
        if not self._saved():
            reasons = " ".join(text.skipped_lines(self._record.skipped))
            raise NoneLeftError(f"No analysis is left to run: choose others. {reasons}")
