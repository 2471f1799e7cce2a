"""A table of what a figure shows, read from the figure itself."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import PathCollection, PolyCollection, QuadMesh
from matplotlib.colors import to_hex
from matplotlib.container import BarContainer, ErrorbarContainer
from matplotlib.patches import StepPatch
from matplotlib.ticker import FixedFormatter, FuncFormatter

from mdakit_membrane.output.plots.charts import color_bar_in, has_name
from mdakit_membrane.output.plots.finishing.layer import with_children
from mdakit_membrane.output.plots.finishing.rescale import corners_in_3d, follows_data

from .shown import Notes

_FIRST = ("panel", "series", "x", "y", "z", "value", "x_low", "x_high", "y_low", "y_high")
_LAST = ("title", "x_label", "y_label", "value_label")


def table_of(panels: Sequence[tuple[Any, Sequence[Any]]], notes: Notes) -> pd.DataFrame:
    """A row for each point. A panel is its Axes, with the other Axes that its plot has made."""
    parts = []
    for number, (panel, others) in enumerate(panels, 1):
        bars = [each for each in others if color_bar_in(each)]
        value_label = (bars[0].get_ylabel() or bars[0].get_xlabel()) if bars else ""
        for ax in with_children([panel, *(each for each in others if each not in bars)]):
            texts = (
                ax.get_title() or panel.get_title(), ax.get_xlabel() or panel.get_xlabel(),
                ax.get_ylabel(), value_label,
            )  # fmt: skip
            labels = {name: " ".join(text.split()) for name, text in zip(_LAST, texts, strict=True)}
            for rows in notes.tables.get(ax) or _read(ax):
                parts.append(_with_tick_names(ax, rows).assign(panel=number, **labels))
    parts = [each for each in parts if len(each)]
    if not parts:
        return pd.DataFrame(columns=list(_FIRST[:4]))
    table = pd.concat([each.dropna(axis=1, how="all") for each in parts], ignore_index=True)
    table = table.drop(columns=[name for name in _LAST if not table[name].any()])
    own = [name for name in table if name not in (*_FIRST, *_LAST)]
    return table[[name for name in (*_FIRST, *own, *_LAST) if name in table]]


def _with_tick_names(ax: Any, rows: pd.DataFrame) -> pd.DataFrame:
    """Where the ticks are names, such as species or residues, ``x_name`` or ``y_name`` has them."""
    for name in "xy":
        formatter = getattr(ax, f"{name}axis").get_major_formatter()
        if name not in rows or not isinstance(formatter, FuncFormatter | FixedFormatter):
            continue
        if getattr(ax, f"get_{name}scale")() != "linear":
            continue
        places = rows[name].to_numpy(float).round()
        known = np.unique(places[np.isfinite(places)])
        if isinstance(formatter, FixedFormatter):
            known = getattr(ax, f"get_{name}ticks")()
        texts = dict(zip(known, formatter.format_ticks(list(known)), strict=True))
        rows = rows.assign(**{f"{name}_name": [texts.get(place, "") for place in places]})
    return rows


def _name(artist: Any) -> str:
    return " ".join(artist.get_label().split()) if has_name(artist) else ""


def _rows(name: str, **columns: Any) -> pd.DataFrame:
    filled = {
        key: np.ma.filled(np.ma.ravel(each).astype(float), np.nan) for key, each in columns.items()
    }
    return pd.DataFrame({"series": name, **filled})


def _read(ax: Any) -> Iterator[pd.DataFrame]:
    if ax.name == "3d":
        yield from _surfaces(ax)
        return
    taken = {part for each in ax.containers for part in each.get_children()}
    for each in ax.containers:
        if isinstance(each, ErrorbarContainer) and each[0] is not None:
            yield _with_error_bars(each, _name(each) or _name_by_look(ax, each[0]))
        elif isinstance(each, BarContainer):
            yield _bars(each)
    bands = [each for each in ax.collections if isinstance(each, PolyCollection)]
    for line in ax.lines:
        if line not in taken and follows_data(line).all() and len(line.get_xydata()):
            x, y = line.get_xydata().T
            yield _with_band(_rows(_name(line) or _name_by_look(ax, line), x=x, y=y), bands)
    for each in ax.patches:
        if isinstance(each, StepPatch):
            values, edges, _ = each.get_data()
            middles = (edges[1:] + edges[:-1]) / 2
            yield _rows(_name(each), x=middles, y=values, x_low=edges[:-1], x_high=edges[1:])
    for each in ax.collections:
        if isinstance(each, QuadMesh):
            corners = np.asarray(each.get_coordinates())
            x, y = np.moveaxis((corners[1:, 1:] + corners[:-1, :-1]) / 2, -1, 0)
            if np.asarray(each.get_array()).size == x.size:
                yield _rows(_name(each), x=x, y=y, value=each.get_array()).dropna()
        elif isinstance(each, PathCollection):
            x, y = np.transpose(each.get_offsets())
            colored = {} if each.get_array() is None else {"value": each.get_array()}
            yield _rows(_name(each), x=x, y=y, **colored)
    for each in ax.images:
        if (values := each.get_array()).ndim == 2:
            left, right, bottom, top = each.get_extent()
            first, last = (top, bottom) if each.origin == "upper" else (bottom, top)
            x, y = np.meshgrid(
                np.linspace(left, right, 2 * values.shape[1] + 1)[1::2],
                np.linspace(first, last, 2 * values.shape[0] + 1)[1::2],
            )
            yield _rows(_name(each), x=x, y=y, value=values)


def _surfaces(ax: Any) -> Iterator[pd.DataFrame]:
    for each in ax.collections:
        if (corners := corners_in_3d(each)) is not None:
            x, y, z = np.unique(np.reshape(corners, (-1, 3)), axis=0).T
            yield _rows("surface", x=x, y=y, z=z)


def _name_by_look(ax: Any, line: Any) -> str:
    """A line without a name has that of the legend's entry that looks like it, if just one does."""

    def look(each: Any) -> tuple[str, ...]:
        return to_hex(each.get_color()), each.get_linestyle(), str(each.get_marker())

    keys = [each[0] for each in ax.containers if len(each) == 1]
    named = [each for each in (*ax.lines, *keys) if has_name(each) and hasattr(each, "get_marker")]
    alike = {_name(each) for each in named if look(each) == look(line)}
    return alike.pop() if len(alike) == 1 else ""


def _with_error_bars(container: Any, name: str) -> pd.DataFrame:
    line, _, bars = container
    x, y = line.get_xydata().T
    rows = _rows(name, x=x, y=y)
    axes = [place for place, has in enumerate((container.has_xerr, container.has_yerr)) if has]
    for place, bar in zip(axes, bars, strict=True):
        ends = np.array([path.vertices[[0, -1], place] for path in bar.get_paths()])
        if len(ends) == len(rows) > 0:
            rows[f"{'xy'[place]}_low"], rows[f"{'xy'[place]}_high"] = ends.T
    return rows


def _bars(container: Any) -> pd.DataFrame:
    x, y, width, height = np.reshape([each.get_bbox().bounds for each in container], (-1, 4)).T
    if container.orientation == "horizontal":
        return _rows(_name(container), x=width, y=y + height / 2)
    return _rows(_name(container), x=x + width / 2, y=height)


def _with_band(rows: pd.DataFrame, bands: list[Any]) -> pd.DataFrame:
    """With the ends of the band whose middle the line is."""
    for band in bands:
        corners = np.vstack([np.empty((0, 2)), *(path.vertices for path in band.get_paths())])
        ends = pd.Series(corners[:, 1]).groupby(corners[:, 0]).agg(["min", "max"])
        low, high = ends.reindex(rows["x"]).to_numpy().T
        has_ends = np.isfinite(low)
        middles, own = ((low + high) / 2)[has_ends], rows["y"][has_ends]
        if has_ends.any() and np.allclose(middles, own, atol=1e-9 * np.abs(high[has_ends]).max()):
            bands.remove(band)
            return rows.assign(y_low=low, y_high=high)
    return rows
