"""Analyzing a study's runs, each in a worker process, so that no run's end is that of another."""

import io
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import redirect_stderr
from functools import partial
from pathlib import Path
from typing import NamedTuple

from mdakit_membrane.commands import folder
from mdakit_membrane.commands.adding.standing import bring_up_to_date
from mdakit_membrane.commands.analyze import analyze
from mdakit_membrane.commands.request import Request
from mdakit_membrane.commands.terminal.screen import Screen
from mdakit_membrane.engine import workers
from mdakit_membrane.engine.checkpoint import Checkpoint
from mdakit_membrane.errors import MembraneError
from mdakit_membrane.kernels import threads
from mdakit_membrane.report.notices import Notice

from .state import Need

_MOST_FOR_A_CLUSTER = 8
"""Runs that send their frames to a cluster at a time. Each is planned and merged on this machine."""


class Task(NamedTuple):
    request: Request
    output: Path
    need: Need
    protein_colors: dict[str, str] | None
    is_forced: bool


class Outcome(NamedTuple):
    failure: str | None = None
    notices: Sequence[Notice] = ()
    said: Sequence[str] = ()
    """What ``analyze`` would have printed."""


def outcomes(
    tasks: Sequence[Task], n_workers: int, scheduler: str | None
) -> Iterator[tuple[int, Outcome]]:
    """Each task's index and outcome, as they finish. Workers beyond the runs share their frames."""
    if not tasks:
        return
    at_once = min(len(tasks), min(threads.count(), _MOST_FOR_A_CLUSTER) if scheduler else n_workers)
    shares = [max(1, (n_workers + index % at_once) // at_once) for index in range(len(tasks))]
    start = partial(
        workers.started,
        partial(_prepare, scheduler, at_once == 1),
        n_threads=max(1, threads.count() // at_once),
        spawn=scheduler is not None,  # dask's threads do not survive a fork
    )
    shared_out = list(zip(tasks, shares, strict=True))
    for index, outcome in workers.outcomes_despite_deaths(start, at_once, shared_out):
        if isinstance(outcome, ChildProcessError):
            outcome = Outcome(f"{outcome}: use fewer workers or more memory.")
        yield index, outcome


def _prepare(scheduler: str | None, is_alone: bool) -> workers.Work:
    workers.allow_children()

    def work(task_and_share: tuple[Task, int], _: workers.Tick) -> Outcome:
        said: list[str] = []
        screen, failure = Screen.of(said.append), None
        with (
            warnings.catch_warnings(record=True) as caught,
            redirect_stderr(sys.stderr if is_alone else io.StringIO()),  # the progress bars
        ):
            try:
                _do(*task_and_share, scheduler, screen)
            except MembraneError as error:
                failure = screen.reworded(str(error))
            except Exception as error:
                failure = f"{type(error).__name__}: {error}"
        lines = [screen.reworded(" ".join(str(each.message).split())) for each in caught]
        told = {each.text for each in screen.notices}
        others = [Notice("doubt", line) for line in dict.fromkeys(lines) if line not in told]
        return Outcome(failure and " ".join(failure.split()), [*others, *screen.notices], said)

    return work


def _do(task: Task, n_workers: int, scheduler: str | None, screen: Screen) -> None:
    request, output, need = task.request, task.output, task.need
    if task.is_forced:
        Checkpoint(output).remove()
    if need.everything:  # force still resumes a stopped run of the same options
        analyze(request, output, screen, n_workers, scheduler, force=True, only_page=True)
    else:
        bring_up_to_date(request, output, screen, n_workers, scheduler, only_page=True)
    if task.protein_colors or not need.reads_frames:
        folder.rewrite_page(output, output / folder.PAGE, task.protein_colors)
