"""What one call of a plot adds to an Axes, which may hold other plots already."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedFormatter, FixedLocator, FuncFormatter
from matplotlib.transforms import Bbox

from . import rescale
from .units import Choice, Unit, unit_of, with_amounts_in

_DENSITY = "Probability density"
"""It is per unit of x, though its label does not say so."""
_MARK = "mdakit_membrane_axes"
"""The attribute of an artist that tells how its plot left each axis. It goes with ``ax.clear()``."""


class _Left(NamedTuple):
    label: str
    limits: tuple[float, float]


class _Found(NamedTuple):
    """An axis before the call."""

    label: str
    unit: Unit | None
    limits: tuple[float, float]
    is_automatic: bool
    locator: Any
    left: _Left | None
    is_used: bool
    tick_names: dict[float, str]


def artists_of(ax: Any) -> list[Any]:
    return [*ax.lines, *ax.patches, *ax.collections, *ax.images, *ax.texts, *ax.artists]


def with_children(axes: list[Any]) -> list[Any]:
    """Each Axes, and after it those that are set into it. A secondary axis is no Axes."""
    full = [ax for ax in axes if isinstance(ax, Axes)]
    return [each for ax in full for each in (ax, *with_children(ax.child_axes))]


def has_plot(ax: Any) -> bool:
    return any(hasattr(each, _MARK) for each in artists_of(ax))


def _left(ax: Any, name: str) -> _Left | None:
    marks = [getattr(each, _MARK) for each in artists_of(ax) if hasattr(each, _MARK)]
    return max(marks, key=lambda mark: mark["number"]).get(name) if marks else None


def _axis(ax: Any, name: str) -> Any:
    return getattr(ax, f"{name}axis")


def _limits(ax: Any, name: str) -> tuple[float, float]:
    return getattr(ax, f"get_{name}lim")()


def _is_automatic(ax: Any, name: str) -> bool:
    return getattr(ax, f"get_autoscale{name}_on")()


def _sharing(ax: Any, name: str) -> list[Any]:
    """The Axes itself, and then the others that have this axis."""
    shared = getattr(ax, f"get_shared_{name}_axes")().get_siblings(ax) if name != "z" else []
    return [ax, *(each for each in shared if each is not ax)]


def tick_names(axis: Any) -> dict[float, str]:
    """By their places, if the ticks were given one by one with their labels."""
    locator, formatter = axis.get_major_locator(), axis.get_major_formatter()
    if isinstance(locator, FixedLocator) and isinstance(formatter, FuncFormatter | FixedFormatter):
        places = np.asarray(locator(), float).tolist()
        return dict(zip(places, formatter.format_ticks(places), strict=True))
    return {}


def shown_unit(ax: Any, name: str) -> Unit | None:
    """That of the label, or that which a plot drew in if the label has lost it."""
    left = _left(ax, name)
    return unit_of(_axis(ax, name).get_label_text()) or (unit_of(left.label) if left else None)


class Layer:
    """Make one before the call. For an Axes that the call made, ``is_new`` makes it afterwards.

    During the call the Axes has no labels, and no limits from earlier data. What it has at the
    end is thus in the units of that call alone.
    """

    def __init__(self, ax: Any, is_new: bool = False) -> None:
        self.ax, self.names = ax, "xyz" if ax.name == "3d" else "xy"
        self.earlier = [] if is_new else artists_of(ax)
        self.earlier_containers = [] if is_new else list(ax.containers)
        self.earlier_legend = None if is_new else ax.get_legend()
        self.earlier_title = "" if is_new else ax.get_title()
        self._earlier_insets = [] if is_new else with_children(ax.child_axes)
        self.factors = dict.fromkeys(self.names, 1.0)
        self._labels: dict[str, str] = {}
        self._found = {} if is_new else {name: self._look_at(name) for name in self.names}
        self._data_limits = ax.dataLim if self.earlier and ax.name != "3d" else None

    def blank(self) -> None:
        """Call it once all layers are made, as those that share an axis read each other's labels."""
        ax = self.ax
        for name, found in self._found.items():
            if found.label:
                _axis(ax, name).label.set_text("")
            getattr(ax, f"set_autoscale{name}_on")(True)
        if self._data_limits is not None:
            ax.dataLim, ax.ignore_existing_data_limits = Bbox.null(), True

    def _look_at(self, name: str) -> _Found:
        ax, axis, sharing = self.ax, _axis(self.ax, name), _sharing(self.ax, name)
        unit = next(filter(None, (shown_unit(each, name) for each in sharing)), None)
        return _Found(
            axis.get_label_text(), unit, _limits(ax, name), _is_automatic(ax, name),
            axis.get_major_locator(), _left(ax, name), any(each.has_data() for each in sharing),
            tick_names(axis) if self.earlier else {},
        )  # fmt: skip

    def artists(self) -> list[Any]:
        earlier = set(self.earlier)
        return [each for each in artists_of(self.ax) if each not in earlier]

    def is_drawn(self) -> bool:
        inside = with_children(self.ax.child_axes)
        return bool(self.artists()) or any(each not in self._earlier_insets for each in inside)

    def containers(self) -> list[Any]:
        earlier = set(map(id, self.earlier_containers))
        return [each for each in self.ax.containers if id(each) not in earlier]

    def has_other_names(self, name: str) -> bool:
        """Whether a tick that named something of an earlier plot now names something else."""
        before = self._found[name].tick_names if name in self._found else {}
        now = tick_names(_axis(self.ax, name)) if before else {}
        return any(before[place] != now[place] for place in before.keys() & now.keys())

    def is_tied_to(self, other: Layer, name: str) -> bool:
        """Whether they have one axis: a shared one, or that of a panel without a label of its own."""
        if name not in other.names or other is self:
            return False
        if other.ax in _sharing(self.ax, name):
            return True
        is_bare = not _axis(self.ax, name).get_label_text()
        is_near = self.ax in other.ax.child_axes
        return is_bare and is_near and _limits(self.ax, name) == _limits(other.ax, name)

    def conversion(self, name: str, wanted: Choice, time: str | None) -> tuple[float, Choice]:
        """The unit that the axis had comes first, then that ``wanted``, then the figure's ``time``."""
        if (unit := unit_of(_axis(self.ax, name).get_label_text())) is None:
            return 1.0, {}
        choice = dict(wanted)
        if time and unit.powers() == {"time": 1}:
            choice.setdefault("time", time)
        if name in self._found and (earlier := self._found[name].unit):
            choice |= earlier.choice()
        return unit.converted(choice)[0], choice

    def can_scale(self) -> bool:
        axes = [_axis(self.ax, name) for name in self.names if self.factors[name] != 1]
        return not axes or (
            rescale.can_scale(self.ax, self.artists()) and all(map(rescale.can_scale_ticks, axes))
        )

    def follow_density(self) -> None:
        if self.ax.get_ylabel() == _DENSITY:
            self.factors["y"] = 1 / self.factors["x"]

    def relabel(self, name: str, choice: Choice, wanted: Choice) -> None:
        """A label that the user wrote stays, as long as it is true."""
        text, found = _axis(self.ax, name).label, self._found.get(name)
        label = text.get_text()
        if unit := unit_of(label):
            label = unit.converted(choice)[1]
        label = with_amounts_in(wanted, label)
        self._labels[name] = label
        if found and found.label:
            is_users = bool(found.left and found.left.label != found.label)
            is_alike = _symbols(found.unit) == _symbols(unit_of(label))
            if not label or (is_users and is_alike):
                label = found.label
            elif self.earlier and not is_alike and found.unit and label not in found.label:
                label = f"{found.label}\n{label}"
        if label != text.get_text():
            text.set_text(label)

    def views(self) -> dict[str, tuple[np.ndarray, bool]]:
        """The limits that the call set, in the final units. Read them before any Axes is scaled."""
        return {
            name: (
                np.array(_limits(self.ax, name)) * self.factors[name]
                if self._needs_limits(name)
                else np.empty(0),
                _is_automatic(self.ax, name),
            )
            for name in self.names
        }

    def _needs_limits(self, name: str) -> bool:
        found = self._found.get(name)
        return self.factors[name] != 1 or bool(found and (found.is_used or not found.is_automatic))

    def scale(self) -> None:
        """Convert what was drawn, and join its extent with that of the earlier data."""
        ax, factors = self.ax, np.array(list(self.factors.values()))
        if is_scaled := (factors != 1).any() and self.is_drawn():
            for artist in self.artists():
                rescale.scale_artist(artist, factors)
            for name, factor in self.factors.items():
                axis, found = _axis(ax, name), self._found.get(name)
                if factor != 1 and not (found and found.locator is axis.get_major_locator()):
                    rescale.scale_ticks(axis, factor)
        if ax.name != "3d" and (is_scaled or self._data_limits is not None):
            own, ax.dataLim = ax.dataLim, Bbox.null()
            _extend(ax, own, factors)
            if self._data_limits is not None:
                _extend(ax, self._data_limits, np.ones(2))

    def set_views(self, views: dict[str, tuple[np.ndarray, bool]]) -> None:
        for name, (limits, is_automatic) in views.items():
            if not len(limits):
                continue
            found, set_limits = self._found.get(name), getattr(self.ax, f"set_{name}lim")
            if found and not self.is_drawn():
                set_limits(found.limits, auto=found.is_automatic)
            elif found and _is_users(found) and (found.is_used or is_automatic):
                set_limits(found.limits)
            elif is_automatic and (not found or found.is_automatic) and self.ax.name != "3d":
                set_limits(limits, auto=True)
                self.ax.autoscale_view(scalex=name == "x", scaley=name == "y")
            else:
                ends = [*limits, *found.limits] if found and found.is_used else limits
                set_limits(sorted([min(ends), max(ends)], reverse=bool(limits[0] > limits[1])))

    def mark(self) -> None:
        """Note the units and the limits, for the next plot on this Axes."""
        if artists := self.artists():
            mark: dict[str, Any] = {"number": len(self.earlier) + len(artists)}
            for name in self.names:
                is_fixed = not _is_automatic(self.ax, name)
                found = self._found.get(name)
                is_ours = is_fixed and not (found and _is_users(found))
                limits = _limits(self.ax, name) if is_ours else (np.nan, np.nan)
                mark[name] = _Left(self._labels.get(name, ""), limits)
            setattr(artists[0], _MARK, mark)


def _symbols(unit: Unit | None) -> tuple[dict[str, str], dict[str, int]] | None:
    return (unit.choice(), unit.powers()) if unit else None


def _is_users(found: _Found) -> bool:
    """Whether its limits were set by someone other than a plot."""
    return not found.is_automatic and not (found.left and found.left.limits == found.limits)


def _extend(ax: Any, box: Bbox, factors: np.ndarray) -> None:
    """A logarithmic axis needs the least positive value too."""
    for place, values in enumerate((np.vstack([box.get_points(), box.minpos]) * factors).T):
        if len(known := values[np.isfinite(values)]):
            points = np.column_stack([known, known])
            ax.dataLim.update_from_data_xy(points, False, updatex=place == 0, updatey=place == 1)
            ax.ignore_existing_data_limits = False


def convert(layers: list[Layer], wanted: Choice, time: str | None) -> None:
    """Bring what one call drew into its units. If any part cannot follow, all keeps its own."""
    choices: dict[tuple[Layer, str], Choice] = {}
    for layer in layers:
        for name in layer.names:
            layer.factors[name], choices[layer, name] = layer.conversion(name, wanted, time)
    for layer, name in [key for key, choice in choices.items() if not choice]:
        for other in layers:
            if choices.get((other, name)) and layer.is_tied_to(other, name):
                layer.factors[name] = other.factors[name]
    for layer in layers:
        layer.follow_density()
    if not all(layer.can_scale() for layer in layers):
        choices = {key: {} for key in choices}
        for layer in layers:
            layer.factors = dict.fromkeys(layer.names, 1.0)
    views = {layer: layer.views() for layer in layers}
    for layer in layers:
        layer.scale()
    for layer in sorted(layers, key=Layer.is_drawn):  # a shared axis ends as the drawn one needs
        layer.set_views(views[layer])
        for name in layer.names:
            layer.relabel(name, choices[layer, name], wanted)
    for layer in layers:
        layer.mark()
