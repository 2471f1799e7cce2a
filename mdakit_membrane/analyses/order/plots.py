"""The order profile as the field draws it: a panel for head and glycerol, and one for each chain."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.output.lazy import Axes, pd
from mdakit_membrane.output.plots import charts
from mdakit_membrane.output.plots.paper.shown import note_values
from mdakit_membrane.output.presentation import listed

from .profiles import POLAR_PARTS, STEROL_PARTS, axis_labels, is_of_beads, place_names

HEAD, FIRST, SECOND, STEROL = "head", "sn-1", "sn-2", "sterol"
"""The panels. Chains of other names go with the glycerolipids' chains that they are most like."""
_LIKE_SN_2 = ("sn-2", "sn-2'", "N-acyl", "chain 2", "chain 4")
_USUAL_PLACES = {"g1": 0.0, "g2": -2.0, "g3": -4.0, "α": -6.0, "β": -8.0, "γ": -10.0}
"""Places with names lie left of a chain's first carbon, so that both can share one Axes."""
_STEP = 2.0
_FORKED = 0.02
"""A carbon's hydrogens are drawn apart if they differ by more than this, NMR's usual error."""
_STYLES = (("o", "-"), ("^", "--"), ("v", ":"), ("D", "-."))
_GID, _NO_LABEL, _MEASURED = "order-profile-", "_nolegend_", "experiment"
_PANEL_HEIGHT, _TALLEST_PANEL = 0.47, 2.2
"""Over the figure's width, and in inches."""
_LEGEND_ROOM = 0.05
"""In inches, for each species."""


class Shown(NamedTuple):
    """What a figure shows."""

    carbons: pd.DataFrame
    hydrogens: pd.DataFrame
    """For beads, the same as ``carbons``."""
    measured: pd.DataFrame | None
    """By hydrogen, if it has the column ``atoms``."""
    colors: Mapping[str, Any]
    """By species."""
    label: str | None = None
    color: Any = None

    def species(self) -> list[str]:
        """A sterol's numbers are no places along a chain, so it is not drawn beside other lipids."""
        names, sterols = list(dict.fromkeys(self.carbons["species"])), self.sterols()
        return [name for name in names if name not in sterols] or names

    def of(self, species: str) -> Shown:
        return self._replace(carbons=self.carbons[self.carbons["species"] == species])

    def sterols(self) -> set[str]:
        return set(self.carbons.loc[self.carbons["part"].isin(STEROL_PARTS), "species"])

    def parts(self) -> dict[str, list[tuple[str, str]]]:
        """By panel, the species and the part of each of its curves."""
        panels: dict[str, list[tuple[str, str]]] = {HEAD: [], FIRST: [], SECOND: [], STEROL: []}
        species, sterols = self.species(), self.sterols()
        for name, part in dict.fromkeys(
            zip(self.carbons["species"], self.carbons["part"], strict=True)
        ):
            if name in species:
                chain = SECOND if part in _LIKE_SN_2 else FIRST
                panel = STEROL if name in sterols else HEAD if part in POLAR_PARTS else chain
                panels[panel].append((name, part))
        return {panel: parts for panel, parts in panels.items() if parts}


def plot_profile(ax: Axes | None, shown: Shown) -> Axes:
    """On a new figure of panels, on the panels of the figure that ``ax`` is from, or on ``ax``."""
    parts = shown.parts()
    axes = (
        _new_panels(list(parts), len(shown.species()))
        if ax is None and parts
        else _panels_beside(ax)
    )
    if ax is not None:
        shown = _in_free_colors(shown, list(axes.values()) or [ax])
    if not axes:
        ax = charts.axes_or_new(ax)
        is_one = len(shown.species()) == 1
        drawn = [each for panel in parts if is_one or panel != HEAD for each in parts[panel]]
        ax.set_title(shown.species()[0] if is_one and not ax.containers else "", parse_math=False)
        _draw(ax, shown, drawn, is_panel=False)
        charts.add_legend(ax)
        return ax
    if parts and not parts.keys() & axes.keys():
        raise MembraneError(
            f"The figure has no panel for {listed(shown.species())}: draw it on a new one."
        )
    last = list(axes.values())[-1]
    for panel, curves in parts.items():  # one that the figure lacks joins the last
        _draw(axes.get(panel, last), shown, curves, is_panel=panel in axes)
    named = {str(each.get_label()): each for own in axes.values() for each in own.containers}
    names = sorted(named.keys() - {_NO_LABEL}, key=lambda name: (_MEASURED in name, name))
    charts.add_legend(last, [named[name] for name in names])
    return ax or last


def _in_free_colors(shown: Shown, axes: list[Axes]) -> Shown:
    """A species whose color an earlier plot has taken gets another."""
    from matplotlib.colors import to_hex

    taken = {to_hex(line.get_color()) for ax in axes for line in ax.lines}
    clashing = [name for name in shown.species() if to_hex(shown.colors[name]) in taken]
    taken |= {to_hex(shown.colors[name]) for name in shown.species()}
    palette = [*charts.colors_for("1234567").values(), *(f"C{index}" for index in range(10))]
    free = [color for color in palette if to_hex(color) not in taken]
    return shown._replace(colors={**shown.colors, **dict(zip(clashing, free, strict=False))})


def plot_panel(ax: Axes | None, shown: Shown, panel: str) -> Axes:
    ax = charts.axes_or_new(ax)
    _draw(ax, _in_free_colors(shown, [ax]), shown.parts()[panel], is_panel=True)
    charts.add_legend(ax)
    return ax


def _new_panels(panels: list[str], n_species: int) -> dict[str, Axes]:
    """One above the other, as they fit a journal's column."""
    figure: Any = charts.axes_or_new(None).figure
    figure.clear()
    width, usual_height = figure.get_size_inches()
    panel_height = min(_PANEL_HEIGHT * width, _TALLEST_PANEL)
    figure.set_figheight(max(usual_height, len(panels) * panel_height) + _LEGEND_ROOM * n_species)
    axes = dict(zip(panels, figure.subplots(len(panels), squeeze=False)[:, 0], strict=True))
    for panel, ax in axes.items():
        ax.set_gid(_GID + panel)
    if FIRST in axes and SECOND in axes:
        axes[SECOND].sharex(axes[FIRST])
        axes[SECOND].sharey(axes[FIRST])
    return axes


def _panels_beside(ax: Axes | None) -> dict[str, Axes]:
    if ax is None or not str(ax.get_gid()).startswith(_GID):
        return {}
    by_gid = {str(each.get_gid()): each for each in ax.figure.axes}
    return {gid.removeprefix(_GID): each for gid, each in by_gid.items() if gid.startswith(_GID)}


def _draw(ax: Axes, shown: Shown, curves: Sequence[tuple[str, str]], is_panel: bool) -> None:
    """Species differ in color and parts in style. One species alone on an Axes has a color for each part."""
    is_alone = len(shown.species()) == 1
    by_part = is_alone and not (is_panel or shown.label or ax.containers) and shown.color is None
    part_colors = charts.colors_for(_kind_of(part) for _, part in curves)
    places = _named_places(ax)
    for name, part in curves:
        kind = _kind_of(part)
        kinds = list(dict.fromkeys(_kind_of(own) for owner, own in curves if owner == name))
        color, turn = part_colors[kind] if by_part else shown.colors[name], kinds.index(kind)
        if shown.color is not None:  # then only the style tells the species apart
            color, turn = shown.color, turn + shown.species().index(name) * len(kinds)
        marker, line = _STYLES[turn % len(_STYLES)]
        owner = name if not is_alone or (is_panel and not shown.label) else None
        names_parts = len(kinds) > 1 and (is_alone or not is_panel)
        of_part = kind if names_parts or not (owner or shown.label) else None
        label = _once(ax, _joined(shown.label, owner, of_part), color)
        style = {"color": color, "marker": marker, "ms": 3.5, "lw": 1.1}
        _draw_part(ax, shown, name, part, places, label, line, style)
        if shown.measured is not None:
            label = _MEASURED if is_alone else f"{name}, {_MEASURED}"
            look = {"color": "k", "marker": "s"} if is_panel and is_alone else style
            _draw_measured(ax, shown, name, part, places, label, look)
    _label_axes(ax, shown, curves, places, is_panel)


def _joined(*words: str | None) -> str:
    return " ".join(filter(None, words))


def _kind_of(part: str) -> str:
    return "head and glycerol" if part in POLAR_PARTS else part


def _once(ax: Axes, label: str, color: Any) -> str:
    """The label, unless the legend has it already in this color."""
    from matplotlib.colors import same_color

    same = [each for each in ax.containers if each.get_label() == label]
    return _NO_LABEL if any(same_color(each[0].get_color(), color) for each in same) else label


def _rows(table: pd.DataFrame, species: str, part: str) -> pd.DataFrame:
    return table[(table["species"].to_numpy() == species) & (table["part"].to_numpy() == part)]


def _draw_part(
    ax: Axes, shown: Shown, species: str, part: str, places: dict[str, float], label: str,
    line: str, style: dict[str, Any],
) -> None:  # fmt: skip
    """A chain as a line through its carbons. Unlike bonds are never averaged into one point."""
    carbons, bonds = _rows(shown.carbons, species, part), _rows(shown.hydrogens, species, part)
    bonds = _with_methyls_whole(bonds, carbons)
    if part in (*POLAR_PARTS, *STEROL_PARTS, "branch"):
        _points(ax, _places_of(bonds, places), bonds, label=label, ls="", **style)
        return
    on_line = carbons[~carbons["position"].duplicated(keep=False)]
    spread = bonds.groupby("position")["mean"].agg(np.ptp) if len(bonds) > len(on_line) else {}
    errors = on_line["sem"].fillna(0)
    is_single = np.array(
        [
            spread.get(position, 0) <= max(_FORKED, 4 * error)
            for position, error in zip(on_line["position"], errors, strict=True)
        ],
        bool,
    )
    on_line = on_line.assign(sem=on_line["sem"].where(is_single))
    _points(ax, on_line["position"], on_line, label=label, ls=line, markevery=is_single, **style)
    apart = bonds[~bonds["position"].isin(on_line["position"][is_single])]
    if len(apart):
        _points(ax, apart["position"], apart, label=_NO_LABEL, ls="", **style)


def _with_methyls_whole(bonds: pd.DataFrame, carbons: pd.DataFrame) -> pd.DataFrame:
    """A methyl group turns freely, so its three hydrogens differ by noise alone."""
    if "carbon" not in bonds:
        return bonds
    is_methyl = bonds.groupby("carbon")["mean"].transform("size") == 3
    methyls = carbons[carbons["atoms"].isin(bonds["carbon"][is_methyl])]
    whole = pd.concat([bonds[~is_methyl], methyls.assign(carbon=methyls["atoms"])])
    return whole.sort_values("position", kind="stable")


def _points(ax: Axes, x: Any, rows: pd.DataFrame, **style: Any) -> None:
    ax.errorbar(np.asarray(x), rows["mean"].to_numpy(), rows["sem"].fillna(0).to_numpy(), **style)
    note_values(ax, partial(_as_table, np.asarray(x), rows))


def _as_table(x: np.ndarray, rows: pd.DataFrame) -> pd.DataFrame:
    """For the CSV file beside a figure. The legend names only some of the points."""
    is_measured, y, errors = "experiment" in rows, rows["mean"], rows["sem"]
    series = rows["species"] + " " + rows["part"] + (f", {_MEASURED}" if is_measured else "")
    columns = {"series": series, "x": x, "y": y, "y_low": y - errors, "y_high": y + errors}
    return pd.DataFrame(columns if is_measured else columns | {"atoms": rows["atoms"]})


def _draw_measured(
    ax: Axes, shown: Shown, species: str, part: str, places: dict[str, float], label: str,
    look: Mapping[str, Any],
) -> None:  # fmt: skip
    assert shown.measured is not None
    rows = _rows(shown.measured, species, part)
    if rows.empty:
        return
    if "atoms" not in rows:
        label = f"{label}, mean of each carbon"
    x = rows["position"].to_numpy()
    if part in POLAR_PARTS:
        bonds = _rows(shown.hydrogens, species, part)
        x = rows["position"].map(
            dict(zip(bonds["position"], _places_of(bonds, places), strict=True))
        )
    points = rows.assign(x=x, mean=rows["experiment"], sem=rows["error"])
    points = points.drop_duplicates(["x", "mean"])
    values = points[["x", "mean"]].to_numpy(float)
    is_listed = any(each.get_label() == label for each in ax.containers)
    if not any(np.array_equal(line.get_xydata(), values) for line in ax.lines):  # as in an overlay
        _points(
            ax, points["x"], points, label=_NO_LABEL if is_listed else label, color=look["color"],
            marker=look["marker"], ls="", ms=5, mfc="none", mew=0.7, lw=0.7, zorder=1.5,
        )  # fmt: skip


def _named_places(ax: Axes) -> dict[str, float]:
    """Those of an earlier plot on the Axes."""
    from matplotlib.ticker import FixedLocator

    if not isinstance(ax.xaxis.get_major_locator(), FixedLocator):
        return {}
    ticks = zip(ax.get_xticklabels(), ax.get_xticks(), strict=True)
    return {text.get_text(): float(x) for text, x in ticks if x <= 0}


def _places_of(bonds: pd.DataFrame, places: dict[str, float]) -> list[float]:
    """The x of each bond of one part. New names are added to ``places``, from right to left."""
    if (bonds["part"] == "branch").all() or (bonds["part"] == "rings").all():
        return bonds["position"].tolist()
    names = place_names(bonds)
    runs_to_tails = "carbon" not in bonds and (bonds["part"] != "head").all()
    for name in names[::-1] if runs_to_tails else names:
        if name not in places:
            is_free = name in _USUAL_PLACES and _USUAL_PLACES[name] not in places.values()
            leftmost = min(places.values(), default=_STEP)
            places[name] = _USUAL_PLACES[name] if is_free else leftmost - _STEP
    return [places[name] for name in names]


def _label_axes(
    ax: Axes, shown: Shown, curves: Sequence[tuple[str, str]], places: dict[str, float], is_panel: bool
) -> None:  # fmt: skip
    from matplotlib.ticker import MaxNLocator

    x_label, y_label = axis_labels(shown.carbons)
    last = int(max((np.max(line.get_xdata(), initial=0) for line in ax.lines), default=0))
    if places:
        numbers = range(1, last + 1) if last < 8 else range(4, last + 1, 4)
        ax.set_xticks([*places.values(), *numbers], [*places, *map(str, numbers)], parse_math=False)
        if sum(len(name) for name in places) > 24 or (numbers and max(map(len, places)) > 3):
            for text in ax.get_xticklabels()[: len(places)]:
                text.set_rotation(90)
        ax.set_xlim(min(places.values()) - 1, max(last, *places.values()) + 1)
        x_label = "Bond" if is_of_beads(shown.carbons) else x_label
    else:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    y_label = y_label.removeprefix("Order parameter ") if is_panel else y_label
    ax.set(xlabel=x_label, ylabel=r"$S_\mathrm{CH}$" if "S_CH" in y_label else y_label)
    if is_panel:
        parts = list(dict.fromkeys(part for _, part in curves))
        *others, final = parts[::-1] if parts[0] in POLAR_PARTS else parts
        ax.set_title(f"{', '.join(others)} and {final}" if others else final)
