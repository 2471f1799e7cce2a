"""``study``: check the file, analyze what is missing, and pool all runs."""

from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path

from tqdm import tqdm

from mdakit_membrane.commands import choices
from mdakit_membrane.commands.terminal import short_text
from mdakit_membrane.commands.terminal.screen import Screen, wrapped
from mdakit_membrane.engine import cluster
from mdakit_membrane.engine.workers import USER_MODULES
from mdakit_membrane.errors import MembraneError, counted
from mdakit_membrane.output.files.writers import check_writable
from mdakit_membrane.output.presentation import listed
from mdakit_membrane.report.notices import Notice
from mdakit_membrane.study.folder import save_study

from . import text, work
from .file import Options, StudyFile
from .notices import among_conditions, among_runs
from .record import RecordedPool, write_record
from .runs import StudyRun, check_inputs, find_runs
from .state import Need, RunFolders

_MOST_RUNS_LISTED = 10
_LINES_OF_A_TABLE = 12
"""The main table has these before the skips and the notes get any."""


def study(
    path: Path,
    output: Path,
    options: Options,
    say: Screen,
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
) -> None:
    """``workers`` and ``scheduler`` overrule those of the file."""
    file, folder = StudyFile(path, options), output.absolute()
    if workers is None and scheduler is None:
        workers, scheduler = map(file.of_the_command.get, ("workers", "scheduler"))
    if scheduler and (workers or 1) > 1:
        raise MembraneError("The cluster has its own workers: leave out -j or --scheduler.")
    force = force or file.of_the_command.get("force", False)
    say.is_verbose |= file.of_the_command.get("verbose", False)
    with chdir(path.parent):  # so every path in the file is relative to it, also within an option
        runs = find_runs(file.conditions, folder, file.faults)
        folders = RunFolders(folder, runs)
        needs = {
            run: Need(everything=True) if force and run.request else folders.need_of(run)
            for run in runs
        }
        due = [run for run in runs if needs[run].reads_frames]
        if due:  # or else pooling opens the finished results at once
            for run in (*due, *(run for run in runs if run.request is None)):
                check_inputs(run, file.faults)
        file.faults.raise_any()
        if scheduler and due:
            with cluster.joined(scheduler) as client:
                say(f"Joined {scheduler}, with {counted(len(client.nthreads()), 'worker')}.")
        check_writable(folder)
        folders.move_renamed()
        failures, notices = _analyze(needs, say, workers or 1, scheduler, force)
    write_record(folder, runs, failures)
    if len(failures) < len(runs):
        _pool(output, notices, say)
    else:
        say.doubts([str(each) for each in notices if each.kind == "doubt"])
    if failures:
        raise MembraneError(
            f"{len(failures)} of {counted(len(runs), 'run')} failed, and no result holds them: "
            f"{listed([f'{run.name} ({run.condition.name})' for run in failures])}. Mend the "
            "causes above and repeat the command, which does only these."
        )


def _analyze(
    needs: dict[StudyRun, Need],
    say: Screen,
    workers: int,
    scheduler: str | None,
    force: bool,
) -> tuple[dict[StudyRun, str], list[Notice]]:
    """Returns the cause for each run that failed, and what the runs have to say."""
    due = [run for run, need in needs.items() if need.is_any]
    lines = text.RunLines(list(needs))
    say(text.opening(list(needs), len(due)))
    is_listed = say.is_verbose or len(needs) <= _MOST_RUNS_LISTED
    for run in (run for run in needs if is_listed and run not in due):
        say(lines.of(run, needs[run]))
    tasks = [
        work.Task(run.request, run.results, needs[run], run.protein_colors, force)
        for run in due
        if run.request
    ]
    outcomes = {}
    progress = tqdm(total=len(due), unit="run", disable=True if is_listed else None, leave=False)
    with _user_modules(due), progress:
        for index, outcome in work.outcomes(tasks, workers, scheduler):
            outcomes[run := due[index]] = outcome
            if outcome.failure:
                progress.clear()
                say.show([lines.of(run, needs[run], outcome)])
            elif is_listed:
                say(lines.of(run, needs[run], outcome))
            progress.update()
    failures = {run: cause for run in due if (cause := outcomes[run].failure)}
    unused = {run: [Notice("doubt", line) for line in text.unused(run)] for run in needs}
    notices = {run: outcomes[run].notices if run in due else unused[run] for run in needs}
    return failures, among_runs(notices)


@contextmanager
def _user_modules(runs: list[StudyRun]) -> Iterator[None]:
    extras = [each for run in runs if run.request for each in run.request.extras]
    token = USER_MODULES.set([choices.split_extra(each)[1] for each in dict.fromkeys(extras)])
    try:
        yield
    finally:
        USER_MODULES.reset(token)


def _pool(output: Path, notices: list[Notice], screen: Screen) -> None:
    pool = RecordedPool(output)
    page, *_ = save_study(pool, output)
    own = [screen.reworded(line) for line in pool.notices() if line not in pool.missing]
    doubts = [str(each) for each in notices if each.kind == "doubt"]
    screen.doubts([*doubts, *among_conditions(own, pool.conditions)])
    ending = [
        *wrapped(f"Open {page}"),
        "Beside it are table.csv, table.tex and differences.csv, and in runs/ each run's own report.",
    ]
    if screen.is_verbose:
        lesser, most = short_text.in_full(notices, ()), None
    else:
        forms = list(short_text.lesser_notices(notices, (), "each run's report"))
        room = screen.room - len(ending) - 2
        lesser = next((each for each in forms if len(each) + _LINES_OF_A_TABLE <= room), forms[-1])
        most = room - len(lesser)
    screen.show([*lesser, "", *text.main_table(pool.table(), most).splitlines(), "", *ending])
