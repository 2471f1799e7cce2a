"""The files that are made from saved results."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from mdakit_membrane.analysis.lipid_base import LipidAnalysis
from mdakit_membrane.analysis.loading import load_results, results_file
from mdakit_membrane.commands import figures, text
from mdakit_membrane.commands.record import Record
from mdakit_membrane.commands.request import Say
from mdakit_membrane.output.writers import atomic, check_writable, write_csv
from mdakit_membrane.report import comparison
from mdakit_membrane.report.page import write_report

PAGE = "report.html"
_MOST_ROWS = 250_000
"""Of a per-lipid table. A longer one would take a good part of the run's time to write."""


def open_results(source: Path) -> dict[str, Any]:
    """Tables, figures and page ask for the same statistics, and each costs a pass over the file."""
    analyses = load_results(source, lazy=True)
    for analysis in analyses.values():
        if isinstance(analysis, LipidAnalysis):
            analysis._memo = {}
    return analyses


def write_folder(analyses: Mapping[str, Any], record: Record, directory: Path, say: Say) -> None:
    is_small = "area" not in analyses or analyses["area"].results.areas.size <= _MOST_ROWS
    for name, analysis in analyses.items():
        is_whole = is_small or not isinstance(analysis, LipidAnalysis)
        for suffix in (".xvg", *(".csv", ".npz") * is_whole, *[".ply"] * (name == "surface")):
            analysis.save(directory / f"{name}{suffix}")
        _save_table(analysis.summary().reset_index(), directory / f"{name}_summary.csv")
    if not is_small:
        say(
            f"Per-lipid tables would exceed {_MOST_ROWS} rows: 'export' writes them from results.h5."
        )
    if "morphology" in analyses:
        _save_table(analyses["morphology"].transitions(), directory / "morphology_transitions.csv")
        for surface in list(analyses["morphology"]._kept_surfaces().values())[-1:]:
            surface.save(directory / "morphology_surface.ply")
    for name, rows in figures.figures_of(analyses).items():
        figures.save_figure(directory / f"{name}.png", rows)
    _write_page(analyses, record, directory / PAGE)


def _save_table(table: pd.DataFrame, path: Path) -> None:
    with atomic(path) as scratch:
        write_csv(scratch, [table])


def _write_page(analyses: Mapping[str, Any], record: Record, path: Path) -> None:
    write_report(analyses, path, notes=[*record.notes, *text.skipped_lines(record.skipped)])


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
    _save_table(table.reset_index(), path)
    comparison.write_comparison(runs, table, page)
    for line in comparison.unlike_parameters(runs):
        say(f"Note: {line}")
    overall = table.index.isin(["all"], level="group")
    say(text.aligned(comparison.as_text(table)[overall if overall.any() else slice(None)], 60))
    say(f"\nAll differences are in {path}: open {page}")
