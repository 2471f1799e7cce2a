"""``analyze`` and ``demo``: all analyses that suit a system, in one pass that can be resumed."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from MDAnalysis import Universe

from mdakit_membrane.data.examples import example_files
from mdakit_membrane.engine.checkpoint import Checkpoint
from mdakit_membrane.engine.workers import USER_MODULES
from mdakit_membrane.report.notices import notices_of
from mdakit_membrane.storage.loading import FILE_NAME
from mdakit_membrane.system.trajectory.identity import without_paths
from mdakit_membrane.system.trajectory.lost_frames import frames_between
from mdakit_membrane.system.trajectory.open_files import check_present

from . import choices, folder, text
from .checkpointed_run import CheckpointedRun, noting
from .compile_ahead import compiling_ahead
from .quick_look import settled_frames
from .record import Record
from .request import Request, Say
from .terminal.outcome import Outcome
from .terminal.screen import WIDTH, Screen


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
    asked, say = request.asked(), Screen.of(say)
    check_present(request.topology, *request.trajectories, request.index, *request.models)
    checkpoint, record = (
        Checkpoint(output),
        Record(request.identity(), [], {}, request.sources(), []),
    )
    identity = record.request | request.code_and_files()
    is_resumed = checkpoint.check(identity, force)
    with ExitStack() as stack:
        modules = [choices.split_extra(each)[1] for each in request.extras]
        stack.callback(USER_MODULES.reset, USER_MODULES.set(modules))
        if is_resumed and checkpoint.is_assembled:
            stack.enter_context(checkpoint.held(identity, force))
            say("Resuming: all frames are done.")
        else:
            with noting(record.notes):
                universe = request.open()
                stack.callback(universe.trajectory.close)
                frames = _frames(request, universe, say, record.notes)
                stack.enter_context(compiling_ahead(request, frames))
                analyses = request.analyses(universe, say, record.skipped, record.met)
            checkpointed = CheckpointedRun(analyses, asked, checkpoint, record)
            with checkpointed.planned(frames):  # which may refuse, before the folder changes
                stack.enter_context(checkpoint.held(identity, force))
                checkpointed.run(workers, scheduler, say)
            del universe, analyses, checkpointed
        checkpoint.publish_results(folder.derived_files)
        write_files(checkpoint, say, workers, only_page)


def _frames(request: Request, universe: Universe, say: Say, notes: list[str]) -> np.ndarray:
    begin = None if request.begin == "auto" else request.begin
    frames = frames_between(universe.trajectory, begin, request.end, request.step)
    if request.begin == "auto":
        frames, line = settled_frames(universe, frames)
        if line:
            say(line)
            notes.append(line)
    return frames


def write_files(
    checkpoint: Checkpoint, say: Say, workers: int, only_page: bool, kept: Sequence[str] = ()
) -> None:
    """Print the outcome, and make the files from ``results.h5``. Those of the analyses ``kept`` stay."""
    output = checkpoint.output
    saved = folder.open_results(output)
    screen, ending = Screen.of(say), []
    if only_page:
        record = Record.of(output)
        screen.notices = notices_of(saved, record.notes, text.in_usual_order(record.skipped))
        folder.write_page(saved, output, checkpoint.staged)
    else:
        outcome = Outcome(saved, output, folder.notes_on_files(saved))
        ending = outcome.show(screen, output / folder.PAGE)
        outcome.write(checkpoint.staged)
        folder.write_folder(saved, output, checkpoint.staged, workers)
    for page in (saved.pages[name] for name in kept):
        for file in (*page.files, *(f"{stem}.png" for stem in page.figures)):
            (checkpoint.staged / file).unlink(missing_ok=True)
    folder.close_results(saved)
    checkpoint.publish_staged()
    screen.show(ending)


def demo(output: Path, say: Say, force: bool = False) -> None:
    topology, trajectory = map(Path, example_files("raft", output / "input"))
    request = Request(topology, [trajectory])
    if not force and (output / FILE_NAME).exists():  # its own results, made again, lose nothing
        before, now = without_paths([Record.of(output).request, request.identity()])
        force = bool(before) and all(
            before[key] == now.get(key) for key in before.keys() - {"version"}
        )
    command = f"mdakit-membrane analyze -s {topology} -f {trajectory} -o {output}"
    if len(command) <= WIDTH or Screen.of(say).is_verbose:
        Screen.of(say).show([command])
    analyze(request, output, say, force=force)
