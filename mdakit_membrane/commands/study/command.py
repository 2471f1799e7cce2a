"""``study``: check the file, analyze what is missing, and pool all runs."""

from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path

from mdakit_membrane.commands import choices
from mdakit_membrane.commands.request import Say
from mdakit_membrane.engine import cluster
from mdakit_membrane.engine.workers import USER_MODULES
from mdakit_membrane.errors import MembraneError, counted, warn
from mdakit_membrane.output.files.writers import check_writable
from mdakit_membrane.output.presentation import listed
from mdakit_membrane.study.folder import save_study

from . import text, work
from .file import Options, StudyFile
from .record import RecordedPool, write_record
from .runs import StudyRun, check_inputs, find_runs
from .state import Need, RunFolders


def study(
    path: Path,
    output: Path,
    options: Options,
    say: Say,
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
        failures = _analyze(needs, say, workers or 1, scheduler, force)
    write_record(folder, runs, failures)
    if len(failures) < len(runs):
        _pool(output, say)
    if failures:
        raise MembraneError(
            f"{len(failures)} of {counted(len(runs), 'run')} failed, and no result holds them: "
            f"{listed([f'{run.name} ({run.condition.name})' for run in failures])}. Mend the "
            "causes above and repeat the command, which does only these."
        )


def _analyze(
    needs: dict[StudyRun, Need],
    say: Say,
    workers: int,
    scheduler: str | None,
    force: bool,
) -> dict[StudyRun, str]:
    """Returns the cause for each run that failed."""
    due = [run for run, need in needs.items() if need.is_any]
    lines = text.RunLines(list(needs))
    say(text.opening(list(needs), len(due)))
    for run in (run for run in needs if run not in due):
        say(lines.of(run, needs[run]))
    tasks = [
        work.Task(run.request, run.results, needs[run], run.protein_colors, force)
        for run in due
        if run.request
    ]
    outcomes = {}
    with _user_modules(due):
        for index, outcome in work.outcomes(tasks, workers, scheduler):
            outcomes[run := due[index]] = outcome
            say(lines.of(run, needs[run], outcome))
    failures = {run: cause for run in due if (cause := outcomes[run].failure)}
    for line in text.skipped([run for run in due if run not in failures]):
        say(line)
    notices = {run: outcomes[run].warnings if run in due else text.unused(run) for run in needs}
    for line in text.each_warning_once(notices):
        warn(line)
    return failures


@contextmanager
def _user_modules(runs: list[StudyRun]) -> Iterator[None]:
    extras = [each for run in runs if run.request for each in run.request.extras]
    token = USER_MODULES.set([choices.split_extra(each)[1] for each in dict.fromkeys(extras)])
    try:
        yield
    finally:
        USER_MODULES.reset(token)


def _pool(output: Path, say: Say) -> None:
    pool = RecordedPool(output)
    page, *_ = save_study(pool, output)
    for line in pool.notices():
        if line not in pool.missing:
            warn(line)
    say(f"\n{text.main_table(pool.table())}\n")
    say(f"Open {page}. Beside it are table.csv, table.tex and differences.csv,")
    say(f"and each run's own report is in {output / 'runs'}.")
