"""A figure of several panels at a true width, as a file, with the table of what it shows."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import to_hex
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D

from mdakit_membrane.output.files.writers import atomic
from mdakit_membrane.output.plots.finishing.layer import with_children
from mdakit_membrane.output.plots.panels import share_colors
from mdakit_membrane.output.presentation import Panels

from . import fitting
from .figure import PlotFigure
from .shown import Notes, taking_notes
from .style import Style, in_style
from .table import table_of

_NARROWEST_PANEL = 3.0
"""In inches."""
_MOST_ROWS = 3
"""More would not fit on a page."""
_UNDATED: dict[str, Any] = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}
Panel = Callable[..., Any]


def _n_columns(n_panels: int, width: float) -> int:
    return max(1, min(n_panels, int(width / _NARROWEST_PANEL)))


def in_pages(rows: Panels, width: float) -> list[list[Panel]]:
    """The panels in as few figures as fit a page each. A row stays together if it can."""
    panels = [panel for row in rows for panel in row]
    most = _MOST_ROWS * _n_columns(len(panels), width)
    pages: list[list[Panel]] = [[]]
    for row in rows:
        for part in np.array_split(np.arange(len(row)), max(1, -(-len(row) // most))):
            if len(pages[-1]) + len(part) > most:
                pages.append([])
            pages[-1] += [row[place] for place in part]
    return pages


def save_sheet(
    panels: Sequence[Panel], path: Path, stem: str, style: Style, with_table: bool
) -> None:
    """``stem`` is the figure's name, as for ``as_png``."""
    notes: Any = taking_notes() if with_table else nullcontext(Notes())
    with in_style(style._replace(fits_plots=False)), notes as noted:
        figure, drawn = _draw(panels, stem, style.width or _NARROWEST_PANEL)
        table = table_of(drawn, noted) if with_table else None
        _lay_out(figure, drawn)
        suffix = path.suffix.lower()
        options = {"metadata": _UNDATED[suffix]} if suffix in _UNDATED else {}
        with atomic(path) as scratch:
            figure.savefig(scratch, format=suffix[1:], **options)
    if table is not None:
        with atomic(path.with_suffix(".csv")) as scratch:
            table.to_csv(scratch, index=False, float_format="%.8g", lineterminator="\n")


def _draw(
    panels: Sequence[Panel], stem: str, width: float
) -> tuple[PlotFigure, list[tuple[Any, list[Any]]]]:
    """The figure, and each panel's Axes with the others that it has made."""
    n_columns = _n_columns(len(panels), width)
    n_rows = -(-len(panels) // n_columns)
    engine = ConstrainedLayoutEngine(h_pad=0.03, w_pad=0.03, hspace=0.03, wspace=0.04)
    figure = PlotFigure(figsize=(width, 0.75 * n_rows * width / n_columns), layout=engine)
    grid, drawn = figure.add_gridspec(n_rows, n_columns), []
    for place, panel in enumerate(panels):
        ax = figure.add_subplot(grid[place], projection="3d" if stem.endswith("_3d") else None)
        before = set(figure.axes)
        panel(ax=ax)
        drawn.append((ax, [each for each in figure.axes if each not in before]))
    if stem.endswith("_average"):
        share_colors(figure)
    return figure, drawn


def _lay_out(figure: Any, drawn: list[tuple[Any, list[Any]]]) -> None:
    """Give each row the height that its panels need, and the figure their sum."""
    axes = [ax for ax, _ in drawn if ax in figure.axes]
    for each in with_children(figure.axes):
        fitting.make_legible(each)
    for ax, following in pairwise(axes):
        if (legend := ax.get_legend()) and _entries(legend) == _entries(following.get_legend()):
            legend.remove()
    room = sum(map(fitting.place_legend, axes))
    figure.set_figheight(figure.get_figheight() + room)
    if len(axes) == len(drawn):  # or else a panel has put a grid of its own in its place
        fitting.size_rows(figure, axes)


def _entries(legend: Any) -> list[tuple[str, ...]]:
    """What tells two legends apart."""
    pairs = zip(legend.get_texts(), legend.legend_handles, strict=True) if legend else ()
    return [(text.get_text(), *_look(key)) for text, key in pairs]


def _look(key: Any) -> tuple[str, ...]:
    if isinstance(key, Line2D):
        marker = str(key.get_marker()).removeprefix("None")
        return to_hex(key.get_color()), str(key.get_linestyle()), marker
    return (str(key.get_facecolor()), str(key.get_edgecolor())) if key else ()
