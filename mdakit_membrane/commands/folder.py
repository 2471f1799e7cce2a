"""The files that are made from saved results."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from mdakit_membrane.catalog import load_results
from mdakit_membrane.core.views.lipid_pages import MOST_ROWS
from mdakit_membrane.engine import workers
from mdakit_membrane.errors import MembraneError
from mdakit_membrane.kernels import threads
from mdakit_membrane.output.files.writers import atomic, check_writable, save_table
from mdakit_membrane.output.plots import figures
from mdakit_membrane.output.plots.protein_colors import ColorChoice
from mdakit_membrane.output.presentation import Panels
from mdakit_membrane.report.overview import Overview
from mdakit_membrane.report.page import report_of
from mdakit_membrane.storage.loading import results_file
from mdakit_membrane.storage.stored_array import StoredArray
from mdakit_membrane.study.comparison import Comparison

from . import text
from .record import Record
from .terminal import outcome
from .terminal.screen import Screen
from .terminal.wording import Wording

PAGE = "report.html"
_MOST_UNASKED_WORKERS = 4
_Tasks = dict[str, Callable[[], object]]
"""Calls that each write a file, by its name."""


def open_results(source: Path, protein_colors: ColorChoice = None) -> Overview:
    """Load results lazily, and cache their statistics, which tables, figures and page all need."""
    analyses = load_results(source, lazy=True)
    for analysis in analyses.values():
        if analysis.has_lipid_views:
            analysis.freeze()
    return Overview(
        analyses,
        protein_colors=protein_colors,
        reword=Wording.of_results(analyses),
        are_frozen=True,
    )


def close_results(overview: Overview) -> None:
    """Figures refer to their analyses in circles, so the file would stay open until garbage is collected."""
    for analysis in overview.named.values():
        points = getattr(analysis.maps, "points", None)
        for values in (points, *analysis.results.values(), *analysis.internal.values()):
            if isinstance(values, StoredArray) and values.dataset:
                values.dataset.file.close()


def _figures(overview: Overview) -> dict[str, Panels]:
    """The figures of all analyses, by file name."""
    pages = overview.pages.values()
    return {f"{stem}.png": rows for page in pages for stem, rows in page.figures.items() if rows}


def _writers(overview: Overview) -> dict[str, Callable[[Path], None]]:
    """A function that writes each figure and table, by file name."""
    drawn = {name: partial(figures.save_figure, rows) for name, rows in _figures(overview).items()}
    pages = overview.pages.values()
    return drawn | {name: write for page in pages for name, write in page.files.items()}


def derived_files(source: Path) -> list[str]:
    """The names of the files made from the results in ``source``. Empty if those cannot be read."""
    try:
        return [PAGE, *outcome.FILES, *_writers(open_results(source))]
    except MembraneError:
        return []


def write_page(overview: Overview, source: Path, directory: Path) -> None:
    _page_writer(overview, source, directory / PAGE)()


def write_folder(overview: Overview, source: Path, directory: Path, n_workers: int = 1) -> None:
    """Write all files of ``overview``, the results in ``source``, on workers or free cores."""
    tasks = _tasks(overview, source, directory)
    n_workers = min(len(tasks), max(n_workers, min(threads.count(), _MOST_UNASKED_WORKERS)))
    if n_workers < 2 or not workers.can_start():
        for task in tasks.values():
            task()
    else:
        inherited = tasks if workers.are_forked() else None
        prepare = partial(_prepare_worker, inherited, source, directory)
        with workers.started(prepare, n_workers) as running:
            list(workers.outcomes(running, list(tasks)))


def notes_on_files(overview: Overview) -> list[str]:
    writers = _writers(overview)
    if all(f"{name}.csv" in writers for name in overview.named):
        return []
    return [
        f"Per-lipid tables would exceed {MOST_ROWS} rows: 'export' writes them from results.h5."
    ]


def _prepare_worker(inherited: _Tasks | None, source: Path, directory: Path) -> workers.Work:
    """Tasks hold open files and cannot be pickled, so a spawned worker loads the results again."""
    tasks = inherited or _tasks(open_results(source), source, directory)

    def write(name: str, _: workers.Tick) -> None:
        tasks[name]()

    return write


def _tasks(overview: Overview, source: Path, directory: Path) -> _Tasks:
    """A task for each file, the longest first. The page's task also saves the figures that it shows."""
    pictures = [rows for page in overview.pages.values() for rows in page.pictures.values()]
    shown = {name: rows for name, rows in _figures(overview).items() if rows in pictures}

    def draw(rows: Panels) -> bytes:
        png = figures.as_png(rows)
        for name in (name for name in shown if shown[name] == rows):
            with atomic(directory / name) as scratch:
                scratch.write_bytes(png)
        return png

    others = {name: write for name, write in _writers(overview).items() if name not in shown}
    page = partial(_page_writer(overview, source, directory / PAGE), draw)
    return {PAGE: page} | {name: partial(write, directory / name) for name, write in others.items()}


def _page_writer(overview: Overview, source: Path, path: Path) -> Callable[..., object]:
    record = Record.of(source)
    skipped = text.in_usual_order(record.skipped)
    return partial(report_of, overview, path, None, record.notes, skipped=skipped)


def report(
    source: Path, output: Path | None, screen: Screen, protein_colors: ColorChoice = None
) -> None:
    """Write the page again and print the outcome. With no ``output``, renew the summaries too."""
    overview, path = rewrite_page(source, output, protein_colors)
    told = outcome.Outcome(overview, source, notes_on_files(overview))
    if has_files := output is None and bool(Record.of(source).request):
        told.write(path.parent)
    screen.show(told.show(screen, path, has_files))
    close_results(overview)


def rewrite_page(
    source: Path, output: Path | None, protein_colors: ColorChoice
) -> tuple[Overview, Path]:
    """With ``protein_colors`` and no ``output``, the folder's maps are drawn again too."""
    path = output or results_file(source).with_name(PAGE)
    overview = open_results(source, protein_colors)
    _page_writer(overview, source, path)()
    if protein_colors and output is None:
        for name, rows in _figures(overview).items():
            if name.endswith("_map.png") and path.with_name(name).is_file():
                figures.save_figure(rows, path.with_name(name))
    return overview, path


def recolor(directory: Path, protein_colors: ColorChoice) -> None:
    """Apply ``--protein-color``. It comes after the run, so a misspelled group loses no results."""
    try:
        rewrite_page(directory, None, protein_colors)
    except MembraneError as error:
        raise MembraneError(
            f"{error} The results are complete: give the colors to 'report {directory}'."
        ) from None


def compare(sources: list[Path], output: Path, screen: Screen) -> None:
    """Write the comparison's page and table. ``output`` is a folder, or the page itself."""
    comparison = Comparison(sources)
    table = comparison.table
    is_page = output.suffix.lower() in (".html", ".htm")
    page = output if is_page else output / "comparison.html"
    path = output.with_suffix(".csv") if is_page else output / "differences.csv"
    check_writable(page.parent)
    save_table(lambda: table, path)
    comparison.write(page)
    screen.doubts([screen.reworded(line) for line in comparison.notices])
    overall = table.index.isin(["all"], level="group")
    rows = comparison.as_text()[overall if overall.any() else slice(None)]
    key = "± is the standard error, (n) the independent samples, and * marks what is not reliable."
    ending = [key, "", f"Open {page}", f"Beside it, {path.name} has all differences."]
    most = None if screen.is_verbose else screen.room - len(ending)
    screen.show([*text.fitted(rows, most), *ending])
