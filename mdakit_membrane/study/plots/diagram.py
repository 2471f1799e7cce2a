"""A value over two variables, or over three shares in a triangle."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize

from mdakit_membrane.errors import MembraneError
from mdakit_membrane.output.plots.charts import add_legend, axes_or_new
from mdakit_membrane.output.plots.finishing.methods import plot_method
from mdakit_membrane.output.plots.paper.shown import note_values
from mdakit_membrane.study.pool import Pool
from mdakit_membrane.study.text import is_upper_bound

from . import choices, look

_CORNERS = np.array([[0, 0], [1, 0], [0.5, np.sqrt(3) / 2]])
_ROUNDING = 0.015
"""Of the sum of shares, as in 33, 33 and 33 %."""


class Diagram(NamedTuple):
    title: str
    label: str
    places: pd.DataFrame
    """By condition, two variables or three shares."""
    rows: pd.DataFrame
    """Of the summary, for the conditions that have a value."""
    limits: tuple[float, float]


def diagrams_of(
    pool: Pool,
    values: choices.Values,
    variables: choices.Names | None = None,
    rest: str | None = None,
    at: Mapping[str, float] | None = None,
) -> list[list[Diagram]]:
    """For each group, a diagram for each value of the variables that it has no axis for."""
    table = choices.variables_at(pool, at)
    names = _axes(table, variables, rest)
    others = choices.independent(table, names)[len(names) :]
    places = table[names] if rest is None else _with_rest(table[names], rest)
    layers = dict(iter(table.groupby(others))) if others else {(): table}
    summary, diagrams = values.summary[values.summary["condition"].isin(table.index)], []
    for group, rows in choices.split(summary, values.by).items():
        label = ", ".join(filter(None, [values.label, choices.group_text(group)]))
        is_bound = list(map(is_upper_bound, rows.to_dict("records")))
        rows = rows.assign(is_bound=is_bound, shown=np.where(is_bound, rows["high"], rows["mean"]))
        limits, own = (rows["shown"].min(), rows["shown"].max()), []
        for place, layer in layers.items():
            title = choices.place_text({**(at or {}), **dict(zip(others, place, strict=True))})
            inside = rows[rows["condition"].isin(layer.index)]
            own.append(Diagram(title, label, places.loc[layer.index], inside, limits))
        diagrams.append(own)
    return diagrams


def _axes(table: pd.DataFrame, variables: choices.Names | None, rest: str | None) -> list[str]:
    if variables is None:
        for three in map(list, combinations(table, 3)):
            if rest is None and _whole(table[three]) and len(choices.independent(table[three])) > 1:
                return three
        if table.shape[1] < 2:
            raise MembraneError(
                f"A diagram needs two variables, and the study has {table.shape[1]}: use plot_trend."
            )
        return list(dict.fromkeys([*choices.independent(table), *table]))[:2]
    names = list(dict.fromkeys(choices.as_tuple(variables)))
    choices.check_variables(table, names)
    if len(names) != 2 and (len(names) != 3 or rest is not None):
        raise MembraneError("A diagram takes two variables, three shares, or two shares and rest=.")
    if len(names) == 3 and not _whole(table[names]):
        raise MembraneError(
            f"{', '.join(names)} do not sum to 1 or to 100 in every condition: name two variables."
        )
    return names


def _whole(shares: pd.DataFrame) -> int:
    """What they sum to in every condition, 1 or 100, or else 0."""
    for whole in (1, 100):
        if np.allclose(shares.sum(axis=1), whole, rtol=_ROUNDING) and shares.min().min() > -1e-9:
            return whole
    return 0


def _with_rest(two: pd.DataFrame, rest: str) -> pd.DataFrame:
    whole = 1 if two.sum(axis=1).max() <= 1 + _ROUNDING else 100
    shares = pd.concat([two, (whole - two.sum(axis=1)).clip(lower=0).rename(rest)], axis=1)
    if not _whole(shares):
        raise MembraneError(
            f"{' and '.join(two)} are not shares of 100 in every condition: leave out rest=."
        )
    return shares


def hidden_conditions(diagram: Diagram) -> list[str]:
    """Those with a value that share their place with another."""
    places = diagram.places.loc[diagram.rows["condition"]]
    return places.index[places.duplicated(keep=False)].tolist()


@plot_method
def draw_diagram(diagram: Diagram, ax: Axes | None = None) -> Axes:
    ax, places, rows = axes_or_new(ax), diagram.places, diagram.rows
    points = places.to_numpy()
    if is_triangle := places.shape[1] == 3:
        points = points / points.sum(axis=1, keepdims=True) @ _CORNERS
        _draw_triangle(ax, list(places), _whole(places))
    else:
        ax.set_xlabel(places.columns[0], parse_math=False)
        ax.set_ylabel(places.columns[1], parse_math=False)
        ax.margins(0.08)
    scale = ScalarMappable(Normalize(*diagram.limits), colormaps["viridis"])
    ax.figure.colorbar(scale, ax=ax).set_label(diagram.label, parse_math=False)
    size = np.clip(4000 / len(places), 40, 170)
    own, entries = points[places.index.get_indexer(rows["condition"])], []
    is_bound, is_reliable = rows["is_bound"].to_numpy(bool), rows["reliable"].to_numpy(bool)
    for text, marker, chosen in (
        ("mean", "o", is_reliable & ~is_bound),
        (look.UNRELIABLE, "D", ~is_reliable & ~is_bound),
        (look.BOUND, "v", is_bound),
    ):
        if chosen.any():
            shown, area = rows["shown"].to_numpy()[chosen], size * (0.7 if marker == "D" else 1)
            style: dict[str, Any] = {
                "cmap": scale.cmap,
                "norm": scale.norm,
                "edgecolors": "black",
                "lw": 0.6,
            }
            ax.scatter(
                own[chosen, 0], own[chosen, 1], area, shown, marker=marker, zorder=3, **style
            )
            entries.append(look.entry(text, marker=marker))
    if len(absent := points[~places.index.isin(rows["condition"])]):
        ax.scatter(absent[:, 0], absent[:, 1], size / 3, look.GRAY, marker="x", zorder=2)
        entries.append(look.entry("no value", marker="x"))
    ax.set_title(diagram.title, parse_math=False)
    add_legend(ax, entries, below=True)
    if is_triangle and (legend := ax.get_legend()):
        legend.borderaxespad = 0
    note_values(ax, lambda: _as_table(diagram))
    return ax


def _as_table(diagram: Diagram) -> pd.DataFrame:
    """The three shares of a triangle keep their names."""
    rows = diagram.rows
    places = diagram.places.loc[rows["condition"]].reset_index(drop=True)
    if places.shape[1] == 2:
        places = places.set_axis(["x", "y"], axis=1)
    return places.assign(
        series=rows["condition"].to_numpy(),
        value=rows["shown"].to_numpy(),
        kind=np.where(rows["is_bound"], look.BOUND, "mean"),
        reliable=rows["reliable"].to_numpy(),
    )


def _draw_triangle(ax: Axes, names: list[str], whole: int) -> None:
    """Each share grows along one side, towards its corner. Its ticks continue its grid lines."""
    grid = []
    for number, name in enumerate(names):
        corner, after, before = np.roll(_CORNERS, -number, axis=0)
        tick = 0.05 * (before - after)
        for share in np.linspace(0.2, 0.8, 4):
            start, end = (other + share * (corner - other) for other in (before, after))
            grid.append([start + tick, end])
            x, y = start + 2 * tick
            ax.text(x, y, f"{share * whole:g}", ha="center", va="center", size=8)
        middle = (before + corner) / 2
        x, y = middle + 0.21 * (middle - after) / np.linalg.norm(middle - after)
        angle = (60, 0, -60)[number]
        ax.text(x, y, name, rotation=angle, ha="center", va="center", parse_math=False)
    ax.add_collection(LineCollection(grid, colors="#c9ced4", linewidths=0.6, zorder=1))
    ax.plot(*_CORNERS[[0, 1, 2, 0]].T, color="black", linewidth=0.9)
    ax.set(xlim=(-0.1, 1.1), ylim=(-0.25, 0.94), aspect="equal")
    ax.set_axis_off()
