"""``analyze`` and ``demo``: all analyses that suit a system, in one pass that can be resumed."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from mdakit_membrane.core.collection import write_results
from mdakit_membrane.core.run.cell_recorder import CellRecorder
from mdakit_membrane.core.run.run import Run
from mdakit_membrane.data.examples import example_files
from mdakit_membrane.engine import cluster
from mdakit_membrane.engine.backends import Backend
from mdakit_membrane.engine.blocks import blocks_of
from mdakit_membrane.engine.checkpoint import Checkpoint
from mdakit_membrane.engine.workers import USER_MODULES
from mdakit_membrane.errors import MembraneError, MembraneWarning, warn
from mdakit_membrane.storage import tree
from mdakit_membrane.storage.loading import FILE_NAME
from mdakit_membrane.system.trajectory.identity import without_paths
from mdakit_membrane.system.trajectory.lost_frames import frames_between
from mdakit_membrane.system.trajectory.open_files import check_present

from . import choices, folder, text
from .compile_ahead import compiling_ahead
from .record import Record
from .request import Request, Say


def analyze(
    request: Request,
    output: Path,
    say: Say,
    workers: int = 1,
    scheduler: str | None = None,
    force: bool = False,
    only_page: bool = False,
) -> None:
    """With ``only_page``, the folder gets ``results.h5`` and the page, and no tables or figures."""
    asked = request.asked()
    check_present(request.topology, *request.trajectories, request.index, *request.models)
    checkpoint, record = Checkpoint(output), Record(request.identity(), [], {})
    identity = record.request | request.code_and_files()
    is_resumed = checkpoint.check(identity, force)
    with ExitStack() as stack:
        modules = [choices.split_extra(each)[1] for each in request.extras]
        stack.callback(USER_MODULES.reset, USER_MODULES.set(modules))
        if is_resumed and checkpoint.is_assembled:
            stack.enter_context(checkpoint.held(identity, force))
            say("Resuming: all frames are done.")
        else:
            with _noting(record.notes):
                universe = request.open()
                stack.callback(universe.trajectory.close)
                frames = frames_between(
                    universe.trajectory, request.begin, request.end, request.step
                )
                stack.enter_context(compiling_ahead(request, frames))
                analyses = request.analyses(universe, say, record.skipped)
            checkpointed = _CheckpointedRun(analyses, asked, checkpoint, record)
            with checkpointed.planned(
                frames
            ):  # which may refuse, before anything in the folder changes
                stack.enter_context(checkpoint.held(identity, force))
                checkpointed.run(workers, scheduler, say)
            del universe, analyses, checkpointed
        checkpoint.publish_results(folder.derived_files)
        saved, record = folder.open_results(output), Record.of(output)
        for line in saved.warnings():
            warn(line)
        say(text.outcome(saved, record.skipped))
        if only_page:
            folder.write_page(saved, output, checkpoint.staged)
        else:
            folder.write_folder(saved, output, checkpoint.staged, say, workers)
        checkpoint.publish_staged()
        say(f"Results are in {output}: open {output / folder.PAGE}")


@contextmanager
def _noting(notes: list[str]) -> Iterator[None]:
    """Add the block's ``MembraneWarning``s to ``notes``, for the page. All are shown as usual."""
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", MembraneWarning)
            yield
    finally:
        for each in caught:
            warnings.warn(each.message, stacklevel=1)
        own = [str(each.message) for each in caught if each.category is MembraneWarning]
        notes[:] = dict.fromkeys([*notes, *own])


class _CheckpointedRun:
    """The command's analyses, run in blocks of frames and merged into the file of results.

    One that does not suit the system is skipped, unless it was ``asked`` for with options.
    """

    def __init__(
        self, analyses: dict[str, Any], asked: list[str], checkpoint: Checkpoint, record: Record
    ) -> None:
        self._analyses, self._checkpoint, self._record = analyses, checkpoint, record
        self._check_any_is_left()
        mapped = [each for each in analyses.values() if each.has_lipid_views]
        recorders = [CellRecorder(mapped)] if mapped else []
        optional = [each for name, each in analyses.items() if name not in asked]
        self._run = Run([*analyses.values(), *recorders], optional=optional)
        self._run.check_divisible()

    @contextmanager
    def planned(self, frames: np.ndarray) -> Iterator[None]:
        with ExitStack() as stack:
            with _noting(self._record.notes):
                stack.enter_context(self._run.planned(frames=frames))
                self._drop_skipped()
                self._job = self._run.split(to_disk=True)
            yield

    def run(self, workers: int, scheduler: str | None, say: Say) -> None:
        run, stored = self._run, self._checkpoint.blocks
        n_lipids = max(len(each.all_lipids or "1") for each in self._analyses.values())
        blocks = blocks_of(run.numbers, n_lipids, self._job.trajectory.n_atoms)
        if n_done := sum(len(blocks[index]) for index in stored.finished()):
            say(f"Resuming: {n_done} of {len(run.numbers)} frames are done.")
        with (
            self._backend(min(workers, len(blocks)), scheduler, say) as backend,
            run.progress(None, {"initial": n_done}) as bar,
        ):
            stored.compute_missing(self._job, blocks, backend, bar.update)
        with (
            self._checkpoint.assembling() as path,
            tree.new_file(path) as file,
            tree.new_file(aside_path := path.with_name(".aside.h5")) as aside,
        ):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", MembraneWarning)  # they wait until they are saved
                scratch = [file.create_group("scratch"), aside]
                run.merge(self._job, stored.parts(len(blocks)), blocks, scratch)
                run.conclude()
            self._conclude()
            write_results(self._analyses, file)
            self._record.write(file)
            del file["scratch"]
        aside_path.unlink()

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
        if all(each in self._run.skipped for each in self._analyses.values()):
            self._checkpoint.remove()
        self._drop_skipped()
        if (np.diff(next(iter(self._analyses.values())).times) < 0).any():
            with _noting(self._record.notes):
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
        if not self._analyses:
            reasons = " ".join(text.skipped_lines(self._record.skipped))
            raise MembraneError(f"No analysis is left to run: choose others. {reasons}")


def demo(output: Path, say: Say, force: bool = False) -> None:
    topology, trajectory = map(Path, example_files("raft", output / "input"))
    request = Request(topology, [trajectory])
    if not force and (output / FILE_NAME).exists():  # its own results, made again, lose nothing
        before, now = without_paths([Record.of(output).request, request.identity()])
        force = bool(before) and all(
            before[key] == now.get(key) for key in before.keys() - {"version"}
        )
    say(f"mdakit-membrane analyze -s {topology} -f {trajectory} -o {output}\n")
    analyze(request, output, say, force=force)
