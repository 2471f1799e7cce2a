"""A mean against a variable, with each replica as a dot."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import rcParams
from matplotlib.axes import Axes

from mdakit_membrane.output.plots.charts import axes_or_new
from mdakit_membrane.output.plots.finishing.methods import plot_method
from mdakit_membrane.output.plots.paper.shown import note_values
from mdakit_membrane.study.pool import Pool
from mdakit_membrane.study.text import is_upper_bound, value_text

from . import choices, look

_MARKERS = "osD^PXph*<>"
_ABOVE: dict[str, Any] = {
    "xytext": (0, 6),
    "textcoords": "offset points",
    "ha": "center",
    "size": 7,
    "parse_math": False,
}


class Point(NamedTuple):
    condition: str
    x: float
    y: float
    """The mean, or the upper bound."""
    low: float
    high: float
    is_reliable: bool
    is_bound: bool
    replicas: list[float]
    text: str


class Series(NamedTuple):
    name: str
    points: list[Point]
    line: list[tuple[float, float]]
    """Through the means. None joins categories, unlike quantities, or conditions at one place."""


class Trend(NamedTuple):
    """What both matplotlib and the page draw."""

    label: str
    x_label: str
    categories: list[str]
    """The conditions at 0, 1, 2 and so on, if there is no variable."""
    series: list[Series]
    colors: dict[str, str]
    legend: dict[str, str]
    """The colors to list, by their text."""


def trend_of(
    pool: Pool,
    values: choices.Values,
    variable: str | None = None,
    at: Mapping[str, float] | None = None,
) -> Trend:
    """A series for each group, and for each value of the other variables."""
    table = choices.variables_at(pool, at)
    given = [] if variable is None else [variable]
    choices.check_variables(table, given)
    across = choices.independent(table, given)[:1]
    coarsest_first = table[sorted(table, key=lambda name: table[name].nunique())]
    x_label, *others = choices.independent(coarsest_first, across) or [""]
    places = table[x_label] if x_label else pd.Series(range(len(table)), table.index)
    summary = values.summary[values.summary["condition"].isin(table.index)]
    groups = choices.split(summary, values.by)
    replicas = choices.split(values.replicas, ("condition", *values.by))
    series = []
    for number, (group, rows) in enumerate(groups.items()):
        shift = 0 if x_label else 0.6 * ((number + 0.5) / len(groups) - 0.5)
        lines: dict[tuple, list[Point]] = {}
        for row in rows.to_dict("records"):
            condition = row["condition"]
            own = replicas.get((condition, *group), {"mean": []})
            point = _point(row, float(places[condition] + shift), list(own["mean"]))
            lines.setdefault(tuple(table.loc[condition, others]), []).append(point)
        for place, points in sorted(lines.items()):
            parts = [choices.group_text(group)] * (len(groups) > 1)
            parts.append(choices.place_text(dict(zip(others, place, strict=True))))
            line = sorted((each.x, each.y) for each in points if not each.is_bound)
            is_joined = x_label and values.is_alike and len(dict(line)) == len(line)
            series.append(Series(", ".join(filter(None, parts)), points, line if is_joined else []))
    colors = look.condition_colors(pool.conditions)
    shown = {point.condition for each in series for point in each.points}
    is_crowded = len(table) > look.MOST_CONDITIONS_NAMED  # then their places name them
    legend = {
        look.condition_name(name, name in shown): colors[name]
        for name in table.index
        if not (is_crowded and name in shown)
    }
    only = choices.group_text(next(iter(groups))) if len(groups) == 1 else ""
    label = ", ".join(filter(None, [values.label, only, choices.place_text(at or {})]))
    return Trend(label, x_label, [] if x_label else list(table.index), series, colors, legend)


def _point(row: Mapping, x: float, replicas: list[float]) -> Point:
    is_bound = is_upper_bound(row)
    y, low, high = row["high" if is_bound else "mean"], row["low"], row["high"]
    if is_bound:
        low, replicas = 0.0, []
    elif not np.isfinite([low, high]).all():
        low = high = y
    is_reliable = bool(row["reliable"])
    return Point(
        row["condition"], x, y, low, high, is_reliable, is_bound, replicas, value_text(row)
    )


@plot_method
def draw_trend(trend: Trend, ax: Axes | None = None) -> Axes:
    ax = axes_or_new(ax)
    entries = []
    conditions = [look.entry(name, color, marker="o") for name, color in trend.legend.items()]
    for series, marker, style in zip(trend.series, cycle(_MARKERS), cycle(look.LINE_STYLES)):
        if series.line:
            ax.plot(*np.transpose(series.line), color=look.GRAY, linestyle=style, linewidth=1)
        _draw_points(ax, series.points, marker, trend.colors)
        if series.name:
            for bound in (point for point in series.points if point.is_bound):
                # All bounds have one symbol, so each is named.
                ax.annotate(series.name, (bound.x, bound.y), **_ABOVE)
            line_style = style if series.line else "none"
            entries.append(look.entry(series.name, marker=marker, linestyle=line_style, lw=1))
    points = [point for series in trend.series for point in series.points]
    entries.append(look.entry("mean, 95 % interval", marker="|", markersize=12))
    entries.append(look.entry("replica", marker="o", markersize=3))
    if not all(point.is_reliable for point in points):
        entries.append(look.entry(look.UNRELIABLE, marker="o", markerfacecolor="white"))
    if any(point.is_bound for point in points):
        entries.append(look.entry(look.BOUND, marker="v"))
    if trend.categories:
        is_long = max(map(len, trend.categories)) * len(trend.categories) > 36
        slant: dict[str, Any] = (
            {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if is_long else {}
        )
        ax.set_xticks(range(len(trend.categories)), trend.categories, parse_math=False, **slant)
        ax.set_xlim(-0.5, len(trend.categories) - 0.5)
    ax.set_xlabel(trend.x_label, parse_math=False)
    ax.set_ylabel(trend.label, parse_math=False)
    look.add_legend_of(ax, conditions, entries)
    note_values(ax, lambda: _as_table(trend))
    return ax


def _as_table(trend: Trend) -> pd.DataFrame:
    """A row for each mean or upper bound, with its interval, and one for each replica."""
    rows = []
    for series in trend.series:
        for point in series.points:
            place = {"series": series.name, "condition": point.condition, "x": point.x}
            kind = look.BOUND if point.is_bound else "mean"
            ends = {"y_low": point.low, "y_high": point.high, "reliable": point.is_reliable}
            rows.append(place | {"kind": kind, "y": point.y} | ends)
            rows += [place | {"kind": "replica", "y": y} for y in point.replicas]
    return pd.DataFrame(rows)


def _draw_points(ax: Axes, points: list[Point], marker: str, colors: Mapping[str, str]) -> None:
    size = rcParams["lines.markersize"] / 6
    for is_bound in (False, True):
        if own := [each for each in points if each.is_bound == is_bound]:
            x, y, low, high = np.transpose([(p.x, p.y, p.low, p.high) for p in own])
            edges = [colors[each.condition] for each in own]
            faces = [colors[each.condition] if each.is_reliable else "white" for each in own]
            ax.vlines(x, low, high, edges, ":" if is_bound else "-", linewidth=1.4)
            shape = "v" if is_bound else marker
            ax.scatter(x, y, 64 * size, facecolors=faces, edgecolors=edges, marker=shape, zorder=3)
    if dots := [(p.x, y, colors[p.condition]) for p in points for y in p.replicas]:
        across, up, fills = zip(*dots, strict=True)
        ax.scatter(across, up, 11 * size, list(fills), edgecolors="black", linewidths=0.4, zorder=4)
