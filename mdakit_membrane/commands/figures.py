"""``figures``: every figure of a run or a study, for a paper."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from mdakit_membrane.errors import MembraneError, counted, nearest_hint
from mdakit_membrane.output.files.writers import check_writable
from mdakit_membrane.output.plots.charts import time_axis
from mdakit_membrane.output.plots.finishing.units import unit_of
from mdakit_membrane.output.plots.paper.sheet import in_pages, save_sheet
from mdakit_membrane.output.plots.paper.style import Style
from mdakit_membrane.output.presentation import Panels, listed
from mdakit_membrane.report.overview import Overview
from mdakit_membrane.storage.loading import results_file
from mdakit_membrane.study.plots.figures import figures_by_analysis

from . import choices
from .folder import open_results
from .request import Say
from .study.record import RECORD, RecordedPool


class NamedFigure(NamedTuple):
    name: str
    """Of its analysis."""
    rows: Panels
    analysis: Any = None
    """A study's figures have none."""


def figures_of(overview: Overview) -> dict[str, NamedFigure]:
    """By the stem of their file."""
    return {
        stem: NamedFigure(name, rows, overview.named[name])
        for name, page in overview.pages.items()
        for stem, rows in page.figures.items()
        if rows
    }


def with_time_of(analysis: Any, style: Style) -> Style:
    """Unless one was chosen, all figures of a run have the unit of its time series."""
    unit = unit_of(time_axis(analysis.time_axis)[1])
    return style._replace(units=(unit.choice() if unit else {}) | style.units)


def write_figures(
    results: Path,
    output: Path,
    say: Say,
    suffix: str = "pdf",
    width: str = "8.5cm",
    units: str | None = None,
    time: str | None = None,
    only: Sequence[str] = (),
    extras: Sequence[str] = (),
) -> None:
    """Write each figure with its table. One that fails is named once the others are written."""
    style = Style.of(width, units, time)
    choices.known_classes(extras)
    if (results / RECORD).is_file():
        folder, by_analysis = results, figures_by_analysis(RecordedPool(results))
        found = {
            stem: NamedFigure(name, rows)
            for name, own in by_analysis.items()
            for stem, rows in own.items()
        }
    else:
        overview = open_results(results)
        folder, found = results_file(results).parent, figures_of(overview)
        style = with_time_of(next(iter(overview.named.values())), style)
    chosen = _chosen(found, only)
    if output.resolve() == folder.resolve() or any(
        (output / name).is_file() for name in ("results.h5", RECORD)
    ):
        raise MembraneError(
            f"{output} holds results, whose tables have the same names as those of the figures: "
            f"use -o {output / 'figures'}."
        )
    check_writable(output)
    written, failures = [], []
    for stem, figure in chosen.items():
        for number, panels in enumerate(in_pages(figure.rows, style.width or 0), 1):
            path = output / f"{stem}{f'_{number}' * (number > 1)}.{suffix}"
            try:
                save_sheet(panels, path, stem, style, with_table=True)
                written.append(path.name)
            except OSError:
                raise
            except Exception as error:  # a class of the user's own may fail in any way
                failures.append(f"{path.stem} ({str(error) or type(error).__name__})")
    if written:
        say(
            f"Wrote {counted(len(written), 'figure')} to {output}, {width} wide, "
            "each with a CSV of what it shows."
        )
    if failures:
        raise MembraneError(f"These figures could not be drawn: {'; '.join(failures)}")


def _chosen(found: dict[str, NamedFigure], only: Sequence[str]) -> dict[str, NamedFigure]:
    if not found:
        raise MembraneError("These results have no figure.")
    names = list(dict.fromkeys(each.name for each in found.values()))
    for name in only:
        if name not in found and name not in names:
            hint = nearest_hint(name, [*found, *names]) or f" Choose from {listed(names)}."
            raise MembraneError(f"--only: there is no figure or analysis {name!r}.{hint}")
    return {stem: each for stem, each in found.items() if not only or {stem, each.name} & {*only}}
