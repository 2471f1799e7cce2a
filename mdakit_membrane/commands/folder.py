"""The files that are made from saved results."""

from functools import partial
from pathlib import Path

from mdakit_membrane.catalog import load_results
from mdakit_membrane.commands import text
from mdakit_membrane.commands.record import Record
from mdakit_membrane.commands.request import Say
from mdakit_membrane.core.lipid_pages import MOST_ROWS
from mdakit_membrane.errors import MembraneError
from mdakit_membrane.output import figures
from mdakit_membrane.output.writers import check_writable, save_table
from mdakit_membrane.report import comparison
from mdakit_membrane.report.overview import Overview
from mdakit_membrane.report.page import report_of
from mdakit_membrane.storage.loading import results_file

PAGE = "report.html"


def open_results(source: Path) -> Overview:
    """Tables, figures and page ask for the same statistics, and each costs a pass over the file."""
    analyses = load_results(source, lazy=True)
    for analysis in analyses.values():
        if analysis.has_lipid_views:
            analysis.freeze()
    return Overview(analyses)


def _writers(overview: Overview) -> dict:
    """By the name of the file that each writes."""
    writers: dict = {}
    for page in overview.pages.values():
        writers |= page.files
        for stem, panels in page.figures.items():
            if panels:
                writers[f"{stem}.png"] = partial(figures.save_figure, panels)
    return writers


def derived_files(source: Path) -> list[str]:
    """The names of those that were made from these results, as far as they can be read."""
    try:
        return [PAGE, *_writers(open_results(source))]
    except MembraneError:
        return []


def write_folder(overview: Overview, record: Record, directory: Path, say: Say) -> None:
    writers = _writers(overview)
    for name, write in writers.items():
        write(directory / name)
    if any(f"{name}.csv" not in writers for name in overview.named):
        say(
            f"Per-lipid tables would exceed {MOST_ROWS} rows: 'export' writes them from results.h5."
        )
    _write_page(overview, record, directory / PAGE)


def _write_page(overview: Overview, record: Record, path: Path) -> None:
    report_of(overview, path, None, [*record.notes, *text.skipped_lines(record.skipped)])


def report(source: Path, output: Path | None, say: Say) -> None:
    path = output or results_file(source).with_name(PAGE)
    _write_page(open_results(source), Record.of(source), path)
    say(f"Wrote {path}")


def compare(sources: list[Path], output: Path, say: Say) -> None:
    """``output`` is a folder, or the page itself."""
    runs = comparison.open_runs(sources)
    table = comparison.differences(runs)
    is_page = output.suffix.lower() in (".html", ".htm")
    page = output if is_page else output / "comparison.html"
    path = output.with_suffix(".csv") if is_page else output / "differences.csv"
    check_writable(page.parent)
    save_table(lambda: table, path)
    comparison.write_comparison(runs, table, page)
    for line in comparison.unlike_parameters(runs):
        say(f"Note: {line}")
    overall = table.index.isin(["all"], level="group")
    say(text.aligned(comparison.as_text(table)[overall if overall.any() else slice(None)], 60))
    say(f"\nAll differences are in {path}: open {page}")
