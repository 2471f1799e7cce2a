"""``analyze`` and ``demo``: all analyses that suit a system, in one pass that can be resumed."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from mdakit_membrane.analysis.loading import FILE_NAME
from mdakit_membrane.analysis.map_recorder import MapRecorder
from mdakit_membrane.analysis.mapped_base import MappedAnalysis
from mdakit_membrane.analysis.saving import write_into
from mdakit_membrane.analysis.together import Together
from mdakit_membrane.commands import folder, streaming, text
from mdakit_membrane.commands.checkpoint import Checkpoint
from mdakit_membrane.commands.record import Record
from mdakit_membrane.commands.request import Request, Say
from mdakit_membrane.data.examples import example_files
from mdakit_membrane.engine import cluster
from mdakit_membrane.engine.backends import Backend
from mdakit_membrane.errors import MembraneError, MembraneWarning, warn
from mdakit_membrane.report.overview import warnings_of
from mdakit_membrane.storage import tree
from mdakit_membrane.system.files import check_present
from mdakit_membrane.system.identity import without_paths
from mdakit_membrane.system.parts import frames_between

_OPTIONAL = ("surface", "morphology", "neighbors")
"""These may refuse a system that the others suit."""


def analyze(
    request: Request,
    output: Path,
    say: Say,
    workers: int = 1,
    scheduler: str | None = None,
    force: bool = False,
) -> None:
    check_present(request.topology, *request.trajectories, request.index, *request.models)
    checkpoint, record = Checkpoint(output), Record(request.identity(), [], {})
    is_resumed = checkpoint.check(record.request, force)
    with ExitStack() as stack:
        if is_resumed and checkpoint.is_assembled:
            stack.enter_context(checkpoint.held(record.request, force))
            say("Resuming: all frames are done.")
        else:
            with _noting(record.notes):
                universe = request.open()
                frames = frames_between(
                    universe.trajectory, request.begin, request.end, request.step
                )
                analyses = request.analyses(universe, say)
            say(text.found(analyses))
            stack.enter_context(checkpoint.held(record.request, force))
            _Study(analyses, checkpoint, record).run(frames, workers, scheduler, say)
            del universe, analyses
        checkpoint.publish_results()
        saved, record = folder.open_results(output), Record.of(output)
        for line in warnings_of(saved):
            warn(line)
        say(text.outcome(saved, record.skipped))
        folder.write_folder(saved, record, checkpoint.staged, say)
        checkpoint.publish_staged()
        say(f"Results are in {output}: open {output / folder.PAGE}")


@contextmanager
def _noting(notes: list[str]) -> Iterator[None]:
    """Warnings are shown as usual, and ours are kept for the page."""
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


class _Study:
    def __init__(self, analyses: dict[str, Any], checkpoint: Checkpoint, record: Record) -> None:
        self._analyses, self._checkpoint, self._record = analyses, checkpoint, record
        self._recorder = MapRecorder(
            [a for a in analyses.values() if isinstance(a, MappedAnalysis)]
        )
        optional = [analyses[name] for name in _OPTIONAL if name in analyses]
        self._together = Together([*analyses.values(), self._recorder], optional=optional)

    def run(self, frames: np.ndarray, workers: int, scheduler: str | None, say: Say) -> None:
        together, checkpoint = self._together, self._checkpoint
        with ExitStack() as stack:
            with _noting(self._record.notes):
                numbers = stack.enter_context(together._planned(None, None, None, frames))
            blocks = streaming.blocks_of(numbers, len(self._analyses["area"].all_lipids))
            if done := checkpoint.finished_blocks():
                n_done = sum(len(blocks[index]) for index in done)
                say(f"Resuming: {n_done} of {len(numbers)} frames are done.")
            with self._backend(min(workers, len(blocks)), scheduler, say) as backend:
                streaming.compute_missing(together, blocks, backend, checkpoint)
            with checkpoint.assembling() as path, tree.new_file(path) as file:
                parts = map(checkpoint.load, range(len(blocks)))
                streaming.join(together, parts, file.create_group("scratch"))
                write_into(file, self._conclude(), self._recorder.maps())
                self._record.write(file)
                del file["scratch"]

    @contextmanager
    def _backend(self, workers: int, scheduler: str | None, say: Say) -> Iterator[Backend]:
        if scheduler is None:
            yield self._together._backend("multiprocessing" if workers > 1 else "serial", workers)
            return
        with cluster.joined(scheduler) as client:
            n_workers = len(client.nthreads())
            say(
                f"Joined {scheduler}, "
                + (f"with {n_workers} workers." if n_workers else "and waiting for workers.")
            )
            yield self._together._backend("dask", None)

    def _conclude(self) -> dict[str, Any]:
        """Gives the analyses that suit the system. Their warnings wait until they are saved."""
        together, analyses, skipped = self._together, self._analyses, self._record.skipped
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MembraneWarning)
            together._conclude()
        if (np.diff(together.times) < 0).any():
            with _noting(self._record.notes):
                warn(
                    "Times run backwards, and every frame was counted: check that the "
                    "trajectory's parts are in order and do not overlap."
                )
        skipped |= {
            name: together.skipped[a] for name, a in analyses.items() if a in together.skipped
        }
        if not analyses["leaflets"]._last_shapes():
            bilayers = [name for name in analyses if name != "morphology"]
            others = {name: reason for name, reason in skipped.items() if name not in bilayers}
            skipped.clear()
            skipped |= dict.fromkeys(bilayers, "No frame holds a bilayer.") | others
        if len(skipped) == len(analyses):
            self._checkpoint.remove()
            raise MembraneError(
                skipped.get("morphology", "No frame holds a bilayer: run the morphology.")
            )
        return {name: each for name, each in analyses.items() if name not in skipped}


def demo(output: Path, say: Say, force: bool = False) -> None:
    topology, trajectory = map(Path, example_files("raft", output / "input"))
    request = Request(topology, [trajectory])
    if not force and (output / FILE_NAME).exists():  # its own results, made again, lose nothing
        force = without_paths(Record.of(output).request) == without_paths(request.identity())
    say(f"mdakit-membrane analyze -s {topology} -f {trajectory} -o {output}\n")
    analyze(request, output, say, force=force)
