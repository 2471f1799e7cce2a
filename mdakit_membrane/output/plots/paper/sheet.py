"""A figure of several panels at a true width, as a file, with the table of what it shows."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.layout_engine import ConstrainedLayoutEngine

from mdakit_membrane.output.files.writers import atomic
from mdakit_membrane.output.plots.finishing.layer import with_children
from mdakit_membrane.output.plots.finishing.methods import drawn_for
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
    panels: Sequence[Panel], path: Path, stem: str, style: Style, owner: Any, with_table: bool
) -> None:
    """``stem`` is the figure's name, as for ``as_png``, and ``owner`` its analysis, if it has one."""
    notes: Any = taking_notes() if with_table else nullcontext(Notes())
    with in_style(style._replace(fits_plots=False)), notes as noted:
        figure, drawn = _draw(panels, stem, style.width or _NARROWEST_PANEL, owner)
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
    panels: Sequence[Panel], stem: str, width: float, owner: Any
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
        drawn_for(owner, partial(panel, ax=ax), [ax])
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
    if len(axes) < len(drawn):  # a panel has put a grid of its own in its place
        return
    grid = axes[0].get_gridspec()
    for _ in range(2):
        figure.get_layout_engine().execute(figure)
        now, needed = np.zeros((2, grid.nrows))
        for ax in axes:
            width, height = ax.get_position(original=True).size * figure.get_size_inches()
            row = ax.get_subplotspec().rowspan.start
            now[row], needed[row] = height, max(needed[row], _height(ax, width))
        grid.set_height_ratios(needed)
        figure.set_figheight(max(1.0, figure.get_figheight() + needed.sum() - now.sum()))


def _entries(legend: Any) -> list[tuple[str, ...]]:
    """What tells two legends apart."""
    looks = ("get_color", "get_facecolor", "get_edgecolor", "get_linestyle", "get_marker")
    pairs = zip(legend.get_texts(), legend.legend_handles, strict=True) if legend else ()
    return [
        (text.get_text(), *(str(getattr(key, look)()) for look in looks if hasattr(key, look)))
        for text, key in pairs
    ]


def _height(ax: Any, width: float) -> float:
    """Of the Axes alone, in inches."""
    if ax.name == "3d":
        return width
    if ax.get_aspect() != "auto":
        return float(np.clip(ax.get_data_ratio() * ax.get_aspect(), 0.3, 1.3)) * width
    n_stacked = len({each.bbox.y0 for each in ax.child_axes if hasattr(each, "lines")})
    n_names = len(ax.get_yticks()) if ax.yaxis_inverted() else 0
    return max(0.55 * width, 1.4, 0.85 * n_stacked, 0.14 * n_names)
