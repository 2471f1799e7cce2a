"""The four Minkowski functionals over time, on bands that name the morphology."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from mdakit_membrane.declarations import Axis
from mdakit_membrane.output.lazy import Axes
from mdakit_membrane.output.plots.charts import add_legend, axes_or_new, colors_for, time_axis


def plot_functionals(
    ax: Axes | None, clock: Axis, series: Mapping[str, np.ndarray], names: np.ndarray
) -> Axes:
    """``ax`` holds the bands and the time axis, and the series are stacked in its ``child_axes``."""
    from matplotlib.ticker import FixedLocator, MaxNLocator

    ax = axes_or_new(ax)
    times, label = time_axis(clock)
    if len(times) > 1 and not (np.diff(times) > 0).all():
        times, label = np.arange(len(times)), "Analyzed frame"
    ends = (times[0], times[-1]) if len(times) > 1 else (times[0] - 1, times[0] + 1)
    edges = np.concatenate([ends[:1], (times[1:] + times[:-1]) / 2, ends[1:]])
    starts = np.flatnonzero(np.append(True, names[1:] != names[:-1]))
    colors, bands = colors_for(names.tolist()), {}
    for start, stop in zip(starts, [*starts[1:], len(names)], strict=True):
        name = str(names[start])
        text = name.replace("_", " ")
        bands[name] = ax.axvspan(
            edges[start], edges[stop], color=colors[name], alpha=0.25, lw=0, label=text
        )
    ax.set(xlim=ends, xlabel=label, yticks=[])
    if len(times) == 1:
        ax.set_xticks(times)
    add_legend(ax, list(bands.values()))
    earlier: list[Any] = list(ax.child_axes) if len(ax.child_axes) == len(series) else []
    for row, (title, values) in enumerate(series.items()):
        bounds = (0, 1 - (row + 1) / len(series), 1, 1 / len(series))
        panel = earlier[row] if earlier else ax.inset_axes(bounds, facecolor="none")
        marker = "o" if len(times) < 12 else ""
        panel.plot(
            times,
            values,
            color=f"C{len(panel.lines)}" if earlier else "black",
            lw=1.1,
            marker=marker,
            ms=3,
        )
        panel.set(xlim=ends, xticks=[], ylabel=title.replace(" (", "\n("))
        panel.margins(y=0.2)
        panel.yaxis.set_major_locator(MaxNLocator(3, integer=True, min_n_ticks=1))
        low, high = panel.get_ylim()  # ticks at a panel's edge would collide with the next one's
        inner = [y for y in panel.get_yticks() if abs(2 * y - low - high) < 0.8 * (high - low)]
        ticks: Any = values[:1] if len(times) == 1 or not inner else inner
        panel.yaxis.set_major_locator(FixedLocator(ticks))
        panel.ticklabel_format(axis="y", style="plain", useOffset=False)
    return ax
