"""One call of a plot, from the Axes as it finds them to the finished figure."""

import sys
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import LinearSegmentedColormap, is_color_like
from matplotlib.container import BarContainer
from matplotlib.figure import FigureBase
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedFormatter

from mdakit_membrane.errors import MembraneError, warn
from mdakit_membrane.output.leaflet_names import outer_and_inner
from mdakit_membrane.output.plots import charts
from mdakit_membrane.output.plots.paper import fitting, shown
from mdakit_membrane.output.plots.paper.style import Style, current_style, in_style

from . import rescale, series
from .layer import Layer, convert, has_plot, shown_unit, tick_names, with_children
from .units import Choice, unit_of, with_amounts_in

_IS_INNER: ContextVar[bool] = ContextVar("is_inner", default=False)
"""A plot that another calls leaves the style to that one, which may draw more in Å and ps."""


def finished(
    draw: Callable[[], Any], arguments: list[Any], label: Any, color: Any, is_closed: bool
) -> Any:
    """Call ``draw``, whose ``arguments`` may hold the Axes, and finish what it has drawn."""
    if color is not None and not is_color_like(color):
        raise MembraneError(f"color={color!r} is no color: use one such as 'C1' or '#D55E00'.")
    passed = list(_axes_in(arguments))
    if passed and current_style() is None:
        if isinstance(kept := getattr(passed[0].figure, "style", None), Style):
            with in_style(kept):
                return finished(draw, arguments, label, color, is_closed)
        is_plain = label is None and color is None and not is_closed
        if is_plain and charts.is_drawn_once(passed[0]) and not passed[0].has_data():
            return draw()  # the command's own pictures need nothing more, and are many
    style = None if _IS_INNER.get() else current_style()
    given = passed or _current_axes()
    others = set(with_children([each for ax in given for each in ax.figure.axes]))
    time = None if _IS_INNER.get() or not passed else _time_unit(others)
    beside = [each for ax in passed for each in ax.figure.axes if _is_panel(each)]
    layers = [Layer(ax) for ax in dict.fromkeys(with_children([*given, *beside]))]
    for layer in layers:
        layer.blank()
    token = _IS_INNER.set(True)
    try:
        result = draw()
    except BaseException:
        convert(layers, {}, None)
        raise
    finally:
        _IS_INNER.reset(token)
    drawn_on = list(_axes_in([arguments, result])) or _current_axes()
    found = with_children([each for ax in drawn_on for each in ax.figure.axes])
    new = [ax for ax in dict.fromkeys(found) if ax not in others]
    bars = [bar for ax in new if (bar := charts.color_bar_in(ax))]
    layers += [Layer(ax, is_new=True) for ax in new if not charts.color_bar_in(ax)]
    wanted = style.units if style else {}
    convert(layers, wanted, time)
    layers = [layer for layer in layers if layer.is_drawn()]
    artists = [each for layer in layers for each in layer.artists()]
    value_factors = [_convert_bar(bar, artists, wanted) for bar in bars]

    def reworded(text: str) -> str:
        return with_amounts_in(wanted, outer_and_inner(text) if is_closed else text)

    for layer in layers:
        shown.note_factors(layer.ax, layer.factors | {"value": next(iter(value_factors), 1.0)})
        if wanted or is_closed:
            _reword(layer, reworded)
        if any(map(layer.has_other_names, layer.names)):
            warn(
                "The plots on this Axes have other names at the same ticks, and only those of the "
                "last are shown: draw them on separate Axes."
            )
    _tell_apart(layers, bars, None if label is None else str(label), color)
    if style and style.fits_plots:
        fitting.fit([layer.ax for layer in layers], [bar.ax for bar in bars])
    return result


def _is_panel(ax: Any) -> bool:
    """A plot of several panels may draw on those beside the one that it is given."""
    return ax.name == "rectilinear" and not (charts.color_bar_in(ax) or charts.is_drawn_once(ax))


def _axes_in(value: Any) -> Iterator[Any]:
    if isinstance(value, Axes):
        yield value
    elif isinstance(value, FigureBase):
        yield from cast(Any, value).axes
    elif isinstance(value, list | tuple) or (
        isinstance(value, np.ndarray) and value.dtype == object
    ):
        for each in value:
            yield from _axes_in(each)


def _current_axes() -> list[Any]:
    """Where a plot of a user's own may draw if it is given no Axes."""
    pyplot = sys.modules.get("matplotlib.pyplot")
    return [pyplot.gca()] if pyplot and pyplot.get_fignums() and pyplot.gcf().axes else []


def _time_unit(axes: set[Any]) -> str | None:
    """That of the plots that the figure has already."""
    units = (shown_unit(ax, "x") for ax in axes if has_plot(ax))
    times = {unit.choice()["time"] for unit in units if unit and unit.powers() == {"time": 1}}
    return times.pop() if len(times) == 1 else None


def _convert_bar(bar: Any, artists: list[Any], wanted: Choice) -> float:
    text = (bar.ax.yaxis if bar.orientation == "vertical" else bar.ax.xaxis).label
    factor, label = 1.0, text.get_text()
    if (unit := unit_of(label)) and rescale.can_scale_colors(bar):
        factor, label = unit.converted(wanted)
    if factor != 1:
        rescale.scale_colors(bar, artists, factor)
    text.set_text(with_amounts_in(wanted, label))
    return factor


def _reword(layer: Layer, reworded: Callable[[str], str]) -> None:
    ax, new = layer.ax, layer.artists()
    texts = [each for each in ax.texts if each in new]
    texts += [ax.title] * (ax.get_title() != layer.earlier_title)
    if ax.get_legend() not in (None, layer.earlier_legend):
        texts += [*ax.get_legend().get_texts(), ax.get_legend().get_title()]
    for text in texts:
        text.set_text(reworded(text.get_text()))
    plain = [each for each in ax.artists if hasattr(each, "handles")]
    keys = [handle for legend in plain for handle in legend.handles]
    for each in filter(charts.has_name, [*new, *layer.containers(), *keys]):
        each.set_label(reworded(each.get_label()))
    for axis in (ax.xaxis, ax.yaxis):
        names = list(tick_names(axis).values())
        if (changed := list(map(reworded, names))) != names:
            axis.set_major_formatter(FixedFormatter(changed))


def _is_map(layer: Layer, bars: list[Any]) -> bool:
    ax = layer.ax
    has_image = any(isinstance(each, QuadMesh) or each in ax.images for each in layer.artists())
    has_cells = ax.get_aspect() != "auto" and bool(ax.collections)
    return bool(bars) or has_image or has_cells or ax.name == "3d"


def _tell_apart(layers: list[Layer], bars: list[Any], label: str | None, color: Any) -> None:
    if label is None and color is None and not any(layer.earlier for layer in layers):
        return
    curves = [layer for layer in layers if not _is_map(layer, bars)]
    for layer in layers:
        if layer not in curves:
            _name_map(layer, bars, label, color)
    data = [each for layer in curves for each in series.data_among(layer.artists())]
    containers = [each for layer in curves for each in layer.containers()]
    keys = [each[0] for each in containers if charts.is_legend_key(each)]
    if color is not None:
        series.take_color(data, keys, color)
    else:
        earlier = [each for layer in curves for each in series.data_among(layer.earlier)]
        series.take_next_colors(data, keys, earlier)
    with_legend = [layer.ax for layer in curves if layer.ax.get_legend() is not None]
    if label is not None and data:
        with_data = {each.axes for each in data}
        drawn = [each for layer in curves if layer.ax in with_data for each in layer.artists()]
        named = list(filter(charts.has_name, [*drawn, *containers]))
        series.take_label(named, data, label)
        if named or not _name_bars(curves[0].ax, containers, label):
            with_legend = with_legend or [curves[0].ax]
    without = [layer.ax for layer in curves if layer.ax not in with_legend]
    for ax in with_legend:
        entries = charts.legend_entries(ax)
        if ax is with_legend[-1]:  # it serves the panels that have none
            more = {
                each.get_label(): each for own in without for each in charts.legend_entries(own)
            }
            names = {each.get_label() for each in entries}
            entries += [each for name, each in more.items() if name not in names]
        charts.add_legend(ax, entries)


def _name_bars(ax: Any, containers: list[Any], label: str) -> bool:
    """Bars that have their names beside them have the label there. False if there are none."""
    bars = [bar for each in containers if isinstance(each, BarContainer) for bar in each]
    places = {round(bar.get_y() + bar.get_height() / 2, 6) for bar in bars}
    names = tick_names(ax.yaxis)
    if not places or not places <= names.keys():
        return False
    texts = [f"{label}: {name}" if place in places else name for place, name in names.items()]
    ax.yaxis.set_major_formatter(FixedFormatter(texts))
    return True


def _name_map(layer: Layer, bars: list[Any], label: str | None, color: Any) -> None:
    """The label goes before the title, and the color scale runs from white to the color."""
    ax = layer.ax
    if label is not None:
        ax.title.set_text(": ".join(filter(None, [label, ax.get_title()])))
        if not ax.get_legend_handles_labels()[0]:
            charts.add_legend_key(ax, Line2D([], [], linestyle="none", label=label))
    for bar in bars if color is not None else ():
        scaled = [each for each in layer.artists() if getattr(each, "norm", None) is bar.norm]
        if scaled and not bar.norm.vmin < 0 < bar.norm.vmax:
            ramp = LinearSegmentedColormap.from_list("ramp", ["white", color])
            for each in (*scaled, bar.mappable):
                each.set_cmap(ramp.with_extremes(bad=each.get_cmap().get_bad()))
