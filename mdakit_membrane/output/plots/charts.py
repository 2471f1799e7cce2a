"""Time series and histograms, and the look that all plots share."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from mdakit_membrane.declarations import Axis
from mdakit_membrane.output.lazy import Axes
from mdakit_membrane.output.statistics.groups import LEAFLET_NAMES, Histograms
from mdakit_membrane.output.tables import Quantity, with_unit

SAFE_COLORS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442")
MORE_COLORS = ("#332288", "#882255", "#999933", "#44AA99", "#661100", "#AA4499", "#555555")
_LINE_STYLES = {"upper": "-", "lower": "--", "none": ":"}
_LONGEST_LEGEND = 24
_UNLABELLED = re.compile(r"(_(child|container|line|collection)\d+|_nolegend_)?")

DRAWN_ONCE = "drawn-once"
"""The gid of a figure that goes straight to pixels. Nobody edits it, so it may have plainer parts."""
BESIDE, BELOW = "legend-beside", "legend-below"
"""The gids of the legends that `add_legend` placed."""
_SPECIES: ContextVar[Sequence[str]] = ContextVar("species", default=())


def axes_or_new(ax: Axes | None, **options: Any) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    from .paper.figure import PlotFigure

    return pyplot.subplots(layout="constrained", subplot_kw=options, FigureClass=PlotFigure)[1]


def is_drawn_once(ax: Axes) -> bool:
    return ax.figure.get_gid() == DRAWN_ONCE


def add_color_bar(ax: Axes, scale: Any, label: str, **options: Any) -> None:
    """``options`` are ``extend``, ``shrink`` and ``pad``, as in ``Figure.colorbar``."""
    if is_drawn_once(ax):
        from .fast.artists import ColorBar

        ax.add_artist(ColorBar(scale, label, **options))
    else:
        ax.figure.colorbar(scale, ax=ax, label=label, **options)


def color_bar_in(ax: Axes) -> Any:
    """The color bar that fills this Axes, or None. Matplotlib has no public way back to it."""
    return getattr(ax, "_colorbar", None)


def use_log_scale(ax: Axes, name: str) -> None:
    """For the ``"x"`` or ``"y"`` axis. Labels are plain numbers, as formulas take long to set."""
    from .log_labels import PlainLogFormatter

    ax.set(**{f"{name}scale": "log"})
    axis = getattr(ax, f"{name}axis")
    axis.set_major_formatter(PlainLogFormatter())
    axis.set_minor_formatter(PlainLogFormatter())


@contextmanager
def colored_by_species(species: Sequence[str] | None) -> Iterator[None]:
    """Within it, each of a system's species has its own color, whichever of them a plot shows."""
    token = _SPECIES.set(_SPECIES.get() if species is None else list(species))
    try:
        yield
    finally:
        _SPECIES.reset(token)


def colors_for(names: Iterable[str]) -> dict[str, Any]:
    """Beside a species, other names take colors that no species has."""
    distinct, species = list(dict.fromkeys(names)), _SPECIES.get()
    if not set(distinct) & set(species):
        return _palette(distinct)
    colors, others = _palette(species), [name for name in distinct if name not in species]
    free = [color for color in (*SAFE_COLORS, *MORE_COLORS) if color not in colors.values()]
    colors |= zip(others, free, strict=False) if len(others) <= len(free) else _palette(others)
    return {name: colors[name] for name in distinct}


def _palette(distinct: Sequence[str]) -> dict[str, Any]:
    from matplotlib import colormaps

    if len(distinct) <= len(SAFE_COLORS):
        return dict(zip(distinct, SAFE_COLORS, strict=False))
    colors = colormaps["turbo"](np.linspace(0.05, 0.95, len(distinct)))
    return dict(zip(distinct, map(tuple, colors), strict=True))


def has_name(artist: Any) -> bool:
    return not _UNLABELLED.fullmatch(artist.get_label() or "")


def add_legend_key(ax: Axes, key: Any) -> None:
    """Let ``ax.legend()`` find an entry that stands for no one artist. Nothing is drawn."""
    from matplotlib.container import Container

    ax.add_container(Container([key], label=key.get_label()))


def is_legend_key(container: Any) -> bool:
    return len(container) == 1 and getattr(container[0], "axes", True) is None


def legend_entries(ax: Axes) -> list[Any]:
    """All that has a label. Of keys with one name, the last."""
    keys = {each.get_label(): each for each in ax.containers if is_legend_key(each)}
    groups = [each for each in ax.containers if not is_legend_key(each)]
    return [*filter(has_name, [*ax.lines, *ax.patches, *ax.collections, *groups]), *keys.values()]


def add_legend(ax: Axes, handles: Sequence[Any] | None = None, below: bool = False) -> None:
    """Add a legend, by default of all that has a label. It keeps names that start with ``_``."""
    if handles is None:
        handles = legend_entries(ax)
    elif not is_drawn_once(ax):
        for key in handles:
            if getattr(key, "axes", True) is None:
                add_legend_key(ax, key)
    if not handles:
        return
    title = f"first {_LONGEST_LEGEND}" if len(handles) > _LONGEST_LEGEND else None
    place: dict[str, Any] = (
        {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": 4, "borderaxespad": 4.0}
        if below
        else {"loc": "upper left", "bbox_to_anchor": (1, 1), "ncols": 1 + (len(handles) > 12)}
    )
    shown = handles[:_LONGEST_LEGEND]
    if is_drawn_once(ax) and title is None:
        from .fast.artists import PlainLegend

        if PlainLegend.can_show(shown):
            ax.add_artist(PlainLegend(shown, place["ncols"], below))
            return
    legend = ax.legend(
        shown, ["name"] * len(shown), title=title, frameon=False, fontsize="small", **place
    )
    legend.set_gid(BELOW if below else BESIDE)
    for text, handle in zip(legend.get_texts(), shown, strict=True):
        text.set_text(handle.get_label())
        text.set_parse_math(False)


def line_styles(
    names: Iterable[str], hues: Mapping[str, str] | None = None
) -> dict[str, dict[str, Any]]:
    """A color for each species, or that of ``hues``, and a line style for each leaflet."""
    parts = {name: name.rpartition(" ") for name in names}
    split = {
        name: (first, last) if first and last in LEAFLET_NAMES.values() else (name, "upper")
        for name, (first, _, last) in parts.items()
    }
    colors = colors_for(first for first, _ in split.values()) | dict(hues or {})
    return {
        name: {"color": colors[first], "linestyle": _LINE_STYLES[last], "label": name}
        for name, (first, last) in split.items()
    }


def time_axis(times: Axis) -> tuple[np.ndarray, str]:
    """The values to draw, and their label."""
    if times.unit != "ps":
        return times.values, times.unit.capitalize()
    for factor, unit in ((1e6, "µs"), (1e3, "ns")):
        if np.abs(times.values).max() >= 2 * factor:
            return times.values / factor, f"Time ({unit})"
    return times.values, "Time (ps)"


def plot_series(
    ax: Axes | None,
    times: Axis,
    series: Mapping[str, np.ndarray],
    label: str,
    hues: Mapping[str, str] | None = None,
) -> Axes:
    x, time_label = time_axis(times)
    return plot_lines(ax, x, series, time_label, label, hues)


def plot_lines(
    ax: Axes | None,
    x: np.ndarray,
    lines: Mapping[str, np.ndarray],
    x_label: str,
    label: str,
    hues: Mapping[str, str] | None = None,
) -> Axes:
    ax = axes_or_new(ax)
    for name, style in line_styles(lines, hues).items():
        ax.plot(x, lines[name], marker="o" if len(x) < 12 else "", markersize=3, **style)
    ax.set(xlabel=x_label, ylabel=label)
    if len(x) and np.asarray(x).dtype.kind == "f" and np.abs(x).min() > 30 * np.ptp(x):
        ax.locator_params(axis="x", nbins=3)  # a short, late part of a run has long labels
    if list(lines) != ["all"]:
        add_legend(ax)
    return ax


def plot_image(ax: Axes | None, x: Axis, y: Axis, values: np.ndarray, label: str) -> Axes:
    ax = axes_or_new(ax)
    known = values[np.isfinite(values)]
    scale: dict[str, Any] = {}
    if known.min(initial=0) < 0 < known.max(initial=0):
        scale = {"cmap": "RdBu_r", "vmin": -np.abs(known).max(), "vmax": np.abs(known).max()}
    mesh = ax.pcolormesh(x.values, y.values, values.T, shading="nearest", rasterized=True, **scale)
    add_color_bar(ax, mesh, label)
    ax.set(xlabel=with_unit(x.label, x.unit), ylabel=with_unit(y.label, y.unit))
    return ax


def plot_histograms(ax: Axes | None, histograms: Histograms, quantity: Quantity) -> Axes:
    from matplotlib import rcParams
    from matplotlib.patches import StepPatch

    width = min(1.4, rcParams["lines.linewidth"])
    ax, (edges, densities) = axes_or_new(ax), histograms
    for name, style in line_styles(densities).items():
        # As `stairs` does, which takes long over the limits, as it looks for curves in each step.
        steps: Any = StepPatch(densities[name], edges, fill=False, lw=width, **style)
        steps.sticky_edges.y.append(0)
        ax.add_artist(steps)
        ax.update_datalim([(edges[0], 0), (edges[-1], densities[name].max())])
    ax.autoscale_view()
    ax.set(xlabel=quantity.axis_label(), ylabel="Probability density")
    ax.locator_params(axis="x", nbins=6)
    add_legend(ax)
    return ax


def plot_bars(
    ax: Axes | None, values: Mapping[str, float], label: str, colors: Sequence[Any] = ()
) -> Axes:
    ax = axes_or_new(ax)
    colors = colors or [style["color"] for style in line_styles(values).values()]
    earlier = [each.get_text() for each in ax.get_yticklabels()] if ax.patches else []
    places = range(len(earlier), len(earlier) + len(values))
    bars = ax.barh(places, list(values.values()), color=colors)
    ax.bar_label(bars, fmt="%.5g", padding=3, fontsize="small")
    ax.set_yticks(range(places.stop), [*earlier, *values], parse_math=False)
    ax.set_xlabel(label)
    ax.margins(x=0.18)
    ax.yaxis.set_inverted(True)
    return ax
